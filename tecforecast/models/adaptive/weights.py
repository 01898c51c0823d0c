"""The shipped weights, and their correction from the archive's own past."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, History, Indices
from tecforecast.models import screening
from tecforecast.models.adaptive import network, predictors, regression
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.departures import Departures
from tecforecast.models.geography import Geography
from tecforecast.models.memo import remembered

_LEARNING_DAYS = 380  # every season once
_YOUNG_DAYS = 100  # until then each new day adds enough to learn again
_BELIEF_DAYS = 15.0  # of data that the shipped weights are worth, for each predictor alone
_SHARED_BELIEF_DAYS = 75.0  # and for the prediction as a whole
_STIFFNESS = 40.0  # of the ties between leads, against the restraint
_MEMBERS_IN_LEARNING = 3  # all would take longer than the rest of a forecast
_FEWEST_ORIGINS = 8  # with fewer, nothing is learnt
_SHORTEST_STRIDE = 5  # [h] between cases; no stride divides 24, so every time of day is met
_CASES_A_BAND = 800  # on a map; more would cost time and add little, as nearby cases repeat each other
_SAMPLED_NODES, _SAMPLED_WHILE_YOUNG = 12, 20
_BANDS = np.array([36.0, 51.0, 66.0])  # [deg N] a map learns a correction for each, and blends them
_BAND_SHARES = np.array([[0.7, 0.25, 0.05], [0.2, 0.6, 0.2], [0.05, 0.25, 0.7]])


@lru_cache(maxsize=128)
def shipped(coefficients: Coefficients, age: int) -> tuple[Array, Array]:
    """The weights for TEC `age` hours old, leads x predictors, and each predictor's typical mean square."""
    table = coefficients.table("adaptive")
    rows = np.array([table[name] for name in predictors.NAMES])
    return between_knots(table["horizon"][1:], age + np.arange(1, LEADS + 1)) @ rows[:, 1:].T, rows[:, 0]


def shipped_forecast(
    coefficients: Coefficients, factors: dict[str, Array], design: Array, age: int, members: int | None = None
) -> Array:
    """The departure by the regression and the networks, leads x cases."""
    linear = np.einsum("lp,plc->lc", shipped(coefficients, age)[0].astype(np.float32), design)
    return linear + network.correction(coefficients, factors, linear, members)


def corrections(history: History, age: int, coefficients: Coefficients) -> tuple[Array, Array]:
    """The archive's own corrections, bands x leads x predictors, and the shares, locations x bands.

    age: [h] from the newest TEC to the issue.

    They are learnt anew every week, and every other day while the archive is young.
    """
    young = len(history.tec) <= _YOUNG_DAYS * 24
    step, nodes = (2 * 24, _SAMPLED_WHILE_YOUNG) if young else (7 * 24, _SAMPLED_NODES)
    end = (history.issue - age - 3) // step * step
    first = max(end - _LEARNING_DAYS * 24, history.first)
    sample = np.unique(np.linspace(0, len(history.lat) - 1, nodes).astype(int))
    tec = history.tec[first - history.first : max(end - history.first, 0), sample]
    indices = history.indices.between(end - _LEARNING_DAYS * 24, end)
    learnt = _learn(tec, first, history.lat[sample], history.lon[sample], indices, age, coefficients)
    return learnt, between_knots(_BANDS, history.lat) if len(learnt) > 1 else np.ones((len(history.lat), 1))


def _cases(series: Departures, bands: list[Array], age: int) -> predictors.Cases:
    """A site is a case at every origin. On a map the nodes of a band take turns."""
    room = len(series.level) if len(bands) == 1 else _CASES_A_BAND
    stride = next(step for step in (_SHORTEST_STRIDE, 7, 11, 13) if len(series.level) / step <= room)
    origins = regression.usable_origins(series, age, stride)
    turns = np.arange(len(origins))
    picks = [
        (turns, nodes[(turns + extra) % len(nodes)])
        for nodes in bands
        for extra in range(int(np.clip(_CASES_A_BAND // max(len(origins), 1), 1, len(nodes))))
    ]
    origin, location = (np.concatenate(parts) for parts in zip(*picks, strict=True))
    return predictors.Cases(origins, origin, location, age)


@remembered(48)  # small, and a map with gaps needs one for each age
def _learn(
    tec: Array, first: int, lat: Array, lon: Array, indices: Indices, age: int, coefficients: Coefficients
) -> Array:
    nothing = np.zeros((1, LEADS, len(predictors.NAMES)))
    if len(tec) <= regression.SPIN_UP + LEADS + age:
        return nothing
    series = Departures(screening.screened(tec), first)
    band = np.abs(arrays.filled(lat)[:, None] - _BANDS).argmin(1)
    if len(set(band)) < len(_BANDS):
        band[:] = 0
    cases = _cases(series, [np.flatnonzero(band == number) for number in np.unique(band)], age)
    if len(cases.origins) < _FEWEST_ORIGINS:
        return nothing

    def explained(factors: dict[str, Array], design: Array) -> Array:
        return shipped_forecast(coefficients, factors, design, age, _MEMBERS_IN_LEARNING)

    past = regression.examples(series, cases, Geography.of(lat, lon, tec, first), indices, explained)
    edges = np.searchsorted(band[cases.location], np.arange(band.max() + 2))
    products = np.array([past.normal_equations(slice(*ends)) for ends in pairwise(edges)])
    if len(products) > 1:
        products = np.tensordot(_BAND_SHARES, products, 1)

    scale = shipped(coefficients, age)[1]
    days = len(np.unique(cases.origins // 24))
    restraint = scale * _BELIEF_DAYS / days
    learnt = []
    for own in products:
        normal, unexplained = own[..., :-1], own[..., -1]
        penalised = normal * (1 + _SHARED_BELIEF_DAYS / days) + np.diag(restraint)
        learnt.append(regression.solve(penalised, unexplained, _STIFFNESS * restraint, age))
    return np.array(learnt)
