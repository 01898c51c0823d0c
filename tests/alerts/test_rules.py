"""One message for each change."""

from types import SimpleNamespace

import numpy as np
import pytest

from tecforecast.alerts import rules
from tecforecast.freshness import Freshness
from tests.support.made import START


def account(hour, tec_age=0, kp_age=0):
    now = (START + hour) * 3600
    ages = np.array([tec_age], float)
    return Freshness(START + hour, now, ages, np.array([False]), now - tec_age * 3600, now - kp_age * 3600)


def told(course, chosen=2):
    """`course` is hour by hour: the level now, the level ahead, and perhaps the age of the TEC."""
    state, found = rules.Told(), {}
    for hour, (now, ahead, *age) in enumerate(course):
        outlook = SimpleNamespace(now=SimpleNamespace(level=now), ahead=SimpleNamespace(level=ahead))
        if change := rules.of_levels(state, SimpleNamespace(outlook=outlook, account=account(hour, *age)), chosen):
            found[hour] = change.title
    return found


def test_a_storm_from_warning_to_all_clear():
    course = [(0, 1), (0, 2), (1, 2), (2, 2), (2, 3), (3, 3), (2, 2), (3, 3), *[(1, 1)] * 30, (2, 3)]
    assert told(course) == {
        1: "Storm expected",
        3: "Storm under way",
        4: "Severe storm expected",
        5: "Severe storm under way",
        20: "Severe storm over",
        38: "Storm under way, severe storm expected",
    }
    assert list(told(course, chosen=3)) == [4, 5, 20, 38]
    assert told(course[:3], chosen=1) == {0: "Unsettled expected", 1: "Storm expected", 2: "Unsettled now"}


@pytest.mark.parametrize("lull", [1, 6, 12])
def test_a_level_that_wavers_at_the_threshold_is_told_once(lull):
    assert told([(1, 2), *[(1, 1)] * lull] * 10) == {0: "Storm expected"}


def test_a_storm_that_never_came_is_not_called_over():
    assert told([(0, 2), *[(0, 0)] * 20]) == {0: "Storm expected", 13: "Storm no longer expected"}


def test_no_all_clear_comes_from_data_that_stopped_in_the_storm():
    fading = [(None, 1, age) for age in range(4, 36)]
    assert told([(2, 2), *fading, *[(None, None, 40)] * 10]) == {0: "Storm under way"}
    assert told([(2, 2), *fading, (0, 0)]) == {0: "Storm under way", 33: "Storm over"}


def test_a_storm_after_days_without_data_is_a_new_one():
    assert list(told([(2, 2), *[(None, None, 40)] * 60, (2, 2)])) == [0, 61]
    assert list(told([(2, 2), *[(None, None, 40)] * 20, (2, 2)])) == [0]


def about_data(ages):
    stale = {}
    return [
        (hour, change.title)
        for hour, own in enumerate(ages)
        for change in rules.of_data(stale, account(hour, *own), {"TEC": "TEC", "Kp": "Kp"})
    ]


def test_an_outage_is_told_as_each_kind_of_data_goes_and_once_when_both_are_back():
    found = about_data([*((age, age) for age in range(50)), (0, 0), (1, 1)])
    assert found == [(10, "Kp has gone stale"), (37, "TEC has gone stale"), (50, "TEC and Kp are back")]


def test_a_feed_that_runs_late_at_the_limit_does_not_flap():
    assert about_data([(0, 8 + hour % 3) for hour in range(48)]) == [(2, "Kp has gone stale")]


def test_data_that_was_never_fresh_has_not_gone_stale():
    assert about_data([(500, 500), (501, 501), (0, 500)]) == []
