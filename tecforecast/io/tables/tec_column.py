"""Chooses a table's TEC column, and settles its unit and whether it is vertical."""

import re

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import MAX_TEC
from tecforecast.io.options import TEC_UNITS, ReadOptions
from tecforecast.io.tables import satellites
from tecforecast.io.tables.checks import Dropped
from tecforecast.io.tables.table import Cells, Table, covered_columns, numbers

_TEC = r".*(tecu?(\b|\d)|\b[vs]?tec(?![hn])|electron content).*"
_NOT_TEC = r".*(rms|std|sigma|\bsd\b|err|uncert|flag|quality|count|\bdtec|\brot|bias).*"
_SLANT = r"(?<![a-z])(s ?tec|tec ?s|los)(?![a-z])|\bstec|slant|line of sight|obli[qc]u|inclinad|schräg|наклон"
_VERTICAL = r"vtec|verti[ck]al|tecv|\bv tec"
_NO_VALUE = r"(?i)|[-_*/?.]+|nan|n/?a|null|none|missing|no data"
_FILL_VALUES = (-999.99, -999, -99, -1, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)


def candidates(table: Table) -> list[int]:
    """The columns whose titles say TEC or TECU, and not its error, rate or bias."""
    in_tecu = [column for column, title in enumerate(table.titles) if re.search(r"(?i)[(\[] ?tecu", title)]
    return sorted({*table.titled(_TEC), *in_tecu} - {*table.titled(_NOT_TEC)})


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, re.sub(r"[-_]", " ", text.casefold())))


def _says_slant(text: str) -> bool:
    return _says(_SLANT, text) and not _says(_VERTICAL, text)


def require_any(table: Table, options: ReadOptions) -> None:
    """Refuse a table in which no title and no option points to a TEC column. One titled "value", or untitled, may."""
    if not (options.column or candidates(table) or table.titled("|value")):
        names = table.names_of_others([])
        advice = "if one of them is TEC, give --column"
        if len(table.titles) > 2 and not (options.tec_kind or options.unit):
            advice += "; if each is a station's TEC, give --unit tecu"
        raise InputError(f"it has no TEC column, only {names}; {advice}")


def choose(table: Table, time_columns: list[int], options: ReadOptions) -> int:
    """Choose the one TEC column. Raises InputError if there is none, or if there are several."""
    if options.column:
        if table.find_column(options.column) in time_columns:
            raise InputError(
                f"{table.name(table.find_column(options.column))} holds its times, so it cannot be the TEC"
            )
        return table.find_column(options.column)
    columns = candidates(table)
    wants_slant = options.tec_kind == "slant"
    of_wanted_kind = [column for column in columns if _says_slant(table.titles[column]) == wants_slant]
    if of_wanted_kind:
        columns = of_wanted_kind
    if len(columns) > 1:
        raise InputError(f"it has several TEC columns ({table.names(columns)}); choose one with --column")
    if columns:
        covered = [
            column for column in covered_columns(table, columns[0]) if table.mostly_matches(column, r"\d+[.,]\d+")
        ]
        if len(covered) > 1:
            raise InputError(
                f"the title {table.name(columns[0])} may cover columns {covered[0] + 1} to {covered[-1] + 1}; "
                "choose one by its number with --column, or give each its station's name"
            )
        return columns[0]
    others = [column for column in range(len(table.titles)) if column not in time_columns]
    others = [column for column in others if np.isfinite(numbers(table.sample(column))).any()]
    if len(others) == 1 and table.words[others[0]] in ("", "value"):
        return others[0]
    if not any(table.titles):
        raise InputError("its columns have no titles; give the number of the TEC column as --column")
    raise InputError(f"it has no TEC column, only {table.names_of_others([])}; if one is TEC, give --column")


def elevation_for_slant(table: Table, column: int, file_name: str, options: ReadOptions) -> int | None:
    """The elevation column with --tec-kind slant, and None for vertical TEC.

    Raises InputError if slant TEC has no elevations, or if the TEC may be slant and --tec-kind is not given.
    """
    title = table.titles[column]
    if options.tec_kind == "vertical" or (not options.tec_kind and _says(_VERTICAL, title)):
        return None
    elevation = satellites.elevation_column(table, column)
    if options.tec_kind == "slant":
        if elevation is None:
            raise InputError(
                "it has no column of elevations, without which slant TEC cannot be mapped to the vertical; "
                "if one is there, give it the title elevation"
            )
        return elevation
    if elevation is None:
        mapping = "; it has no elevations to map it by"
    else:
        mapping = "; --tec-kind slant maps it to the vertical"
    if _says_slant(title):
        raise InputError(
            f"{table.name(column)} is slant TEC and the forecast needs vertical TEC{mapping}. "
            "If it is vertical already, give --tec-kind vertical"
        )
    if _has_single_satellites(table, column, elevation):
        reason = "its rows are single satellites"
    elif _mentions_slant(table, file_name):
        reason = "its name or its text speaks of slant TEC"
    else:
        return None
    raise InputError(
        f"{reason}, so {table.name(column)} may be slant TEC{mapping}. If it is vertical, give --tec-kind vertical"
    )


def _has_single_satellites(table: Table, column: int, elevation: int | None) -> bool:
    if elevation is not None and table.sample(elevation).nunique() > 1:
        return True
    if re.search(rf"(^| )({satellites.SURE_NAME})$", table.words[column]):
        return True
    return bool(satellites.name_columns(table) or satellites.direction_columns(table))


def _mentions_slant(table: Table, file_name: str) -> bool:
    """Whether the remarks, the file's name or a column of labels say slant, and not also vertical.

    A remark that names one satellite counts too.
    """
    remarks = table.preamble.rpartition("\n")[0]
    labels = [label for column in range(len(table.titles)) for label in table.sample(column).unique()[:3]]
    text = " ".join([remarks, file_name, *labels])
    if _says(r"(?<![a-z])stec|slant|line of sight", text) and not _says(_VERTICAL, text):
        return True
    return bool(re.search(rf"(?im)^\W*(satellite|prn) *[:=] *({satellites.NAME}|\d+)\W*$", remarks))


def holds_value(cells: Cells, column: int) -> Array:
    """A mask of the rows that are not marked as gaps, whether or not their TEC can be read."""
    return ~cells.text(column).str.fullmatch(_NO_VALUE).to_numpy(bool) & ~is_fill(cells.numbers(column))


def vertical_tec(
    table: Table, column: int, elevation: int | None, options: ReadOptions, dropped: Dropped, notes: list[str]
) -> Array:
    """Each row's vertical TEC [TECU]. Rows without one are added to `dropped`, and their values mean nothing."""
    cells = dropped.cells
    values = cells.numbers(column)
    dropped.drop(np.isnan(values), "without a TEC value", column)
    dropped.drop(is_fill(values), "with a fill value", column)
    dropped.refuse_if_most(
        values < 0, "are negative, so it is a change of TEC or still holds a receiver's bias", column
    )
    dropped.drop(values <= 0, "with TEC of zero or less", column)
    unit_name, factor = _unit(table.titles[column], values[dropped.kept], options)
    if factor != 1:
        notes.append(f"TEC converted from {unit_name} to TECU")
    values = values * factor
    if elevation is not None:
        if np.nanmax(cells.numbers(elevation), initial=0) <= np.pi / 2:
            raise InputError(f"its elevations ({table.name(elevation)}) are not in degrees")
        angle = satellites.elevations(table, cells, elevation)
        usable = (angle >= satellites.LOWEST_ELEVATION) & (angle <= 90)
        dropped.drop(~usable, f"below {satellites.LOWEST_ELEVATION:g}° of elevation", elevation)
        values = satellites.to_vertical(values, angle)
        notes.append(f"slant TEC mapped to the vertical on a thin shell at 450 km, by {table.name(elevation)}")
    outside = (values > MAX_TEC) | (values < 1e-3)
    dropped.refuse_if_most(outside, f"would be outside 0 to {MAX_TEC:g} TECU if their unit were {unit_name}", column)
    dropped.drop(outside, f"outside 0 to {MAX_TEC:g} TECU", column)
    return values


def is_fill(values: Array) -> Array:
    """A mask of the values that stand for a gap, such as 999.9."""
    return np.isin(values, _FILL_VALUES)


def _unit_in_title(title: str) -> str:
    """The unit in a title's brackets or at its end, in lower case and without blanks; empty if there is none."""
    match = re.search(r"[(\[](.*?)[)\]]|_(m|ns|met(?:er|re)s)$", title.lower())
    if not match:
        return ""
    return re.sub(r"[\s^*]", "", match[match.lastindex or 1])


def _refuse_other_quantities(written_unit: str) -> None:
    """Refuse a unit of delay, whose frequency is unknown, and one that is no amount of TEC."""
    without_band = re.sub(r"(on|at|@|,)?l1", "", written_unit)
    if re.fullmatch(r"m|met(?:er|re)s?", without_band):
        raise InputError("its title says metres of delay, not TECU; if that is on GPS L1, give --unit m-l1")
    if re.fullmatch(r"ns(?:ec)?", without_band):
        raise InputError("its title says nanoseconds of delay, not TECU; if that is on GPS L1, give --unit ns-l1")
    if re.fullmatch(r"%|percent|[cmk]m|[mk]?hz|m?tecu?/(s|sec|min|h|km)", written_unit):
        raise InputError(
            f"its title gives the unit {written_unit!r}, which is no amount of TEC; if that is wrong, give --unit"
        )


def _unit(title: str, values: Array, options: ReadOptions) -> tuple[str, float]:
    """The name of the column's unit and its factor to TECU: from --unit, the title, or the size of the values.

    values: the column's positive values, without fill values.
    """
    if options.unit in TEC_UNITS:
        return str(options.unit), TEC_UNITS[str(options.unit)]
    written_unit = _unit_in_title(title)
    _refuse_other_quantities(written_unit)
    title = re.sub(r"[\s^*_]", "", title.lower())
    typical = float(np.median(values)) if len(values) else 1.0
    if 1e15 < typical < 1e19:  # no other unit gives such numbers
        return "el/m2", TEC_UNITS["el/m2"]
    if re.search(r"0[.,]1tec|tecu?x10(?!\d)|tenth|tecu/10", title):
        return "0.1tecu", TEC_UNITS["0.1tecu"]
    if power := re.search(r"(?:10|1e\+?)(1[2-8])(?!\d)(?:el\w*)?[/.]?(c?)m", title):
        exponent = int(power[1])
        if power[2]:  # per square centimetre
            exponent += 4
        return f"1e{power[1]} el/{power[2]}m2", 10.0 ** (exponent - 16)
    if written_unit == "mtecu":
        return "mTECU", 1e-3
    are_whole = len(values) > 5 and not (values % 1).any()
    look_like_tenths = typical > 200 or (are_whole and (typical > 30 or values.max() > 150))
    if look_like_tenths and not re.search(r"tecu|1016|1e\+?16", title):
        raise InputError(
            f"its TEC is typically {typical:g}, which looks like tenths of a TECU; give --unit 0.1tecu or --unit tecu"
        )
    return "tecu", 1.0
