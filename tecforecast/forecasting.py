"""The one builder of a forecast: cut at the issue time first, then compute."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tecforecast.archive import record
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.store import Archive
from tecforecast.archive.timeline import Timeline
from tecforecast.core import grid, regions, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData, OutsideRegion, TecForecastError
from tecforecast.core.freshness import Freshness, is_usable, judged_at
from tecforecast.core.history import LEADS, History, KpUse
from tecforecast.core.result import HINDSIGHT, STAND_IN_WARNING, Alarm, Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Hour, Second
from tecforecast.models import interface, median
from tecforecast.models.alarm import evidence, outlook
from tecforecast.models.coefficients import Coefficients

_LATEST_FOR = 1  # [h] after its own, in which a recorded issue may still be the latest


@dataclass(frozen=True)
class Conditions:
    """What a forecaster is taken to have."""

    kp: KpUse = KpUse.ISSUED
    delay: int = 0  # [h] by which TEC arrives late
    coefficients: Coefficients = field(default_factory=Coefficients)

    def __post_init__(self) -> None:
        if self.delay < 0:
            raise TecForecastError("the delay cannot be negative")

    @property
    def future_kp(self) -> str:
        return HINDSIGHT if self.kp is KpUse.OBSERVED else str(self.kp)


AS_ISSUED = Conditions()


@dataclass(frozen=True)
class MedianForecast:
    """The next 15 days, hours x locations [TECU]."""

    issue: Hour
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


def may_forecast(observed_days: Array, days: Array) -> Array:
    """Whether each of `days` can have enough TEC behind it, from the sorted days that have any. It errs towards yes."""
    behind = observed_days.searchsorted(days, "right") - observed_days.searchsorted(days - median.RECENT_DAYS)
    return 2 * behind >= interface.DAYS_NEEDED  # one calendar day can serve two of the 24-hour spans that count


def _ending_hour(newest: Second) -> Hour:
    return (newest + HOUR // 4) // HOUR


def data_end(holdings: Holdings, place: Place | None) -> Second:
    """The newest TEC with enough days behind it to forecast from, so that a stray or misdated map is passed over.

    It is the newest of all if there is no such TEC.
    """
    station = computed_on(place)
    first, newest = holdings.tec_span(station)
    end, reach = newest, 2 * median.RECENT_DAYS * DAY
    while end >= first:
        ends = holdings.tec_times(station, end - reach, end)
        for candidate in ends[may_forecast(ends // DAY, ends // DAY)][::-1].tolist():
            hour = _ending_hour(candidate)
            with suppress(NotEnoughData):
                interface.usable_locations(holdings.timeline(station, hour, hour, median.RECENT_DAYS).known_at(hour))
                return candidate
        end, reach = end - reach + (median.RECENT_DAYS + 1) * DAY, 2 * reach
    return newest


def latest_issue(holdings: Holdings, place: Place | None, end: Second | None = None) -> Hour:
    """This hour while the data is fresh enough to forecast from; else the hour at which it ends (`data_end`).

    In live operation it is the last recorded issue, until the next is made.
    """
    if holdings.opening_issue is not None:
        return holdings.opening_issue
    end, this_hour = end or data_end(holdings, place), times.now() // HOUR
    archive = _with_record(holdings, place)
    recorded = (record.newest(archive) if archive else None) or 0
    if 0 <= this_hour - recorded <= _LATEST_FOR:
        return recorded
    return this_hour if is_usable(end, this_hour * HOUR) else max(_ending_hour(end), recorded)


def _with_record(holdings: Holdings, place: Place | None) -> Archive | None:
    return holdings if isinstance(holdings, Archive) and not computed_on(place) else None


def from_history(
    timeline: Timeline, history: History, models: Sequence[str], conditions: Conditions = AS_ISSUED
) -> dict[str, Forecast]:
    provenance = Provenance(simulated=timeline.simulated, future_kp=conditions.future_kp, delay=conditions.delay)
    return interface.run(history, models, timeline.place, provenance, conditions.coefficients)


def from_timeline(
    timeline: Timeline, issue: Hour, models: Sequence[str], conditions: Conditions = AS_ISSUED
) -> dict[str, Forecast]:
    return from_history(timeline, timeline.known_at(issue, conditions.delay, conditions.kp), models, conditions)


def _require_cover(values: Array, place: Place | None, region: Array | None) -> None:
    if place and np.isnan(values).all():
        if region is not None:
            raise OutsideRegion(f"{place.label} lies outside {regions.NAME}: {regions.bounds(region)}.")
        raise NotEnoughData(f"The maps have too little data around {place.label}.")


def located(whole: Forecast, place: Place | None) -> Forecast:
    """A map's forecast at a place; an error if it has none there."""
    result = whole.at(place)
    _require_cover(result.tec, place, whole.region)
    return result


@dataclass(frozen=True)
class Forecaster:
    """Forecasts for one issue time, of the map or of one station. The data is read once, when first needed."""

    holdings: Holdings
    station: Place | None
    issue: Hour
    _computed: dict[str, Forecast] = field(default_factory=dict)
    _one_at_a_time: threading.Lock = field(default_factory=threading.Lock)

    @cached_property
    def timeline(self) -> Timeline:
        return self.holdings.timeline(self.station, self.issue, self.issue + LEADS)

    @cached_property
    def history(self) -> History:
        return self.timeline.known_at(self.issue)

    def forecast(self, model: str, recompute: bool = False) -> Forecast:
        """As issued if the record has it, unless `recompute` is set or better data has come while it is the latest."""
        archive = None if recompute else _with_record(self.holdings, self.station)
        issued = record.read(archive, self.issue, lambda: self.history.ages).get(model) if archive else None
        if issued and not 0 <= times.now() // HOUR - self.issue <= _LATEST_FOR:
            return issued
        try:
            with self._one_at_a_time:  # viewers share a forecaster
                if model not in self._computed:
                    self._computed.update(from_history(self.timeline, self.history, [model]))
        except NotEnoughData:
            if not issued:
                raise
            return issued
        computed = self._computed[model]
        if issued and _has_more(computed, issued):
            return replace(computed, provenance=replace(computed.provenance, supersedes=True))
        return issued or computed


def _has_more(computed: Forecast, issued: Forecast) -> bool:
    """Newer TEC or Kp, a Kp forecast, or a calibration that the recorded forecast lacked."""
    return bool(
        (np.nan_to_num(computed.ages, nan=np.inf) < np.nan_to_num(issued.ages, nan=np.inf)).any()
        or (computed.newest_tec or 0) > (issued.newest_tec or 0)
        or (computed.newest_kp or 0) > (issued.newest_kp or 0)
        or np.isnan(computed.kp_issued).sum() < np.isnan(issued.kp_issued).sum()
        or (issued.uncalibrated and not computed.uncalibrated)
    )


def forecast(holdings: Holdings, place: Place | None, issue: Hour, model: str, recompute: bool = False) -> Forecast:
    return located(Forecaster(holdings, computed_on(place), issue).forecast(model, recompute), place)


def freshness_of(holdings: Holdings, known: Forecast | History, place: Place | None, following: bool) -> Freshness:
    """How old and sound the data behind a result is: by now if `following` the latest issue, else at its issue time."""
    used = known.provenance.sources if isinstance(known, Forecast) else known.sources
    faults = (*[STAND_IN_WARNING] * any(map(sources.is_stand_in, used)), *holdings.damage())
    if following and not holdings.simulated:
        newest = holdings.tec_span(computed_on(place))[1]
        if newest > (known.issue + LEADS) * HOUR:
            faults += (
                f"Later TEC, up to {times.minute(newest)} UTC, is passed over: there is too little of it to forecast "
                "from. It may be misdated.",
            )
    return Freshness.of(known, judged_at(known.issue, following, holdings.simulated), faults).at(place)


def alarm(history: History, forecast: Forecast, conditions: Conditions = AS_ISSUED) -> Alarm:
    """As it stands at the issue time, from the default model's forecast."""
    at_issue = Freshness.of(forecast, forecast.issue * HOUR)
    return outlook.assess(evidence.compute_evidence(history, forecast), at_issue, conditions.coefficients).as_alarm()


def median_from_history(history: History, place: Place | None, simulated: bool) -> MedianForecast:
    usable = interface.usable_locations(history)
    parts = median.extrapolate(median.whole_days(history.only(usable)))
    hours = median.DAYS_AHEAD * 24
    adjusted, annual, diurnal = (
        at_place(interface.spread_out(median.after_issue(days, history.issue, hours), usable), place)
        for days in (parts.adjusted, parts.annual, parts.diurnal)
    )
    _require_cover(adjusted, place, history.region)
    notes = (*history.notes, *interface.median_notes(parts))
    return MedianForecast(
        history.issue, place, adjusted, annual, diurnal, notes, Provenance(history.sources, simulated)
    )


Progress = Callable[[int, int], None]  # issues done, and issues in all
