"""Chooses a table's TEC column, and settles its unit and whether it is vertical."""

import re

import numpy as np

from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.options import TEC_UNITS, ReadOptions
from tecforecast.io.tables.table import Table, numbers

_TEC = r".*(tecu?(\b|\d)|\b[vs]?tec(?![hn])|electron content).*"
_NOT_TEC = r".*(rms|std|sigma|\bsd\b|err|uncert|flag|quality|count|\bdtec|\brot|bias).*"
_SLANT = r".*(\bstec|slant|\blos\b).*"
_VERTICAL = r".*(vtec|vertical|tecv|\bv tec).*"
_ELEVATION = r"(sat )?(el|ele|elv|elev|elevation)( angle| deg)?"
_FILL_VALUES = (-999.99, -999, -99, -1, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)
_EARTH_RADIUS, _SHELL_HEIGHT = 6371.0, 450.0  # [km]
LOWEST_ELEVATION = 20.0  # [deg] below it the thin-shell mapping is poor


def candidates(table: Table) -> list[int]:
    in_tecu = [at for at, title in enumerate(table.titles) if re.search(r"(?i)[(\[] ?tecu", title)]
    return sorted({*table.titled(_TEC), *in_tecu} - {*table.titled(_NOT_TEC)})


def choose(table: Table, time_columns: list[int], options: ReadOptions) -> int:
    if options.column:
        return table.chosen(options.column)
    found = candidates(table)
    found = [column for column in found if column not in table.titled(_SLANT)] or found
    if len(found) > 1:
        raise InputError(f"it has several TEC columns ({table.names(found)}); choose one with --column")
    if found:
        return found[0]
    others = [column for column in range(len(table.titles)) if column not in time_columns]
    others = [column for column in others if np.isfinite(numbers(table.sample(column))).any()]
    if len(others) == 1 and table.words[others[0]] in ("", "value"):
        return others[0]
    if not any(table.titles):
        raise InputError("its columns have no titles; give the number of the TEC column as --column")
    raise InputError(f"it has no TEC column, only {table.names(others)}; if one of them is TEC, give --column")


def elevation_for_slant(table: Table, column: int, options: ReadOptions) -> int | None:
    """The elevation column if the TEC is slant, None if it is vertical."""
    elevations = table.titled(_ELEVATION)
    if options.tec_kind == "vertical" or (not options.tec_kind and column in table.titled(_VERTICAL)):
        return None
    if options.tec_kind == "slant" and elevations:
        return elevations[0]
    if options.tec_kind == "slant" or column in table.titled(_SLANT):
        remedy = "--tec-kind slant maps it to the vertical" if elevations else "mapping it needs an elevation column"
        raise InputError(
            f"{table.name(column)} is slant TEC and the forecast needs vertical TEC: {remedy}; "
            "if it is vertical already, give --tec-kind vertical"
        )
    by_satellite = [at for at in table.titled(r"prn|sv|sat|satellite") if table.sample(at).nunique() > 1]
    if by_satellite or any(table.sample(at).nunique() > 1 for at in elevations):
        raise InputError(
            f"its rows are single satellites, so {table.name(column)} may be slant TEC; "
            "give --tec-kind vertical or --tec-kind slant"
        )
    return None


def to_vertical(slant: Array, elevation: Array) -> Array:
    """Thin-shell mapping; elevation [deg]."""
    sine = _EARTH_RADIUS / (_EARTH_RADIUS + _SHELL_HEIGHT) * np.cos(np.radians(elevation))
    return slant * np.sqrt(1 - sine**2)


def is_fill(values: Array) -> Array:
    return np.isin(values, _FILL_VALUES)


def unit(title: str, values: Array, options: ReadOptions) -> str:
    """A key of TEC_UNITS, for positive values without fill values."""
    if options.unit in TEC_UNITS:
        return str(options.unit)
    title = re.sub(r"[\s^*_]", "", title.lower())
    typical = float(np.median(values)) if len(values) else 1.0
    if 1e15 < typical < 1e19:  # no other unit gives such numbers
        return "el/m2"
    if re.search(r"0[.,]1tec|tecu?x10(?!\d)|tenth|tecu/10", title):
        return "0.1tecu"
    declared = re.search(r"tecu|1016|1e\+?16", title)
    whole = len(values) > 5 and not (values % 1).any()
    if typical > 200 or (not declared and whole and (typical > 30 or values.max() > 150)):
        raise InputError(
            f"its TEC is typically {typical:g}, which looks like tenths of a TECU; give --unit 0.1tecu or --unit tecu"
        )
    return "tecu"
