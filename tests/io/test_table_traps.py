"""Tables that were once read wrongly without a word, through `import`. Their numbers are invented."""

import re

import pandas as pd
import pytest

from tecforecast.archive.store import Archive
from tecforecast.core.readings import Kind


@pytest.fixture
def imported(cli, tmp_path):
    """Call it with a table's lines and options to import that."""

    def run(lines, *options):
        (tmp_path / "Graz.csv").write_text("\n".join([*lines, ""]))
        return cli("import", tmp_path / "Graz.csv", *options)

    return run


def stored(archive):
    """Each station's values by their times."""
    archive = Archive(archive.path)
    rows = {station.name: archive.rows(Kind.STATION, station.name) for station in archive.stations()}
    return {
        name: dict(zip(pd.to_datetime(each.time, unit="s"), each.value.tolist(), strict=True))
        for name, each in rows.items()
    }


NOON = pd.Timestamp("2023-09-14 12:00")
HOURS = list(pd.date_range(NOON, periods=4, freq="h"))


def madrigal_row(time, satellite, elevation, tec):
    seconds = int(time.timestamp())
    calendar = {"year": time.year, "month": time.month, "day": time.day, "hour": time.hour, "min": 0, "sec": 0}
    ray = {"gps_site": "qaaa", "sat_id": satellite, "gdlatr": 44, "gdlonr": 3, "los_tec": 2 * tec, "tec": tec}
    ends = {"ut1_unix": seconds - 15, "ut2_unix": seconds + 15}
    return calendar | ends | ray | {"elm": elevation, "gdlat": 40 + satellite, "glon": satellite}


RAYS = [(1, 4.0, 17.5), (2, 6.0, 17.0), (3, 9.5, 18.0), (4, 35.0, 12.0), (5, 70.0, 13.0)]
MADRIGAL = pd.DataFrame([madrigal_row(time, *ray) for time in HOURS for ray in RAYS])


@pytest.mark.parametrize(
    ("table", "options", "shift"),
    [
        (MADRIGAL, (), 0),
        (MADRIGAL.iloc[:, ::-1], (), 0),
        (MADRIGAL.replace({"elm": {70.0: 999.0}}), (), 0),
        (MADRIGAL.rename(columns=str.upper), (), 0),
        (MADRIGAL, ("--time-column", "ut2_unix"), 15),
        (MADRIGAL.iloc[:, 6:], (), -15),
        (MADRIGAL.iloc[:, 6:-2].drop(columns=["los_tec", "ut1_unix"]), (), 15),
    ],
    ids=range(7),
)
def test_madrigals_lines_of_sight_keep_their_titles_and_lose_the_low_rays(imported, archive, table, options, shift):
    ran = imported([table.to_csv(index=False)], *options)
    assert stored(archive) == {"qaaa": {time + pd.Timedelta(seconds=shift): 12.5 for time in HOURS}}
    assert "unix'" in ran.err.lower()
    assert "EDGE" not in ran.err
    assert "'LAT'" not in ran.err
    assert re.search(r"\b12 \D*10°", ran.err)


@pytest.mark.parametrize(("title", "angle"), [("elevation", lambda up: up), ("zenith", lambda up: 90 - up)])
def test_any_satellites_vertical_tec_loses_the_low_rays(imported, archive, title, angle):
    imported([f"time,prn,{title},vtec", *(f"{time},{n},{angle(up)},{tec}" for time in HOURS for n, up, tec in RAYS)])
    assert stored(archive) == {"Graz": dict.fromkeys(HOURS, 12.5)}


def test_a_stations_height_is_no_elevation_of_a_ray(imported, archive):
    rows = [f"{time},{name},{metres},12.5" for time in HOURS for name, metres in (("qaaa", 3), ("qbbb", 60))]
    imported(["time,station,elevation,vtec", *rows])
    assert set(stored(archive)) == {"qaaa", "qbbb"}


def hours_of(first, last):
    return list(pd.date_range(first, f"{last} 23:00", freq="2h"))


WINTER = hours_of("2015-12-25", "2016-01-05")
YEAR = hours_of("2015-01-01", "2015-12-31")[::5]


@pytest.mark.parametrize(
    "times",
    [
        WINTER,
        WINTER[::-1],
        hours_of("2015-10-01", "2015-10-05") + hours_of("2016-02-27", "2016-03-02"),
        hours_of("2015-01-01", "2015-01-05") + hours_of("2015-12-25", "2015-12-31"),
        YEAR[::-1],
        sorted(YEAR, key=lambda time: time.month_name()),
        sorted(YEAR, key=lambda time: time.hour),
    ],
    ids=["forwards", "backwards", "leap year", "one year's ends", "a year backwards", "by month's name", "by hour"],
)
@pytest.mark.parametrize(("titles", "form"), [("doy,hour", "%j,%H"), ("month,day,hour", "%m,%d,%H")])
def test_days_that_cross_new_year_go_on_in_the_next(imported, archive, times, titles, form):
    imported([f"{titles},tec", *(f"{time:{form}},12.5" for time in times)], "--year", 2015)
    assert list(stored(archive)["Graz"]) == sorted(times)


@pytest.mark.parametrize(
    "stations", [{"qaaa": WINTER, "qbbb": WINTER, "qccc": WINTER[-20:]}, {"qaaa": YEAR[-99:], "qbbb": YEAR[:99]}]
)
def test_another_station_is_no_new_year(imported, archive, stations):
    rows = [f"{name},{time:%j,%H},12.5" for name, times in stations.items() for time in times]
    imported(["station,doy,hour,tec", *rows], "--year", 2015)
    assert {name: list(values) for name, values in stored(archive).items()} == stations


@pytest.mark.parametrize("direction", [1, -1])
def test_the_two_days_around_new_year_are_neighbours(imported, archive, direction):
    times = pd.date_range("2015-12-31", periods=48, freq="h")
    imported(["doy,hour,tec", *(f"{time:%j,%H},12.5" for time in times[::direction])], "--year", 2015)
    assert list(stored(archive)["Graz"]) == list(times)


def test_more_than_a_year_without_years_is_refused(imported, archive):
    rows = [f"{time:%j,%H},12.5" for time in hours_of("2015-12-25", "2016-12-28")]
    ran = imported(["doy,hour,tec", *rows], "--year", 2015)
    assert ran.status == 1
    assert "years" in ran.err.partition("Graz.csv")[2]
    assert not archive.path.exists()


@pytest.mark.parametrize(
    ("titles", "row", "name"),
    [
        ("time,station,tec", "{time},{name},{tec}", "Graz #2"),
        ("time;tec;station", "{time};{tec};{name}", "Graz # 2"),
        ("station\ttime\ttec", "{name}\t{time}\t{tec} #3 was moved", "Graz#B"),
        ("time,station,tec", '{time},"{name}",{tec}# checked, twice', "Graz # roof"),
        ("time,tec,station", "{time},{tec},{name} # checked", "#2"),
        ("time station tec", "{time:%FT%R} {name} {tec} #checked", "Graz#2"),
    ],
)
def test_a_number_sign_may_be_part_of_a_name_and_still_begins_a_remark(imported, archive, titles, row, name):
    levels = {"Graz": 12.5, name: 20.5}
    rows = [row.format(time=time, name=each, tec=tec) for time in HOURS for each, tec in levels.items()]
    imported([titles, *rows[:4], f"  #{rows[0].replace('12.5', '99.5')}", *rows[4:]])
    assert stored(archive) == {each: dict.fromkeys(HOURS, tec) for each, tec in levels.items()}


@pytest.mark.parametrize(
    ("title", "cell"),
    [("issue", NOON), ("Issued (UTC)", "2023-09-14"), ("init_time", 1694692800), ("lead_time", 1)],
)
@pytest.mark.parametrize("options", [(), ("--time-column", "time", "--column", "tec", "--site", "Home")])
def test_a_forecast_is_never_stored_as_measurements(imported, archive, title, cell, options):
    ran = imported([f"{title},time,lat,lon,tec", *(f"{cell},{time},47,15,12.5" for time in HOURS)], *options)
    assert ran.status == 1
    assert "forecast" in ran.err.partition("Graz.csv")[2]
    assert not archive.path.exists()


def test_a_column_of_remarks_titled_issue_is_no_forecast(imported, archive):
    imported(["time,tec,issue", *(f"{time},12.5,none" for time in HOURS)])
    assert stored(archive) == {"Graz": dict.fromkeys(HOURS, 12.5)}
