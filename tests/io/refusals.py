"""Patterns for the refusals that several tests must recognise, so that each wording stands in one place."""

NO_DATE = "it has (hours but )?no date"
NO_TEC_COLUMN = "it has no TEC column"
SEVERAL_TEC_COLUMNS = "several TEC columns"
SEVERAL_PLACES = "several places"


def repeated_times(times):
    return f"fall on only {times} times"


def mostly_negative(negative, total):
    return f"{negative} of its {total} values are negative"


def mostly_dropped(dropped, total):
    return f"{dropped} of its {total} rows with a value would be dropped"
