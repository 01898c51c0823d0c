"""From sizes and probabilities to levels: what is, what comes, and what came."""

from dataclasses import dataclass

import numpy as np

from tecforecast import arrays, freshness, regions
from tecforecast.arrays import Array
from tecforecast.freshness import Freshness
from tecforecast.models import screening
from tecforecast.models.alarm import probability, scale
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.models.coefficients import Coefficients
from tecforecast.result import Alarm
from tecforecast.scales import STORM

LIKELY = 0.5  # a level is forecast when it is more likely than not
WATCH = 0.2  # a storm this probable is not called quiet
_OTHER_SIGN = 0.25  # of the disturbed nodes must have it for a disturbance to have both signs
_HOURS_TO_JUDGE = 20  # of 24 must be known to say what came
_HOURS_TO_SHOW = 18  # of 24 must be known for a screen to call a past day less than a storm


def of_sizes(sizes: Array, coefficients: Coefficients, region: Array | None = None) -> Array:
    """The level, 0 to 3, of each row of `sizes`, ... x locations.

    It is NaN where too many locations are missing to call the row quiet, unless the rest make a storm.
    """
    sizes = regions.inside(sizes, region)
    level = probability.thresholds(coefficients).searchsorted(scale.widespread(sizes), "right")
    return np.where(((~np.isnan(sizes)).mean(-1) >= freshness.WHOLE) | (level >= STORM), level, np.nan)


def ahead(chances: Array) -> float:
    return float(max((chances >= LIKELY).sum(), chances[STORM - 1] >= WATCH))


def judge(evidence: Evidence, account: Freshness, coefficients: Coefficients) -> Alarm:
    """Only the locations that `account` lets count take part."""
    now = float(of_sizes(np.where(account.current, evidence.latest, np.nan), coefficients, evidence.region))
    if account.uncalibrated and now < STORM:
        now = np.nan
    # The scale needs some days at the hours ahead, and a departure that has lasted.
    sound = account.fresh & ~np.isnan(evidence.ahead).all(0) & ((~np.isnan(evidence.past)).sum(0) >= scale.DURATION)
    if account.expired or not sound.any():
        return Alarm(now, np.nan, np.full(3, np.nan))
    scope = "region" if len(sound) > 1 else "place"
    chances = probability.chances(probability.summaries(evidence.only(sound).of_region()), scope, coefficients)
    chances = np.clip(chances.round(2), 0, 0.99)  # as it is shown and recorded, so that the level follows from that
    if (account.uncalibrated or not account.is_whole(sound)) and ahead(chances) < STORM:
        return Alarm(now, np.nan, np.full(3, np.nan))
    return Alarm(now, ahead(chances), chances)


@dataclass(frozen=True)
class Extent:
    """Where a disturbance lies, and how large it is there."""

    nodes: Array  # a mask of the locations that make the region's value
    sign: int  # 1 above normal, -1 below, 0 both
    percent: float  # the typical departure from normal at those of the main sign, signed
    region: Array | None = None

    @property
    def where(self) -> str:
        return regions.where(self.nodes, self.region)


def sign_of(share_above: float) -> int:
    return 0 if min(share_above, 1 - share_above) >= _OTHER_SIGN else 1 if share_above > 0.5 else -1


def extent(sizes: Array, yardstick: scale.Yardstick, threshold: float, region: Array | None) -> Extent:
    """Of one hour's `sizes`, by location: the part that passes `threshold`, and at least the most disturbed quarter."""
    sizes = sizes if region is None else np.where(region, sizes, np.nan)
    nodes = np.abs(sizes) >= min(float(scale.widespread(sizes, region)), threshold)
    above = float((sizes[nodes] > 0).mean())
    main = nodes & ((sizes > 0) == (above >= 0.5))
    return Extent(nodes, sign_of(above), float(np.median(yardstick.percent(sizes).ravel()[main])), region)


def measured(tec: Array, hours: int) -> tuple[Array, scale.Yardstick]:
    """The sizes and their yardstick for the last `hours` rows of `tec` [TECU], hours x locations."""
    tec = screening.screened(tec)
    yardstick = scale.yardstick(tec, hours + scale.DURATION)
    sizes = yardstick.sizes(arrays.window(tec, len(tec) - hours - scale.DURATION, hours + scale.DURATION))
    return scale.lasting(sizes)[scale.DURATION :], yardstick[scale.DURATION :]


def highest(windows: Array) -> Array:
    """The highest value in each row of 24 hours; NaN if too few of them are known."""
    return np.where((~np.isnan(windows)).sum(-1) >= _HOURS_TO_JUDGE, arrays.filled(windows).max(-1), np.nan)


def of_day(by_hour: Array) -> float:
    """The highest of a day's levels; NaN if too few hours are known, unless they hold a storm."""
    worst = float(np.fmax.reduce(by_hour))
    return worst if worst >= STORM or (~np.isnan(by_hour)).sum() >= _HOURS_TO_SHOW else np.nan
