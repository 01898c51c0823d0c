"""Issues forecasts through a past period, exactly as they would have been, and pairs them with what happened."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.timeline import Timeline
from tecforecast.core import cores, scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData, TecForecastError
from tecforecast.core.history import LEADS
from tecforecast.core.result import BY_LOCATION, FIELDS, Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Hour
from tecforecast.forecasting import AS_ISSUED, Conditions, Progress
from tecforecast.models import geomagnetic
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.median import RECENT_DAYS
from tecforecast.models.runner import DAYS_NEEDED

_SHARED_FIELDS = ("median", "w_reference")  # the same for every model
_NEARBY = 5.0  # [deg] a series this close to a fitted one is much the same series

Stretch = Sequence[Hour]  # sorted issues that lie close enough together to be served by one timeline
_Issued = TypeVar("_Issued")


@dataclass(frozen=True)
class Hindcast:
    """Past forecasts beside what was observed.

    Arrays are issues x leads x locations; the fields named in BY_LOCATION have no leads.
    """

    issues: Array  # [h]
    place: Place | None
    forecasts: dict[str, dict[str, Array]]  # by model, then by field
    observed: Array  # [TECU]
    day_before: Array  # [TECU] what was observed 24 h before the target
    highest_kp: Array  # issues x leads: in the 24 h before the target; NaN without Kp
    notes: tuple[str, ...]
    provenance: Provenance

    @property
    def hours(self) -> Array:
        """The target hours, issues x leads."""
        return self.issues[:, None] + np.arange(1, LEADS + 1)

    @property
    def stormy(self) -> Array:
        """Whether there was a geomagnetic storm in the day before each target, issues x leads."""
        return self.highest_kp >= scales.STORM_KP

    def pairs(self) -> Array:
        """Where every model can be scored: all have a value, and both the target and the day before were observed."""
        missing = np.isnan(self.observed) | np.isnan(self.day_before)
        for fields in self.forecasts.values():
            missing |= np.isnan(fields["tec"])
        return ~missing


def issue_hours(holdings: Holdings, place: Place | None, start: Hour, end: Hour, every: int) -> range:
    """The issues of a period, `every` hours apart from 00 UT of its first day, as far as the data can support them."""
    times.require_order(start, end)
    if every < 1:
        raise TecForecastError("issues must be at least 1 hour apart")
    first, last = (seconds // HOUR for seconds in holdings.tec_span(place))
    midnight = start // 24 * 24
    earliest = max(start, first)
    first_issue = earliest + (midnight - earliest) % every
    hours = range(first_issue, min(end, last + RECENT_DAYS * 24) + 1, every)
    if not hours:
        raise NotEnoughData(f"No issue time falls within the data, from {times.spoken(first)} to {times.spoken(last)}.")
    return hours


def run_hindcast(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    models: Sequence[str],
    conditions: Conditions = AS_ISSUED,
    progress: Progress | None = None,
) -> Hindcast:
    """Run the models at each of the sorted `issues` that has enough data. Raises `NotEnoughData` if none has."""
    last_error = NotEnoughData()

    def run_models(timeline: Timeline, stretch: Stretch) -> Iterator[dict[str, Forecast]]:
        nonlocal last_error
        for outcome in at_each_issue(partial(_forecasts_at, timeline, place, models, conditions), stretch):
            if isinstance(outcome, NotEnoughData):
                last_error = outcome
                yield {}
            else:
                yield outcome

    result = pair_with_observations(holdings, place, stretches_to_try(holdings, place, issues), run_models, progress)
    if result is None:
        raise last_error
    notes = result.notes
    if left_out := len(issues) - len(result.issues):
        notes = (f"{left_out} of {len(issues)} issues are left out: they lack {DAYS_NEEDED} days of data.", *notes)
    in_sample = is_in_sample(holdings, place, result.issues, conditions.coefficients)
    return replace(result, notes=notes, provenance=replace(result.provenance, in_sample=in_sample))


def _forecasts_at(
    timeline: Timeline, place: Place | None, models: Sequence[str], conditions: Conditions, issue: Hour
) -> dict[str, Forecast]:
    forecasts = forecasting.from_timeline(timeline, issue, models, conditions)
    return {model: whole.at(place) for model, whole in forecasts.items()}


def at_each_issue(compute: Callable[[Hour], _Issued], stretch: Stretch) -> Iterator[_Issued | NotEnoughData]:
    """Yield what `compute` gives at each issue, or why it gives nothing.

    compute: may be sent to other processes, so it must be picklable.
    """
    return cores.map_issues(partial(_result_or_error, compute), stretch)


def _result_or_error(compute: Callable[[Hour], _Issued], issue: Hour) -> _Issued | NotEnoughData:
    try:
        return compute(issue)
    except NotEnoughData as error:
        return error


def stretches_with_data(holdings: Holdings, place: Place | None, issues: Sequence[Hour]) -> list[Stretch]:
    """The stretches of `issues` that may have enough TEC behind them."""
    start = (issues[0] // 24 - RECENT_DAYS) * DAY
    observed_days = holdings.tec_times(forecasting.station_behind(place), start, issues[-1] * HOUR) // DAY
    days = np.unique(observed_days[:, None] + np.arange(RECENT_DAYS + 1))
    return times.on_days(issues, days[forecasting.may_have_enough_tec(observed_days, days)])


def stretches_to_try(holdings: Holdings, place: Place | None, issues: Sequence[Hour]) -> list[Stretch]:
    """The stretches with data. Without any it is the last issue alone, whose failure then says what is missing."""
    stretches = stretches_with_data(holdings, place, issues)
    return stretches if stretches else [issues[-1:]]


def is_in_sample(holdings: Holdings, place: Place | None, issues: Array, coefficients: Coefficients) -> bool:
    """Whether any issue falls in data that the coefficients were fitted on, so that its scores prove no skill."""
    if holdings.simulated:
        return False
    for first, last, *position in coefficients.table("fitted_on").values():
        # The NaN position of a map, or of a station without coordinates, is never far away.
        is_far = place is not None and (np.abs(np.subtract(position, place.position)) > _NEARBY).any()
        if ((issues >= first) & (issues <= last)).any() and not is_far:
            return True
    return False


def replay(
    holdings: Holdings,
    place: Place | None,
    stretches: Sequence[Stretch],
    issue_all: Callable[[Timeline, Stretch], Iterable[_Issued]],
    keep: Callable[[Hour, _Issued], bool],
    progress: Progress | None,
) -> Iterator[tuple[Timeline, Stretch, list[Hour]]]:
    """Step through past issues, with one stretch's timeline in memory at a time. Forecasts and alarms both use it.

    issue_all: gives what is issued at each hour of a stretch.
    keep: takes that for one hour, and returns whether it holds anything.
    After each stretch in which something was issued, it yields the timeline, the stretch and those issues.
    """
    total = sum(len(stretch) for stretch in stretches)
    done = 0
    for stretch in stretches:
        timeline = holdings.timeline(forecasting.station_behind(place), stretch[0], stretch[-1] + LEADS)
        issued = []
        for issue, outcome in zip(stretch, issue_all(timeline, stretch), strict=True):
            if keep(issue, outcome):
                issued.append(issue)
            done += 1
            if progress:
                progress(done, total)
        if issued:
            yield timeline, stretch, issued


def pair_with_observations(
    holdings: Holdings,
    place: Place | None,
    stretches: Sequence[Stretch],
    forecasts_in: Callable[[Timeline, Stretch], Iterable[dict[str, Forecast]]],
    progress: Progress | None,
) -> Hindcast | None:
    """Collect the forecasts of each issue, and add what was then observed. None if there is no forecast at all.

    forecasts_in: gives each issue's forecasts at the place by model, computed or recorded; empty if it has none.
    """
    collector = _Collector(capacity=sum(len(stretch) for stretch in stretches))

    def keep(issue: Hour, forecasts: dict[str, Forecast]) -> bool:
        if forecasts:
            collector.add(issue, forecasts)
        return bool(forecasts)

    outcomes = [
        _what_happened(timeline, np.array(issued), place)
        for timeline, _, issued in replay(holdings, place, stretches, forecasts_in, keep, progress)
    ]
    if not outcomes:
        return None
    observed, day_before, highest_kp = (np.concatenate(parts) for parts in zip(*outcomes, strict=True))
    return Hindcast(
        issues=np.array(collector.issues),
        place=place,
        forecasts=collector.fields_by_model(),
        observed=observed,
        day_before=day_before,
        highest_kp=highest_kp,
        notes=(*collector.notes(), *holdings.damage()),
        provenance=collector.provenance(),
    )


class _Collector:
    """Copies forecasts into arrays as they come, so that a long hindcast need not keep the forecasts themselves."""

    def __init__(self, capacity: int) -> None:
        self.issues: list[Hour] = []
        self._capacity = capacity
        self._arrays: dict[str, dict[str, Array]] = {}  # by model, then by field
        self._notes: dict[str, tuple[str, set[str]]] = {}  # the first note of each kind, and the models that gave one
        self._sources: dict[str, None] = {}  # an ordered set
        self._last_provenance = Provenance()

    def add(self, issue: Hour, forecasts: dict[str, Forecast]) -> None:
        """Take one issue's forecasts, by model."""
        row = len(self.issues)
        self.issues.append(issue)
        for model, forecast in forecasts.items():
            if model not in self._arrays:
                self._arrays[model] = self._allocate(forecast)
            for name, array in self._arrays[model].items():
                array[row] = getattr(forecast, name)
            for note in forecast.notes:
                without_numbers = re.sub(r"[\d.]", "", note)
                _, models = self._notes.setdefault(without_numbers, (note, set()))
                models.add(model)
            self._sources |= dict.fromkeys(forecast.provenance.sources)
            self._last_provenance = forecast.provenance

    def _allocate(self, forecast: Forecast) -> dict[str, Array]:
        """Empty arrays for another model. It shares with the first model those that are the same for all."""
        first_model = next(iter(self._arrays.values()), {})
        shared = {name: array for name, array in first_model.items() if name in _SHARED_FIELDS}
        separate = {
            name: np.empty((self._capacity, *getattr(forecast, name).shape), np.float32)
            for name in (*FIELDS, *BY_LOCATION)
            if name not in shared
        }
        return separate | shared

    def fields_by_model(self) -> dict[str, dict[str, Array]]:
        """The arrays, cut to the rows that were filled."""
        rows = len(self.issues)
        return {model: {name: array[:rows] for name, array in fields.items()} for model, fields in self._arrays.items()}

    def notes(self) -> list[str]:
        """One note of each kind. It names its models unless all of them gave it."""
        lines = []
        for note, models in self._notes.values():
            whose = "" if len(models) == len(self._arrays) else f" of {' and '.join(sorted(models))}"
            lines.append(f"Noted at one or more issues{whose}: {note}")
        return lines

    def provenance(self) -> Provenance:
        """The last forecast's provenance, with the sources of all."""
        return replace(self._last_provenance, sources=tuple(self._sources))


def _what_happened(timeline: Timeline, issues: Array, place: Place | None) -> tuple[Array, Array, Array]:
    """For each issue and lead: the observed TEC, the same a day before, and the highest Kp of that day."""
    first = int(issues[0]) - LEADS + 1
    last = int(issues[-1]) + LEADS
    observed = forecasting.at_place(timeline.observed(first, last), place)
    kp = geomagnetic.hourly_kp(timeline.indices, np.arange(first - 23, last + 1))
    highest_kp = np.fmax.reduce(sliding_window_view(kp, 24), axis=1)
    target_rows = issues[:, None] + np.arange(1, LEADS + 1) - first
    return observed[target_rows], observed[target_rows - 24], highest_kp[target_rows]
