"""Runs any model on a history: checks the data, falls back where it must, and says so."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from tecforecast import arrays, freshness, grid, times
from tecforecast.arrays import Array
from tecforecast.errors import NotEnoughData, TecForecastError
from tecforecast.history import LEADS, History
from tecforecast.models import baselines, intervals, median, stankov
from tecforecast.models.adaptive import model as adaptive
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.situation import Model, Prediction, Situation
from tecforecast.readings import MAX_TEC
from tecforecast.result import FALLBACK, FIELDS, Forecast, Provenance
from tecforecast.sites import Place

MODELS = {model.name: model for model in (adaptive.MODEL, stankov.MODEL, baselines.MEDIAN, baselines.PERSISTENCE)}
DEFAULT_MODEL = adaptive.MODEL.name
REFERENCE = baselines.PERSISTENCE.name  # what skill is measured against
BASELINES = tuple(name for name, model in MODELS.items() if model.is_baseline)
DAYS_NEEDED = 7  # the fewest from which a median of each hour means anything
_VALUES_A_DAY = 3
# Each age costs a run of the model. The commonest are exact, and rare ones count as the next of these [h].
_EXACT_AGES = 4
_AGE_STEPS = (0, 1, 2, 3, 6, 12, 24, 48, freshness.USABLE_HOURS, 168, 336, median.RECENT_DAYS * 24)


def checked(model: str) -> str:
    if not isinstance(model, str) or model not in MODELS:
        raise TecForecastError(f"there is no model {model!r}; the models are {', '.join(MODELS)}")
    return model


def usable_locations(history: History) -> Array:
    """A mask of the locations with enough data; an error that says what is missing if there is none."""
    hours = median.RECENT_DAYS * 24
    present = ~np.isnan(arrays.window(history.tec, len(history.tec) - hours, hours))
    days = (present.reshape(median.RECENT_DAYS, 24, -1).sum(1) >= _VALUES_A_DAY).sum(0)
    if days.max() < DAYS_NEEDED:
        newest = f" The newest is from {times.minute(history.newest_tec)} UTC." if history.newest_tec else ""
        raise NotEnoughData(
            f"A forecast needs {DAYS_NEEDED} days of TEC within the {median.RECENT_DAYS} days before its issue time, "
            f"but before {times.spoken(history.issue)} there {'is' if days.max() == 1 else 'are'} {days.max()}.{newest}"
            + "".join(f" {fault}" for fault in history.damage)
        )
    return days >= DAYS_NEEDED


def spread_out(values: Array, usable: Array) -> Array:
    """From the usable locations to all, with NaN at the others."""
    out = np.full((len(values), len(usable)), np.nan, dtype=np.float32)
    out[:, usable] = values
    return out


def median_notes(extrapolation: median.Extrapolation) -> list[str]:
    missing = ~extrapolation.has_annual
    where = "" if missing.all() else f" at {missing.sum()} nodes"
    return [f"With less than 12 months of data{where}, the median has no annual part."] if missing.any() else []


# The matrices are small, and every viewer is a thread already: more BLAS threads only get in each other's way.
@ThreadpoolController().wrap(limits=1)
def run(
    history: History,
    models: Sequence[str],
    place: Place | None = None,
    provenance: Provenance | None = None,
    coefficients: Coefficients | None = None,
) -> dict[str, Forecast]:
    """Each model's forecast, by its name. Every location starts from its own newest TEC.

    place: the station that a one-column history belongs to; None for the map.
    """
    usable = usable_locations(history)
    situation = Situation(history if usable.all() else history.only(usable), coefficients or Coefficients())
    notes = [*history.notes, *median_notes(situation.extrapolation), *_place_notes(place)]
    if not usable.all():
        notes.append(f"{(~usable).sum()} of {len(usable)} nodes have too little data, and no forecast.")
    ages, forecasts = _rounded_up(history.ages[usable]), {}
    for model in (MODELS[checked(name)] for name in models):
        fields: dict[str, Any] = {name: np.full((LEADS, len(usable)), np.nan, dtype=np.float32) for name in FIELDS}
        fell_back = usable & (history.ages > freshness.USABLE_HOURS) & model.follows_departures
        predictions = []
        for age in np.unique(ages).tolist():
            situation, locations = situation.at_age(age), np.flatnonzero(usable)[ages == age]
            own, prediction = _predict(situation, MODELS[FALLBACK] if fell_back[locations[0]] else model)
            predictions.append(prediction)
            for name, values in own.items():
                fields[name][:, locations] = values[:, ages == age]
        forecasts[model.name] = Forecast(
            issue=history.issue,
            model=model.name,
            place=place,
            kp=np.where(situation.kp.has_kp, situation.kp.mean[0, -LEADS:], np.nan),
            kp_issued=np.where(situation.kp.three_hourly, situation.kp.issued, np.nan)[0],
            ages=np.where(usable, history.ages, np.nan),
            fell_back=fell_back,
            newest_tec=history.newest_tec,
            newest_kp=history.newest_kp,
            notes=(*_fallback_notes(fell_back, usable), *predictions[0].notes, *notes),
            provenance=replace(provenance or Provenance(), sources=history.sources),
            used_kp=predictions[0].used_kp,
            **fields,
        )
    return forecasts


def _rounded_up(ages: Array) -> Array:
    distinct, counts = np.unique(ages.astype(int), return_counts=True)
    steps = np.union1d(distinct[np.argsort(-counts, kind="stable")[:_EXACT_AGES]], _AGE_STEPS)
    return steps[steps.searchsorted(ages)]


def _predict(situation: Situation, model: Model) -> tuple[dict[str, Array], Prediction]:
    prediction = model.predict(situation)
    tec = np.clip(prediction.tec, median.LOWEST_TEC, MAX_TEC)
    fields = {"tec": tec, "median": situation.median, "normal": situation.normal}
    return fields | (intervals.describe(situation, model, tec) if model.has_interval else {}), prediction


def _fallback_notes(fell_back: Array, usable: Array) -> list[str]:
    if not fell_back.any():
        return []
    where, there = ("", "") if fell_back[usable].all() else (f" at {fell_back.sum()} of {len(usable)} nodes", " there")
    old = f"The newest TEC is more than {freshness.USABLE_HOURS} h old{where}"
    return [f"{old}, so this forecast is only the median{there}."]


def _place_notes(place: Place | None) -> list[str]:
    if place is None or grid.contains(*place.position):
        return []
    if place.lat is None or place.lon is None:
        missing = "latitude, so the season is left out" if place.lat is None else "longitude"
        return [f"This station has no {missing}. Give its coordinates; the models are untested outside Europe."]
    return [f"The models are untested at this place: they were fitted and verified within {grid.EXTENT}."]
