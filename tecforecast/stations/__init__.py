"""Checks of a station's series, from its past alone.

    blocks         the series at a step of five minutes or more, and what is usual for it
    lines          frozen values and filled gaps, which become gaps
    jumps          sudden changes that last, which are reported
    midnights      the correction of a station whose jumps recur at midnight
    references     the correction of a jump that maps or neighbours contradict
    check          all of these together, with the offsets that the operator has stated
    checked        the result, which can be read as it was known at any time
    finding_notes  what was found, in words

Nature can make any one jump. So a value is changed only on evidence that nature does not give, and only while it lasts.
"""
