"""Recognises a file by its content and hands it to the right reader."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError, TecForecastError
from tecforecast.core.readings import Kind, Reading
from tecforecast.io import celestrak, compression, foreign, gfz, glotec, ionex, station_names, swpc, text
from tecforecast.io.limits import COMMAND_LINE, Limits
from tecforecast.io.options import ReadOptions
from tecforecast.io.tools import gfz_classic, gps_tec, ionolab, ismr, kyoto, madrigal, omniweb, swpc_daily, tec_suite
from tecforecast.io.tools.prepared import Prepared

Outcome = tuple[str, Reading | InputError]
_TEC_TOOLS = (
    gps_tec.prepare_cmn,
    gps_tec.prepare_std,
    tec_suite.prepare,
    ionolab.prepare,
    madrigal.prepare,
    ismr.prepare,
)
_NETCDF = (b"CDF\x01", b"CDF\x02", b"\x89HDF\r\n")
# What Python raises when a well-formed container holds the wrong thing.
_MALFORMED = (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError, RecursionError)


def read(
    data: bytes,
    name: str,
    options: ReadOptions | None = None,
    limits: Limits = COMMAND_LINE,
    seen: int | None = None,
    folder: str | None = None,
) -> Iterator[Outcome]:
    """What the file holds or why it cannot be read; once for each file in a zip and each sheet in a workbook.

    `seen` is the time of the download [s], for products that state no issue time.
    `folder` names the station of a table that does not name its own.
    """
    return _Reader(options or ReadOptions(), limits, seen).outcomes(lambda: data, name, name, folder, inside_zip=False)


class _Reader:
    def __init__(self, options: ReadOptions, limits: Limits, seen: int | None) -> None:
        self.options, self.limits, self.seen = options, limits, seen

    def outcomes(
        self, load: Callable[[], bytes], name: str, label: str, outer_name: str | None, inside_zip: bool
    ) -> Iterator[Outcome]:
        try:
            data = load()
            self.limits.check_file(0 if inside_zip else len(data))
            data = compression.unpacked(data, self.limits)
            if compression.is_zip(data):
                yield from self._zip(data, name, label, outer_name, inside_zip)
            else:
                with np.errstate(all="ignore"):  # absurd numbers overflow, and are then out of range
                    reading = _observed_only(self._content(data, name, outer_name))
                yield label, reading
        except TecForecastError as error:
            yield label, InputError(str(error))
        except MemoryError:
            yield label, InputError("it does not fit in memory; split it")
        except _MALFORMED:
            yield label, InputError("its content is damaged: a date or a number is not where its format puts one")

    def _zip(self, data: bytes, name: str, label: str, outer_name: str | None, inside_zip: bool) -> Iterator[Outcome]:
        from tecforecast.io.tables import sheets, workbook

        packed = compression.open_zip(data, self.limits)
        if workbook.recognises(packed):
            tables = workbook.sheets(data, packed, self.limits)
            yield from sheets.read(tables, partial(self._sheet, name, outer_name), label, self.options.site)
            return
        if inside_zip:
            raise InputError("it is a zip inside a zip; unpack the outer one first")
        members = list(compression.zip_members(packed, self.limits))
        if not members:
            raise InputError("the zip is empty")
        root = outer_name or station_names.from_file_name(name)  # the zip is one more folder
        paths = [PurePosixPath(root, member.lstrip("/")) for member, _ in members]
        for (member, load), path, folder in zip(members, paths, station_names.from_folders(paths), strict=True):
            yield from self.outcomes(load, path.name, f"{label}: {member}", folder or outer_name, inside_zip=True)

    def _sheet(self, name: str, folder: str | None, sheet: bytes, title: str | None) -> Reading | InputError:
        _, outcome = next(self.outcomes(partial(bytes, sheet), name, name, title or folder, inside_zip=True))
        return outcome

    def _content(self, data: bytes, name: str, outer_name: str | None) -> Reading:
        if data.startswith(_NETCDF):
            from tecforecast.io import netcdf  # xarray is slow to import

            return self._as_it_is(netcdf.read(data, name, self.limits))
        if what := foreign.named(data):
            raise InputError(what)
        data, notes = text.normalised(data, self.options.encoding)
        reading = self._text(data, name, outer_name)
        return Reading(reading.batches, reading.notes + notes)

    def _text(self, data: bytes, name: str, outer_name: str | None) -> Reading:
        start = data[:1000].lstrip().lower()
        if not start:
            raise InputError("the file is empty")
        if what := foreign.named(data):  # now that it is decoded
            raise InputError(what)
        if start.startswith((b"{", b"[{", b"[[", b"[]", b"[\n", b"[ ")):
            return self._as_it_is(self._json(data, name))
        for recognises, read_text in (
            (ionex.recognises, ionex.read),
            (celestrak.recognises_text, celestrak.read_text),
            (swpc_daily.recognises, swpc_daily.read),
            (swpc.recognises_text, swpc.read_text),
            (gfz.recognises_text, gfz.read_text),
            (gfz_classic.recognises, gfz_classic.read),
            (omniweb.recognises, omniweb.read),
        ):
            if recognises(data):
                return self._as_it_is(read_text(data, name))
        if kyoto.recognises(data):
            return self._as_it_is(kyoto.read(data, name, self.options))
        return self._table(data, name, outer_name)

    def _as_it_is(self, reading: Reading) -> Reading:
        """A format that states its own times and units cannot follow options that would change them."""
        options = self.options
        if options.utc_offset or (options.unit not in (None, "tecu") and reading.batches[0].kind.is_tec):
            raise InputError("its format states its own unit and is in UTC, so its values and times cannot be changed")
        idle = options.given("column", "time_column", "date", "year", "tec_kind")
        return Reading(reading.batches, reading.notes + [f"its format leaves nothing to {idle}"] * bool(idle))

    def _json(self, data: bytes, name: str) -> Reading:
        if len(data) > self.limits.workbook_bytes // 8:
            raise InputError("it is far larger than any JSON product that can be read")
        try:
            document = json.loads(data)
        except ValueError as error:
            raise InputError(f"the JSON is damaged or cut short, at line {getattr(error, 'lineno', 1)}") from None
        if not document:
            raise InputError("the JSON is an empty list")
        if isinstance(document, list):
            return swpc.read_json(document, name, self.seen)
        if "features" in document:
            return glotec.read_map(document, name)
        if "datetime" in document:
            return gfz.read_json(document, name)
        raise InputError("the JSON is not from GloTEC, GFZ or SWPC")

    def _table(self, data: bytes, name: str, outer_name: str | None) -> Reading:
        # Imported here because pandas is slow to import, and maps do without it.
        from tecforecast.io.tables import celestrak_csv, index_table, station, tec_column
        from tecforecast.io.tables.table import Table

        tool = next(filter(None, (prepare(data, name, self.options) for prepare in _TEC_TOOLS)), Prepared(data))
        table, options = Table(tool.text, self.limits), tool.options(self.options)
        if celestrak_csv.recognises(table):
            return self._as_it_is(celestrak_csv.read(table, name, options.date_order))
        indices, has_tec = index_table.columns(table), bool(tec_column.candidates(table))
        named = [
            at
            for at, title in enumerate(table.titles)
            if title and title.casefold() == (options.column or "").casefold()
        ]
        if indices and (named[0] in indices if named else not has_tec):
            # A column that is named for the station files of the same import is not this file's.
            return index_table.read(table, name, options if named else replace(options, column=None))
        return station.read(table, name, options, self.limits, tool, outer_name)


def _observed_only(reading: Reading) -> Reading:
    """Whatever its label, a row that is not yet complete is no observation."""
    batches, notes = [], list(reading.notes)
    for batch in reading.batches:
        rows = batch.rows.present()
        if not (times.is_plausible(rows.time) & times.is_plausible(rows.issued)).all():
            raise InputError(f"it has a date outside the years {times.FIRST_YEAR} to {times.LAST_YEAR}")
        if batch.kind is Kind.MAP_FORECAST:  # the header may be in local time, but the file is here
            rows = replace(rows, issued=np.minimum(rows.issued, times.now()))
        early = rows.known(batch.kind) > times.now()
        if batch.kind is Kind.STATION and len(rows) / 2 < early.sum() < len(rows):
            raise InputError(
                f"the time of {early.sum():,} of its {len(rows):,} rows has not yet passed; check its dates"
            )
        if early.any():
            notes.append(f"{early.sum():,} rows of {batch.kind} left out: their time has not yet passed")
            rows = rows[~early]
        if len(rows):
            batches.append(replace(batch, rows=rows.settled()))
    if not batches:
        raise InputError("; ".join(["it holds no usable value", *notes]))
    return Reading(batches, notes)
