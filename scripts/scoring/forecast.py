"""Scores every model on every reference set, and on the clean set."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from scripts.reference_data import CLEAN, SETS, clean_archive, held_out
from scripts.scoring import figures
from tecforecast.archive.store import Archive
from tecforecast.core.arrays import Array
from tecforecast.core.history import KpUse
from tecforecast.forecasting import Conditions
from tecforecast.models.runner import MODELS
from tecforecast.verification import hindcast, median_errors, tables

Row = dict[str, str]  # a row of a table in the manual: its cells by heading
Table = dict[str, Row]  # the rows by title

# The columns of the "conditions" table, with their arguments to `hindcast_set`.
_CONDITIONS: dict[str, dict[str, Any]] = {
    "On time": {},
    "6 h late": {"delay": 6},
    "24 h late": {"delay": 24},
    "72 h late": {"delay": 72},
    "No Kp forecast": {"kp": KpUse.NONE},
    "Kp known (hindsight)": {"kp": KpUse.OBSERVED},
}
_DRAWN = ("code40", "code2025", "jpl2000")  # the longest series, recent maps, and the hardest set
_STATION_STRIDE = 30  # [h] between a station's issues in that table
_TOO_FEW_ISSUES = 40  # for that table: a delay leaves nothing of a three-day set
_TOO_FEW_IN_A_WEEK = 200  # scored forecasts, by issue and lead, for the week to count
_RISING = 1.1  # a week's mean TEC over that of the week before


def hindcast_set(
    archive: Archive, name: str, models: list[str], every: int = 6, kp: KpUse = KpUse.ISSUED, delay: int = 0
) -> hindcast.Hindcast:
    """Hindcast a reference set `every` so many hours, with the coefficients that were fitted without it."""
    conditions = Conditions(kp, delay, held_out(name))
    return hindcast.run_hindcast(archive, SETS[name].place, SETS[name].issues(every=every), models, conditions)


def _rmse_ratio(result: hindcast.Hindcast, selected: Array) -> float:
    """The RMSE of `adaptive` over that of persistence, at the `selected` issues x leads."""
    pairs = result.pairs() & selected[..., None]
    if not pairs.any():
        return np.nan
    adaptive_error = (result.forecasts["adaptive"]["tec"] - result.observed)[pairs]
    persistence_error = (result.forecasts["persistence"]["tec"] - result.observed)[pairs]
    return float(np.sqrt((adaptive_error**2).sum() / (persistence_error**2).sum()))


def _weekly_cells(result: hindcast.Hindcast) -> Row:
    """Score by calendar week: the weeks in which TEC rose, those that `adaptive` lost, and its worst."""
    week = result.hours // (7 * 24)
    is_scored = result.pairs().any(2)
    weeks = [number for number in np.unique(week) if (is_scored & (week == number)).sum() > _TOO_FEW_IN_A_WEEK]
    ratios = [_rmse_ratio(result, week == number) for number in weeks]
    mean_tec = {number: np.nanmean(result.observed[(week == number) & is_scored]) for number in weeks}
    rising = [number for number in weeks if mean_tec[number] > _RISING * mean_tec.get(number - 1, np.inf)]
    while_rising = "none"
    if rising:
        while_rising = f"{_rmse_ratio(result, np.isin(week, rising)):.2f} in {len(rising)}"
    return {
        "Weeks of rising TEC": while_rising,
        "Weeks lost to persistence": f"{sum(ratio > 1 for ratio in ratios)} of {len(ratios)}",
        "Worst week": f"{max(ratios):.2f}",
    }


def _brier_skill(result: hindcast.Hindcast) -> str:
    """The Brier skill of `adaptive` against the base rate, for each sign of the W index."""
    reliability = tables.reliability_table(result).query("model == 'adaptive'")
    skills = []
    for _, bands in reliability.groupby("sign", sort=False):
        base_rate = np.average(bands["frequency"], weights=bands["cases"])
        brier = np.average(bands["brier"], weights=bands["cases"])
        skills.append(f"{1 - brier / (base_rate * (1 - base_rate)):.2f}")
    return " / ".join(skills)


def _score_rows(result: hindcast.Hindcast) -> dict[str, Row]:
    """A hindcast's row in each of the tables "skill", "hard" and "intervals"."""
    scores = tables.score_table(result, ("all", "activity", "lead")).set_index(["model", "group"])
    rmse = scores["rmse"]

    def ratio(model: str, group: str = "all", digits: int = 3) -> str:
        return f"{rmse[model, group] / rmse['persistence', group]:.{digits}f}"

    lowest_ratio = 1 - scores.at[("adaptive", "all"), "skill_vs_persistence_high"]
    highest_ratio = 1 - scores.at[("adaptive", "all"), "skill_vs_persistence_low"]
    skill = {
        "Cases": f"{scores.at[('adaptive', 'all'), 'cases']:,}",
        "Persistence, TECU": f"{rmse['persistence', 'all']:.2f}",
        "`median`": ratio("median"),
        "`stankov`": ratio("stankov"),
        "`adaptive`": f"**{ratio('adaptive')}**",
    }
    if not np.isnan(lowest_ratio):
        skill["`adaptive`"] += f" ({lowest_ratio:.2f} to {highest_ratio:.2f})"

    hard = {f"Lead {lead} h": ratio("adaptive", str(lead), 2) for lead in (1, 6, 24)}
    hard["Storm hours"] = ratio("adaptive", "storm", 2)
    hard |= _weekly_cells(result)

    intervals = {}
    for model in ("adaptive", "stankov"):
        for group in ("all", "storm"):
            intervals[f"`{model}`, {group} hours"] = f"{scores['coverage_pct'][model, group]:.1f}"
    intervals["Interval score, TECU"] = f"{scores.at[('adaptive', 'all'), 'interval_score']:.2f}"
    intervals["Brier skill, W ≥ +3 / ≤ −3"] = _brier_skill(result)
    return {"skill": skill, "hard": hard, "intervals": intervals}


def _conditions_row(archive: Archive, name: str) -> Row:
    """The RMSE of `adaptive` [TECU] with late TEC, and with less or more knowledge of Kp."""
    every = _STATION_STRIDE if SETS[name].place else 6
    row = {}
    for title, arguments in _CONDITIONS.items():
        result = hindcast_set(archive, name, ["adaptive", "persistence"], every, **arguments)
        row[title] = f"{tables.score_table(result, ('all',))['rmse'][0]:.2f}"
    return row


def _median_row(archive: Archive, name: str) -> Row:
    """The error of the extrapolated median [%], by day ahead and by hour."""
    errors = median_errors.median_table(archive, SETS[name].place, SETS[name].issues())
    percent = errors.set_index(["method", "by", "group"])["error_pct"]
    row = {}
    for method in ("extrapolated", "trailing 27 days"):
        by_day = [f"{percent[method, 'day', day]:.1f}" for day in (1, 7, 15)]
        row[f"{method.capitalize()}, days 1 / 7 / 15"] = " / ".join(by_day)
    for hour in (12, 2):
        row[f"Day 1 at {hour:02d} UTC"] = f"{percent['extrapolated', 'hour', hour]:.1f}"
    return row


def _rmse_by_lead(result: hindcast.Hindcast) -> pd.DataFrame:
    """The RMSE [TECU] by lead, with a column for each model."""
    scores = tables.score_table(result, ("lead",))
    return scores.assign(lead=scores["group"].astype(int)).pivot(index="lead", columns="model", values="rmse")


def measure(archive: Archive, name: str) -> tuple[dict[str, Row], pd.DataFrame]:
    """Score one reference set. Returns its rows by the name of their table, and its RMSE by lead."""
    result = hindcast_set(archive, name, list(MODELS))
    rows = _score_rows(result)
    if len(SETS[name].issues()) > _TOO_FEW_ISSUES:
        rows["conditions"] = _conditions_row(archive, name)
    if SETS[name].place:
        rows["median"] = _median_row(archive, name)
    return rows, _rmse_by_lead(result)


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    """Score every reference set, draw the figure of error by lead, and return the manual's tables by name."""
    tables_by_name: dict[str, Table] = {}
    measured = dict(zip(SETS, pool.map(partial(measure, archive), SETS), strict=True))
    figures.draw_error_by_lead({SETS[name].title: measured[name][1] for name in _DRAWN})
    for name, (rows, _) in measured.items():
        for table_name, row in rows.items():
            tables_by_name.setdefault(table_name, {})[SETS[name].title] = row
    return tables_by_name


def measure_clean_set(_reference: Archive, _pool: Executor) -> dict[str, Table]:
    """Score the shipped coefficients on the one set that no fit and no choice has seen. Choose nothing by it."""
    with clean_archive() as archive:
        rows = _score_rows(hindcast.run_hindcast(archive, None, CLEAN.issues(), list(MODELS), Conditions()))
    intervals = rows["intervals"]
    coverage = f"{intervals['`adaptive`, all hours']} / {intervals['`adaptive`, storm hours']}"
    return {"clean": {CLEAN.title: rows["skill"] | {"Inside its interval, all / storm hours, %": coverage}}}
