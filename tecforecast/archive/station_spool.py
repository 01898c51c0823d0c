"""Keeps an import's station files back until all are read, because the last may contradict the first."""

import os
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from tecforecast.core.errors import InputError, TecForecastError, cause
from tecforecast.core.readings import Batch, Reading
from tecforecast.io import disagreement


@dataclass(frozen=True)
class ReadFile:
    """A file that has been read and is ready to be stored."""

    label: str
    reading: Reading  # what is to be stored
    refusal: InputError | None = None  # why the rest of the file is not


@dataclass(frozen=True)
class _SpooledFile:
    """A station file whose batches wait in the spool."""

    label: str
    offsets: list[int]  # of its batches
    notes: list[str]
    one_satellite: bool


class StationSpool:
    """The station files that have been read so far."""

    def __init__(self, bytes_in_memory: int) -> None:
        self.spool = tempfile.SpooledTemporaryFile(bytes_in_memory)  # noqa: SIM115 - see `close`
        self.files: list[_SpooledFile] = []
        self.by_station: dict[str, list[tuple[str, int]]] = defaultdict(list)  # file label and batch offset

    def close(self) -> None:
        with suppress(OSError):  # on a full disk
            self.spool.close()

    def add(self, label: str, reading: Reading) -> None:
        offsets = [self._save(batch) for batch in reading.batches]
        for batch, offset in zip(reading.batches, offsets, strict=True):
            if station := disagreement.station_key(batch):
                self.by_station[station].append((label, offset))
        one_satellite = any(batch.one_satellite for batch in reading.batches)
        self.files.append(_SpooledFile(label, offsets, reading.notes, one_satellite))

    def without_disagreements(self) -> Iterator[ReadFile]:
        """Yield each file, without the stations about which the files disagree."""
        refusals = {}
        for station, spooled in self.by_station.items():
            if len(spooled) < 2:
                continue
            refusal = disagreement.refusal([(label, self._load(offset)) for label, offset in spooled])
            if refusal:
                refusals[station] = refusal
        for file in sorted(self.files, key=lambda file: file.one_satellite):
            whole = Reading([self._load(offset) for offset in file.offsets], file.notes)
            kept = disagreement.without(whole, refusals)
            stations = [batch.source.casefold() for batch in whole.batches]
            reasons = [refusals[station] for station in stations if station in refusals]
            if reasons and kept.batches:
                reasons.append(f"Its other stations are taken: {', '.join(batch.source for batch in kept.batches)}")
            error = InputError(". ".join(reasons)) if reasons else None
            yield ReadFile(file.label, kept, error)

    def _save(self, batch: Batch) -> int:
        try:
            offset = self.spool.seek(0, os.SEEK_END)
            pickle.dump(batch, self.spool, pickle.HIGHEST_PROTOCOL)
            self.spool.flush()
        except OSError as error:
            raise TecForecastError(
                f"the station files cannot be kept in the temporary folder until all are read: {cause(error)}; "
                "import fewer at a time, or set TMPDIR"
            ) from None
        return offset

    def _load(self, offset: int) -> Batch:
        self.spool.seek(offset)
        batch: Batch = pickle.load(self.spool)
        return batch
