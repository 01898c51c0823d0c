"""Reads a table of one or more stations' TEC."""

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Batch, Kind, Reading, Rows, merge_repeated_times
from tecforecast.gnss.vertical_tec import LOWEST_ELEVATION
from tecforecast.io import station_names
from tecforecast.io.limits import LimitError, Limits
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import checks, coordinates, layout, network, places, satellites, tec_column, time_axis
from tecforecast.io.tables.checks import Dropped
from tecforecast.io.tables.table import Cells, Table, fill_down
from tecforecast.io.tables.time_columns import likely_columns
from tecforecast.io.tec_programs import PreparedTable

_ISSUE_TITLE = (
    r"((time|date) of )?(forecast )?(issued?|issuance|init|initiali[sz]ation)( ?(at|on|time|date|utc?))*"
    r"|forecast reference time"
)
_FORECAST_TITLE = r"(forecast )?(lead|horizon) ?(time|h|hrs?|hours?)|lead|forecast (lead|horizon|hour|period)|diurnal"
_ANY_TIME = rf"{layout.STAMP}|{layout.DATE}|\d{{5,}}(\.\d*)?"


def read(
    table: Table, name: str, options: ReadOptions, limits: Limits, prepared: PreparedTable, folder: str | None = None
) -> Reading:
    """Read each station's series of vertical TEC from a table.

    name: of the file.
    folder: the folder or sheet that names the station, if the table does not.
    """
    if _holds_forecast(table):
        raise InputError("it holds a forecast, which is never stored as an observation")
    if any(table.titles) and not network.station_columns(table, likely_columns(table), name, options):
        tec_column.require_any(table, options)  # a table without TEC has that problem, whatever its times are
    reader = _StationTable(table, name, options, limits, prepared)
    if reader.column_of_station:
        batches = reader.read_columns()
    else:
        default_name = (
            prepared.station
            or station_names.from_remarks(table.preamble)
            or folder
            or station_names.from_file_name(name)
            or "station"
        )
        batches = reader.read_rows(default_name)
    return Reading(batches, reader.notes)


def _holds_forecast(table: Table) -> bool:
    """Whether a column gives the time at which each value was issued, or its lead, or is one of our median's."""
    issues = [column for column in table.titled(_ISSUE_TITLE) if table.mostly_matches(column, _ANY_TIME)]
    return bool(issues or table.titled(_FORECAST_TITLE))


def _starts_filled(cells: Cells, column: int) -> bool:
    """Whether the column's first cell is not blank."""
    return bool(cells.text(column).iloc[:1].ne("").all())


class _StationTable:
    """A table whose columns have been recognised and loaded."""

    def __init__(self, table: Table, name: str, options: ReadOptions, limits: Limits, prepared: PreparedTable) -> None:
        self.table = table
        self.name = name
        self.options = options
        self.limits = limits
        self.prepared = prepared
        self.notes = list(prepared.notes)
        not_times = table.titled(prepared.not_times) if prepared.not_times else []
        self.axis = time_axis.find(table, name, options, self.notes, skip=not_times)
        self.column_of_station = network.station_columns(table, self.axis.columns, name, options)
        if options.column and table.find_column(options.column) not in self.column_of_station.values():
            self.column_of_station = {}
        if self.column_of_station:
            self.tec_columns = list(self.column_of_station.values())
        else:
            self.tec_columns = [tec_column.choose(table, self.axis.columns, options)]
        self.elevation_column = tec_column.elevation_for_slant(table, self.tec_columns[0], name, options)
        self.satellite_columns = satellites.name_columns(table)
        self.mask_column = satellites.mask_column(table) if self.elevation_column is None else None
        self.has_rays = bool(
            self.satellite_columns or satellites.direction_columns(table) or self.elevation_column is not None
        )
        self.coordinates = [coordinates.find(table, axis) for axis in coordinates.AXES]
        self.place_columns = [column for columns in self.coordinates if columns for column in columns.all]
        self.used = [*self.axis.columns, *self.tec_columns, *self.place_columns]
        self.used += [column for column in (self.elevation_column, self.mask_column) if column is not None]
        self.label_columns = network.label_columns(table, self.used)
        self.system_columns = table.holding(satellites.SYSTEM) if self.satellite_columns else []  # GPS, Galileo, ...
        self._load()

    def _load(self) -> None:
        """Load the columns in use, fill their merged cells, and convert the times."""
        table = self.table
        provenance = table.titled("data")
        cells = table.load(
            [
                *self.used,
                *provenance,
                *self.axis.groups,
                *self.satellite_columns,
                *self.system_columns,
                *self.label_columns,
            ]
        )
        for label in ("SIMULATED", "STAND-IN"):
            if any((cells.text(column) == label).any() for column in provenance):
                raise InputError(f"it holds {label} data, which is never stored as an observation")
        self.used += provenance
        # A whole time can be merged only over several stations or satellites.
        shares_times = self.label_columns or self.satellite_columns or self.place_columns
        merged_times = self.axis.columns if shares_times else self.axis.columns[:-1]
        merged = [*merged_times, *self.satellite_columns]
        for column in self.label_columns:
            if column == network.titled_column(table) or _starts_filled(cells, column):
                merged.append(column)
        self.cells = fill_down(table, cells, merged, self.notes)
        if self.place_columns and _starts_filled(self.cells, self.place_columns[0]) and not self.label_columns:
            self.cells = fill_down(table, self.cells, self.place_columns, self.notes)
        self.seconds = self.axis.seconds(self.cells)

    def read_columns(self) -> list[Batch]:
        """Read a table with one column for each station."""
        columns = self.column_of_station
        if self.options.column:
            columns = {
                name: column
                for name, column in columns.items()
                if column == self.table.find_column(self.options.column)
            }
        batches = []
        for station, name_in_file in network.select_stations(list(columns), self.options, self.notes).items():
            column = columns[name_in_file]
            if len(columns) > 1 and not tec_column.holds_value(self.cells, column).any():
                self.notes.append(f"not taken: {self.table.name(column)}, which is empty")
                continue
            try:
                tec, rows = self._vertical_tec(column)
            except InputError as error:
                raise type(error)(f"in {self.table.name(column)}, {error}") from None
            checks.require_own_times(self.seconds[rows], tec[rows], self.table.names_of_others(self.used))
            position = places.heading_position(self.table.titles[column], "", self.options)
            batches.append(self._batch(station, position, rows, tec, np.full((2, 1), np.nan)))
        self.notes.append("read as one column for each station")
        self._note_unused()
        return batches

    def read_rows(self, default_name: str) -> list[Batch]:
        """Read a table with one TEC column."""
        options = self.options
        tec, kept = self._vertical_tec(self.tec_columns[0])
        points = places.row_positions(self.table, self.cells, self.coordinates, options)
        stations = self._rows_by_station(kept, points)
        if not stations:
            stations = {default_name: kept}
        others = self._note_unused()
        position = self.prepared.position
        if len(stations) > 1:  # the heading cannot give the place of them all
            position = (None, None)
        elif position[0] is None:
            position = places.heading_position(self.table.preamble, self.name, options)
        may_be_rays = self.has_rays or bool(options.tec_kind and not self.prepared.is_grid)
        are_pierce_points = may_be_rays and not any(columns and columns.of_receiver for columns in self.coordinates)
        batches = []
        for station, name_in_file in network.select_stations(list(stations), options, self.notes).items():
            rows = stations[name_in_file]
            if not are_pierce_points:
                rows = rows[places.rows_at_one_place(points[:, rows], options, self.notes)]
            if self.satellite_columns:
                checks.require_own_rays(self._sample_numbers(rows), tec[rows], others)
            elif not (self.has_rays or options.tec_kind):
                advice = "; if they are single satellites' vertical TEC, give --tec-kind vertical"
                checks.require_own_times(self.seconds[rows], tec[rows], others, advice)
            batches.append(self._batch(station, position, rows, tec, points[:, rows]))
        return batches

    def _vertical_tec(self, column: int) -> tuple[Array, Array]:
        """Every row's TEC [TECU], and the numbers of the usable rows."""
        table = self.table
        dropped = Dropped(self.cells)
        dropped.drop_untimed(self.seconds, self.axis.columns[0])
        is_low = np.zeros(len(self.cells), dtype=bool)
        if self.mask_column is not None:
            is_low = satellites.elevations(table, self.cells, self.mask_column) < LOWEST_ELEVATION
            dropped.drop(is_low, f"below {LOWEST_ELEVATION:g}° of elevation", self.mask_column)
        tec = tec_column.vertical_tec(table, column, self.elevation_column, self.options, dropped, self.notes)
        self.notes[:0] = [
            f"time from {table.names(self.axis.columns)}; TEC from {table.name(column)}",
            dropped.summary(),
        ]
        dropped.require_most_kept(tec_column.holds_value(self.cells, column) & ~is_low)
        if np.ptp(self.seconds[dropped.kept]) > self.limits.years * times.YEAR_DAYS * times.DAY:
            raise LimitError(f"its times span more than the limit of {self.limits.years} years")
        checks.require_given_dates(self.seconds[times.is_plausible(self.seconds)], self.options)
        return tec, np.flatnonzero(dropped.kept)

    def _sample_numbers(self, rows: Array) -> Array:
        """For each of the rows, a number that is the same for the same time and satellite."""
        samples = self.seconds[rows]
        for column in (*self.satellite_columns, *self.system_columns):
            which, names = pd.factorize(self.cells.text(column).iloc[rows])
            samples = pd.factorize(samples)[0] * len(names) + which
        return samples

    def _rows_by_station(self, rows: Array, points: Array) -> dict[str, Array]:
        """Each station's row numbers; nothing if the table does not tell stations apart."""
        column = network.titled_column(self.table)
        if column is not None and (self.cells.text(column) == "").all():
            column = None
        if column is None and self.label_columns:
            column = self._untitled_names(rows, points)
        if column is not None:
            self.used.append(column)
            names = self.cells.text(column)
            checks.require_names(names.iloc[rows], self.table.name(column))
            return network.rows_by_name(names, rows)
        if self.prepared.is_grid or self.options.given("site", "lat", "lon") or not self.place_columns:
            return {}
        stations = network.rows_by_place(points[:, rows], self._sample_numbers(rows), rows)
        if stations:
            self.notes.append("stations told apart by their coordinates")
        return stations

    def _untitled_names(self, rows: Array, points: Array) -> int | None:
        """Find a column that names the stations although its title does not say so."""
        column = network.column_of_names(
            self.cells, self.label_columns, rows, self._sample_numbers(rows), points[:, rows]
        )
        if column is None:
            return None
        if self.has_rays and not self.satellite_columns:
            raise InputError(
                f"{self.table.name(column)} can name stations or satellites; give it the title station or satellite"
            )
        self.notes.append(f"stations told apart by {self.table.name(column)}")
        return column

    def _note_unused(self) -> str:
        """Add a note of the columns that were not used, and return their names."""
        others = self.table.names_of_others(self.used)
        if others:
            self.notes.append(f"not taken: {others}")
        return others

    def _batch(self, station: str, heading: coordinates.Position, rows: Array, tec: Array, points: Array) -> Batch:
        place = places.station_place(station, self.options, heading, points)
        merged = Rows.of(*merge_repeated_times(self.seconds[rows], tec[rows]), origin=self.name)
        if len(merged) < len(rows):
            self.notes.append(f"{len(rows) - len(merged):,} rows repeat a time: the median of the values is kept")
        one_satellite = any(self.cells.text(column).nunique() == 1 for column in self.satellite_columns)
        return Batch(Kind.STATION, place.name, merged, place, one_satellite)
