"""Scores of the alarm.

A warning is a level ahead of 2 or more, and a storm is such a level within 24 hours.
The watch scores count every issue with a watch or a warning, that is with p_storm of 30 % or more.

    detection rate = hits / storms
    false-alarm ratio = false alarms / warnings
    Brier skill = 1 - mean (p - storm)² / the same for always giving the group's own storm frequency
    Brier skill vs now = the same against forecasting that the present state stays, storm or no storm
"""

from itertools import pairwise

import numpy as np
import pandas as pd

from tecforecast.core.errors import NotEnoughData
from tecforecast.core.scales import STORM, WATCH_CHANCE

QUIET_KP = 3.9  # below 4: a Kp of 4- is 3.67
_PROBABILITY_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01)

WATCH_COLUMNS = ["watch_hits", "watch_false_alarms", "watch_detection_rate", "watch_false_alarm_ratio", "watch_h"]


def scored(issues: pd.DataFrame) -> pd.DataFrame:
    """The issues for which both what was said and what came are known. Raises `NotEnoughData` if there is none."""
    known = issues.dropna(subset=["p_storm", "level_came"])
    if known.empty:
        raise NotEnoughData("No alarm can be scored yet: no issue of this period has the 24 hours after it observed.")
    return known


def table(issues: pd.DataFrame) -> pd.DataFrame:
    """Score past alarms, with one row for each group of issues.

    The groups are: all; before a storm has begun and during one; at low Kp; and bands of probability.

    issues: one row for each issue, as in `PastAlarms`.
    """
    known = scored(issues)
    under_way = known["level_now"] >= STORM
    groups = {
        ("all", "all"): known,
        ("state", "onset"): known[~under_way],
        ("state", "under way"): known[under_way],
        ("activity", "Kp below 4"): known[known["kp_around"] < QUIET_KP],
    }
    band = pd.cut(known["p_storm"], _PROBABILITY_EDGES, right=False, labels=False)
    for index, (low, high) in enumerate(pairwise(_PROBABILITY_EDGES)):
        groups["probability", f"{low:g} to {min(high, 1):g}"] = known[band == index]

    rows = []
    for (by, group), members in groups.items():
        if len(members) or by == "state":  # the verdict reads the rows of the states even if they are empty
            rows.append({"by": by, "group": group} | _group_scores(members))
    return pd.DataFrame(rows)


def _group_scores(issues: pd.DataFrame) -> dict[str, float]:
    warned = issues["level_ahead"] >= STORM
    watched = issues["p_storm"] >= WATCH_CHANCE
    storm_now = issues["level_now"] >= STORM
    storm_came = issues["level_came"] >= STORM
    is_onset = storm_came & ~storm_now

    hits = (warned & storm_came).sum()
    false_alarms = (warned & ~storm_came).sum()
    watch_hits = (watched & storm_came).sum()
    watch_false_alarms = (watched & ~storm_came).sum()
    frequency = storm_came.mean()
    brier = ((issues["p_storm"] - storm_came) ** 2).mean()
    brier_of_no_change = (storm_now != storm_came).mean()
    return {
        "cases": len(issues),
        "hits": hits,
        "misses": (~warned & storm_came).sum(),
        "false_alarms": false_alarms,
        "correct_negatives": (~warned & ~storm_came).sum(),
        "detection_rate": _ratio(hits, storm_came.sum()),
        "false_alarm_ratio": _ratio(false_alarms, warned.sum()),
        "probability": issues["p_storm"].mean(),
        "frequency": frequency,
        "brier": brier,
        "brier_skill": 1 - _ratio(brier, frequency * (1 - frequency)),
        "brier_skill_vs_now": 1 - _ratio(brier, brier_of_no_change),
        "warning_h": issues["hours_to_storm"][warned & is_onset].mean(),
        "watch_hits": watch_hits,
        "watch_false_alarms": watch_false_alarms,
        "watch_detection_rate": _ratio(watch_hits, storm_came.sum()),
        "watch_false_alarm_ratio": _ratio(watch_false_alarms, watched.sum()),
        "watch_h": issues["hours_to_storm"][watched & is_onset].mean(),
    }


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def verdict(scores: pd.DataFrame) -> str:
    """The alarm's scores in a few plain sentences."""
    rows = scores.set_index("group")
    overall = rows.loc["all"]
    onset = rows.loc["onset"]
    storms = int(overall["hits"] + overall["misses"])
    warnings = int(overall["hits"] + overall["false_alarms"])
    if not storms:
        about_warnings = f"there were {warnings} false warnings" if warnings else "none was forecast"
        text = f"No storm followed any of the {overall['cases']:,} issues, and {about_warnings}."
        if false_watches := int(overall["watch_false_alarms"]) - warnings:
            text += f" A storm was called possible at {false_watches}."
        return text

    text = (
        f"A storm followed {storms} of {overall['cases']:,} issues. The alarm warned at {overall['hits']} of those, "
        f"and {overall['false_alarms']} of its {warnings} warnings were false."
    )
    if onsets := int(onset["hits"] + onset["misses"]):
        notice = f", {onset['warning_h']:.0f} h ahead on average" if onset["hits"] else ""
        text += f" Where no storm had yet begun, it foresaw {onset['hits']} of {onsets}{notice}."
        watches = int(onset["watch_hits"] + onset["watch_false_alarms"])
        text += (
            f" Counting watches too, it foresaw {onset['watch_hits']}, "
            f"and {onset['watch_false_alarms']} of those {watches} calls were false."
        )
    return text
