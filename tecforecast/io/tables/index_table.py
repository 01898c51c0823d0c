"""Reads tables of Kp, daily Ap or F10.7: observations, or forecasts if there is an `issued` column."""

import numpy as np

from tecforecast import times
from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.indices import in_range, index_batch, kp_from_tenths
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import time_axis, timestamps
from tecforecast.io.tables.dropped import Dropped
from tecforecast.io.tables.table import Cells, Table, numbers
from tecforecast.readings import Kind, Reading

_TITLES = {
    Kind.KP: r"(planetary |observed )?kp( ?(index|value|x? ?10))*",
    Kind.AP: r"(daily )?ap( index)?",
    Kind.F107: r"f ?10 ?7( ?(index|obs))?",
}
_ISSUED = r"issued?( (at|time|date|utc))*"
_PREDICTED = r"(?i)pred|prd|prm|forecast|estimat"
_FORECAST_KINDS = {Kind.KP: Kind.KP_FORECAST, Kind.AP: Kind.AP_FORECAST}


def recognises(table: Table) -> bool:
    return any(table.titled(pattern) for pattern in _TITLES.values())


def read(table: Table, name: str, options: ReadOptions) -> Reading:
    notes: list[str] = []
    issued_columns, labels = table.titled(_ISSUED)[:1], table.titled("observed|.*(status|type)")
    found = {kind: columns[0] for kind, pattern in _TITLES.items() if (columns := table.titled(pattern))}
    axis = time_axis.find(table, name, options, notes, skip=tuple(issued_columns))
    cells = table.load([*axis.columns, *issued_columns, *labels, *found.values()])
    dropped, seconds, issued = Dropped(cells), axis.seconds(cells), np.zeros(len(cells))
    dropped.drop_untimed(seconds, axis.columns[0])
    if issued_columns:
        issued = timestamps.parse(cells.text(issued_columns[0]), options.date_order, notes)
        dropped.drop_untimed(issued, issued_columns[0])
        found = {_FORECAST_KINDS[kind]: column for kind, column in found.items() if kind in _FORECAST_KINDS}
    else:
        for label in labels:
            dropped.drop(cells.text(label).str.contains(_PREDICTED).to_numpy(), "marked as predicted", label)

    daily = not (seconds[dropped.kept] % times.DAY).any()
    if daily and dropped.kept.sum() > 1:  # one Kp a day is a mean or a maximum, not a slot's value
        found = {kind: column for kind, column in found.items() if kind not in (Kind.KP, Kind.KP_FORECAST)}
    elif not daily:  # and three-hourly ap is not the daily Ap
        found = {kind: column for kind, column in found.items() if kind in (Kind.KP, Kind.KP_FORECAST)}
    if not found:
        raise InputError(
            "it has no TEC column (give --column), and as indices Kp needs three-hourly rows, Ap and F10.7 daily ones"
        )
    values = {
        kind: _kp(cells, column, table.titles[column], options, notes) if "kp" in kind else cells.numbers(column)
        for kind, column in found.items()
    }
    usable = np.any([in_range(kind, value) for kind, value in values.items()], axis=0)
    dropped.drop(~usable, "with a missing or impossible value", next(iter(found.values())))
    notes[:0] = [f"time from {table.names(axis.columns)}; values from {table.names(found.values())}", dropped.summary()]
    keep = dropped.kept
    return Reading(
        [index_batch(kind, "table", name, seconds[keep], value[keep], issued[keep]) for kind, value in values.items()],
        notes,
    )


def _kp(cells: Cells, column: int, title: str, options: ReadOptions, notes: list[str]) -> Array:
    """Kp written as 3+, 3.33 or 33."""
    text = cells.text(column).str.lower()
    thirds = text.str.fullmatch(r"\d[-+o]").to_numpy()
    values = numbers(text.where(~thirds, text.str[:1]))
    if thirds.any():
        return values + (text.str.endswith("+").to_numpy(float) - text.str.endswith("-").to_numpy(float)) / 3
    scale = options.kp_scale or ("tenths" if "10" in title else None)
    present = values[(values >= 0) & (values <= 90)]
    if scale is None and len(present) and not (present % 1).any():
        like_tenths = np.isin(present % 10, (0, 3, 7)).mean() > 0.9
        if like_tenths and present.max() > 9:
            scale = "tenths"
        elif (present > 9).mean() > 0.1 or (like_tenths and present.max() > 0):
            raise InputError(f"Kp {present.max():g} can be plain or in tenths; give --kp-scale plain or tenths")
    if scale == "tenths":
        notes.append("Kp read as tenths (33 is 3.33)")
        return kp_from_tenths(np.where((values >= 0) & (values <= 90), values, np.nan))
    return values
