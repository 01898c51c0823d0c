"""One of the median's 15 days as maps, on scales that serve all 15."""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.plots.colour_scales import diverging, for_tec
from tecforecast.plots.layers import Shown


def layers_of(median: Array, day: int, old: Array) -> tuple[Shown, Shown]:
    """The median [TECU] of hours x nodes on that `day`, from 1, and its change from the same hour of the first."""
    days = np.reshape(median, (-1, 24, median.shape[1]))
    change, scale = 100 * (days[day - 1] / days[0] - 1), diverging((2, 5, 10, 15, 25))
    return (
        Shown(days[day - 1], for_tec(median), f"Median TEC on day {day} (TECU)", "{:.1f} TECU".format, old),
        Shown(change, scale, "Change from today's median (%)", "{:+.1f} %".format, old),
    )
