"""The list of forecast models, and `run`, which makes their forecasts from a history.

Running a model includes checking that there is enough data, falling back to the median where the TEC is too old,
weighing real-time maps, and adding the interval and the notes.
"""

from collections.abc import Sequence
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
from tecforecast.models import baselines, intervals, median, realtime_weight, stankov
from tecforecast.models.adaptive import model as adaptive
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.model_input import Model, ModelInput, Prediction
from tecforecast.models.place_notes import place_notes

MODELS = {model.name: model for model in (adaptive.MODEL, stankov.MODEL, baselines.MEDIAN, baselines.PERSISTENCE)}
DEFAULT_MODEL = adaptive.MODEL.name
REFERENCE = baselines.PERSISTENCE.name  # what skill is measured against
BASELINES = tuple(name for name, model in MODELS.items() if model.is_baseline)

DAYS_NEEDED = 7  # the fewest from which a median of each hour means anything
_VALUES_A_DAY = 3  # that a day needs to count
# Each age costs a run of the model. The commonest are exact, and rare ones count as the next of these [h].
_EXACT_AGES = 4
_AGE_STEPS = (0, 1, 2, 3, 6, 12, 24, 48, USABLE_HOURS, 168, 336, median.RECENT_DAYS * 24)
_SIGMA_PER_WIDTH = 2 / scales.SIGMAS_IN_INTERVAL  # the standard deviation for an interval with a log width of 1


def checked_name(model: str) -> str:
    """Return the name of a model, or raise an error that lists the models if there is none of that name."""
    if not isinstance(model, str) or model not in MODELS:
        raise TecForecastError(f"there is no model {model!r}; the models are {', '.join(MODELS)}")
    return model


# The matrices are small, and every viewer is a thread already: more BLAS threads only get in each other's way.
@ThreadpoolController().wrap(limits=1)
def run(
    history: History,
    models: Sequence[str],
    place: Place | None = None,
    provenance: Provenance | None = None,
    coefficients: Coefficients | None = None,
) -> dict[str, Forecast]:
    """Make each model's forecast, and return them by name. Every location starts from its own newest TEC.

    place: the station that a one-column history belongs to; None for the map.
    coefficients: the fitted tables; by default the shipped ones.
    """
    usable = usable_locations(history)
    usable_history = history if usable.all() else history.only(usable)
    model_input = ModelInput.of(usable_history, coefficients)
    inputs_by_age = _inputs_by_age(model_input)

    forecasts = {}
    for name in models:
        model = MODELS[checked_name(name)]
        tec, widths, prediction = _predict_by_age(inputs_by_age, model)
        if model.follows_fluctuations and usable_history.uncertain_tec:
            tec, widths = _weigh_realtime_maps(model_input, model, tec, widths)
        if history.uncertain_tec and history.uncertain_tec.step:
            widths = _widen_for_step(history.uncertain_tec.step, tec, widths)
        fell_back = usable & (history.ages > USABLE_HOURS) & model.follows_fluctuations
        fields = _forecast_fields(model_input, model, tec, widths, fell_back[usable])
        at_all_locations: dict[str, Any] = {field: spread_out(values, usable) for field, values in fields.items()}
        data_notes = [*history.notes, *median_notes(model_input.extrapolation), *_coverage_notes(history, usable)]
        skill_notes = place_notes(place, FALLBACK if fell_back.any() else model.name)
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
            notes=(*_fallback_notes(fell_back, usable), *prediction.notes, *data_notes, *skill_notes),
            provenance=replace(provenance or Provenance(), sources=history.sources),
            used_kp=prediction.used_kp,
            uncalibrated=history.uncalibrated,
            region=None if history.region is None else usable,
            **at_all_locations,
        )
    return forecasts


def days_with_tec(history: History) -> Array:
    """For each location, the number of recent days that count towards the DAYS_NEEDED."""
    hours = median.RECENT_DAYS * 24
    present = ~np.isnan(arrays.window(history.tec, len(history.tec) - hours, hours))
    values_by_day = present.reshape(median.RECENT_DAYS, 24, -1).sum(1)
    days = (values_by_day >= _VALUES_A_DAY).sum(0)
    if history.region is not None:
        days = np.where(history.region, days, 0)
    return days


def usable_locations(history: History) -> Array:
    """A mask of the locations with enough data for a forecast. Raises NotEnoughData if there is none."""
    days = days_with_tec(history)
    if days.max() < DAYS_NEEDED:
        raise NotEnoughData(_explain_too_little_data(history, days.max()))
    return days >= DAYS_NEEDED


def _explain_too_little_data(history: History, days: int) -> str:
    if history.step > LONGEST_STEP:
        step = times.duration(history.step)
        return f"The TEC has a step of {step}, and a forecast needs one of {times.duration(LONGEST_STEP)} or less."
    verb = "is" if days == 1 else "are"
    sentences = [
        f"A forecast needs {DAYS_NEEDED} days of TEC within the {median.RECENT_DAYS} days before its issue time, "
        f"but before {times.spoken(history.issue)} there {verb} {days}."
    ]
    if history.newest_tec:
        sentences.append(f"The newest is from {times.minute(history.newest_tec)} UTC.")
    return " ".join([*sentences, *history.damage])


def spread_out(values: Array, usable: Array) -> Array:
    """Expand rows x usable locations to rows x all locations, with NaN at the others."""
    expanded = np.full((len(values), len(usable)), np.nan, dtype=np.float32)
    expanded[:, usable] = values
    return expanded


def _round_ages_up(ages: Array) -> Array:
    """The ages [h] at which the model is run: the commonest exactly, and any other as the next step above it."""
    distinct, counts = np.unique(ages.astype(int), return_counts=True)
    commonest = distinct[np.argsort(-counts, kind="stable")[:_EXACT_AGES]]
    steps = np.union1d(commonest, _AGE_STEPS)
    return steps[steps.searchsorted(ages)]


def _inputs_by_age(model_input: ModelInput) -> list[tuple[ModelInput, Array]]:
    """An input for each age of the newest TEC, youngest first, with a mask of the locations that have that age."""
    ages = _round_ages_up(model_input.history.ages)
    inputs = []
    for age in np.unique(ages).tolist():
        at_age = model_input if age == model_input.age else replace(model_input, age=age)
        inputs.append((at_age, ages == age))
    return inputs


def _predict_by_age(inputs_by_age: list[tuple[ModelInput, Array]], model: Model) -> tuple[Array, Array, Prediction]:
    """Run the model once for each age of the newest TEC, and take each location from the run for its age.

    Returns TEC [TECU], leads x locations; the log widths of its interval; and the prediction for the youngest data.
    """
    locations = len(inputs_by_age[0][1])
    tec = np.full((LEADS, locations), np.nan)
    widths = np.full((len(intervals.SIDES), LEADS, locations), np.nan)
    predictions = []
    for model_input, has_age in inputs_by_age:
        is_too_old = model.follows_fluctuations and model_input.age > USABLE_HOURS
        model_used = MODELS[FALLBACK] if is_too_old else model
        prediction = model_used.predict(model_input)
        predictions.append(prediction)
        bounded = np.clip(prediction.tec, median.LOWEST_TEC, MAX_TEC)
        tec[:, has_age] = bounded[:, has_age]
        if model_used.has_interval:
            widths[..., has_age] = intervals.log_widths(model_input, model_used, bounded)[..., has_age]
    return tec, widths, predictions[0]


def _weigh_realtime_maps(model_input: ModelInput, model: Model, tec: Array, widths: Array) -> tuple[Array, Array]:
    """Blend a forecast that takes real-time maps at face value with one that does without them.

    Returns the blended TEC [TECU] and the log widths of its interval. `realtime_weight` has the formulas.
    """
    history = model_input.history
    assert history.uncertain_tec
    tec_without, gain = _predict_without_realtime_maps(model_input, model)
    noise = realtime_weight.noise_variance(history.uncertain_tec, history.issue, tec + TEC_OFFSET, history.ages)
    weight, variance = realtime_weight.weight_and_variance(gain, noise, history.uncertain_tec)
    blend = weight * tec + (1 - weight) * arrays.filled(tec_without, tec)
    return blend, np.sqrt(widths**2 + variance / _SIGMA_PER_WIDTH**2)


def _predict_without_realtime_maps(model_input: ModelInput, model: Model) -> tuple[Array, Array]:
    """The forecast [TECU] from the sound maps alone, and the variance G that perfect newer maps would remove from it.

    Both are leads x locations, with NaN where the sound maps are too few.
    """
    shape = (LEADS, len(model_input.history.ages))
    tec = np.full(shape, np.nan)
    gain = np.full(shape, np.nan)
    sound_history = model_input.history.without_uncertain_tec()
    try:
        usable = usable_locations(sound_history)
    except NotEnoughData:
        return tec, gain
    sound_input = ModelInput.of(sound_history.only(usable), model_input.coefficients)
    sound_tec, widths, _ = _predict_by_age(_inputs_by_age(sound_input), model)
    tec[:, usable] = sound_tec
    # The worth of newer maps is measured on the sound ones, as their noise would hide it.
    error_with = intervals.own_error(sound_input, intervals.horizons(model_input, model))
    error_without = intervals.own_error(sound_input, intervals.horizons(sound_input, model))
    share_removed = np.maximum(1 - (error_with / error_without) ** 2, realtime_weight.LEAST_GAIN)
    gain[:, usable] = (_SIGMA_PER_WIDTH * widths.mean(0)) ** 2 * share_removed
    return tec, gain


def _widen_for_step(step: float, tec: Array, widths: Array) -> Array:
    """The log widths of an interval that holds both levels of a station, `step` [TECU] apart."""
    return np.hypot(widths, np.log1p(step / (tec + TEC_OFFSET)))


def _forecast_fields(
    model_input: ModelInput, model: Model, tec: Array, widths: Array, fell_back: Array
) -> dict[str, Array]:
    """The FIELDS of a forecast, each leads x usable locations. Where it `fell_back`, the errors are the median's."""
    w_reference = model_input.w_reference
    coefficients = model_input.coefficients
    fields = dict.fromkeys(FIELDS, np.full(tec.shape, np.nan))
    fields.update(tec=tec, median=model_input.median, w_reference=w_reference)
    if model.has_interval:
        fields.update(intervals.interval_and_probabilities(tec, widths, w_reference, model, coefficients))
    if fell_back.any():
        fallback = intervals.interval_and_probabilities(tec, widths, w_reference, MODELS[FALLBACK], coefficients)
        for name, values in fallback.items():
            fields[name] = np.where(fell_back, values, fields[name])
    return fields


def median_notes(extrapolation: median.Extrapolation) -> list[str]:
    """A note if the median lacks its annual part anywhere."""
    missing = ~extrapolation.has_annual
    if not missing.any():
        return []
    at_nodes = "" if missing.all() else f" at {missing.sum()} nodes"
    return [f"With less than 12 months of data{at_nodes}, the median has no annual part."]


def _coverage_notes(history: History, usable: Array) -> list[str]:
    if usable.all():
        return []
    nodes = f"{(~usable).sum()} of {len(usable)} nodes"
    if history.region is None:
        return [f"{nodes} have too little data, and no forecast."]
    return [f"{nodes} lie outside {regions.NAME}, and have no forecast."]


def _fallback_notes(fell_back: Array, usable: Array) -> list[str]:
    if not fell_back.any():
        return []
    too_old = f"The newest TEC is more than {USABLE_HOURS} h old"
    if fell_back[usable].all():
        return [f"{too_old}, so this forecast is only the median."]
    return [f"{too_old} at {fell_back.sum()} of {len(usable)} nodes, so this forecast is only the median there."]
