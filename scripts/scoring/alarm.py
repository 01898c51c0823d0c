"""Scores the storm scale and its probability on the stand-in by year, the real maps and the sites."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from scripts.fitting.alarm import LEVEL_SHARES
from scripts.reference_data import EVERY_SET, SETS, STAND_INS, held_out, holdings_of
from scripts.scoring import figures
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
_MAX_GAP_IN_STORM = 36  # [h] within which slots of G3 belong to one storm
_MIN_SHARE_OF_STORM = 0.4  # of a geomagnetic storm's hours that must have a level
_MIN_HOURS_OF_DAY = 12  # that must have a level


@dataclass(frozen=True)
class AlarmResults:
    """The alarm's hindcast of one or more sets, and the levels that their TEC reached."""

    issues: pd.DataFrame  # a row for each scored issue
    strong_storms: Array  # the highest level during each storm of G3 or more, and in the day after
    days: Array  # the highest level of each day


def levels_reached(archive: Archive, name: str) -> tuple[Array, Array]:
    """Find the highest level of each geomagnetic storm of G3 or more in a set, and of each day.

    All the set's days are used, as no forecast is involved.
    """
    data_set = EVERY_SET[name]
    hours = data_set.issues(data_set.fitted, every=1)
    course = storms.whole_course(holdings_of(archive, name), data_set.place, hours[0], hours[-1], held_out(name))
    level = pd.Series(course.level, course.hours)

    storm_levels = []
    g3_hours = course.hours[course.kp >= scales.G_LEVELS[2] - 0.01]
    if len(g3_hours):
        for storm in np.split(g3_hours, np.flatnonzero(np.diff(g3_hours) > _MAX_GAP_IN_STORM) + 1):
            during = level.reindex(range(storm[0] - 3, storm[-1] + 25))
            if during.notna().mean() >= _MIN_SHARE_OF_STORM:
                storm_levels.append(during.max())
    by_day = level.groupby(level.index // 24)
    return np.array(storm_levels), by_day.max()[by_day.count() >= _MIN_HOURS_OF_DAY]


def measure(archive: Archive, name: str, every: int = 6) -> AlarmResults:
    """Hindcast a set's alarm `every` so many hours, with the coefficients that were fitted without it."""
    data_set = EVERY_SET[name]
    conditions = Conditions(coefficients=held_out(name))
    past = alarms.hindcast_alarms(holdings_of(archive, name), data_set.place, data_set.issues(every=every), conditions)
    strong_storms, days = levels_reached(archive, name)
    return AlarmResults(alarm_scores.scored(past.table), strong_storms, days)


def pooled(parts: list[AlarmResults]) -> AlarmResults:
    """Join the results of several sets."""
    return AlarmResults(
        issues=pd.concat([part.issues for part in parts], ignore_index=True),
        strong_storms=np.concatenate([part.strong_storms for part in parts]),
        days=np.concatenate([part.days for part in parts]),
    )


def at_low_kp(issues: pd.DataFrame) -> tuple[int, float, float, float]:
    """Count the issues at low Kp, and find how often the alarm was raised at them.

    Returns their number; then the shares with a storm after them, with a storm headline, and with both lamps green.
    """
    quiet = issues[issues["kp_around"] < alarm_scores.QUIET_KP]
    levels = quiet[["level_now", "level_ahead"]]
    storm_came = quiet["level_came"] >= scales.STORM
    storm_headline = (levels >= scales.STORM).any(axis=1)
    both_green = (levels == 0).all(axis=1)
    return len(quiet), float(storm_came.mean()), float(storm_headline.mean()), float(both_green.mean())


def _format_number(value: float, pattern: str) -> str:
    return "–" if np.isnan(value) else pattern.format(value).replace("%", " %")


def _rarity_row(results: AlarmResults) -> Row:
    count, storm_came, storm_headline, both_green = at_low_kp(results.issues)
    detected = (results.strong_storms >= scales.STORM).sum()
    return {
        "Issues at low Kp": f"{count:,}",
        "A storm came": _format_number(storm_came, "{:.1%}"),
        "Headline said storm": _format_number(storm_headline, "{:.1%}"),
        "Both lamps green": _format_number(both_green, "{:.0%}"),
        "G3 storms that reach level 2": f"{detected} of {len(results.strong_storms)}",
        "Days at level 3": _format_number(np.mean(results.days == scales.SEVERE), "{:.1%}"),
    }


def skill_row(issues: pd.DataFrame) -> Row:
    """Make the manual's row of detections, false warnings and Brier skills for these scored issues."""
    scores = alarm_scores.table(issues).set_index("group")
    overall = scores.loc["all"]
    onset = scores.loc["onset"]
    return {
        "Issues": f"{overall['cases']:,}",
        "Storms": f"{overall['hits'] + overall['misses']:,}",
        "Detected": _format_number(overall["detection_rate"], "{:.0%}"),
        "Warnings false": _format_number(overall["false_alarm_ratio"], "{:.0%}"),
        "Brier skill": _format_number(overall["brier_skill"], "{:.2f}"),
        "Against “as it is now”": _format_number(overall["brier_skill_vs_now"], "{:.2f}"),
        "Brier skill before an onset": _format_number(onset["brier_skill"], "{:.2f}"),
    }


def _watches_row(issues: pd.DataFrame) -> Row:
    """Warnings beside watches, at the issues before a storm has begun."""
    onset = alarm_scores.table(issues).set_index("group").loc["onset"]
    return {
        "Issues before an onset": f"{onset['hits'] + onset['misses']:,}",
        "Warned": _format_number(onset["detection_rate"], "{:.0%}"),
        "Of those warnings, false": _format_number(onset["false_alarm_ratio"], "{:.0%}"),
        "Their notice, h": _format_number(onset["warning_h"], "{:.0f}"),
        "Watch or warning": _format_number(onset["watch_detection_rate"], "{:.0%}"),
        "Of those, false": _format_number(onset["watch_false_alarm_ratio"], "{:.0%}"),
        "Notice, h": _format_number(onset["watch_h"], "{:.0f}"),
    }


def _reliability_row(bands: pd.DataFrame) -> Row:
    return {
        band.group: f"{band.probability:.2f} / {band.frequency:.2f} ({band.cases:,})" for band in bands.itertuples()
    }


def _levels_table() -> Table:
    thresholds = probability.thresholds(Coefficients())
    table = {}
    for level, (threshold, share) in enumerate(zip(thresholds, LEVEL_SHARES, strict=True), 1):
        title = f"{level}, {scales.LEVEL_WORDS[level].lower()}"
        table[title] = {"From a size of": f"{threshold:g}", "Share of windows": _format_number(share, "{:.1%}")}
    return table


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Score the alarm on every set and group of sets, draw its reliability, and return the manual's tables by name."""
    grouped = [name for group in GROUPS.values() for name in group]
    names = grouped + [name for name in SETS if name not in grouped]
    by_set = dict(zip(names, pool.map(partial(measure, archive), names), strict=True))
    by_group = {title: pooled([by_set[name] for name in group]) for title, group in GROUPS.items()}
    by_title = by_group | {EVERY_SET[name].title: results for name, results in by_set.items()}
    bands = {
        title.strip("*"): alarm_scores.table(results.issues).query("by == 'probability'")
        for title, results in by_group.items()
    }
    figures.draw_reliability(bands)
    return {
        "alarm-levels": _levels_table(),
        "alarm-rarity": {title: _rarity_row(results) for title, results in by_title.items()},
        "alarm-skill": {title: skill_row(results.issues) for title, results in by_title.items()},
        "alarm-watches": {title: _watches_row(results.issues) for title, results in by_title.items()},
        "alarm-reliability": {title: _reliability_row(own) for title, own in bands.items()},
    }
