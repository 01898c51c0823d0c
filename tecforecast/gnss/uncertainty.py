"""Says when the level of a receiver's TEC is too uncertain to go unmentioned."""

import numpy as np

from tecforecast.core.readings import Rows
from tecforecast.core.times import DAY, Second

LARGE = 4.0  # [TECU] 0.65 m of range on L1


def recent_warning(name: str, rows: Rows, moment: Second) -> str:
    """The warning on a station's last day of values up to a moment [s], or an empty text. Its rows are sorted."""
    known = rows[: int(rows.time.searchsorted(moment, "right"))]
    if not len(known):
        return ""
    last_day = known.uncertainty[known.time.searchsorted(known.time[-1] - DAY) :]
    stated = last_day[np.isfinite(last_day)]
    return warning(name, float(np.median(stated))) if len(stated) else ""


def warning(name: str, uncertainty: float) -> str:
    """The warning on a station whose level has this standard error [TECU], or an empty text if it needs none."""
    if uncertainty <= LARGE:
        return ""
    return (
        f"The level of TEC at {name} is uncertain by {uncertainty:.1f} TECU, as its rays do not fix the receiver's "
        "bias; a published bias would. Changes within hours are known better. No forecast interval includes this."
    )
