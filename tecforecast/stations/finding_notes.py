"""What the checks of a station found, in sentences."""

import numpy as np

from tecforecast.core import times
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY, Second
from tecforecast.stations.checked import Checked, Evidence, Finding, SeriesFault
from tecforecast.stations.jumps import NEVER

_REASONS = {
    Evidence.MIDNIGHTS: "its level jumps at midnight again and again",
    Evidence.MAPS: "it jumped away from the maps",
    Evidence.NEIGHBOURS: "it jumped away from its neighbours",
    Evidence.OPERATOR: "the operator has stated that offset",
}


def lines(station: Place, checked: Checked, start: Second = -NEVER) -> list[tuple[str, bool]]:
    """What was found from `start` on, each line with whether it is a warning about the newest values."""
    if not len(checked.stored):
        return []
    newest = int(checked.stored.time[-1])
    found = []
    if warning := ongoing(station, checked, newest):
        found.append((warning, True))
    if sentences := summary(station, checked, start, newest):
        found.append((f"{station.name}: {' '.join(sentences)}", False))
    return found


def summary(station: Place, checked: Checked, start: Second, end: Second) -> list[str]:
    """A sentence for each kind of correction and of fault from `start` to `end`, as far as it was known at `end`."""
    by_fault: dict[SeriesFault, list[Finding]] = {fault: [] for fault in SeriesFault}
    for finding in checked.findings:
        if finding.end >= start and finding.stands_at(end):
            by_fault[finding.fault].append(finding)
    sentences = corrections(checked, start, end)
    if jumps := by_fault[SeriesFault.JUMP]:
        why = "a storm can do that too" if station.correct_steps else "the correction is switched off"
        sentences.append(
            f"{_counted(jumps, 'jump')} in level, {_time_of_last(jumps)} ({jumps[-1].size:+.1f} TECU): "
            f"NOT taken off, as {why}."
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


def corrections(checked: Checked, start: Second, end: Second) -> list[str]:
    """A sentence for each reason for which offsets were taken off from `start` to `end`, as known at `end`."""
    period = checked.between(start, end)
    offsets = period.offsets(known_at=end)
    sentences = []
    for evidence, reason in _REASONS.items():
        is_corrected = (offsets != 0) & (period.evidence == evidence)
        if is_corrected.any():
            time = period.stored.time[is_corrected]
            days = len(np.unique(time // DAY))
            sentences.append(
                f"Offsets are taken off on {days:,} day{'s' if days > 1 else ''}, the last on "
                f"{times.minute(int(time[-1]))} UTC ({offsets[is_corrected][-1]:+.1f} TECU), as {reason}."
            )
    return sentences


def forecast_notes(station: Place, checked: Checked, start: Second, end: Second) -> tuple[str, ...]:
    """What a forecast must say that rests on the samples from `start` to `end`."""
    notes = [ongoing(station, checked, end)]
    if sentences := corrections(checked, start, end):
        notes.append(f"CORRECTED DATA: this rests on corrected values of {station.name}. {' '.join(sentences)}")
    return tuple(note for note in notes if note)


def ongoing(station: Place, checked: Checked, moment: Second) -> str:
    """A warning if the newest sample at `moment` is frozen or filled, or follows a jump; else empty."""
    count = int(checked.stored.time.searchsorted(moment, "right"))
    standing = [finding for finding in checked.findings if finding.stands_at(moment)]
    if count and checked.rejected[count - 1] <= moment:
        line = [finding for finding in standing if finding.fault is not SeriesFault.JUMP][-1]
        what = "has repeated one value" if line.fault is SeriesFault.FROZEN else "has followed a straight line"
        return f"NO MEASUREMENT: {station.name} {what} since {times.minute(line.start)} UTC, which counts as a gap."
    for jump in reversed(standing):
        if jump.fault is SeriesFault.JUMP and jump.end > moment:
            return (
                f"JUMP IN LEVEL: {station.name} jumped by {jump.size:+.1f} TECU on {times.minute(jump.start)} UTC. "
                "That is left in, as a storm can do it too. If it is the receiver's, “tecforecast sites offset” "
                "takes it off."
            )
    return ""


def _counted(findings: list[Finding], noun: str) -> str:
    return f"1 {noun}" if len(findings) == 1 else f"{len(findings):,} {noun}s"


def _time_of_last(findings: list[Finding]) -> str:
    moment = f"on {times.minute(findings[-1].start)} UTC"
    return moment if len(findings) == 1 else f"the last {moment}"
