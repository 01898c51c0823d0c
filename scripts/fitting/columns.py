"""What the fits' tables of cases share."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from tecforecast.core.arrays import Array


class Columns:
    """For a dataclass of arrays whose first axis is the case."""

    def __getitem__(self, which: Array) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
