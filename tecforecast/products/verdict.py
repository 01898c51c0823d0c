"""What may be said of the region or of one place: its alarm, in numbers and in a line."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tecforecast import regions, scales
from tecforecast.freshness import Freshness
from tecforecast.models.alarm.evidence import Evidence
from tecforecast.products.headline import headline
from tecforecast.products.outlook import Outlook, outlook
from tecforecast.result import Forecast


@dataclass(frozen=True)
class Verdict:
    basis: Forecast  # of the default model
    account: Freshness
    outlook: Outlook
    headline: str

    @classmethod
    def of(cls, basis: Forecast, evidence: Evidence, account: Freshness) -> "Verdict":
        state = outlook(basis, evidence, account)
        return cls(basis, account, state, headline(state, account))

    @property
    def where(self) -> str:
        return self.basis.place.label if self.basis.place else regions.name(self.account.region)

    def as_dict(self) -> dict[str, Any]:
        return {"name": self.where, **levels_as_dict(self.headline, self.outlook), "warnings": self.account.warnings()}


def levels_as_dict(words: str, state: Outlook) -> dict[str, Any]:
    """For JSON: what is not known is None."""
    chance = float(state.alarm.chances[scales.STORM - 1])
    return {
        "headline": words,
        "level_now": state.now.level,
        "level_ahead": state.ahead.level,
        "p_storm": None if np.isnan(chance) else chance,
    }
