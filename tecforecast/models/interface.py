"""Runs any model on a history: checks the data, falls back where it must, and says so."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from tecforecast.core import arrays, regions, scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData, TecForecastError
from tecforecast.core.freshness import USABLE_HOURS
from tecforecast.core.history import LEADS, History
from tecforecast.core.readings import LONGEST_STEP, MAX_TEC
from tecforecast.core.result import FALLBACK, FIELDS, Forecast, Provenance
from tecforecast.core.scales import TEC_OFFSET
from tecforecast.core.sites import Place
from tecforecast.models import baselines, intervals, median, stankov, trust
from tecforecast.models.adaptive import model as adaptive
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.model_input import Model, ModelInput, Prediction
from tecforecast.models.place_notes import place_notes

MODELS = {model.name: model for model in (adaptive.MODEL, stankov.MODEL, baselines.MEDIAN, baselines.PERSISTENCE)}
DEFAULT_MODEL = adaptive.MODEL.name
REFERENCE = baselines.PERSISTENCE.name  # what skill is measured against
BASELINES = tuple(name for name, model in MODELS.items() if model.is_baseline)
DAYS_NEEDED = 7  # the fewest from which a median of each hour means anything
_VALUES_A_DAY = 3
# Each age costs a run of the model. The commonest are exact, and rare ones count as the next of these [h].
_EXACT_AGES = 4
_AGE_STEPS = (0, 1, 2, 3, 6, 12, 24, 48, USABLE_HOURS, 168, 336, median.RECENT_DAYS * 24)


def checked(model: str) -> str:
    if not isinstance(model, str) or model not in MODELS:
        raise TecForecastError(f"there is no model {model!r}; the models are {', '.join(MODELS)}")
    return model


def usable_locations(history: History) -> Array:
    """A mask of the locations with enough data; an error that says what is missing if there is none."""
    hours = median.RECENT_DAYS * 24
    present = ~np.isnan(arrays.window(history.tec, len(history.tec) - hours, hours))
    days = (present.reshape(median.RECENT_DAYS, 24, -1).sum(1) >= _VALUES_A_DAY).sum(0)
    days = days if history.region is None else days * history.region
    if days.max() < DAYS_NEEDED:
        newest = f" The newest is from {times.minute(history.newest_tec)} UTC." if history.newest_tec else ""
        if history.step > LONGEST_STEP:
            steps = times.duration(history.step), times.duration(LONGEST_STEP)
            raise NotEnoughData("The TEC has a step of {}, and a forecast needs one of {} or less.".format(*steps))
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
    usable, coefficients = usable_locations(history), coefficients or Coefficients()
    model_input = ModelInput(history if usable.all() else history.only(usable), coefficients)
    notes = [*history.notes, *median_notes(model_input.extrapolation)]
    if not usable.all():
        why = "have too little data, and" if history.region is None else f"lie outside {regions.NAME}, and have"
        notes.append(f"{(~usable).sum()} of {len(usable)} nodes {why} no forecast.")
    shared, forecasts = {"median": model_input.median, "w_reference": model_input.w_reference}, {}
    for model in (MODELS[checked(name)] for name in models):
        tec, spread, prediction = _by_age(model_input, model)
        if model.follows_departures and model_input.history.uncertain_tec:
            tec, spread = _weighed(model_input, model, tec, spread)
        if history.uncertain_tec and history.uncertain_tec.step:
            spread = _wide_enough_for(history.uncertain_tec.step, tec, spread)
        fell_back = usable & (history.ages > USABLE_HOURS) & model.follows_departures
        fields = dict.fromkeys(FIELDS, np.full(tec.shape, np.nan)) | shared | {"tec": tec}
        if model.has_interval:
            fields |= intervals.describe(tec, spread, model_input.w_reference, model, coefficients)
        if fell_back.any():
            others = intervals.describe(tec, spread, model_input.w_reference, MODELS[FALLBACK], coefficients)
            fields |= {name: np.where(fell_back[usable], values, fields[name]) for name, values in others.items()}
        everywhere: dict[str, Any] = {name: spread_out(values, usable) for name, values in fields.items()}
        made_by = FALLBACK if fell_back.any() else model.name
        forecasts[model.name] = Forecast(
            issue=history.issue,
            model=model.name,
            place=place,
            kp=np.where(model_input.kp.has_kp, model_input.kp.mean[0, -LEADS:], np.nan),
            kp_issued=np.where(model_input.kp.three_hourly, model_input.kp.issued, np.nan)[0],
            ages=np.where(usable, history.ages, np.nan),
            fell_back=fell_back,
            newest_tec=history.newest_tec,
            newest_kp=history.newest_kp,
            notes=(*_fallback_notes(fell_back, usable), *prediction.notes, *notes, *place_notes(place, made_by)),
            provenance=replace(provenance or Provenance(), sources=history.sources),
            used_kp=prediction.used_kp,
            uncalibrated=history.uncalibrated,
            region=None if history.region is None else usable,
            **everywhere,
        )
    return forecasts


def _rounded_up(ages: Array) -> Array:
    distinct, counts = np.unique(ages.astype(int), return_counts=True)
    steps = np.union1d(distinct[np.argsort(-counts, kind="stable")[:_EXACT_AGES]], _AGE_STEPS)
    return steps[steps.searchsorted(ages)]


def _by_age(model_input: ModelInput, model: Model) -> tuple[Array, Array, Prediction]:
    """TEC [TECU], leads x locations; its spreads; and the prediction for the youngest data."""
    ages, predictions = _rounded_up(model_input.history.ages), []
    tec, spread = np.full((LEADS, len(ages)), np.nan), np.full((len(intervals.SIDES), LEADS, len(ages)), np.nan)
    for age in np.unique(ages).tolist():
        model_input = model_input.at_age(age)
        ran = MODELS[FALLBACK] if model.follows_departures and age > USABLE_HOURS else model
        predictions.append(ran.predict(model_input))
        own = np.clip(predictions[-1].tec, median.LOWEST_TEC, MAX_TEC)
        tec[:, ages == age] = own[:, ages == age]
        if ran.has_interval:
            spread[..., ages == age] = intervals.spread_of(model_input, ran, own)[..., ages == age]
    return tec, spread, predictions[0]


def _weighed(model_input: ModelInput, model: Model, tec: Array, spread: Array) -> tuple[Array, Array]:
    """The forecast that takes real-time maps at face value, weighed against one that does without them."""
    history, sigma = model_input.history, 2 / scales.SIGMAS_IN_INTERVAL
    assert history.uncertain_tec
    other, gain = np.full((2, *tec.shape), np.nan)
    with suppress(NotEnoughData):
        sound = history.without_uncertain_tec()
        usable = usable_locations(sound)
        without = ModelInput(sound.only(usable), model_input.coefficients)
        other[:, usable], other_spread, _ = _by_age(without, model)
        # What newer maps are worth is measured on the sound ones: their noise would hide it.
        near, far = (intervals.own_error(without, intervals.horizons(each, model)) for each in (model_input, without))
        gain[:, usable] = (sigma * other_spread.mean(0)) ** 2 * np.maximum(1 - (near / far) ** 2, trust.LEAST_GAIN)
    added = trust.added_variance(history.uncertain_tec, history.issue, tec + TEC_OFFSET, history.ages)
    share, left = trust.weight(gain, added, history.uncertain_tec.noise.damping, not history.uncertain_tec.uncalibrated)
    return share * tec + (1 - share) * arrays.filled(other, tec), np.sqrt(spread**2 + left / sigma**2)


def _wide_enough_for(step: float, tec: Array, spread: Array) -> Array:
    """The spreads of an interval that holds both levels of a station, `step` [TECU] apart."""
    return np.hypot(spread, np.log1p(step / (tec + TEC_OFFSET)))


def _fallback_notes(fell_back: Array, usable: Array) -> list[str]:
    if not fell_back.any():
        return []
    where, there = ("", "") if fell_back[usable].all() else (f" at {fell_back.sum()} of {len(usable)} nodes", " there")
    old = f"The newest TEC is more than {USABLE_HOURS} h old{where}"
    return [f"{old}, so this forecast is only the median{there}."]
