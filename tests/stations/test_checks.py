"""Jumps, frozen values and filled gaps in made series, through the commands and functions that users run."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tecforecast
from tecforecast.archive.holdings import Memory
from tecforecast.core import grid
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.stations.checked import WITH_HINDSIGHT, SeriesFault
from tests.support import made, refusals, wording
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
    return holdings(hours, tec).checked(STATION)


def faults(hours, tec):
    """The kind of each finding in the series."""
    return [finding.fault for finding in checked(hours, tec).findings if finding.stands_at(WITH_HINDSIGHT)]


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


def offsets(data):
    """The exported offsets, by the hour after START."""
    offset = tecforecast.observations(data, site="made").offset.to_series()
    return offset.set_axis((offset.index - at(0)) / pd.Timedelta(hours=1))


def notes(data, hour):
    """The notes of the station's forecast at that hour."""
    return tecforecast.forecast(data, site="made", issue=at(hour), model="persistence").attrs["notes"]


JUMPS = [(20 * 24, 10), (20 * 24 + 13.7, 10), (20 * 24 + 7.2, -6)]


@pytest.mark.parametrize("step", [30, 150, 300, 1800, 3600, 7200])
@pytest.mark.parametrize(("hour", "size"), JUMPS)
def test_one_jump_is_reported_and_never_taken_off(step, hour, size):
    hours, tec = truth(step, days=30)
    found = checked(hours, tec + step_at(hours, hour, size))
    (jump,) = [finding for finding in found.findings if finding.stands_at(WITH_HINDSIGHT)]
    assert (jump.fault, jump.size) == (SeriesFault.JUMP, pytest.approx(size, abs=1))
    assert jump.start / 3600 - START == pytest.approx(hour, abs=max(step, 600) / 3600)
    assert np.array_equal(found.rows().value, found.stored.value)


@pytest.mark.parametrize("step", [30, 1800, 3600])
@pytest.mark.parametrize(("hour", "size"), JUMPS)
def test_a_jump_that_the_maps_do_not_show_is_taken_off(step, hour, size):
    hours, tec = truth(step, days=30)
    data = holdings(hours, tec + 2 + step_at(hours, hour, size), maps_of(hours, tec))
    found = offsets(data)
    assert not found[: hour - 0.1].any()
    assert np.allclose(found[hour + 0.1 :], size, atol=0.3)
    later_notes = notes(data, 600)
    assert wording.CORRECTED_DATA in later_notes
    assert wording.JUMP_IN_LEVEL not in later_notes
    assert wording.CORRECTED_DATA not in notes(data, 470)


def test_a_jump_that_the_maps_show_too_is_a_storm():
    hours, tec = truth()
    tec += step_at(hours, 600, 12)
    data = holdings(hours, tec, maps_of(hours, tec))
    assert not offsets(data).any()
    assert level_now(data, 607) == 3


def test_a_jump_of_which_smooth_maps_show_half_is_not_taken_off():
    hours, tec = truth()
    data = holdings(hours, tec + step_at(hours, 600, 12), maps_of(hours, tec + step_at(hours, 600, 6)))
    assert not offsets(data).any()


def test_maps_that_never_agree_with_a_station_correct_nothing():
    hours, tec = truth()
    off_by = np.where(hours < 600, 5 * np.sin(hours // 24 * 2.1), 0)
    assert not offsets(holdings(hours, tec + step_at(hours, 600, 10), maps_of(hours, tec + off_by))).any()


def test_a_jump_towards_the_maps_is_not_taken_off():
    hours, tec = truth()
    data = holdings(hours, tec + 10 - step_at(hours, 600, 10), maps_of(hours, tec))
    assert not offsets(data).any()
    assert pd.isna(level_now(data, 630))


def test_jumps_against_the_maps_do_not_add_up_and_end_with_the_jump_back():
    hours, tec = truth(days=200)
    wrong_by = np.random.default_rng(0).choice([0, 9, 18, 27], 50)[(hours + 13).astype(int) // 100]
    wrong_by[(hours < 300) | (hours >= 4500)] = 0
    found = offsets(holdings(hours, tec + wrong_by, maps_of(hours, tec)))
    assert np.abs(found - wrong_by[::2]).max() < 1
    assert not found[wrong_by[::2] == 0].any()


def test_a_correction_ends_a_week_after_the_last_map_and_the_level_is_then_unknown():
    hours, tec = truth()
    data = holdings(hours, tec + step_at(hours, 400, 12), maps_of(hours[hours < 500], tec[hours < 500]))
    assert offsets(data)[400 : 500 + 6 * 24].all()
    assert not offsets(data)[500 + 8 * 24 :].any()
    assert pd.isna(level_now(data, 500 + 9 * 24))


def test_a_correction_ends_when_the_station_has_drifted_back_to_the_maps():
    hours, tec = truth()
    data = holdings(hours, tec + step_at(hours, 400, 12) * np.interp(hours, [450, 550], [1, 0]), maps_of(hours, tec))
    assert offsets(data)[400:480].all()
    assert not offsets(data)[550:].any()


@pytest.mark.parametrize("earlier_days", [0, 12], ids=["at the start", "after a long outage"])
@pytest.mark.parametrize("hours_before_midnight", [1, 8])
def test_a_sunrise_at_midnight_utc_is_no_step_before_a_whole_day_has_been_seen(earlier_days, hours_before_midnight):
    hours = np.arange(40 * 24.0)
    noise = np.random.default_rng(0).normal(0, 0.1, len(hours))
    tec = (8 + 30 * np.maximum(np.sin((hours + 1) * np.pi / 12), 0) + noise).round(2)  # as in south-east Asia
    is_measured = (hours < earlier_days * 24) | (hours >= 25 * 24 - hours_before_midnight)
    assert faults(hours[is_measured], tec[is_measured]) == []


@pytest.fixture
def jumped(archive, cli, tmp_path):
    """Imports a series that is 10 TECU too high from 2021-03-21 13:30 on. Gives its hourly values and the output."""
    hours, tec = truth()
    tec += step_at(hours, 493.5, 10)
    pd.DataFrame({"time": [at(hour) for hour in hours], "tec": tec}).to_csv(tmp_path / "in.csv", index=False)
    return tec[::2], cli("import", tmp_path / "in.csv", "--site", "made", "--lat", 50, "--lon", 10).err


def test_the_commands_report_a_jump_and_leave_it_in(jumped, cli):
    tec, imported = jumped
    for output in (imported, cli("status").out):
        assert re.search(rf"made: 1 .*2021-03-21 13:30 UTC \(\+(9|10)\.\d TECU.*{wording.NOT_TAKEN_OFF}", output)
    assert np.allclose(cli("export", "--site", "made").table.tec, tec, atol=0.01)
    assert wording.JUMP_IN_LEVEL in cli("forecast", "--site", "made", "--issue", "2021-03-23").err
    assert cli("events", "--site", "made").table.empty


def test_the_operators_word_takes_an_offset_off_and_the_archive_keeps_what_came(jumped, archive, cli):
    tec, _ = jumped
    assert cli("sites", "offset", "made", "--tecu", 10, "--start", "2021-03-21T13:30").status == 0
    table = cli("export", "--site", "made").table
    assert np.allclose(table.tec + table.offset, tec, atol=0.02)
    assert table.offset.tolist() == [0] * 494 + [10] * (len(table) - 494)
    assert np.allclose(archive.rows(Kind.STATION, "made").value[::2], tec)
    assert wording.NOT_TAKEN_OFF not in cli("status").out
    assert wording.CORRECTED_DATA in cli("forecast", "--site", "made").err
    assert level_now(archive, 520) == 0

    assert cli("sites", "offset", "made", "--tecu", -2, "--start", "2021-04-01", "--end", "2021-04-01").status == 0
    assert cli("export", "--site", "made").table.offset.value_counts()[-2] == 24
    assert cli("sites", "offset", "made", "--clear").status == 0
    assert not cli("export", "--site", "made").table.offset.any()
    assert cli("undo").status == 0
    assert cli("export", "--site", "made").table.offset.iloc[-1] == 10


def test_the_operators_word_that_a_jump_is_real_makes_it_a_storm(jumped, cli):
    assert cli("sites", "offset", "made", "--tecu", 0, "--start", "2021-03-21", "--end", "2021-03-21").status == 0
    assert cli("events", "--site", "made").table.level.max() == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("made", "--tecu"),
        ("made --clear --start 2021-03-21", "--clear"),
        ("made --tecu nan", "number"),
        ("made --tecu 100", "100 TECU"),
        ("made --tecu 5 --start 2022-01-01", "period"),
        ("made --tecu 5 --start 2021-03-21 --end 2021-03-20", "period"),
        ("made --tecu 5 --start yesterday", refusals.NOT_A_TIME),
    ],
)
def test_an_offset_that_cannot_be_meant_is_refused(archive, cli, arguments, cause):
    made.store(archive, [made.station_batch(DAYS)])
    ran = cli("sites", "offset", *arguments.split())
    assert ran.status == 1 and cause in ran.err
    assert archive.place("made").stated_offsets == ()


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


def test_jumps_that_recur_at_midnight_are_taken_off_unless_that_is_switched_off(archive, cli):
    hours, tec = truth(days=90)
    wrong_by = two_levels(hours)
    made.store(archive, [Batch(Kind.STATION, "made", rows(hours, tec + wrong_by), STATION)])
    found = offsets(archive)[720:]
    assert np.abs(found - wrong_by[1440::2]).mean() < 0.6
    assert not found[wrong_by[1440::2] == 0].any()
    assert wording.CORRECTED_DATA in cli("forecast", "--site", "made").err
    assert "midnight" in cli("status").out
    assert tecforecast.events(archive, site="made").empty

    assert cli("sites", "correction", "made", "off").status == 0
    assert not offsets(archive).any()
    assert wording.NOT_TAKEN_OFF in cli("status").out
    assert cli("events", "--site", "made").table.level.max() == 3


@pytest.mark.parametrize("step", [30, 150])
def test_the_midnights_of_dense_data_are_corrected_from_the_first_hour_of_each_day(step):
    hours, tec = truth(step, days=40)
    errors = daily_errors(hours, tec, holdings(hours, tec + two_levels(hours)))[25:]
    assert errors.abs().max() < 2.5


def test_the_same_jumps_at_another_hour_are_only_reported():
    hours, tec = truth(days=90)
    tec += two_levels(hours + 6)
    assert not checked(hours, tec).offset.any()
    assert faults(hours, tec).count(SeriesFault.JUMP) > 10


def test_jumps_at_all_hours_are_no_evidence_for_those_at_midnight():
    hours, tec = truth(days=150)
    tec += two_levels(hours) + two_levels(hours + 12, seed=1)
    assert not checked(hours, tec).offset.any()


def test_a_correction_ends_a_month_after_the_last_jump_at_midnight():
    hours, tec = truth(days=150)
    wrong_by = np.where(hours < 60 * 24, two_levels(hours), 11)
    found = offsets(holdings(hours, tec + wrong_by))
    assert found[61 * 24 : 75 * 24].all()
    assert not found[92 * 24 :].any()


@pytest.mark.parametrize("spoiler", ["filled", "wild"])
def test_a_spoilt_midnight_does_not_put_the_day_on_the_wrong_level(spoiler):
    hours, tec = truth(days=90)
    wrong_by = two_levels(hours)
    is_raised = wrong_by > 0
    midnight = hours[48:][is_raised[48:] & (is_raised[:-48] == (spoiler == "wild")) & (hours[48:] >= 60 * 24)][0]
    measured = tec + wrong_by
    if spoiler == "wild":
        measured[hours == midnight - 0.5] += 25
    else:
        filled = (hours > midnight - 1) & (hours < midnight + 9)
        measured[filled] = np.interp(hours[filled], hours[~filled], measured[~filled]).round(2)
    assert offsets(holdings(hours, measured.round(2)))[midnight + 12] == pytest.approx(11, abs=2)


def test_a_storm_at_midnight_stays_at_a_station_with_two_levels():
    hours, tec = truth(days=90)
    wrong_by = two_levels(hours)
    midnight = hours[(hours > 60 * 24) & (wrong_by == 0)][0]
    tec += 8 * np.exp(-(((hours - midnight) / 6) ** 2))
    assert level_now(holdings(hours, tec + wrong_by), int(midnight) + 2) == 3


@pytest.mark.parametrize("scatter", [4, 8])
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
        assert faults(hours, natural) == []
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
    made.store(archive, [Batch(Kind.STATION, "made", rows(hours, tec), STATION), *made.steady_kp(DAYS)])
    clock(at(DAYS * 24))
    ran = cli("status")
    assert ran.status == 1
    assert re.search("NO MEASUREMENT: made .*2021-03-21", ran.out)
    assert wording.OLD_DATA in cli("forecast", "--site", "made").err
    assert pd.isna(level_now(archive, 500))


@pytest.mark.parametrize("gap_hours", [5, 40])
def test_a_jump_inside_a_gap_leaves_the_level_unknown_and_the_interval_wide(gap_hours):
    hours, tec = truth()
    with_gap = np.where((hours >= 600 - gap_hours) & (hours < 600), np.nan, tec)
    stepped = with_gap + step_at(hours, 600, 12)
    data = holdings(hours, stepped)
    assert faults(hours, stepped) == [SeriesFault.JUMP]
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
    assert level_now(holdings(hours, with_gap, maps_of(hours, tec)), 606) == 3


def test_a_jump_within_half_an_hour_is_at_once_neither_calm_nor_a_storm():
    hours, tec = truth()
    data = holdings(hours, tec + step_at(hours, 610, 12))
    assert pd.isna([level_now(data, hour) for hour in (611, 616, 700)]).all()


def test_a_jump_in_hourly_data_is_a_storm_with_a_warning_until_it_has_outlasted_any():
    hours, tec = truth(3600)
    data = holdings(hours, tec + step_at(hours, 610, 12))
    assert level_now(data, 620) == 3
    assert wording.JUMP_IN_LEVEL in notes(data, 620)
    assert pd.isna(level_now(data, 660))


FAULTS = st.lists(
    st.tuples(
        st.sampled_from(["step", "midnight", "frozen", "gap", "spike"]), st.integers(200, 280), st.integers(2, 30)
    ),
    min_size=1,
    max_size=5,
)


@pytest.mark.slow
@settings(max_examples=25)
@given(FAULTS, st.sampled_from([150, 1800, 3600]), st.sampled_from(["alone", "maps", "neighbours"]), st.booleans())
def test_what_is_known_at_an_hour_never_depends_on_later_samples(spoilers, step, company, switches):
    hours, clean = truth(step, days=16)
    tec = clean + 20 + switches * 11 * (hours // 24 % 3 == 1)
    for kind, start, size in spoilers:
        during = (hours >= start) & (hours < start + size)
        if kind in ("step", "midnight"):
            first = start if kind == "step" else start // 24 * 24
            tec[hours >= first] += (size - 8) / 2
        elif kind == "spike":
            tec[during.argmax()] += size
        else:
            tec[during] = tec[during.argmax()] if kind == "frozen" else np.nan
    _, *neighbours = network(hours, clean + 20, 0, 0, 0, 0)
    others = {"alone": [], "maps": [maps_of(hours, clean + 20)], "neighbours": neighbours}[company]
    whole = holdings(hours, tec, *others).timeline(STATION, START + 200, START + 380)
    for cut in {start + later for _, start, size in spoilers for later in (0, 1, 3, 6, size, size + 2, 60)}:
        early_others = [replace(own, rows=own.rows[own.rows.time <= (START + cut) * 3600]) for own in others]
        early = holdings(hours[hours <= cut], tec[hours <= cut], *early_others)
        then = early.timeline(STATION, START + cut, START + cut).known_at(START + cut)
        later = whole.known_at(START + cut)
        assert np.array_equal(then.tec, later.tec, equal_nan=True)
        assert (then.newest_tec, then.uncalibrated, then.notes) == (later.newest_tec, later.uncalibrated, later.notes)


def network(hours, tec, *wrong_by):
    """Stations within 500 km of each other that measure `tec`, each wrong by its own amounts."""
    places = [(50.0, 10.0), (52.0, 12.0), (48.0, 12.0), (50.0, 15.0), (49.0, 6.0), (53.0, 7.0)]
    for number, wrong in enumerate(wrong_by):
        station = Place(f"s{number}" if number else "made", *places[number], station=True)
        own = tec + wrong + np.random.default_rng(number).normal(0, 0.1, len(tec))
        yield Batch(Kind.STATION, station.name, rows(hours, own), station)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "count"), [(1800, 4), (3600, 4), (3600, 5), (3600, 6)])
def test_a_jump_at_one_station_is_taken_off_and_makes_no_storm_on_the_map(archive, cli, step, count):
    hours, tec = truth(step, days=36)
    made_station, *neighbours = network(hours, tec, step_at(hours, 500, 16), *np.linspace(-1, 1, count - 1))
    made.store(archive, [made_station, *neighbours[:2]])
    assert not offsets(archive).any()
    made.store(archive, neighbours[2:])
    assert np.allclose(offsets(archive), step_at(offsets(archive).index, 500, 16), atol=0.3)
    assert "neighbours" in cli("status").out
    tecforecast.map_stations(archive)
    assert tecforecast.events(archive).empty
    assert tecforecast.briefing(archive, issue=at(503))["level_now"] == 0


def test_a_jump_that_the_neighbours_make_too_is_left_in_doubt():
    hours, tec = truth()
    data = Memory(network(hours, tec, *[step_at(hours, 500, 16)] * 4))
    assert not offsets(data).any()
    assert pd.isna(level_now(data, 520))


@pytest.mark.slow
def test_a_map_from_corrected_stations_says_so(archive, cli):
    hours, tec = truth(3600, days=12)
    for number, (lat, lon) in enumerate([(50, 8), (52, 12), (48, 12)]):
        station = replace(STATION, name=f"s{number}", lat=float(lat), lon=float(lon))
        made.store(archive, [Batch(Kind.STATION, station.name, rows(hours, tec), station)])
    cli("map-stations")
    cli("sites", "offset", "s0", "--tecu", 1, "--start", "2021-03-11")
    assert wording.CORRECTED_DATA in cli("forecast", "--model", "persistence").err
    assert wording.CORRECTED_DATA not in cli("forecast", "--model", "persistence", "--issue", "2021-03-10T23").err
