"""Vertical TEC from a receiver's own observations: the first half of section 2.1 of the paper.

    orbits        where the satellites are
    geometry      a ray's elevation, and where it pierces the layer
    position      where the codes put the receiver
    arcs          the stretches of phase without a cycle slip, as rays every 5 minutes
    calibration   the instruments' biases, each hour from the hours before it
    vertical_tec  the value above the receiver, and which values are left out
    receivers     the whole way for files in memory
    report        what was found, in words

Nothing here reads a file. `io.rinex` does that, and `archive.receiver_import` keeps what was read.
"""
