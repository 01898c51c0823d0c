"""Times that cannot be guessed, read by --time-format."""

import openpyxl
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from tecforecast.archive import receiver_files
from tecforecast.core.errors import UnclearTime
from tecforecast.core.readings import Kind
from tecforecast.io import reader
from tecforecast.io.options import ReadOptions
from tests.support import made

TIMES = pd.date_range("2015-12-31 20:00", periods=8, freq="h")
VALUES = [10.5 + hour for hour in range(8)]
SERIES = dict(zip(TIMES, VALUES, strict=True))
ODD = "%Yx%mx%d %Hh"  # in no form that is guessed


def table(titles, row):
    rows = [
        row.format(t=t, east=t + pd.Timedelta(hours=2), v=v, comma=f"{v}".replace(".", ",")) for t, v in SERIES.items()
    ]
    return "\n".join([titles, *rows, ""])


@pytest.fixture
def imported(cli, tmp_path):
    """Call it with a table and options to import that as Graz.csv."""

    def run(text, *options):
        (tmp_path / "Graz.csv").write_text(text, encoding="utf-8")
        return cli("import", tmp_path / "Graz.csv", *options)

    return run


def stored(archive, kind=Kind.STATION, source="Graz"):
    rows = archive.rows(kind, source)
    return dict(zip(pd.to_datetime(rows.time, unit="s"), rows.value.tolist(), strict=True))


@pytest.mark.parametrize(
    ("titles", "row", "written", "options"),
    [
        ("time,tec", "{t:%d/%m/%y %H:%M},{v}", "%d/%m/%y %H:%M", "--date-order dmy"),
        ("time,tec", "{t:%a %b %d %H:%M:%S %Y},{v}", "%a %b %d %H:%M:%S %Y", ""),
        ("time,tec", "{t:%Y年%m月%d日 %H時},{v}", "%Y年%m月%d日 %H時", ""),
        ("time,tec", "{t:%y%j%H%M},{v}", "%y%j%H%M", ""),
        ("", "{t:%Y:%j:%H},{v}", "%Y:%j:%H", ""),
        ("wann;tec", "{t:%b %d, %Y at %I %p};{comma}", "%b %d, %Y at %I %p", ""),
        ("tec time rms", "{v} {t:%d %b %Y %H} 1.5", "%d %b %Y %H", ""),
        ("time tec", "{t:%d %b %Y %H} {comma}", "%d %b %Y %H", ""),
        ("time,tec", "{east:%d/%m/%Y %H:%M} +0200,{v}", "%d/%m/%Y %H:%M %z", ""),
        ("time,tec", "{east:%H:%M-%d/%m/%Y},{v}", "%H:%M-%d/%m/%Y", "--utc-offset 2"),
        ("time (UTC+2),tec", "{east:%d%m%Y%H},{v}", "%d%m%Y%H", ""),
        ("a,b,c,tec", "{t:%Y,%j,%H},{v}", "%Y %j %H", ""),
        ("a;b;tec", "{t:%d_%m_%Y;%H-%M};{v}", "%d_%m_%Y;%H-%M", ""),
        ("date,count,hour,tec", "{t:%d_%m_%Y},7,{t.hour},{v}", "%d_%m_%Y %H", ""),
        ("date,hour,tec", "{t:%d_%m_%Y},{t.hour}.0,{v}", "%d_%m_%Y", ""),
        ("date,hour,uur,tec", "{t:%d_%m_%Y},7,{t.hour},{v}", "%d_%m_%Y", "--time-column uur"),
        ("date,clock,tec", "{t:%Y-%m-%d,%H-%M},{v}", "%H-%M", ""),
        ("clock,tec", "{t:%H-%M},{v}", "%H-%M", "--date 2015-12-31"),
        ("time,tec", "{t:%d.%m. %H:%M},{v}", "%d.%m. %H:%M", "--year 2015"),
        ("time,tec", "{t:%j/%H},{v}", "%j/%H", "--year 2015"),
        ("start,end,tec", "{east:%Y/%j/%H},{t:%Y/%j/%H},{v}", "%Y/%j/%H", "--time-column end"),
        ("local,utc,tec", "{east:%Y/%j/%H},{t:%Y/%j/%H},{v}", "%Y/%j/%H", ""),
    ],
)
def test_a_stated_format_gives_the_times(imported, archive, titles, row, written, options):
    ran = imported(table(titles, row), "--time-format", written, *options.split())
    assert ran.status == 0, ran.err
    assert stored(archive) == SERIES


def test_a_date_may_be_written_once_a_day_and_a_row_of_words_is_no_time(imported, archive):
    imported("date,hour,tec\n01_02_2016,0,7.5\n,1,8.5\n,2,9.5\nmean,all,8.5\n", "--time-format", "%d_%m_%Y %H")
    assert stored(archive) == dict(zip(pd.date_range("2016-02-01", periods=3, freq="h"), [7.5, 8.5, 9.5], strict=True))


@pytest.mark.parametrize(
    ("titles", "row"),
    [("station,time,tec", "qaaa,{t:ODD},{v}\nqbbb,{t:ODD},9.5"), ("time,qaaa,qbbb", "{t:ODD},{v},9.5")],
)
def test_a_network(imported, archive, titles, row):
    imported(table(titles, row.replace("ODD", ODD)), "--time-format", ODD)
    assert stored(archive, source="qaaa") == SERIES
    assert stored(archive, source="qbbb") == dict.fromkeys(TIMES, 9.5)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("time,kp\n2016x02x01 03h,2.0\n", Kind.KP),
        ("time kp\n2016x02x01 03h 2.0\n", Kind.KP),
        ("issued,time,kp\n2016x01x31 22h,2016x02x01 03h,2.0\n", Kind.KP_FORECAST),
        ("issued,time,kp\n2016-01-31 22:00,2016x02x01 03h,2.0\n", Kind.KP_FORECAST),
    ],
)
def test_an_index(imported, archive, text, kind):
    imported(text, "--time-format", ODD)
    assert stored(archive, kind, "table") == {pd.Timestamp("2016-02-01 03:00"): 2}
    if kind.is_forecast:
        assert archive.rows(kind, "table").issued.tolist() == [made.H("2016-01-31T22") * 3600]


def test_celestraks_table_as_a_spreadsheet_saved_it(imported, archive):
    titles = ",".join(f"KP{slot}" for slot in range(1, 9))
    text = f"DATE,{titles},AP_AVG,F10.7_OBS,F10.7_DATA_TYPE\n1/2/16,{'20,' * 8}7,80.5,OBS\n"
    assert imported(text, "--time-format", "%m/%d/16").status == 1
    imported(text, "--time-format", "%m/%d/%y")
    assert stored(archive, Kind.AP, "celestrak") == {pd.Timestamp("2016-01-02"): 7}


def test_a_workbook_whose_second_sheet_does_not_fit(cli, archive, tmp_path):
    book = openpyxl.Workbook()
    for title, written in (("part 1", ODD), ("part 2", "%Hh %Yx%mx%d")):
        sheet = book.create_sheet(title)
        for row in [("time", "tec"), *((f"{time:{written}}", value) for time, value in SERIES.items())]:
            sheet.append(row)
    book.save(tmp_path / "Graz.xlsx")
    ran = cli("import", tmp_path / "Graz.xlsx", "--time-format", ODD)
    assert stored(archive) == SERIES
    assert ran.status == 1
    assert "Graz.xlsx: part 2: --time-format" in ran.err


@pytest.mark.parametrize(
    ("written", "cell", "named"),
    [
        ("%Y-%m-%d %H:%M", "01/02/2016 06:00", "%Y-%m-%d %H:%M"),
        ("", "01/02/2016 06:00", "%Y %y"),
        ("dd/mm/yyyy hh:mm", "01/02/2016 06:00", "%Y %y"),
        ("%d/%m/%Y %Q", "01/02/2016 06:00", "%Y %y"),
        ("%d/%m/%Y %H:%", "01/02/2016 06:00", "%Y %y"),
        ("%d/%m/%Y %H:%m", "01/02/2016 06:02", "%M"),
        ("%d/%M/%Y %H:00", "01/02/2016 06:00", "%j"),
        ("%d/%m/%Y %M:%S", "01/02/2016 06:00", "%H"),
        ("%d/%m/%Y %I:%M", "01/02/2016 06:00", "%p"),
        ("%d/%m/%Y %H:%M %p", "01/02/2016 06:00 PM", "%I"),
        ("%d/%m/%Y %H:%M+02", "01/02/2016 06:00+02", "%z"),
        ("%d/%m %H:%M", "01/02 06:00", "--year"),
        ("%Y/%j %H:%M", "2015/366 06:00", "%Y/%j"),
    ],
)
def test_a_faulty_format_is_refused_with_the_file_a_value_and_the_remedy(imported, archive, written, cell, named):
    ran = imported(f"time,tec\n{cell},7.5\n", "--time-format", written)
    assert ran.status == 1
    for part in ("Graz.csv", "--time-format", cell, named):
        assert part in ran.err
    assert not archive.path.exists()


@pytest.mark.parametrize(
    ("text", "written", "options", "named"),
    [
        (
            "time,tec\n01/02/2016 06,7.5\n02/02/2016 06,7.5\n13/02/2016 06,7.5\n",
            "%m/%d/%Y %H",
            "",
            "'13/02/2016 06' on line 4",
        ),
        ("time,tec\n01/02/2016 06,7.5\n", "%m/%d/%Y %H", "--date-order dmy", "--date-order dmy"),
        ("time,tec\n01/02/2016 06,7.5\n", "%m/%d/%Y %H", "--year 2017", "2017"),
        ("time,tec\n01/02/2016 06+0100,7.5\n", "%m/%d/%Y %H%z", "--utc-offset 2", "'time'"),
        ("time,tec\n01/02/2016 06 CET,7.5\n", "%m/%d/%Y %H CET", "", "--utc-offset"),
        ("a,b,tec\n2016/001/06,2016/001/07,7.5\n", "%Y/%j/%H", "", "--time-column"),
        ("a,b,tec\n2016/001/06,7,7.5\n", "%Y/%j/%H", "--time-column b", "'b'"),
        ("date,kp\n01_02_2016,3\n", "%d_%m_%Y %H", "--kp-scale plain", "01_02_2016"),
    ],
)
def test_a_format_at_odds_with_rows_or_options_is_refused(imported, archive, text, written, options, named):
    ran = imported(text, "--time-format", written, *options.split())
    assert ran.status == 1
    assert named in ran.err.partition("Graz.csv")[2]
    assert not archive.path.exists()


@pytest.mark.parametrize(
    "text",
    [
        "time,tec\n01/02/2016 06:00,7.5\n",
        table("time,tec", "{t:%Yx%j},{v}"),
        table("time,rms,tec", "{t:%Yx%j},1.5,{v}"),
        table("wann,rms,tec", "{t:%Yx%j},1.5,{v}"),
        table("time,tec", "{t:%y%j%H},{v}"),
        table("time,tec", "{t:%a %b %d %H:%M:%S %Y},{v}"),
        table("date,hour,tec", "{t:%Yx%j,%H},{v}"),
        table("date,time,tec", "2016-01-01,{t.hour}.30,{v}"),
        table("date,uur,tec", "2016-01-01,{t:%H-%M},{v}"),
        table("time,qaaa,qbbb", "{t:%Y-%m-%d} 77:00,{v},9.5"),
        table("time,kp", "{t:%Y-%m-%d} 77:00,2.0"),
    ],
    ids=range(11),
)
def test_a_time_that_is_unread_or_ambiguous_names_the_option(imported, text):
    ran = imported(text)
    assert ran.status == 1
    assert "--time-format" in ran.err.partition("Graz.csv")[2]


def test_a_download_that_is_no_table_is_not_told_to_give_an_option():
    ((_, refusal),) = reader.read(b"Service unavailable", "kp.txt", seen=made.START * 3600)
    assert isinstance(refusal, UnclearTime)
    assert "--time-format" not in str(refusal)


def test_the_upload_panel_asks_for_the_format_and_takes_it():
    def page():
        from tecforecast.archive.holdings import Memory
        from tecforecast.ui import uploads

        uploads.show_panel(Memory([]))

    app = AppTest.from_function(page, default_timeout=60).run()
    app.file_uploader[0].set_value([("Graz.csv", table("time,tec", "{t:%Yx%j %Hh},{v}").encode(), "text/csv")]).run()
    assert "--time-format" in app.get("html")[-1].value
    app.text_input(key="upload_time_format").set_value("%Yx%j\u00a0%Hh").run()  # as copied from a notice
    assert "17.50" in app.get("html")[-1].value


def test_a_format_with_times_of_its_own_says_that_the_option_is_not_used():
    assert "--time-format" in made.read(made.ionex({TIMES[0]: 70}), time_format=ODD).notes[-1]


def test_an_undone_import_is_read_again_only_with_another_format(cli, archive, tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    (folder / "Graz.csv").write_text("time,tec\n01/02/2016 06:00,7.5\n")
    cli("import", folder, "--time-format", "%m/%d/%Y %H:%M")
    assert cli("undo").status == 0
    cli("import", folder, "--time-format", "%m/%d/%Y %H:%M")
    assert not archive.stations()
    cli("import", folder, "--time-format", "%d/%m/%Y %H:%M")
    assert stored(archive) == {pd.Timestamp("2016-02-01 06:00"): 7.5}


def test_the_checksums_that_releases_without_the_option_stored_still_hold():
    assert receiver_files.checksum(ReadOptions(site="Graz", year=2015)) == 6240597799432485462
