"""The targets, on real receivers' files."""

import numpy as np
import pandas as pd
import pytest

import tecforecast
from scripts.scoring import rinex
from tecforecast.core.gnss_data import SATELLITES, Orbits
from tecforecast.core.readings import Batch, Kind
from tests.support import wording


def test_the_european_receivers_agree_with_code_and_so_does_their_map(data, cli, archive):
    files = [path for path in (data / "rinex" / rinex.EUROPE).iterdir() if not path.name.startswith("codg")]
    assert cli("import", *files).status == 0
    start = pd.Timestamp("2020-01-01 12:00").timestamp()
    batches = [Batch(Kind.STATION, s.name, archive.rows(Kind.STATION, s.name, start), s) for s in archive.stations()]
    assert {batch.source: len(batch.rows) for batch in batches} == {
        **dict.fromkeys(["BOGI", "BOR1", "BRST", "BRUX"], 720),
        **dict.fromkeys(["BSHM", "CEBR"], 144),
    }
    assert archive.place("BRUX").position == (50.798, 4.359)
    assert not any(archive.checked(station).findings for station in archive.stations())

    maps = rinex.maps_in(rinex.EUROPE)
    differences = rinex.differences(batches, maps)
    assert rinex.rms(pd.concat(differences.values())) <= 1.2
    assert max(abs(difference.mean()) for difference in differences.values()) <= 2.5
    assert max(difference.std() for difference in differences.values()) <= 1

    mapped = cli("map-stations")
    assert mapped.status == 0
    assert "ionosonde" not in mapped.out + mapped.err
    made = archive.rows(Kind.MAPS, "network-mapped", start)
    assert rinex.rms(pd.Series((made.value - maps.value[np.isin(maps.time, made.time)]).ravel())) <= 1.6


def test_ascension_is_near_code_and_says_how_uncertain_it_is(data, cli, archive):
    ran = cli("import", data / "rinex" / rinex.ASCENSION)
    assert ran.status == 0
    assert wording.uncertain_level("ASC1") in ran.err
    rows = archive.rows(Kind.STATION, "ASC1")
    difference = rinex.ascension_difference(Batch(Kind.STATION, "ASC1", rows, archive.place("ASC1")))
    assert len(difference) > 200
    assert abs(difference.mean()) <= 4
    assert (difference.abs() < 2 * rows.uncertainty).mean() > 0.95


def test_the_broadcast_delays_are_the_biases_that_code_published(data):
    (orbits,) = (content for content in rinex.contents_of(rinex.ASCENSION) if isinstance(content, Orbits))
    (published,) = rinex.biases_in(rinex.ASCENSION)
    of_satellites = published.concerning("")
    satellites = [SATELLITES.index(owner.decode()) for owner in of_satellites.owner]
    broadcast = (1 - (154 / 120) ** 2) * orbits.days[published.days[0]].delay[-1, satellites, 0]
    assert np.isfinite(broadcast).sum() >= 27
    assert np.nanstd(broadcast - of_satellites.value) < 0.5 < np.nanstd(broadcast) / 3  # [ns]
    assert published.value[published.is_of_receiver("ASC1")].tolist() == pytest.approx([-0.213])


def test_orbits_and_systems_agree(data):
    by_orbit, by_system = rinex.esbjerg_differences().values()
    assert by_orbit.count() == by_system.count() == 144
    assert rinex.rms(by_orbit) <= 0.3  # only the broadcast orbits bring the satellites' delays
    assert rinex.rms(by_system) <= 1.5

    one, other = (each.days[18438] for each in rinex.contents_of("esbjerg_2020-177") if isinstance(each, Orbits))
    recent = (one.age < 7200) & (other.age < 7200)
    assert recent.sum() > 8000
    assert np.nanmax(np.abs(one.position - other.position)[recent]) <= 5  # km


def test_the_dutch_receivers_agree_with_their_map(data):
    differences = rinex.dutch_differences()
    assert sorted(differences) == ["DELF", "EIJS", "ROVN", "WSRA", "ZEGV"]  # two markers are towns
    assert all(len(difference) > 130 and rinex.rms(difference) <= 1.5 for difference in differences.values())


@pytest.mark.parametrize(
    ("folder", "code", "lowest", "highest"),
    [("svalbard_2024-124", "NYA1", 8, 25), ("belem_2024-010", "BELE", 15, 75), ("ajaccio_2024-209", "AJAC", 12, 50)],
)
def test_a_polar_an_equatorial_and_a_galileo_series_are_not_emptied(data, folder, code, lowest, highest):
    tec = tecforecast.tec_from_rinex(data / "rinex" / folder)
    afternoon = tec.between_time("12:00", "23:59")
    assert tec.name == code
    assert len(afternoon) >= 130
    assert afternoon.between(lowest, highest).all()


def test_the_x17_flare_of_2003_is_kept_and_is_no_step(data, cli, archive):
    assert cli("import", data / "rinex" / "brussels_2003-301").status == 0
    rows = archive.rows(Kind.STATION, "BRUS")
    tec = pd.Series(rows.value, pd.to_datetime(rows.time, unit="s"))
    assert 11 < tec["2003-10-28 11:10"] - tec["2003-10-28 11:00"] < 17
    assert not archive.checked(archive.place("BRUS")).findings


def test_compact_rinex_2_packed_with_lzw(data):
    tec = tecforecast.tec_from_rinex(data / "rinex" / "ankara_2015-139")
    assert (tec.name, tec.attrs["lat"], tec.attrs["lon"], len(tec)) == ("ANKR", 39.888, 32.759, 252)
