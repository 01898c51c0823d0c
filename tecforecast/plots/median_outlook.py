"""One of the median's 15 days as maps, on scales that serve all 15."""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.plots.colour_scales import diverging_scale, tec_scale
from tecforecast.plots.layers import Shown


def layers_of(median: Array, day: int, old: Array) -> tuple[Shown, Shown]:
    """Make two fields for one of the median's days ahead: the median, and its change from the first day.

    median: [TECU] of all the days, hours x nodes. They share their colour scales.
    day: counted from 1.
    old: a mask of the nodes whose median rests on old data.
    """
    days = np.reshape(median, (-1, 24, median.shape[1]))
    change = 100 * (days[day - 1] / days[0] - 1)
    change_scale = diverging_scale((2, 5, 10, 15, 25))
    return (
        Shown(days[day - 1], tec_scale(median), f"Median TEC on day {day} (TECU)", "{:.1f} TECU".format, old),
        Shown(change, change_scale, "Change from today's median (%)", "{:+.1f} %".format, old),
    )
