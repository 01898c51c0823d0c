"""The phrases that several tests look for, so that each wording stands in one place. Refusals are in `refusals`.

Check a state or a value where there is one. To check that a phrase is absent, use the name by which another test finds
it, or a rewording would leave a check that cannot fail.
"""

# Headlines and lamps.
LIKELY_TO_LAST = "likely to last"
QUIET = "Quiet"
SEVERE_EXPECTED = "Severe storm expected"
STORM_POSSIBLE = "Storm possible"
UNDER_WAY = "under way"
STORM_UNDER_WAY = f"Storm {UNDER_WAY}"
UNSURE = "Outlook unsure"

# The state of the data.
CORRECTED_DATA = "CORRECTED DATA"
DAMAGED_FILE = "DAMAGED FILE"
JUMP_IN_LEVEL = "JUMP IN LEVEL"
KEEPS_FAILING = "it keeps failing"
LEFT_ALONE = "is left alone until"
NEWEST_TEC = "Newest TEC"
NO_FOLDER = "does not exist"
NOT_CALIBRATED = "is not yet calibrated"
NOT_TAKEN_OFF = "NOT taken off"
OLD_DATA = "OLD DATA"
PARTIAL_DATA = "PARTIAL DATA"
STALE = "STALE"

# Places.
BOTH_ENDS = "in the north and south"
NETWORK_MAPS = "Station network maps"
NETWORK_REGION = "the network's region"
OUTSIDE_REGION = f"outside {NETWORK_REGION}"
POSITION_KEPT = "stays at"

# Notes on a forecast.
BEYOND_TRAINING = "outside what the model has seen"
NARROW_INTERVAL = "interval held only"
NO_ANNUAL_PART = "no annual part"
NO_SCENARIO = "No scenario can be run"
SCENARIO = "SCENARIO, not a forecast"

# On the pages. A sign shows that its page has been drawn.
DIAGNOSTICS_SIGN = "Regression weights"
MAP_SIGN = "parts day from night"
SITE_SIGN = "Peak of"
VALIDATION_SIGN = "The 15-day median"
IGNORED = "was ignored"
PRIVATE_UPLOAD = "only the browser tab that made it"
UPLOAD_PANEL = "Forecast from your own"


def in_the(side):
    return f"in the {side}"


def in_the_networks(side):
    return f"{in_the(side)} of {NETWORK_REGION}"


def tec_age(age):
    """The label that every page and file carries, however fresh the TEC is."""
    return f"{NEWEST_TEC} {age} old"


def too_old(what, age, where=None):
    """The clause that gives the age of TEC, Kp or the Kp forecast as a reason for doubt."""
    subject = f"{what} {where}" if where else what
    return f"the newest {subject} is {age} old"


def unsure(reason):
    return f"{UNSURE}: {reason}."


# Of imports.
WAIT_FOR_ORBITS = "wait for orbits"
WRONG_POSITION = "WRONG POSITION"


def uncertain_level(station):
    return f"The level of TEC at {station} is uncertain by "
