"""The storm status of a region or a place at one issue: the last days, the present, and the next 24 hours."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, softmax

from tecforecast.core import status
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import Freshness
from tecforecast.core.result import Alarm
from tecforecast.core.scales import LIKELY, STORM, UNSETTLED, UNSETTLED_CHANCE, WATCH_CHANCE
from tecforecast.core.status import Extent, Reason, Status
from tecforecast.core.times import Hour
from tecforecast.models.alarm import levels, probability, scale
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.coefficients import Coefficients

_NO_CHANCES = np.full(3, np.nan)


@dataclass(frozen=True)
class Outlook:
    """The status of the last days, of the present and of the next 24 hours, with the chance of each level."""

    issue: Hour
    measured: list[Status]  # by hour, through the last days up to the issue
    now: Status  # from each location's newest TEC, while that is current
    ahead: Status  # the worst of the next 24 hours, at the hour that comes nearest to it
    chances: Array  # of level 1, 2 and 3, each or more, within 24 hours; NaN if the level ahead is unknown

    def chance_of(self, level: int) -> float:
        """Give the probability that this level, or a higher one, is reached within 24 hours."""
        return float(self.chances[level - 1])

    @property
    def p_storm(self) -> float:
        """The probability of a storm within 24 hours."""
        return self.chance_of(STORM)

    @property
    def is_watch(self) -> bool:
        """Whether a storm is possible, though neither expected nor under way."""
        return self.p_storm >= WATCH_CHANCE and not self.ahead.reaches(STORM) and not self.now.reaches(STORM)

    @property
    def since(self) -> Hour | None:
        """When the level that is under way began; None if there is none, or it began before the measured hours."""
        if not self.now.level:
            return None
        before = [earlier for earlier in self.measured if earlier.hour < self.now.hour]
        current_storm = status.find_storms([*before, self.now], self.now.level)[-1]
        start = current_storm[0].hour
        if start - self.measured[0].hour <= status.CALM_HOURS:
            return None
        return start

    def as_alarm(self) -> Alarm:
        """Reduce the outlook to the numbers that the record keeps and the verification scores."""
        level_now, level_ahead = status.levels_of([self.now, self.ahead]).tolist()
        return Alarm(level_now, level_ahead, self.chances)


def assess(
    evidence: Evidence, freshness: Freshness, coefficients: Coefficients, issued: Alarm | None = None
) -> Outlook:
    """Make the outlook from the evidence, as far as the age and soundness of its data allow.

    issued: the alarm from the record, if there is one. Its levels and chances replace the computed ones, unless
    the data has since become too old or incomplete to give a level.
    """
    thresholds = probability.thresholds(coefficients)
    first = freshness.issue + 1 - len(evidence.past)
    measured = levels.hourly_status(evidence.departures, first, thresholds, evidence.region)
    now = _status_now(evidence.masked_to(freshness.current), freshness, thresholds, issued)

    chances, reason = _chances(evidence, freshness, coefficients)
    level = level_ahead(chances)
    if issued and level is not None:
        chances = issued.chances
        level = _level_from_record(issued.level_ahead)
    if level is None:
        ahead = Status(freshness.issue, None, reason or Reason.TOO_FEW_HOURS)
    else:
        ahead = _status_ahead(level, evidence.masked_to(freshness.fresh), freshness, thresholds)
    return Outlook(freshness.issue, measured, now, ahead, chances)


def level_ahead(chances: Array) -> int | None:
    """Find the level for the next 24 hours from the chances of levels 1 to 3; None if they are unknown.

    It is the highest level that is likely, and at least unsettled while a storm has a fair chance.
    """
    if np.isnan(chances).any():
        return None
    level = int((chances >= LIKELY).sum())
    if chances[STORM - 1] >= UNSETTLED_CHANCE:
        return max(level, UNSETTLED)
    return level


def _level_from_record(stored: float) -> int | None:
    return None if np.isnan(stored) else int(stored)


def _status_now(evidence: Evidence, freshness: Freshness, thresholds: Array, issued: Alarm | None) -> Status:
    """The status from each location's newest TEC, dated at the median hour of those."""
    reason = freshness.reason_now
    if reason is None and not freshness.is_whole(~np.isnan(evidence.latest)):
        reason = Reason.TOO_FEW_HOURS
    size = float(scale.regional_size(evidence.latest, evidence.region))
    level = levels.level_from_size(size, reason, thresholds)
    if issued and level is not None:
        level = _level_from_record(issued.level_now)
    if level is None:
        return Status(freshness.issue, None, reason or Reason.TOO_FEW_HOURS)

    age = int(np.nanmedian(evidence.ages))
    row = len(evidence.past) - 1 - age
    extent = None
    if level:
        climatology = evidence.climatology[row : row + 1]
        extent = levels.find_extent(evidence.latest, climatology, level, thresholds, evidence.region)
    return Status(freshness.issue - age, level, reason, size, extent)


def _chances(evidence: Evidence, freshness: Freshness, coefficients: Coefficients) -> tuple[Array, Reason | None]:
    """The chance of each level from the sound locations, and the reason to doubt them if there is one."""
    has_normal_ahead = ~np.isnan(evidence.ahead).all(0)
    has_lasting_departure = (~np.isnan(evidence.past)).sum(0) >= scale.AVERAGING_HOURS
    sound = freshness.fresh & has_normal_ahead & has_lasting_departure
    reason = freshness.reason_ahead
    if reason is None and not freshness.is_whole(sound):
        reason = Reason.TOO_FEW_HOURS
    if freshness.expired or not sound.any():
        return _NO_CHANCES, reason

    scope = "region" if len(sound) > 1 else "place"
    summary = probability.summarise(evidence.masked_to(sound).cropped_to_region())
    chances = probability.chances(summary, scope, coefficients)
    # Rounded as it is shown and recorded, so that the level agrees with the number beside it.
    chances = np.clip(chances.round(2), 0, 0.99)
    if reason and chances[STORM - 1] < LIKELY:
        return _NO_CHANCES, reason
    return chances, reason


def _status_ahead(level: int, evidence: Evidence, freshness: Freshness, thresholds: Array) -> Status:
    """The status at the lead that comes nearest to a storm, with the extent that `level` would have if it came."""
    reach = np.abs(evidence.ahead) + evidence.error  # the size with one standard error added
    regional_reach = scale.regional_size(reach, evidence.region)
    row = int(regional_reach.argmax())
    hour = freshness.issue + 1 + row
    if not level:
        return Status(hour, level, freshness.reason_ahead)

    sizes = evidence.ahead[row]
    threshold = levels.outline_threshold(level, thresholds)
    nodes = (reach[row] >= regional_reach[row]) | (np.abs(sizes) >= threshold)

    # The sign is that of the side on which the nodes are more likely to pass the threshold.
    sizes_by_side = np.outer((1, -1), sizes[nodes])
    log_chances = log_ndtr((sizes_by_side - threshold) / evidence.error[row, nodes])
    share_above = float(softmax(log_chances)[0].sum())
    side = 1 if share_above >= 0.5 else -1

    # The departure is the forecast's, or the least that the level means if that is more.
    sizes_at_level = side * np.maximum(side * sizes, thresholds[level - 1])
    percent = float(np.median(evidence.climatology_at_lead(row + 1).percent(sizes_at_level)[0, nodes]))
    extent = Extent(nodes, levels.sign_from_share(share_above), percent, evidence.region)
    return Status(hour, level, freshness.reason_ahead, extent=extent)


def extent_at_lead(evidence: Evidence, freshness: Freshness, lead: int) -> Extent | None:
    """Find the extent of the forecast's own departure at one lead; None if it is within the quiet range."""
    thresholds = probability.thresholds(Coefficients())
    sizes = np.where(freshness.fresh, evidence.ahead[lead - 1], np.nan)
    if scale.regional_size(sizes, evidence.region) < thresholds[UNSETTLED - 1]:
        return None
    return levels.find_extent(sizes, evidence.climatology_at_lead(lead), UNSETTLED, thresholds, evidence.region)
