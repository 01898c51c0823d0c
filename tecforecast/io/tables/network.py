"""Finds what tells a table's stations apart: a column of names, the coordinates, or a column for each station."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tecforecast.core import sites
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.io import station_names
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import clocks, layout, satellites, tec_column
from tecforecast.io.tables.table import Cells, Table

MAX_STATIONS = 500
_ID = r"( ?(name|id|code|no|nr|number))?"
_STATION = (
    rf"((gps|gnss|igs) ?)?(station|site|stn|sta|ursi|marker|observatory|estaci[oó]n|estação|stazione|станция){_ID}"
)
_RECEIVER = rf"(receiver|rx|rcv){_ID}"
# Titles and cells that tell series apart which are not those of different stations.
_OTHER_TITLE = (
    r".*\b(flag|quality|qc|qd|status|type|kind|signal|band|freq\w*|channel|model|method|product|solution|version"
    r"|variable|parameter|quantity|units?|system|constellation|gnss|data|file|filename|comments?|remarks?)\b.*"
)
_OTHER_SERIES = re.compile(
    rf"{satellites.SYSTEM}|{satellites.NAME}|{clocks.MERIDIEM}|{station_names.CALENDAR_WORD}|[lebcp]\d[a-z]?|[vs]?tecu?"
    r"|obs\w*|meas\w*|model\w*|pred\w*|forecast|iri\d*|nequick\d?|klobuchar|gim|igs|code|jpl|esa|upc|map|slant|vertical"
    r"|mean|median|avg|average|min\w{0,4}um|min|max|maximum|std|rms|sigma|error|raw|smooth\w*|filter\w*|cal|calibrated"
    r"|corr\w*ed|final|rapid|prelim\w*|quiet|storm|night|upper|lower|low|high|top|bottom|total|diff|phase|ref|reference"
    r"|true|false|yes|no|ok|good|bad|old|new|value|fo(f2|f1|es?)|[hn]mf2|mufd?|kp|ap|dst|f10\d?|ssn|s4|roti?"
    r"|temp\w*|wind|rain|flux|flow|speed|dens(ity)?|pres(sure)?|humidity|index|sunspots?"
    r"|lat\w{0,5}de|lat|long?|longitude|alt|elev|azim|hour|time|date",
    re.I,
)
_TEC_WORDS = r"(?i)(?<![a-z])(vertical|[v]?tecu?)(?![a-z])|^v?tec|v?tec$"
_ALIKE = 6.0  # the greatest ratio between two stations' typical TEC, where only that shows the columns to be TEC


def titled_column(table: Table) -> int | None:
    """The first column with a title such as "station", or else with one such as "receiver"."""
    columns = table.titled(_STATION) + table.titled(_RECEIVER)
    return columns[0] if columns else None


def label_columns(table: Table, taken: Iterable[int] = ()) -> list[int]:
    """The columns that may name stations, to judge by their titles and first cells."""
    titled = titled_column(table)
    if titled is not None:
        return [titled]
    excluded = {*taken, *table.titled(_OTHER_TITLE), *satellites.name_columns(table)}
    numbered = [
        column for column in table.titled(r"id|code|no|nr|number") if table.mostly_matches(column, r"[1-9]\d{2,}")
    ]
    return [
        column
        for column in range(len(table.titles))
        if column not in excluded and (column in numbered or _holds_names(table, column))
    ]


def _holds_names(table: Table, column: int) -> bool:
    names = table.sample(column).unique()
    values = sum(layout.is_value(name) or bool(_OTHER_SERIES.fullmatch(name)) for name in names)
    return (
        2 * values < len(names)
        and table.mostly_matches(column, r".*[^\W\d_].*")
        and not table.mostly_matches(column, "nan?|null")
    )


def column_of_names(cells: Cells, candidates: list[int], kept: Array, samples: Array, points: Array) -> int | None:
    """The first column whose labels each have their own place, or under which the times stop repeating.

    samples: for each kept row, a number that is the same for the same time and satellite.
    points: the kept rows' latitudes and longitudes, 2 x rows.
    """
    for column in candidates:
        labels = pd.factorize(cells.text(column).iloc[kept].str.lower())[0]
        count = labels.max() + 1
        if count < 2:
            continue
        if _separates(labels, samples):
            return column
        if 2 * count <= len(labels) and np.isfinite(points).all() and np.array_equal(labels, _place_numbers(points)):
            return column
    return None


def _separates(labels: Array, samples: Array) -> bool:
    """Whether the samples repeat once for each label."""
    rows = pd.DataFrame({"label": labels, "sample": samples})
    repeats = rows.duplicated("sample").sum()
    if not repeats or rows.duplicated().sum() > repeats / 4:
        return False
    if rows["sample"].nunique() == 1 and len(rows) > 3:  # more likely, the labels are a part of the time
        return False
    shared = rows.duplicated("sample", keep=False).groupby(rows["label"]).mean()
    return bool(shared.max() > 0.5 and labels.max() + 1 <= max(3, len(rows) / 2))


def _place_numbers(points: Array) -> Array:
    """Number the different places, to a hundredth of a degree, and return the number of each row."""
    rounded = np.nan_to_num(points).round(2)
    return pd.factorize(rounded[0] + 1j * rounded[1])[0]


def rows_by_name(names: pd.Series, rows: Array) -> dict[str, Array]:
    """Each station's row numbers, from the names in those `rows`."""
    written = names.iloc[rows].reset_index(drop=True)
    station_of_row, keys = pd.factorize(written.str.lower())
    _check_count(len(keys))
    stations = {}
    for number in range(len(keys)):
        is_station = station_of_row == number
        first_spelling = written[int(is_station.argmax())]
        stations[first_spelling or "unnamed"] = rows[is_station]
    return stations


def rows_by_place(points: Array, samples: Array, rows: Array) -> dict[str, Array]:
    """Each station's row numbers under a name like 44N_3E; nothing unless the times repeat once for each place."""
    if not np.isfinite(points).all() or not np.ptp(points, axis=1).any():
        return {}
    station_of_row = _place_numbers(points)
    count = station_of_row.max() + 1
    latitudes, longitudes = (len(np.unique(axis.round(2))) for axis in points)
    is_map = min(latitudes, longitudes) > 1 and count == latitudes * longitudes
    if is_map or 2 * count > len(rows) or not _separates(station_of_row, samples):
        return {}
    _check_count(count)
    places = points[:, np.unique(station_of_row, return_index=True)[1]]
    names = [sites.coordinates(*place).replace("°", "").replace(" ", "_") for place in places.T]
    return {name: rows[station_of_row == number] for number, name in enumerate(names)}


def _check_count(stations: int) -> None:
    if stations > MAX_STATIONS:
        raise InputError(f"it holds more than the limit of {MAX_STATIONS} stations")


def station_columns(table: Table, taken: Iterable[int], file_name: str, options: ReadOptions) -> dict[str, int]:
    """Each station's column, in a table that has one for each; nothing in any other table."""
    if titled_column(table) is not None:
        return {}
    columns = tec_column.candidates(table)
    is_titled_tec = bool(columns)
    if not is_titled_tec:
        columns = [column for column, title in enumerate(table.titles) if title and column not in taken]
        columns = [column for column in columns if not _OTHER_SERIES.fullmatch(table.words[column])]
        columns = [column for column in columns if not table.mostly_matches(column, r"[^\W\d]{4,}")]
    names = [_name_in_title(table.titles[column]) for column in columns]
    if len({name.casefold() for name in names}) < max(2, len(names)) or not all(map(_can_name_a_station, names)):
        return {}
    said_to_be_tec = re.search(r"(?i)(?<![a-z])v?tecu?(?![a-z])", f"{table.preamble} {file_name}")
    may_be_tec = said_to_be_tec or options.unit or options.tec_kind or all(map(station_names.is_code, names))
    if not is_titled_tec and not (may_be_tec and _are_alike(table, columns)):
        return {}
    _check_count(len(names))
    return dict(zip(names, columns, strict=True))


def _name_in_title(title: str) -> str:
    """The name in "qaaa", "vtec_qaaa", "TEC (qaaa)" or "qaaa (44.0N 3.0E) [TECU]"."""
    for part in re.split(r"[(\[\])]", title):
        if name := re.sub(_TEC_WORDS, "", part).strip(" _-.:"):
            return name
    return ""


def _can_name_a_station(name: str) -> bool:
    words = re.findall(r"[^\W_]+", name)
    if not re.match(r"[^\W\d_]", name) or len(name) < 3 or re.search(r"(?i)stec", name):
        return False
    return station_names.is_name(name) and not any(_OTHER_SERIES.fullmatch(word) for word in words)


def _are_alike(table: Table, columns: list[int]) -> bool:
    """Whether the columns' typical values are close enough to be TEC at different stations."""
    samples = [table.first_rows.numbers(column) for column in columns]
    typical = [np.median(sample[sample > 0]) for sample in samples if (sample > 0).any()]
    return len(typical) > 1 and max(typical) <= _ALIKE * min(typical)


def select_stations(names: list[str], options: ReadOptions, notes: list[str]) -> dict[str, str]:
    """The stations to take, as {name to store: name in the file}."""
    listed = ", ".join(names)
    if options.site:
        wanted = [name for name in names if len(names) == 1 or name.lower() == options.site.lower()]
        if not wanted:
            raise InputError(f"it holds several stations ({listed}), and none is named {options.site!r}")
        if len(names) > 1:
            notes.append(f"not taken: the stations {', '.join(name for name in names if name != wanted[0])}")
        return {options.site: wanted[0]}
    if len(names) > 1 and (options.lat is not None or options.lon is not None):
        raise InputError(f"it holds several stations ({listed}); choose one with --site")
    return {name: name for name in names}
