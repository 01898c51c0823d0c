"""A receiver whose header has a wrong position, through `import`."""

import re
import shlex
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import tecforecast
from scripts.simulated_rinex import observation_file, sp3_file
from tecforecast.core.gnss_data import Observations, Orbits
from tecforecast.core.times import DAY as DAY_SECONDS
from tecforecast.gnss.position import find_position
from tests.support import rinex, wording
from tests.support.rinex import DAY, RECEIVER, observed

CALIFORNIA = (37.0, -122.0)
FLIPPED = (50.0, -10.0)
TYPED = ("--lat", 50, "--lon", 10)


@cache
def text_at(receiver, first, last):
    table = observed(first, last)
    return observation_file(receiver, table[table["time"] % 120 == 0])


SOUND = rinex.tec_of(text_at(RECEIVER, 0, 6), rinex.orbits())


@pytest.fixture
def write(tmp_path):
    """Writes some hours of SIMA, which is at 50N 10E whatever its header says. The folder has the orbits."""
    folder = tmp_path / "rinex"
    folder.mkdir()
    (folder / "orbits.sp3").write_text(sp3_file(DAY))

    def write_hours(position, first=0, last=6, code="SIMA"):
        receiver = replace(RECEIVER, code=code, lat=position[0], lon=position[1])
        (folder / f"{code}{first}.rnx").write_text(text_at(receiver, first, last))
        return folder

    return write_hours


def positions(cli):
    return cli("sites").table.query("kind == 'station'")[["name", "lat", "lon"]].values.tolist()


def exported(cli):
    return cli("export", "--site", "SIMA").table.tec


@pytest.mark.parametrize("wrong", [CALIFORNIA, FLIPPED, (49.0, 10.0)])
def test_the_codes_show_a_wrong_header_and_the_advice_mends_it(cli, write, wrong):
    folder = write(wrong)
    ran = cli("import", folder)
    assert wording.WRONG_POSITION in ran.err
    assert positions(cli) == []
    assert cli(*shlex.split(re.search("“tecforecast (.*?)”", ran.err)[1])).status == 0
    assert cli("import", write(wrong, 6, 8)).status == 0
    assert positions(cli) == [["SIMA", 50, 10]]
    assert exported(cli)[0] == pytest.approx(SOUND[3], abs=0.3)


@pytest.mark.parametrize("tried_first", [False, True])
def test_a_typed_position_goes_before_the_header_and_is_remembered(cli, write, tried_first):
    folder = write(CALIFORNIA)
    if tried_first:
        cli("import", folder)
    assert cli("import", folder, *TYPED).status == 0
    assert cli("import", write(CALIFORNIA, 6, 7)).status == 0
    assert cli("import", write((50.0, 10.0), 7, 9)).status == 0
    assert positions(cli) == [["SIMA", 50, 10]]
    assert len(exported(cli)) >= 6
    assert cli("import", write(FLIPPED, 9, 10)).status == 1


def test_the_advice_for_the_true_file_after_a_wrong_one_works(cli, write):
    cli("import", write(CALIFORNIA))
    folder = write((50.0, 10.0))
    ran = cli("import", folder)
    assert ran.status == 1
    assert cli(*shlex.split(re.search("“tecforecast (.*?)”", ran.err)[1])).status == 0
    assert cli("import", folder).status == 0
    assert exported(cli)[0] == pytest.approx(SOUND[3], abs=0.3)


def test_a_typed_position_is_checked_too_and_does_not_move_a_series(cli, write):
    folder = write((50.0, 10.0))
    assert wording.WRONG_POSITION in cli("import", folder, "--lon", -10).err
    assert cli("import", folder, *TYPED).status == 0
    assert cli("import", folder, "--lat", 40).status == 1
    assert positions(cli) == [["SIMA", 50, 10]]


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_typed_position_is_not_given_to_several_receivers(cli, write, is_zipped):
    write((50.1, 10.0))
    folder = write((50.2, 10.0), code="SIMB")
    for path in folder.glob("*.rnx") if is_zipped else []:
        with zipfile.ZipFile(path.with_suffix(".zip"), "w") as packed:
            packed.write(path, path.name)
        path.unlink()
    assert "not used" in cli("import", folder, *TYPED).err
    assert positions(cli) == [["SIMA", 50.1, 10], ["SIMB", 50.2, 10]]


@pytest.mark.filterwarnings("ignore:.*SIMULATED")
def test_the_function_takes_a_typed_position_and_refuses_a_wrong_one(write):
    folder = write(FLIPPED)
    with pytest.raises(tecforecast.TecForecastError, match=wording.WRONG_POSITION):
        tecforecast.tec_from_rinex(folder)
    assert tecforecast.tec_from_rinex(folder, lat=50, lon=10).tolist() == SOUND.tolist()


@pytest.mark.parametrize("folder", ["brussels_2003-301", "ajaccio_2024-209", "ankara_2015-139"])
def test_real_codes_give_the_headers_position(data, folder):
    files = [path for path in sorted((data / "rinex" / folder).iterdir()) if path.suffix != ".md"]
    contents = [rinex.outcome_of(path.read_bytes(), path.name).gnss for path in files]
    (observations,) = [content for content in contents if isinstance(content, Observations)]
    day = int(observations.samples.time.min()) // DAY_SECONDS
    orbits = next(content.days[day] for content in contents if isinstance(content, Orbits) and day in content.days)
    found = find_position(observations.samples, orbits.position, day * DAY_SECONDS)
    assert np.allclose(found, observations.station.position, atol=0.01)
