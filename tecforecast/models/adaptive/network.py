"""Small neural networks that learn what the regression leaves unexplained.

Each member is a perceptron with two hidden layers. scripts/fitting/network.py trains them.
"""

from functools import lru_cache

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.models.adaptive import predictors
from tecforecast.models.coefficients import Coefficients

INPUTS = (*predictors.FACTORS, "linear")
INPUT_LIMIT = 4.0  # standard deviations: beyond its experience a network would extrapolate without bound
_ROWS_AT_ONCE = 2048  # so that the layers stay in the processor's cache


@lru_cache(maxsize=4)
def _load(coefficients: Coefficients) -> dict[str, Array]:
    with np.load(coefficients.folder / "network.npz", allow_pickle=False) as stored:
        assert tuple(stored["inputs"]) == INPUTS, "the networks must be fitted again"
        return {name: stored[name].astype(np.float32) for name in stored if name != "inputs"}


def inputs(factors: dict[str, Array], linear: Array) -> Array:
    """rows x INPUTS. The factors broadcast to the shape of the `linear` forecast of the departure."""
    out = np.empty((len(INPUTS), *linear.shape), np.float32)
    for column, name in zip(out, INPUTS, strict=True):
        column[:] = linear if name == "linear" else factors[name]
    return out.reshape(len(INPUTS), -1).T


def correction(
    coefficients: Coefficients, factors: dict[str, Array], linear: Array, members: int | None = None
) -> Array:
    """The members' mean correction to the `linear` forecast; of only the first so many `members`, if given."""
    layers, rows = _load(coefficients), inputs(factors, linear)
    out = np.zeros((len(rows), 1), np.float32)
    chosen = range(len(layers["w1"]))[:members]
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        scaled = np.clip((rows[part] - layers["mean"]) / layers["scale"], -INPUT_LIMIT, INPUT_LIMIT)
        for member in chosen:
            values = scaled
            for layer in "12":
                values = values @ layers[f"w{layer}"][member]
                values += layers[f"b{layer}"][member]
                np.maximum(values, 0, out=values)
            out[part] += values @ layers["w3"][member] + layers["b3"][member]
    return out.reshape(linear.shape) / len(chosen)
