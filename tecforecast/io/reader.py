"""Recognises a file by its content and hands it to the right reader."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from tecforecast import times
from tecforecast.errors import InputError, TecForecastError, cause
from tecforecast.io import celestrak, compression, gfz, glotec, ionex, swpc, text
from tecforecast.io.limits import COMMAND_LINE, Limits
from tecforecast.io.options import ReadOptions
from tecforecast.readings import Batch, Kind, Reading

Outcome = tuple[str, Reading | InputError]
_NETCDF = (b"CDF\x01", b"CDF\x02", b"\x89HDF\r\n")
# What Python raises when a well-formed container holds the wrong thing.
_MALFORMED = (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError, RecursionError)


def read(
    data: bytes, name: str, options: ReadOptions | None = None, limits: Limits = COMMAND_LINE, seen: int | None = None
) -> Iterator[Outcome]:
    """What the file holds or why it cannot be read; once for each file in a zip and each sheet in a workbook.

    `seen` is the time of the download [s], for products that state no issue time.
    """
    return _Reader(options or ReadOptions(), limits, seen).outcomes(lambda: data, name, name, inside_zip=False)


class _Reader:
    def __init__(self, options: ReadOptions, limits: Limits, seen: int | None) -> None:
        self.options, self.limits, self.seen = options, limits, seen

    def outcomes(self, load: Callable[[], bytes], name: str, label: str, inside_zip: bool) -> Iterator[Outcome]:
        try:
            data = load()
            self.limits.check_file(0 if inside_zip else len(data))
            data = compression.unpacked(data, self.limits)
            if compression.is_zip(data):
                yield from self._zip(data, name, label, inside_zip)
            else:
                with np.errstate(all="ignore"):  # absurd numbers overflow, and are then out of range
                    reading = _observed_only(self._content(data, name))
                yield label, reading
        except TecForecastError as error:
            yield label, InputError(str(error))
        except MemoryError:
            yield label, InputError("it does not fit in memory; split it")
        except _MALFORMED as error:
            yield label, InputError(f"its content is damaged or in no known format ({cause(error)})")

    def _zip(self, data: bytes, name: str, label: str, inside_zip: bool) -> Iterator[Outcome]:
        from tecforecast.io.tables import workbook

        packed = compression.open_zip(data, self.limits)
        if workbook.recognises(packed):
            sheets = workbook.sheets(data, packed, self.limits)
            yield from self._sheets(sheets, name, label)
            return
        if inside_zip:
            raise InputError("it is a zip inside a zip; unpack the outer one first")
        members = list(compression.zip_members(packed, self.limits))
        if not members:
            raise InputError("the zip is empty")
        for member, load in members:
            yield from self.outcomes(load, member, f"{label}: {member}", inside_zip=True)

    def _sheets(self, sheets: dict[str, bytes], name: str, label: str) -> Iterator[Outcome]:
        """A sheet of notes beside the data is no fault."""
        found = {
            title: outcome
            for title, sheet in sheets.items()
            for _, outcome in self.outcomes(partial(bytes, sheet), name, label, inside_zip=True)
        }
        tables = {title: outcome for title, outcome in found.items() if isinstance(outcome, Reading)}
        if not tables:
            raise InputError("; ".join(f"sheet {title!r}: {error}" for title, error in found.items()))
        spans = sorted(
            (batch.source, batch.rows.time.min(), batch.rows.time.max())
            for reading in tables.values()
            for batch in reading.batches
            if batch.station
        )
        if any(a[0] == b[0] and b[1] < a[2] for a, b in pairwise(spans)):
            raise InputError(f"its sheets {', '.join(tables)} cover the same times; save one, or add a station column")
        skipped = [f"sheet {title!r} skipped: {error}" for title, error in found.items() if title not in tables]
        for title, reading in tables.items():
            yield (
                label if len(tables) == 1 else f"{label}: {title}",
                Reading(reading.batches, reading.notes + skipped),
            )

    def _content(self, data: bytes, name: str) -> Reading:
        if data.startswith(_NETCDF):
            from tecforecast.io import netcdf  # xarray is slow to import

            return netcdf.read(data, name, self.limits)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old .xls workbook or a protected one; save it as .xlsx or CSV")
        data, notes = text.normalised(data, self.options.encoding)
        reading = self._text(data, name)
        return Reading(reading.batches, reading.notes + notes)

    def _text(self, data: bytes, name: str) -> Reading:
        start = data[:1000].lstrip().lower()
        if not start:
            raise InputError("the file is empty")
        if start.startswith((b"<!doctype", b"<html", b"<?xml", b"<head")):
            raise InputError("it is a web page, not data")
        if start.startswith((b"{", b"[{", b"[[", b"[]", b"[\n", b"[ ")):
            return self._json(data, name)
        for recognises, read_text in (
            (ionex.recognises, ionex.read),
            (celestrak.recognises_text, celestrak.read_text),
            (swpc.recognises_text, swpc.read_text),
            (gfz.recognises_text, gfz.read_text),
        ):
            if recognises(data):
                return read_text(data, name)
        return self._table(data, name)

    def _json(self, data: bytes, name: str) -> Reading:
        if len(data) > self.limits.workbook_bytes // 8:
            raise InputError("it is far larger than any JSON product that can be read")
        try:
            document = json.loads(data)
        except ValueError as error:
            raise InputError(f"the JSON is damaged or cut short ({error})") from None
        if not document:
            raise InputError("the JSON is an empty list")
        if isinstance(document, list):
            return swpc.read_json(document, name, self.seen)
        if "features" in document:
            return glotec.read_map(document, name)
        if "datetime" in document:
            return gfz.read_json(document, name)
        raise InputError("the JSON is not from GloTEC, GFZ or SWPC")

    def _table(self, data: bytes, name: str) -> Reading:
        # Imported here because pandas is slow to import, and maps do without it.
        from tecforecast.io.tables import celestrak_csv, index_table, station, tec_column
        from tecforecast.io.tables.table import Table

        table = Table(data, self.limits)
        if celestrak_csv.recognises(table):
            return celestrak_csv.read(table, name, self.options.date_order)
        named = (self.options.column or "").casefold() in filter(None, map(str.casefold, table.titles))
        if index_table.recognises(table) and not named and not tec_column.candidates(table):
            return index_table.read(table, name, self.options)
        return station.read(table, name, self.options, self.limits)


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
        if early.any():
            notes.append(f"{early.sum():,} rows of {batch.kind} left out: their time has not yet passed")
            rows = rows[~early]
        if len(rows):
            batches.append(Batch(batch.kind, batch.source, rows.settled(), batch.station))
    if not batches:
        raise InputError("; ".join(["it holds no usable value", *notes]))
    return Reading(batches, notes)
