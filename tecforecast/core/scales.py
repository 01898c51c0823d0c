"""The scales that forecasters use."""

import numpy as np

from tecforecast.core.arrays import Array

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
G_LEVELS = (4.67, 5.67, 6.67, 7.67, 9.0)  # Kp at which NOAA's G1 to G5 begin
STORM_KP = G_LEVELS[0] - 0.01  # 5- is 4.667
ICAO_MODERATE, ICAO_SEVERE = 125.0, 175.0  # [TECU] GNSS advisory thresholds
L1_METRES_PER_TECU = 40.3e16 / 1575.42e6**2  # vertical range error on GPS L1


def w_index(tec: Array, w_reference: Array) -> Array:
    """W from `tec` and its 27-day median `w_reference` [TECU], which broadcast: -4 to -1 or 1 to 4, and NaN in gaps."""
    departure = np.log10(tec / w_reference)
    level = 1 + np.searchsorted(W_BOUNDS, np.abs(departure))
    return np.where(np.isnan(departure), np.nan, np.where(departure < 0, -level, level))


def g_level(kp: float) -> int:
    """NOAA's G scale, 1 to 5, from Kp; 0 below G1."""
    return int(np.searchsorted(G_LEVELS, kp + 0.01, "right"))


TEC_OFFSET = 2.0  # [TECU] added before any ratio, so that a near-zero night value makes no large departure
