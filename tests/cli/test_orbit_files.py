"""Orbit files as people keep them, through `import`. Each must store what the tidy file stores."""

import re

import numpy as np
import pytest

from scripts.simulated_rinex import navigation_file, satellite_bias, sp3_file
from tecforecast.archive import receiver_files
from tecforecast.core.gnss_data import SATELLITES, OrbitDay
from tests.support.rinex import DAY, content_of

RINEX_2 = navigation_file(DAY, 2.11, with_delays=True)
RINEX_3 = navigation_file(DAY, with_delays=True)
GALILEO = re.sub(r"(?m)^G\d\d .*\n(    .*\n){7}", "", RINEX_3)


def retitled(text, version, kind):
    return f"{version:9.2f}{'':11}{kind:<40}{text[60:]}"


def with_blanks(text):
    return re.sub(r" 0\.0{12}[DE]\+00", " " * 19, text)


def stored_orbits(archive):
    folder = receiver_files.orbit_folder(archive.path)
    return receiver_files.read(OrbitDay, receiver_files.day_file(folder, OrbitDay, DAY))


@pytest.mark.parametrize(
    ("tidy", "untidy"),
    [
        pytest.param(sp3_file(DAY), "\n" + sp3_file(DAY), id="SP3 after an empty line"),
        pytest.param(RINEX_2, "\n" + RINEX_2, id="RINEX 2 after an empty line"),
        pytest.param(RINEX_3, "  \r\n\r\n" + RINEX_3, id="RINEX 3 after empty lines"),
        pytest.param(GALILEO, retitled(GALILEO, 2.12, "E: GALILEO NAV DATA"), id="Galileo in RINEX 2.12"),
        pytest.param(RINEX_2, with_blanks(RINEX_2), id="blanks for zeros"),
        pytest.param(RINEX_3, re.sub(r" +\n", "\n", with_blanks(RINEX_3)), id="trimmed blanks for zeros"),
    ],
)
def test_an_untidy_file_gives_the_same_orbits(cli, archive, tmp_path, tidy, untidy):
    (tmp_path / "orbits").write_text(untidy)
    ran = cli("import", tmp_path / "orbits")
    assert (ran.status, "damaged" in ran.err) == (0, False)
    assert np.isfinite(stored_orbits(archive).position).all(2).sum() >= 24 * 288
    np.testing.assert_equal(vars(stored_orbits(archive)), vars(content_of(tidy).days[DAY]))


@pytest.mark.parametrize(
    ("kind", "letter"), [("J: QZSS NAV DATA", ""), ("J: QZSS NAV DATA", "J"), ("N: GNSS NAV DATA", "J")]
)
def test_the_orbits_of_qzss_are_passed_over(cli, archive, tmp_path, kind, letter):
    text = RINEX_2 if not letter else re.sub(r"(?m)^[GE](\d\d )", r"J\1", RINEX_3)
    (tmp_path / "site0080.22q").write_text(retitled(text, 2.12, kind))
    ran = cli("import", tmp_path / "site0080.22q")
    assert ran.status == 0
    assert "Passed over: it has no orbits of GPS or Galileo" in ran.err
    assert not receiver_files.orbit_folder(archive.path).exists()


def test_a_delay_is_known_from_its_ephemeris_on_and_never_before():
    days = content_of(RINEX_3).days
    assert np.isnan(days[DAY - 1].delay).all()
    tgd = 1e9 * satellite_bias("G05") / 299_792_458 / ((154 / 120) ** 2 - 1)
    assert days[DAY].delay[:, SATELLITES.index("G05"), 0] == pytest.approx(tgd)
