"""The refusals that several tests must recognise, so that each wording stands in one place.

Each serves as a pattern and as plain text.
"""

# Of files.
CUT_SHORT = "the IONEX file is cut short"
DAMAGED_GZIP = "gzip data is damaged"
NOT_YET_PASSED = "has not yet passed"
REST_NOT_READ = "rest is not read"
ROBOT_CHECK = "a check for robots"
SEVERAL_TEC_COLUMNS = "several TEC columns"
SEVERAL_PLACES = "several places"
WEB_PAGE = "web page"

# Of places.
HALF_A_POSITION = "both a latitude and a longitude"
NAME_OF_A_SITE = "already the name of the site"
NAME_OF_A_STATION = "already a station"
NO_SUCH_SITE = "no site named"
OUTSIDE_GRID = "outside the grid"

# Of times.
END_BEFORE_START = "before the start"
NO_ISSUE_TIME = "No issue time falls within the data"
NOT_A_TIME = "is not a time"
TOO_FEW_DAYS = "needs 7 days"

# Of other arguments.
NO_SUCH_MODEL = "there is no model"
NO_SUCH_PARAMETER = "There is no parameter"
NOT_WHOLE = "must be a whole number"
SITE_OR_SOURCE = "either --site or --source"

# Of archives.
NEWER_FORMAT = "upgrade tecforecast"
NO_MAPS = "no TEC maps"


def repeated_times(times):
    return f"fall on only {times} times"


def mostly_negative(negative, total):
    return f"{negative} of its {total} values are negative"


def mostly_dropped(dropped, total):
    return f"{dropped} of its {total} rows with a value would be dropped"
