"""The base class of the tables of cases that the fits learn from."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from tecforecast.core.arrays import Array


class Columns:
    """A base for dataclasses whose fields are arrays with one row for each case."""

    def __getitem__(self, rows: Array) -> Self:
        return type(self)(**{name: column[rows] for name, column in vars(self).items()})

    @classmethod
    def concatenate(cls, tables: Iterable[Self]) -> Self:
        """Put the rows of several tables into one."""
        parts = [vars(table) for table in tables]
        return cls(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
