"""Linear equations with few terms each, for weighted least squares."""

import numpy as np

from tecforecast.core.arrays import Array


class Equations:
    """The left sides of equations: in each row, `factors` times the unknowns in its `columns`.

    size: the number of unknowns.
    group: the same number for rows with the same columns. Their products are then summed as small dense matrices,
        which is several times faster than a sparse product.
    """

    def __init__(self, columns: Array, factors: Array, size: int, group: Array | None = None) -> None:
        self.columns = columns
        self._factors = np.broadcast_to(factors, columns.shape)
        self._size = size
        if group is None:
            group = np.arange(len(columns))
        order = np.argsort(group, kind="stable")
        _, starts, counts = np.unique(group[order], return_index=True, return_counts=True)
        places = np.arange(counts.max(initial=0))
        self._is_filled = places < counts[:, None]
        self._rows = order[starts[:, None] + places * self._is_filled]  # groups x the largest group's size
        self._blocks = self._factors[self._rows]
        of_groups = columns[order[starts]]
        self._cells = (of_groups[:, :, None] * size + of_groups[:, None, :]).ravel()

    def evaluate(self, unknowns: Array) -> Array:
        """The value of each row."""
        return np.einsum("rc,rc->r", self._factors, unknowns[self.columns])

    def column_sums(self, weights: Array) -> Array:
        """The weighted sum of each unknown's factors over all rows."""
        return np.bincount(self.columns.ravel(), (self._factors * weights[:, None]).ravel(), self._size)

    def normal_matrix(self, variance: Array) -> Array:
        """The normal matrix, for rows of these variances."""
        weights = self._is_filled / variance[self._rows]
        products = (self._blocks * weights[..., None]).transpose(0, 2, 1) @ self._blocks
        return np.bincount(self._cells, products.ravel(), self._size**2).reshape(self._size, self._size)
