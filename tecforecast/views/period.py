"""What the Validation page scores: where, when, and under which conditions."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from tecforecast import forecasting
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.history import KpUse
from tecforecast.core.sites import Place
from tecforecast.forecasting import Conditions
from tecforecast.models.interface import BASELINES, MODELS
from tecforecast.verification import hindcast, median_errors
from tecforecast.views import results
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View

# Days shown at first, and the most that one viewer may ask of a shared server.
_MAP_DAYS, _STATION_DAYS, _RECORD_DAYS = (10, 120), (45, 1100), (10, 31)
_FIRST_ISSUES = 4


@dataclass(frozen=True)
class Period:
    data: Snapshot
    place: Place | None
    start: date
    end: date
    conditions: Conditions | None  # None for the record
    complaint: str = ""  # why it is not the period that was asked for

    @classmethod
    def of(cls, data: Snapshot, place: Place | None, view: View, issue: int) -> "Period":
        """The link's period, or else the days before the issue time."""
        station = forecasting.computed_on(place)
        usual, most = _RECORD_DAYS if view.record else _STATION_DAYS if station else _MAP_DAYS
        last = min(issue * times.HOUR, results.data_end(data, station))
        end = view.end or max(times.to_datetime(last - 1).date(), times.FIRST_DAY)
        start, complaint = view.start or end - timedelta(usual - 1), ""
        if not 0 <= (end - start).days < most:
            start = end - timedelta((usual if start > end else most) - 1)
            complaint = (
                f"The period must run forwards, for at most {most} days here; “tecforecast verify” has no limit."
            )
        conditions = None if view.record else Conditions(KpUse(view.future_kp), view.delay)
        return cls(data, place, max(start, times.FIRST_DAY), end, conditions, complaint)

    @property
    def delay(self) -> int:
        return self.conditions.delay if self.conditions else 0

    @cached_property
    def issues(self) -> range:
        first, last = times.parse_hour(self.start), times.parse_hour(self.end, end=True)
        return hindcast.issue_hours(self.data.holdings, self.place, first, last, every=6 if self.conditions else 1)

    @cached_property
    def median_issues(self) -> range:
        """The period's days, begun early enough for some of them to have all 15 days ahead verified."""
        station = forecasting.computed_on(self.place)
        first = results.tec_span(self.data, station)[0] // times.HOUR
        newest = results.data_end(self.data, station) // times.HOUR
        start = max(min(self.issues[0], newest - median_errors.HOURS_TO_VERIFY - 4 * 24), first)
        return range(start // 24 * 24, self.issues[-1] + 1, 24)

    def first_scores(self, model: str) -> results.Validation | None:
        """Of one model at a few issues, for a verdict to show meanwhile. None if the whole is as quick."""
        if self.conditions is None or len(self.issues) <= 2 * _FIRST_ISSUES:
            return None
        few = self.issues[:: len(self.issues) // _FIRST_ISSUES | 1][:_FIRST_ISSUES]  # odd, to vary the time of day
        models = tuple(dict.fromkeys((model, *BASELINES)))
        try:
            return results.validation(self.data, self.place, few, models, self.conditions)
        except NotEnoughData:
            return None

    def scores(self, progress: forecasting.Progress) -> results.Validation:
        if self.conditions is None:
            return results.record_validation(self.data, self.place, self.issues, progress=progress)
        return results.validation(self.data, self.place, self.issues, tuple(MODELS), self.conditions, progress=progress)


def scope_of(view: View, has_maps: bool) -> str:
    """A link that names a place is scored there, unless it says otherwise."""
    names_a_place = view.site or view.upload or view.lat is not None
    return "site" if not has_maps else view.scope or ("site" if names_a_place else "grid")
