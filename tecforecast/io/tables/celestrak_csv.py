"""Reads CelesTrak's space-weather table. Predicted rows are left out."""

import numpy as np

from tecforecast.core.errors import InputError
from tecforecast.core.readings import Reading
from tecforecast.io.indices import daily_batches, kp_from_tenths
from tecforecast.io.tables import timestamps
from tecforecast.io.tables.table import Table

_COLUMNS = ["date", *(f"kp ?{slot}" for slot in range(1, 9)), "ap avg", "f10 7 obs", "f10 7 data type"]


def recognises(table: Table) -> bool:
    return bool(table.titled("kp ?8"))


def read(table: Table, name: str, date_order: str | None) -> Reading:
    if lacking := [title for title in _COLUMNS if not table.titled(title)]:
        raise InputError(f"it looks like CelesTrak's table but lacks the column {lacking[0].replace(' ?', '').upper()}")
    columns = [table.titled(title)[0] for title in _COLUMNS]
    cells = table.load(columns)
    days = timestamps.parse(cells.text(columns[0]), date_order, [])
    label = cells.text(columns[-1]).str.upper()
    if not label.isin(["OBS", "INT", "PRD", "PRM"]).all():
        raise InputError("the CelesTrak table has a damaged or cut-off row")
    keep = label.isin(["OBS", "INT"]).to_numpy() & ~np.isnan(days)
    numbers = np.column_stack([cells.numbers(column) for column in columns[1:-1]])
    flux = np.where(label == "OBS", numbers[:, 9], np.nan)
    kp = kp_from_tenths(numbers[keep, :8])
    batches = daily_batches("celestrak", name, days[keep].astype(np.int64), kp, numbers[keep, 8], flux[keep])
    return Reading(batches, [] if keep.all() else [f"{(~keep).sum()} predicted rows left out"])
