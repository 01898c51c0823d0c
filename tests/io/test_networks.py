"""Files of several stations: whatever tells them apart is found, and what cannot be told apart is not stored."""

import io
import zipfile
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest

from tecforecast.archive import importing
from tecforecast.archive.holdings import Memory
from tecforecast.core.errors import InputError
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables.workbook import read_sheets
from tecforecast.ui import uploads
from tests.support import refusals
from tests.support.made import read, read_file

FAULTS = Path(__file__).parent / "faults"
FIRST = {"qaaa": 12.5, "qbbb": 18.5, "qccc": 27.5}
PLACES = {"qaaa": (44, 3), "qbbb": (51, 9), "qccc": (41, 16)}
HOURS = range(6, 12)


def rising(first):
    return [first + step for step in range(6)]


THREE = {name: rising(first) for name, first in FIRST.items()}


def series(first, day=14):
    return "time,vtec\n" + "".join(f"2023-09-{day} {hour:02}:00,{first + hour - 6}\n" for hour in HOURS)


def long_table(titles, row, first_row=None):
    """The three stations, one after another. `first_row` begins each one's block."""
    lines = [titles]
    for name, (lat, lon) in PLACES.items():
        for hour, tec in zip(HOURS, THREE[name], strict=True):
            form = first_row if first_row and hour == 6 else row
            lines.append(form.format(t=f"2023-09-14 {hour:02}:00", h=hour, s=name, lat=lat, lon=lon, v=tec))
    return "\n".join(lines) + "\n"


def wide_table(titles, row="{t},{a},{b},{c}"):
    rows = zip(HOURS, *THREE.values(), strict=True)
    return "\n".join([titles, *(row.format(t=f"2023-09-14 {h:02}:00", a=a, b=b, c=c) for h, a, b, c in rows)]) + "\n"


def values_of(reading):
    return {batch.source: batch.rows.value.tolist() for batch in reading.batches}


def stored(cli, archive):
    return {station.name: cli("export", "--site", station.name).table.tec.tolist() for station in archive.stations()}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "places"),
    [
        ("madrigal-los.txt --column TEC", PLACES),
        ("madrigal-los.txt", PLACES),
        ("madrigal-los.txt --tec-kind slant", PLACES),
        ("folder-per-station", dict.fromkeys(PLACES, (None, None))),
        ("west-longitude.csv", {"qaaa": (40.4, -3.7), "qbbb": (38.7, -9.1), "qccc": (43.4, -8.4)}),
        ("receiver-coordinates.csv", PLACES),
        ("hemisphere-letters.csv", PLACES),
    ],
)
def test_a_networks_file_gives_its_three_stations(cli, archive, arguments, places):
    file, *options = arguments.split()
    assert cli("import", FAULTS / file, *options).status == 0
    assert {station.name: (station.lat, station.lon) for station in archive.stations()} == places
    assert stored(cli, archive) == {name: pytest.approx(rising(FIRST[name] - 0.5), abs=0.02) for name in FIRST}


LAYOUTS = {
    "any title": long_table("time,Messort,tec", "{t},{s},{v}"),
    "no titles": long_table("", "{t},{s},{v}"),
    "hours only": long_table("hour,asema,tec", "{h},{s},{v}"),
    "beside satellites": long_table("time,x,y,vtec", "{t},G01,{s},{v}\n{t},G02,{s},{v}"),
    "beside a constant": long_table("time,country,name,tec", "{t},Italy,{s},{v}"),
    "once a block": long_table("station,lat,lon,time,tec", ",,,{t},{v}", "{s},{lat},{lon},{t},{v}"),
    "once a block, any title": long_table("Ort,date,hour,tec", ",,{h},{v}", "{s},2023-09-14,{h},{v}"),
    "columns": wide_table("time,qaaa,qbbb,qccc"),
    "columns of TEC": wide_table("time,vtec_qaaa,qbbb TEC [TECU],TEC (qccc)"),
    "TEC above the names": wide_table("time,TEC,,\n,qaaa,qbbb,qccc"),
    "names above TEC": wide_table(",qaaa,,qbbb,,qccc,\ntime,tec,rms,tec,rms,tec,rms", "{t},{a},1,{b},1,{c},1"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_stations_are_told_apart_in_one_table(layout):
    assert values_of(read(LAYOUTS[layout], "2023-09-14.csv")) == THREE
    assert values_of(read(LAYOUTS[layout], "2023-09-14.csv", site="qbbb")) == {"qbbb": THREE["qbbb"]}


@pytest.mark.parametrize(
    "text",
    [
        long_table("time,lat,lon,tec", "{t},{lat},{lon},{v}"),
        long_table("time,station,lat,lon,tec", "{t},,{lat},{lon},{v}"),
        long_table("lat,lon,time,tec", ",,{t},{v}", "{lat},{lon},{t},{v}"),
        long_table("time,prn,rx_lat,rx_lon,vtec", "{t},1,{lat},{lon},{v}\n{t},2,{lat},{lon},{v}"),
    ],
)
def test_stations_without_names_are_named_by_their_places(text):
    assert values_of(read(text)) == dict(zip(("44N_3E", "51N_9E", "41N_16E"), THREE.values(), strict=True))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (long_table("time,x,tec", "{t},G{lat},{v}"), "--tec-kind"),
        (long_table("time,x,tec", "{t},observed,{v}\n{t},model,9.5"), refusals.repeated_times(6)),
        (long_table("time,prn,x,vtec", "{t},1,{lat},{v}\n{t},2,{lat},{v}"), r"36 .* 12 .*'x'"),
        (long_table("time,tec", "2023-09-14 06:{h:02},{v}"), refusals.repeated_times(6)),
        (wide_table("time,TEC,,"), "2 to 4.*--column"),
        (wide_table("time,tec_obs,tec_iri,tec_gim"), "'tec_obs', 'tec_iri', 'tec_gim'.*--column"),
        (wide_table("time,Madrid,Lisboa,Porto"), "--unit tecu"),
    ],
)
def test_series_that_may_not_be_stations_stop_the_file(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", ["{}/2023/09/14.csv", "2023/257/{}/tec.csv", "eu/{}/septentrio/messung.csv", "{}_2023/data/September.csv"]
)
@pytest.mark.parametrize("packed", [False, True])
def test_a_folder_names_its_station(cli, archive, tmp_path, path, packed):
    files = {path.format(name): series(first) for name, first in FIRST.items()}
    with zipfile.ZipFile(tmp_path / "net.zip", "w") as packing:
        for name, text in files.items():
            packing.writestr(name, text)
    assert cli("import", tmp_path / "net.zip" if packed else write(tmp_path / "net", files)).status == 0
    assert stored(cli, archive) == THREE


@pytest.mark.parametrize("path", ["2023/09/{}/tec.csv", "day{}/Graz.csv", "part{}/Graz.csv"])
def test_folders_of_days_stay_one_station(cli, archive, tmp_path, path):
    files = {path.format(day): series(day + 0.5, day) for day in (14, 15)}
    assert cli("import", write(tmp_path / "Graz", files)).status == 0
    assert stored(cli, archive) == {"Graz": rising(14.5) + rising(15.5)}


def workbook(path, sheets, merged=()):
    book = openpyxl.Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([cell or None for cell in line.split(",")])
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path


def test_a_sheet_names_its_station(cli, archive, tmp_path):
    book = workbook(tmp_path / "net.xlsx", {name: series(first) for name, first in FIRST.items()})
    assert values_of(read_file(book, site="qccc")) == {"qccc": THREE["qccc"]}
    assert cli("import", book).status == 0
    assert stored(cli, archive) == THREE


def test_sheets_of_days_stay_one_station_and_a_refused_sheet_is_a_failure(cli, archive, tmp_path):
    sheets = {"Sep 14": series(12.5), "Sep 15": series(18.5, 15), "Sep 16": series(-20.5, 16)}
    ran = cli("import", workbook(tmp_path / "Graz.xlsx", sheets))
    assert ran.status == 1
    assert f"Sep 16: {refusals.mostly_negative(6, 6)}" in ran.err
    assert stored(cli, archive) == {"Graz": rising(12.5) + rising(18.5)}


def test_a_sheet_that_fails_only_under_its_own_name_is_reported():
    def read_sheet(sheet, title):
        if title == "qbbb":
            return InputError("no")
        return read(sheet.decode(), site=title or "net")

    sheets = {name: series(first).encode() for name, first in FIRST.items()}
    outcomes = dict(read_sheets(sheets, read_sheet, "net.xlsx", ReadOptions()))
    assert [label for label, outcome in outcomes.items() if isinstance(outcome, InputError)] == ["net.xlsx: qbbb"]
    assert len(outcomes) == 3


def test_a_workbooks_merged_cells_are_read_however_few(tmp_path):
    text = long_table("station,time,tec", "{s},{t},{v}").replace("qaaa,2023-09-14 07", ",2023-09-14 07")
    assert values_of(read_file(workbook(tmp_path / "a.xlsx", {"data": text}, ["A2:A3"]))) == THREE
    titled_twice = workbook(tmp_path / "b.xlsx", {"data": LAYOUTS["TEC above the names"]}, ["A1:A2", "B1:D1"])
    assert values_of(read_file(titled_twice)) == THREE


DISPUTED = {"Graz_20230914.csv": series(12.5), "Linz.csv": series(27.5), "z/Graz.txt": "Station: graz\n" + series(18.5)}


@pytest.mark.parametrize("how", ["at once", "in parts", "dry run"])
def test_files_that_disagree_about_a_station_store_nothing_of_it(cli, archive, tmp_path, monkeypatch, how):
    if how == "in parts":
        monkeypatch.setattr(importing, "_PENDING_VALUES", 1)
        monkeypatch.setattr(importing, "_WAITING_BYTES", 1)
    options = ["--dry-run"] if how == "dry run" else []
    ran = cli("import", write(tmp_path / "data", DISPUTED), *options)
    assert ran.status == 1
    for words in ("Graz_20230914.csv, ", "Graz.txt", " 6 ", "--site"):
        assert words in ran.err
    assert stored(cli, archive) == ({} if options else {"Linz": rising(27.5)})


def test_only_the_disputed_station_of_a_file_is_held_back(cli, archive, tmp_path):
    files = {"all.csv": LAYOUTS["any title"], "qaaa.csv": series(40.5), "qbbb.csv": series(18.5)}
    assert cli("import", write(tmp_path / "data", files)).status == 1
    assert stored(cli, archive) == {"qbbb": THREE["qbbb"], "qccc": THREE["qccc"]}


def test_an_upload_leaves_out_a_disputed_station(monkeypatch):
    files = [io.BytesIO(text.encode()) for text in DISPUTED.values()]
    for file, name in zip(files, DISPUTED, strict=True):
        file.name = name
    kept = []
    monkeypatch.setattr(uploads, "st", SimpleNamespace(session_state={"upload_files": files}))
    monkeypatch.setattr(uploads, "_by_tab", SimpleNamespace(put=kept.append, get=lambda: kept[-1]))
    monkeypatch.setattr(uploads.controls, "change", lambda **_: None)
    uploads._read(Memory([]))
    assert [station.name for station in uploads.stations()] == ["Linz"]
    (error,) = kept[0].errors
    assert "(Graz_20230914.csv, z/Graz.txt)" in error


@pytest.mark.parametrize("file", ["greece_2016-2017.csv.gz", "zimbabwe_2024-04_2024-06.csv.gz"])
def test_a_real_network_gives_four_stations(data, file):
    assert len(values_of(read_file(data / "receivers" / file))) == 4


def test_stations_that_are_named_like_hemispheres_stay_where_they_are(cli, tmp_path):
    rows = [f"2023-09-14 {hour:02}:00,{place},10,{10 + hour}" for place in ("Nord,54", "Süd,46") for hour in range(6)]
    (tmp_path / "two.csv").write_text("\n".join(["time,station,lat,lon,tec", *rows]), encoding="utf-8")
    assert cli("import", tmp_path / "two.csv").status == 0
    assert cli("sites").table.query("kind == 'station'")["lat"].tolist() == [54, 46]
