"""A hindcast's scores as tables, with every model on the same pairs."""

import numpy as np
import pandas as pd

from tecforecast.core import arrays, grid, scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.models.runner import BASELINES
from tecforecast.verification import scores
from tecforecast.verification.hindcast import Hindcast

_PROBABILITY_EDGES = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])


def score_table(hindcast: Hindcast, by: tuple[str, ...] | None = None) -> pd.DataFrame:
    """Each model's scores: overall, and by quiet or storm, lead, UTC hour and month.

    by: only these groupings, of "all", "activity", "lead", "hour" and "month".
    """
    pairs = _require_pairs(hindcast)
    sums_by_model = {
        model: scores.sums(fields, hindcast.observed, pairs, axis=2) for model, fields in hindcast.forecasts.items()
    }
    days, day_index = np.unique(hindcast.hours.ravel() // 24, return_inverse=True)
    frames = []
    for grouping, labels in _groupings(hindcast).items():
        if by and grouping not in by:
            continue
        groups, group_index = np.unique(labels.ravel(), return_inverse=True)
        cell_index = group_index * len(days) + day_index
        daily_squares = {
            model: np.bincount(cell_index, sums["square"].ravel(), len(groups) * len(days)).reshape(-1, len(days))
            for model, sums in sums_by_model.items()
        }
        for model, sums in sums_by_model.items():
            totals = {name: np.bincount(group_index, values.ravel()) for name, values in sums.items()}
            label_columns = {"model": model, "by": grouping, "group": groups.astype(str)}
            frames.append(pd.DataFrame(label_columns | scores.from_sums(totals) | _skill_columns(model, daily_squares)))
    return pd.concat(frames, ignore_index=True).query("cases > 0").reset_index(drop=True)


def node_table(hindcast: Hindcast) -> pd.DataFrame:
    """Each model's scores at each location."""
    pairs = _require_pairs(hindcast)
    lat, lon = hindcast.place.position if hindcast.place else (grid.NODE_LAT, grid.NODE_LON)
    totals_by_model = {}
    for model, fields in hindcast.forecasts.items():
        by_issue = scores.sums(fields, hindcast.observed, pairs, axis=1)
        totals_by_model[model] = {name: values.sum(0) for name, values in by_issue.items()}
    frames = []
    for model, totals in totals_by_model.items():
        skills = {
            f"skill_vs_{baseline}": scores.skill(totals["square"], totals_by_model[baseline]["square"])
            for baseline in reversed(BASELINES)
        }
        frames.append(pd.DataFrame({"model": model, "lat": lat, "lon": lon} | scores.from_sums(totals) | skills))
    return pd.concat(frames, ignore_index=True)


def reliability_table(hindcast: Hindcast) -> pd.DataFrame:
    """For each band of forecast probability, how often a storm (|W| of 3 or more) came, and the Brier score."""
    pairs = _require_pairs(hindcast)
    frames = []
    for model, fields in hindcast.forecasts.items():
        is_scored = pairs & ~np.isnan(fields["p_storm_positive"])
        w_index = scales.w_index(hindcast.observed[is_scored], fields["w_reference"][is_scored])
        for sign, happened in (("positive", w_index >= 3), ("negative", w_index <= -3)):
            probability = fields[f"p_storm_{sign}"][is_scored]
            band = _PROBABILITY_EDGES.searchsorted(probability)
            cases = np.bincount(band)
            by_case = {"probability": probability, "frequency": happened, "brier": (probability - happened) ** 2}
            means = {name: arrays.ratio(np.bincount(band, values), cases) for name, values in by_case.items()}
            frames.append(pd.DataFrame({"model": model, "sign": sign, "cases": cases} | means))
    return pd.concat(frames, ignore_index=True).query("cases > 0").reset_index(drop=True)


def _require_pairs(hindcast: Hindcast) -> Array:
    pairs = hindcast.pairs()
    if not pairs.any():
        raise NotEnoughData("Nothing can be scored yet: no forecast hour of this period has an observation.")
    return pairs


def _groupings(hindcast: Hindcast) -> dict[str, Array]:
    """For each way of grouping, the group of each issue and lead."""
    hours = hindcast.hours
    return {
        "all": np.full(hours.shape, "all"),
        "activity": np.select([hindcast.stormy, np.isnan(hindcast.highest_kp)], ["storm", "no Kp"], "quiet"),
        "lead": hours - hindcast.issues[:, None],
        "hour": hours % 24,
        "month": times.to_datetime64(hours).astype("datetime64[M]").astype("U7"),
    }


def _skill_columns(model: str, daily_squares: dict[str, Array]) -> dict[str, Array]:
    """A model's skill against each baseline, with its confidence limits.

    daily_squares: each model's totals of squared errors, groups x days.
    """
    columns: dict[str, Array] = {}
    squares = daily_squares[model]
    for baseline in reversed(BASELINES):
        if baseline not in daily_squares:
            continue
        baseline_squares = daily_squares[baseline]
        limits = [scores.skill_interval(*group) for group in zip(squares, baseline_squares, strict=True)]
        low, high = np.transpose(limits)
        columns[f"skill_vs_{baseline}"] = scores.skill(squares.sum(1), baseline_squares.sum(1))
        columns[f"skill_vs_{baseline}_low"] = low
        columns[f"skill_vs_{baseline}_high"] = high
    return columns
