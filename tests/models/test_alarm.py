"""The storm scale on made input, where the right level is plain."""

from dataclasses import replace

import numpy as np
import pytest

import tecforecast
from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.core import grid
from tecforecast.core.readings import Kind
from tecforecast.models.alarm import outlook, scale
from tests.support import made
from tests.support.made import NORTH, START, STATION

HOUR = 20 * 24 + 12
SHARE = np.arange(grid.NODES) / grid.NODES


def disturbed(factor, hours=6, batch=None, end=HOUR):
    return made.at_hours(batch or made.steady_maps(23), end + 1 - hours, end, lambda tec: factor * (tec + 5) - 5)


def alarm(batch, place=None, hour=HOUR, indices=None):
    holdings = Memory([batch, *(made.steady_kp(23) if indices is None else indices)])
    forecaster = forecasting.Forecaster(holdings, forecasting.station_behind(place), START + hour)
    return forecasting.alarm(forecaster.history, forecaster.forecast("adaptive").at(place))


@pytest.mark.parametrize(("spreads", "level"), [(0, 0), (2, 0), (3, 1), (-3, 1), (4.5, 2), (-4.5, 2), (7, 3), (-7, 3)])
def test_the_level_is_the_departure_in_spreads(spreads, level):
    """After 20 steady days the spread is at its floor of 0.04."""
    assert alarm(disturbed(np.exp(0.04 * spreads))).level_now == level


def test_the_same_departure_is_less_where_such_departures_are_usual():
    restless = made.with_values(
        made.steady_maps(23),
        lambda tec: (tec + 5) * np.exp(0.15 * np.sin(np.arange(len(tec)) // 24 * 2.4))[:, None] - 5,
    )
    restless = made.at_hours(restless, HOUR - 5, HOUR, lambda _: disturbed(1.2).rows.value)
    assert (alarm(disturbed(1.2)).level_now, alarm(restless).level_now) == (2, 0)


@pytest.mark.parametrize(
    ("factor", "level"),
    [
        (np.where(SHARE < 0.2, 1.2, 1), 0),
        (np.where(SHARE < 0.3, 1.2, 1), 2),
        (np.select([SHARE < 0.15, SHARE > 0.85], [1.2, 1 / 1.2], 1), 2),
    ],
)
def test_a_storm_needs_a_quarter_of_the_region_and_both_signs_count(factor, level):
    assert alarm(disturbed(factor)).level_now == level


def test_one_hour_makes_no_storm_and_nor_does_a_small_night_value():
    assert alarm(disturbed(1.2, hours=1)).level_now == 0
    faint = made.with_values(made.steady_maps(23), lambda tec: 0 * tec + 0.3)
    assert alarm(made.at_hours(faint, HOUR - 6, HOUR, lambda tec: 2.5 * tec)).level_now == 0


def test_a_season_of_rising_tec_is_no_storm():
    rising = made.with_values(made.steady_maps(60), lambda tec: tec * 1.02 ** (np.arange(len(tec))[:, None] / 24))
    assert tecforecast.events(Memory([rising])).empty


def test_a_place_and_a_station_are_on_the_same_scale():
    maps = disturbed(np.where(NORTH, 1 / 1.2, 1))
    holdings = Memory([maps])
    assert [alarm(maps, holdings.place(site)).level_now for site in ("Tromsø", "Rome")] == [2, 0]
    station = replace(made.station_batch(23), rows=replace(maps.rows, value=maps.rows.value[:, -1]))
    assert alarm(station, STATION).level_now == 2


def test_seven_days_are_enough():
    week = 7 * 24 - 1
    calm, storm = (alarm(disturbed(factor, end=week), hour=week) for factor in (1, 0.7))
    assert (calm.level_now, calm.level_ahead) == (0, 0) and min(storm.level_now, storm.level_ahead) >= 2


def test_the_probability_rises_with_the_present_and_with_the_issued_kp():
    observed, issued = made.steady_kp(23)
    stormy_kp = [observed, made.at_hours(issued, HOUR + 3, HOUR + 24, lambda _: 7.667)]
    calm = alarm(disturbed(1))
    watch = alarm(disturbed(1), indices=stormy_kp)
    storm = alarm(disturbed(0.75))
    assert calm.p_storm < 0.1 and watch.p_storm > calm.p_storm + 0.03 and storm.p_storm > 0.9
    assert watch.level_now == 0, "Kp has its own lamps"
    assert all((np.diff(each.chances) <= 0).all() for each in (calm, watch, storm))


@pytest.mark.parametrize(
    ("chances", "level"),
    [
        ((0.3, 0.1, 0), 0),
        ((0.5, 0.1, 0), 1),
        ((0.4, 0.2, 0), 1),
        ((0.9, 0.49, 0.1), 1),
        ((1, 0.5, 0.4), 2),
        ((1, 1, 0.5), 3),
    ],
)
def test_the_level_ahead_follows_from_the_probabilities(chances, level):
    assert outlook.level_ahead(np.array(chances)) == level


def test_the_normal_and_spread_of_an_hour_rest_on_tec_a_day_older():
    tec = made.map_batch(30).rows.value[:-7]
    spoilt = np.concatenate([tec[:-24], 3 * tec[-24:]])
    whole, blind = (scale.climatology(values, 60) for values in (tec, spoilt))
    assert np.array_equal(whole.normal, blind.normal) and np.array_equal(whole.spread, blind.spread)
    assert np.array_equal(whole.normal[-1], np.median(tec[-241:-1:24], axis=0))


def test_the_alarm_never_sees_the_future():
    def before(batch):
        if batch.kind is Kind.KP_FORECAST:
            known = batch.rows.issued
        elif batch.kind is Kind.KP:
            known = batch.rows.time + 3 * 3600  # at the end of its slot
        else:
            known = batch.rows.time
        return replace(batch, rows=batch.rows[known <= (START + HOUR) * 3600])

    batches = [disturbed(1.5, 30, made.map_batch(23), HOUR + 28), *made.index_batches(23)[::3]]
    whole, cut = (
        tecforecast.alarms(Memory(each), "2021-03-21T12", "2021-03-21T12") for each in (batches, map(before, batches))
    )
    assert whole.iloc[0, :4].tolist() == cut.iloc[0, :4].tolist()
    assert whole.level_came[0] >= 2 and cut.level_came.isna().all()
