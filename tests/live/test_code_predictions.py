"""CODE's predicted maps are compared by the day on which they were made, also in archives that filed them otherwise."""

import pandas as pd
import pytest

from tests.released.versions import VERSION_2, copy_archive
from tests.support import made

SAME_DAY = "CODE same-day prediction"
ONE_DAY = "CODE 1-day prediction"


@pytest.fixture
def compare(archive, cli):
    """The cases of each product, in an archive with a c1pg file that an earlier release stored as code-p1d."""
    copy_archive(VERSION_2, archive.path)

    def cases():
        table = cli("verify", "--table", "predictions", "--start", "2021-03-05", "--end", "2021-03-05").table
        return dict(table.query("model == 'adaptive'")[["against", "cases"]].values)

    return cases


def prediction(day, step):
    maps = dict.fromkeys(pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=1), freq=step), 150)
    return made.ionex(maps, agency=f"{'AIUB':<20}05-MAR-21 07:49")


def test_a_stored_c1pg_is_scored_as_a_same_day_prediction(compare):
    assert compare() == {SAME_DAY: 17 * 47}  # 08 to 24 UTC, at the nodes of the network's region


def test_it_is_not_pooled_with_a_true_1_day_prediction_of_the_same_run(compare, cli, tmp_path):
    path = tmp_path / "COD0OPSP1D_20210650000_01D_01H_GIM.INX"
    path.write_bytes(prediction("2021-03-06", "1h"))
    assert cli("import", path).status == 0
    cases = compare()
    assert cases.keys() == {SAME_DAY, ONE_DAY}
    assert cases[ONE_DAY] == 5 * 47  # 01 to 05 UTC: both files hold midnight, and the archive keeps one map of it


def test_importing_it_again_does_not_count_it_twice(compare, cli, tmp_path):
    path = tmp_path / "c1pg0640.21i"
    path.write_bytes(prediction("2021-03-05", "2h"))
    assert cli("import", path).status == 0
    assert compare() == {SAME_DAY: 17 * 47}


def test_our_own_exported_forecast_is_not_taken_for_codes(archive, cli, tmp_path):
    made.store(archive, [made.steady_maps(9)])
    assert cli("forecast", "--out", tmp_path / "ours.inx").status == 0
    assert made.read_file(tmp_path / "ours.inx").batches[0].source == "tecforecast-prd"
