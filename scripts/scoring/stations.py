"""Scores maps from stations that are SAMPLED from real maps, and the forecasts that are made from such maps."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from scripts import sampled_stations as sampled
from scripts.reference_data import CLEAN, SETS, STAND_INS, DataSet, held_out, holdings_of
from scripts.scoring import alarm, clean
from scripts.scoring.forecast import Row, Table
from tecforecast.archive.holdings import Holdings, Memory
from tecforecast.archive.store import Archive
from tecforecast.core import sources
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.times import DAY, HOUR
from tecforecast.forecasting import Conditions
from tecforecast.verification import alarm_scores, alarms
from tecforecast.verification.hindcast import hindcast

_DRAWS = 5  # of the untidy network, each with another wild station
_MODELS = ["adaptive", "persistence"]
_YEAR = "standin2024"


def real_maps(holdings: Holdings, data_set: DataSet, days_before: int = 20) -> Rows:
    """At their own times, so that no sample is interpolated from a later map."""
    issues = data_set.issues(every=1)
    span = issues[0] * HOUR - days_before * DAY, issues[-1] * HOUR
    return Rows.joined([holdings.rows(Kind.MAPS, source, *span) for source in holdings.sources(Kind.MAPS)]).settled()


def network_maps(real: Rows, untidy_draw: int | None = None) -> Rows:
    tec = sampled.tidy(real.value, sampled.EUROPE, untidy_draw or 0)
    if untidy_draw is not None:
        tec = sampled.untidy(tec, wild=5 * untidy_draw + 2, seed=untidy_draw)
    return sampled.mapped(real.time, tec, sampled.EUROPE)


def error(made: Rows, real: Rows) -> tuple[float, float]:
    """RMSE [TECU], and the share of the real maps' values that were mapped."""
    hours = int(real.time[0]) // HOUR, int(real.time[-1]) // HOUR
    ours, theirs = (_holding(rows).timeline(None, *hours, 0).observed(*hours) for rows in (made, real))
    return float(np.sqrt(np.nanmean((ours - theirs) ** 2))), float(
        (~np.isnan(ours - theirs)).sum() / (~np.isnan(theirs)).sum()
    )


def _holding(maps: Rows, indices: Holdings | None = None) -> Memory:
    return Memory([Batch(Kind.MAPS, sources.NETWORK, maps)], behind=indices)


def _forecast_row(archive: Archive, data_set: DataSet, conditions: Conditions, networks: dict[str, Rows]) -> Row:
    """Every forecast is scored against the real maps, and on the same pairs as the one made from them."""
    from_real, row = hindcast(archive, None, data_set.issues(), _MODELS, conditions), Row()
    for title, maps in networks.items():
        own = hindcast(_holding(maps, archive), None, data_set.issues(), _MODELS, conditions)
        at = from_real.issues.searchsorted(own.issues)
        truth, fields = from_real.observed[at], own.forecasts["adaptive"]
        pairs = replace(own, observed=truth).pairs() & from_real.pairs()[at]
        forecasts = fields["tec"], own.forecasts["persistence"]["tec"], from_real.forecasts["adaptive"]["tec"][at]
        ours, persistence, best = (np.sqrt(np.mean((tec - truth)[pairs] ** 2)) for tec in forecasts)
        inside = ((fields["lower"] <= truth) & (truth <= fields["upper"]))[pairs].mean()
        row.setdefault("From the real maps, TECU", f"{best:.2f}")
        row[title] = f"{ours:.2f} / {ours / persistence:.2f} / {100 * inside:.0f} %"
    return row


def _measure(archive: Archive, data_set: DataSet, conditions: Conditions) -> tuple[Row, Row]:
    real, small = real_maps(archive, data_set), sampled.small()
    tidy, untidy = network_maps(real), [network_maps(real, draw) for draw in range(_DRAWS)]
    regional = sampled.mapped(real.time, sampled.tidy(real.value, small), small)
    errors = np.array([error(maps, real) for maps in untidy])
    found = {
        "25 stations": error(tidy, real),
        "25 untidy, mean of 5 draws": errors.mean(0),
        "25 untidy, worst": (errors[:, 0].max(), errors[:, 1].min()),
        "7 around Germany": error(regional, real),
    }
    maps = {title: f"{rmse:.2f} on {100 * share:.0f} %" for title, (rmse, share) in found.items()}
    return maps, _forecast_row(archive, data_set, conditions, {"From 25 stations": tidy, "From 25 untidy": untidy[0]})


def measure(archive: Archive, name: str) -> tuple[Row, Row]:
    return _measure(archive, SETS[name], Conditions(coefficients=held_out(name)))


def regional_alarm(archive: Archive) -> Row:
    real, small = real_maps(holdings_of(archive, _YEAR), STAND_INS[_YEAR], 60), sampled.small()
    maps = _holding(sampled.mapped(real.time, sampled.tidy(real.value, small), small), archive)
    past = alarms.hindcast_alarms(maps, None, STAND_INS[_YEAR].issues(), Conditions(coefficients=held_out(_YEAR)))
    return alarm.skill(alarm_scores.scored(past.table))


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    names, warned = (
        [name for name, data_set in SETS.items() if data_set.place is None],
        pool.submit(regional_alarm, archive),
    )
    rows = dict(zip((SETS[name].title for name in names), pool.map(partial(measure, archive), names), strict=True))
    with clean.own_archive() as unseen:
        rows[f"**{CLEAN.title}**"] = _measure(unseen, CLEAN, Conditions())
    return {
        "station-maps": {title: maps for title, (maps, _) in rows.items()},
        "station-forecast": {title: forecasts for title, (_, forecasts) in rows.items()},
        "station-alarm": {"STAND-IN, 2024; 7 around Germany": warned.result()},
    }
