"""Issues forecasts through a past period, exactly as they would have been, and pairs them with what happened."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tecforecast import forecasting
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.timeline import Timeline
from tecforecast.core import scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData, TecForecastError
from tecforecast.core.history import LEADS
from tecforecast.core.result import BY_LOCATION, FIELDS, Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Hour
from tecforecast.forecasting import AS_ISSUED, Conditions, Progress
from tecforecast.models import geomagnetic
from tecforecast.models.interface import DAYS_NEEDED
from tecforecast.models.median import RECENT_DAYS
from tecforecast.verification import fitted_data

_SHARED = ("median", "w_reference")  # the same for every model


@dataclass(frozen=True)
class Hindcast:
    """Arrays are issues x leads x locations; those named in BY_LOCATION have no leads."""

    issues: Array  # [h]
    place: Place | None
    forecasts: dict[str, dict[str, Array]]  # by model, then by field
    observed: Array
    day_before: Array  # what was observed 24 h before the target
    highest_kp: Array  # issues x leads: in the 24 h before the target; NaN without Kp
    notes: tuple[str, ...]
    provenance: Provenance

    @property
    def hours(self) -> Array:
        return self.issues[:, None] + np.arange(1, LEADS + 1)

    @property
    def stormy(self) -> Array:
        return self.highest_kp >= scales.STORM_KP

    def pairs(self) -> Array:
        """Where every model can be scored. Persistence is not scored on a stand-in for a missing day."""
        missing = np.isnan(self.observed) | np.isnan(self.day_before)
        for fields in self.forecasts.values():
            missing |= np.isnan(fields["tec"])
        return ~missing


def issue_hours(holdings: Holdings, place: Place | None, start: Hour, end: Hour, every: int) -> range:
    """From 00 UT of the start's day, as far as the data can support a forecast."""
    times.require_order(start, end)
    if every < 1:
        raise TecForecastError("issues must be at least 1 hour apart")
    first, last = (seconds // times.HOUR for seconds in holdings.tec_span(place))
    midnight = start // 24 * 24
    begin = midnight + -(-(max(start, first) - midnight) // every) * every
    hours = range(begin, min(end, last + RECENT_DAYS * 24) + 1, every)
    if not hours:
        raise NotEnoughData(f"No issue time falls within the data, from {times.spoken(first)} to {times.spoken(last)}.")
    return hours


def hindcast(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    models: Sequence[str],
    conditions: Conditions = AS_ISSUED,
    progress: Progress | None = None,
) -> Hindcast:
    """Each of the sorted `issues` that has enough data, for all `models`."""
    parts = with_data(holdings, place, issues) or [issues[-1:]]  # that one fails, and says why
    failures: deque[NotEnoughData] = deque(maxlen=1)

    def issued(timeline: Timeline, issue: Hour) -> dict[str, Forecast]:
        try:
            return forecasting.from_timeline(timeline, issue, models, conditions)
        except NotEnoughData as error:
            failures.append(error)
            return {}

    result = paired(holdings, place, parts, issued, progress)
    if result is None:
        raise failures[0]
    left_out = len(issues) - len(result.issues)
    notes = [f"{left_out} of {len(issues)} issues are left out: they lack {DAYS_NEEDED} days of data."] * bool(left_out)
    in_sample = not holdings.simulated and fitted_data.overlaps(conditions.coefficients, place, result.issues)
    return replace(result, notes=(*notes, *result.notes), provenance=replace(result.provenance, in_sample=in_sample))


def paired(
    holdings: Holdings,
    place: Place | None,
    parts: Sequence[Sequence[Hour]],
    issued: Callable[[Timeline, Hour], dict[str, Forecast]],
    progress: Progress | None,
) -> Hindcast | None:
    """Collects what is `issued` through each stretch of issues, and adds what happened. None if nothing is."""
    count, done = sum(map(len, parts)), 0
    issues: list[Hour] = []
    stacks: dict[str, dict[str, Array]] = {}
    notes: dict[str, tuple[str, set[str]]] = {}  # one example of each kind, and the models that gave it
    sources: dict[str, None] = {}
    provenance, outcomes = Provenance(), []
    for part in parts:
        timeline = holdings.timeline(forecasting.computed_on(place), part[0], part[-1] + LEADS)
        before = len(issues)
        for issue in part:
            forecasts = {model: whole.at(place) for model, whole in issued(timeline, issue).items()}
            for model, forecast in forecasts.items():
                if model not in stacks:
                    stacks[model] = _stacks(forecast, count, next(iter(stacks.values()), {}))
                for name, stack in stacks[model].items():
                    stack[len(issues)] = getattr(forecast, name)
                for note in forecast.notes:
                    notes.setdefault(re.sub(r"[\d.]", "", note), (note, set()))[1].add(model)
                sources |= dict.fromkeys(forecast.provenance.sources)
                provenance = forecast.provenance
            issues += [issue] * bool(forecasts)
            done += 1
            if progress:
                progress(done, count)
        if len(issues) > before:
            outcomes.append(_outcome(timeline, np.array(issues[before:]), place))
    if not issues:
        return None
    observed, day_before, highest_kp = map(np.concatenate, zip(*outcomes, strict=True))
    return Hindcast(
        issues=np.array(issues),
        place=place,
        forecasts={model: {name: stack[: len(issues)] for name, stack in stacks[model].items()} for model in stacks},
        observed=observed,
        day_before=day_before,
        highest_kp=highest_kp,
        notes=(*(_summed_up(*entry, len(stacks)) for entry in notes.values()), *holdings.damage()),
        provenance=replace(provenance, sources=tuple(sources)),
    )


def _stacks(forecast: Forecast, count: int, of_another_model: dict[str, Array]) -> dict[str, Array]:
    shared = {name: stack for name, stack in of_another_model.items() if name in _SHARED}
    own = (name for name in (*FIELDS, *BY_LOCATION) if name not in shared)
    return {name: np.empty((count, *getattr(forecast, name).shape), np.float32) for name in own} | shared


def _outcome(timeline: Timeline, issues: Array, place: Place | None) -> tuple[Array, Array, Array]:
    """For each issue and lead: what was observed, the same a day before, and the highest Kp of that day."""
    first, last = int(issues[0]) - LEADS + 1, int(issues[-1]) + LEADS
    observed = forecasting.at_place(timeline.observed(first, last), place)
    at = issues[:, None] + np.arange(1, LEADS + 1) - first
    kp = geomagnetic.hourly_kp(timeline.indices, np.arange(first - 23, last + 1))
    return observed[at], observed[at - 24], np.fmax.reduce(sliding_window_view(kp, 24), axis=1)[at]


def _summed_up(note: str, models: set[str], model_count: int) -> str:
    whose = "" if len(models) == model_count else f" of {' and '.join(sorted(models))}"
    return f"Noted at one or more issues{whose}: {note}"


def with_data(holdings: Holdings, place: Place | None, issues: Sequence[Hour]) -> list[Sequence[Hour]]:
    """The runs of issues that may have enough TEC behind them."""
    start = (issues[0] // 24 - RECENT_DAYS) * DAY
    observed = holdings.tec_times(forecasting.computed_on(place), start, issues[-1] * HOUR) // DAY
    days = np.unique(observed[:, None] + np.arange(RECENT_DAYS + 1))
    return times.on_days(issues, days[forecasting.may_forecast(observed, days)])
