"""Lists the files under the paths that a user gives, and reads them."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tecforecast.core.errors import InputError, TecForecastError, cause
from tecforecast.core.gnss_data import Observations
from tecforecast.core.readings import Reading
from tecforecast.gnss.receivers import codes_not_wanted
from tecforecast.io import compression, reader, station_names
from tecforecast.io.limits import COMMAND_LINE
from tecforecast.io.options import ReadOptions
from tecforecast.io.rinex import observations, relatives


@dataclass(frozen=True)
class UserFile:
    """One file, or an empty folder."""

    path: Path
    folder: str | None = None  # names the station of a table that does not name its own

    @property
    def name(self) -> str:
        """The file's name, with ? for what is not text."""
        return self.path.name.encode(errors="replace").decode()

    @property
    def full_path(self) -> str:
        """The file's path from the root."""
        return os.path.normpath(self.path.absolute())

    def state(self) -> tuple[object, ...]:
        """What changes when the file does."""
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return self.full_path, status.st_size, status.st_mtime_ns

    def holds_observations(self) -> bool:
        """Whether it is a RINEX observation file, packed or not."""
        with suppress(OSError):
            if self.path.is_file():
                with self.path.open("rb") as source:
                    return reader.is_streamed(source)
        return False

    def receiver_code(self) -> str:
        """The receiver's code in an observation file; empty if it cannot be read."""
        with suppress(OSError, TecForecastError, ValueError), self.path.open("rb") as source:
            return observations.read_code(source, self.name, COMMAND_LINE)
        return ""

    def read(self, options: ReadOptions) -> Iterator[reader.Outcome]:
        """Yield a label with a reading or a refusal, for the file or for each of its parts."""
        outcomes = self._read_parts(options)
        yield from self._of_one_receiver(list(outcomes), options.site) if options.site else outcomes

    def _of_one_receiver(self, outcomes: list[reader.Outcome], site: str) -> list[reader.Outcome]:
        """Let --site pick among the receivers in a zip or in joined files, as it does among files."""
        codes = [_receiver_code(outcome) for _, outcome in outcomes]
        try:
            not_wanted = codes_not_wanted(site, set(codes) - {""})
        except InputError as error:
            return [(str(self.path), error)]
        return [
            (label, relatives.not_needed(f"the receiver {code}") if code in not_wanted else outcome)
            for (label, outcome), code in zip(outcomes, codes, strict=True)
        ]

    def _read_parts(self, options: ReadOptions) -> Iterator[reader.Outcome]:
        try:
            if self.holds_observations():
                with self.path.open("rb") as source:
                    outcomes = reader.read_stream(source, self.name, options, COMMAND_LINE)
                yield from ((str(self.path), outcome) for outcome in outcomes)
                return
            data = self._content()
        except (OSError, InputError) as error:
            yield str(self.path), InputError(cause(error))
            return
        for label, outcome in reader.read(data, self.name, options, folder=self.folder):
            yield str(self.path) + label.removeprefix(self.name), outcome

    def _content(self) -> bytes:
        if self.path.is_dir():
            raise InputError("the folder holds no files")
        COMMAND_LINE.check_file(self.path.stat().st_size)
        if not self.path.is_file():
            raise InputError("it is not a regular file")
        return self.path.read_bytes()


def receiver_codes(outcomes: list[reader.Outcome]) -> set[str]:
    """The codes of the receivers whose observations were read."""
    return {_receiver_code(outcome) for _, outcome in outcomes} - {""}


def _receiver_code(outcome: Reading | InputError) -> str:
    if isinstance(outcome, Reading) and isinstance(outcome.gnss, Observations):
        return outcome.gnss.station.code
    return ""


def list_files(paths: list[Path]) -> list[UserFile]:
    """The given files, and those in the given folders at any depth."""
    folders = {path for path in paths if path.is_dir()}
    above_folders = _common_parent(folders)
    above_files = _common_parent(set(paths) - folders)
    empty_folders = []
    files: list[Path] = []
    relative: list[Path] = []  # with only those folders that the user pointed at
    for path in paths:
        found = _files_in(path) if path in folders else [path]
        if not found:
            empty_folders.append(UserFile(path))
        depth = len(above_folders if path in folders else above_files)
        files += found
        relative += [Path(*_absolute_parts(file)[depth:]) for file in found]
    return [*empty_folders, *map(UserFile, files, station_names.from_folders(relative))]


def _absolute_parts(path: Path) -> tuple[str, ...]:
    return Path(os.path.normpath(path.absolute())).parts


def _common_parent(paths: set[Path]) -> list[str]:
    """The parts of the deepest folder that holds them all."""
    common = []
    for names in zip(*(_absolute_parts(path)[:-1] for path in paths), strict=False):
        if len(set(names)) > 1:
            break
        common.append(names[0])
    return common


def _files_in(folder: Path) -> list[Path]:
    return [
        file
        for file in sorted(folder.rglob("*"))
        if not file.is_dir() and not any(map(compression.is_clutter, file.relative_to(folder).parts))
    ]
