"""Whether the archive gives a current forecast and storm level: for `status`, the health route and the Data page."""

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
    data: Freshness
    assessment: Assessment | None  # None without a forecast
    complaints: list[str]  # a sentence for each thing that is wrong


def check(holdings: Holdings, now: Second, assessment_at: AssessmentAt) -> Health:
    """The health of the maps, or without maps that of the station with the newest TEC."""
    place, data = data_freshness(holdings, now)
    complaints = data.complaints()
    try:
        assessment = assessment_at(place)
    except NotEnoughData as error:
        if data.tec_is_fresh:
            complaints.insert(0, f"There is no forecast. {sentence(str(error))}")
        return Health(data, None, complaints)
    if data.tec_is_fresh and not assessment.outlook.ahead.is_known:
        complaints.insert(0, sentence(f"the storm level is unknown: {assessment.why_unknown}"))
    return Health(data, assessment, complaints)


def data_freshness(holdings: Holdings, now: Second) -> tuple[Place | None, Freshness]:
    """The place that stands for the archive (None for its maps), and the freshness of its TEC and of Kp."""
    faults = damage.survey(holdings)
    hour = now // times.HOUR
    spans = filter(None, (holdings.span(Kind.KP, source) for source in holdings.sources(Kind.KP)))
    newest_kp = max((last + KP_SLOT for _, last in spans), default=None)
    ends = []
    for place in [None] if holdings.has_maps else holdings.stations():
        with suppress(NotEnoughData):
            ends.append((forecasting.data_end(holdings, place), place))
    if not ends:
        return None, Freshness(hour, now, np.array([np.nan]), np.array([False]), None, newest_kp, faults)
    end, place = max(ends, key=lambda found: found[0])
    hour = min(-(-end // times.HOUR), hour)
    history = holdings.timeline(place, hour, hour, median.RECENT_DAYS).known_at(hour)
    return place, replace(Freshness.of(history, now, faults), newest_kp=newest_kp)
