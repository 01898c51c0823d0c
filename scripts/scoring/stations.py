"""Scores maps from stations that are SAMPLED from real maps, and the forecasts that are made from such maps."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from scripts import sampled_stations
from scripts.reference_data import CLEAN, SETS, STAND_INS, DataSet, clean_archive, held_out, holdings_of
from scripts.scoring import alarm
from scripts.scoring.forecast import Row, Table
from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.archive.store import Archive
from tecforecast.core import sources
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR
from tecforecast.forecasting import Conditions
from tecforecast.verification import alarm_scores, alarms
from tecforecast.verification.hindcast import run_hindcast

_DRAWS = 5  # of the untidy network, each with another wild station
_MODELS = ["adaptive", "persistence"]
_YEAR = "standin2024"


def real_maps(holdings: Holdings, data_set: DataSet, days_before: int = 20) -> Rows:
    """Read a set's maps at their own times, so that no sample is interpolated from a later map."""
    issues = data_set.issues(every=1)
    start = issues[0] * HOUR - days_before * DAY
    end = issues[-1] * HOUR
    by_source = [holdings.rows(Kind.MAPS, source, start, end) for source in holdings.sources(Kind.MAPS)]
    return Rows.joined(by_source).deduplicated()


def network_maps(real: Rows, untidy_draw: int | None = None) -> Rows:
    """Make maps from the 25 European stations that sample the `real` maps.

    untidy_draw: the number of a random draw of biases, gaps and a wild station; None for noise alone.
    """
    stations = sampled_stations.EUROPE
    if untidy_draw is None:
        return _tidy_maps(real, stations)
    tec = sampled_stations.tidy(real.value, stations, seed=untidy_draw)
    tec = sampled_stations.untidy(tec, wild=5 * untidy_draw + 2, seed=untidy_draw)
    return sampled_stations.make_maps(real.time, tec, stations)


def _tidy_maps(real: Rows, stations: list[Place]) -> Rows:
    return sampled_stations.make_maps(real.time, sampled_stations.tidy(real.value, stations), stations)


def error(maps: Rows, real: Rows) -> tuple[float, float]:
    """Compare maps with the `real` ones. Returns their RMSE [TECU], and the share of the real values that they have."""
    first = int(real.time[0]) // HOUR
    last = int(real.time[-1]) // HOUR
    mapped_tec = _as_holdings(maps).timeline(None, first, last, 0).observed(first, last)
    real_tec = _as_holdings(real).timeline(None, first, last, 0).observed(first, last)
    difference = mapped_tec - real_tec
    rmse = np.sqrt(np.nanmean(difference**2))
    share = (~np.isnan(difference)).sum() / (~np.isnan(real_tec)).sum()
    return float(rmse), float(share)


def _as_holdings(maps: Rows, indices: Holdings | None = None) -> Memory:
    return Memory([Batch(Kind.MAPS, sources.NETWORK, maps)], behind=indices)


def _rmse(tec: Array, observed: Array, pairs: Array) -> float:
    return np.sqrt(np.mean((tec - observed)[pairs] ** 2))


def _forecast_row(archive: Archive, data_set: DataSet, conditions: Conditions, networks: dict[str, Rows]) -> Row:
    """Score forecasts from each network's maps against the real maps, on the same pairs as those from the real maps."""
    from_real = run_hindcast(archive, None, data_set.issues(), _MODELS, conditions)
    row: Row = {}
    for title, maps in networks.items():
        from_network = run_hindcast(_as_holdings(maps, archive), None, data_set.issues(), _MODELS, conditions)
        same_issues = from_real.issues.searchsorted(from_network.issues)
        observed = from_real.observed[same_issues]
        pairs = replace(from_network, observed=observed).pairs() & from_real.pairs()[same_issues]
        adaptive = from_network.forecasts["adaptive"]
        rmse = _rmse(adaptive["tec"], observed, pairs)
        persistence_rmse = _rmse(from_network.forecasts["persistence"]["tec"], observed, pairs)
        rmse_from_real = _rmse(from_real.forecasts["adaptive"]["tec"][same_issues], observed, pairs)
        coverage = ((adaptive["lower"] <= observed) & (observed <= adaptive["upper"]))[pairs].mean()
        row.setdefault("From the real maps, TECU", f"{rmse_from_real:.2f}")
        row[title] = f"{rmse:.2f} / {rmse / persistence_rmse:.2f} / {100 * coverage:.0f} %"
    return row


def _score_set(archive: Archive, data_set: DataSet, conditions: Conditions) -> tuple[Row, Row]:
    """A set's rows in the table of maps and in the table of forecasts."""
    real = real_maps(archive, data_set)
    tidy = network_maps(real)
    untidy = [network_maps(real, draw) for draw in range(_DRAWS)]
    untidy_errors = np.array([error(maps, real) for maps in untidy])
    errors = {
        "25 stations": error(tidy, real),
        "25 untidy, mean of 5 draws": untidy_errors.mean(0),
        "25 untidy, worst": (untidy_errors[:, 0].max(), untidy_errors[:, 1].min()),
        "7 around Germany": error(_tidy_maps(real, sampled_stations.small()), real),
    }
    map_row = {title: f"{rmse:.2f} on {100 * share:.0f} %" for title, (rmse, share) in errors.items()}
    networks = {"From 25 stations": tidy, "From 25 untidy": untidy[0]}
    return map_row, _forecast_row(archive, data_set, conditions, networks)


def _score_reference_set(archive: Archive, name: str) -> tuple[Row, Row]:
    return _score_set(archive, SETS[name], Conditions(coefficients=held_out(name)))


def _regional_alarm_row(archive: Archive) -> Row:
    """Score the alarm through a year of maps from seven stations that sample the stand-in."""
    year = STAND_INS[_YEAR]
    stand_in = real_maps(holdings_of(archive, _YEAR), year, days_before=60)
    holdings = _as_holdings(_tidy_maps(stand_in, sampled_stations.small()), archive)
    past = alarms.hindcast_alarms(holdings, None, year.issues(), Conditions(coefficients=held_out(_YEAR)))
    return alarm.skill_row(alarm_scores.scored(past.table))


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Score sampled stations on every set of maps and on the clean set, and return the manual's tables by name."""
    alarm_job = pool.submit(_regional_alarm_row, archive)
    names = [name for name, data_set in SETS.items() if data_set.place is None]
    scored = pool.map(partial(_score_reference_set, archive), names)
    rows = {SETS[name].title: set_rows for name, set_rows in zip(names, scored, strict=True)}
    with clean_archive() as clean:
        rows[f"**{CLEAN.title}**"] = _score_set(clean, CLEAN, Conditions())
    return {
        "station-maps": {title: map_row for title, (map_row, _) in rows.items()},
        "station-forecast": {title: forecast_row for title, (_, forecast_row) in rows.items()},
        "station-alarm": {"STAND-IN, 2024; 7 around Germany": alarm_job.result()},
    }
