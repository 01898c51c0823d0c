"""How old and how complete the data is, and so what may be said about the present and the next 24 hours.

Models, screens, files and `status` all ask here, and no other module holds a limit on age.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tecforecast.core import grid, regions, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import sentence
from tecforecast.core.history import LEADS, History
from tecforecast.core.result import Forecast
from tecforecast.core.sites import Place
from tecforecast.core.status import Reason
from tecforecast.core.times import HOUR, Hour, Second

CURRENT_HOURS = 3  # older TEC does not say what the ionosphere is doing now: two-hourly maps, and an hour to arrive
FRESH_HOURS = 36  # older TEC supports neither an all-clear nor a warning; daily maps alone are up to 30 h behind
USABLE_HOURS = 72  # older fluctuations say nothing about the next day, so the median stands in
FRESH_KP_HOURS = 9  # three slots
FRESH_KP_FORECAST_HOURS = 36  # SWPC issues one at least daily
AGE_STEP = 300  # [s] by which the ages of the latest forecast advance, for those who follow it
WHOLE = 0.9  # the share of nodes needed to call a region quiet: the rest is too small to hold a storm

Fact = tuple[str, bool]  # a few words, and whether they are a warning


def is_usable(newest_tec: Second, now: Second) -> bool:
    """Whether TEC of this time is recent enough for a model to start from."""
    return now - newest_tec <= USABLE_HOURS * HOUR


def kp_forecast_is_fresh(issued: Second | None, moment: Second) -> bool:
    """Whether the newest Kp forecast, `issued` then or None if there is none, is recent at `moment`."""
    return issued is not None and moment - issued <= FRESH_KP_FORECAST_HOURS * HOUR


def kp_forecast_caveat(issued: Second | None, moment: Second) -> str:
    """A clause on the age or absence of the Kp forecast; an empty text if it is fresh."""
    if issued is None:
        return "no Kp forecast is at hand"
    if kp_forecast_is_fresh(issued, moment):
        return ""
    return f"the newest Kp forecast is {times.duration(moment - issued)} old"


def judged_at(issue: Hour, following: bool, simulated: bool = False) -> Second:
    """The moment at which ages are measured: the present minute when following the latest forecast, else the issue."""
    if following and not simulated:
        return times.now() // 60 * 60
    return issue * HOUR


@dataclass(frozen=True)
class Freshness:
    """The age and completeness of the data behind an issue, at the moment of reading. Arrays are by location."""

    issue: Hour
    moment: Second  # the moment of reading
    ages: Array  # [h] of the newest hourly TEC at the issue time; NaN where there is too little to use
    fell_back: Array  # whether the median stood in for the model
    newest_tec: Second | None
    newest_kp: Second | None
    faults: tuple[str, ...] = ()  # of the archive, in words
    uncalibrated: str = ""  # the title of the product that gave the newest TEC, if its offset is not known
    region: Array | None = None  # the nodes that a network of stations covers; no others are missed

    @classmethod
    def of(cls, known: Forecast | History, moment: Second, faults: tuple[str, ...] = ()) -> "Freshness":
        """The freshness of a forecast or a history that is read at `moment`."""
        fell_back = known.fell_back if isinstance(known, Forecast) else np.zeros(len(known.ages), bool)
        ages = known.ages if known.region is None else np.where(known.region, known.ages, np.nan)
        return cls(
            issue=known.issue,
            moment=moment,
            ages=ages,
            fell_back=fell_back,
            newest_tec=known.newest_tec,
            newest_kp=known.newest_kp,
            faults=faults,
            uncalibrated=known.uncalibrated,
            region=known.region,
        )

    def at(self, place: Place | None) -> "Freshness":
        """The freshness at one place, which is that of the oldest node that it is interpolated from."""
        if place is None or len(self.ages) == 1:
            return self
        ages = grid.worst_at_place(self.ages, *place.position)
        fell_back = grid.worst_at_place(self.fell_back, *place.position)
        return replace(self, ages=ages, fell_back=fell_back, region=None)

    def is_whole(self, known: Array) -> bool:
        """Whether the mask `known` holds enough of the region's nodes for the region to be called quiet."""
        return bool(regions.inside(known, self.region).mean() >= WHOLE)

    @cached_property
    def seconds_old(self) -> Array:
        """The age [s] of each location's newest TEC at the moment of reading.

        Where the newest sample made the newest hourly value, the sample's own time counts.
        """
        newest = (self.issue - self.ages.astype(float)) * HOUR
        if self.newest_tec is not None:
            newest = np.where(self.newest_tec - newest < HOUR, self.newest_tec, newest)
        return np.maximum(self.moment - newest, 0)

    @property
    def is_uncalibrated(self) -> bool:
        """Whether the newest TEC comes from a product whose offset is unknown."""
        return self.uncalibrated != ""

    @property
    def expired(self) -> bool:
        """Whether the last lead has passed."""
        return self.moment > (self.issue + LEADS) * HOUR

    @property
    def issue_is_now(self) -> bool:
        """Whether the issue is recent enough to stand for the present."""
        return self.moment // HOUR - self.issue <= CURRENT_HOURS

    @property
    def current(self) -> Array:
        """A mask of the locations whose present state is known."""
        return self.ages + max(self.moment // HOUR - self.issue, 0) <= CURRENT_HOURS

    @property
    def fresh(self) -> Array:
        """A mask of the locations whose forecast may be read as calm or as a storm."""
        return (self.seconds_old <= FRESH_HOURS * HOUR) & ~self.fell_back

    @property
    def kp_is_fresh(self) -> bool:
        return self.newest_kp is not None and self.moment - self.newest_kp <= FRESH_KP_HOURS * HOUR

    @property
    def tec_is_fresh(self) -> bool:
        return self.newest_tec is not None and self.is_whole(self.fresh)

    @property
    def reason_now(self) -> Reason | None:
        """Why the present may not be called quiet; None if it may."""
        return self._reason(self.current)

    @property
    def reason_ahead(self) -> Reason | None:
        """Why the next 24 hours may not be called quiet; None if they may."""
        return Reason.EXPIRED if self.expired else self._reason(self.fresh)

    def _reason(self, known: Array) -> Reason | None:
        if not self.is_whole(known):
            return self._reason_for_lack(~known)
        return Reason.UNCALIBRATED if self.is_uncalibrated else None

    def _reason_for_lack(self, lacking: Array) -> Reason:
        has_no_tec = regions.inside(lacking & np.isnan(self.ages), self.region)
        is_mostly_missing = 2 * has_no_tec.sum() > regions.inside(lacking, self.region).sum()
        return Reason.MISSING_DATA if is_mostly_missing else Reason.OLD_DATA

    def explain_now(self, reason: Reason | None) -> str:
        """The reason why the present level is unknown, as a clause; an empty text for None."""
        return self._explain(reason, ~self.current)

    def explain_ahead(self, reason: Reason | None) -> str:
        """The reason why the level ahead is unknown, as a clause; an empty text for None."""
        return self._explain(reason, ~self.fresh)

    def _explain(self, reason: Reason | None, lacking: Array) -> str:
        if reason in (Reason.OLD_DATA, Reason.MISSING_DATA):
            return self._explain_lack(lacking)
        words = {
            None: "",
            Reason.UNCALIBRATED: f"{self.uncalibrated} is not yet calibrated",
            Reason.TOO_FEW_HOURS: "there are too few recent hours of TEC to judge by",
            Reason.EXPIRED: "the forecast has expired",
            Reason.NO_FORECAST: "there is no forecast",
        }
        return words[reason]

    def explain_stale_tec(self) -> str:
        """A clause on the age or absence of TEC at the locations that are not fresh."""
        if self.newest_tec is None:
            return "there is no TEC"
        return self._explain_lack(~self.fresh)

    def explain_stale_kp(self) -> str:
        """A clause on the age or absence of Kp."""
        if self.newest_kp is None:
            return "there is no Kp"
        return f"the newest Kp is {times.duration(self.moment - self.newest_kp)} old"

    def _explain_lack(self, lacking: Array) -> str:
        """A clause that says where the `lacking` locations lie, and whether their TEC is missing or old."""
        if self.region is not None:
            lacking = lacking & self.region
        position = ""
        if not regions.inside(lacking, self.region).all():
            position = f" {regions.where(lacking, self.region)}"
        if self._reason_for_lack(lacking) is Reason.MISSING_DATA:
            return f"there is too little TEC{position}"
        ages = self.seconds_old[lacking & ~np.isnan(self.ages)]
        return f"the newest TEC{position} is {times.duration(float(np.median(ages)))} old"

    def facts(self) -> list[Fact]:
        """Short statements on the age of TEC and Kp, each with whether it is a warning."""
        facts = [self._tec_fact()]
        lacking = regions.inside(~self.fresh, self.region)
        if lacking.any() and not lacking.all():
            facts.append((f"Old or no TEC at {lacking.sum()} of {len(lacking)} nodes", True))
        if self.is_uncalibrated:
            facts.append((self.explain_now(Reason.UNCALIBRATED), True))
        facts.append(self._kp_fact())
        return facts

    def _tec_fact(self) -> Fact:
        ages = self.seconds_old[~np.isnan(self.ages)]
        if len(ages) == 0:
            return "No TEC", True
        # The age that nearly all nodes meet, so that a few fresh ones cannot speak for the map.
        age = float(np.quantile(ages, WHOLE, method="higher"))
        text = self._describe_age("TEC", age)
        if age - float(ages.min()) > CURRENT_HOURS * HOUR:
            text += f" in part of {regions.name(self.region)}"
        return text, age > FRESH_HOURS * HOUR

    def _kp_fact(self) -> Fact:
        if self.newest_kp is None:
            return "No Kp", True
        age = max(self.moment - self.newest_kp, 0)
        return self._describe_age("Kp", age), not self.kp_is_fresh

    def _describe_age(self, quantity: str, seconds: float) -> str:
        age = times.duration(seconds) if seconds >= 60 else "0 h"
        if self.moment == self.issue * HOUR:
            return f"Newest {quantity} {age} old at issue"
        return f"Newest {quantity} {age} old"

    def warnings(self) -> list[str]:
        """The warnings about the data, as sentences for the top of a screen or a file."""
        if self.expired:
            everywhere = np.ones_like(self.fresh)
            advice = "Nothing here is about today. To see a past day as it looked then, choose its issue time."
            return [f"OLD DATA: {self._explain_lack(everywhere)}. {advice}", *self.faults]
        warnings = []
        lacking = regions.inside(~self.fresh, self.region)
        if lacking.all():
            warnings.append(f"OLD DATA: {self._explain_lack(~self.fresh)}, so a storm may have been missed.")
        elif lacking.any():
            warnings.append(f"PARTIAL DATA: {self._explain_lack(~self.fresh)}, so a storm may have been missed there.")
        if self.is_uncalibrated:
            warnings.append(
                f"UNCALIBRATED DATA: the offset of {self.uncalibrated} is not yet known, so only a large storm can be "
                "seen in it, and the intervals are wider."
            )
        if self.newest_kp is not None and not self.kp_is_fresh:
            warnings.append(f"OLD DATA: {self.explain_stale_kp()}, so a storm may have been missed.")
        return [*warnings, *self.faults]

    def complaints(self) -> list[str]:
        """A sentence for each of TEC and Kp that is stale."""
        complaints = []
        if not self.tec_is_fresh:
            complaints.append(sentence(self.explain_stale_tec()))
        if not self.kp_is_fresh:
            complaints.append(sentence(self.explain_stale_kp()))
        return complaints
