import gzip
import subprocess
import sys
import zipfile

import pytest

from tecforecast.core.errors import InputError
from tecforecast.io import reader
from tecforecast.io.limits import COMMAND_LINE, MB, Limits

TABLE = b"time,vtec\n" + b"2020-01-01 00:00,5.5\n" * 100


def test_the_limits_are_well_above_ten_years_of_30_second_data():
    rows = 10 * 366 * 2880
    assert COMMAND_LINE.rows > 4 * rows and min(COMMAND_LINE.file_bytes, COMMAND_LINE.unpacked_bytes) > 200 * rows


@pytest.mark.parametrize(
    ("content", "limits", "message"),
    [
        (TABLE, Limits(file_bytes=1000), "the limit is"),
        (gzip.compress(TABLE), Limits(unpacked_bytes=1000), "unpacks to more"),
        (TABLE, Limits(rows=50), "50 rows"),
        (TABLE + b"2000-01-01 00:00,5.5\n", Limits(years=10), "10 years"),
        (gzip.compress(gzip.compress(gzip.compress(TABLE))), Limits(), "times over"),
    ],
    ids=range(5),
)
def test_past_a_limit_the_file_is_refused(content, limits, message):
    ((_, outcome),) = reader.read(content, "big", limits=limits)
    assert isinstance(outcome, InputError) and message in str(outcome)


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (700 * 2**20,) * 2)
from tecforecast.cli import main
main(sys.argv[1:])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses a memory cap")
def test_bombs_and_huge_files_are_refused_under_a_memory_cap(tmp_path):
    folder = tmp_path / "in"
    folder.mkdir()
    (folder / "zeros.gz").write_bytes(gzip.compress(bytes(16 * MB)) * 200)
    (folder / "rows.gz").write_bytes(gzip.compress(b"1,2\n" * 4 * MB) * 100)
    with (folder / "sparse.csv").open("wb") as file:
        file.truncate(3000 * MB)
    with zipfile.ZipFile(folder / "claims.zip", "w") as packed:
        packed.writestr("a.csv", TABLE)
        packed.infolist()[0].file_size = 3000 * MB
    ran = subprocess.run([sys.executable, "-c", CAPPED, "import", folder], capture_output=True, text=True, timeout=120)
    assert ran.returncode == 1 and ran.stderr.count("limit") == 4 and "Traceback" not in ran.stderr
