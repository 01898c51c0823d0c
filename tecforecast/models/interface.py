"""Runs any model on a history: checks the data, falls back where it must, and says so."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from tecforecast import arrays, grid, times
from tecforecast.arrays import Array
from tecforecast.errors import NotEnoughData, TecForecastError
from tecforecast.history import LEADS, History
from tecforecast.models import baselines, intervals, median, stankov
from tecforecast.models.adaptive import model as adaptive
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.situation import Prediction, Situation
from tecforecast.readings import MAX_TEC
from tecforecast.result import FIELDS, Forecast, Provenance
from tecforecast.sites import Place

MODELS: dict[str, Callable[[Situation], Prediction]] = {
    "adaptive": adaptive.predict,
    "stankov": stankov.predict,
    "median": baselines.median,
    "persistence": baselines.persistence,
}
DEFAULT_MODEL = "adaptive"
BASELINES = ("median", "persistence")
DAYS_NEEDED = 7
OLDEST_DATA = 72  # [h] beyond which recent deviations say nothing about the next day
_VALUES_A_DAY = 3


def checked(model: str) -> str:
    if model not in MODELS:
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
    """`place` is the station that a one-column history belongs to."""
    usable = usable_locations(history)
    situation = Situation(history if usable.all() else history.only(usable), coefficients or Coefficients())
    notes = [*history.notes, *median_notes(situation.extrapolation), *_place_notes(place)]
    if not usable.all():
        notes.append(f"{(~usable).sum()} of {len(usable)} nodes have too little data, and no forecast.")
    forecasts = {}
    for model in models:
        fields, own_notes = _predict(situation, checked(model))
        forecasts[model] = Forecast(
            issue=history.issue,
            model=model,
            place=place,
            kp=np.where(situation.kp.has_kp, situation.kp.mean[0, -LEADS:], np.nan),
            kp_issued=np.where(situation.kp.three_hourly, situation.kp.issued, np.nan)[0],
            newest_tec=history.newest_tec,
            newest_kp=history.indices.newest_kp,
            notes=(*own_notes, *notes),
            provenance=replace(provenance or Provenance(), sources=history.sources),
            **{name: spread_out(values, usable) for name, values in fields.items()},
        )
    return forecasts


def _predict(situation: Situation, model: str) -> tuple[dict[str, Array], list[str]]:
    age, notes = situation.age, []
    if age > OLDEST_DATA and model not in BASELINES:
        model = "median"
        notes.append(f"The newest TEC is more than {OLDEST_DATA} h old, so this forecast is only the median.")
    prediction = MODELS[model](situation)
    tec = np.clip(prediction.tec, median.LOWEST_TEC, MAX_TEC)
    fields = {"tec": tec, "median": situation.median, "normal": situation.normal}
    if model == "persistence":
        fields |= {name: np.full(tec.shape, np.nan) for name in FIELDS if name not in fields}
    else:
        fields |= intervals.describe(situation, model, tec)
    return fields, notes + prediction.notes


def _place_notes(place: Place | None) -> list[str]:
    if place is None or grid.contains(*place.position):
        return []
    if place.lat is None or place.lon is None:
        missing = "latitude, so the season is left out" if place.lat is None else "longitude"
        return [f"This station has no {missing}. Give its coordinates; the models are untested outside Europe."]
    return [f"The models are untested at this place: they were fitted and verified within {grid.EXTENT}."]
