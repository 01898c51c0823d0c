import numpy as np

from tecforecast.archive.holdings import Memory
from tecforecast.verification.hindcast import run_hindcast
from tecforecast.verification.recent import recent_skill
from tests.support import made
from tests.support.made import START, STATION


def test_each_forecast_is_paired_with_its_own_hour_and_the_kp_of_the_day_before_it():
    tec = made.station_batch(12)
    kp = made.at_hours(made.steady_kp(12)[0], 243, 243, lambda _: 6)
    result = run_hindcast(Memory([tec, kp]), STATION, [START + 240, START + 260], ["persistence"])
    assert np.array_equal(result.observed[0, :, 0], tec.rows.value[241:265])
    assert np.array_equal(result.day_before[1, :, 0], tec.rows.value[237:261])
    assert result.highest_kp.tolist() == [[2] * 3 + [6] * 21, [6] * 9 + [2] * 15]


def test_recent_skill_rests_only_on_what_was_known_at_the_issue():
    maps = made.map_batch(18)
    issue = START + 15 * 24
    tripled_after_issue = made.at_hours(maps, 15 * 24 + 1, 999, lambda tec: 3 * tec)
    whole = recent_skill(Memory([maps]), issue, "stankov")
    spoilt = recent_skill(Memory([tripled_after_issue]), issue, "stankov")
    assert whole == spoilt
    assert 0.1 < whole[0] < 0.6
