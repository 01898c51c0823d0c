"""Results as labelled xarray datasets: what the Python interface returns, and what every file is written from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from tecforecast.archive.holdings import Holdings
from tecforecast.core import grid, scales, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import Freshness
from tecforecast.core.history import LEADS
from tecforecast.core.result import Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.forecasting import MedianForecast
from tecforecast.verification.hindcast import Hindcast

_MEANINGS = {
    "tec": ("vertical total electron content", "TECU"),
    "median": ("extrapolated monthly median of TEC", "TECU"),
    "lower": ("lower end of the 90 % interval", "TECU"),
    "upper": ("upper end of the 90 % interval", "TECU"),
    "observed": ("observed vertical total electron content", "TECU"),
    "annual": ("annual extrapolation of the median", "TECU"),
    "diurnal": ("diurnal extrapolation of the median", "TECU"),
    "offset": ("difference between centres taken off the source's value", "TECU"),
    "w_index": ("W index of the forecast", "1"),
    "p_storm_positive": ("probability of W of +3 or more", "1"),
    "p_storm_negative": ("probability of W of -3 or less", "1"),
    "age_h": ("age of the newest TEC at the issue time", "hours"),
    "fell_back": ("1 where the TEC was so old that the median ran in place of the model", "1"),
}
_JOIN_MARGIN_DAYS = 60


def _dataset(
    title: str, dims: tuple[str, ...], variables: dict[str, Array], place: Place | None, coords: dict[str, Any]
) -> xr.Dataset:
    """The last axis of each variable is its locations. One with fewer axes lacks the last of `dims`."""
    lat, lon = place.position if place else (grid.LATS, grid.LONS)
    space = () if place else ("lat", "lon")
    dataset = xr.Dataset(
        {
            name: (
                (*dims[: values.ndim - 1], *space),
                values.reshape(values.shape[:-1] + (() if place else grid.SHAPE)),
            )
            for name, values in variables.items()
        },
        coords={
            **coords,
            "lat": (space[:1], lat, {"units": "degrees_north", "standard_name": "latitude"}),
            "lon": (space[1:], lon, {"units": "degrees_east", "standard_name": "longitude"}),
        },
        attrs={"title": title} | ({"site": place.name} if place else {}),
    )
    for name in set(variables) & set(_MEANINGS):
        dataset[name].attrs = dict(zip(("long_name", "units"), _MEANINGS[name], strict=True))
    return dataset


def labels(provenance: Provenance, place: Place | None) -> dict[str, str]:
    own_series = bool(place and place.station)
    return {
        "sources": "station series" if own_series else " + ".join(provenance.sources),
        "credit": "" if own_series else "; ".join(dict.fromkeys(map(sources.credit, provenance.sources))),
        "data": provenance.data,
    }


def _forecast_variables(fields: dict[str, Array], observed: dict[str, Array]) -> dict[str, Array]:
    return {
        **{name: fields[name] for name in ("tec", "median", "lower", "upper")},
        **observed,
        "w_index": scales.w_index(fields["tec"], fields["w_reference"]).astype(np.float32),
        **{name: fields[name] for name in ("p_storm_positive", "p_storm_negative")},
        "age_h": fields["ages"].astype(np.float32),
        "fell_back": fields["fell_back"].astype(np.int8),
    }


def _about(model: str, result: Forecast | Hindcast | MedianForecast, warnings: Sequence[str] = ()) -> dict[str, str]:
    return {"model": model, **labels(result.provenance, result.place), "notes": "\n".join([*warnings, *result.notes])}


def of_forecast(forecast: Forecast, freshness: Freshness) -> xr.Dataset:
    coords = {
        "issue": times.to_datetime64(forecast.issue),
        "time": times.to_datetime64(forecast.hours),
        "lead_h": ("time", np.arange(1, LEADS + 1, dtype=np.int32)),
    }
    dataset = _dataset("TEC forecast", ("time",), _forecast_variables(vars(forecast), {}), forecast.place, coords)
    return dataset.assign_attrs(
        _about(forecast.model, forecast, freshness.warnings()),
        future_kp=forecast.provenance.future_kp,
        status="recomputed" if forecast.provenance.recorded is None else "as issued",
    )


def of_hindcast(hindcast: Hindcast, model: str) -> xr.Dataset:
    coords = {
        "issue": times.to_datetime64(hindcast.issues),
        "time": (("issue", "lead_h"), times.to_datetime64(hindcast.hours)),
        "lead_h": np.arange(1, LEADS + 1, dtype=np.int32),
    }
    variables = _forecast_variables(hindcast.forecasts[model], {"observed": hindcast.observed})
    dataset = _dataset("TEC hindcast", ("issue", "lead_h"), variables, hindcast.place, coords)
    return dataset.assign_attrs(
        _about(model, hindcast), future_kp=hindcast.provenance.future_kp, delay_h=hindcast.provenance.delay
    )


def of_median(result: MedianForecast, freshness: Freshness) -> xr.Dataset:
    coords = {"time": times.to_datetime64(result.issue + 1 + np.arange(len(result.median)))}
    variables = {"median": result.median, "annual": result.annual, "diurnal": result.diurnal}
    dataset = _dataset("TEC median forecast", ("time",), variables, result.place, coords)
    return dataset.assign_attrs(_about("median", result, freshness.warnings()), issue=times.iso(result.issue))


def of_observations(holdings: Holdings, place: Place | None, start: Hour | None, end: Hour | None) -> xr.Dataset:
    """Hourly TEC as the models see it, each value with its source. Hours without any value are left out."""
    start, end = holdings.hours_with_tec(place, start, end)
    parts = []
    for low in range(start, end + 1, 366 * 24):  # a year at a time, as an archive may have decades between its maps
        high = min(low + 366 * 24 - 1, end)
        timeline = holdings.timeline(place, low, high + _JOIN_MARGIN_DAYS * 24, _JOIN_MARGIN_DAYS)
        observed = timeline.observed_with_sources(low, high)
        kept = ~np.isnan(observed.tec).all(1)
        parts.append((low + np.flatnonzero(kept), *(values[kept] for values in vars(observed).values())))
    hours, tec, source, offset = map(np.concatenate, zip(*parts, strict=True))
    if not len(hours):
        raise holdings.no_tec_then(place)
    variables = {"tec": tec, "source": source, "offset": offset}
    dataset = _dataset("Observed TEC", ("time",), variables, place, {"time": times.to_datetime64(hours)})
    provenance = Provenance(tuple(sorted(set(source.ravel()))), holdings.simulated)
    return dataset.assign_attrs(labels(provenance, place), notes="\n".join(holdings.damage()))
