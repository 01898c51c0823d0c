"""The one account of how old and how sound the data is, and so of what may be said.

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
USABLE_HOURS = 72  # older departures say nothing about the next day, so the median stands in
FRESH_KP_HOURS = 9  # three slots
FRESH_KP_FORECAST_HOURS = 36  # SWPC issues one at least daily
AGE_STEP = 300  # [s] by which the ages of the latest forecast advance, for those who follow it
WHOLE = 0.9  # of the nodes must be known before the region is called quiet: too little is left to hold a storm

Fact = tuple[str, bool]  # a few words, and whether they are a warning


def is_usable(newest_tec: Second, now: Second) -> bool:
    return now - newest_tec <= USABLE_HOURS * HOUR


def doubt_kp_forecast(issued: Second | None, moment: Second) -> str:
    """Empty if there is a recent one."""
    if issued is None:
        return "no Kp forecast is at hand"
    old = moment - issued > FRESH_KP_FORECAST_HOURS * HOUR
    return f"the newest Kp forecast is {times.duration(moment - issued)} old" if old else ""


def judged_at(issue: Hour, following: bool, simulated: bool = False) -> Second:
    """The time against which data is old: the present when following the latest forecast, else the issue time."""
    return times.now() // 60 * 60 if following and not simulated else issue * HOUR


@dataclass(frozen=True)
class Freshness:
    """Arrays are by location."""

    issue: Hour
    moment: Second  # when it is read
    ages: Array  # [h] of the newest hourly TEC at the issue time; NaN where there is too little to use
    fell_back: Array  # whether the median stood in for the model
    newest_tec: Second | None
    newest_kp: Second | None
    faults: tuple[str, ...] = ()  # of the archive, in words
    uncalibrated: str = ""  # the product that gave the newest TEC, if its offset is not known
    region: Array | None = None  # the nodes that a network of stations covers; no others are missed

    @classmethod
    def of(cls, known: Forecast | History, moment: Second, faults: tuple[str, ...] = ()) -> "Freshness":
        fell_back = known.fell_back if isinstance(known, Forecast) else np.zeros(len(known.ages), bool)
        ages = known.ages if known.region is None else np.where(known.region, known.ages, np.nan)
        newest = known.newest_tec, known.newest_kp
        return cls(known.issue, moment, ages, fell_back, *newest, faults, known.uncalibrated, known.region)

    def at(self, place: Place | None) -> "Freshness":
        """A place on the map is as old as the oldest node that it is interpolated from."""
        if place is None or len(self.ages) == 1:
            return self
        ages, fell_back = (grid.worst_at_place(values, *place.position) for values in (self.ages, self.fell_back))
        return replace(self, ages=ages, fell_back=fell_back, region=None)

    def is_whole(self, known: Array) -> bool:
        """Whether enough of the region is in this mask to call it quiet."""
        return bool(regions.inside(known, self.region).mean() >= WHOLE)

    @cached_property
    def seconds_old(self) -> Array:
        """At the moment of reading. Where the newest sample made the newest hour, its own time counts."""
        newest = (self.issue - self.ages.astype(float)) * HOUR
        if self.newest_tec is not None:
            newest = np.where(self.newest_tec - newest < HOUR, self.newest_tec, newest)
        return np.maximum(self.moment - newest, 0)

    @property
    def expired(self) -> bool:
        return self.moment > (self.issue + LEADS) * HOUR

    @property
    def issue_is_now(self) -> bool:
        return self.moment // HOUR - self.issue <= CURRENT_HOURS

    @property
    def current(self) -> Array:
        """Where the present state is known."""
        return self.ages + max(self.moment // HOUR - self.issue, 0) <= CURRENT_HOURS

    @property
    def fresh(self) -> Array:
        """Where a forecast from this data may be read as calm or as a storm."""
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
        return Reason.UNCALIBRATED if self.uncalibrated else None

    def _reason_for_lack(self, lacking: Array) -> Reason:
        has_no_tec = regions.inside(lacking & np.isnan(self.ages), self.region)
        is_mostly_missing = 2 * has_no_tec.sum() > regions.inside(lacking, self.region).sum()
        return Reason.MISSING_DATA if is_mostly_missing else Reason.OLD_DATA

    def explain_now(self, reason: Reason | None) -> str:
        return self._explain(reason, ~self.current)

    def explain_ahead(self, reason: Reason | None) -> str:
        return self._explain(reason, ~self.fresh)

    def _explain(self, reason: Reason | None, lacking: Array) -> str:
        if reason in (Reason.OLD_DATA, Reason.MISSING_DATA):
            return self._lack(lacking)
        words = {
            None: "",
            Reason.UNCALIBRATED: f"{self.uncalibrated} is not yet calibrated",
            Reason.TOO_FEW_HOURS: "there are too few recent hours of TEC to judge by",
            Reason.EXPIRED: "the forecast has expired",
            Reason.NO_FORECAST: "there is no forecast",
        }
        return words[reason]

    def explain_stale_tec(self) -> str:
        return "there is no TEC" if self.newest_tec is None else self._lack(~self.fresh)

    def explain_stale_kp(self) -> str:
        if self.newest_kp is None:
            return "there is no Kp"
        return f"the newest Kp is {times.duration(self.moment - self.newest_kp)} old"

    def _lack(self, lacking: Array) -> str:
        lacking = lacking if self.region is None else lacking & self.region
        where = "" if regions.inside(lacking, self.region).all() else f" {regions.where(lacking, self.region)}"
        if self._reason_for_lack(lacking) is Reason.MISSING_DATA:
            return f"there is too little TEC{where}"
        ages = self.seconds_old[lacking & ~np.isnan(self.ages)]
        return f"the newest TEC{where} is {times.duration(float(np.median(ages)))} old"

    def facts(self) -> list[Fact]:
        """The age of TEC is that which nearly all nodes meet, so that a few fresh ones cannot speak for the map."""
        at_issue = " at issue" * (self.moment == self.issue * HOUR)

        def aged(name: str, seconds: float) -> str:
            return f"Newest {name} {times.duration(seconds) if seconds >= 60 else '0 h'} old{at_issue}"

        ages, lacking = self.seconds_old[~np.isnan(self.ages)], regions.inside(~self.fresh, self.region)
        found = [("No TEC", True)]
        if len(ages):
            age = float(np.quantile(ages, WHOLE, method="higher"))
            uneven = age - float(ages.min()) > CURRENT_HOURS * HOUR
            found = [(aged("TEC", age) + f" in part of {regions.name(self.region)}" * uneven, age > FRESH_HOURS * HOUR)]
        if lacking.any() and not lacking.all():
            found.append((f"Old or no TEC at {lacking.sum()} of {len(lacking)} nodes", True))
        if self.uncalibrated:
            found.append((self.explain_now(Reason.UNCALIBRATED), True))
        if self.newest_kp is None:
            return [*found, ("No Kp", True)]
        return [*found, (aged("Kp", max(self.moment - self.newest_kp, 0)), not self.kp_is_fresh)]

    def warnings(self) -> list[str]:
        """Sentences for the top of a screen or a file."""
        lacking, found = regions.inside(~self.fresh, self.region), []
        if self.expired:
            advice = "Nothing here is about today. To see a past day as it looked then, choose its issue time."
            return [f"OLD DATA: {self._lack(np.ones_like(self.fresh))}. {advice}", *self.faults]
        if lacking.all():
            found.append(f"OLD DATA: {self._lack(~self.fresh)}, so a storm may have been missed.")
        elif lacking.any():
            found.append(f"PARTIAL DATA: {self._lack(~self.fresh)}, so a storm may have been missed there.")
        if self.uncalibrated:
            found.append(
                f"UNCALIBRATED DATA: the offset of {self.uncalibrated} is not yet known, so only a large storm can be "
                "seen in it, and the intervals are wider."
            )
        if self.newest_kp is not None and not self.kp_is_fresh:
            found.append(f"OLD DATA: {self.explain_stale_kp()}, so a storm may have been missed.")
        return [*found, *self.faults]

    def complaints(self) -> list[str]:
        """A sentence for each of TEC and Kp that is stale."""
        found = []
        if not self.tec_is_fresh:
            found.append(sentence(self.explain_stale_tec()))
        if not self.kp_is_fresh:
            found.append(sentence(self.explain_stale_kp()))
        return found
