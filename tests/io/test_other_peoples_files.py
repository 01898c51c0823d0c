"""Files as people keep them: a guess is checked, an option wins, and a refusal names the true cause.

The files in faults/ hold invented numbers in real layouts.
"""

import io
import random
import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tecforecast.archive.holdings import Memory
from tecforecast.core import grid
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind
from tests.support import made, refusals
from tests.support.made import read, read_file, series_of

FAULTS = Path(__file__).parent / "faults"
TEC_SUITE = "--date 2024-01-10 --time-column 2 --column 5 --tec-kind vertical"
# The file and its options; then the first hour, the values, and the place.
STATIONS = {
    "satellite-hours.csv --date 2024-05-06": ("2024-05-06T00", [12.5, 13.5, 14.5, 34.5, 35.5], None),
    "wrong-hour-column.xlsx --time-column HourUT": ("2021-06-08T00", [6.5, 7.5, 9.5, 14.5, 20.5], None),
    "wrong-hour-column.xlsx": ("2021-06-08T00", [6.5, 7.5, 9.5, 14.5, 20.5], None),
    "tec-in-metres.dat --unit m-l1": ("2016-02-09T00", [10, 20, 30], None),
    "madrigal.txt --lat 48 --lon 12": ("2021-05-02T00", [9.5, 10.5, 11.5], (48, 12)),
    "cmn.Cmn": ("2023-02-25T00", [11.5, 12.5, 13.5], (47.1, 15.5)),
    f"unread-time.dat {TEC_SUITE}": ("2024-01-10T01", [21.5, 22.5, 23.5, 24.5], None),
    "same-day-month": ("2022-04-04T00", [11.5, 12.5], None),
}


@pytest.mark.parametrize("case", STATIONS)
def test_a_station_file_gives_its_values(cli, case):
    file, *options = case.split()
    first, values, place = STATIONS[case]
    assert cli("import", FAULTS / file, "--site", "S", *options).status == 0
    table = cli("export", "--site", "S").table
    assert table.time[0].startswith(first) and table.time.str[:10].nunique() == 1
    assert table.tec.tolist() == pytest.approx(values, abs=0.011) and place in (None, (table.lat[0], table.lon[0]))


@pytest.mark.parametrize(
    ("file", "index", "first", "values"),
    [
        ("kp-tenths-fraction.csv", "kp", "2018-02-03", [2.333, 1.667, 0.667, 0.85, 0.333, 1, 0.667, 1.333]),
        ("eight-slots.csv", "kp", "2017-05-01", [1, 1, 2, 2, 3, 3, 4, 4, 5, 4, 3, 2, 1, 1, 1, 1]),
        ("eight-slots.csv", "ap", "2017-05-01", [13, 14]),
        ("index-layouts.txt", "kp", "2016-03-10", [1.333, 2, 2.667, 3.333, 4, 3.667, 2.333, 1]),
        ("json-python-text.json", "f107", "2025-01-01", [165, 168, 171]),
    ],
)
def test_an_index_file_gives_its_values(cli, file, index, first, values):
    assert cli("import", FAULTS / file).status == 0
    table = cli("export", "--index", index).table
    assert list(table.columns[:2]) == ["time", index] and table.time[0] == f"{first}T00:00:00Z"
    assert table[index].tolist() == values


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("minute-kp.csv", "'kp'.* three hours"),
        ("tec-in-metres.dat", "--unit m-l1"),
        ("madrigal.txt", "20°S 12°E, 10°N 12°E, 48°N 12°E.*--lat"),
        ("unread-time.dat", "G12.*--tec-kind"),
    ],
)
def test_a_doubt_stops_the_file_and_names_its_cause(cli, archive, file, cause):
    ran = cli("import", FAULTS / file)
    assert ran.status == 1 and re.search(cause, ran.err) and not archive.path.exists()


def test_one_latitude_of_madrigals_text_is_a_station():
    lines = (FAULTS / "madrigal.txt").read_text().splitlines()
    (batch,) = read("\n".join([lines[0], *lines[3::3]])).batches
    assert (batch.station.lat, batch.station.lon, batch.rows.value.tolist()) == (48, 12, [9.5, 10.5, 11.5])


def test_daily_files_are_one_station(cli, archive, tmp_path):
    for day in (12, 13):
        (tmp_path / f"wxyz_2018-03-{day}.csv").write_text(f"time,vtec\n2018-03-{day} 00:00,7.5\n")
    assert cli("import", FAULTS / "daily-station-name", *tmp_path.glob("*.csv")).status == 0
    assert [station.name for station in archive.stations()] == ["wxyz"]
    assert cli("export", "--site", "wxyz").table.tec.tolist() == [11.5, 12.5, 12.5, 13.5, 7.5, 7.5]


def test_a_coarse_step_is_named_by_both_commands(cli):
    for ran in (cli("import", FAULTS / "coarse-cadence.csv", "--site", "S"), cli("forecast", "--site", "S")):
        assert "24 h" in ran.err and " 2 h" in ran.err


def test_a_model_never_replaces_observations_and_shifted_records_are_read(cli):
    for name in ("model-map.observed.inx", "model-map.model.inx", "ionex-row-shift.inx"):
        assert cli("import", FAULTS / name).status == 0
    assert cli("export", "--lat", 42.5, "--lon", 10).table.tec.tolist()[:3] == [15, 16, 12]


def test_the_real_klobuchar_map_is_a_model_under_any_name_and_no_observed_map_is(data):
    content = (data / "more_formats/CKMG0020.22I.gz").read_bytes()
    assert {read(content, name).batches[0].kind for name in ("CKMG0020.22I.gz", "codg0020.22i", "x")} == {
        Kind.MAP_FORECAST
    }
    observed = [path for path in (data / "formats/ionex").iterdir() if not re.search("c1pg|truncated", path.name)]
    assert {read(path.read_bytes(), "x").batches[0].kind for path in observed} == {Kind.MAPS}


@pytest.mark.parametrize(
    ("file", "kinds"),
    [
        ("more_formats/Kp_def2009.wdc", {Kind.KP: 2920, Kind.AP: 365}),
        ("more_formats/kp1902.tab", {Kind.KP: 224, Kind.AP: 28}),
        ("more_formats/kyoto_kp_listing_excerpt.txt", {Kind.KP: 312, Kind.AP: 39}),
        ("more_formats/omniweb_listing_excerpt.txt", {Kind.AP: None, Kind.F107: None}),
        ("more_formats/2009_DSD.txt", {Kind.F107: 365}),
        ("formats/services/swpc/daily-solar-indices.txt", {Kind.F107: None}),
    ],
)
def test_real_index_files_agree_with_celestrak(data, real, file, kinds):
    reading = read_file(data / file)
    assert {batch.kind for batch in reading.batches} == set(kinds)
    for batch in reading.batches:
        known = real.rows(batch.kind, "celestrak")
        difference = np.abs(batch.rows.value - known.value[known.time.searchsorted(batch.rows.time)])
        assert kinds[batch.kind] in (None, len(batch.rows))
        assert np.quantile(difference, 0.9) <= {Kind.KP: 0.001, Kind.AP: 1, Kind.F107: 0.7}[batch.kind]


@pytest.mark.parametrize(
    ("file", "first"),
    [("202203250030three_day_forecast.txt", "2022-03-25"), ("20221115geomag_forecast.txt", "2022-11-16")],
)
def test_more_of_swpcs_forecasts(data, file, first):
    kp = series_of(read_file(data / "more_formats" / file), Kind.KP_FORECAST)
    assert len(kp) == 24 and kp.index[0] == pd.Timestamp(first)


def test_swpcs_daily_geomagnetic_data_gives_the_planetary_columns(data):
    reading = read_file(data / "formats/services/swpc/daily-geomagnetic-indices.txt")
    assert series_of(reading, Kind.KP)["2023-10-07"].tolist() == [1.33, 2, 1.33, 0.67, 0.33, 0.33, 1.67, 1.67]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("GPS Week,GPS TOW,VTEC\n2200,3618,7.5\n2200,7218,8.5\n", {}),
        ("WN;TOW [s];vtec\n2200;7218;8,5\n2200;3618;7,5\n", {"time_column": "2"}),
        ("2200,3618,5,7.5\n2200,7218,5,8.5\n", {"column": "4"}),
    ],
)
def test_gps_week_and_seconds_are_moved_to_utc(text, options):
    series = series_of(read(text, **options))
    assert series.to_dict() == {pd.Timestamp("2022-03-06 01:00"): 7.5, pd.Timestamp("2022-03-06 02:00"): 8.5}


def test_madrigals_netcdf_with_its_gaps():
    lat = np.arange(-90.0, 90)
    lon = np.arange(-180.0, 180)
    tec = np.broadcast_to(10 + lat[:, None] / 10, (2, 180, 360)).copy()
    tec[..., (lon == 10) | (lon < -5)] = np.nan
    cells = xr.Dataset(
        {"tec": (("timestamps", "gdlat", "glon"), tec, {"units": "tec"})},
        {"timestamps": ("timestamps", [1.6e9, 1.6e9 + 300], {"units": "Unix seconds"}), "gdlat": lat, "glon": lon},
    )
    cells.to_netcdf(file := io.BytesIO(), engine="h5netcdf")
    (batch,) = read(file.getvalue(), "gps200913g.001.nc").batches
    assert batch.source == "madrigal-final" and batch.rows.time[0] == 1.6e9
    np.testing.assert_allclose(
        batch.rows.value[0], np.where(grid.NODE_LON < -5, np.nan, 10 + grid.NODE_LAT / 10), rtol=1e-5
    )


def tec_suite(satellite, tec):
    head = f"# Satellite: {satellite}\n# Site: wxyz\n# Position (L, B, H): 15.5, 47.1, 480.0\n"
    return f"{head}# Columns: tsn, hour, el, az, tec.l1l2, validity\n# (I11,1X)\n 120 1.0 90.0 10.0 {tec} 0\n"


def test_the_files_of_single_satellites_become_one_value_in_any_order(cli, tmp_path):
    files = []
    for satellite, tec in (("G01", 10.5), ("G02", 30.5), ("G03", 12.5)):
        files.append(tmp_path / f"wxyz_{satellite}_010_24.dat")
        files[-1].write_text(tec_suite(satellite, tec))
    assert cli("import", *files[::-1], "--tec-kind", "slant").status == 0
    assert cli("export", "--site", "wxyz").table.values[0, :4].tolist() == ["2024-01-10T01:00:00Z", 47.1, 15.5, 12.5]
    uploaded = Memory(batch for file in files for batch in read_file(file, tec_kind="slant").batches)
    assert uploaded.rows(Kind.STATION, "wxyz").value.tolist() == [12.5]


def hours(title, row, count=6):
    return "\n".join([title, *(row.format(h=hour, v=hour + 10.5) for hour in range(count))]) + "\n"


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (hours("date,uur,tec", "2020-01-01,{h},{v}"), {}, f"6 .*{refusals.repeated_times(1)}.* 'uur'"),
        (hours("time,x,tec", "2020-01-01 0{h}:00,1,{v}\n2020-01-01 0{h}:00,2,9.5"), {}, refusals.repeated_times(6)),
        (
            hours("time,lat,lon,tec", "2020-01-01 0{h}:00,48,12,{v}\n2020-01-01 0{h}:00,49,12,9.5"),
            {"site": "S"},
            refusals.SEVERAL_PLACES,
        ),
        (hours("time,lat,lon,tec", "2020-01-01 00:00,4{h},12,{v}"), {"lat": 60, "lon": 12}, "40°N 12°E.*60°N 12°E"),
        (hours("time,tec", "2020-01-01 0{h}:00,-{v}") + "2020-01-02 00:00,1.5\n", {}, refusals.mostly_negative(6, 7)),
        (hours("year,doy,hour,tec", "2020,1,{h}70,{v}"), {}, "6 .* 6 .*--time-format"),
        (hours("time,TEC (TECU/min)", "2020-01-01 0{h}:00,{v}"), {}, "'tecu/min'.*--unit"),
        (hours("time,tec", "2020-01-01 0{h}:00,{v}"), {"date": date(2021, 1, 1)}, "2020-01-01.*2021-01-01"),
        (hours("time,tec", "2020-01-01T0{h}:00Z,{v}"), {"utc_offset": 2}, "'time'.* zone"),
        (
            hours("time,name,tec", "2020-01-01 0{h}:00,abc,{v}"),
            {"time_column": "name"},
            "--time-format",
        ),
        (hours("time,kp", "2020-01-0{h} 03:00,2{h}"), {"kp_scale": "plain"}, "Kp.*'21'"),
        (hours("", "2020 1 1 {h} {v}"), {}, "column 1 .*2020.*doy.*--time-format"),
        (hours("x,y", "10{h},{v}"), {}, "'x', 'y'.*--column"),
        (
            f"{'     3.04           OBSERVATION DATA    M':<60}RINEX VERSION / TYPE\n 2020 1 1\n",
            {},
            "header",
        ),
        ("%PDF-1.4\n1 0 obj\n", {}, "PDF"),
        ('[{"time_tag": "2020-01-01T00:00:00", "bt": 5}]', {}, "time_tag, bt"),
        (made.ionex({pd.Timestamp("2020-01-01"): 70}), {"utc_offset": 1}, "UTC"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_wrong_guess_shows_in_its_result(text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        (hours("date,uur,tec", "2020-01-01,{h},{v}"), {"time_column": "uur"}, 10.5),
        (hours("year,doy,hour,clock,tec", "2020,1,7,0{h}:00,{v}"), {"time_column": "clock"}, 10.5),
        (hours("time,tec (10^17 el/m2)", "2020-01-01 0{h}:00,{v}"), {}, 105),
        (hours("time,tec (TECU)", "2020-01-01 0{h}:00,2{v}"), {}, 210.5),
        (hours("time,tec (m)", "2020-01-01 0{h}:00,{v}"), {"unit": "tecu"}, 10.5),
    ],
)
def test_an_option_wins_and_a_unit_in_a_title_is_believed(text, options, first):
    series = series_of(read(text, **options))
    assert (
        series.index.tolist() == pd.date_range("2020-01-01", periods=6, freq="h").tolist() and series.iloc[0] == first
    )


OPTIONS = {
    "site": "S", "column": "2", "time_column": "1", "date": date(2024, 5, 6), "year": 2024, "unit": "tecu",
    "tec_kind": "slant", "kp_scale": "plain", "date_order": "dmy", "utc_offset": 1, "lat": 5, "lon": 5,
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(path for path in FAULTS.rglob("*.*")), ids=lambda path: path.name)
def test_no_refusal_advises_a_given_option_or_speaks_python(file):
    chance = random.Random(0)
    for names in [[], *([name] for name in OPTIONS), *(chance.sample(list(OPTIONS), 4) for _ in range(3))]:
        try:
            words = " ".join(read_file(file, **{name: OPTIONS[name] for name in names}).notes).partition(
                "leaves nothing"
            )[0]
        except InputError as error:
            words = str(error)
        assert not {f"--{name.replace('_', '-')}" for name in names} & set(re.findall(r"--[\w-]+", words)), words
        assert not re.search(r"NoneType|\bnan\b|literal|object|content is damaged", words), words


@pytest.mark.parametrize(
    ("file", "options"),
    [("satellite-hours.csv", {"date": date(2024, 5, 6)}), ("kp-tenths-fraction.csv", {}), ("coarse-cadence.csv", {})],
)
def test_the_order_of_rows_changes_nothing(file, options):
    title, *rows = (FAULTS / file).read_text().splitlines()
    rows.append(rows[0][:-3] + "7.0")  # a second value for one time
    orders = [rows, rows[::-1], random.Random(0).sample(rows, len(rows))]
    first, *others = (series_of(read("\n".join([title, *order]), **options)) for order in orders)
    assert all(other.equals(first) for other in others)


def test_what_was_seen_and_not_taken_is_named(data):
    assert "'kp', 'foF2'" in read(hours("time,tec,kp,foF2", "2020-01-01 0{h}:00,{v},2,5.5")).notes[-1]
    assert "Kp index" in read_file(data / "more_formats/omniweb_listing_excerpt.txt").notes[-1]


def test_an_import_says_what_it_changes_and_a_dry_run_stores_nothing(cli, archive, tmp_path):
    first = tmp_path / "a.csv"
    second = tmp_path / "b.csv"
    first.write_text("time,tec\n2020-01-01 00:00,10.5\n2020-01-01 01:00,11.5\n2020-01-01 02:00,12.5\n")
    second.write_text("time,tec\n2020-01-01 01:00,12.5\n2020-01-01 02:00,15.5\n2020-01-01 03:00,9.5\n")
    ran = cli("import", first, second, "--site", "S", "--dry-run")
    assert "disagree on 2 values" in ran.err and "4 rows would be new" in ran.err and not archive.path.exists()
    cli("import", first, "--site", "S")
    before = archive.stamp()
    ran = cli("import", second, "--site", "S", "--lat", 50, "--dry-run")
    assert "2 stored values would change, by 2.00 TECU on average and 3.00 TECU at most" in ran.err
    assert archive.stamp() == before and "2 stored values changed" in cli("import", second, "--site", "S").err


def test_the_index_export_takes_the_preferred_source_and_never_the_simulation(cli, archive):
    assert "holds no Kp" in cli("export", "--index", "kp").err
    observed = made.steady_kp(2)[0]
    made.store(
        archive, [observed, made.with_values(made.replace(made.steady_kp(3)[0], source="table"), lambda kp: kp + 1)]
    )
    table = cli("export", "--index", "kp", "--start", "2021-03-02T18", "--end", "2021-03-03T02").table
    assert table[["kp", "source"]].values.tolist() == [[2, "gfz"], [2, "gfz"], [3, "table"]]
