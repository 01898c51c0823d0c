"""Reading observation and orbit files: their versions, packings, traps and damage."""

import bz2
import gzip
import io
import tracemalloc
import zipfile
from contextlib import suppress

import ncompress
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scripts import simulated_rinex
from scripts.simulated_rinex import ORBITS, navigation_file, sp3_file
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import SATELLITES, signals_name
from tecforecast.gnss.receivers import compute_receivers
from tecforecast.io import file_summary, reader
from tecforecast.io.limits import COMMAND_LINE, LimitError, Limits
from tecforecast.io.options import ReadOptions
from tecforecast.io.rinex import stream
from tests.support import refusals, rinex
from tests.support.rinex import DAY, MIDNIGHT, RECEIVER, content_of, observed, outcome_of, text_of

HOUR = observed(0, 1, "GE")
TEXT = text_of(HOUR)
CUT_SHORT = "cut short"


def compact(text):
    return pytest.importorskip("hatanaka").rnx2crx(text.encode())


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        packed.writestr("a.rnx", text)
    return content.getvalue()


def assert_same(samples, expected):
    for name, column in vars(expected).items():
        np.testing.assert_array_equal(getattr(samples, name), column, name)


def relabelled(label, content, text=TEXT):
    return "".join(f"{content:<60}{label}\n" if label in line else line for line in text.splitlines(keepends=True))


def with_header_line(content, label):
    return TEXT.replace(f"{'':60}END", f"{content:<60}{label}\n{'':60}END")


def test_the_values_of_one_record():
    header = TEXT.partition("> ")[0]
    record = "G07  20000000.000   105100000.000 7  20000002.000    81896100.00045\n"
    samples = content_of(f"{header}> 2022 01 08 00 00  0.0000000  0  1\n{record}").samples
    assert (samples.time[0], SATELLITES[samples.satellite[0]], signals_name(samples.signals[0])) == (
        MIDNIGHT,
        "G07",
        "1C+2W",
    )
    assert samples.code_tec[0] == pytest.approx(2 * 9.518, abs=0.04)
    assert samples.phase_tec[0] == pytest.approx(
        9.518 * (105100000 * 0.190293672798 - 81896100 * 0.244210213425), abs=0.01
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda: text_of(HOUR, 2.11),
        lambda: text_of(HOUR, 4.01),
        lambda: compact(TEXT),
        lambda: gzip.compress(compact(text_of(HOUR, 2.11))),
        lambda: ncompress.compress(compact(TEXT)),
        lambda: bz2.compress(TEXT.encode()),
        lambda: zipped(TEXT),
        lambda: "\ufeff" + TEXT.replace("\n", "\r\n"),
        lambda: TEXT.encode("utf-16"),
        lambda: TEXT.replace("\n", "\r"),
        lambda: TEXT.rstrip(),
        lambda: TEXT.replace("G0", "G "),
    ],
)
def test_every_version_and_packing_gives_the_same(form):
    outcome = outcome_of(form())
    assert len(outcome.gnss.samples) == len(HOUR)
    assert outcome.gnss.station.position == (50, 10)
    assert_same(outcome.gnss.samples, content_of(TEXT).samples)
    assert not any(CUT_SHORT in note for note in outcome.notes)
    assert any("SIMULATED" in note for note in outcome.notes)


def test_blanks_zeros_and_signals_that_are_never_filled_are_missing():
    table = HOUR.copy()
    table.loc[0, "c2"] = 0
    table.loc[1, "l1"] = np.nan
    text = text_of(table).replace("G    4 C1C L1C C2W L2W        ", "G    6 C1C L1C C2L L2L C2W L2W")
    samples = content_of(text).samples
    assert len(samples) == len(HOUR) - 2
    assert set(map(signals_name, samples.signals)) == {"1C+2L", "1X+5X"}


def test_events_bring_new_types_and_slip_records_are_no_observations():
    later = rinex.after(HOUR, 0.5)
    swapped = HOUR[later].rename(columns={"c1": "c2", "c2": "c1"})
    types = [("G    4 C2W L1C C1C L2W", "SYS / # / OBS TYPES"), ("E    4 C5X L1X C1X L5X", "SYS / # / OBS TYPES")]
    slip_record = "> 2022 01 08 00 30  0.0000000  6  1\nG01" + f"{1:14.3f}  " * 4 + "\n"
    text = (
        text_of(HOUR[~later])
        + rinex.event(("a remark", "COMMENT"), *types)
        + slip_record
        + rinex.body_of(text_of(swapped))
    )
    assert_same(content_of(text).samples, content_of(TEXT).samples)


def test_times_in_utc_are_moved_to_gps_time():
    text = with_header_line(f"{'  2022     1     8     0     0    0.0000000':<48}GLO", "TIME OF FIRST OBS")
    assert content_of(text).samples.time.min() == MIDNIGHT + 18


@pytest.mark.parametrize(
    ("marker", "file_name", "site", "name"),
    [
        ("ESBC00DNK", "day.rnx", None, "ESBC"),
        ("EIJSDEN", "eysd0080.22o", None, "EYSD"),
        ("Roma", "M0SE00ITA_R_20220080000_01D_30S_MO.rnx", None, "M0SE"),
        ("delft-16", "day.rnx", None, "DELFT-16"),
        ("DELFT-16", "delf0080.22d", None, "DELF"),
        ("BASE2", "base0080.22o", None, "BASE2"),
        ("BRUX01BEL", "day.rnx", None, "BRUX01"),
        ("BRUX", "BRUX01BEL_R_20220080000_01D_30S_MO.rnx", None, "BRUX01"),
        ("ZIMM 14001M004", "day.rnx", None, "ZIMM"),
        ("roof_20220108", "day.rnx", None, "ROOF"),
        ("SIMA", "day.rnx", "Roof", "Roof"),
        ("SIMA", "day.rnx", "sima", "SIMA"),
    ],
)
def test_the_stations_name(marker, file_name, site, name):
    assert content_of(relabelled("MARKER NAME", marker), file_name, site=site).station.name == name


NO_POSITION = relabelled("APPROX POSITION XYZ", f"{0:14.4f}" * 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (text_of(HOUR.assign(c2=np.nan, l2=np.nan)), "C1C"),
        (TEXT.replace("C2W L2W", "D1C S1C").replace("C5X L5X", "D1X S1X"), "L2"),
        (NO_POSITION, "--lat"),
        (relabelled("MARKER NAME", ""), "--site"),
        (with_header_line("WATER_CRAFT", "MARKER TYPE"), "WATER_CRAFT"),
        (TEXT + rinex.event(flag=2) + rinex.body_of(TEXT), "moving"),
        (
            TEXT + rinex.event(("".join(f"{x:14.4f}" for x in RECEIVER.position + 900), "APPROX POSITION XYZ"), flag=3),
            "1.6 km",
        ),
        (TEXT.replace("\nG", "\nR").replace("\nE", "\nC"), "Galileo"),
        (text_of(HOUR[HOUR["time"] % 300 == 0]), "5 min"),
        (TEXT.replace("> 2022", "> 2092"), refusals.NOT_YET_PASSED),
        (TEXT[:400], CUT_SHORT),
        (TEXT[:900], CUT_SHORT),
    ],
    ids=range(12),
)
def test_a_refusal_names_the_file_and_the_cause(cli, archive, tmp_path, text, cause):
    (tmp_path / "day.rnx").write_text(text)
    ran = cli("import", tmp_path / "day.rnx")
    assert ran.status == 1
    assert cause in ran.err.partition("day.rnx: ")[2]
    assert not archive.path.exists()


def test_the_options_go_before_the_headers_position():
    assert content_of(NO_POSITION, lat=48, lon=11).station.position == (48, 11)
    assert content_of(TEXT, lat=48, lon=11).station.position == (48, 11)


def test_without_hatanaka_only_compact_files_are_refused(monkeypatch):
    data = compact(TEXT)
    monkeypatch.setattr(stream.importlib.util, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", "")
    assert "hatanaka" in str(outcome_of(data))
    assert len(content_of(TEXT).samples) == len(HOUR)


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("pack", [str.encode, compact, lambda text: gzip.compress(compact(text), mtime=0)])
@pytest.mark.parametrize("share", [0.3, 0.55, 0.8])
def test_a_file_cut_short_keeps_its_complete_epochs(version, pack, share):
    data = pack(text_of(HOUR, version))
    outcome = outcome_of(data[: int(share * len(data))])
    kept = outcome.gnss.samples
    whole = content_of(TEXT).samples
    assert (kept.time.max() - MIDNIGHT) / 3600 == pytest.approx(share, abs=0.1)
    assert_same(kept, whole[whole.time <= kept.time.max()])
    assert any(CUT_SHORT in note for note in outcome.notes)


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_lost_line_costs_only_the_epochs_around_it(version):
    lines = text_of(HOUR, version).splitlines(keepends=True)
    outcome = outcome_of("".join(lines[:500] + lines[501:]))
    kept = outcome.gnss.samples
    whole = content_of(TEXT).samples
    assert len(np.unique(kept.time)) == 118
    assert_same(kept, whole[np.isin(whole.time, kept.time)])
    assert any("damaged" in note for note in outcome.notes)


@pytest.mark.slow
def test_a_file_at_1_hz_gives_the_same_in_a_fraction_of_its_size(tmp_path):
    table = simulated_rinex.observe(RECEIVER, MIDNIGHT + np.arange(3 * 3600), rinex.ionosphere, "GE")
    path = tmp_path / "fast.rnx"
    path.write_text(text_of(table))
    tracemalloc.start()
    with path.open("rb") as source:
        (outcome,) = reader.read_stream(source, path.name, ReadOptions(), COMMAND_LINE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2
    assert_same(outcome.gnss.samples, content_of(text_of(table[table["time"] % 30 == 0])).samples)


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: ncompress.compress(data), lambda data: compact(data.decode())]
)
def test_observations_that_unpack_past_the_limit_are_refused(pack):
    ((_, outcome),) = reader.read(pack(TEXT.encode()), "a", limits=Limits(streamed_bytes=len(TEXT) // 2))
    assert isinstance(outcome, LimitError)


@pytest.mark.parametrize(
    "text", [sp3_file(DAY), *(navigation_file(DAY, version) for version in (2.11, 3.04, 4.01))], ids=range(4)
)
def test_each_kind_of_orbit_gives_the_positions_of_the_whole_day(text):
    table = content_of(text).days[DAY]
    for name in ("G01", "G30") if " 2.11" in text else ("G01", "E24"):
        expected = ORBITS[name].position(MIDNIGHT + 300 * np.arange(288)) / 1000
        np.testing.assert_allclose(table.position[:, SATELLITES.index(name)], expected, atol=1.5)


def test_other_messages_of_rinex_4_and_other_systems_are_passed_over():
    assert np.isnan(
        content_of(navigation_file(DAY, 4.01).replace("G05 LNAV", "G05 CNAV")).days[DAY].position[:, 4]
    ).all()
    assert not content_of(navigation_file(DAY).replace("\nG", "\nC").replace("\nE", "\nC")).days


def test_zeros_in_a_precise_orbit_are_no_position():
    lines = [f"PG03{f'{0:14.6f}' * 4}" if line.startswith("PG03") else line for line in sp3_file(DAY).splitlines()]
    known = np.isfinite(content_of("\n".join(lines)).days[DAY].age).all(0)
    assert known[:4].tolist() == [True, True, False, True]


SMALL = HOUR[~rinex.after(HOUR, 0.05)]
SEEDS = [
    *(text_of(SMALL, version).encode() for version in (2.11, 3.04)),
    *(navigation_file(DAY, version).encode()[:3000] for version in (2.11, 3.04, 4.01)),
    "".join(line for line in sp3_file(DAY).splitlines(True) if line[0] != "P" or "G01" in line).encode()[:3000],
]
JUNK = st.binary(max_size=4) | st.sampled_from([b"\n", b">", b"-", b" " * 9, b"9" * 14, b"nan", b"1e999", b"0" * 19])


@settings(max_examples=250)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 90), JUNK, st.booleans()), min_size=1, max_size=5),
)
def test_no_damage_gives_a_traceback(seed, edits):
    data = seed
    for place, length, junk, overwrites in edits:
        start = int(place * len(data))
        data = data[:start] + junk + data[start + (len(junk) if overwrites else length) :]
    for _, outcome in reader.read(data, "sima0080.22o"):
        if not isinstance(outcome, InputError) and outcome.gnss:
            assert file_summary.describe(outcome)
            with suppress(InputError):
                for receiver in compute_receivers([outcome.gnss, rinex.orbits()]):
                    assert not len(receiver.batch.rows)  # three minutes support no value
