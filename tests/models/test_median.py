import numpy as np
import pandas as pd
import pytest

from scripts.reference_data import SETS
from tecforecast.models import median
from tecforecast.verification.median_errors import median_table

SHAPE = np.exp(0.5 * np.cos(2 * np.pi * (np.arange(24) - 13) / 24) + 0.1 * np.sin(4 * np.pi * np.arange(24) / 24))


def seasonal(day):
    angle = 2 * np.pi * day / 365.25
    daily_mean = 20 * np.exp(0.2 * day / 365.25 + 0.3 * np.cos(angle + 1) + 0.1 * np.sin(2 * angle))
    return daily_mean[:, None, None] * SHAPE[:, None]


def test_running_medians_agree_with_pandas_through_gaps():
    days = np.random.default_rng(0).uniform(1, 9, (60, 24, 1))
    days[np.random.default_rng(1).random(days.shape) < 0.3] = np.nan
    expected = pd.DataFrame(days[..., 0]).rolling(31, center=True, min_periods=1).median()
    np.testing.assert_allclose(median.running_median(days, np.arange(60))[..., 0], expected)


def test_known_harmonics_and_trend_are_recovered():
    coefficients = median.annual_fit(seasonal(np.arange(-396, 0)))[:, 0, 0]
    trend = coefficients[1]
    cosines = coefficients[2:6]
    sines = coefficients[6:]
    assert trend == pytest.approx(0.2, abs=0.01)
    assert cosines == pytest.approx([0.3 * np.cos(1), 0, 0, 0], abs=0.01)
    assert sines == pytest.approx([-0.3 * np.sin(1), 0.1, 0, 0], abs=0.01)


def test_the_annual_extrapolation_continues_the_year():
    np.testing.assert_allclose(
        median.extrapolate(seasonal(np.arange(-396, 0))).annual, seasonal(np.arange(16)), rtol=0.02
    )


def test_without_twelve_months_the_diurnal_series_stands_alone():
    result = median.extrapolate(np.tile(10 * SHAPE[:, None], (300, 1, 1)))
    assert np.isnan(result.annual).all()
    np.testing.assert_allclose(result.adjusted[15, :, 0], 10 * SHAPE, rtol=1e-6)


def test_the_adjustment_follows_recent_days_and_then_fades():
    days = np.tile(10 * SHAPE[:, None], (30, 1, 1))
    days[-5:] *= 1.3
    result = median.extrapolate(days)
    lift = (result.adjusted / result.diurnal).mean((1, 2))
    assert 1.3 > lift[0] > lift[15] > 1


@pytest.mark.parametrize("name", ["code40", "code70"])
def test_the_extrapolation_beats_the_trailing_median_on_real_data(real, name):
    errors = (
        median_table(real, SETS[name].place, SETS[name].issues(every=48)).set_index(["method", "by", "group"]).error_pct
    )
    for day in (1, 7, 15):
        assert errors["extrapolated", "day", day] < 0.85 * errors["trailing 27 days", "day", day]
