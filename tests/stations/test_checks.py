"""Steps, frozen values and filled gaps in made series, through the commands and functions that users run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tecforecast
from tecforecast.archive.holdings import Memory
from tecforecast.core import grid
from tecforecast.core.readings import NO_ROWS, Batch, Kind, Rows
from tecforecast.stations.check import SeriesFault, check_series
from tests.support import made
from tests.support.made import START, STATION

DAYS = 45


def truth(step=1800, days=DAYS, noise=0.1):
    """Hours from START, and TEC with weather of a few per cent."""
    hours = np.arange(0, days * 86400, step) / 3600
    random = np.random.default_rng(3)
    knots = np.arange(0, days * 24 + 12, 11)
    weather = np.interp(hours, knots, random.normal(0, 0.04, len(knots)))
    tec = (16 + 8 * np.sin((hours - 6) * np.pi / 12)) * np.exp(weather) + random.normal(0, noise, len(hours))
    return hours, tec.round(2)


def step_at(hours, first, size):
    """An offset of `size` [TECU] from hour `first` on."""
    return np.where(hours >= first, size, 0)


def rows(hours, tec):
    """The samples that are present, at hours from START."""
    return Rows.of(np.round((START + hours) * 3600), tec).present()


def holdings(hours, tec, *others, station=STATION):
    """Holdings with the series as a station, and any other batches."""
    return Memory([Batch(Kind.STATION, station.name, rows(hours, tec), station), *others])


def checked(hours, tec):
    """The series as checked without maps."""
    return check_series(rows(hours, tec), True, lambda: NO_ROWS)


def faults(hours, tec):
    """The kind of each finding in the series."""
    return [finding.fault for finding in checked(hours, tec).findings]


def maps_of(hours, tec):
    """Hourly maps that have this TEC at every node."""
    on_the_hour = hours % 1 == 0
    values = np.repeat(tec[on_the_hour, None], grid.NODES, axis=1)
    return Batch(Kind.MAPS, "code-final", Rows.of((START + hours[on_the_hour]) * 3600, values))


def at(hour):
    """The time so many hours after START."""
    return pd.Timestamp((START + hour) * 3600, unit="s")


def level_now(data, hour):
    """The station's measured level at that hour."""
    return tecforecast.alarms(data, at(hour), at(hour), site="made", every=1).level_now[0]


@pytest.mark.parametrize("step", [30, 150, 300, 1800, 3600])
@pytest.mark.parametrize(("hour", "size"), [(20 * 24, 10), (20 * 24 + 13.7, 10), (20 * 24 + 7.2, -6)])
def test_a_step_at_any_time_is_taken_off_and_stays_off(step, hour, size):
    hours, tec = truth(step, days=30)
    found = checked(hours, tec + step_at(hours, hour, size))
    assert [finding.fault for finding in found.findings] == [SeriesFault.STEP]
    assert np.abs(found.rows().value - tec).max() < 1


@pytest.mark.parametrize("earlier_days", [0, 12], ids=["at the start", "after a long outage"])
@pytest.mark.parametrize("hours_before_midnight", [1, 8])
def test_a_sunrise_at_midnight_utc_is_no_step_before_a_whole_day_has_been_seen(earlier_days, hours_before_midnight):
    hours = np.arange(40 * 24.0)
    noise = np.random.default_rng(0).normal(0, 0.1, len(hours))
    tec = (8 + 30 * np.maximum(np.sin((hours + 1) * np.pi / 12), 0) + noise).round(2)  # as in south-east Asia
    is_measured = (hours < earlier_days * 24) | (hours >= 25 * 24 - hours_before_midnight)
    assert faults(hours[is_measured], tec[is_measured]) == []


def test_a_step_at_the_end_of_the_first_whole_day_is_found():
    hours, tec = truth()
    assert faults(hours, tec + step_at(hours, 24, 10)) == [SeriesFault.STEP]


def test_export_shows_the_offset_and_the_archive_keeps_what_came(archive, cli, tmp_path):
    hours, tec = truth()
    stepped = tec + step_at(hours, 480, 10)
    pd.DataFrame({"time": [at(hour) for hour in hours], "tec": stepped}).to_csv(tmp_path / "in.csv", index=False)
    ran = cli("import", tmp_path / "in.csv", "--site", "made", "--lat", 50, "--lon", 10)
    assert all("made: A step in level of +" in text for text in (ran.err, cli("status").out))
    table = cli("export", "--site", "made").table
    assert np.allclose(table.tec + table.offset, stepped[::2], atol=0.02)
    assert not table.offset[:480].any()
    assert np.allclose(table.offset[480:], 10, atol=0.5)
    assert np.allclose(archive.rows(Kind.STATION, "made").value, stepped)
    assert cli("events", "--site", "made").table.empty

    assert cli("sites", "correction", "made", "off").status == 0
    assert not cli("export", "--site", "made").table.offset.any()
    assert "NOT taken off" in cli("status").out
    assert cli("events", "--site", "made").table.level.max() == 3


def two_levels(hours, seed=0):
    """Raised on two days in three, from the first on, by a little more or less each day."""
    random = np.random.default_rng(seed)
    days = (hours // 24).astype(int)
    is_raised = random.random(days[-1] + 1) < 0.65
    is_raised[0] = True
    return np.where(is_raised, random.normal(11, 1, len(is_raised)), 0)[days]


def daily_errors(hours, tec, data):
    """The daily means of the exported TEC less the true `tec`."""
    exported = tecforecast.observations(data, site="made").tec.to_series()
    return (exported - pd.Series(tec, [at(hour) for hour in hours])).dropna().resample("D").mean().dropna()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_years_of_midnight_steps_and_gaps_do_not_drift(seed):
    hours, tec = truth(3600, days=1000)
    measured = np.where((hours + 5) % (24 * 17) < 9, np.nan, tec + two_levels(hours, seed))
    errors = daily_errors(hours, tec, holdings(hours, measured))[40:]
    assert np.sqrt((errors**2).mean()) < 1.5
    assert abs(errors[-200:].mean()) < 0.5


@pytest.mark.parametrize("scatter", [2, 4])
def test_another_offset_every_day_is_lessened_and_does_not_drift(scatter):
    hours, tec = truth(3600, days=1000)
    offsets = np.random.default_rng(1).normal(0, scatter, 1000)
    tec += 15
    errors = daily_errors(hours, tec, holdings(hours, tec + offsets[(hours // 24).astype(int)]))[40:]
    assert np.sqrt((errors**2).mean()) < 0.8 * scatter
    assert abs(errors[-200:].mean()) < 1


def test_the_maps_say_which_level_is_the_right_one():
    """Without them the lower level would be taken."""
    hours, tec = truth(days=90)
    tec += 10
    lowered = tec + two_levels(hours) - 11
    assert daily_errors(hours, tec, holdings(hours, lowered))[30:].mean() < -10
    assert daily_errors(hours, tec, holdings(hours, lowered, maps_of(hours, tec)))[30:].abs().max() < 2.5


@pytest.mark.parametrize("step", [300, 1800, 3600])
def test_sunrise_a_storm_a_flare_and_noise_are_no_faults(step):
    hours, tec = truth(step)
    sunrise = 60 * np.clip(np.minimum((hours + 1) % 24, 14 - (hours + 1) % 24) / 3, 0, 1)  # through midnight UTC
    storm = 1 + 1.2 * np.exp(-(((hours - 500) / 3) ** 2))
    flare = np.where(hours >= 491.9, 15 * np.exp(-np.abs(hours - 491.9) / 0.7), 0)
    noise = np.exp(np.random.default_rng(0).standard_t(3, len(hours)) * 0.12)
    for natural in (tec + sunrise, tec * storm, tec + flare, tec * noise, tec.round()):
        found = checked(hours, natural)
        assert not found.findings
        assert np.array_equal(found.rows().value, found.stored.value)


@pytest.mark.parametrize("step", [30, 1800, 3600])
def test_frozen_and_filled_values_are_gaps(step):
    hours, tec = truth(step, days=30)
    frozen = (hours > 300) & (hours < 340)
    filled = (hours > 500) & (hours < 530)
    tec[frozen] = tec[frozen.argmax() - 1]
    tec[filled] = np.interp(hours[filled], hours[~filled], tec[~filled]).round(2)
    assert faults(hours, tec) == [SeriesFault.FROZEN, SeriesFault.FILLED]
    exported = tecforecast.observations(holdings(hours, tec), site="made").time.to_index()
    missing = [hour for hour in range(719) if at(hour) not in exported]
    assert {*range(301, 340), *range(501, 530)} <= set(missing) <= {*range(300, 341), *range(500, 532)}


def test_a_series_that_is_one_line_from_its_start_has_no_gap_to_fill_but_may_be_frozen():
    hours = np.arange(72.0)
    assert faults(hours, 8 + hours / 2) == []
    assert faults(hours, np.full_like(hours, 8)) == [SeriesFault.FROZEN]


def test_a_frozen_receiver_is_old_data_and_not_quiet(archive, cli, clock):
    hours, tec = truth()
    tec[hours > 480] = 12.34
    archive.add([Batch(Kind.STATION, "made", rows(hours, tec), STATION), *made.steady_kp(DAYS)])
    clock(at(DAYS * 24))
    ran = cli("status")
    assert ran.status == 1
    assert "made has repeated one value since 2021-03-21" in ran.out
    assert "OLD DATA" in cli("forecast", "--site", "made").err
    assert pd.isna(level_now(archive, 500))


@pytest.mark.parametrize("gap_hours", [5, 40])
def test_a_step_inside_a_gap_leaves_the_level_unknown_and_the_interval_wide(gap_hours):
    hours, tec = truth()
    with_gap = np.where((hours >= 600 - gap_hours) & (hours < 600), np.nan, tec)
    stepped = with_gap + step_at(hours, 600, 12)
    data = holdings(hours, stepped)
    assert faults(hours, stepped) == [SeriesFault.UNMEASURED_STEP]
    assert faults(hours, with_gap) == []
    assert pd.isna(level_now(data, 630))
    assert level_now(data, 600 + 10 * 24) < 2
    assert tecforecast.events(data, site="made").empty
    forecast = tecforecast.forecast(data, site="made", issue=at(630))
    assert float((forecast.upper - forecast.lower).min()) > 12

    with_maps = holdings(hours, stepped, maps_of(hours, tec))
    assert level_now(with_maps, 630) < 2
    assert daily_errors(hours, tec, with_maps).abs().max() < 1


def test_a_storm_that_begins_in_a_gap_is_one_if_the_maps_show_it():
    hours, tec = truth()
    tec[(hours >= 600) & (hours < 620)] *= np.linspace(1.9, 1, 40)
    with_gap = np.where((hours >= 594) & (hours < 600), np.nan, tec)
    assert level_now(holdings(hours, with_gap, maps_of(hours, tec)), 603) == 3


def test_a_step_that_is_not_yet_confirmed_is_neither_calm_nor_a_storm():
    hours, tec = truth()
    data = holdings(hours, tec + step_at(hours, 610, 12))
    assert pd.isna(level_now(data, 611))
    assert level_now(data, 614) < 2


FAULTS = st.lists(
    st.tuples(
        st.sampled_from(["step", "midnight", "frozen", "gap", "spike"]), st.integers(200, 280), st.integers(2, 30)
    ),
    min_size=1,
    max_size=5,
)


@pytest.mark.slow
@settings(max_examples=40)
@given(FAULTS, st.sampled_from([150, 1800, 3600]), st.booleans())
def test_what_is_known_at_an_hour_never_depends_on_later_samples(spoilers, step, with_maps):
    hours, clean = truth(step, days=14)
    tec = clean + 20
    for kind, start, size in spoilers:
        during = (hours >= start) & (hours < start + size)
        if kind in ("step", "midnight"):
            first = start if kind == "step" else start // 24 * 24
            tec[hours >= first] += (size - 8) / 2
        elif kind == "spike":
            tec[during.argmax()] += size
        else:
            tec[during] = tec[during.argmax()] if kind == "frozen" else np.nan
    maps = [maps_of(hours, clean + 20)] if with_maps else []
    whole = holdings(hours, tec, *maps).timeline(STATION, START + 200, START + 330)
    for cut in {start + later for _, start, size in spoilers for later in (0, 1, 3, 4, size, size + 2)}:
        early_maps = [replace(own, rows=own.rows[own.rows.time <= (START + cut) * 3600]) for own in maps]
        early = holdings(hours[hours <= cut], tec[hours <= cut], *early_maps)
        then = early.timeline(STATION, START + cut, START + cut).known_at(START + cut)
        later = whole.known_at(START + cut)
        assert np.array_equal(then.tec, later.tec, equal_nan=True)
        assert (then.newest_tec, then.uncalibrated, then.notes) == (later.newest_tec, later.uncalibrated, later.notes)


@pytest.mark.slow
def test_a_step_at_one_of_four_stations_makes_no_storm_on_the_map(archive):
    hours, tec = truth(3600, days=30)
    for number, (lat, lon) in enumerate([(50, 8), (52, 12), (48, 12), (50, 15)]):
        station = replace(STATION, name=f"s{number}", lat=float(lat), lon=float(lon))
        own = tec + np.random.default_rng(number).normal(0, 0.1, len(tec))
        if number == 0:
            own += step_at(hours, 500, 16)
        archive.add([Batch(Kind.STATION, station.name, rows(hours, own), station)])
    tecforecast.map_stations(archive)
    events = tecforecast.events(archive)
    assert events.empty
    assert tecforecast.briefing(archive, issue=at(520))["level_now"] == 0
