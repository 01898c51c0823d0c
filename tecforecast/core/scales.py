"""The scales that forecasters use: storm levels, the W index, NOAA's G scale and ICAO's thresholds."""

import numpy as np

from tecforecast.core.arrays import Array

TEC_OFFSET = 2.0  # [TECU] added before any ratio, so that a near-zero night value makes no large departure

# The storm scale of tecforecast.models.alarm.
LEVEL_WORDS = ("Quiet", "Unsettled", "Storm", "Severe storm")
UNSETTLED = 1
STORM = 2
SEVERE = 3
LIKELY = 0.5  # a level is forecast when it is more likely than not
WATCH_CHANCE = 0.3  # from this chance of a storm there is a watch, which is weaker than a warning
WATCH_WORDS = "Storm possible"
UNSETTLED_CHANCE = 0.2  # with this chance of a storm, the next hours are not called quiet
SIGN_WORDS = {1: "positive", -1: "negative", 0: "both"}
SIGMAS_IN_INTERVAL = 2 * 1.645  # of a normal distribution's central 90 %

# W index (Gulyaeva, Stanislawska and Tomasik 2008): bounds on |log10(TEC / median of the last 27 days)|.
W_BOUNDS = (0.046, 0.155, 0.301)
W_WORDS = {1: "Quiet", 2: "Moderate disturbance", 3: "Moderate storm", 4: "Intense storm"}
STORM_RATIO = 10 ** W_BOUNDS[1]  # beyond it W is 3 or more

# NOAA's scale of geomagnetic storms.
G_LEVELS = (4.67, 5.67, 6.67, 7.67, 9.0)  # Kp at which G1 to G5 begin
STORM_KP = G_LEVELS[0] - 0.01  # 5- is 4.667

# ICAO's thresholds for a GNSS advisory.
ICAO_MODERATE = 125.0  # [TECU]
ICAO_SEVERE = 175.0  # [TECU]
L1_METRES_PER_TECU = 40.3e16 / 1575.42e6**2  # the delay on GPS L1


def w_index(tec: Array, w_reference: Array) -> Array:
    """The W index (Gulyaeva, Stanislawska and Tomasik 2008): -4 to -1 or 1 to 4, and NaN in gaps.

    tec, w_reference: TEC and the median of that hour over the last 27 days [TECU]. They broadcast.
    """
    log_ratio = np.log10(tec / w_reference)
    level = 1 + np.searchsorted(W_BOUNDS, np.abs(log_ratio))
    signed = np.where(log_ratio < 0, -level, level)
    return np.where(np.isnan(log_ratio), np.nan, signed)


def g_level(kp: float) -> int:
    """NOAA's G scale, 1 to 5, from Kp; 0 below G1."""
    return int(np.searchsorted(G_LEVELS, kp + 0.01, "right"))
