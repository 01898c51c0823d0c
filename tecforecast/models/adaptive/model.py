"""The adaptive forecast, and its adaptation to the archive's own past.

    TEC + TEC_OFFSET = reference x (1 + shipped regression + networks + adaptation)

The adaptation is the same regression again, fitted to what the shipped parts leave unexplained in the archive.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from tecforecast.core import arrays
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS, History, Indices
from tecforecast.core.scales import TEC_OFFSET
from tecforecast.models import geomagnetic, screening
from tecforecast.models.adaptive import network, predictors, regression
from tecforecast.models.coefficients import Coefficients, between_knots
from tecforecast.models.fluctuations import Fluctuations
from tecforecast.models.geography import Geography
from tecforecast.models.memo import cached_by_content
from tecforecast.models.model_input import Model, ModelInput, Prediction, extrapolation_notes

_FLUCTUATION_RANGE = (-0.7, 1.2)  # of the forecast
_MIN_SHARE_OF_REFERENCE = 0.2  # taking TEC_OFFSET off again must leave this much

# What the adaptation is fitted to
_TRAINING_DAYS = 380  # every season once
_YOUNG_ARCHIVE_DAYS = 100  # until then each new day adds enough to fit again
_SAMPLED_NODES = 12
_SAMPLED_NODES_WHILE_YOUNG = 20
_STRIDES = (5, 7, 11, 13)  # [h] between origins; none divides 24, so every time of day is met
_CASES_PER_BAND = 800  # on a map; more would cost time and add little, as nearby cases repeat each other
_MIN_ORIGINS = 8  # with fewer, there is no adaptation
_MEMBERS_IN_ADAPTATION = 3  # all the networks would take longer than the rest of a forecast

# How far it is shrunk towards no change
_PRIOR_DAYS_PER_PREDICTOR = 15.0  # of data that the shipped weights are worth, for each predictor alone
_PRIOR_DAYS_OVERALL = 75.0  # and for the prediction as a whole
_STIFFNESS = 40.0  # of the ties between leads, as a multiple of the ridge

# A map has an adaptation for each band of latitude. Each row gives the shares of the bands' cases in one band's fit.
_BAND_LATITUDES = np.array([36.0, 51.0, 66.0])  # [deg N]
_BAND_SHARES = np.array([[0.7, 0.25, 0.05], [0.2, 0.6, 0.2], [0.05, 0.25, 0.7]])


def predict(model_input: ModelInput) -> Prediction:
    """Forecast TEC [TECU], leads x locations, by the formula at the head of this module."""
    history = model_input.history
    fluctuations = model_input.fluctuations
    age = model_input.age
    locations = np.arange(len(history.lat))
    cases = predictors.Cases(
        origins=np.array([len(fluctuations.level) - 1 - age]),
        origin_index=np.zeros_like(locations),
        location=locations,
        age=age,
    )
    factors, reference = predictors.compute_factors(
        fluctuations, cases, model_input.geography, history.indices, model_input.kp
    )
    design = predictors.design_matrix(factors)
    shipped = _shipped_fluctuation(model_input.coefficients, factors, design, age)

    weights, band_shares = adaptation_weights(history, age, model_input.coefficients)
    adaptation_by_band = weights.transpose(1, 0, 2) @ design.swapaxes(0, 1)  # leads x bands x locations
    adaptation = (adaptation_by_band * band_shares.T).sum(1)
    fluctuation = np.clip(shipped + adaptation, *_FLUCTUATION_RANGE)

    lowest_tec = _MIN_SHARE_OF_REFERENCE * (reference.T - TEC_OFFSET)
    tec = np.maximum(reference.T * (1 + fluctuation) - TEC_OFFSET, lowest_tec)
    # An hour of the day that was not observed in the last weeks has no reference.
    return Prediction(arrays.filled(tec, model_input.median), _notes(model_input), used_kp=True)


MODEL = Model(
    "adaptive", "learns its weights from past data", predict, takes_kp=True, follows_fluctuations=True, is_fitted=True
)


def _notes(model_input: ModelInput) -> list[str]:
    if not model_input.kp.has_kp[0] and not len(model_input.history.indices.assumed_kp):
        return ["No Kp is known for the last days, so the forecast cannot foresee a storm."]
    highest_km = geomagnetic.relaxed(model_input.kp.square[0], geomagnetic.RELAXATION_HOURS)[-LEADS:].max()
    return extrapolation_notes(highest_km, model_input.coefficients.table("adaptive")["well_known_km"][0])


def _shipped_fluctuation(
    coefficients: Coefficients, factors: dict[str, Array], design: Array, age: int, members: int | None = None
) -> Array:
    """Forecast the fluctuation, leads x cases, by the shipped regression and the networks."""
    weights, _ = regression.shipped_weights(coefficients, age)
    linear = np.einsum("lp,plc->lc", weights.astype(np.float32), design)
    return linear + network.correction(coefficients, factors, linear, members)


def adaptation_weights(history: History, age: int, coefficients: Coefficients) -> tuple[Array, Array]:
    """Fit the correction to the shipped weights from the archive's own past.

    The training period moves on once a week, and every other day while the archive is young. In between, the last
    fit is reused.

    age: [h] from the newest TEC to the issue.
    Returns the weights, bands x leads x predictors, and each band's share, locations x bands. A station has one band.
    """
    if len(history.tec) <= _YOUNG_ARCHIVE_DAYS * 24:
        refit_hours = 2 * 24
        node_count = _SAMPLED_NODES_WHILE_YOUNG
    else:
        refit_hours = 7 * 24
        node_count = _SAMPLED_NODES
    end = (history.issue - age - 3) // refit_hours * refit_hours
    first = max(end - _TRAINING_DAYS * 24, history.first)
    nodes = np.unique(np.linspace(0, len(history.lat) - 1, node_count).astype(int))
    tec = history.tec[first - history.first : max(end - history.first, 0), nodes]
    indices = history.indices.between(end - _TRAINING_DAYS * 24, end)

    weights = _fit_adaptation(tec, first, history.lat[nodes], history.lon[nodes], indices, age, coefficients)
    if len(weights) == 1:
        return weights, np.ones((len(history.lat), 1))
    return weights, between_knots(_BAND_LATITUDES, history.lat)


@cached_by_content(48)  # the results are small, and a map with gaps needs one for each age
def _fit_adaptation(
    tec: Array, first: int, lat: Array, lon: Array, indices: Indices, age: int, coefficients: Coefficients
) -> Array:
    """Fit the weights, bands x leads x predictors, to `tec` [TECU], hours x locations from hour `first`."""
    no_change = np.zeros((1, LEADS, len(predictors.NAMES)))
    if len(tec) <= regression.SPIN_UP + LEADS + age:
        return no_change
    fluctuations = Fluctuations(screening.screened(tec), first)
    bands = _latitude_bands(lat)
    cases = _training_cases(fluctuations, bands, age)
    if len(cases.origins) < _MIN_ORIGINS:
        return no_change

    shipped = partial(_shipped_fluctuation, coefficients, age=age, members=_MEMBERS_IN_ADAPTATION)
    geography = Geography.of(lat, lon, tec, first)
    training = regression.build_training_set(fluctuations, cases, geography, indices, shipped)
    band_edges = np.searchsorted(bands[cases.location], np.arange(bands.max() + 2))
    band_cases = [slice(start, end) for start, end in pairwise(band_edges)]
    equations = np.array([training.normal_equations(part) for part in band_cases])
    if len(equations) > 1:
        equations = np.tensordot(_BAND_SHARES, equations, 1)

    _, mean_squares = regression.shipped_weights(coefficients, age)
    days = len(np.unique(cases.origins // 24))
    ridge = mean_squares * _PRIOR_DAYS_PER_PREDICTOR / days
    solutions = []
    for band_equations in equations:
        matrix = band_equations[..., :-1] * (1 + _PRIOR_DAYS_OVERALL / days) + np.diag(ridge)
        right_side = band_equations[..., -1]
        solutions.append(regression.solve(matrix, right_side, _STIFFNESS * ridge, age))
    return np.array(solutions)


def _latitude_bands(lat: Array) -> Array:
    """The number of each location's nearest band. Unless every band has a location, all are in band 0."""
    bands = np.abs(arrays.filled(lat)[:, None] - _BAND_LATITUDES).argmin(1)
    if len(set(bands)) < len(_BAND_LATITUDES):
        bands[:] = 0
    return bands


def _training_cases(fluctuations: Fluctuations, bands: Array, age: int) -> predictors.Cases:
    """Choose the past cases, ordered by band. A station is a case at every origin; a band's nodes take turns."""
    nodes_by_band = [np.flatnonzero(bands == band) for band in np.unique(bands)]
    hours = len(fluctuations.level)
    max_origins = hours if len(nodes_by_band) == 1 else _CASES_PER_BAND
    stride = next(stride for stride in _STRIDES if hours / stride <= max_origins)
    origins = regression.usable_origins(fluctuations, age, stride)

    turns = np.arange(len(origins))
    locations = []
    for nodes in nodes_by_band:
        nodes_per_origin = int(np.clip(_CASES_PER_BAND // max(len(origins), 1), 1, len(nodes)))
        for shift in range(nodes_per_origin):
            locations.append(nodes[(turns + shift) % len(nodes)])
    return predictors.Cases(origins, np.tile(turns, len(locations)), np.concatenate(locations), age)
