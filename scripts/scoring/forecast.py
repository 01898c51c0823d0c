"""Scores every model on every reference set."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from scripts.reference_data import SETS, held_out
from tecforecast.archive.store import Archive
from tecforecast.core.history import KpUse
from tecforecast.forecasting import Conditions
from tecforecast.models.interface import MODELS
from tecforecast.verification import hindcast, median_errors, tables

_THINNED = 30  # [h] between the issues of a site for the side tables
_VARIANTS: dict[str, dict[str, Any]] = {
    "On time": {},
    **{f"{hours} h late": {"delay": hours} for hours in (6, 24, 72)},
    "No Kp forecast": {"kp": KpUse.NONE},
    "Kp known (hindsight)": {"kp": KpUse.OBSERVED},
}
Row = dict[str, str]
Table = dict[str, Row]


def run(
    archive: Archive, name: str, models: list[str], every: int = 6, kp: KpUse = KpUse.ISSUED, delay: int = 0
) -> hindcast.Hindcast:
    conditions = Conditions(kp, delay, held_out(name))
    return hindcast.hindcast(archive, SETS[name].place, SETS[name].issues(every=every), models, conditions)


def _ratio(result: hindcast.Hindcast, where: np.ndarray | None = None) -> float:
    pairs = result.pairs() if where is None else result.pairs() & where[..., None]
    own, reference = (
        (result.forecasts[model]["tec"] - result.observed)[pairs] for model in ("adaptive", "persistence")
    )
    return float(np.sqrt((own**2).sum() / (reference**2).sum())) if pairs.any() else np.nan


def _weeks(result: hindcast.Hindcast) -> Row:
    """Calendar weeks: those in which adaptive lost, and those in which TEC rose by a tenth or more."""
    week, scored = result.hours // (7 * 24), result.pairs().any(2)
    full = [number for number in np.unique(week) if (scored & (week == number)).sum() > 200]
    ratios = [_ratio(result, week == number) for number in full]
    levels = {number: np.nanmean(result.observed[(week == number) & scored]) for number in full}
    rising = [number for number in full if levels[number] > 1.1 * levels.get(number - 1, np.inf)]
    return {
        "Weeks of rising TEC": f"{_ratio(result, np.isin(week, rising)):.2f} in {len(rising)}" if rising else "none",
        "Weeks lost to persistence": f"{sum(ratio > 1 for ratio in ratios)} of {len(ratios)}",
        "Worst week": f"{max(ratios):.2f}",
    }


def _brier_skill(result: hindcast.Hindcast) -> str:
    table, skills = tables.reliability_table(result).query("model == 'adaptive'"), []
    for _, own in table.groupby("sign", sort=False):
        rate, brier = (np.average(own[column], weights=own["cases"]) for column in ("frequency", "brier"))
        skills.append(f"{1 - brier / (rate * (1 - rate)):.2f}")
    return " / ".join(skills)


def scores_of(result: hindcast.Hindcast) -> dict[str, Row]:
    scores = tables.score_table(result, ("all", "activity", "lead")).set_index(["model", "group"])
    rmse, coverage = scores["rmse"], scores["coverage_pct"]
    low, high = (1 - scores.at[("adaptive", "all"), f"skill_vs_persistence_{end}"] for end in ("high", "low"))

    def ratio(model: str, group: str = "all", digits: int = 3) -> str:
        return f"{rmse[model, group] / rmse['persistence', group]:.{digits}f}"

    return {
        "skill": {
            "Cases": f"{scores.at[('adaptive', 'all'), 'cases']:,}",
            "Persistence, TECU": f"{rmse['persistence', 'all']:.2f}",
            "`median`": ratio("median"),
            "`stankov`": ratio("stankov"),
            "`adaptive`": f"**{ratio('adaptive')}**" + ("" if np.isnan(low) else f" ({low:.2f} to {high:.2f})"),
        },
        "hard": {
            **{f"Lead {lead} h": ratio("adaptive", str(lead), 2) for lead in (1, 6, 24)},
            "Storm hours": ratio("adaptive", "storm", 2),
            **_weeks(result),
        },
        "intervals": {
            **{
                f"`{model}`, {group} hours": f"{coverage[model, group]:.1f}"
                for model in ("adaptive", "stankov")
                for group in ("all", "storm")
            },
            "Interval score, TECU": f"{scores.at[('adaptive', 'all'), 'interval_score']:.2f}",
            "Brier skill, W ≥ +3 / ≤ −3": _brier_skill(result),
        },
    }


def measure(archive: Archive, name: str) -> dict[str, Row]:
    rows = scores_of(run(archive, name, list(MODELS)))
    every, pair = _THINNED if SETS[name].place else 6, ["adaptive", "persistence"]
    if len(SETS[name].issues()) > 40:  # a delay leaves nothing of a three-day set
        others = {title: run(archive, name, pair, every, **how) for title, how in _VARIANTS.items()}
        rows["conditions"] = {
            title: f"{tables.score_table(other, ('all',))['rmse'][0]:.2f}" for title, other in others.items()
        }
    if SETS[name].place:
        errors = median_errors.median_table(archive, SETS[name].place, SETS[name].issues()).set_index(
            ["method", "by", "group"]
        )
        percent = errors["error_pct"]
        rows["median"] = {
            **{
                method.capitalize() + ", days 1 / 7 / 15": " / ".join(
                    f"{percent[method, 'day', day]:.1f}" for day in (1, 7, 15)
                )
                for method in ("extrapolated", "trailing 27 days")
            },
            **{f"Day 1 at {hour:02d} UTC": f"{percent['extrapolated', 'hour', hour]:.1f}" for hour in (12, 2)},
        }
    return rows


def measure_all(archive: Archive, pool: Executor) -> dict[str, Table]:
    measured = dict(zip(SETS, pool.map(partial(measure, archive), SETS), strict=True))
    names = dict.fromkeys(table for rows in measured.values() for table in rows)
    return {
        table: {SETS[name].title: rows[table] for name, rows in measured.items() if table in rows} for table in names
    }
