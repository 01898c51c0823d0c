"""What the Validation page scores: where, when, and under which conditions."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from tecforecast import forecasting
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.history import KpUse
from tecforecast.core.sites import Place
from tecforecast.forecasting import Conditions
from tecforecast.models.runner import BASELINES, MODELS
from tecforecast.verification import hindcast, median_errors
from tecforecast.views import results
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View


class _Days(NamedTuple):
    default: int
    most: int  # that one viewer may ask of a shared server


_MAP_DAYS = _Days(default=10, most=120)
_STATION_DAYS = _Days(default=45, most=1100)
_RECORD_DAYS = _Days(default=10, most=31)
_FIRST_ISSUES = 4  # scored for a first look


@dataclass(frozen=True)
class Period:
    """The days that are scored, at a place or (None) over the whole grid."""

    data: Snapshot
    place: Place | None
    start: date
    end: date
    conditions: Conditions | None  # None for the record
    exceeded_limit: int | None = None  # [days], if the link's period ran backwards or was longer than this

    @classmethod
    def of(cls, data: Snapshot, place: Place | None, view: View, issue: int) -> "Period":
        """Return the link's period, or else the days before the issue."""
        station = forecasting.station_behind(place)
        if view.record:
            days = _RECORD_DAYS
        elif station:
            days = _STATION_DAYS
        else:
            days = _MAP_DAYS
        last_second = min(issue * times.HOUR, results.data_end(data, station)) - 1
        end = view.end or max(times.to_datetime(last_second).date(), times.FIRST_DAY)
        start = view.start or end - timedelta(days.default - 1)
        exceeded_limit = None
        if not 0 <= (end - start).days < days.most:
            length = days.default if start > end else days.most
            start = end - timedelta(length - 1)
            exceeded_limit = days.most
        conditions = None if view.record else Conditions(KpUse(view.future_kp), view.delay)
        return cls(data, place, max(start, times.FIRST_DAY), end, conditions, exceeded_limit)

    @property
    def delay(self) -> int:
        """Hours by which the TEC is taken to arrive late."""
        return self.conditions.delay if self.conditions else 0

    @cached_property
    def issues(self) -> range:
        """The issues to score: every sixth hour for a hindcast, and every hour for the record."""
        first = times.parse_hour(self.start)
        last = times.parse_hour(self.end, end=True)
        return hindcast.issue_hours(self.data.holdings, self.place, first, last, every=6 if self.conditions else 1)

    @cached_property
    def median_issues(self) -> range:
        """Daily issues for the median, begun early enough for some to have all 15 days ahead verified."""
        station = forecasting.station_behind(self.place)
        first = results.tec_span(self.data, station)[0] // times.HOUR
        newest = results.data_end(self.data, station) // times.HOUR
        start = max(min(self.issues[0], newest - median_errors.HOURS_TO_VERIFY - 4 * 24), first)
        return range(start // 24 * 24, self.issues[-1] + 1, 24)

    def first_scores(self, model: str) -> results.Validation | None:
        """Score one model at a few issues, for a first look. Returns None if that fails or would save little."""
        if self.conditions is None or len(self.issues) <= 2 * _FIRST_ISSUES:
            return None
        step = (len(self.issues) // _FIRST_ISSUES) | 1  # odd, to vary the time of day
        few = self.issues[::step][:_FIRST_ISSUES]
        models = tuple(dict.fromkeys((model, *BASELINES)))
        try:
            return results.validation(self.data, self.place, few, models, self.conditions)
        except NotEnoughData:
            return None

    def scores(self, progress: forecasting.Progress) -> results.Validation:
        """Score all models at all issues, or else the record."""
        if self.conditions is None:
            return results.record_validation(self.data, self.place, self.issues, progress=progress)
        return results.validation(self.data, self.place, self.issues, tuple(MODELS), self.conditions, progress=progress)


def validation_scope(view: View, has_maps: bool) -> str:
    """Return "grid" or "site". A link that names a place is scored there, unless it says otherwise."""
    if not has_maps:
        return "site"
    if view.scope:
        return view.scope
    if view.site or view.upload or view.lat is not None:
        return "site"
    return "grid"
