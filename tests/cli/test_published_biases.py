"""Published biases through `import`, at a SIMULATED receiver whose rays cannot fix its level."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import tecforecast
from scripts import simulated_rinex
from scripts.simulated_rinex import ORBITS, Receiver, bias_file, navigation_file, satellite_bias, sp3_file
from tecforecast.archive.store import Archive
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.feeds.catalogue import CODE_FINAL
from tecforecast.live.fetcher import read_reply
from tests.support import made, rinex, wording
from tests.support.rinex import DAY, MIDNIGHT

RECEIVER = Receiver("TROP", 5.0, 10.0)
HIDDEN = 6.0  # [TECU] that all rays meet alike, so that it looks like a bias of the receiver
WARNING = wording.uncertain_level("TROP")
NS = -1e9 / 299_792_458  # of the first code less the second, for a metre on the second


@cache
def observed(first=0, last=6):
    time = np.arange(MIDNIGHT + first * 3600, MIDNIGHT + last * 3600, 120)
    table = simulated_rinex.observe(RECEIVER, time, rinex.ionosphere, slips_a_day=0)
    for number, frequency in ((1, 1575.42e6), (2, 1227.60e6)):
        table[f"c{number}"] += 40.308e16 * HIDDEN / frequency**2
    return simulated_rinex.observation_file(RECEIVER, table)


@pytest.fixture
def bring(cli, tmp_path):
    """Imports texts as files, and gives what was said."""

    def run(*contents):
        paths = [tmp_path / f"file-{abs(hash(content))}" for content in contents]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        ran = cli("import", *paths)
        assert ran.status == 0, ran.err
        return ran.err

    return run


def stored(archive):
    return Archive(archive.path).rows(Kind.STATION, "TROP", MIDNIGHT)


def error(archive):
    rows = stored(archive)
    return np.mean(rows.value - rinex.ionosphere(rows.time, RECEIVER.lat, RECEIVER.lon) - HIDDEN)


def table_lines(receiver_value=RECEIVER.bias * NS):
    satellites = [f"{name:<26}{satellite_bias(name) * NS:9.3f}{0.01:12.3f}" for name in ORBITS if name[0] == "G"]
    return [*satellites, f"{'G     TROP 12345M001':<26}{receiver_value:9.3f}{0.05:12.3f}"]


def dcb_file(title="CODE'S 30-DAY GNSS DCB SOLUTION, ENDING DAY 007, 2022", codes="C1-P2", **options):
    heading = f"DIFFERENTIAL ({codes}) CODE BIASES FOR SATELLITES AND RECEIVERS:"
    columns = "PRN / STATION NAME        VALUE (NS)  RMS (NS)"
    return "\n".join([title, "-" * 80, "", heading, "", columns, *table_lines(**options), ""])


def ionex_file():
    """A map of the day before, whose header names the codes of the satellites and of the receiver."""
    *satellites, station = table_lines()
    records = [
        ("DIFFERENTIAL CODE BIASES", "START OF AUX DATA"),
        ("Reference observables for GPS    : C1C-C2W", "COMMENT"),
        *((f"   {line}", "PRN / BIAS / RMS") for line in satellites),
        ("Reference observables for TROP 12345M001 (G): C1C-C2W", "COMMENT"),
        (f"   G  {station[6:]}", "STATION / BIAS / RMS"),
        ("   R  TROP 12345M001          55.000     0.010", "STATION / BIAS / RMS"),
        ("DIFFERENTIAL CODE BIASES", "END OF AUX DATA"),
    ]
    end = made.record("", "END OF HEADER")
    text = made.ionex({pd.Timestamp("2022-01-07"): 100, pd.Timestamp("2022-01-08"): 100}).decode()
    return text.replace(end, "".join(made.record(*record) for record in records) + end)


def single_codes():
    """Bias-SINEX with each code's own bias, and one of a phase."""
    lines = []
    for line in bias_file(DAY - 1, RECEIVER).splitlines():
        if not line.startswith(" DSB"):
            lines.append(line)
            continue
        value = float(line[70:91])
        for code, bias in ((line[25:28], 3 + value), (line[30:33], 3), ("L1C", 0.7)):
            lines.append(f" OSB{line[4:25]}{code}{'':7}{line[35:70]}{bias:21.4f}{line[91:]}")
    return "\n".join(lines)


def test_without_biases_the_level_is_off_and_says_so_everywhere(bring, cli, archive, tmp_path):
    assert WARNING in bring(observed(), sp3_file(DAY))
    assert error(archive) == pytest.approx(-HIDDEN, abs=1.5)
    uncertainty = stored(archive).uncertainty
    assert uncertainty.min() > 4
    assert WARNING in cli("status").out
    assert cli("export", "--site", "TROP").table["uncertainty"].tolist() == pytest.approx(
        [*uncertainty[::12], uncertainty[-1]], abs=0.1
    )
    with pytest.warns(UserWarning, match="SIMULATED"):
        table = tecforecast.tec_from_rinex(tmp_path.glob("file-*"), uncertainty=True)
    assert table["uncertainty"].tolist() == uncertainty.tolist()
    assert WARNING in table.attrs["notes"]


def test_the_uncertainty_is_exported_after_the_old_columns(bring, cli):
    bring(observed(), sp3_file(DAY))
    assert (
        ",".join(cli("export", "--site", "TROP").table)
        == "time,lat,lon,tec,source,offset,site,units,sources,data,uncertainty"
    )


def test_a_forecast_says_what_was_uncertain_at_its_issue(archive):
    time = MIDNIGHT + 3600 * np.arange(12 * 24)
    rows = Rows.of(time, rinex.ionosphere(time), uncertainty=np.where(time < MIDNIGHT + 9 * 86400, 6.5, 1))
    made.store(archive, [Batch(Kind.STATION, "TROP", rows, Place("TROP", 5, 10, station=True))])
    early, late = (tecforecast.forecast(archive, site="TROP", issue=day) for day in ("2022-01-17", "2022-01-19"))
    assert f"{WARNING}6.5 TECU" in early.attrs["notes"]
    assert WARNING not in late.attrs["notes"]


@pytest.mark.parametrize(
    "biases",
    [bias_file(DAY - 1, RECEIVER), single_codes(), dcb_file(), ionex_file()],
    ids=["pairs", "single codes", "DCB", "IONEX"],
)
def test_the_biases_of_earlier_days_fix_the_level_in_any_order(bring, cli, archive, tmp_path, biases):
    bring(observed(), sp3_file(DAY))
    before = stored(archive)
    assert WARNING not in bring(biases)
    rows = stored(archive)
    assert abs(error(archive)) < rows.uncertainty.mean() < 2.5
    assert cli("undo").status == 0
    np.testing.assert_equal(vars(stored(archive)), vars(before))

    cli("remove", "--site", "TROP")
    bring(biases)
    bring(observed())
    np.testing.assert_equal(vars(stored(archive)), vars(rows))
    with pytest.warns(UserWarning, match="SIMULATED"):
        assert tecforecast.tec_from_rinex(tmp_path.glob("file-*")).tolist() == rows.value.tolist()


def test_only_damaged_lines_are_counted_as_such(bring):
    assert "are damaged" not in bring(single_codes())
    assert "2 lines are damaged" in bring(bias_file(DAY, RECEIVER).replace("\n DSB", "\n\x1b DSB", 2))


def test_a_downloaded_map_brings_its_biases_to_the_next_import(bring, archive):
    bring(observed(), sp3_file(DAY))
    made.store(archive, read_reply(ionex_file().encode(), "codg0070.22i", CODE_FINAL, DAY - 1))
    bring(sp3_file(DAY))
    assert abs(error(archive)) < 1


def test_biases_of_the_same_day_of_later_days_or_of_long_ago_change_nothing(bring, cli, archive):
    bring(observed(), sp3_file(DAY))
    before = stored(archive)
    monthly = dcb_file("CODE'S MONTHLY GNSS DCB SOLUTION, YEAR 2022, MONTH 01")
    bring(monthly, *(bias_file(day, RECEIVER) for day in (DAY, DAY + 1, DAY - 41)))
    cli("remove", "--site", "TROP")
    bring(observed())
    np.testing.assert_equal(vars(stored(archive)), vars(before))


def test_a_bias_that_was_measured_with_other_equipment_is_not_used(bring, archive):
    bring(observed(), sp3_file(DAY), bias_file(DAY - 3, RECEIVER))
    assert abs(error(archive)) < 1
    bring(observed(-60, -59).replace("MADE  ", "FORMER"))
    assert error(archive) == pytest.approx(-HIDDEN, abs=1.5)


def test_a_renamed_receiver_keeps_its_published_bias(bring, cli, archive):
    bring(observed(), sp3_file(DAY))
    cli("sites", "rename", "TROP", "Roof")
    bring(bias_file(DAY - 1, RECEIVER))
    assert archive.rows(Kind.STATION, "Roof").uncertainty.max() < 2


def test_the_rays_overrule_the_bias_of_a_namesake(bring, archive):
    bring(observed(), sp3_file(DAY), dcb_file(receiver_value=RECEIVER.bias * NS + 20))
    assert error(archive) == pytest.approx(-HIDDEN, abs=2)
    assert stored(archive).uncertainty.min() > 4


def test_a_bias_of_other_codes_counts_for_less(bring, archive):
    bring(observed(), sp3_file(DAY), dcb_file(codes="P1-P2"))
    assert 3 < stored(archive).uncertainty.mean() < 4


def test_broadcast_delays_that_come_later_are_taken_up(bring, archive):
    bring(observed(), navigation_file(DAY))
    without = stored(archive)
    bring(navigation_file(DAY, with_delays=True))
    assert stored(archive).uncertainty.mean() < without.uncertainty.mean()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bias_file(DAY, RECEIVER)[:900], "its block BIAS/SOLUTION never ends"),
        (bias_file(DAY, RECEIVER).replace("2022:", "2022-"), "no code bias that can be read"),
        (dcb_file("OUR DCB SOLUTION"), "does not say which days"),
    ],
    ids=["cut short", "damaged", "undated"],
)
def test_a_file_that_cannot_be_used_is_refused_with_its_cause(cli, archive, tmp_path, content, cause):
    (tmp_path / "biases.txt").write_text(content)
    ran = cli("import", tmp_path / "biases.txt")
    assert ran.status == 1
    assert "biases.txt" in ran.err and cause in ran.err
    assert not archive.path.exists()
