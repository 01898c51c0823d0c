"""The one rule: a forecast issued at T is the same whatever the archive holds after T."""

from dataclasses import replace

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.core.history import KpUse
from tecforecast.core.readings import Kind
from tecforecast.core.result import FIELDS
from tecforecast.forecasting import Conditions
from tecforecast.models import memo
from tecforecast.models.runner import MODELS
from tecforecast.verification.hindcast import run_hindcast
from tests.support import made
from tests.support.made import START, STATION

# When a row becomes known, stated here apart from the package.
LAG = {Kind.KP: 3 * 3600, Kind.AP: 24 * 3600, Kind.F107: 20 * 3600}
TEC = {
    "hourly, over a year": (390, lambda days: [made.station_batch(days)]),
    "two-hourly at odd hours": (50, lambda days: [made.station_batch(days, 7200, 3600)]),
    "off the hour": (50, lambda days: [made.station_batch(days, 1800, 1500)]),
    "every minute": (20, lambda days: [made.station_batch(days, 60)]),
    "maps with a part that stops": (30, lambda days: [made.stopping(made.map_batch(days), made.NORTH, 20 * 24 - 20)]),
    "maps of two centres": (
        30,
        lambda days: [made.map_batch(days - 9, 7200), made.map_batch(days, 900, 300, "upc-realtime", seed=5)],
    ),
}


def is_future(batch, issue):
    if "forecast" in batch.kind:
        return batch.rows.issued > issue * 3600
    return batch.rows.time + LAG.get(batch.kind, 0) > issue * 3600


def deleted(batch, issue):
    return replace(batch, rows=batch.rows[~is_future(batch, issue)])


def scrambled(batch, issue):
    values = batch.rows.value.copy()
    future = is_future(batch, issue)
    values[future] = np.random.default_rng(0).uniform(0.1, 9, values[future].shape)
    return replace(batch, rows=replace(batch.rows, value=values))


def issued(batches, issue, conditions=forecasting.AS_ISSUED):
    memo.clear_caches()
    holdings = Memory(batches)
    # The timeline reaches far past the issue, as in a hindcast, so that only `known_at` keeps the future out.
    timeline = holdings.timeline(None if holdings.has_maps else STATION, issue, issue + 2000)
    return forecasting.from_timeline(timeline, issue, list(MODELS), conditions)


@pytest.mark.slow
@pytest.mark.parametrize("hour", [0, 13, 22])
@pytest.mark.parametrize("case", TEC)
def test_deleting_or_scrambling_the_future_changes_nothing(case, hour):
    days, make = TEC[case]
    batches = [*make(days), *made.index_batches(days)]
    issue = START + (days - 10 + hour // 10) * 24 + hour
    whole = issued(batches, issue)
    for tamper in (deleted, scrambled):
        for model, forecast in issued([tamper(batch, issue) for batch in batches], issue).items():
            assert forecast.notes == whole[model].notes
            for field in (*FIELDS, "kp", "kp_issued", "ages", "fell_back"):
                np.testing.assert_array_equal(
                    getattr(forecast, field), getattr(whole[model], field), f"{model} {field}"
                )


def test_the_comparison_does_see_a_leak():
    batches = [made.station_batch(40), *made.index_batches(40)]
    issue = START + 30 * 24
    hindsight = Conditions(kp=KpUse.OBSERVED)
    whole = issued(batches, issue, hindsight)
    tampered = issued([scrambled(batch, issue) for batch in batches], issue, hindsight)
    assert not np.array_equal(whole["stankov"].tec, tampered["stankov"].tec)


@pytest.mark.slow
@pytest.mark.parametrize("case", TEC)
def test_a_hindcast_equals_the_forecast_at_the_same_issue(case):
    days, make = TEC[case]
    holdings = Memory([*make(days), *made.index_batches(days)])
    place = None if holdings.has_maps else STATION
    issues = range(START + (days - 11) * 24, START + (days - 2) * 24, 31)
    past = run_hindcast(holdings, place, issues, list(MODELS))
    for model in MODELS:
        memo.clear_caches()
        alone = forecasting.forecast(holdings, place, issues[-2], model)
        for field in FIELDS:
            np.testing.assert_array_equal(past.forecasts[model][field][-2], getattr(alone, field), f"{model} {field}")
