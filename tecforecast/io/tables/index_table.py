"""Reads tables of Kp, daily Ap or F10.7: observations, or forecasts if there is an `issued` column."""

import re

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import KP_SLOT, Kind, Reading
from tecforecast.io.indices import in_range, index_batch, kp_from_tenths
from tecforecast.io.options import ReadOptions
from tecforecast.io.report import QUANTITIES
from tecforecast.io.tables import checks, merged_cells, time_axis, timestamps
from tecforecast.io.tables.dropped import Dropped
from tecforecast.io.tables.table import Cells, Table, numbers

_TITLES = {
    Kind.KP: r"(planetary |observed )?kp( ?(index|value|x? ?10))*",
    Kind.AP: r"(daily )?ap( index)?",
    Kind.F107: r"f ?10 ?7( ?(index|obs))?",
}
_SLOTS_A_DAY = times.DAY // KP_SLOT
_FILLS = (99, 99.9, 999, 999.9, 9999)
_ISSUED = r"issued?( (at|time|date|utc))*"
_PREDICTED = r"(?i)pred|prd|prm|forecast|estimat"
_FORECAST_KINDS = {Kind.KP: Kind.KP_FORECAST, Kind.AP: Kind.AP_FORECAST}


def columns(table: Table) -> list[int]:
    return [column for pattern in _TITLES.values() for column in table.titled(pattern)] + _slot_columns(table)


def _slot_columns(table: Table) -> list[int]:
    """The eight columns of a day's Kp, under one merged title or each under its own; nothing in other tables."""
    titled = [at for at, title in enumerate(table.titles) if re.search(r"(?i)(?<![a-z])kp(?![a-z])", title)]
    titled = [at for at in titled if not re.search(r"(?i)sum|mean|max", table.titles[at])]
    slots = merged_cells.covered_columns(table, titled[0]) if len(titled) == 1 else titled
    if len(slots) == _SLOTS_A_DAY and slots[-1] - slots[0] == _SLOTS_A_DAY - 1:
        return slots
    return []


def _row_for_each_slot(cells: Cells, seconds: Array, slots: list[int]) -> tuple[Cells, Array]:
    """The cells with each day's row repeated, and its eight Kp in the first slot's column; and those rows' times."""
    if (seconds % times.DAY > 0).any():
        raise InputError("it has eight columns of Kp, but its rows are not whole days in UTC")
    frame = cells.frame.loc[cells.frame.index.repeat(len(slots))].reset_index(drop=True)
    frame[slots[0]] = pd.Series(cells.frame[slots].to_numpy().ravel(), dtype=str)
    return Cells(frame, cells.overlong), (seconds[:, None] + KP_SLOT * np.arange(len(slots))).ravel()


def read(table: Table, name: str, options: ReadOptions) -> Reading:
    notes: list[str] = []
    issued_columns, labels = table.titled(_ISSUED)[:1], table.titled("observed|.*(status|type)")
    slots = _slot_columns(table)
    found = _chosen(table, slots, options)
    axis = time_axis.find(table, name, options, notes, skip=tuple(issued_columns))
    cells = table.load([*axis.columns, *issued_columns, *labels, *found.values(), *slots, *axis.groups])
    cells = merged_cells.filled_down(table, cells, [*axis.columns[:-1], *issued_columns], notes)
    seconds = axis.seconds(cells)
    if slots and Kind.KP in found:
        cells, seconds = _row_for_each_slot(cells, seconds, slots)
    dropped = Dropped(cells)
    issued = np.zeros(len(cells))
    dropped.drop_untimed(seconds, axis.columns[0])
    dropped.require_most_kept(np.any([cells.text(column) != "" for column in found.values()], axis=0))
    if issued_columns:
        issued = timestamps.parse(cells.text(issued_columns[0]), options.date_order, notes)
        dropped.drop_untimed(issued, issued_columns[0])
        found = {_FORECAST_KINDS[kind]: column for kind, column in found.items() if kind in _FORECAST_KINDS}
    else:
        for label in labels:
            dropped.drop(cells.text(label).str.contains(_PREDICTED).to_numpy(), "marked as predicted", label)

    dropped.summary()
    checks.require_given_dates(seconds[dropped.kept], options)
    values = {
        kind: _kp(cells, column, table.titles[column], options, notes) if "kp" in kind else cells.numbers(column)
        for kind, column in found.items()
    }
    batches, refusals = [], {}
    for kind, value in values.items():
        impossible = (value > 0) & ~in_range(kind, value) & ~np.isin(value, _FILLS)
        dropped.refuse_if_most(impossible, f"are not possible as {QUANTITIES[kind]}", found[kind])
        rows = pd.DataFrame({"time": seconds, "issued": issued, "value": value})[dropped.kept & in_range(kind, value)]
        if refusal := _wrong_step(kind, rows):
            refusals[found[kind]] = f"{table.name(found[kind])} {refusal}"
        else:
            merged = rows.drop_duplicates().groupby(["issued", "time"], as_index=False).median()
            batches.append(index_batch(kind, "table", name, merged["time"], merged["value"], merged["issued"]))
    if not batches:
        raise InputError("; ".join(refusals.values()) or "it holds forecasts of no index that can be used")
    taken = [column for column in found.values() if column not in refusals]
    usable = np.any([in_range(kind, value) for kind, value in values.items()], axis=0)
    dropped.drop(~usable, "with a missing or impossible value", taken[0])
    notes[:0] = [f"time from {table.names(axis.columns)}; values from {table.names(taken)}", dropped.summary()]
    others = table.names_of_others([*axis.columns, *issued_columns, *labels, *found.values(), *slots])
    return Reading(batches, notes + [f"not taken: {what}" for what in (*refusals.values(), others) if what])


def _chosen(table: Table, slots: list[int], options: ReadOptions) -> dict[Kind, int]:
    found: dict[Kind, int] = {}
    for kind, pattern in _TITLES.items():
        titled = slots[:1] if slots and kind is Kind.KP else table.titled(pattern)
        own = [at for at in titled if not options.column or at == table.chosen(options.column)]
        if len(own) > 1 and not all(table.sample(at).equals(table.sample(own[0])) for at in own):
            # As in GFZ's files, ap is three-hourly and Ap is daily.
            own = [at for at in own if table.titles[at] == "Ap"] or own
            if len(own) > 1:
                raise InputError(
                    f"it has several columns of {QUANTITIES[kind]} ({table.names(own)}); choose with --column"
                )
        if own:
            found[kind] = own[0]
    return found


def _wrong_step(kind: Kind, rows: pd.DataFrame) -> str:
    """Why the rows are not the values of that index's own intervals; empty if they are."""
    is_kp, stamps = kind in (Kind.KP, Kind.KP_FORECAST), np.unique(rows["time"])
    step = float(np.diff(stamps).min(initial=np.inf))
    if is_kp and times.DAY <= step < np.inf and not (stamps % times.DAY).any():
        return "has one value a day, which is a mean or a maximum and not the three-hourly Kp"
    interval = rows["time"] // (KP_SLOT if is_kp else times.DAY)
    at_each_time = rows.groupby(["issued", interval, rows["time"].rename("stamp")])["value"].median()
    if (at_each_time.groupby(level=[0, 1]).nunique() > 1).any():
        if is_kp:
            return "changes within its three hours: a running estimate, such as the one-minute Kp, is not read"
        return "changes within a day, and only the daily value is read"
    return ""


def _kp(cells: Cells, column: int, title: str, options: ReadOptions, notes: list[str]) -> Array:
    """Kp written as 3+, 3.33 or 33."""
    text = cells.text(column).str.lower()
    thirds = text.str.fullmatch(r"\d[-+o]").to_numpy()
    values = numbers(text.where(~thirds, text.str[:1]))
    if thirds.any():
        if options.kp_scale == "tenths":
            raise InputError("its Kp is written in thirds, like 3+, so it cannot be in tenths")
        return values + (text.str.endswith("+").to_numpy(float) - text.str.endswith("-").to_numpy(float)) / 3
    scale = options.kp_scale or ("tenths" if "10" in title else None)
    present = values[(values >= 0) & (values <= 90)]
    if scale is None and len(present):
        like_tenths, beyond = np.isin(present % 10, (0, 3, 7)).mean(), (present > 9.01).mean()
        if like_tenths > 0.8 and beyond:
            scale = "tenths"
        elif beyond > 0.1 or (like_tenths > 0.9 and present.max() > 0):
            raise InputError(f"Kp {present.max():g} can be plain or in tenths; give --kp-scale plain or tenths")
    if scale == "tenths":
        notes.append("Kp read as tenths (33 is 3.33)")
        values = np.where((values >= 0) & (values <= 90), values, np.nan)
        return np.where(values % 1 > 0, values / 10, kp_from_tenths(values))  # a fraction is a mean, not a third
    return values
