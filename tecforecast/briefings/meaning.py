"""What a disturbance means: its largest departure from normal, in TECU and as a delay on GPS L1."""

from dataclasses import dataclass

import numpy as np

from tecforecast.core import grid, sites, times
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast
from tecforecast.core.scales import L1_METRES_PER_TECU
from tecforecast.core.times import Hour
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.alarm.outlook import Outlook


@dataclass(frozen=True)
class Departure:
    """TEC less its normal, where and when that is largest."""

    tecu: float
    hour: Hour
    position: tuple[float, float] | None  # latitude and longitude [deg]; None if only one place is assessed
    interval: tuple[float, float] | None = None  # [TECU] that should hold 9 of 10; None for a measurement

    @property
    def delay(self) -> float:
        """The change [m] of the vertical delay on L1."""
        return self.tecu * L1_METRES_PER_TECU


@dataclass(frozen=True)
class Meaning:
    """The largest departures within the disturbed area and on its side of normal, and one sentence on them."""

    now: Departure | None
    ahead: Departure | None
    sentence: str


def measure(basis: Forecast, evidence: Evidence, outlook: Outlook, freshness: Freshness) -> Meaning:
    """Find the largest departure in the newest TEC and in the forecast. Only sound data counts."""
    if freshness.is_uncalibrated:
        return Meaning(None, None, f"no size is given, as {freshness.uncalibrated} is not yet calibrated.")
    now = _largest_now(evidence, outlook, freshness)
    ahead = _largest_ahead(basis, evidence, outlook, freshness)
    return Meaning(now, ahead, _describe(now, ahead))


def _largest_now(evidence: Evidence, outlook: Outlook, freshness: Freshness) -> Departure | None:
    extent = outlook.now.extent
    age = outlook.issue - outlook.now.hour
    if extent is None or age >= len(evidence.recent_tec):
        return None
    departures = evidence.recent_tec[-1 - age] - evidence.climatology.normal[-1 - age - LEADS]
    index = _index_of_largest(np.where(freshness.current & extent.nodes, departures, np.nan), extent.sign)
    if index is None:
        return None
    return Departure(float(departures[index]), outlook.now.hour, _position(index, len(departures)))


def _largest_ahead(basis: Forecast, evidence: Evidence, outlook: Outlook, freshness: Freshness) -> Departure | None:
    extent = outlook.ahead.extent
    if extent is None:
        return None
    normal = evidence.climatology.normal[-LEADS:]
    departures = basis.tec - normal
    index = _index_of_largest(np.where(freshness.fresh & extent.nodes, departures, np.nan), extent.sign)
    if index is None:
        return None
    row, column = divmod(index, normal.shape[1])
    lower, upper = (float(bound[row, column] - normal[row, column]) for bound in (basis.lower, basis.upper))
    hour = basis.issue + 1 + row
    return Departure(float(departures[row, column]), hour, _position(column, normal.shape[1]), (lower, upper))


def _index_of_largest(departures: Array, sign: int) -> int | None:
    """The flat index of the largest departure with that sign, or of either if none has it."""
    if np.isnan(departures).all():
        return None
    if sign and (sign * departures > 0).any():
        return int(np.nanargmax(sign * departures))
    return int(np.nanargmax(np.abs(departures)))


def _position(column: int, columns: int) -> tuple[float, float] | None:
    if columns == 1:
        return None
    return float(grid.NODE_LAT[column]), float(grid.NODE_LON[column])


def _describe(now: Departure | None, ahead: Departure | None) -> str:
    first = now or ahead
    if first is None:
        return ""
    opening = f"{_tecu(first.tecu)} TECU from normal, or {_metres(first.delay)} of vertical delay on L1,"
    parts = []
    if now:
        parts.append(f"{opening} now{_where(now)}")
    if ahead and ahead.interval:
        size = f"{_tecu(ahead.tecu)} TECU ({_metres(ahead.delay)})" if now else opening
        lower, upper = map(_tecu, ahead.interval)
        interval = f"90 % interval {lower} to {upper} TECU"
        parts.append(f"forecast up to {size}{_where(ahead)} on {times.weekday(ahead.hour)}, {interval}")
    return f"{'; '.join(parts)}."


def _where(departure: Departure) -> str:
    return "" if departure.position is None else f" at {sites.coordinates(*departure.position)}"


def _tecu(value: float) -> str:
    return _signed(value, decimals=1 if abs(value) < 9.95 else 0)


def _metres(value: float) -> str:
    return f"{_signed(value, decimals=2 if abs(value) < 0.995 else 1)} m"


def _signed(value: float, decimals: int) -> str:
    return f"{value:+z.{decimals}f}".replace("-", "−")
