"""A hindcast's scores as tables, with every model on the same pairs."""

import numpy as np
import pandas as pd

from tecforecast.core import arrays, grid, scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.models.interface import BASELINES
from tecforecast.verification import scores
from tecforecast.verification.hindcast import Hindcast

_PROBABILITY_EDGES = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])


def _pairs(hindcast: Hindcast) -> Array:
    pairs = hindcast.pairs()
    if not pairs.any():
        raise NotEnoughData("Nothing can be scored yet: no forecast hour of this period has an observation.")
    return pairs


def _groupings(hindcast: Hindcast) -> dict[str, Array]:
    hours = hindcast.hours
    activity = np.where(hindcast.stormy, "storm", np.where(np.isnan(hindcast.highest_kp), "no Kp", "quiet"))
    return {
        "all": np.full(hours.shape, "all"),
        "activity": activity,
        "lead": hours - hindcast.issues[:, None],
        "hour": hours % 24,
        "month": times.to_datetime64(hours).astype("datetime64[M]").astype("U7"),
    }


def _skills(model: str, daily_squares: dict[str, Array]) -> dict[str, Array]:
    """From each model's sums of squares, groups x days."""
    columns: dict[str, Array] = {}
    for reference in reversed(BASELINES):
        if reference in daily_squares:
            own, other = daily_squares[model], daily_squares[reference]
            low, high = np.transpose([scores.skill_interval(*pair) for pair in zip(own, other, strict=True)])
            name = f"skill_vs_{reference}"
            columns |= {name: scores.skill(own.sum(1), other.sum(1)), f"{name}_low": low, f"{name}_high": high}
    return columns


def score_table(hindcast: Hindcast, by: tuple[str, ...] | None = None) -> pd.DataFrame:
    """Overall, then by quiet or storm, lead, UTC hour and month."""
    pairs = _pairs(hindcast)
    sums = {model: scores.sums(fields, hindcast.observed, pairs, 2) for model, fields in hindcast.forecasts.items()}
    day = np.unique(hindcast.hours.ravel() // 24, return_inverse=True)[1]
    days, frames = int(day.max()) + 1, []
    for grouping, labels in _groupings(hindcast).items():
        if by and grouping not in by:
            continue
        groups, group = np.unique(labels.ravel(), return_inverse=True)
        daily = {
            model: np.bincount(group * days + day, own["square"].ravel(), len(groups) * days).reshape(-1, days)
            for model, own in sums.items()
        }
        for model, own in sums.items():
            totals = {name: np.bincount(group, values.ravel()) for name, values in own.items()}
            labelled = {"model": model, "by": grouping, "group": groups.astype(str)}
            frames.append(pd.DataFrame(labelled | scores.from_sums(totals) | _skills(model, daily)))
    return pd.concat(frames, ignore_index=True).query("cases > 0").reset_index(drop=True)


def node_table(hindcast: Hindcast) -> pd.DataFrame:
    """Scores at each location."""
    pairs = _pairs(hindcast)
    lat, lon = hindcast.place.position if hindcast.place else (grid.NODE_LAT, grid.NODE_LON)
    totals = {
        model: {name: values.sum(0) for name, values in scores.sums(fields, hindcast.observed, pairs, 1).items()}
        for model, fields in hindcast.forecasts.items()
    }
    frames = []
    for model, own in totals.items():
        skills = {f"skill_vs_{name}": scores.skill(own["square"], totals[name]["square"]) for name in BASELINES[::-1]}
        frames.append(pd.DataFrame({"model": model, "lat": lat, "lon": lon} | scores.from_sums(own) | skills))
    return pd.concat(frames, ignore_index=True)


def reliability_table(hindcast: Hindcast) -> pd.DataFrame:
    """For each band of forecast probability, how often the ionospheric storm came, and the Brier score."""
    pairs, frames = _pairs(hindcast), []
    for model, fields in hindcast.forecasts.items():
        scored = pairs & ~np.isnan(fields["p_storm_positive"])
        w_index = scales.w_index(hindcast.observed[scored], fields["w_reference"][scored])
        for sign, happened in (("positive", w_index >= 3), ("negative", w_index <= -3)):
            probability = fields[f"p_storm_{sign}"][scored]
            band = _PROBABILITY_EDGES.searchsorted(probability)
            cases = np.bincount(band)
            averaged = {"probability": probability, "frequency": happened, "brier": (probability - happened) ** 2}
            means = {name: arrays.ratio(np.bincount(band, values), cases) for name, values in averaged.items()}
            frames.append(pd.DataFrame({"model": model, "sign": sign, "cases": cases} | means))
    return pd.concat(frames, ignore_index=True).query("cases > 0").reset_index(drop=True)
