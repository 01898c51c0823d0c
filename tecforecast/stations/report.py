"""What the checks of a station found, in sentences."""

import numpy as np

from tecforecast.core import times
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, HOUR, Second
from tecforecast.stations.check import Checked, Finding, SeriesFault
from tecforecast.stations.jumps import NEVER

_AT_MIDNIGHT = 2 * HOUR  # [s] after 00 UTC, within which the day's first sample falls


def lines(station: Place, checked: Checked, start: Second = -NEVER) -> list[tuple[str, bool]]:
    """What was found from `start` on, each line with whether it is a warning about the newest values."""
    if not checked.findings:
        return []
    newest = int(checked.stored.time[-1])
    found = []
    if warning := ongoing(station, checked, newest):
        found.append((warning, True))
    if sentences := summary(station, checked, start, newest):
        found.append((f"{station.name}: {' '.join(sentences)}", False))
    return found


def summary(station: Place, checked: Checked, start: Second, end: Second) -> list[str]:
    """A sentence for each kind of fault from `start` to `end`, as far as it was known at `end`."""
    by_fault: dict[SeriesFault, list[Finding]] = {fault: [] for fault in SeriesFault}
    for finding in checked.findings:
        if finding.end >= start and finding.known <= end:
            by_fault[finding.fault].append(finding)
    sentences = []
    if steps := by_fault[SeriesFault.STEP]:
        sentences.append(_describe_steps(steps, station.correct_steps))
    if unmeasured := by_fault[SeriesFault.UNMEASURED_STEP]:
        consequence = "The storm level is Unknown for up to a week after each"
        if not station.correct_steps:
            consequence = "They may read as storms"
        sentences.append(
            f"{_counted(unmeasured, 'step')} could not be measured, {_time_of_last(unmeasured)}. {consequence}."
        )
    for fault, words in (
        (SeriesFault.FROZEN, "frozen on one value"),
        (SeriesFault.FILLED, "filled with a straight line"),
    ):
        if periods := by_fault[fault]:
            duration = times.duration(sum(min(period.end, end) - period.start for period in periods))
            sentences.append(
                f"{_counted(periods, 'period')} {words}, {duration} in all, {_time_of_last(periods)}: counted as gaps."
            )
    return sentences


def ongoing(station: Place, checked: Checked, moment: Second) -> str:
    """A warning if the newest sample at `moment` is frozen or filled; else empty."""
    count = int(checked.stored.time.searchsorted(moment, "right"))
    if not count or checked.rejected[count - 1] > moment:
        return ""
    known = [finding for finding in checked.findings if finding.known <= moment]
    line = [finding for finding in known if finding.fault in (SeriesFault.FROZEN, SeriesFault.FILLED)][-1]
    what = "has repeated one value" if line.fault is SeriesFault.FROZEN else "has followed a straight line"
    return f"NO MEASUREMENT: {station.name} {what} since {times.minute(line.start)} UTC, which counts as a gap."


def _describe_steps(steps: list[Finding], are_corrected: bool) -> str:
    size = float(np.median([abs(step.size) for step in steps]))
    at_midnight = sum(step.start % DAY < _AT_MIDNIGHT for step in steps)
    if len(steps) == 1:
        words = f"A step in level of {steps[0].size:+.1f} TECU {_time_of_last(steps)}"
    else:
        counted = f"{len(steps):,} steps in level of about {size:.0f} TECU"
        words = f"{counted} ({at_midnight:,} at midnight), {_time_of_last(steps)}"
    if are_corrected:
        return f"{words}: taken off."
    return f"{words}: NOT taken off, as the correction is switched off."


def _counted(findings: list[Finding], noun: str) -> str:
    return f"1 {noun}" if len(findings) == 1 else f"{len(findings):,} {noun}s"


def _time_of_last(findings: list[Finding]) -> str:
    moment = f"on {times.minute(findings[-1].start)} UTC"
    return moment if len(findings) == 1 else f"the last {moment}"
