"""Opens a file, zip or workbook, reads each part with its reader from `formats`, and checks the result."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO

import numpy as np

from tecforecast.core import times
from tecforecast.core.errors import InputError, TecForecastError
from tecforecast.core.readings import Kind, Reading
from tecforecast.io import compression, formats, station_names
from tecforecast.io.limits import COMMAND_LINE, Limits
from tecforecast.io.options import InputFile, ReadOptions
from tecforecast.io.rinex import observations, relatives

Outcome = tuple[str, Reading | InputError]  # a file's label in messages, and its reading or its refusal
# What Python raises when a well-formed container holds the wrong thing.
_MALFORMED = (ValueError, KeyError, IndexError, TypeError, AttributeError, OverflowError, RecursionError)
_REFUSED = (TecForecastError, MemoryError, *_MALFORMED)


def read(
    data: bytes,
    name: str,
    options: ReadOptions | None = None,
    limits: Limits = COMMAND_LINE,
    seen: int | None = None,
    folder: str | None = None,
) -> Iterator[Outcome]:
    """Yield a label with a reading or a refusal, for a file or for each part of a zip or workbook.

    seen: the time of the download [s], for products that state no issue time.
    folder: names the station of a table that does not name its own.
    """
    if limits.allowance is None:
        limits = limits.shared_by(len(data))
    unpacker = _Unpacker(options or ReadOptions(), limits, download_time=seen)
    return unpacker.read(lambda: data, name, label=name, folder=folder, is_nested=False)


def is_streamed(source: IO[bytes]) -> bool:
    """Whether an open file holds RINEX observations. These can be too large for memory, and go to `read_stream`."""
    return observations.begins_like_observations(compression.beginning(source))


def read_stream(source: IO[bytes], name: str, options: ReadOptions, limits: Limits) -> list[Reading | InputError]:
    """Return the readings and refusals of an open file of RINEX observations: one, unless several were joined."""
    try:
        with np.errstate(all="ignore"):
            outcomes = observations.read(source, name, options, limits)
        return [
            each if isinstance(each, InputError) else formats.check_unused_options(each, options) for each in outcomes
        ]
    except _REFUSED as error:
        return [_refusal(error)]


def _refusal(error: BaseException) -> InputError:
    if isinstance(error, InputError):
        return type(error)(str(error))  # without its traceback, which holds the file's content
    if isinstance(error, TecForecastError):
        return InputError(str(error))
    if isinstance(error, MemoryError):
        return InputError("it does not fit in memory; split it")
    return InputError("its content is damaged: a date or a number is not where its format puts one")


@dataclass(frozen=True)
class _Unpacker:
    """Takes compressed files, zips and workbooks apart, and turns each part's errors into a refusal."""

    options: ReadOptions
    limits: Limits
    download_time: int | None

    def read(
        self, load: Callable[[], bytes], name: str, label: str, folder: str | None, is_nested: bool
    ) -> Iterator[Outcome]:
        try:
            data = load()
            if not is_nested:
                self.limits.check_file(len(data))
            beginning = compression.beginning(io.BytesIO(data))
            if observations.begins_like_observations(beginning):
                for outcome in read_stream(io.BytesIO(data), name, self.options, self.limits):
                    yield label, outcome
                return
            if passed_over := relatives.passed_over(beginning):
                yield label, passed_over
                return
            data = compression.unpacked(data, self.limits)
            if compression.is_zip(data):
                yield from self._read_zip(data, name, label, folder, is_nested)
            else:
                file = InputFile(data, name, self.options, self.limits, self.download_time, folder)
                with np.errstate(all="ignore"):  # absurd numbers overflow, and are then out of range
                    reading = _keep_usable_rows(formats.read(file))
                yield label, reading
        except _REFUSED as error:
            yield label, _refusal(error)

    def _read_zip(self, data: bytes, name: str, label: str, folder: str | None, is_nested: bool) -> Iterator[Outcome]:
        from tecforecast.io.tables import workbook  # it imports pandas, which is slow

        packed = compression.open_zip(data, self.limits)
        if workbook.recognises(packed):
            sheets = workbook.sheets_as_csv(data, packed, self.limits)
            yield from workbook.read_sheets(sheets, partial(self._read_sheet, name, folder), label, self.options)
            return
        if is_nested:
            raise InputError("it is a zip inside a zip; unpack the outer one first")
        members = list(compression.zip_members(packed, self.limits))
        if not members:
            raise InputError("the zip is empty")
        root = folder or station_names.from_file_name(name)  # the zip is one more folder
        paths = [PurePosixPath(root, member.lstrip("/")) for member, _ in members]
        for (member, load), path, member_folder in zip(members, paths, station_names.from_folders(paths), strict=True):
            yield from self.read(load, path.name, f"{label}: {member}", member_folder or folder, is_nested=True)
            if self.limits.is_spent:
                return

    def _read_sheet(self, name: str, folder: str | None, sheet: bytes, title: str | None) -> Reading | InputError:
        _, outcome = next(self.read(lambda: sheet, name, label=name, folder=title or folder, is_nested=True))
        return outcome


def _keep_usable_rows(reading: Reading) -> Reading:
    """Sort the rows, and drop those without a value and those whose time has not yet passed."""
    if reading.gnss:
        return reading
    batches = []
    notes = list(reading.notes)
    for batch in reading.batches:
        rows = batch.rows.present()
        if not (times.is_plausible(rows.time) & times.is_plausible(rows.issued)).all():
            raise InputError(f"it has a date outside the years {times.FIRST_YEAR} to {times.LAST_YEAR}")
        if batch.kind is Kind.MAP_FORECAST:  # the header may be in local time, but the file is here
            rows = replace(rows, issued=np.minimum(rows.issued, times.now()))
        in_future = rows.known(batch.kind) > times.now()
        if batch.kind is Kind.STATION and len(rows) / 2 < in_future.sum() < len(rows):
            raise InputError(
                f"the time of {in_future.sum():,} of its {len(rows):,} rows has not yet passed; check its dates"
            )
        if in_future.any():
            notes.append(f"{in_future.sum():,} rows of {batch.kind} left out: their time has not yet passed")
            rows = rows[~in_future]
        if len(rows):
            batches.append(replace(batch, rows=rows.deduplicated()))
    if not batches:
        raise InputError("; ".join(["it holds no usable value", *notes]))
    return Reading(batches, notes)
