"""Observation files as receivers and their owners really write them, through `import`. All are SIMULATED."""

import bz2
import gzip
import json
import re
import zipfile

import ncompress
import numpy as np
import pytest

from scripts.simulated_rinex import Receiver, navigation_file, observation_file, sp3_file
from tecforecast.archive import receiver_files
from tecforecast.core.gnss_data import Samples
from tecforecast.core.readings import Kind
from tecforecast.io import compression
from tests.io.test_rinex import CUT_SHORT, assert_same, compact, relabelled
from tests.support import rinex
from tests.support.rinex import DAY, RECEIVER, content_of, observed, text_of

TABLE = observed(0, 1, "GE").pipe(lambda table: table[~rinex.after(table, 0.2)])
EARLY = TABLE[~rinex.after(TABLE, 0.1)]
LATE = TABLE[rinex.after(TABLE, 0.1)]
TEXT = text_of(TABLE)
SAMPLES = content_of(TEXT).samples
# The later half with its codes in each other's columns, and a header that says so.
REORDERED = (
    text_of(LATE.rename(columns={"c1": "c2", "c2": "c1"}))
    .replace("C1C L1C C2W L2W", "C2W L1C C1C L2W")
    .replace("C1X L1X C5X L5X", "C5X L1X C1X L5X")
)


@pytest.fixture
def imported(cli, tmp_path):
    """Call it with a file's content and options to import that."""

    def run(content, *options, name="day.rnx"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return cli("import", tmp_path / name, *options)

    return run


def stored(archive, name="SIMA"):
    folder = archive.receiver_folder(name)
    return Samples.joined([receiver_files.read(Samples, path) for path in folder.glob("*.samples.npz")])


def receivers(archive):
    states = map(receiver_files.read_state, archive.path.glob("receivers/*/receiver.json"))
    return {state.station.name: state.station.position for state in states}


def assert_read_whole(ran, archive):
    assert ran.status == 0, ran.err
    assert "damaged" not in ran.err
    assert_same(stored(archive), SAMPLES)


def packed_with(pack):
    return lambda text: pack(text.encode())


JOINTS = {
    "plain": (str.encode, str.encode),
    "compact": (compact, compact),
    "compact, then plain": (compact, str.encode),
    "plain, then compact": (str.encode, compact),
    "gzip": (packed_with(gzip.compress), lambda text: gzip.compress(compact(text))),
    "bzip2": (packed_with(bz2.compress), packed_with(bz2.compress)),
    "LZW": (lambda text: ncompress.compress(text.encode()), lambda text: ncompress.compress(compact(text))),
    "no last line end": (lambda text: text.rstrip().encode(), str.encode),
    "remark at the end": (lambda text: (text + rinex.event(("bye", "COMMENT"))).encode(), str.encode),
    "Windows": (lambda text: (text.replace("\n", "\r\n") + "\x1a").encode(), lambda text: text.encode("utf-8-sig")),
    "UTF-16": (lambda text: text.encode("utf-16"), lambda text: text.encode("utf-16-le")),
}


@pytest.mark.parametrize("joint", JOINTS)
def test_joined_files_are_read_each_by_its_own_header(imported, archive, joint):
    first, second = JOINTS[joint]
    assert_read_whole(imported(first(text_of(EARLY)) + second(REORDERED)), archive)


@pytest.mark.parametrize("versions", [(2.11, 3.04), (3.04, 2.11)])
def test_joined_files_may_be_of_two_versions(imported, archive, versions):
    assert_read_whole(imported(text_of(EARLY, versions[0]) + text_of(LATE, versions[1])), archive)


@pytest.mark.parametrize("size", [1, 59, 67, 301, 1000])
def test_a_joint_is_found_wherever_the_pieces_end(monkeypatch, size):
    data = compact(text_of(EARLY)) + compact(REORDERED)
    pieces = [data[:100], *(data[start : start + size] for start in range(100, len(data), size))]
    monkeypatch.setattr(compression, "pieces", lambda *_: iter(pieces))
    assert_same(content_of(data).samples, SAMPLES)


def test_a_file_cut_short_does_not_spoil_the_one_joined_to_it(imported, archive):
    ran = imported(text_of(EARLY)[:-100] + REORDERED)
    assert CUT_SHORT in ran.err
    assert_same(stored(archive), SAMPLES[SAMPLES.time != EARLY["time"].max()])


def test_navigation_data_joined_to_observations_is_named(imported, archive):
    ran = imported(TEXT + navigation_file(DAY))
    assert ran.status == 1
    assert "file 2 " in ran.err
    assert_same(stored(archive), SAMPLES)


@pytest.mark.parametrize("pack", [str.encode, compact])
def test_an_event_that_repeats_the_header_is_no_joint(imported, archive, pack):
    header = [(line[:60], line[60:]) for line in REORDERED.partition(f"{'':60}END")[0].splitlines()]
    assert_read_whole(imported(pack(text_of(EARLY) + rinex.event(*header) + rinex.body_of(REORDERED))), archive)


def of_receiver(marker, lat):
    return observation_file(Receiver(marker, lat, 10.0), TABLE)


@pytest.mark.parametrize(
    "names",
    [
        {"BASE1": "BASE1", "BASE2": "BASE2"},
        {"BRUX00BEL": "BRUX", "BRUX01BEL": "BRUX01"},
        {"Roof east": "ROOF EAST", "Roof west": "ROOF WEST"},
    ],
)
def test_receivers_that_share_four_letters_are_two_stations(imported, archive, names):
    for marker in names:
        assert imported(of_receiver(marker, 50.0), name=f"{marker}.obs").status == 0
    assert set(receivers(archive)) == set(names.values())


def as_the_last_release_stored_it(archive, name):
    state = {"format_version": 1, "name": name, "lat": 50.0, "lon": 10.0, "to_compute": [], "waiting": [DAY]}
    (archive.receiver_folder(name) / "receiver.json").write_text(json.dumps(state))


@pytest.mark.parametrize(
    ("marker", "other", "other_name"), [("BASE1", "BASE2", "BASE2"), ("BASE01BEL", "BASE02BEL", "BASE02")]
)
def test_a_station_of_four_letters_goes_on_with_its_own_receiver_only(imported, archive, marker, other, other_name):
    def text(marker, table, serial):
        return observation_file(Receiver(marker, 50.0, 10.0), table).replace(f"{'1':<20}MADE", f"{serial:<20}MADE")

    imported(text("BASE", EARLY, 1))
    as_the_last_release_stored_it(archive, "BASE")
    imported(text(other, LATE, 2), name="other.obs")
    imported(text(marker, LATE, 1), name="own.obs")
    assert_same(stored(archive, "BASE"), SAMPLES)
    assert imported(text(marker, LATE, 3), name="new equipment.obs").status == 0
    assert set(receivers(archive)) == {"BASE", other_name}
    assert imported(text("BASE", LATE, 4), name="third.obs").status == 1


@pytest.mark.parametrize("first", [0, 30, 60, 90])
def test_an_epoch_every_2_minutes_gives_every_value(cli, imported, archive, first):
    table = observed(0, 4)
    imported(sp3_file(DAY), name="day.sp3")
    imported(text_of(table[table["time"] % 120 == first]))
    assert len(archive.rows(Kind.STATION, "SIMA")) >= 12  # the fourth hour


def test_joined_files_of_two_receivers_are_two_stations(imported, archive):
    assert imported(of_receiver("DELFT-16", 50.0) + of_receiver("EIJSDEN", 50.2), name="delf0080.22o").status == 0
    assert receivers(archive) == {"DELF": (50, 10), "EIJSDEN": (50.2, 10)}


@pytest.mark.parametrize("in_zip", [False, True])
def test_site_picks_one_of_two_receivers_in_a_file_and_never_merges_them(imported, archive, tmp_path, in_zip):
    texts = {"a.obs": of_receiver("BASE1", 50.0), "b.obs": of_receiver("BASE2", 50.2)}
    with zipfile.ZipFile(tmp_path / "made.zip", "w") as packed:
        for name, text in texts.items():
            packed.writestr(name, text)
    content = (tmp_path / "made.zip").read_bytes() if in_zip else "".join(texts.values())
    assert imported(content, "--site", "Home").status == 1
    assert imported(content, "--site", "base2").status == 0
    assert receivers(archive) == {"BASE2": (50.2, 10)}


def position_line(offset=0):
    return "".join(f"{metres:14.4f}" for metres in RECEIVER.position + offset), "APPROX POSITION XYZ"


def opening_with(*events, text=TEXT):
    return text.replace("END OF HEADER\n", "END OF HEADER\n" + "".join(events))


OLD = text_of(TABLE, 2.11)
ELSEWHERE = relabelled("APPROX POSITION XYZ", position_line(5000)[0], TEXT)
HABITS = {
    "one blank before the flag": TEXT.replace("0000  0", "0000 0"),
    "the same in RINEX 2": OLD.replace("0000  0", "0000 0"),
    "the same in all its lines": re.sub(r"(?m)^ {32}(?=(...)+$)(?!.*\.)(?!.*END)", " " * 31, OLD).replace(
        "0000  0", "0000 0"
    ),
    "fewer decimals of the second": TEXT.replace(".0000000  0", ".000  0"),
    "an empty first line": "\n" + TEXT,
    "blank first lines from Windows": "\ufeff \r\n\r\n" + OLD.replace("\n", "\r\n"),
    "two positions": ELSEWHERE.replace(f"{'':60}END", "{:<60}{}\n".format(*position_line()) + f"{'':60}END"),
    "flag 2 and at once flag 3": opening_with(rinex.event(flag=2), rinex.event(("SIMA", "MARKER NAME"), flag=3)),
    "the position in flag 3": opening_with(rinex.event(flag=2), rinex.event(position_line(), flag=3), text=ELSEWHERE),
    "flag 2 after the last epoch": TEXT + rinex.event(flag=2),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_writers_habit_changes_nothing(imported, archive, habit):
    assert HABITS[habit] not in (TEXT, OLD)
    assert_read_whole(imported(HABITS[habit]), archive)
    assert receivers(archive) == {"SIMA": (50, 10)}


def test_a_compact_file_may_have_an_empty_first_line(imported, archive):
    assert_read_whole(imported(gzip.compress(b"\n" + compact(TEXT))), archive)


@pytest.mark.parametrize(
    ("text", "signals"),
    [
        (OLD.replace("C1    L1    P2    L2", "CA    LA    P2    L2"), "GPS 1C+2W .*Galileo 1C+5X"),
        (OLD.replace("C1    L1    P2    L2", "CB    LB    CC    LC"), "GPS 1X+2X"),
        (OLD.replace("C1    L1    P2    L2    C5    L5", "CA    LA    P2    L2    C1    L1"), "GPS 1C+2W"),
        (re.sub(r"\b([CL][125])[CWX]\b", r"\1 ", TEXT), "GPS 1C+2W .*Galileo 1C+5Q"),
        (TEXT.replace("C1C L1C C2W L2W", "C1  L1C P2  L2 "), "GPS 1C+2W .*Galileo 1X+5X"),
    ],
    ids=range(5),
)
def test_types_of_rinex_2_12_and_types_without_a_mode(imported, archive, text, signals):
    assert imported(text).status == 0
    expected = SAMPLES if "Galileo" in signals else SAMPLES[SAMPLES.satellite < 32]
    np.testing.assert_array_equal(stored(archive).code_tec, expected.code_tec)
    np.testing.assert_array_equal(stored(archive).phase_tec, expected.phase_tec)
    assert re.search(signals.replace("+", r"\+"), imported(text, "--dry-run", name="again.rnx").err)


def first_line(content, label="RINEX VERSION / TYPE", width=60):
    return f"{content:<{width}}{label}\n{'':{width}}END OF HEADER\n"


CLOCKS = "AS G01       2022 01 08 00 00  0.000000  1   -0.248000000000E-03\n" * 20
RELATIVES = {
    "clock": first_line("3.04                 C                    M", width=65) + CLOCKS,
    "clock file": "\n" + first_line("     3.00           CLOCK DATA          GPS") + CLOCKS,
    "meteorological": first_line("     2.11           METEOROLOGICAL DATA") + " 22  1  8  0  0  0 1002.1  3.5\n" * 20,
    "DORIS": first_line("     3.00           O                   D"),
    "ANTEX": first_line("     1.4            M", "ANTEX VERSION / SYST"),
    "SINEX": "%=SNX 2.02 MAD 22:009:00000 MAD 22:008:00000 22:008:86370 P 00003 2 S\n+SITE/ID\n",
    "troposphere": "%=TRO 2.00 MAD 2022:009:00000 MAD 2022:008:00000 2022:008:86370 P MIX\n",
}


@pytest.mark.parametrize("kind", RELATIVES)
def test_a_relative_of_rinex_is_passed_over_by_name(imported, kind):
    ran = imported(gzip.compress(RELATIVES[kind].encode()))
    assert ran.status == 0
    assert kind in ran.err.partition("day.rnx")[2]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (TEXT.partition("\n")[2], "RINEX"),
        (TEXT.lstrip(), "RINEX"),
        (rinex.body_of(TEXT), "RINEX"),
        (rinex.body_of(OLD), "RINEX"),
        (rinex.body_of(navigation_file(DAY)), "RINEX"),
        (CLOCKS, "RINEX"),
        (sp3_file(DAY).partition("\n")[2], "SP3"),
        ("+SOLUTION/ESTIMATE\n" + "     1 STAX   SIMA  A    1 22:008:43200 m    2 4.0e+06 1e-3\n" * 9, "SINEX"),
    ],
    ids=range(8),
)
def test_a_damaged_relative_is_not_blamed_for_what_a_table_lacks(imported, archive, text, kind):
    ran = imported(text, "--date", "2022-01-08", "--column", "8")
    assert ran.status == 1
    assert kind in ran.err.partition("day.rnx")[2]
    assert not archive.path.exists()
