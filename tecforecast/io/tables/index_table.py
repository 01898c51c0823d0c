"""Reads tables of Kp, daily Ap or F10.7: observations, or forecasts if there is an `issued` column."""

import re

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import KP_SLOT, QUANTITIES, Kind, Reading
from tecforecast.io.indices import THIRDS_ARE_NOT_TENTHS, daily_batches, in_range, index_batch, kp_from_tenths
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import checks, time_axis, time_format, timestamps
from tecforecast.io.tables.checks import Dropped
from tecforecast.io.tables.table import Cells, Table, covered_columns, fill_down, numbers

_TITLES = {
    Kind.KP: r"(planetary |observed )?kp( ?(index|value|x? ?10))*",
    Kind.AP: r"(daily )?ap( index)?",
    Kind.F107: r"f ?10 ?7( ?(index|obs))?",
}
_SLOTS_A_DAY = times.DAY // KP_SLOT
_FILLS = (99, 99.9, 999, 999.9, 9999)
_ISSUED = r"issued?( (at|time|date|utc))*"
_PREDICTED = r"(?i)pred|prd|prm|forecast|estimat"
_KP_KINDS = (Kind.KP, Kind.KP_FORECAST)
_FORECAST_KINDS = {Kind.KP: Kind.KP_FORECAST, Kind.AP: Kind.AP_FORECAST}
_CELESTRAK_COLUMNS = ["date", *(f"kp ?{slot}" for slot in range(1, 9)), "ap avg", "f10 7 obs", "f10 7 data type"]


def columns(table: Table) -> list[int]:
    """The columns whose titles say Kp, Ap or F10.7."""
    return [column for pattern in _TITLES.values() for column in table.titled(pattern)] + _slot_columns(table)


def _slot_columns(table: Table) -> list[int]:
    """The eight columns of a day's Kp, under one merged title or each under its own; nothing in other tables."""
    titled = [column for column, title in enumerate(table.titles) if re.search(r"(?i)(?<![a-z])kp(?![a-z])", title)]
    titled = [column for column in titled if not re.search(r"(?i)sum|mean|max", table.titles[column])]
    slots = covered_columns(table, titled[0]) if len(titled) == 1 else titled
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
    """Read a table's indices. An index at the wrong step is left out with a note, if another can be read."""
    notes: list[str] = []
    issued_columns = table.titled(_ISSUED)[:1]
    status_columns = table.titled("observed|.*(status|type)")
    slots = _slot_columns(table)
    column_of_index = _choose_columns(table, slots, options)
    axis = time_axis.find(table, name, options, notes, skip=[*issued_columns, *columns(table)])
    cells = table.load(
        [*axis.columns, *issued_columns, *status_columns, *column_of_index.values(), *slots, *axis.groups]
    )
    cells = fill_down(table, cells, [*axis.columns[:-1], *issued_columns], notes)
    seconds = axis.seconds(cells)
    if slots and Kind.KP in column_of_index:
        cells, seconds = _row_for_each_slot(cells, seconds, slots)
    dropped = Dropped(cells)
    issued = np.zeros(len(cells))
    dropped.drop_untimed(seconds, axis.columns[0])
    dropped.require_most_kept(np.any([cells.text(column) != "" for column in column_of_index.values()], axis=0))
    if issued_columns:
        issued = _issue_times(table, cells, issued_columns[0], options, notes)
        dropped.drop_untimed(issued, issued_columns[0])
        column_of_index = {
            _FORECAST_KINDS[kind]: column for kind, column in column_of_index.items() if kind in _FORECAST_KINDS
        }
    else:
        for label in status_columns:
            dropped.drop(cells.text(label).str.contains(_PREDICTED).to_numpy(), "marked as predicted", label)

    dropped.require_any_kept()
    checks.require_given_dates(seconds[dropped.kept], options)
    values = {}
    for kind, column in column_of_index.items():
        if kind in _KP_KINDS:
            values[kind] = _parse_kp(cells, column, table.titles[column], options, notes)
        else:
            values[kind] = cells.numbers(column)

    batches = []
    refusals = {}
    for kind, value in values.items():
        impossible = (value > 0) & ~in_range(kind, value) & ~np.isin(value, _FILLS)
        dropped.refuse_if_most(impossible, f"are not possible as {QUANTITIES[kind]}", column_of_index[kind])
        rows = pd.DataFrame({"time": seconds, "issued": issued, "value": value})[dropped.kept & in_range(kind, value)]
        try:
            _require_own_step(kind, rows)
        except InputError as error:
            refusals[column_of_index[kind]] = f"{table.name(column_of_index[kind])} {error}"
            continue
        merged = rows.drop_duplicates().groupby(["issued", "time"], as_index=False).median()
        batches.append(index_batch(kind, "table", name, merged["time"], merged["value"], merged["issued"]))
    if not batches:
        raise InputError("; ".join(refusals.values()) or "it holds forecasts of no index that can be used")
    taken = [column for column in column_of_index.values() if column not in refusals]
    usable = np.any([in_range(kind, value) for kind, value in values.items()], axis=0)
    dropped.drop(~usable, "with a missing or impossible value", taken[0])
    notes[:0] = [f"time from {table.names(axis.columns)}; values from {table.names(taken)}", dropped.summary()]
    others = table.names_of_others([*axis.columns, *issued_columns, *status_columns, *column_of_index.values(), *slots])
    notes += [f"not taken: {refusal}" for refusal in refusals.values()]
    if others:
        notes.append(f"not taken: {others}")
    return Reading(batches, notes)


def _issue_times(table: Table, cells: Cells, column: int, options: ReadOptions, notes: list[str]) -> Array:
    """The times [s] in a column beside the time axis: by --time-format if that fits them, or else by guess."""
    written = options.time_format
    if written and re.search("%[Yy]", written) and np.isfinite(time_format.parse(table.sample(column), written)).any():
        seconds = time_format.read(table, cells, [column], written)
    else:
        seconds = timestamps.parse(cells.text(column), options.date_order, notes)
    states_zone = timestamps.has_zone(table.sample(column)) or "utc" in table.titles[column].lower()
    if options.utc_offset and not states_zone:
        seconds = np.round(seconds - options.utc_offset * times.HOUR)
    return seconds


def _choose_columns(table: Table, slots: list[int], options: ReadOptions) -> dict[Kind, int]:
    """Choose the column of each index that the table has."""
    column_of_index: dict[Kind, int] = {}
    for kind, pattern in _TITLES.items():
        titled = slots[:1] if slots and kind is Kind.KP else table.titled(pattern)
        candidates = [column for column in titled if not options.column or column == table.find_column(options.column)]
        if len(candidates) > 1 and not table.are_copies(candidates):
            # As in GFZ's files, ap is three-hourly and Ap is daily.
            if daily_ap := [column for column in candidates if table.titles[column] == "Ap"]:
                candidates = daily_ap
            if len(candidates) > 1:
                raise InputError(
                    f"it has several columns of {QUANTITIES[kind]} ({table.names(candidates)}); choose with --column"
                )
        if candidates:
            column_of_index[kind] = candidates[0]
    return column_of_index


def _require_own_step(kind: Kind, rows: pd.DataFrame) -> None:
    """Raise InputError unless the rows have one value for each of the index's intervals: three hours, or a day."""
    is_kp = kind in _KP_KINDS
    stamps = np.unique(rows["time"])
    step = float(np.diff(stamps).min(initial=np.inf))
    if is_kp and times.DAY <= step < np.inf and not (stamps % times.DAY).any():
        raise InputError("has one value a day, which is a mean or a maximum and not the three-hourly Kp")
    interval = rows["time"] // (KP_SLOT if is_kp else times.DAY)
    at_each_time = rows.groupby(["issued", interval, rows["time"].rename("stamp")])["value"].median()
    if (at_each_time.groupby(level=[0, 1]).nunique() > 1).any():
        if is_kp:
            raise InputError(
                "changes within its three hours: a running estimate, such as the one-minute Kp, is not read"
            )
        raise InputError("changes within a day, and only the daily value is read")


def _parse_kp(cells: Cells, column: int, title: str, options: ReadOptions, notes: list[str]) -> Array:
    """Convert a column of Kp, written as 3+, 3.33 or 33, to numbers from 0 to 9."""
    text = cells.text(column).str.lower()
    thirds = text.str.fullmatch(r"\d[-+o]").to_numpy()
    values = numbers(text.where(~thirds, text.str[:1]))
    if thirds.any():
        if options.kp_scale == "tenths":
            raise InputError(THIRDS_ARE_NOT_TENTHS)
        return values + (text.str.endswith("+").to_numpy(float) - text.str.endswith("-").to_numpy(float)) / 3
    scale = options.kp_scale or None
    if scale is None and "10" in title:
        scale = "tenths"
    present = values[(values >= 0) & (values <= 90)]
    if scale is None and len(present):
        share_like_tenths = np.isin(present % 10, (0, 3, 7)).mean()
        share_above_9 = (present > 9.01).mean()
        if share_like_tenths > 0.8 and share_above_9 > 0:
            scale = "tenths"
        elif share_above_9 > 0.1 or (share_like_tenths > 0.9 and present.max() > 0):
            raise InputError(f"Kp {present.max():g} can be plain or in tenths; give --kp-scale plain or tenths")
    if scale == "tenths":
        notes.append("Kp read as tenths (33 is 3.33)")
        values = np.where((values >= 0) & (values <= 90), values, np.nan)
        return np.where(values % 1 > 0, values / 10, kp_from_tenths(values))  # a fraction is a mean, not a third
    return values


def is_celestrak(table: Table) -> bool:
    """Whether the table has the eight numbered Kp columns of CelesTrak's space-weather CSV."""
    return bool(table.titled("kp ?8"))


def read_celestrak(table: Table, name: str, options: ReadOptions) -> Reading:
    """Read Kp, Ap and the observed F10.7 from CelesTrak's space-weather CSV. Predicted rows are left out."""
    if lacking := [title for title in _CELESTRAK_COLUMNS if not table.titled(title)]:
        raise InputError(f"it looks like CelesTrak's table but lacks the column {lacking[0].replace(' ?', '').upper()}")
    columns = [table.titled(title)[0] for title in _CELESTRAK_COLUMNS]
    date_column, *value_columns, label_column = columns
    cells = table.load(columns)
    as_saved = ReadOptions(time_format=options.time_format, date_order=options.date_order)  # as by a spreadsheet
    others = [column for column in range(len(table.titles)) if column != date_column]
    days = time_axis.find(table, name, as_saved, notes=[], skip=others).seconds(cells)
    label = cells.text(label_column).str.upper()
    if not label.isin(["OBS", "INT", "PRD", "PRM"]).all():
        raise InputError("the CelesTrak table has a damaged or cut-off row")
    keep = label.isin(["OBS", "INT"]).to_numpy() & ~np.isnan(days)
    values = np.column_stack([cells.numbers(column) for column in value_columns])
    flux = np.where(label == "OBS", values[:, 9], np.nan)
    kp = kp_from_tenths(values[keep, :8])
    batches = daily_batches("celestrak", name, days[keep].astype(np.int64), kp, values[keep, 8], flux[keep])
    return Reading(batches, [] if keep.all() else [f"{(~keep).sum()} predicted rows left out"])
