"""Outlooks made straight from levels, for the rules of the alerts."""

import numpy as np

from tecforecast.briefings.assessment import Assessment
from tecforecast.core.freshness import Freshness
from tecforecast.core.status import Reason, Status
from tecforecast.models.alarm.outlook import Outlook
from tests.support.made import START

CHANCES = {0: (0.1, 0, 0), 1: (0.6, 0.1, 0), "watch": (0.8, 0.4, 0), 2: (0.9, 0.7, 0.1), 3: (0.99, 0.9, 0.6)}


def freshness_at(issue, tec_age=0, kp_age=0):
    now = issue * 3600
    return Freshness(
        issue, now, np.array([tec_age], float), np.array([False]), now - tec_age * 3600, now - kp_age * 3600
    )


class World:
    """By hour from START: the level that is measured (None in a gap), and the one forecast from that hour's TEC."""

    def __init__(self, measured, ahead):
        self.measured = measured
        self.ahead = ahead

    def _status(self, hour, true_hour):
        level = self.measured[hour] if 0 <= hour <= true_hour else None
        return Status(START + hour, level, Reason.MISSING_DATA if level is None else None)

    def assessment(self, true_hour, clock_error=0):
        hour = true_hour + clock_error
        with_tec = [earlier for earlier in range(min(hour, true_hour) + 1) if self.measured[earlier] is not None]
        newest = max(with_tec, default=-1000)
        age = hour - newest
        now = self._status(newest, true_hour) if age <= 3 else Status(START + hour, None, Reason.OLD_DATA)
        ahead = Status(START + hour, None, Reason.OLD_DATA)
        chances = np.full(3, np.nan)
        if age <= 36:
            said = self.ahead[newest] if age <= 3 else 0  # a forecast from ageing data fades to calm
            ahead = Status(START + hour + 1, 1 if said == "watch" else said)
            chances = np.array(CHANCES[said])
        measured = [self._status(earlier, true_hour) for earlier in range(hour - 59, hour + 1)]
        return Assessment(
            None, freshness_at(START + hour, age), Outlook(START + hour, measured, now, ahead, chances), ""
        )
