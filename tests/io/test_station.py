import codecs
import gzip
import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tecforecast.core.errors import InputError
from tecforecast.io import file_summary
from tests.support.made import read, read_file, series_of

TIMES = pd.date_range("2017-01-12 22:00", periods=30, freq="h")
CLEAN = pd.Series(np.round(7.6 + 0.7 * np.arange(30), 1), TIMES)


def table(header="time,vtec", row="{t:%Y-%m-%d %H:%M:%S},{v}", comma=False):
    def cells(t, v):
        days = (t - pd.Timestamp("1858-11-17")) / pd.Timedelta(days=1)
        value = str(v).replace(".", "," if comma else ".")
        return row.format(t=t, v=value, unix=int(t.timestamp()), mjd=days, x=v, east=t + pd.Timedelta(hours=5.5))

    return "\n".join([header, *(cells(t, v) for t, v in CLEAN.items())]).lstrip("\n") + "\n"


def workbook(rows, notes_first=False):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("data") if notes_first else book.active
    for row in rows:
        sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


LINES = table().splitlines()
SAME = {
    "clean": table(),
    "BOM": codecs.BOM_UTF8 + table().encode(),
    "UTF-16": table().replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-be"),
    "code page": table("# Průhonice\ntime,vtec").encode("cp1250"),
    "old Mac": table().replace("\n", "\r"),
    "gzip": gzip.compress(table().encode()),
    "decimal commas": table("Datum;Uhrzeit;VTEC", "{t:%d.%m.%Y};{t:%H:%M};{v}", comma=True),
    "no-break spaces": table(row="{t:%Y-%m-%d}\u00a0{t:%H:%M},{v}\u00a0"),
    "quoted decimal commas": table('"time","vtec"', '"{t:%Y-%m-%d %H:%M}","{v}"', comma=True),
    "blanks and commas": table("Time (UTC)   TEC (TECU)", "  {t:%Y-%m-%d %H:%M}   {v}", comma=True),
    "titles": table("My TEC data\nExported,2020-01-01\n\n TIME , Vertical TEC [TECU] "),
    "units row": table("time,vtec\nUTC,TECU"),
    "comments and empty rows": "\n".join([*LINES[:5], "", ",", "# receiver restarted", *LINES[5:], "", ""]),
    "unsorted and repeated": "\n".join([LINES[0], *LINES[:0:-1], *LINES[:4]]),
    "fill values": table()
    + "".join(f"2017-02-01 0{n}:00:00,{v}\n" for n, v in enumerate((999.99, 9999, -1, 0, "NaN", ""))),
    "no titles": table(""),
    "offset": table(row="{east:%Y-%m-%dT%H:%M:%S}+05:30,{v}"),
    "offset in the title": table("Time (UTC+5:30),vtec", "{east:%Y-%m-%d %H:%M},{v}"),
    "local and UTC": table("local time,time_utc,vtec", "{east:%Y-%m-%d %H:%M},{t:%Y-%m-%d %H:%M},{v}"),
    "compact": table(row="{t:%Y%m%dT%H%M%S},{v}"),
    "month first": table(row="{t:%m/%d/%Y %I:%M %p},{v}"),
    "month names": table(row="{t:%d-%b-%Y %H:%M:%S}.000,{v}"),
    "year, day, hour": table("YEAR DOY HR tec", "{t:%Y %j %H} {v}"),
    "calendar columns": table("year,month,day,hour,minute,tec", "{t:%Y,%m,%d,%H,%M},{v}"),
    "date and hours": table("date,UT,tec,tec_rms", "{t:%Y%m%d},{t.hour}.0,{v},1.5"),
    "Unix": table("epoch|vtec", "{unix}|{v}"),
    "MJD": table("MJD\tVTEC", "{mjd:.6f}\t{v}"),
    "electrons": table(row="{t:%Y-%m-%d %H:%M},{x}e16"),
    "stated tenths": table("time,TEC (0.1 TECU)", "{t:%Y-%m-%d %H:%M},{x}e1"),
    "slant beside vertical": table("time,STEC,VTEC", "{t:%Y-%m-%d %H:%M},99.5,{v}"),
    "GIRO": table(
        "# Location: GEO 42.6N 288.5E, URSI-Code MHJ45\n#Time  CS  foF2 QD  TEC QD",
        "{t:%FT%T}.000Z  70  2.575 //  {v} //",
    ),
    "xlsx": workbook(
        [["Station report"], [], ["Time", "TEC"], *([t.to_pydatetime(), v] for t, v in CLEAN.items())], True
    ),
    "xlsx, date and time": workbook([["Date", "Time", "TEC"], *([t.date(), t.time(), v] for t, v in CLEAN.items())]),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_like_the_clean_one(form):
    assert series_of(read(SAME[form])).to_dict() == CLEAN.to_dict()


DOUBTS = {
    "day or month": ("time,tec\n01/02/2017 00:00,7.6\n", "01 February 2017 .* 02 January 2017", {"date_order": "dmy"}),
    "several columns": ("time,tec_a,tec_b\n2017-02-01 00:00,1.5,7.6\n", "--column", {"column": "TEC_B"}),
    "no date": ("hour,tec\n0.0,7.6\n", "--date", {"date": date(2017, 2, 1)}),
    "no year": ("doy,hour,tec\n32,0,7.6\n", "--year", {"year": 2017}),
    "local time": ("Time (LT),tec\n2017-02-01 02:00,7.6\n", "--utc-offset", {"utc_offset": 2}),
    "two times": ("start,end,tec\n2017-02-01 00:00,2017-02-01 01:00,7.6\n", "--time-column", {"time_column": "start"}),
    "tenths": (
        "time,tec\n" + "".join(f"2017-02-01 0{n}:00,{76 + n}\n" for n in range(8)),
        "--unit 0.1tecu",
        {"unit": "0.1tecu"},
    ),
    "slant": ("time,stec,elevation\n2017-02-01 00:00,12.926,30\n", "slant", {"tec_kind": "slant"}),
    "satellites": (
        "time,prn,tec\n2017-02-01 00:00,1,7.5\n2017-02-01 00:00,2,7.7\n",
        "--tec-kind",
        {"tec_kind": "vertical"},
    ),
    "no titles": ("2017-02-01T00:00 3.3 7.6\n", "--column", {"column": "3"}),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_doubt_is_named_with_the_option_that_settles_it(doubt):
    text, message, option = DOUBTS[doubt]
    with pytest.raises(InputError, match=message):
        read(text)
    assert series_of(read(text, **option))["2017-02-01 00:00"] == pytest.approx(7.6, abs=0.01)


def test_the_report_says_what_was_read_and_dropped():
    words = "\n".join(
        file_summary.describe(read(SAME["fill values"] + "soon,3.5\n2017-03-01,3,5\n", "my.csv", lat=1, lon=2))
    )
    for part in (
        "my (1°N 2°E): 30 from 2017-01-12 22:00 to 2017-01-14 03:00 UTC, every 1 h",
        "time from 'time'; TEC from 'vtec'",
        "1 with more cells",
        "1 without a readable time (first: 'soon')",
        "2 without a TEC value",
        "3 with a fill value",
        "1 with TEC of zero",
    ):
        assert part in words


def test_stations_and_coordinates_come_from_the_file():
    text = "time,Station,lat,lon,tec\n2017-01-01 00:00,a,-33.9,151.2,5.5\n2017-01-01 00:00,B,10,350,6.5\n"
    assert [(b.station.name, b.station.lat, b.station.lon) for b in read(text).batches] == [
        ("a", -33.9, 151.2),
        ("B", 10, -10),
    ]
    assert series_of(read(text, site="b")).tolist() == [6.5]
    with pytest.raises(InputError, match=r"a, B.*--site"):
        read(text, lat=1, lon=2)
    assert read(SAME["GIRO"]).batches[0].station.label == "MHJ45 (42.6°N 71.5°W)"


@pytest.mark.parametrize(
    ("name", "options", "first", "tec", "rows", "place"),
    [
        ("natras_datetime.csv", {}, "2017-01-01 00:00", 7.6, 744, "natras_datetime"),
        ("natras_year_doy_hour_semicolon.csv", {"column": "VTEC_40N", "site": "x"}, "2017-01-01 00:00", 7.6, 744, "x"),
        ("iisc1290_TECU_sorted.csv", {}, "2023-05-09 00:00", 42.391, 1440, "iisc"),
        ("darw076.Std", {"year": 2015}, "2015-03-17 00:00", 26.25, 1440, "darw (12.84°S)"),
        ("ionolab_ankr_20150519.txt", {}, "2015-05-19 00:00", 16.79, 2880, "ankr (39.89°N 32.76°E)"),
        ("long_multistation_zimbabwe.csv", {"site": "karo"}, "2024-04-01 00:00", 6.728, 250, "karo"),
        ("SALU-2017-08_decimal_hour.txt", {"date": date(2017, 8, 3), "site": "x"}, "2017-08-03 00:00", 3.56, 2003, "x"),
    ],
)
def test_real_files(data, name, options, first, tec, rows, place):
    reading = read_file(data / "formats/site" / name, **options)
    series = series_of(reading)
    assert (series.index[0], series.iloc[0], len(series)) == (pd.Timestamp(first), tec, rows)
    assert reading.batches[0].station.label == place


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("natras_year_doy_hour_semicolon.csv", "VTEC_40N.*--column"),
        ("iisc1290_TECU_sorted.csv", "--date-order"),
        ("darw076.Std", "--date"),
        ("giro_didbase_MHJ45_foF2_only.txt", "'foF2'.*--column"),
        ("SALU-2017-08_decimal_hour.txt", "--date"),
    ],
)
def test_real_files_that_leave_something_open(data, name, message):
    with pytest.raises(InputError, match=message):
        read((data / "formats/site" / name).read_bytes(), "renamed.txt")
