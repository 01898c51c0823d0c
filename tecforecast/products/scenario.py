"""What if Kp reaches a given level? The model is run with that Kp taken as certain."""

from dataclasses import dataclass, replace

import numpy as np

from tecforecast.core import times
from tecforecast.core.history import LEADS, History
from tecforecast.core.readings import Rows
from tecforecast.core.result import SCENARIO, Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.models import interface
from tecforecast.models.geomagnetic import slot_of

_NOTICEABLE = 0.05  # [TECU] less would be written as 0.0


@dataclass(frozen=True)
class Scenario:
    kp: float
    from_hour: int  # UTC; Kp comes in three-hour slots, so the slot that holds this hour
    hours: int

    def start(self, issue: Hour) -> Hour:
        """The first such slot that has not ended at the issue time."""
        current = issue // 3 * 3
        return current + (self.from_hour // 3 * 3 - current) % 24

    def words(self, issue: Hour) -> str:
        return f"Kp {self.kp:g} from {times.weekday(self.start(issue))} for {-(-self.hours // 3) * 3} hours"


def run(history: History, scenario: Scenario, model: str, station: Place | None, simulated: bool) -> Forecast:
    hours = scenario.start(history.issue) + 1 + np.arange(scenario.hours)
    slots = np.unique(slot_of(hours[hours <= history.issue + LEADS]))
    indices = replace(history.indices, assumed_kp=Rows.of(slots, np.full(len(slots), scenario.kp)))
    provenance = Provenance(simulated=simulated, future_kp=SCENARIO)
    return interface.run(replace(history, indices=indices), [model], station, provenance)[model]


def obstacle(outcome: Forecast) -> str:
    """Why the scenario could have no effect at this place; empty if it could."""
    others = [name for name, model in interface.MODELS.items() if model.takes_kp and name != outcome.model]
    if not interface.MODELS[outcome.model].takes_kp:
        return f"The {outcome.model} model ignores Kp. Choose {' or '.join(others)} for a scenario."
    if outcome.fell_back.any():
        return "No scenario can be run: the TEC here is so old that the median stands in, and it ignores Kp."
    if not outcome.used_kp:
        return (
            f"No scenario can be run: the {outcome.model} model learns its response from the last weeks' Kp, "
            f"which the archive lacks. Choose {' or '.join(others)}."
        )
    return ""


def effect(scenario: Scenario, outcome: Forecast, forecast: Forecast) -> str:
    """In words, against the forecast at the same place from the same data."""
    change = (outcome.tec - forecast.tec)[:, 0]
    row = int(np.abs(change).argmax())
    size = f"{abs(change[row]):.1f} TECU {'more' if change[row] > 0 else 'less'}"
    finding = f"the largest effect is {size} at {times.weekday(forecast.hours[row])}"
    if abs(change[row]) < _NOTICEABLE:
        finding = "the model shows no effect within these 24 hours, which does not mean that there would be none"
    caveats = [note for note in outcome.notes if note not in forecast.notes]
    return " ".join([f"SCENARIO, not a forecast: with {scenario.words(forecast.issue)}, {finding}.", *caveats])
