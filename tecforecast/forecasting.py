"""How a forecast is made. The data is first cut at the issue time, and only then is anything computed.

One forecast goes down this file:

1. `forecast` is the way in.
2. `Forecaster` reads a timeline from the holdings, and cuts from it the history: all that was known at the issue.
3. `from_history` runs the models on that history, for the whole map or for one station.
4. `forecast_at_place` reads the result off the map at a place.
5. `alarm` and `freshness_of` say what the forecast means, and how far its data can be trusted.

After those come the choice of the latest issue, and the 15-day median.
"""

import threading
from collections.abc import Callable, Sequence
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
from tecforecast.models import median, runner
from tecforecast.models.alarm import evidence, outlook
from tecforecast.models.coefficients import Coefficients

_LATEST_FOR = 1  # [h] after its own, in which a recorded issue may still be the latest

Progress = Callable[[int, int], None]  # issues done, and issues in all


@dataclass(frozen=True)
class Conditions:
    """What a forecaster is taken to have. A hindcast varies these; live operation has the defaults."""

    kp: KpUse = KpUse.ISSUED  # what stands for Kp after the issue
    delay: int = 0  # [h] by which TEC arrives late
    coefficients: Coefficients = field(default_factory=Coefficients)

    def __post_init__(self) -> None:
        if self.delay < 0:
            raise TecForecastError("the delay cannot be negative")

    @property
    def future_kp(self) -> str:
        """The label that results carry for the choice of Kp."""
        return HINDSIGHT if self.kp is KpUse.OBSERVED else str(self.kp)


AS_ISSUED = Conditions()


# 1. The way in


def forecast(holdings: Holdings, place: Place | None, issue: Hour, model: str, recompute: bool = False) -> Forecast:
    """One model's forecast for the 24 hours after `issue`, at a place or, for None, on the whole grid.

    recompute: ignore the record, and use the data as it is now.
    """
    forecaster = Forecaster(holdings, station_behind(place), issue)
    whole = forecaster.forecast(model, recompute)
    return forecast_at_place(whole, place)


def station_behind(place: Place | None) -> Place | None:
    """The station whose series a place is forecast from, or None for the map.

    Any place but a station is read off the map's forecast, so that the two always agree.
    """
    return place if place and place.station else None


# 2. From the holdings to the history


@dataclass(frozen=True)
class Forecaster:
    """Forecasts for one issue time, of the map or of one station. The data is read once, when first needed."""

    holdings: Holdings
    station: Place | None
    issue: Hour
    _computed: dict[str, Forecast] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @cached_property
    def timeline(self) -> Timeline:
        """The data around the issue, including what was observed after it."""
        return self.holdings.timeline(self.station, self.issue, self.issue + LEADS)

    @cached_property
    def history(self) -> History:
        """All that was known at the issue. The models see nothing else."""
        return self.timeline.known_at(self.issue)

    def forecast(self, model: str, recompute: bool = False) -> Forecast:
        """A model's forecast: from the record if it is there, and else computed.

        The record is passed over with `recompute`, or if better data has come while this is the latest issue.
        """
        recorded = None if recompute else self._read_record(model)
        if recorded is None:
            return self._compute(model)
        if not _may_be_latest(self.issue, times.now() // HOUR):
            return recorded
        try:
            computed = self._compute(model)
        except NotEnoughData:
            return recorded
        if _has_better_data(computed, recorded):
            return replace(computed, provenance=replace(computed.provenance, supersedes=True))
        return recorded

    def _compute(self, model: str) -> Forecast:
        with self._lock:  # viewers share a forecaster
            if model not in self._computed:
                self._computed.update(from_history(self.timeline, self.history, [model]))
        return self._computed[model]

    def _read_record(self, model: str) -> Forecast | None:
        archive = _archive_with_record(self.holdings, self.station)
        if archive is None:
            return None
        return record.read(archive, self.issue, lambda: self.history.ages).get(model)


def _archive_with_record(holdings: Holdings, place: Place | None) -> Archive | None:
    """The archive whose record may hold a place's forecasts. Only the map's forecasts are recorded."""
    if isinstance(holdings, Archive) and station_behind(place) is None:
        return holdings
    return None


def _may_be_latest(issue: Hour, this_hour: Hour) -> bool:
    return 0 <= this_hour - issue <= _LATEST_FOR


def _has_better_data(computed: Forecast, recorded: Forecast) -> bool:
    """Whether `computed` has newer TEC or Kp, a Kp forecast, or a calibration that the recorded forecast lacked."""
    return bool(
        (np.nan_to_num(computed.ages, nan=np.inf) < np.nan_to_num(recorded.ages, nan=np.inf)).any()
        or (computed.newest_tec or 0) > (recorded.newest_tec or 0)
        or (computed.newest_kp or 0) > (recorded.newest_kp or 0)
        or np.isnan(computed.kp_issued).sum() < np.isnan(recorded.kp_issued).sum()
        or (recorded.uncalibrated and not computed.uncalibrated)
    )


# 3. From the history to the models' forecasts


def from_history(
    timeline: Timeline, history: History, models: Sequence[str], conditions: Conditions = AS_ISSUED
) -> dict[str, Forecast]:
    """Run the models on a history, and return their forecasts by name.

    timeline: the one that the history was cut from. It gives only the place and the label of the data.
    """
    provenance = Provenance(simulated=timeline.simulated, future_kp=conditions.future_kp, delay=conditions.delay)
    return runner.run(history, models, timeline.place, provenance, conditions.coefficients)


def from_timeline(
    timeline: Timeline, issue: Hour, models: Sequence[str], conditions: Conditions = AS_ISSUED
) -> dict[str, Forecast]:
    """Cut an issue's history from a timeline and run the models on it, as a hindcast does for each issue."""
    history = timeline.known_at(issue, conditions.delay, conditions.kp)
    return from_history(timeline, history, models, conditions)


# 4. From the map to a place


def forecast_at_place(whole: Forecast, place: Place | None) -> Forecast:
    """A map's forecast at a place. Raises `OutsideRegion` or `NotEnoughData` if it has no value there."""
    local = whole.at(place)
    _require_values(local.tec, place, whole.region)
    return local


def at_place(values: Array, place: Place | None) -> Array:
    """Values on the nodes (last axis), interpolated to a place. A station's or the whole grid's stay as they are."""
    if place is None or place.station:
        return values
    return grid.at_place(values, *place.position)


def _require_values(values: Array, place: Place | None, region: Array | None) -> None:
    if place is None or not np.isnan(values).all():
        return
    if region is not None:
        raise OutsideRegion(f"{place.label} lies outside {regions.NAME}: {regions.bounds(region)}.")
    raise NotEnoughData(f"The maps have too little data around {place.label}.")


# 5. What the forecast means, and how far its data can be trusted


def alarm(history: History, default_forecast: Forecast, conditions: Conditions = AS_ISSUED) -> Alarm:
    """The storm levels and chances as they stand at the issue time, from the default model's forecast."""
    freshness = Freshness.of(default_forecast, default_forecast.issue * HOUR)
    storm_evidence = evidence.compute_evidence(history, default_forecast)
    return outlook.assess(storm_evidence, freshness, conditions.coefficients).as_alarm()


def freshness_of(holdings: Holdings, known: Forecast | History, place: Place | None, following: bool) -> Freshness:
    """How old and how sound the data behind a forecast or a history is.

    following: the reader follows the latest issue, so ages count up to now and not to the issue time.
    """
    source_names = known.provenance.sources if isinstance(known, Forecast) else known.sources
    faults = []
    if any(sources.is_stand_in(name) for name in source_names):
        faults.append(STAND_IN_WARNING)
    faults += holdings.damage()
    if following and not holdings.simulated:
        _, newest = holdings.tec_span(station_behind(place))
        if newest > (known.issue + LEADS) * HOUR:
            faults.append(
                f"Later TEC, up to {times.minute(newest)} UTC, is passed over: there is too little of it to forecast "
                "from. It may be misdated."
            )
    moment = judged_at(known.issue, following, holdings.simulated)
    return Freshness.of(known, moment, tuple(faults)).at(place)


# The issue that is taken when none is asked for


def latest_issue(holdings: Holdings, place: Place | None, end: Second | None = None) -> Hour:
    """This hour while the data is fresh enough to forecast from, and else the hour at which the data ends.

    In live operation it is the last recorded issue, until the next is made.

    end: the result of `data_end`, if the caller already has it.
    """
    if holdings.opening_issue is not None:
        return holdings.opening_issue
    if not end:
        end = data_end(holdings, place)
    this_hour = times.now() // HOUR
    archive = _archive_with_record(holdings, place)
    last_recorded = None if archive is None else record.newest(archive)
    if last_recorded is not None and _may_be_latest(last_recorded, this_hour):
        return last_recorded
    if is_usable(end, this_hour * HOUR):
        return this_hour
    return max(last_hour(end), last_recorded or 0)


def data_end(holdings: Holdings, place: Place | None) -> Second:
    """The time of the newest TEC with enough days behind it to forecast from, or else of the newest of all.

    A stray or misdated map is thus passed over. The search goes backwards, in windows that double in length.
    """
    station = station_behind(place)
    first, newest = holdings.tec_span(station)
    window_end = newest
    window_length = 2 * median.RECENT_DAYS * DAY
    while window_end >= first:
        window_start = window_end - window_length
        tec_times = holdings.tec_times(station, window_start, window_end)
        days = tec_times // DAY
        for candidate in reversed(tec_times[may_have_enough_tec(days, days)].tolist()):
            if _can_forecast(holdings, station, last_hour(candidate)):
                return candidate
        # The windows overlap, because the first days of one were judged without the days before them.
        window_end = window_start + (median.RECENT_DAYS + 1) * DAY
        window_length *= 2
    return newest


def may_have_enough_tec(observed_days: Array, days: Array) -> Array:
    """Whether each of `days` may have enough TEC behind it for a forecast. This quick test errs towards yes.

    observed_days: the sorted days that have any TEC.
    """
    count = observed_days.searchsorted(days, "right") - observed_days.searchsorted(days - median.RECENT_DAYS)
    return 2 * count >= runner.DAYS_NEEDED  # one calendar day can serve two of the 24-hour spans that count


def _can_forecast(holdings: Holdings, station: Place | None, issue: Hour) -> bool:
    try:
        history = holdings.timeline(station, issue, issue, median.RECENT_DAYS).known_at(issue)
        runner.usable_locations(history)
    except NotEnoughData:
        return False
    return True


def last_hour(newest: Second) -> Hour:
    """The hour at which data ends. A value up to a quarter of an hour early counts for the coming hour."""
    return (newest + HOUR // 4) // HOUR


# The 15-day median


@dataclass(frozen=True)
class MedianForecast:
    """The median of the next 15 days, and its two parts: hours x locations [TECU]."""

    issue: Hour
    place: Place | None
    median: Array
    annual: Array
    diurnal: Array
    notes: tuple[str, ...]
    provenance: Provenance


def median_from_history(history: History, place: Place | None, simulated: bool) -> MedianForecast:
    """Extrapolate the monthly median through the 15 days after the issue (sections 3.1 and 3.2 of the paper)."""
    usable = runner.usable_locations(history)
    parts = median.extrapolate(median.whole_days(history.only(usable)))

    def hourly_at_place(by_day: Array) -> Array:
        hourly = median.after_issue(by_day, history.issue, median.DAYS_AHEAD * 24)
        return at_place(runner.spread_out(hourly, usable), place)

    adjusted = hourly_at_place(parts.adjusted)
    _require_values(adjusted, place, history.region)
    return MedianForecast(
        issue=history.issue,
        place=place,
        median=adjusted,
        annual=hourly_at_place(parts.annual),
        diurnal=hourly_at_place(parts.diurnal),
        notes=(*history.notes, *runner.median_notes(parts)),
        provenance=Provenance(history.sources, simulated),
    )
