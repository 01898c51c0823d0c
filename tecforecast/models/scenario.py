"""What if Kp reaches a given level? The model is run with that Kp taken as certain."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tecforecast.core import times
from tecforecast.core.history import LEADS, History
from tecforecast.core.readings import Rows
from tecforecast.core.result import SCENARIO, Forecast, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.models import runner
from tecforecast.models.geomagnetic import slot_of

_SLOT_HOURS = 3  # Kp has one value for each
_SMALLEST_EFFECT = 0.05  # [TECU] less would be written as 0.0


@dataclass(frozen=True)
class Scenario:
    """An assumed value of Kp, held for some hours."""

    kp: float
    from_hour: int  # of the day, UTC; the scenario begins with the three-hour slot that holds it
    hours: int

    def start(self, issue: Hour) -> Hour:
        """Return the start of the next slot that holds `from_hour`, which may be the slot under way."""
        current_slot = issue // _SLOT_HOURS * _SLOT_HOURS
        slot_of_day = self.from_hour // _SLOT_HOURS * _SLOT_HOURS
        return current_slot + (slot_of_day - current_slot) % 24

    def words(self, issue: Hour) -> str:
        """Describe the scenario, with its length rounded up to whole slots."""
        hours = math.ceil(self.hours / _SLOT_HOURS) * _SLOT_HOURS
        return f"Kp {self.kp:g} from {times.weekday(self.start(issue))} for {hours} hours"


def run(history: History, scenario: Scenario, model: str, station: Place | None, simulated: bool) -> Forecast:
    """Run a model with the scenario's Kp in its slots. `station` is None for the maps."""
    hours = scenario.start(history.issue) + 1 + np.arange(scenario.hours)
    slots = np.unique(slot_of(hours[hours <= history.issue + LEADS]))
    assumed_kp = Rows.of(slots, np.full(len(slots), scenario.kp))
    indices = replace(history.indices, assumed_kp=assumed_kp)
    provenance = Provenance(simulated=simulated, future_kp=SCENARIO)
    return runner.run(replace(history, indices=indices), [model], station, provenance)[model]


def obstacle(outcome: Forecast) -> str:
    """Explain why Kp could not act on a scenario's outcome. Returns an empty string if it could."""
    other_models = [name for name, model in runner.MODELS.items() if model.takes_kp and name != outcome.model]
    choices = " or ".join(other_models)
    if not runner.MODELS[outcome.model].takes_kp:
        return f"The {outcome.model} model ignores Kp. Choose {choices} for a scenario."
    if outcome.fell_back.any():
        return "No scenario can be run: the TEC here is so old that the median stands in, and it ignores Kp."
    if not outcome.used_kp:
        return (
            f"No scenario can be run: the {outcome.model} model learns its response from the last weeks' Kp, "
            f"which the archive lacks. Choose {choices}."
        )
    return ""


def effect(scenario: Scenario, outcome: Forecast, forecast: Forecast) -> str:
    """Describe how a scenario's outcome differs from the forecast at the same place from the same data."""
    change = (outcome.tec - forecast.tec)[:, 0]
    row = int(np.abs(change).argmax())
    size = abs(change[row])
    if size < _SMALLEST_EFFECT:
        finding = "the model shows no effect within these 24 hours, which does not mean that there would be none"
    else:
        direction = "more" if change[row] > 0 else "less"
        finding = f"the largest effect is {size:.1f} TECU {direction} at {times.weekday(forecast.hours[row])}"
    caveats = [note for note in outcome.notes if note not in forecast.notes]
    return " ".join([f"SCENARIO, not a forecast: with {scenario.words(forecast.issue)}, {finding}.", *caveats])
