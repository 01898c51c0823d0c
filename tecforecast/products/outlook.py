"""The alarm for the region or for one place, with its sign, size, place and time."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, softmax

from tecforecast.freshness import Freshness
from tecforecast.models.alarm import levels, probability, scale
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.alarm.levels import Extent
from tecforecast.models.coefficients import Coefficients
from tecforecast.result import Alarm, Forecast
from tecforecast.scales import STORM
from tecforecast.times import Hour

_LULL = 2  # [h] below storm that do not make a new beginning


@dataclass(frozen=True)
class Phase:
    """The present, or the worst of the next 24 hours."""

    level: int | None  # None if it is not known
    doubt: str  # what is old or missing, if anything; with a level, it stands on the rest
    extent: Extent | None = None
    hour: Hour = 0  # of the newest TEC, or of the worst


@dataclass(frozen=True)
class Outlook:
    alarm: Alarm
    now: Phase
    ahead: Phase
    since: Hour | None  # the start of the storm that is under way, if it is within the evidence


def outlook(forecast: Forecast, evidence: Evidence, account: Freshness) -> Outlook:
    """A recorded alarm is kept as it was issued, for as long as its data would still support one."""
    alarm = levels.judge(evidence, account, Coefficients())
    if issued := forecast.alarm:
        ahead = alarm if np.isnan(alarm.level_ahead) else issued
        alarm = Alarm((alarm if np.isnan(alarm.level_now) else issued).level_now, ahead.level_ahead, ahead.chances)
    too_short = "there are too few recent hours of TEC to judge by"
    now, coming = Phase(None, account.doubt_now or too_short), Phase(None, account.doubt_ahead or too_short)
    since = None
    if not np.isnan(alarm.level_now):
        now, since = _now(int(alarm.level_now), evidence.only(account.current), account)
    if not np.isnan(alarm.level_ahead):
        coming = _ahead(int(alarm.level_ahead), evidence.only(account.fresh), account)
    return Outlook(alarm, now, coming, since)


def _threshold(level: int) -> float:
    return float(probability.thresholds(Coefficients())[min(max(level, 1), STORM) - 1])


def _now(level: int, evidence: Evidence, account: Freshness) -> tuple[Phase, Hour | None]:
    age = int(np.nanmedian(evidence.ages))
    row = len(evidence.past) - 1 - age
    extent = levels.extent(evidence.latest, evidence.yardstick[row : row + 1], _threshold(level), evidence.region)
    stormy = np.append(scale.widespread(evidence.past[:row], evidence.region) >= _threshold(STORM), True)
    hours = np.flatnonzero(stormy)
    start = int(hours[np.diff(hours, prepend=-len(stormy)) > _LULL + 1][-1])
    since = account.issue - age - (row - start) if level >= STORM and start > _LULL else None
    return Phase(level, account.doubt_now, extent, account.issue - age), since


def _ahead(level: int, evidence: Evidence, account: Freshness) -> Phase:
    """At the lead where the level is nearest, and as it would look if it came."""
    reach = np.abs(evidence.ahead) + evidence.error
    by_lead = scale.widespread(reach, evidence.region)
    row, threshold = int(by_lead.argmax()), _threshold(level)
    nodes = (reach[row] >= by_lead[row]) | (np.abs(evidence.ahead[row]) >= threshold)
    size, error = evidence.ahead[row, nodes], evidence.error[row, nodes]
    above = float(softmax(log_ndtr((np.outer((1, -1), size) - threshold) / error))[0].sum())
    side = 1 if above >= 0.5 else -1
    least = probability.thresholds(Coefficients())[max(level, 1) - 1]
    sizes = side * np.maximum(side * evidence.ahead[row], least)
    at = len(evidence.past) + row
    percent = float(np.median(evidence.yardstick[at : at + 1].percent(sizes)[0, nodes]))
    extent = Extent(nodes, levels.sign_of(above), percent, evidence.region)
    return Phase(level, account.doubt_ahead, extent, account.issue + 1 + row)


def at_lead(evidence: Evidence, account: Freshness, lead: int) -> Extent | None:
    """Of the forecast itself; None if it is within the quiet range."""
    sizes, at = np.where(account.fresh, evidence.ahead[lead - 1], np.nan), len(evidence.past) + lead - 1
    if scale.widespread(sizes, evidence.region) < _threshold(1):
        return None
    return levels.extent(sizes, evidence.yardstick[at : at + 1], _threshold(1), evidence.region)
