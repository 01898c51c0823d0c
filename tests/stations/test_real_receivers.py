"""The checks on real receivers, and on real series that have no faults."""

import numpy as np
import pytest

import tecforecast
from scripts.scoring import outside, receivers
from tecforecast.core.readings import NO_ROWS
from tecforecast.stations.check import SeriesFault, check_series
from tests.support.made import H


@pytest.fixture(scope="module")
def greece(real):
    """The holdings of the Greek receivers."""
    return receivers.holdings_of(real, receivers.GREECE)


def test_steps_are_no_storms_at_noa1_and_the_storm_of_september_stays(greece):
    events = tecforecast.events(greece, site="noa1", start="2017-01-01", end="2017-12-31")
    assert (events.level == 3).sum() <= 15
    assert not tecforecast.events(greece, site="noa1", start="2017-09-08", end="2017-09-08").empty
    alarms = tecforecast.alarms(greece, "2017-01-01", "2017-12-31", site="noa1", every=101)
    assert len(alarms) == 87
    assert alarms.level_now.notna().mean() >= 0.8
    assert alarms.level_ahead.notna().mean() >= 0.8


@pytest.mark.parametrize("station", ["noa1", "larm", "duth", "dyng"])
def test_the_daily_means_follow_codes(real, greece, station):
    difference = receivers.daily_difference_from_code(real, greece, station)
    assert len(difference) > 300
    assert np.sqrt((difference**2).mean()) < 2.5


def test_the_storm_of_may_2024_stays_in_zimbabwe(real):
    zimbabwe = receivers.holdings_of(real, "zimbabwe_2024-04_2024-06.csv.gz")
    assert not tecforecast.events(zimbabwe, site="zinh", start="2024-05-10", end="2024-05-12").empty


@pytest.mark.parametrize("maps", ["jpl2000", "code2025"])
def test_sunrise_and_sunset_at_midnight_utc_are_no_steps_at_the_nodes_outside_europe(data, maps):
    checked = {batch.source: check_series(batch.rows, True, lambda: NO_ROWS) for batch in outside.read_stations(maps)}
    assert len(checked) == len(outside.NODES)
    assert [name for name, series in checked.items() if series.findings or series.offset.any()] == []


def test_the_ionosonde_and_codes_sites_are_left_alone_but_for_one_faulty_day(real):
    found = {station.name: real.checked(station).findings for station in real.stations()}
    assert found["athens"] == found["code70"] == []
    day = H("2016-08-16") * 3600  # CODE's map falls by 10 TECU at that midnight, and rises again at the next
    assert [(own.fault, own.start) for own in found["code40"]] == [
        (SeriesFault.STEP, day),
        (SeriesFault.STEP, day + 86400),
    ]
