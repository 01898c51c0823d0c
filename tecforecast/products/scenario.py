"""What if Kp reaches a given level? The model is run with that Kp taken as certain."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast import times
from tecforecast.history import LEADS, History
from tecforecast.models import interface
from tecforecast.models.geomagnetic import slot_of
from tecforecast.readings import Rows
from tecforecast.result import SCENARIO, Forecast, Provenance
from tecforecast.sites import Place

MODELS = ("adaptive", "stankov")  # the baselines ignore Kp


@dataclass(frozen=True)
class Scenario:
    kp: float
    from_hour: int  # UTC; Kp comes in three-hour slots, so the slot that holds this hour
    hours: int

    def start(self, issue: int) -> int:
        """The first such slot that has not ended at the issue time."""
        current = issue // 3 * 3
        return current + (self.from_hour // 3 * 3 - current) % 24

    def words(self, issue: int) -> str:
        return f"Kp {self.kp:g} from {times.weekday(self.start(issue))} for {-(-self.hours // 3) * 3} hours"


def run(history: History, scenario: Scenario, model: str, station: Place | None, simulated: bool) -> Forecast:
    hours = scenario.start(history.issue) + 1 + np.arange(scenario.hours)
    slots = np.unique(slot_of(hours[hours <= history.issue + LEADS]))
    indices = replace(history.indices, assumed_kp=Rows.of(slots, np.full(len(slots), scenario.kp)))
    provenance = Provenance(simulated=simulated, future_kp=SCENARIO)
    return interface.run(replace(history, indices=indices), [model], station, provenance)[model]
