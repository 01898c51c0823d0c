"""Score tables with their labels, and the verdict in plain words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tecforecast.archive.holdings import Holdings
from tecforecast.core import sources
from tecforecast.core.errors import TecForecastError
from tecforecast.core.result import HINDSIGHT, STAND_IN, STAND_IN_WARNING, Provenance
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour
from tecforecast.forecasting import Conditions, Progress
from tecforecast.models.runner import REFERENCE
from tecforecast.verification import alarm_scores, alarms, median_errors, record_scores, tables
from tecforecast.verification.hindcast import run_hindcast

_HINDCAST_TABLES = {"scores": tables.score_table, "nodes": tables.node_table, "reliability": tables.reliability_table}
_SIMULATED = "The data is SIMULATED, so these scores are no evidence of skill."
_HINDSIGHT = "HINDSIGHT: these forecasts were given the Kp that was later observed, which no forecaster has."
_AS_ISSUED = "These are forecasts as they were issued, so the delay and the choice of Kp do not apply."
_OWN_MAPS = (
    "Some or all of the maps were made from the station network. The forecasts are scored against those maps, "
    "so the maps' own error is not counted."
)
_IN_SAMPLE = (
    "The adaptive weights, the intervals and the alarm were fitted on data that includes this period, so these "
    "scores flatter them. The manual's Accuracy page scores the same data with coefficients fitted "
    "without it."
)


def verification_table(
    name: str,
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    models: Sequence[str],
    conditions: Conditions,
    from_record: bool,
    progress: Progress | None,
) -> pd.DataFrame:
    """One of the tables of `tecforecast.verify`, by name, with what a reader must know in attrs["notes"]."""
    notes: list[str] = []
    if name == "median":
        table = median_errors.median_table(holdings, place, issues, conditions.delay, progress)
        provenance = Provenance(simulated=holdings.simulated, future_kp="none", delay=conditions.delay)
    elif name == "predictions":
        table = record_scores.against_predictions(holdings, place, issues)
        provenance = Provenance()
    elif name == "alarms":
        past = past_alarms(holdings, place, issues, None if from_record else conditions, progress)
        table = alarm_scores.table(past.table)
        provenance = past.provenance
        notes.append(alarm_scores.verdict(table))
    elif name in _HINDCAST_TABLES:
        if from_record:
            result = record_scores.recorded(holdings, place, issues, progress)
        else:
            result = run_hindcast(holdings, place, issues, models, conditions, progress)
        table = _HINDCAST_TABLES[name](result)
        provenance = result.provenance
        if name == "scores":
            first_model = next(iter(result.forecasts))
            notes.append(verdict(table, first_model))
        notes += result.notes
    else:
        raise TecForecastError(
            f"there is no table {name!r}; the tables are {', '.join(_HINDCAST_TABLES)}, alarms, median, predictions"
        )

    notes += holdings.damage()
    if name != "median" and _ignores_conditions(provenance, conditions):
        notes.append(_AS_ISSUED)
    table = _with_labels_and_notes(table, provenance, notes)
    if name == "alarms":  # the watch columns go after the labels, so that the released columns keep their places
        for column in alarm_scores.WATCH_COLUMNS:
            table[column] = table.pop(column)
    return table


def alarm_list(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    conditions: Conditions,
    from_record: bool,
    progress: Progress | None,
) -> pd.DataFrame:
    """The table of `tecforecast.alarms`: each issue's alarm, beside the level that came."""
    past = past_alarms(holdings, place, issues, None if from_record else conditions, progress)
    table = past.table[["issue", "level_now", "level_ahead", "p_storm", "level_came"]]
    table = table.astype({"level_now": "Int64", "level_ahead": "Int64", "level_came": "Int64"})
    notes = list(holdings.damage())
    if _ignores_conditions(past.provenance, conditions):
        notes.append(_AS_ISSUED)
    return _with_labels_and_notes(table, past.provenance, notes)


def past_alarms(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    conditions: Conditions | None,
    progress: Progress | None = None,
) -> alarms.PastAlarms:
    """The alarms of past issues: a hindcast under the `conditions`, or for None those in the record."""
    if conditions is None:
        return alarms.recorded_alarms(holdings, place, issues, progress)
    return alarms.hindcast_alarms(holdings, place, issues, conditions, progress)


def labelled(table: pd.DataFrame, provenance: Provenance) -> pd.DataFrame:
    """The table with the columns that say what its forecasts were given: data, future_kp and delay_h."""
    return table.assign(data=provenance.data, future_kp=provenance.future_kp, delay_h=provenance.delay)


def cautions(provenance: Provenance) -> list[str]:
    """A sentence for each reason why scores may not be what real operation would get."""
    sentences = []
    if provenance.simulated:
        sentences.append(_SIMULATED)
    if provenance.data == STAND_IN:
        sentences.append(f"{STAND_IN_WARNING} An error against them is no evidence of skill.")
    if sources.NETWORK in provenance.sources:
        sentences.append(_OWN_MAPS)
    if provenance.future_kp == HINDSIGHT:
        sentences.append(_HINDSIGHT)
    if provenance.in_sample:
        sentences.append(_IN_SAMPLE)
    if provenance.delay > 0:
        sentences.append(f"DELAYED: the last {provenance.delay} h of TEC were withheld from each forecast.")
    return sentences


def verdict(scores: pd.DataFrame, model: str) -> str:
    """Say in plain words whether a model beats persistence, claiming no more than the confidence interval allows."""
    overall = scores[scores["by"] == "all"].set_index("model")
    model_scores = overall.loc[model]
    rmse = model_scores["rmse"]
    cases = model_scores["cases"]
    baseline_rmse = overall.loc[REFERENCE]["rmse"]
    if model == REFERENCE:
        return f"Persistence, “the same as yesterday”, has an RMSE of {rmse:.2f} TECU in {cases:,} cases."

    skill, low, high = (float(overall.at[model, f"skill_vs_persistence{end}"]) for end in ("", "_low", "_high"))
    if np.isnan(low):
        limits = "the period is too short for a confidence interval"
    else:
        limits = f"95 % confidence interval of the gain: {100 * low:.0f} to {100 * high:.0f} %"
    direction = "less" if skill >= 0 else "more"
    return (
        f"The {model} forecast {_comparison(low, high)} “the same as yesterday”. Its RMSE is {rmse:.2f} TECU against "
        f"{baseline_rmse:.2f}, which is {abs(100 * skill):.0f} % {direction}, in {cases:,} cases ({limits})."
    )


def _comparison(skill_low: float, skill_high: float) -> str:
    if np.isnan(skill_low):
        return "cannot yet be judged against"
    if skill_low > 0:
        return "beats"
    if skill_high < 0:
        return "is worse than"
    return "is not clearly different from"


def _ignores_conditions(provenance: Provenance, asked: Conditions) -> bool:
    return provenance.delay != asked.delay or provenance.future_kp != asked.future_kp


def _with_labels_and_notes(table: pd.DataFrame, provenance: Provenance, notes: list[str]) -> pd.DataFrame:
    table = labelled(table, provenance)
    unique_notes = dict.fromkeys([*cautions(provenance), *notes])
    table.attrs["notes"] = "\n".join(unique_notes)
    return table
