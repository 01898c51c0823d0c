"""The two lines under the headline of a disturbance: what is seen beside it, and how large it is."""

import re
from dataclasses import replace

import numpy as np
import pytest

import tecforecast
from tecforecast.archive.holdings import Memory
from tecforecast.briefings import briefing_json, bulletin
from tecforecast.briefings.assessment import Assessment
from tecforecast.briefings.builder import build_briefing, compute_briefing_data
from tecforecast.briefings.why import Driver, explain
from tecforecast.core import grid
from tecforecast.core.freshness import Freshness
from tecforecast.forecasting import Forecaster
from tecforecast.models.alarm.evidence import compute_evidence
from tests.support import made
from tests.support.made import START

HOUR = 12 * 24 + 12  # Saturday 12 UTC
NORTH = grid.NODE_LAT >= 60


def briefed(factor=0.4, scale=1.0):
    maps = made.with_values(made.steady_maps(13), lambda tec: scale * tec)
    maps = made.at_hours(maps, HOUR - 8, HOUR + 1, lambda tec: np.where(NORTH, factor * tec, tec))
    data = compute_briefing_data(Forecaster(Memory([maps, *made.steady_kp(13)]), None, START + HOUR), "adaptive")
    return build_briefing(data, Freshness.of(data.basis, (START + HOUR) * 3600))


@pytest.fixture(scope="module")
def storm():
    return briefed()


def kp(*stretches):
    """Hourly Kp up to the issue, from pairs of hours and a value."""
    return np.concatenate([np.full(hours, float(value)) for hours, value in [(500, 2), *stretches]])


STEADY = np.full(14, 150.0)
RISING = np.array([*[120.0] * 9, 135, 150, 160, 170, np.nan])


@pytest.mark.parametrize(
    ("hourly_kp", "flux", "driver", "facts"),
    [
        (
            kp((3, 5), (6, 3), (3, 7.33)),
            RISING,
            Driver.GEOMAGNETIC_STORM,
            "since Sat 00 UTC.* 7.3",
        ),
        (
            kp((3, 8), (30, 2), (6, 4.667), (12, 2)),
            STEADY,
            Driver.GEOMAGNETIC_STORM,
            "Fri 18 UTC.* Sat 00 UTC.* 4.7",
        ),
        (
            kp((3, 8), (48, 2)),
            RISING,
            Driver.FLUX_RISE,
            "120.* 160 sfu.* quiet .* 2.0",
        ),
        (kp((3, 4)), 280 - RISING, Driver.FLUX_FALL, "160.* 120 sfu(?!.*quiet).* 4.0"),
        (
            kp(),
            np.array([*STEADY[:-1], 400]),  # a radio burst
            Driver.NEITHER,
            "2.0.*150 sfu",
        ),
        (kp(), np.array([*STEADY[:10], *[np.nan] * 4]), Driver.UNKNOWN, "2.0.* F10.7"),
        (kp((24, np.nan), (3, 2)), RISING, Driver.UNKNOWN, r"^\D* Kp \D*$"),
    ],
)
def test_what_is_seen_beside_it(storm, hourly_kp, flux, driver, facts):
    why = explain(replace(storm.briefing_data.evidence, kp_past=hourly_kp, f107=flux), storm.freshness, is_ahead=False)
    assert why.driver is driver
    assert re.search(facts, why.sentence)


def test_a_forecast_of_kp_explains_only_what_is_still_to_come(storm):
    evidence = replace(storm.briefing_data.evidence, kp_issued=np.repeat([2.0, 6.0], 12), f107=STEADY)
    assert explain(evidence, storm.freshness, is_ahead=False).driver is Driver.NEITHER
    ahead = explain(evidence, storm.freshness, is_ahead=True)
    assert ahead.driver is Driver.GEOMAGNETIC_STORM_FORECAST
    assert re.search("Sun 00 UTC.* 6.0", ahead.sentence)


def test_the_size_is_that_of_the_data_and_reaches_the_files(storm):
    data = storm.briefing_data
    normal = data.evidence.climatology.normal
    content = briefing_json.as_dict(storm)
    now = content["departure_now"]
    assert now["tecu"] == pytest.approx((data.past_tec[-1] - normal[-25]).min(), abs=0.06)
    assert now["delay_m"] == pytest.approx(0.162 * now["tecu"], abs=0.02)
    assert now["lat"] >= 60

    ahead = content["departure_ahead"]
    node = np.flatnonzero((ahead["lat"] == grid.NODE_LAT) & (ahead["lon"] == grid.NODE_LON))[0]
    row = (data.basis.tec - normal[-24:])[:, node].argmin()
    expected = [getattr(data.basis, name)[row, node] - normal[row - 24, node] for name in ("lower", "tec", "upper")]
    assert [ahead["lower_tecu"], ahead["tecu"], ahead["upper_tecu"]] == pytest.approx(expected, abs=0.06)

    words = " ".join(bulletin.text(storm).split())
    assert content["why"] in words
    assert content["meaning"] in words
    assert f"−{-now['delay_m']:.1f} m " in content["meaning"]


def test_a_small_storm_does_not_read_like_a_large_one(storm):
    small = briefed(scale=0.3).assessment.meaning
    assert small.now.tecu == pytest.approx(0.3 * storm.assessment.meaning.now.tecu, rel=0.02)
    assert f"−{-small.now.tecu:.1f} TECU" in small.sentence


def test_nothing_is_explained_on_a_quiet_day_or_from_unsound_data(storm):
    assert briefed(factor=1).assessment.explanations() == []
    data = storm.briefing_data
    expired = replace(storm.freshness, moment=storm.freshness.moment + 30 * 3600)
    assert Assessment.of(data.basis, data.evidence, expired).explanations() == []
    meaning = Assessment.of(data.basis, data.evidence, replace(storm.freshness, uncalibrated="GloTEC")).meaning
    assert (meaning.now, meaning.ahead) == (None, None)


def test_on_real_data_the_sun_is_told_from_a_magnetic_storm(real):
    def seen(place, issue):
        forecaster = Forecaster(real, place, made.H(issue))
        basis = forecaster.forecast("adaptive")
        evidence = compute_evidence(forecaster.history, basis)
        return Assessment.of(basis, evidence, Freshness.of(basis, basis.issue * 3600)).why.driver

    # F10.7 rose from 80 to 140 sfu in the first days of September 2017; the storm began late on the 7th.
    assert seen(real.place("code40"), "2017-09-07T12") is Driver.FLUX_RISE
    assert seen(real.place("code40"), "2017-09-08T12") is Driver.GEOMAGNETIC_STORM
    april = tecforecast.briefing(real, issue="2023-04-24T00")
    assert april["why"] == "it comes with a geomagnetic storm since Sun 12 UTC (Kp up to 8.3)."
