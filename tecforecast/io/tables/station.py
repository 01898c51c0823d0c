"""Reads a table of one or more stations' TEC."""

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import InputError
from tecforecast.core.readings import Batch, Kind, Reading, Rows, one_a_time
from tecforecast.io import station_names
from tecforecast.io.limits import Limits
from tecforecast.io.options import ReadOptions
from tecforecast.io.tables import checks, coordinates, merged_cells, network, places, satellites, tec_column, time_axis
from tecforecast.io.tables.dropped import Dropped
from tecforecast.io.tables.table import Table
from tecforecast.io.tools.prepared import Prepared


def read(
    table: Table, name: str, options: ReadOptions, limits: Limits, tool: Prepared, outer_name: str | None = None
) -> Reading:
    """Read each station's series. `outer_name` is the folder or sheet that names a station if the table does not."""
    if table.titled("lead h") or table.titled("diurnal"):
        raise InputError("it holds a forecast, which is never stored as an observation")
    if any(table.titles) and not network.station_columns(table, time_axis.likely_columns(table), name, options):
        tec_column.require_any(table, options)  # a table without TEC has that problem, whatever its times are
    reader = _StationTable(table, name, options, limits, tool)
    if reader.column_of_station:
        batches = reader.read_columns()
    else:
        named = tool.station or station_names.from_remarks(table.preamble) or outer_name
        batches = reader.read_rows(named or station_names.from_file_name(name) or "station")
    return Reading(batches, reader.notes)


class _StationTable:
    """A table whose columns have been recognised and loaded."""

    def __init__(self, table: Table, name: str, options: ReadOptions, limits: Limits, tool: Prepared) -> None:
        self.table = table
        self.name = name
        self.options = options
        self.limits = limits
        self.tool = tool
        self.notes = list(tool.notes)
        self.axis = time_axis.find(table, name, options, self.notes)
        self.column_of_station = network.station_columns(table, self.axis.columns, name, options)
        if options.column and table.chosen(options.column) not in self.column_of_station.values():
            self.column_of_station = {}
        self.tec_columns = list(self.column_of_station.values()) or [
            tec_column.choose(table, self.axis.columns, options)
        ]
        self.elevation = tec_column.elevation_for_slant(table, self.tec_columns[0], name, options)
        self.satellites = satellites.name_columns(table)
        self.has_rays = bool(self.satellites or satellites.direction_columns(table) or self.elevation is not None)
        self.coordinates = [coordinates.find(table, axis) for axis in coordinates.AXES]
        self.place_columns = [column for found in self.coordinates if found for column in found.all]
        self.used = [*self.axis.columns, *self.tec_columns, *self.place_columns]
        if self.elevation is not None:
            self.used.append(self.elevation)
        self.labels = network.label_columns(table, self.used)
        self.systems = [at for at in range(len(table.titles)) if self.satellites and table.holds(at, satellites.SYSTEM)]
        self._load()

    def _load(self) -> None:
        table = self.table
        provenance = table.titled("data")
        cells = table.load([*self.used, *provenance, *self.axis.groups, *self.satellites, *self.systems, *self.labels])
        for label in ("SIMULATED", "STAND-IN"):
            if any((cells.text(column) == label).any() for column in provenance):
                raise InputError(f"it holds {label} data, which is never stored as an observation")
        self.used += provenance
        # A whole time can be merged only over several stations or satellites.
        shares_times = self.labels or self.satellites or self.place_columns
        merged = [*(self.axis.columns if shares_times else self.axis.columns[:-1]), *self.satellites]
        for column in self.labels:
            if column == network.titled_column(table) or cells.text(column).iloc[:1].ne("").all():
                merged.append(column)
        self.cells = merged_cells.filled_down(table, cells, merged, self.notes)
        if self.place_columns and self.cells.text(self.place_columns[0]).iloc[:1].ne("").all() and not self.labels:
            self.cells = merged_cells.filled_down(table, self.cells, self.place_columns, self.notes)
        self.seconds = self.axis.seconds(self.cells)

    def read_columns(self) -> list[Batch]:
        """Read a table with one column for each station."""
        columns = self.column_of_station
        if self.options.column:
            columns = {name: at for name, at in columns.items() if at == self.table.chosen(self.options.column)}
        batches = []
        for station, written in network.chosen(list(columns), self.options, self.notes).items():
            column = columns[written]
            if len(columns) > 1 and not tec_column.holds_value(self.cells, column).any():
                self.notes.append(f"not taken: {self.table.name(column)}, which is empty")
                continue
            try:
                tec, rows = self._vertical_tec(column)
            except InputError as error:
                raise InputError(f"in {self.table.name(column)}, {error}") from None
            checks.require_own_times(self.seconds[rows], tec[rows], self.table.names_of_others(self.used))
            position = places.stated(self.table.titles[column], "", self.options)
            batches.append(self._batch(station, position, rows, tec, np.full((2, 1), np.nan)))
        self.notes.append("read as one column for each station")
        self._note_unused()
        return batches

    def read_rows(self, default_name: str) -> list[Batch]:
        """Read a table with one TEC column."""
        options = self.options
        tec, kept = self._vertical_tec(self.tec_columns[0])
        points = places.of_rows(self.table, self.cells, self.coordinates, options)
        stations = self._stations(kept, points) or {default_name: kept}
        others = self._note_unused()
        position = self.tool.position
        if len(stations) > 1:  # the heading cannot give the place of them all
            position = (None, None)
        elif position[0] is None:
            position = places.stated(self.table.preamble, self.name, options)
        may_be_rays = self.has_rays or bool(options.tec_kind and not self.tool.is_grid)
        are_pierce_points = may_be_rays and not any(found and found.of_receiver for found in self.coordinates)
        batches = []
        for station, written in network.chosen(list(stations), options, self.notes).items():
            rows = stations[written]
            if not are_pierce_points:
                rows = rows[places.at_one_place(points[:, rows], options, self.notes)]
            if self.satellites:
                checks.require_own_rays(self._samples(rows), tec[rows], others)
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
        tec = tec_column.vertical_tec(table, column, self.elevation, self.options, dropped, self.notes)
        self.notes[:0] = [
            f"time from {table.names(self.axis.columns)}; TEC from {table.name(column)}",
            dropped.summary(),
        ]
        if not dropped.keeps_most():
            dropped.require_most_kept(tec_column.holds_value(self.cells, column))
        if np.ptp(self.seconds[dropped.kept]) > self.limits.years * times.YEAR_DAYS * times.DAY:
            raise InputError(f"its times span more than the limit of {self.limits.years} years")
        checks.require_given_dates(self.seconds[times.is_plausible(self.seconds)], self.options)
        return tec, np.flatnonzero(dropped.kept)

    def _samples(self, rows: Array) -> Array:
        """For each of the rows, a number that is the same for the same time and satellite."""
        samples = self.seconds[rows]
        for column in (*self.satellites, *self.systems):
            which, names = pd.factorize(self.cells.text(column).iloc[rows])
            samples = pd.factorize(samples)[0] * len(names) + which
        return samples

    def _stations(self, rows: Array, points: Array) -> dict[str, Array]:
        """Each station's row numbers; nothing if the table does not tell stations apart."""
        column = network.titled_column(self.table)
        if column is not None and (self.cells.text(column) == "").all():
            column = None
        if column is None and self.labels:
            column = self._untitled_names(rows, points)
        if column is not None:
            self.used.append(column)
            names = self.cells.text(column)
            checks.require_names(names.iloc[rows], self.table.name(column))
            return network.by_name(names, rows)
        if self.tool.is_grid or self.options.given("site", "lat", "lon") or not self.place_columns:
            return {}
        stations = network.by_place(points[:, rows], self._samples(rows), rows)
        if stations:
            self.notes.append("stations told apart by their coordinates")
        return stations

    def _untitled_names(self, rows: Array, points: Array) -> int | None:
        column = network.column_of_names(self.cells, self.labels, rows, self._samples(rows), points[:, rows])
        if column is None:
            return None
        if self.has_rays and not self.satellites:
            raise InputError(
                f"{self.table.name(column)} can name stations or satellites; give it the title station or satellite"
            )
        self.notes.append(f"stations told apart by {self.table.name(column)}")
        return column

    def _note_unused(self) -> str:
        others = self.table.names_of_others(self.used)
        if others:
            self.notes.append(f"not taken: {others}")
        return others

    def _batch(self, station: str, stated: coordinates.Position, rows: Array, tec: Array, points: Array) -> Batch:
        place = places.of_station(station, self.options, stated, points)
        merged = Rows.of(*one_a_time(self.seconds[rows], tec[rows]), origin=self.name)
        if len(merged) < len(rows):
            self.notes.append(f"{len(rows) - len(merged):,} rows repeat a time: the median of the values is kept")
        one_satellite = any(self.cells.text(column).nunique() == 1 for column in self.satellites)
        return Batch(Kind.STATION, place.name, merged, place, one_satellite)
