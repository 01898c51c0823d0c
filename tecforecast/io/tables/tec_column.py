"""Chooses a table's TEC column, and settles its unit and whether it is vertical."""

import re

import numpy as np

from tecforecast.arrays import Array
from tecforecast.errors import InputError
from tecforecast.io.options import TEC_UNITS, ReadOptions
from tecforecast.io.tables.table import Table, numbers
from tecforecast.io.tables.time_axis import SATELLITE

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


def satellite_columns(table: Table) -> list[int]:
    """Those that show the rows to be of single satellites."""
    return table.titled(SATELLITE) + [at for at in table.titled(_ELEVATION) if table.sample(at).nunique() > 1]


def require_any(table: Table, options: ReadOptions) -> None:
    if not (options.column or candidates(table) or table.titled("|value")):
        names = table.names_of_others([])
        raise InputError(f"it has no TEC column, only {names}; if one of them is TEC, give --column")


def choose(table: Table, time_columns: list[int], options: ReadOptions) -> int:
    if options.column:
        if table.chosen(options.column) in time_columns:
            raise InputError(f"{table.name(table.chosen(options.column))} holds its times, so it cannot be the TEC")
        return table.chosen(options.column)
    found, wants_slant = candidates(table), options.tec_kind == "slant"
    found = [column for column in found if (column in table.titled(_SLANT)) == wants_slant] or found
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
    if options.tec_kind == "slant":
        raise InputError("it has no column of elevations, without which slant TEC cannot be mapped to the vertical")
    mapping = "; --tec-kind slant maps it to the vertical" if elevations else "; it has no elevations to map it by"
    if column in table.titled(_SLANT):
        raise InputError(
            f"{table.name(column)} is slant TEC and the forecast needs vertical TEC{mapping}. "
            "If it is vertical already, give --tec-kind vertical"
        )
    if any(table.sample(at).nunique() > 1 for at in satellite_columns(table)):
        raise InputError(
            f"its rows are single satellites, so {table.name(column)} may be slant TEC{mapping}. "
            "If it is vertical, give --tec-kind vertical"
        )
    return None


def to_vertical(slant: Array, elevation: Array) -> Array:
    """Thin-shell mapping; elevation [deg]."""
    sine = _EARTH_RADIUS / (_EARTH_RADIUS + _SHELL_HEIGHT) * np.cos(np.radians(elevation))
    return slant * np.sqrt(1 - sine**2)


def is_fill(values: Array) -> Array:
    return np.isin(values, _FILL_VALUES)


def unit(title: str, values: Array, options: ReadOptions) -> tuple[str, float]:
    """Its name and its factor to TECU, for positive values without fill values."""
    if options.unit in TEC_UNITS:
        return str(options.unit), TEC_UNITS[str(options.unit)]
    stated = re.search(r"[(\[](.*?)[)\]]|_(m|ns|met(?:er|re)s)$", title.lower())
    written, title = (
        re.sub(r"[\s^*]", "", stated[1] or stated[2] or "") if stated else "",
        re.sub(r"[\s^*_]", "", title.lower()),
    )
    typical = float(np.median(values)) if len(values) else 1.0
    if delay := re.fullmatch(r"(m|met(?:er|re)s?)|ns(?:ec)?", re.sub(r"(on|at|@|,)?l1", "", written)):
        name, option = ("metres", "m-l1") if delay[1] else ("nanoseconds", "ns-l1")
        raise InputError(f"its title says {name} of delay, not TECU; if that is on GPS L1, give --unit {option}")
    if re.fullmatch(r"%|percent|[cmk]m|[mk]?hz|m?tecu?/(s|sec|min|h|km)", written):
        raise InputError(
            f"its title gives the unit {written!r}, which is no amount of TEC; if that is wrong, give --unit"
        )
    if 1e15 < typical < 1e19:  # no other unit gives such numbers
        return "el/m2", TEC_UNITS["el/m2"]
    if re.search(r"0[.,]1tec|tecu?x10(?!\d)|tenth|tecu/10", title):
        return "0.1tecu", TEC_UNITS["0.1tecu"]
    if power := re.search(r"(?:10|1e\+?)(1[2-8])(?!\d)(?:el\w*)?[/.]?(c?)m", title):
        return f"1e{power[1]} el/{power[2]}m2", 10.0 ** (int(power[1]) + 4 * bool(power[2]) - 16)
    if written == "mtecu":
        return "mTECU", 1e-3
    whole = len(values) > 5 and not (values % 1).any()
    if not re.search(r"tecu|1016|1e\+?16", title) and (
        typical > 200 or (whole and (typical > 30 or values.max() > 150))
    ):
        raise InputError(
            f"its TEC is typically {typical:g}, which looks like tenths of a TECU; give --unit 0.1tecu or --unit tecu"
        )
    return "tecu", 1.0
