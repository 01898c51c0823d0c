import bz2
import gzip
import io
import lzma
import subprocess
import sys
import tracemalloc
import zipfile
from dataclasses import replace

import ncompress
import openpyxl
import pandas as pd
import pytest

from tecforecast.core.errors import InputError
from tecforecast.io import limits as limits_module
from tecforecast.io import reader, text
from tecforecast.io.limits import COMMAND_LINE, MB, SERVER, LimitError, Limits
from tecforecast.io.options import ReadOptions
from tecforecast.ui import uploads
from tests.io.test_rinex import TEXT, compact
from tests.support import made, refusals

TABLE = b"time,vtec\n" + b"2020-01-01 00:00,5.5\n" * 100


def test_the_limits_are_well_above_ten_years_of_30_second_data():
    rows = 10 * 366 * 2880
    assert COMMAND_LINE.rows > 4 * rows and min(COMMAND_LINE.file_bytes, COMMAND_LINE.unpacked_bytes) > 200 * rows


@pytest.mark.parametrize(
    ("content", "limits"),
    [
        (TABLE, Limits(file_bytes=1000)),
        (gzip.compress(TABLE), Limits(unpacked_bytes=1000)),
        (TABLE, Limits(rows=50)),
        (TABLE + b"2000-01-01 00:00,5.5\n", Limits(years=10)),
    ],
    ids=["file", "unpacked", "rows", "years"],
)
def test_past_a_limit_a_sound_file_is_refused(content, limits):
    assert made.read(content).batches
    ((_, outcome),) = reader.read(content, "big", limits=limits)
    assert isinstance(outcome, LimitError)


def test_two_layers_of_compression_are_undone_and_three_are_refused():
    twice = gzip.compress(gzip.compress(TABLE))
    assert made.read(twice).batches
    with pytest.raises(InputError, match=r"\b3\b"):
        made.read(gzip.compress(twice))


SMALL = replace(SERVER, unpacked_bytes=4 * MB, streamed_bytes=20 * MB)  # an upload's limits, a fiftieth the size
HEADER = TEXT[: TEXT.index("> ")].encode()
EPOCH = TEXT[len(HEADER) : TEXT.index("> ", len(HEADER) + 1)].encode()


def zipped(members, packing=zipfile.ZIP_DEFLATED, stated_size=None):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", packing) as packed:
        for name, member in members.items() if isinstance(members, dict) else enumerate(members):
            packed.writestr(str(name), member)
            packed.infolist()[-1].file_size = stated_size or len(member)
    return content.getvalue()


def workbook(rows):
    content = io.BytesIO()
    book = openpyxl.Workbook()
    book.active.append(["time", "tec"])
    book.save(content)
    with zipfile.ZipFile(content) as packed:
        parts = {name: packed.read(name) for name in packed.namelist()}
    return zipped({name: part.replace(b"</sheetData>", rows + b"</sheetData>") for name, part in parts.items()})


@pytest.fixture
def upload(monkeypatch):
    """Call it with files' contents to read them as an upload. It returns the readings and the errors."""
    monkeypatch.setattr(limits_module, "SERVER", SMALL)

    def read(*contents):
        files = [io.BytesIO(content) for content in contents]
        for number, file in enumerate(files):
            file.name = f"file{number}"
        return uploads._read_files(files, ReadOptions())

    return read


EACH_WITHIN_THE_LIMITS = {
    "gzip": lambda: gzip.compress(bytes(3 * MB)),
    "bzip2": lambda: bz2.compress(bytes(3 * MB)),
    "xz in gzip": lambda: gzip.compress(lzma.compress(bytes(3 * MB), preset=0)),
    "LZW": lambda: ncompress.compress(bytes(3 * MB)),
    "short lines": lambda: gzip.compress(b"\r" * 90_000),
    "RINEX": lambda: lzma.compress(HEADER + EPOCH * (3 * MB // len(EPOCH)), preset=0),
    "RINEX in LZW": lambda: ncompress.compress(HEADER + b"\n" * 90_000),
    "joined compact RINEX": lambda: gzip.compress(compact((HEADER + EPOCH).decode()) * 12),
    "workbook": lambda: workbook(b'<row><c r="ALL2"><v>1</v></c></row>' * 200),
}


@pytest.mark.parametrize("kind", EACH_WITHIN_THE_LIMITS)
@pytest.mark.parametrize("in_zip", [True, False], ids=["zip", "several files"])
def test_the_limits_add_up_over_an_upload(upload, kind, in_zip):
    member = EACH_WITHIN_THE_LIMITS[kind]()
    assert not any(refusals.REST_NOT_READ in error for error in upload(member)[1])
    members = [member] * 15
    readings, errors = upload(zipped(members)) if in_zip else upload(*members)
    assert refusals.REST_NOT_READ in errors[-1]
    assert len(readings) + len(errors) <= 4  # each that is opened gives one


def test_sound_files_may_add_up_to_more_than_one_may_hold(upload):
    count = SMALL.unpacked_bytes // len(TEXT) + 10
    readings, errors = upload(*[lzma.compress(compact(TEXT))] * count)
    assert (len(readings), errors) == (count, [])


def test_real_compact_rinex_is_far_from_the_limit_on_its_growth(data):
    for path in ["esbjerg_2020-177/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz", "netherlands_2021-001/zegv0010.21d.gz"]:
        content = (data / "rinex" / path).read_bytes()
        ((_, outcome),) = reader.read(
            content, "a", limits=replace(SERVER, unpacked_bytes=0).shared_by(len(content) // 2)
        )
        assert outcome.gnss


SIZE = 24 * MB
MEMORY_HOGS = {
    "one line": lambda: gzip.compress(TABLE + b"1" * SIZE, 1),
    "one line of cells": lambda: gzip.compress(TABLE + b"1," * (SIZE // 2), 1),
    "one line in UTF-16": lambda: gzip.compress("1".encode("utf-16") * (SIZE // 4), 1),
    "letters that grow": lambda: gzip.compress(TABLE + ("\u33af" * 30 + "\n").encode() * (SIZE // 91), 1),
    "JSON": lambda: gzip.compress(b"[" + b"[]," * MB + b"[]]", 1),
    "one row of a workbook": lambda: workbook(b"<row>" + b"<c><v>1</v></c>" * 200_000 + b"</row>"),
    "bzip2 that the zip understates": lambda: zipped([bytes(4 * SIZE)], zipfile.ZIP_BZIP2, stated_size=100),
}


@pytest.mark.parametrize("kind", MEMORY_HOGS)
def test_a_small_file_is_refused_in_little_more_memory_than_it_may_unpack_to(kind):
    content = MEMORY_HOGS[kind]()
    tracemalloc.start()
    ((_, outcome),) = reader.read(content, "big", limits=replace(SERVER, unpacked_bytes=SIZE + MB))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert isinstance(outcome, InputError)
    assert peak < 3 * SIZE


@pytest.mark.parametrize("packing", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_every_packing_of_a_zip_is_read(packing):
    assert made.series_of(made.read(zipped([TABLE], packing))).tolist() == [5.5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_table_read_in_blocks_loses_no_row(monkeypatch, encoding):
    monkeypatch.setattr(text, "_BLOCK", 150)
    hours = pd.date_range("2020-01-01", periods=60, freq="h")
    remarks = ['"two\nlines"' if row % 2 else "é" for row in range(60)]
    rows = [f"{time},{row + 0.5},{remarks[row]}\n" for row, time in enumerate(hours)]
    series = made.series_of(made.read("".join(["time,vtec,remark\n", *rows]).encode(encoding)))
    assert series.to_dict() == {time: row + 0.5 for row, time in enumerate(hours)}


# The limit on unpacking is lowered to just above the cap, as it takes long to count up to the real one.
CAPPED = """
import resource, sys
from tecforecast.io import limits
limits.COMMAND_LINE = limits.Limits(unpacked_bytes=768 * 2**20)
resource.setrlimit(resource.RLIMIT_DATA, (700 * 2**20,) * 2)
from tecforecast.cli import main
main(sys.argv[1:])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses a memory cap")
def test_bombs_and_huge_files_are_refused_under_a_memory_cap(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / "zeros.gz").write_bytes(gzip.compress(bytes(16 * MB)) * 60)
    (folder / "rows.gz").write_bytes(gzip.compress(b"1,2\n" * MB) * 190)
    with (folder / "sparse.csv").open("wb") as file:
        file.truncate(3000 * MB)
    with zipfile.ZipFile(folder / "claims.zip", "w") as packed:
        packed.writestr("a.csv", TABLE)
        packed.infolist()[0].file_size = 3000 * MB
    ran = subprocess.run([sys.executable, "-c", CAPPED, "import", folder], capture_output=True, text=True, timeout=120)
    assert ran.returncode == 1 and ran.stderr.count("limit") == 4 and "Traceback" not in ran.stderr
