import numpy as np
import pytest

from tecforecast.core.history import Indices
from tecforecast.core.readings import Kind, Rows
from tecforecast.models import geomagnetic


def test_km_answers_a_step_like_the_differential_equation():
    hours = np.arange(1, 2001)
    km = geomagnetic.km(np.concatenate([np.full(5, 1.0), np.full(2000, 6.0)]))
    assert km[:5] == pytest.approx(1)
    assert km[5:] == pytest.approx(36 - 35 * np.exp(-hours / 18))


def test_kp_from_ap_follows_the_paper_within_0_to_9():
    assert geomagnetic.kp_from_ap(np.array([0, 2, 15, 80, 1000])) == pytest.approx([0, 0, 3.213, 6.124, 9], abs=1e-3)


def test_daily_ap_is_interpolated_between_noons_where_there_is_no_kp():
    indices = Indices({Kind.AP: Rows.of([0, 86400], [10, 34]), Kind.KP: Rows.of([15 * 3600], [7])})
    kph = geomagnetic.hourly_kp(indices, np.array([1, 13, 16, 18, 25, 49]))
    hourly_ap = [10, 10.5, np.nan, np.nan, 22.5, np.nan]  # at the middle of each hour
    expected = 1.739 * np.log(0.423 * np.array(hourly_ap))
    expected[2:4] = 7  # the slot that has a Kp
    np.testing.assert_allclose(kph, expected, rtol=1e-6)


def test_g_recovers_a_parabola_and_is_constant_outside_its_range():
    km = np.tile(np.linspace(2, 20, 100), 2000)
    deviation = (0.02 * km - 0.002 * km**2)[:, None]
    g = geomagnetic.SyntheticIndex.fit(km, deviation, np.ones_like(deviation))
    assert g(np.array([0, 2, 10, 20, 81]))[:, 0] == pytest.approx([0.032, 0.032, 0, -0.4, -0.4], abs=2e-3)
