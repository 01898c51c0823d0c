"""One message for each change, and each of them true."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tecforecast.alerts import ledger, rules
from tecforecast.alerts.message import MessageKind
from tecforecast.alerts.settings import Settings
from tecforecast.core.scales import LEVEL_WORDS
from tests.support.made import START
from tests.support.outlooks import World, freshness_at


def level_changes(measured, ahead=None, **choices):
    """By hour, each change and what has been sent with it. Without `ahead`, the measured level is also expected."""
    world = World(measured, ahead or measured)
    sent = rules.SentLevels()
    found = {}
    for hour in range(len(measured)):
        sent, change = rules.level_change(sent, world.assessment(hour).outlook, Settings({}, **choices))
        if change:
            found[hour] = (change, sent)
    return found


def sent_titles(*arguments, **choices):
    """The title of each message, by hour."""
    return {hour: change.title for hour, (change, _) in level_changes(*arguments, **choices).items()}


def sent_states(*arguments, **choices):
    """By hour, the kind of each message, and the levels then known to the reader as under way and as the highest."""
    found = level_changes(*arguments, **choices)
    return {hour: (change.kind, sent.under_way, sent.highest) for hour, (change, sent) in found.items()}


WATCH = (MessageKind.WATCH, 0, 0)
STORM_EXPECTED = (MessageKind.RISE, 0, 2)
STORM_UNDER_WAY = (MessageKind.RISE, 2, 2)
SEVERE_UNDER_WAY = (MessageKind.RISE, 3, 3)
ALL_CLEAR = (MessageKind.OVER, 0, 0)


def test_a_storm_from_warning_to_all_clear():
    measured = [0, 0, 1, 2, 2, 3, 2, 3, *[1] * 30, 2]
    ahead = [1, 2, 2, 2, 3, 3, 2, 3, *[1] * 30, 3]
    assert sent_titles(measured, ahead) == {
        1: "Storm expected",
        3: "Storm under way",
        4: "Severe storm expected",
        5: "Severe storm under way",
        20: "Severe storm over",
        38: "Storm under way, severe storm expected",
    }
    assert list(sent_titles(measured, ahead, level=3)) == [4, 5, 20, 38]
    assert sent_titles(measured[:3], ahead, level=1) == {
        0: "Unsettled expected",
        1: "Storm expected",
        2: "Unsettled now",
    }


def test_a_watch_is_sent_once_to_those_who_ask_and_is_ended():
    ahead = [0, "watch", 1, "watch", *[0] * 20]
    assert sent_titles([0] * 24, ahead) == {}
    assert sent_titles([0] * 24, ahead, watch=True) == {1: "Storm possible", 16: "Storm watch ended"}


def test_a_watch_is_followed_by_its_warning_and_never_follows_one():
    ahead = ["watch", 2, "watch", "watch"]
    assert sent_states([0] * 4, ahead, watch=True, level=3) == {0: WATCH, 1: STORM_EXPECTED}


@pytest.mark.parametrize("lull", [1, 6, 12])
def test_a_level_that_wavers_at_the_threshold_is_sent_once(lull):
    ahead = [2, *[1] * lull] * 10
    assert sent_states([1] * len(ahead), ahead) == {0: STORM_EXPECTED}


def test_a_storm_that_never_came_is_not_called_over():
    ahead = [2, *[0] * 19]
    assert sent_states([0] * 20, ahead) == {0: STORM_EXPECTED, 13: ALL_CLEAR}
    assert sent_titles([0] * 20, ahead)[13] == "Storm no longer expected"


def test_a_severe_storm_is_not_over_while_it_is_a_storm():
    measured = [3, *[2] * 30, *[0] * 13]
    assert sent_states(measured, level=3) == {0: SEVERE_UNDER_WAY, 43: ALL_CLEAR}
    assert LEVEL_WORDS[3] in sent_titles(measured, level=3)[43]


@pytest.mark.parametrize("calm_before", [0, 1, 11])
def test_after_an_outage_the_twelve_hours_must_still_be_measured(calm_before):
    measured = [2, *[0] * calm_before, *[None] * 20, *[0] * 13]
    ahead = [2, *[1] * 50]
    last_hour = len(measured) - 1
    assert sent_states(measured, ahead) == {0: STORM_UNDER_WAY, last_hour: ALL_CLEAR}
    assert sent_titles(measured, ahead)[last_hour] == "Storm over"


def test_a_storm_after_days_without_data_is_a_new_one():
    assert list(sent_titles([2, *[None] * 60, 2])) == [0, 61]
    assert list(sent_titles([2, *[None] * 20, 2])) == [0]


@pytest.mark.parametrize(("level", "before", "after"), [(2, 2, 3), (1, 1, 2)])
def test_raising_the_level_ends_nothing(level, before, after):
    world = World([level] * 40, [level] * 40)
    sent, change = rules.level_change(rules.SentLevels(), world.assessment(0).outlook, Settings({}, level=before))
    assert change.kind is MessageKind.RISE
    for hour in range(1, 40):
        sent, change = rules.level_change(sent, world.assessment(hour).outlook, Settings({}, level=after))
        assert change is None


def looks(world, hours, **choices):
    """The hour and kind of each message, and the level then sent as under way.

    hours: pairs of the true hour and the clock's error [h].
    """
    sent = rules.Sent()
    found = []
    for hour, error in hours:
        assessment = world.assessment(hour, error)
        sent, changes = rules.changes(sent, assessment.freshness, {"Europe": assessment}, Settings({}, **choices))
        under_way = sent.levels.get("Europe", rules.SentLevels()).under_way
        found += [(hour, change.kind, under_way) for change in changes]
    return found


def test_a_clock_that_was_ahead_mutes_neither_storms_nor_bulletins():
    levels = [0] * 10 + [2] * 30
    found = looks(World(levels, levels), [(7, 0), (8, 24), (9, 0), (10, 0), (31, 0)], bulletin_hour=6)
    assert (10, MessageKind.RISE, 2) in found
    assert [hour for hour, kind, _ in found if kind is MessageKind.BULLETIN] == [7, 8, 31]


def test_a_clock_that_was_behind_does_not_replay_a_storm():
    levels = [2] * 5 + [0] * 40
    found = looks(World(levels, levels), [(1, 0), (20, 0), (26, -24), (27, 0)])
    assert found == [(1, MessageKind.RISE, 2), (20, MessageKind.OVER, 0)]


def about_data(ages):
    """The hour and change of each message, from the ages [h] of TEC and Kp at each hour."""
    stale = {}
    found = []
    for hour, (tec_age, kp_age) in enumerate(ages):
        stale, changes = rules.freshness_changes(stale, freshness_at(START + hour, tec_age, kp_age))
        found += [(hour, change) for change in changes]
    return found


def test_an_outage_is_sent_as_each_kind_of_data_goes_and_once_when_both_are_back():
    found = about_data([*((age, age) for age in range(50)), (0, 0), (1, 1)])
    titles = [(hour, change.title) for hour, change in found]
    assert titles == [(10, "Kp has gone stale"), (37, "TEC has gone stale"), (50, "TEC and Kp are back")]


def test_a_feed_that_runs_late_at_the_limit_does_not_flap():
    [(hour, change)] = about_data([(0, 8 + hour % 3) for hour in range(48)])
    assert (hour, change.kind) == (2, MessageKind.STALE)
    assert "Kp" in change.title
    assert "TEC" not in change.title


def test_data_that_was_never_fresh_has_not_gone_stale():
    assert about_data([(500, 500), (501, 501), (0, 500)]) == []


SPELLS = st.tuples(st.sampled_from([0, 1, 2, 3, None]), st.sampled_from([0, 1, "watch", 2, 3]), st.integers(1, 30))
LOOKS = st.tuples(st.sampled_from([1, 1, 1, 2, 5, 30]), st.sampled_from([0] * 8 + [24, -24, 9000]), st.integers(1, 3))


@pytest.mark.slow
@settings(max_examples=300)
@given(st.lists(SPELLS, min_size=2, max_size=12), st.lists(LOOKS, min_size=10, max_size=120), st.booleans())
def test_whatever_storms_gaps_restarts_and_clocks_do_each_message_is_true_and_no_storm_is_missed(spells, steps, watch):
    measured = [level for level, _, hours in spells for _ in range(hours)]
    world = World(measured, [ahead for _, ahead, hours in spells for _ in range(hours)])
    sent = rules.Sent()
    believed = 0  # the highest level that the reader thinks is under way
    announced = {}  # the hour of each title since the last all-clear
    hour = -1
    for step, error, level in steps:
        hour += step
        if hour >= len(measured):
            break
        chosen = Settings({}, level=level, watch=watch)
        assessment = world.assessment(hour, error)
        now = assessment.outlook.now
        ahead = assessment.outlook.ahead
        sent, changes = rules.changes(sent, assessment.freshness, {"Europe": assessment}, chosen)
        for change in changes:
            if change.kind is MessageKind.OVER:
                assert announced
                assert not now.reaches(2)
                assert not ahead.reaches(2)
                known = [own for own in assessment.outlook.measured if own.is_known]
                last_hours = [own for own in known if own.hour >= known[-1].hour - 12]
                assert len(last_hours) >= 4
                assert not any(own.reaches(2) for own in last_hours)
                believed = 0
                announced = {}
            elif change.kind in (MessageKind.RISE, MessageKind.WATCH):
                if "under way" in change.title or " now" in change.title:
                    assert change.title.startswith(("Unsettled", "Storm", "Severe")[now.level - 1])
                    believed = max(believed, now.level)
                if change.kind is MessageKind.WATCH:  # it stands for "Unsettled now" too
                    assert assessment.outlook.p_storm >= 0.3
                    believed = max(believed, now.level or 0)
                if change.title in announced and not error:  # only a later storm may have the same words
                    assert hour - announced[change.title] > 12
                announced[change.title] = hour + min(error, 0)
        if not error and now.reaches(chosen.lowest_level):
            assert believed >= now.level
        if not error and ahead.reaches(chosen.lowest_level):
            assert announced
        sent = ledger.decode_sent(json.loads(json.dumps(asdict(sent))))  # as after a restart
        again = rules.changes(sent, assessment.freshness, {"Europe": assessment}, chosen)
        assert again[1] == []


def test_places_that_go_blind_together_share_a_message_and_so_does_their_return():
    seeing = World([0], [0]).assessment(0)
    doubtful = replace(seeing.outlook.ahead, level=None, reason=rules.Reason.UNCALIBRATED)
    blind = replace(seeing, outlook=replace(seeing.outlook, ahead=doubtful, chances=np.full(3, np.nan)))
    sent = {}
    found = []
    for assessment in (seeing, blind, blind, seeing, seeing):
        sent, changes = rules.blindness_changes(sent, {"Europe": assessment, "Rome": assessment})
        found.append([(change.kind, change.places) for change in changes])
    both = ("Europe", "Rome")
    assert found == [[], [(MessageKind.BLIND, both)], [], [(MessageKind.SIGHTED, both)], []]
