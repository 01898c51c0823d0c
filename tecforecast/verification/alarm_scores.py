"""Scores of the alarm. A warning is a level ahead of 2 or more, and a storm is such a level within 24 hours.
The watch scores count every issue with a watch or a warning, that is with p_storm of 30 % or more.

detection rate = hits / storms; false-alarm ratio = false alarms / warnings;
Brier skill = 1 - mean (p - storm)² / the same for always giving the group's own storm frequency.
"""

import numpy as np
import pandas as pd

from tecforecast.core.errors import NotEnoughData
from tecforecast.core.scales import STORM, WATCH_CHANCE

QUIET_KP = 3.9  # below 4: a Kp of 4- is 3.67
_BANDS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01)

WATCH_COLUMNS = ["watch_hits", "watch_false_alarms", "watch_detection_rate", "watch_false_alarm_ratio", "watch_h"]


def scored(table: pd.DataFrame) -> pd.DataFrame:
    """The issues for which both what was said and what came are known."""
    known = table.dropna(subset=["p_storm", "level_came"])
    if known.empty:
        raise NotEnoughData("No alarm can be scored yet: no issue of this period has the 24 hours after it observed.")
    return known


def _share(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def _scores(issues: pd.DataFrame) -> dict[str, float]:
    warned, came = issues["level_ahead"] >= STORM, issues["level_came"] >= STORM
    hits, rate = (warned & came).sum(), came.mean()
    brier = ((issues["p_storm"] - came) ** 2).mean()
    as_it_is = ((issues["level_now"] >= STORM) != came).mean()
    watched = issues["p_storm"] >= WATCH_CHANCE
    is_onset = came & ~(issues["level_now"] >= STORM)
    return {
        "cases": len(issues),
        "hits": hits,
        "misses": (~warned & came).sum(),
        "false_alarms": (warned & ~came).sum(),
        "correct_negatives": (~warned & ~came).sum(),
        "detection_rate": _share(hits, came.sum()),
        "false_alarm_ratio": _share((warned & ~came).sum(), warned.sum()),
        "probability": issues["p_storm"].mean(),
        "frequency": rate,
        "brier": brier,
        "brier_skill": 1 - _share(brier, rate * (1 - rate)),
        "brier_skill_vs_now": 1 - _share(brier, as_it_is),
        "warning_h": issues["hours_to_storm"][warned & is_onset].mean(),
        "watch_hits": (watched & came).sum(),
        "watch_false_alarms": (watched & ~came).sum(),
        "watch_detection_rate": _share((watched & came).sum(), came.sum()),
        "watch_false_alarm_ratio": _share((watched & ~came).sum(), watched.sum()),
        "watch_h": issues["hours_to_storm"][watched & is_onset].mean(),
    }


def table(issues: pd.DataFrame) -> pd.DataFrame:
    """All issues; those before a storm has begun and those during one; those at low Kp; and bands of probability."""
    known = scored(issues)
    under_way, band = known["level_now"] >= STORM, pd.cut(known["p_storm"], _BANDS, right=False, labels=False)
    groups = {
        ("all", "all"): known,
        ("state", "onset"): known[~under_way],
        ("state", "under way"): known[under_way],
        ("activity", "Kp below 4"): known[known["kp_around"] < QUIET_KP],
        **{
            ("probability", f"{low:g} to {min(_BANDS[at + 1], 1):g}"): known[band == at]
            for at, low in enumerate(_BANDS[:-1])
        },
    }
    return pd.DataFrame(
        {"by": by, "group": group} | _scores(own) for (by, group), own in groups.items() if len(own) or by == "state"
    )


def verdict(scores: pd.DataFrame) -> str:
    rows = scores.set_index("group")
    every, onset = rows.loc["all"], rows.loc["onset"]
    storms, warnings = int(every["hits"] + every["misses"]), int(every["hits"] + every["false_alarms"])
    if not storms:
        false = f"there were {warnings} false warnings" if warnings else "none was forecast"
        words = f"No storm followed any of the {every['cases']:,} issues, and {false}."
        if false_watches := int(every["watch_false_alarms"]) - warnings:
            words += f" A storm was called possible at {false_watches}."
        return words
    words = (
        f"A storm followed {storms} of {every['cases']:,} issues. The alarm warned at {every['hits']} of those, "
        f"and {every['false_alarms']} of its {warnings} warnings were false."
    )
    if onsets := int(onset["hits"] + onset["misses"]):
        notice = f", {onset['warning_h']:.0f} h ahead on average" if onset["hits"] else ""
        words += f" Where no storm had yet begun, it foresaw {onset['hits']} of {onsets}{notice}."
        watches = int(onset["watch_hits"] + onset["watch_false_alarms"])
        words += (
            f" Counting watches too, it foresaw {onset['watch_hits']}, "
            f"and {onset['watch_false_alarms']} of those {watches} calls were false."
        )
    return words
