import numpy as np
import pytest

from tecforecast.archive.holdings import Memory
from tecforecast.archive.hourly import hourly
from tecforecast.core.history import KpUse
from tecforecast.core.readings import Kind
from tests.support import made
from tests.support.made import START, STATION

NAN = np.nan


@pytest.mark.parametrize(
    ("minutes", "values", "expected"),
    [
        ([60, 180, 300], [1, 3, 7], [NAN, 1, 2, 3, 5, 7]),  # two-hourly at odd hours
        ([0, 60, 120, 240, 300], [1, 2, 3, 5, 6], [1, 2, 3, NAN, 5, 6]),  # a gap in hourly data stays one
        ([25, 55, 85, 115], [1, 2, 8, 4], [NAN, 3, 4, NAN, NAN, NAN]),  # off the hour
        ([58, 59, 60, 61, 62], [5, 6, 90, 7, 4], [NAN, 6, NAN, NAN, NAN, NAN]),  # dense and noisy
    ],
)
def test_values_on_the_hour(minutes, values, expected):
    found = hourly(60 * np.array(minutes), np.array(values, np.float32), 0, 6)[:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_an_hour_between_samples_is_unknown_until_the_later_one():
    timeline = made.station(10, step=7200, offset=3600).timeline(STATION, START, START + 240)
    assert [timeline.known_at(START + hour).ages[0] for hour in (100, 101)] == [1, 0]
    assert not np.isnan(timeline.known_at(START + 101).tec[-2, 0])


def test_indices_are_known_when_they_are_complete():
    timeline = made.station(10).timeline(STATION, START, START + 240)

    def newest(hour, kind, column="time"):
        return getattr(timeline.known_at(START + hour).indices[kind], column)[-1] / 3600 - START

    assert [newest(hour, Kind.KP) for hour in (5, 6)] == [0, 3]
    assert [newest(hour, Kind.F107) for hour in (19, 20)] == [-24, 0]
    assert [newest(hour, Kind.AP) for hour in (23, 24)] == [-24, 0]
    assert [int(newest(hour, Kind.KP_FORECAST, "issued") // 24) for hour in (22, 23)] == [-1, 0]
    assert not len(timeline.known_at(START + 23, kp=KpUse.NONE).indices[Kind.KP_FORECAST])


def test_a_delay_withholds_tec_but_not_kp():
    history = made.station(10).timeline(STATION, START, START + 240).known_at(START + 120, delay=30)
    assert (history.ages[0], history.newest_kp) == (30, (START + 120) * 3600)


def test_final_replaces_rapid_replaces_real_time():
    products = [("upc-realtime", 3), ("code-rapid", 2), ("code-final", 1)]
    holdings = Memory(made.map_batch(days, source=source) for source, days in products)
    observed = holdings.timeline(None, START, START + 72).observed_with_sources(START, START + 71)
    assert observed.source[::24, 0].tolist() == ["code-final", "code-rapid", "upc-realtime"]
