"""What may be said of the region or of one place: its alarm, in numbers and in a line."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tecforecast import forecasting, regions
from tecforecast.archive.holdings import Holdings
from tecforecast.forecasting import Forecaster
from tecforecast.freshness import Freshness
from tecforecast.models.alarm.evidence import Evidence, gather
from tecforecast.models.alarm.outlook import Outlook, assess
from tecforecast.models.coefficients import Coefficients
from tecforecast.models.interface import DEFAULT_MODEL
from tecforecast.products.headline import headline
from tecforecast.result import Forecast
from tecforecast.sites import Place


@dataclass(frozen=True)
class Verdict:
    basis: Forecast  # of the default model
    account: Freshness
    outlook: Outlook
    headline: str

    @classmethod
    def of(cls, basis: Forecast, evidence: Evidence, account: Freshness) -> "Verdict":
        state = assess(evidence, account, Coefficients(), basis.alarm)
        return cls(basis, account, state, headline(state, account))

    @property
    def where(self) -> str:
        return self.basis.place.label if self.basis.place else regions.name(self.account.region)

    @property
    def why_unknown(self) -> str:
        return self.account.explain_ahead(self.outlook.ahead.reason)

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.where,
            **levels_as_dict(self.headline, self.outlook),
            "warnings": self.account.warnings(),
            **status_as_dict(self.outlook),
        }


class LatestVerdicts:
    """The verdicts of the latest forecast as it reads now. Places on the map share one forecast."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings
        self._forecasters: dict[Place | None, Forecaster] = {}
        self._verdicts: dict[Place | None, Verdict] = {}

    def forecaster(self, place: Place | None) -> Forecaster:
        station = forecasting.computed_on(place)
        if station not in self._forecasters:
            issue = forecasting.latest_issue(self._holdings, station)
            self._forecasters[station] = Forecaster(self._holdings, station, issue)
        return self._forecasters[station]

    def at(self, place: Place | None) -> Verdict:
        if place not in self._verdicts:
            forecaster = self.forecaster(place)
            basis = forecasting.located(forecaster.forecast(DEFAULT_MODEL), place)
            account = forecasting.account(self._holdings, basis, place, following=True)
            self._verdicts[place] = Verdict.of(basis, gather(forecaster.history, basis), account)
        return self._verdicts[place]


def levels_as_dict(words: str, state: Outlook) -> dict[str, Any]:
    """For JSON: what is not known is None."""
    return {
        "headline": words,
        "level_now": state.now.level,
        "level_ahead": state.ahead.level,
        "p_storm": None if np.isnan(state.p_storm) else state.p_storm,
    }


def status_as_dict(state: Outlook) -> dict[str, Any]:
    """For JSON: whether there is a watch, and why a level is unknown or in doubt."""
    return {"watch": state.is_watch, "reason_now": state.now.reason, "reason_ahead": state.ahead.reason}
