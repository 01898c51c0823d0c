"""Scores the storm scale and its probability on the stand-in by year, the real maps and the sites."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from scripts.fitting.alarm import SHARES
from scripts.reference_data import EVERY_SET, SETS, STAND_INS, held_out, holdings_of
from scripts.scoring.forecast import Row, Table
from tecforecast import storms
from tecforecast.archive.store import Archive
from tecforecast.core import scales
from tecforecast.core.arrays import Array
from tecforecast.forecasting import Conditions
from tecforecast.models.alarm import probability
from tecforecast.models.coefficients import Coefficients
from tecforecast.verification import alarm_scores, alarms

GROUPS = {
    "**STAND-IN, all years**": list(STAND_INS),
    "**All real maps**": [name for name, data_set in SETS.items() if data_set.place is None],
    "**Both CODE sites**": ["code40", "code70"],
}
_ONE_STORM = 36  # [h] within which slots of G3 belong together
_SEEN = 0.4  # share of a geomagnetic storm's hours that must have TEC


@dataclass(frozen=True)
class Measured:
    issues: pd.DataFrame
    strong_storms: Array  # the highest level during each of G3 or more, and in the day after
    days: Array  # the highest level of each


def levels_reached(archive: Archive, name: str) -> tuple[Array, Array]:
    """Over all the set's days, as no forecast is involved."""
    span = EVERY_SET[name].issues(EVERY_SET[name].fitted, every=1)
    course = storms.whole_course(holdings_of(archive, name), EVERY_SET[name].place, span[0], span[-1], held_out(name))
    level, strong = pd.Series(course.level, course.hours), course.hours[course.kp >= scales.G_LEVELS[2] - 0.01]
    runs = np.split(strong, np.flatnonzero(np.diff(strong) > _ONE_STORM) + 1) if len(strong) else []
    during = [level.reindex(range(run[0] - 3, run[-1] + 25)) for run in runs]
    by_day = level.groupby(level.index // 24)
    return np.array([own.max() for own in during if own.notna().mean() >= _SEEN]), by_day.max()[by_day.count() >= 12]


def measure(archive: Archive, name: str, every: int = 6) -> Measured:
    data_set, conditions = EVERY_SET[name], Conditions(coefficients=held_out(name))
    past = alarms.hindcast_alarms(holdings_of(archive, name), data_set.place, data_set.issues(every=every), conditions)
    return Measured(alarm_scores.scored(past.table), *levels_reached(archive, name))


def pooled(parts: list[Measured]) -> Measured:
    issues = pd.concat([part.issues for part in parts], ignore_index=True)
    return Measured(issues, *(np.concatenate([vars(part)[key] for part in parts]) for key in ("strong_storms", "days")))


def at_low_kp(issues: pd.DataFrame) -> tuple[int, float, float, float]:
    """How many issues; then the shares with a storm after them, with a storm headline, and with green lamps."""
    quiet = issues[issues["kp_around"] < alarm_scores.QUIET_KP]
    said = quiet[["level_now", "level_ahead"]]
    shares = quiet["level_came"] >= scales.STORM, (said >= scales.STORM).any(axis=1), (said == 0).all(axis=1)
    return len(quiet), *(float(share.mean()) for share in shares)  # type: ignore[return-value]


def _number(value: float, pattern: str) -> str:
    return "–" if np.isnan(value) else pattern.format(value).replace("%", " %")


def _rarity(found: Measured) -> Row:
    count, came, said, green = at_low_kp(found.issues)
    return {
        "Issues at low Kp": f"{count:,}",
        "A storm came": _number(came, "{:.1%}"),
        "Headline said storm": _number(said, "{:.1%}"),
        "Both lamps green": _number(green, "{:.0%}"),
        "G3 storms that reach level 2": f"{(found.strong_storms >= scales.STORM).sum()} of {len(found.strong_storms)}",
        "Days at level 3": _number(np.mean(found.days == 3), "{:.1%}"),
    }


def skill(issues: pd.DataFrame) -> Row:
    scores = alarm_scores.table(issues).set_index("group")
    every, onset = scores.loc["all"], scores.loc["onset"]
    return {
        "Issues": f"{every['cases']:,}",
        "Storms": f"{every['hits'] + every['misses']:,}",
        "Detected": _number(every["detection_rate"], "{:.0%}"),
        "Warnings false": _number(every["false_alarm_ratio"], "{:.0%}"),
        "Brier skill": _number(every["brier_skill"], "{:.2f}"),
        "Against “as it is now”": _number(every["brier_skill_vs_now"], "{:.2f}"),
        "Brier skill before an onset": _number(onset["brier_skill"], "{:.2f}"),
    }


def watches(issues: pd.DataFrame) -> Row:
    """Warnings beside watches, at the issues before a storm has begun."""
    onset = alarm_scores.table(issues).set_index("group").loc["onset"]
    return {
        "Issues before an onset": f"{onset['hits'] + onset['misses']:,}",
        "Warned": _number(onset["detection_rate"], "{:.0%}"),
        "Warnings false": _number(onset["false_alarm_ratio"], "{:.0%}"),
        "Their notice, h": _number(onset["warning_h"], "{:.0f}"),
        "Watch or warning": _number(onset["watch_detection_rate"], "{:.0%}"),
        "Of those, false": _number(onset["watch_false_alarm_ratio"], "{:.0%}"),
        "Notice, h": _number(onset["watch_h"], "{:.0f}"),
    }


def _reliability(found: Measured) -> Row:
    bands = alarm_scores.table(found.issues).query("by == 'probability'")
    return {
        band.group: f"{band.probability:.2f} / {band.frequency:.2f} ({band.cases:,})" for band in bands.itertuples()
    }


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    names = list(dict.fromkeys([*(name for group in GROUPS.values() for name in group), *SETS]))
    measured = dict(zip(names, pool.map(partial(measure, archive), names), strict=True))
    groups = {title: pooled([measured[name] for name in group]) for title, group in GROUPS.items()}
    rows = groups | {EVERY_SET[name].title: found for name, found in measured.items()}
    begins = zip(scales.LEVEL_WORDS[1:], probability.thresholds(Coefficients()), SHARES, strict=True)
    return {
        "alarm-levels": {
            f"{level}, {words.lower()}": {"From a size of": f"{size:g}", "Share of windows": _number(share, "{:.1%}")}
            for level, (words, size, share) in enumerate(begins, 1)
        },
        "alarm-rarity": {title: _rarity(found) for title, found in rows.items()},
        "alarm-skill": {title: skill(found.issues) for title, found in rows.items()},
        "alarm-watches": {title: watches(found.issues) for title, found in rows.items()},
        "alarm-reliability": {title.strip("*"): _reliability(found) for title, found in groups.items()},
    }
