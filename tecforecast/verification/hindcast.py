"""Issues forecasts through a past period, exactly as they would have been, and pairs them with what happened."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tecforecast import forecasting, scales, times
from tecforecast.archive.holdings import Holdings
from tecforecast.archive.timeline import Timeline
from tecforecast.arrays import Array
from tecforecast.errors import NotEnoughData, TecForecastError
from tecforecast.forecasting import AS_ISSUED, Conditions
from tecforecast.history import LEADS
from tecforecast.models import geomagnetic
from tecforecast.models.interface import DAYS_NEEDED
from tecforecast.models.median import RECENT_DAYS
from tecforecast.result import FIELDS, Forecast, Provenance
from tecforecast.sites import Place
from tecforecast.verification import fitted_data

Progress = Callable[[int, int], None]  # issues done, and issues in all
_SHARED = ("median", "normal")  # the same for every model


@dataclass(frozen=True)
class Hindcast:
    """Arrays are issues x leads x locations."""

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


def issue_hours(holdings: Holdings, place: Place | None, start: int, end: int, every: int) -> range:
    """From 00 UT of the start's day, as far as the data can support a forecast."""
    if end < start:
        raise TecForecastError(f"the end ({times.spoken(end)}) is before the start ({times.spoken(start)})")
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
    issues: Sequence[int],
    models: Sequence[str],
    conditions: Conditions = AS_ISSUED,
    progress: Progress | None = None,
) -> Hindcast:
    if conditions.delay < 0:
        raise TecForecastError("the delay cannot be negative")
    timeline = holdings.timeline(forecasting.computed_on(place), issues[0], issues[-1] + LEADS)

    def issued() -> Iterable[dict[str, Forecast]]:
        failure, any_issued = None, False
        for done, issue in enumerate(issues, 1):
            try:
                yield forecasting.from_timeline(timeline, issue, models, conditions)
                any_issued = True
            except NotEnoughData as error:
                failure = error
            if progress:
                progress(done, len(issues))
        if failure and not any_issued:
            raise failure

    result = paired(issued(), len(issues), timeline, place)
    in_sample = not holdings.simulated and fitted_data.overlaps(conditions.coefficients, place, result.issues.tolist())
    return replace(result, provenance=replace(result.provenance, in_sample=in_sample))


def paired(issued: Iterable[dict[str, Forecast]], count: int, timeline: Timeline, place: Place | None) -> Hindcast:
    """Collects up to `count` issues of every model, and adds what happened."""
    issues: list[int] = []
    stacks: dict[str, dict[str, Array]] = {}
    notes: dict[str, tuple[str, set[str]]] = {}  # one example of each kind, and the models that gave it
    sources: dict[str, None] = {}
    provenance = Provenance()
    for forecasts in issued:
        for model, whole in forecasts.items():
            forecast = whole.at(place)
            if model not in stacks:
                shared = {name: other[name] for other in stacks.values() for name in _SHARED}
                stacks[model] = {name: np.empty((count, *forecast.tec.shape), np.float32) for name in FIELDS} | shared
            for name, stack in stacks[model].items():
                stack[len(issues)] = getattr(forecast, name)
            for note in forecast.notes:
                notes.setdefault(re.sub(r"[\d.]", "", note), (note, set()))[1].add(model)
            sources |= dict.fromkeys(forecast.provenance.sources)
            provenance = forecast.provenance
        issues.append(forecast.issue)
    skipped = [f"{count - len(issues)} of {count} issues are left out: they lack {DAYS_NEEDED} days of data."]
    first, last = issues[0] - LEADS + 1, issues[-1] + LEADS
    observed = forecasting.at_place(timeline.observed(first, last), place)
    at = np.array(issues)[:, None] + np.arange(1, LEADS + 1) - first
    kp = geomagnetic.hourly_kp(timeline.indices, np.arange(first - 23, last + 1))
    return Hindcast(
        issues=np.array(issues),
        place=place,
        forecasts={model: {name: stack[: len(issues)] for name, stack in stacks[model].items()} for model in stacks},
        observed=observed[at],
        day_before=observed[at - 24],
        highest_kp=np.fmax.reduce(sliding_window_view(kp, 24), axis=1)[at],
        notes=(*skipped * (len(issues) < count), *(_summed_up(*entry, len(stacks)) for entry in notes.values())),
        provenance=replace(provenance, sources=tuple(sources)),
    )


def _summed_up(note: str, models: set[str], model_count: int) -> str:
    whose = "" if len(models) == model_count else f" of {' and '.join(sorted(models))}"
    return f"Noted at one or more issues{whose}: {note}"
