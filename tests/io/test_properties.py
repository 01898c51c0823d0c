"""Seeded property tests: what is written is read back, and damage gives a result or a clear error."""

import gzip
import json

import ncompress
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tecforecast.core import grid
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Kind
from tecforecast.io import reader
from tecforecast.io.options import ReadOptions
from tests.io.test_ionex import zipped
from tests.io.test_netcdf import daily_file
from tests.io.test_station import SAME
from tests.support import made

DAYS = st.integers(9000, 20000).map(lambda day: pd.Timestamp(day, unit="D"))
THIRDS = st.lists(st.integers(0, 27), min_size=8, max_size=8)


@settings(max_examples=30)
@given(DAYS, st.integers(0, 2**32), st.sampled_from([-2, -1]))
def test_ionex_round_trip(day, seed, exponent):
    counts = np.random.default_rng(seed).integers(1, 5000, grid.SHAPE)
    rows = made.read(made.ionex({day: counts}, exponents={1: exponent})).batches[0].rows
    assert rows.time[0] == day.timestamp() and rows.value[0] == pytest.approx(counts[::-1].ravel() * 10.0**exponent)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    DAYS,
    st.sampled_from([1, 30, 900, 7200]),
    st.lists(st.integers(1, 15000).filter(lambda n: n % 100), min_size=1, max_size=20),
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.sampled_from(
        ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M:%S", "%Y%m%dT%H%M%S", "%d-%b-%Y %H:%M:%S"]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
)
def test_station_table_round_trip(day, step, hundredths, separator, layout, encoding, comma):
    series = pd.Series(np.array(hundredths) / 100, pd.date_range(day, periods=len(hundredths), freq=f"{step}s"))
    mark = "," if comma and separator != "," else "."
    lines = [f"time{separator}vtec", *(f"{t:{layout}}{separator}{v:.2f}".replace(".", mark) for t, v in series.items())]
    assert series_of_text("\n".join(lines).encode(encoding)).to_dict() == series.to_dict()


def series_of_text(content, kind=None):
    return made.series_of(made.read(content), kind)


def kp_files(day, thirds):
    slots = pd.date_range(day, periods=8, freq="3h")
    kp = np.array(thirds) / 3
    tenths = [round(10 * value) for value in kp]
    stamps = [slot.isoformat() for slot in slots]
    heads = "  ".join(f"{day + pd.Timedelta(days=n):%b %d}" for n in range(3))
    celestrak = f"{day:%Y %m %d} 2556 10{''.join(f'{n:3d}' for n in tenths)}  43"
    celestrak += f"{'   2' * 9} 0.0 0  24  77.7 0{'  80.4' * 5}"
    return {
        "table": "time,kp\n"
        + "".join(f"{slot},{round(n / 3)}{'o+-'[n % 3]}\n" for slot, n in zip(slots, thirds, strict=True)),
        "gfz daily": f"{day:%Y %m %d} 1 1.5 2 3 {' '.join(f'{v:.3f}' for v in kp)}{' 1' * 10} 80.0 80.0 1\n",
        "gfz slots": "".join(
            f"{t:%Y %m %d %H}.0 {t.hour + 1.5:.2f} 1.00000 1.06250 {v:.3f} 9 0\n"
            for t, v in zip(slots, kp, strict=True)
        ),
        "gfz json": json.dumps({"datetime": stamps, "Kp": kp.tolist()}),
        "swpc json": json.dumps([{"time_tag": t, "Kp": v} for t, v in zip(stamps, kp, strict=True)]),
        "swpc text": f":Product: x\n:Issued: {day:%Y %b %d} 0030 UTC\nNOAA Kp index breakdown\n {heads}\n"
        + "".join(f"{t:%H}-{(t.hour + 3) % 24:02d}UT {v:.3f} 1 1\n" for t, v in zip(slots, kp, strict=True)),
        "celestrak text": f"DATATYPE CssiSpaceWeather\nBEGIN OBSERVED\n{celestrak}\nEND OBSERVED\n",
        "celestrak csv": f"DATE,{','.join(f'KP{n}' for n in range(1, 9))},AP_AVG,F10.7_OBS,F10.7_DATA_TYPE\n"
        f"{day:%F},{','.join(map(str, tenths))},4,80.1,OBS\n",
    }


KP_FILES = kp_files(pd.Timestamp("2020-01-01"), range(8))


@pytest.mark.slow
@pytest.mark.parametrize("form", KP_FILES)
@settings(max_examples=8)
@given(DAYS, THIRDS)
def test_kp_round_trip(form, day, thirds):
    series = series_of_text(kp_files(day, thirds)[form], Kind.KP_FORECAST if form == "swpc text" else Kind.KP)
    assert series.index[0] == day and series.tolist()[:8] == pytest.approx(np.array(thirds) / 3, abs=1e-3)


IONEX = made.ionex({pd.Timestamp("2020-01-01"): 50}, lats=np.array([52.5, 50]))
POINTS = [{"geometry": {"coordinates": [lon, lat]}, "properties": {"tec": 5}} for lat in (49, 51) for lon in (9, 11)]
SAMPLES = {
    "ionex": IONEX,
    "gzip": gzip.compress(IONEX, mtime=0),
    "lzw": ncompress.compress(IONEX),
    "zip": zipped(IONEX),
    "netcdf": daily_file("scipy"),
    "geojson": json.dumps({"time_tag": "2020-01-01T00:05Z", "features": POINTS}),
    "std": "0.000 26.25 3.25 -12.84\n0.017 26.29 - -12.84\n",
    **KP_FILES,
    **{form: SAME[form] for form in ("clean", "UTF-16", "decimal commas", "year, day, hour", "MJD", "GIRO", "xlsx")},
}
SPLINTERS = st.binary(max_size=4) | st.sampled_from(
    [b"\n", b",", b'"', b"-", b"nan", b"inf", b"1e999", b"9" * 30, b"#", b" "]
)


@pytest.mark.slow
@pytest.mark.parametrize("form", SAMPLES)
@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 0, 1, 3, 40, 10**6]), SPLINTERS), min_size=1, max_size=3)
)
def test_damage_gives_a_result_or_a_clear_error(form, edits):
    content = bytearray(SAMPLES[form].encode() if isinstance(SAMPLES[form], str) else SAMPLES[form])
    for where, cut, splinter in edits:
        at = int(where * min(len(content), 5000))
        content[at : at + cut] = splinter
    outcomes = list(reader.read(bytes(content), "darw076.Std", ReadOptions(year=2015)))
    assert outcomes
    for _, outcome in outcomes:
        if isinstance(outcome, InputError):
            assert len(str(outcome)) > 10
        else:
            for batch in outcome.batches:
                assert np.nanmin(batch.rows.value) >= 0 and np.nanmax(batch.rows.value) < 1000
                assert np.abs(batch.rows.time).max() < 2**33
