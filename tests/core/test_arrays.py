import numpy as np
import pandas as pd
import pytest

from tecforecast.core import arrays


@pytest.mark.parametrize("length", [1, 10, 31])
@pytest.mark.parametrize("gap", [1.0, np.nan, -np.nan])
@pytest.mark.parametrize("lowest", [0, -50])
def test_median_and_mean_agree_with_pandas_for_any_sign_of_values_and_gaps(length, gap, lowest):
    random = np.random.default_rng(0)
    values = random.uniform(lowest, 50, (length, 200)).astype(np.float32)
    values[random.random(values.shape) < 0.3] = gap
    table = pd.DataFrame(values.astype(float))
    np.testing.assert_allclose(arrays.mean(values), table.mean(), atol=1e-4)
    np.testing.assert_allclose(arrays.median(values, at_least=7), table.median().where(table.count() >= 7), atol=1e-4)
