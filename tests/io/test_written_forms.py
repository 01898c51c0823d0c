"""Coordinates, clock times, merged cells and slant TEC as people write them: read rightly, or refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind
from tests.support import refusals
from tests.support.made import read, series_of

FAULTS = Path(__file__).parent / "faults"
TWO_DAYS = 8 + 0.5 * np.arange(48)


@pytest.mark.parametrize(
    ("arguments", "first_hour", "values"),
    [
        ("ismr-slant.ismr --column 23 --tec-kind slant", 7, [19]),
        ("dotted-clock.csv", 7, [11.5, 13.5, 15.5]),
        ("dotted-clock-refused.csv", 6, range(10, 16)),
        ("local-am-pm.csv", 0, TWO_DAYS),
        ("date-once-a-day.csv", 0, TWO_DAYS),
        ("week-in-heading.csv --column TECTOW --tec-kind slant", 6, range(16, 22)),
    ],
)
def test_a_file_gives_its_hours(cli, archive, arguments, first_hour, values):
    file, *options = arguments.split()
    assert cli("import", FAULTS / file, *options).status == 0
    (station,) = archive.stations()
    tec = cli("export", "--site", station.name).table.set_index("time").tec
    hours = pd.date_range(f"2023-09-14 {first_hour}:00", periods=len(values), freq="h").strftime("%Y-%m-%dT%H:%M:%SZ")
    assert tec[hours].tolist() == pytest.approx(list(values), abs=0.02)


def test_ismr_is_not_stored_as_vertical(cli, archive):
    ran = cli("import", FAULTS / "ismr-slant.ismr", "--column", 23)
    assert ran.status == 1
    assert "--tec-kind slant" in ran.err
    assert not archive.path.exists()


def test_one_title_over_eight_slots_of_kp(cli):
    assert cli("import", FAULTS / "merged-title.csv").status == 0
    kp = cli("export", "--index", "kp").table
    assert kp.time[0] == "2016-03-06T00:00:00Z"
    assert kp.kp.tolist() == [1, 1, 2, 2, 3, 4, 6, 7, 5, 4, 3, 3, 2, 3, 4, 5]
    assert cli("export", "--index", "ap").table.ap.tolist() == [35, 24]


def test_eight_titles_of_kp():
    text = "date," + ",".join(f"Kp {hour:02} UT" for hour in range(0, 24, 3)) + "\n2016-03-06,1,1,2,2,3,4,6,7\n"
    assert series_of(read(text), Kind.KP).tolist() == [1, 1, 2, 2, 3, 4, 6, 7]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("lat;lon", "33,5 S;70,25 W"),
        ("lat;lon", "S33.5;W 70.25°"),
        ("lat;lon", "33°30'S;70°15'00\"W"),
        ("lat;lon", "33º 30′ 00″ S;70º15′ West"),
        ("lat;lon", "33 30 00 S;-70:15:00"),
        ("lat;lon", "33d30m00sS;289.75E"),
        ("Latitude (°S);lon_west", "33.5;70.25"),
        ("Lat (N/S);Lon (+E, -W)", "-33.5;-70.25"),
        ("lat;ns;lon;ew", "33.5;S;70.25;W"),
        ("lat_deg;lat_min;lon_deg;lon_min", "-33;30;-70;15"),
        ("lat;lon;StationLat;StationLon", "1;2;-33.5;-70.25"),
        ("mag lat;ipp_lon;geo lat;geo lon", "1;2;-33.5;-70.25"),
    ],
)
def test_coordinates_in_columns(titles, cells):
    (batch,) = read(f"time;{titles};tec\n2023-09-14 06:00;{cells};12.5\n").batches
    assert batch.station.position == (-33.5, -70.25)


@pytest.mark.parametrize(
    "remark",
    [
        "Lat: 33°30'S, Lon: 70°15'W",
        "Latitude (S): 33,5\n# Longitude (W): 70,25",
        "lat = S 33.5 lon = W 70.25",
        "Position 33° 30' 00\" S 70° 15' 00\" W",
        "at S33.5 W70.25",
        "Latitude 33 30 00 S Longitude 70 15 00 W",
    ],
)
def test_coordinates_in_remarks(remark):
    (batch,) = read(f"# {remark}\ntime,tec\n2023-09-14 06:00,12.5\n").batches
    assert batch.station.position == (-33.5, -70.25)


@pytest.mark.parametrize(("title", "cell"), [("lon", "3.7 O"), ("lon (W)", "-3.7"), ("lon", "3.7N"), ("lon", "3°75'")])
def test_an_unclear_coordinate_is_quoted_and_an_option_settles_it(title, cell):
    text = f"time,lat,{title},tec\n2023-09-14 06:00,40,{cell},12.5\n"
    with pytest.raises(InputError, match=r"on line 2 .*--lon"):
        read(text)
    assert read(text, lon=-3.7).batches[0].station.position == (40, -3.7)


TIMES = pd.date_range("2023-09-14 00:15", periods=48, freq="30min")


@pytest.mark.parametrize("between", [";", " "])
@pytest.mark.parametrize(
    "clock",
    [
        "{t.hour}.{t:%M}",
        "{t:%H.%M.%S}",
        "{t.hour}h{t:%M}",
        "{t.hour} h {t:%M} min",
        "{t:%H%M}",
        "{t.hour}.{t:%M} Uhr",
        "klo {t.hour}.{t:%M}",
        "{t:%I:%M} {half}. m.",
        "{t:%I.%M}{half}m",
        "{t:%I:%M};{half}m",
        "{decimal:.2f}",
    ],
)
def test_clock_times(clock, between):
    titles = f"Date{between}Time" + ";" * clock.count(";") + ";TEC\n"
    clocks = [clock.format(t=t, half="ap"[t.hour // 12], decimal=t.hour + t.minute / 60) for t in TIMES]
    text = titles + "".join(f"14.9.2023{between}{written};12.5\n" for written in clocks)
    assert series_of(read(text)).index.tolist() == TIMES.tolist()


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("time", "6 6.3 7 7.3", "06:00 06:30 07:00 07:30"),
        ("time", "6 6.5 7 7.5", "06:00 06:30 07:00 07:30"),
        ("time", "0 30 100 130", "00:00 00:30 01:00 01:30"),
        ("hh.mm", "6.30 7.30", "06:30 07:30"),
        ("decimal hours", "6.30 7.30", "06:18 07:18"),
        ("time", "23:00 24:00", "23:00 00:00"),
    ],
)
def test_numbers_as_times_of_day(title, cells, expected):
    text = f"date,{title},tec\n" + "".join(f"2023-09-14,{cell},12.5\n" for cell in cells.split())
    assert series_of(read(text)).index.strftime("%H:%M").tolist() == expected.split()


def rows(titles, row):
    return titles + "\n" + "".join(row.format(h=hour, v=hour + 10.5) + "\n" for hour in range(6))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("date,time,tec", "2023-09-14,{h}.30,{v}"), r"'0.30' on line 2 .* hh.mm"),
        (rows("date,time,tec", "2023-09-14,0.{h}625,{v}"), "'0.5625' on line 7"),
        (rows("date,hour,half,tec", "2023-09-14,{h},PM,{v}"), "'half'"),
        (rows("tow,tec", "36{h}000,{v}"), "'tow'.* week"),
        (rows("date,time,tec", ",{h}:00,{v}") + "2023-09-14,6:00,9.5\n", "'date'.*'2023-09-14' on line 8"),
        (rows("time,tec\n2023-09-14 06:00,9.5", ",{v}"), refusals.mostly_dropped(6, 7)),
        (rows("time,tec\n2023-09-14 06:00,9.5", "2023-09-14 0{h}:00,{v}*"), refusals.mostly_dropped(6, 7)),
        (
            rows("time,tec\n2023-09-14 06:00,9.5", "2090-09-14 0{h}:00,{v}"),
            f"6 of its 7 rows {refusals.NOT_YET_PASSED}",
        ),
    ],
)
def test_unclear_times_and_the_loss_of_most_rows_stop_the_file(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_gaps_are_no_loss():
    assert series_of(read(rows("time,tec\n2023-09-14 06:00,9.5", "2023-09-14 0{h}:00,NaN"))).tolist() == [9.5]


SLANT_OF_12 = {25: 22.541, 40: 17.177, 70: 12.664}  # by elevation


@pytest.mark.parametrize("title", ["ELM", "Élévation", "sat_elev_deg", "theta", "zenith angle"])
@pytest.mark.parametrize("step", ["00:0{}", "0{}:00"])
def test_slant_tec_is_found_whatever_the_angle_is_called(title, step):
    text = f"time,n,{title},tec\n"
    for time in range(3):
        for number, (elevation, tec) in enumerate(SLANT_OF_12.items()):
            angle = 90 - elevation if "zenith" in title else elevation
            text += f"2023-09-14 {step.format(time)},{number},{angle},{tec}\n"
    with pytest.raises(InputError, match="--tec-kind slant"):
        read(text)
    assert series_of(read(text, tec_kind="slant")).tolist() == pytest.approx([12] * 3, abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        rows("time,prn,tec", "2023-09-14 0{h}:00,5,{v}"),
        rows("time,x,tec", "2023-09-14 0{h}:00,G05,{v}"),
        rows("time,TEC (slant)", "2023-09-14 0{h}:00,{v}"),
        rows("time,tec_G05", "2023-09-14 0{h}:00,{v}"),
        rows("# Slant TEC of our receiver\ntime,tec", "2023-09-14 0{h}:00,{v}"),
    ],
)
def test_other_signs_of_slant_tec(text):
    with pytest.raises(InputError, match="--tec-kind vertical"):
        read(text)
    assert len(series_of(read(text, tec_kind="vertical"))) == 6
