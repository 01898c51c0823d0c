"""A dataset as flat rows, for CSV and JSON."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

_LEADING = ("issue", "time", "lead_h", "lat", "lon")
_ROWS_AT_ONCE = 200_000


def in_parts(dataset: xr.Dataset) -> Iterator[pd.DataFrame]:
    """Locations without a value are left out. A year of the grid never stands in memory as one table."""
    main = next(iter(dataset.data_vars.values()))
    outer = main.dims[0]
    step = max(_ROWS_AT_ONCE * main.shape[0] // main.size, 1)
    for start in range(0, main.shape[0], step):
        part = dataset.isel({outer: slice(start, start + step)})
        sizes = dict(part[main.name].sizes)
        present = part[main.name].notnull().values.ravel()
        names = [name for name in _LEADING if name in part.coords] + list(part.data_vars)
        yield pd.DataFrame({name: _column(part[name].variable, str(name), sizes, present) for name in names})


def _column(variable: xr.Variable, name: str, sizes: dict, present: np.ndarray) -> pd.Categorical | np.ndarray:
    def flat(values: np.ndarray) -> np.ndarray:
        return xr.Variable(variable.dims, values).set_dims(sizes).transpose(*sizes).values.ravel()[present]

    if variable.dtype.kind == "M":
        moments, which = np.unique(variable.values, return_inverse=True)
        text = np.datetime_as_string(moments, "s", timezone="UTC")
        return pd.Categorical.from_codes(flat(which.reshape(variable.shape)), pd.Index(text))
    if variable.dtype.kind == "f":
        digits = 6 if name in _LEADING else 3 if name.startswith("p_") else 2
        return flat(variable.values.astype(float).round(digits) + 0.0)  # adding zero clears the sign of -0.0
    return flat(variable.values)
