import numpy as np
import pandas as pd
import pytest

import tecforecast
from tests.support import made


def as_series(batch):
    return pd.Series(batch.rows.value, pd.to_datetime(batch.rows.time, unit="s"))


def test_a_series_gives_what_the_archive_gives(archive):
    tec, kp = made.station_batch(20), made.index_batches(20)[0]
    archive.add([tec, kp])
    stored = tecforecast.forecast(tecforecast.open_archive(archive.path), site="made", issue="2021-03-19T06")
    shuffled_and_local = as_series(tec).tz_localize("UTC").tz_convert("Asia/Tokyo").sample(frac=1, random_state=0)
    issue = pd.Timestamp("2021-03-19 15:00", tz="Asia/Tokyo")
    given = tecforecast.forecast(shuffled_and_local, lat=50, lon=10, issue=issue, observed_kp=as_series(kp))
    assert np.array_equal(given.upper, stored.upper) and np.array_equal(given.time, stored.time)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.Series([1.0, 2]), {}, "DatetimeIndex"),
        ("some/folder", {}, "open_archive"),
        (as_series(made.station_batch(9)) * 1e16, {}, "between 0 and 500"),
        (as_series(made.station_batch(2)), {}, "needs 7 days"),
        (as_series(made.station_batch(9)), {"observed_kp": 10 * as_series(made.index_batches(9)[0])}, "tenths"),
    ],
)
def test_bad_arguments_are_explained(data, options, message):
    with pytest.raises(tecforecast.TecForecastError, match=message):
        tecforecast.forecast(data, **options)


def test_the_public_names_are_few_and_documented():
    assert dir(tecforecast) == [
        "TecForecastError",
        "forecast",
        "hindcast",
        "median",
        "observations",
        "open_archive",
        "verify",
    ]
    assert all(getattr(tecforecast, name).__doc__ for name in dir(tecforecast))
