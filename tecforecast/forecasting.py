"""From holdings to a forecast: cut at the issue time first, then compute."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tecforecast import grid, times
from tecforecast.archive import record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.archive.timeline import Timeline
from tecforecast.arrays import Array
from tecforecast.errors import NotEnoughData
from tecforecast.history import LEADS, KpUse
from tecforecast.models import interface, median
from tecforecast.models.coefficients import Coefficients
from tecforecast.result import HINDSIGHT, Forecast, Provenance
from tecforecast.sites import Place
from tecforecast.times import HOUR


@dataclass(frozen=True)
class Conditions:
    """What a forecaster is taken to have."""

    kp: KpUse = KpUse.ISSUED
    delay: int = 0  # [h] by which TEC arrives late
    coefficients: Coefficients = field(default_factory=Coefficients)

    @property
    def future_kp(self) -> str:
        return HINDSIGHT if self.kp is KpUse.OBSERVED else str(self.kp)


AS_ISSUED = Conditions()


@dataclass(frozen=True)
class MedianForecast:
    """The next 15 days, hours x locations [TECU]."""

    issue: int
    place: Place | None
    median: Array
    annual: Array
    diurnal: Array
    notes: tuple[str, ...]
    provenance: Provenance


def computed_on(place: Place | None) -> Place | None:
    """A station is forecast from its own series. Any other place is read off the map, so the two always agree."""
    return place if place and place.station else None


def at_place(values: Array, place: Place | None) -> Array:
    return grid.at_place(values, *place.position) if place and not place.station else values


def latest_issue(holdings: Holdings, place: Place | None, newest_tec: int | None = None) -> int:
    """This hour while the data is fresh enough to forecast from; else the hour at which the data ends.

    In live operation it is the last recorded issue, so that a forecast does not change once it has been seen.
    """
    if holdings.opening_issue is not None:
        return holdings.opening_issue
    newest, this_hour = newest_tec or holdings.tec_span(place)[1], times.now() // HOUR
    archive = _with_record(holdings, place)
    recorded = (record.newest(archive) if archive else None) or 0
    if 0 <= this_hour - recorded <= 1:
        return recorded
    if this_hour * HOUR - newest <= interface.OLDEST_DATA * HOUR:
        return this_hour
    return max((newest + HOUR // 4) // HOUR, recorded)


def _with_record(holdings: Holdings, place: Place | None) -> Archive | None:
    return holdings if isinstance(holdings, Archive) and not computed_on(place) else None


def as_issued(holdings: Holdings, place: Place | None, issue: int, model: str) -> Forecast | None:
    """The map's forecast from the record, if it is there."""
    archive = _with_record(holdings, place)
    return record.read(archive, issue).get(model) if archive else None


def from_timeline(
    timeline: Timeline, issue: int, models: Sequence[str], conditions: Conditions = AS_ISSUED
) -> dict[str, Forecast]:
    history = timeline.known_at(issue, conditions.delay, conditions.kp)
    provenance = Provenance(simulated=timeline.simulated, future_kp=conditions.future_kp)
    return interface.run(history, models, timeline.place, provenance, conditions.coefficients)


def require_cover(values: Array, place: Place | None) -> None:
    if place and np.isnan(values).all():
        raise NotEnoughData(f"The maps have too little data around {place.label}.")


def forecast(holdings: Holdings, place: Place | None, issue: int, model: str, recompute: bool = False) -> Forecast:
    whole = None if recompute else as_issued(holdings, place, issue, model)
    if whole is None:
        whole = from_timeline(holdings.timeline(computed_on(place), issue, issue + LEADS), issue, [model])[model]
    result = whole.at(place)
    require_cover(result.tec, place)
    return result


def median_from_timeline(timeline: Timeline, place: Place | None, issue: int) -> MedianForecast:
    history = timeline.known_at(issue)
    usable = interface.usable_locations(history)
    parts = median.extrapolate(median.whole_days(history.only(usable)))
    adjusted, annual, diurnal = (
        at_place(interface.spread_out(median.after_issue(days, issue, median.DAYS_AHEAD * 24), usable), place)
        for days in (parts.adjusted, parts.annual, parts.diurnal)
    )
    require_cover(adjusted, place)
    notes = (*history.notes, *interface.median_notes(parts))
    return MedianForecast(
        issue, place, adjusted, annual, diurnal, notes, Provenance(history.sources, timeline.simulated)
    )


def median_forecast(holdings: Holdings, place: Place | None, issue: int) -> MedianForecast:
    return median_from_timeline(holdings.timeline(computed_on(place), issue, issue), place, issue)
