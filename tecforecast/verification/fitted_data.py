"""Whether a hindcast is scored on data that the coefficients were fitted on, and so proves no skill."""

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.sites import Place
from tecforecast.models.coefficients import Coefficients

_NEARBY = 5.0  # [deg] a series this close to a fitted one is much the same series


def overlaps(coefficients: Coefficients, place: Place | None, issues: Array) -> bool:
    for first, last, *position in coefficients.table("fitted_on").values():
        # The NaN position of a map, or of a station without coordinates, is never far away.
        far = place is not None and (np.abs(np.subtract(position, place.position)) > _NEARBY).any()
        if ((issues >= first) & (issues <= last)).any() and not far:
            return True
    return False
