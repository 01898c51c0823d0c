"""Whether the archive gives a current forecast and storm level: for `status`, the health route and the Data page."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from tecforecast import forecasting
from tecforecast.archive import damage
from tecforecast.archive.holdings import Holdings
from tecforecast.briefings.assessment import Assessment
from tecforecast.core import times
from tecforecast.core.errors import NotEnoughData, sentence
from tecforecast.core.freshness import Freshness
from tecforecast.core.readings import KP_SLOT, Kind
from tecforecast.core.sites import Place
from tecforecast.core.times import Second
from tecforecast.models import median

AssessmentAt = Callable[[Place | None], Assessment]  # from the latest forecast; raises NotEnoughData if there is none


@dataclass(frozen=True)
class Health:
    """The result of a health check. The archive is healthy if there are no complaints."""

    data: Freshness
    assessment: Assessment | None  # None without a forecast
    complaints: list[str]  # a sentence for each thing that is wrong


def check(holdings: Holdings, now: Second, assessment_at: AssessmentAt) -> Health:
    """Check the health of the maps, or without maps that of the station with the newest TEC."""
    place, freshness = data_freshness(holdings, now)
    complaints = freshness.complaints()
    # Old TEC has its own complaint, which already explains a missing forecast or level.
    try:
        assessment = assessment_at(place)
    except NotEnoughData as error:
        if freshness.tec_is_fresh:
            complaints.insert(0, f"There is no forecast. {sentence(str(error))}")
        return Health(freshness, None, complaints)
    if freshness.tec_is_fresh and not assessment.outlook.ahead.is_known:
        complaints.insert(0, sentence(f"the storm level is unknown: {assessment.why_unknown}"))
    return Health(freshness, assessment, complaints)


def data_freshness(holdings: Holdings, now: Second) -> tuple[Place | None, Freshness]:
    """Return the place that stands for the archive (None for its maps), and the freshness of its TEC and of Kp."""
    faults = damage.survey(holdings)
    current_hour = now // times.HOUR
    newest_kp = _end_of_kp(holdings)
    tec_ends = _ends_of_tec(holdings)
    if not tec_ends:
        without_tec = Freshness(current_hour, now, np.array([np.nan]), np.array([False]), None, newest_kp, faults)
        return None, without_tec
    place = max(tec_ends, key=lambda candidate: tec_ends[candidate])
    hour = min(math.ceil(tec_ends[place] / times.HOUR), current_hour)
    history = holdings.timeline(place, hour, hour, median.RECENT_DAYS).known_at(hour)
    return place, replace(Freshness.of(history, now, faults), newest_kp=newest_kp)


def _end_of_kp(holdings: Holdings) -> Second | None:
    """Return the end of the newest Kp slot of any source."""
    ends = []
    for source in holdings.sources(Kind.KP):
        span = holdings.span(Kind.KP, source)
        if span:
            _, last_slot = span
            ends.append(last_slot + KP_SLOT)
    return max(ends, default=None)


def _ends_of_tec(holdings: Holdings) -> dict[Place | None, Second]:
    """Return when the maps end, under the key None, or without maps when each station's series ends."""
    places = [None] if holdings.has_maps else holdings.stations()
    ends = {}
    for place in places:
        with suppress(NotEnoughData):
            ends[place] = forecasting.data_end(holdings, place)
    return ends
