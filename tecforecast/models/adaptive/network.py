"""Small neural networks that forecast what the regression leaves unexplained.

Each member of the ensemble is a perceptron with two hidden layers. scripts/fitting/network.py trains them.
"""

import io
from functools import lru_cache

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.models.adaptive import predictors
from tecforecast.models.coefficients import Coefficients

FILE_NAME = "network.npz"
INPUTS = (*predictors.FACTORS, "linear")
INPUT_LIMIT = 4.0  # [standard deviations] beyond its experience a network would extrapolate without bound
_ROWS_AT_ONCE = 2048  # so that the layers stay in the processor's cache


def input_matrix(factors: dict[str, Array], linear: Array) -> Array:
    """Arrange the factors and the regression's forecast as rows x INPUTS, with a row for each value of `linear`."""
    columns = np.empty((len(INPUTS), *linear.shape), np.float32)
    for column, name in zip(columns, INPUTS, strict=True):
        column[:] = linear if name == "linear" else factors[name]
    return columns.reshape(len(INPUTS), -1).T


def correction(
    coefficients: Coefficients, factors: dict[str, Array], linear: Array, members: int | None = None
) -> Array:
    """Compute the members' mean correction to the regression's forecast of the fluctuation.

    factors: from `predictors.compute_factors`. They broadcast to the shape of `linear`.
    linear: the regression's forecast, leads x cases. The result has the same shape.
    members: how many of the networks to use; all by default.
    """
    layers = _load_layers(coefficients)
    inputs = input_matrix(factors, linear)
    used_members = range(len(layers["w1"]))[:members]
    total = np.zeros((len(inputs), 1), np.float32)
    for start in range(0, len(inputs), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        standardised = np.clip((inputs[rows] - layers["mean"]) / layers["scale"], -INPUT_LIMIT, INPUT_LIMIT)
        for member in used_members:
            total[rows] += _run_member(layers, member, standardised)
    return total.reshape(linear.shape) / len(used_members)


def _run_member(layers: dict[str, Array], member: int, values: Array) -> Array:
    for hidden_layer in (1, 2):
        values = values @ layers[f"w{hidden_layer}"][member]
        values += layers[f"b{hidden_layer}"][member]
        np.maximum(values, 0, out=values)
    return values @ layers["w3"][member] + layers["b3"][member]


@lru_cache(maxsize=4)
def _load_layers(coefficients: Coefficients) -> dict[str, Array]:
    """The inputs' "mean" and "scale", and by member the weights "w1" to "w3" and the biases "b1" to "b3"."""
    with np.load(io.BytesIO(coefficients.read_bytes(FILE_NAME)), allow_pickle=False) as stored:
        assert tuple(stored["inputs"]) == INPUTS, "the networks must be fitted again"
        return {name: stored[name].astype(np.float32) for name in stored if name != "inputs"}
