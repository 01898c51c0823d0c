"""Results as labelled datasets and tables: what the Python interface returns, and what files are written from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from tecforecast.archive.holdings import Holdings
from tecforecast.archive.hourly import hourly
from tecforecast.core import grid, scales, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.forecasting import MedianForecast
from tecforecast.verification.hindcast import Hindcast

_LONG_NAMES_AND_UNITS = {
    "tec": ("vertical total electron content", "TECU"),
    "median": ("extrapolated monthly median of TEC", "TECU"),
    "lower": ("lower end of the 90 % interval", "TECU"),
    "upper": ("upper end of the 90 % interval", "TECU"),
    "observed": ("observed vertical total electron content", "TECU"),
    "annual": ("annual extrapolation of the median", "TECU"),
    "diurnal": ("diurnal extrapolation of the median", "TECU"),
    "offset": ("difference between centres taken off the source's value", "TECU"),
    "uncertainty": ("standard error of the level of TEC from RINEX", "TECU"),
    "w_index": ("W index of the forecast", "1"),
    "p_storm_positive": ("probability of W of +3 or more", "1"),
    "p_storm_negative": ("probability of W of -3 or less", "1"),
    "age_h": ("age of the newest TEC at the issue time", "hours"),
    "fell_back": ("1 where the TEC was so old that the median ran in place of the model", "1"),
}
_JOIN_MARGIN_DAYS = 60  # read on both sides of a period, so that the offsets between sources can be measured
_HOURS_AT_A_TIME = 366 * 24  # an archive may have decades between its maps


def from_forecast(forecast: Forecast, freshness: Freshness) -> xr.Dataset:
    """Label a forecast: time x lat x lon, or time alone at one place."""
    coords = {
        "issue": times.to_datetime64(forecast.issue),
        "time": times.to_datetime64(forecast.hours),
        "lead_h": ("time", np.arange(1, LEADS + 1, dtype=np.int32)),
    }
    variables = _forecast_variables(vars(forecast))
    dataset = _build_dataset("TEC forecast", ("time",), variables, forecast.place, coords)
    return dataset.assign_attrs(
        _model_attributes(forecast.model, forecast, freshness.warnings()),
        future_kp=forecast.provenance.future_kp,
        status="recomputed" if forecast.provenance.recorded is None else "as issued",
    )


def from_hindcast(hindcast: Hindcast, model: str) -> xr.Dataset:
    """Label one model's hindcast with what was observed: issue x lead_h, and x lat x lon for maps."""
    coords = {
        "issue": times.to_datetime64(hindcast.issues),
        "time": (("issue", "lead_h"), times.to_datetime64(hindcast.hours)),
        "lead_h": np.arange(1, LEADS + 1, dtype=np.int32),
    }
    variables = _forecast_variables(hindcast.forecasts[model], hindcast.observed)
    dataset = _build_dataset("TEC hindcast", ("issue", "lead_h"), variables, hindcast.place, coords)
    return dataset.assign_attrs(
        _model_attributes(model, hindcast),
        future_kp=hindcast.provenance.future_kp,
        delay_h=hindcast.provenance.delay,
    )


def from_median(result: MedianForecast, freshness: Freshness) -> xr.Dataset:
    """Label a forecast of the median with its annual and diurnal parts: time x lat x lon, or time at one place."""
    hours = result.issue + 1 + np.arange(len(result.median))
    coords = {"time": times.to_datetime64(hours)}
    variables = {"median": result.median, "annual": result.annual, "diurnal": result.diurnal}
    dataset = _build_dataset("TEC median forecast", ("time",), variables, result.place, coords)
    return dataset.assign_attrs(
        _model_attributes("median", result, freshness.warnings()), issue=times.iso(result.issue)
    )


def from_observations(holdings: Holdings, place: Place | None, start: Hour | None, end: Hour | None) -> xr.Dataset:
    """Label hourly TEC as the models see it, each value with its source. Hours without any value are left out."""
    start, end = holdings.hours_with_tec(place, start, end)
    parts = []
    for first in range(start, end + 1, _HOURS_AT_A_TIME):
        last = min(first + _HOURS_AT_A_TIME - 1, end)
        timeline = holdings.timeline(place, first, last + _JOIN_MARGIN_DAYS * 24, _JOIN_MARGIN_DAYS)
        observed = timeline.observed_with_sources(first, last)
        rows = np.flatnonzero(~np.isnan(observed.tec).all(1))
        parts.append((first + rows, observed.tec[rows], observed.source[rows], observed.offset[rows]))
    hours, tec, source, offset = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
    if not len(hours):
        raise holdings.no_tec_then(place)
    variables = {"tec": tec, "source": source, "offset": offset}
    if place and place.station:
        stored = holdings.checked(place).stored
        if np.isfinite(stored.uncertainty).any():
            variables["uncertainty"] = hourly(stored.time, stored.uncertainty, start, end - start + 1)[hours - start]
    dataset = _build_dataset("Observed TEC", ("time",), variables, place, {"time": times.to_datetime64(hours)})
    source_names = tuple(sorted(set(source.ravel())))
    provenance = Provenance(source_names, holdings.simulated)
    return dataset.assign_attrs(labels(provenance, place), notes="\n".join(holdings.damage()))


def labels(provenance: Provenance, place: Place | None) -> dict[str, str]:
    """Return the attributes that say where the data came from, whom to credit, and whether it is real."""
    if place and place.station:
        return {"sources": "station series", "credit": "", "data": provenance.data}
    credits = dict.fromkeys(sources.credit(source) for source in provenance.sources)
    return {"sources": " + ".join(provenance.sources), "credit": "; ".join(credits), "data": provenance.data}


def _model_attributes(
    model: str, result: Forecast | Hindcast | MedianForecast, warnings: Sequence[str] = ()
) -> dict[str, str]:
    notes = "\n".join([*warnings, *result.notes])
    return {"model": model, **labels(result.provenance, result.place), "notes": notes}


def _forecast_variables(fields: dict[str, Array], observed: Array | None = None) -> dict[str, Array]:
    """Turn the fields of a `Forecast` into a dataset's variables, in the order in which files list them."""
    variables = {name: fields[name] for name in ("tec", "median", "lower", "upper")}
    if observed is not None:
        variables["observed"] = observed
    variables["w_index"] = scales.w_index(fields["tec"], fields["w_reference"]).astype(np.float32)
    variables["p_storm_positive"] = fields["p_storm_positive"]
    variables["p_storm_negative"] = fields["p_storm_negative"]
    variables["age_h"] = fields["ages"].astype(np.float32)
    variables["fell_back"] = fields["fell_back"].astype(np.int8)
    return variables


def _build_dataset(
    title: str, dims: tuple[str, ...], variables: dict[str, Array], place: Place | None, coords: dict[str, Any]
) -> xr.Dataset:
    """Label arrays whose last axis is their locations. That axis becomes lat x lon, or is dropped at one place.

    dims: the names of the axes before it. A variable with fewer axes takes the first of them.
    """
    attributes = {"title": title}
    if place:
        attributes["site"] = place.name
    lat, lon = place.position if place else (grid.LATS, grid.LONS)
    lat_dims = () if place else ("lat",)
    lon_dims = () if place else ("lon",)
    space_shape = () if place else grid.SHAPE
    labelled = {}
    for name, values in variables.items():
        time_dims = dims[: values.ndim - 1]
        labelled[name] = (time_dims + lat_dims + lon_dims, values.reshape(values.shape[:-1] + space_shape))
    space_coords = {
        "lat": (lat_dims, lat, {"units": "degrees_north", "standard_name": "latitude"}),
        "lon": (lon_dims, lon, {"units": "degrees_east", "standard_name": "longitude"}),
    }
    dataset = xr.Dataset(labelled, coords=coords | space_coords, attrs=attributes)
    for name in variables:
        if name in _LONG_NAMES_AND_UNITS:
            long_name, units = _LONG_NAMES_AND_UNITS[name]
            dataset[name].attrs = {"long_name": long_name, "units": units}
    return dataset
