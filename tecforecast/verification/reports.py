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
from tecforecast.models.interface import REFERENCE
from tecforecast.verification import alarm_scores, alarms, median_errors, record_scores, tables
from tecforecast.verification.hindcast import hindcast

_TABLES = {"scores": tables.score_table, "nodes": tables.node_table, "reliability": tables.reliability_table}
_SIMULATED = "The data is SIMULATED, so these scores are no evidence of skill."
_HINDSIGHT = "HINDSIGHT: these forecasts were given the Kp that was later observed, which no forecaster has."
_OWN_MAPS = (
    "Some or all of the maps were made from the station network. The forecasts are scored against those maps, "
    "so the maps' own error is not counted."
)
_IN_SAMPLE = (
    "The adaptive weights, the intervals and the alarm were fitted on data that includes this period, so these "
    "scores flatter them. The manual's Accuracy page scores the same data with coefficients fitted "
    "without it."
)


def labelled(table: pd.DataFrame, provenance: Provenance) -> pd.DataFrame:
    return table.assign(data=provenance.data, future_kp=provenance.future_kp, delay_h=provenance.delay)


def cautions(provenance: Provenance) -> list[str]:
    reasons = {
        _SIMULATED: provenance.simulated,
        f"{STAND_IN_WARNING} An error against them is no evidence of skill.": provenance.data == STAND_IN,
        _OWN_MAPS: sources.NETWORK in provenance.sources,
        _HINDSIGHT: provenance.future_kp == HINDSIGHT,
        _IN_SAMPLE: provenance.in_sample,
        f"DELAYED: the last {provenance.delay} h of TEC were withheld from each forecast.": provenance.delay > 0,
    }
    return [caution for caution, applies in reasons.items() if applies]


def verdict(scores: pd.DataFrame, model: str) -> str:
    overall = scores[scores["by"] == "all"].set_index("model")
    own, reference = overall.loc[model], overall.loc[REFERENCE]
    if model == REFERENCE:
        return f"Persistence, “the same as yesterday”, has an RMSE of {own['rmse']:.2f} TECU in {own['cases']:,} cases."
    skill, low, high = (float(overall.at[model, f"skill_vs_persistence{end}"]) for end in ("", "_low", "_high"))
    if np.isnan(low):
        finding, limits = "cannot yet be judged against", "the period is too short for a confidence interval"
    else:
        finding = "beats" if low > 0 else "is worse than" if high < 0 else "is not clearly different from"
        limits = f"95 % confidence interval of the gain: {100 * low:.0f} to {100 * high:.0f} %"
    return (
        f"The {model} forecast {finding} “the same as yesterday”. Its RMSE is {own['rmse']:.2f} TECU against "
        f"{reference['rmse']:.2f}, which is {abs(100 * skill):.0f} % {'less' if skill >= 0 else 'more'}, "
        f"in {own['cases']:,} cases ({limits})."
    )


def report(
    table: str,
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    models: Sequence[str],
    conditions: Conditions,
    from_record: bool,
    progress: Progress | None,
) -> pd.DataFrame:
    """One table by name, with what a reader must know in attrs["notes"]."""
    notes: list[str] = []
    if table == "median":
        provenance = Provenance(simulated=holdings.simulated, future_kp="none", delay=conditions.delay)
        frame = median_errors.median_table(holdings, place, issues, conditions.delay, progress)
    elif table == "predictions":
        provenance, frame = Provenance(), record_scores.against_predictions(holdings, place, issues)
    elif table == "alarms":
        past = past_alarms(holdings, place, issues, None if from_record else conditions, progress)
        provenance, frame = past.provenance, alarm_scores.table(past.table)
        notes = [alarm_scores.verdict(frame)]
    elif table in _TABLES:
        if from_record:
            result = record_scores.recorded(holdings, place, issues, progress)
        else:
            result = hindcast(holdings, place, issues, models, conditions, progress)
        frame, provenance = _TABLES[table](result), result.provenance
        notes = [*([verdict(frame, next(iter(result.forecasts)))] if table == "scores" else []), *result.notes]
    else:
        raise TecForecastError(
            f"there is no table {table!r}; the tables are {', '.join(_TABLES)}, alarms, median, predictions"
        )
    frame = _finished(frame, provenance, None if table == "median" else conditions, [*notes, *holdings.damage()])
    if table == "alarms":  # released columns keep their places
        for name in alarm_scores.WATCH_COLUMNS:
            frame[name] = frame.pop(name)
    return frame


def _finished(frame: pd.DataFrame, provenance: Provenance, asked: Conditions | None, notes: list[str]) -> pd.DataFrame:
    if asked and (provenance.delay, provenance.future_kp) != (asked.delay, asked.future_kp):
        notes.append("These are forecasts as they were issued, so the delay and the choice of Kp do not apply.")
    frame = labelled(frame, provenance)
    frame.attrs["notes"] = "\n".join(dict.fromkeys([*cautions(provenance), *notes]))
    return frame


def past_alarms(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    conditions: Conditions | None,
    progress: Progress | None = None,
) -> alarms.PastAlarms:
    """No conditions means the record."""
    if conditions is None:
        return alarms.recorded(holdings, place, issues, progress)
    return alarms.hindcast_alarms(holdings, place, issues, conditions, progress)


def alarm_list(
    holdings: Holdings,
    place: Place | None,
    issues: Sequence[Hour],
    conditions: Conditions,
    from_record: bool,
    progress: Progress | None,
) -> pd.DataFrame:
    past = past_alarms(holdings, place, issues, None if from_record else conditions, progress)
    frame = past.table[["issue", "level_now", "level_ahead", "p_storm", "level_came"]]
    frame = frame.astype({name: "Int64" for name in frame if name.startswith("level")})
    return _finished(frame, past.provenance, conditions, list(holdings.damage()))
