"""Messages and progress on standard error, results on standard output or in a file."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tecforecast.core.errors import TecForecastError, cause

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_LOG_EVERY = 5  # [s]


def printable(text: str) -> str:
    """The text with ? for each control character. Names come from users' files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def say(text: str) -> None:
    """Write a message to standard error, unless it is empty."""
    if text:
        with suppress(OSError):  # a log on a full disk must not stop the command
            print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def task_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Show progress as a bar on a terminal, and as a line now and then in a log.

    It yields a function that takes a task, how much of it is done, and its total.
    """
    from rich.console import Console
    from rich.progress import Progress

    last_logged = time.monotonic()

    def report(task: str, done: int, total: int) -> None:
        nonlocal last_logged
        bar.update(bar_task, description=task, completed=done, total=total, visible=True)
        if bar.disable and time.monotonic() - last_logged > _LOG_EVERY:
            say(f"{task}: {done} of {total}")
            last_logged = time.monotonic()

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        bar_task = bar.add_task("", visible=False)
        yield report


def write_output(parts: Iterable[bytes], out: Path | None) -> None:
    """Write a result to a file, or for None to standard output. A file is replaced only by a complete one."""
    if out is None:
        sys.stdout.buffer.writelines(parts)
        sys.stdout.buffer.flush()
        return
    draft = out.with_name(f".{out.name}.part")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        draft.replace(out)
    except OSError as error:
        raise TecForecastError(f"{out} cannot be written: {cause(error)}") from None
    finally:
        if draft.is_file():
            draft.unlink()
    say(f"wrote {out}")


def table_writer(out: Path | None) -> Callable[["pd.DataFrame"], None]:
    """Check the file's ending before a long run, and return a function that says a table's notes and writes it."""
    from tecforecast.io.writers import table_file

    file_type = out.suffix.lower()[1:] if out else "csv"
    if file_type not in table_file.TABLE_TYPES:
        raise TecForecastError(f"{out}: a table is written as .csv or .json")

    def write(table: "pd.DataFrame") -> None:
        say(table.attrs["notes"])
        write_output([table_file.write(table, file_type)], out)

    return write


def dataset_writer(out: Path | None) -> Callable[["xr.Dataset"], None]:
    """Check the file's ending before a long run, and return a function that says a dataset's notes and writes it."""
    from tecforecast.core.result import HINDSIGHT, STAND_IN, STAND_IN_WARNING
    from tecforecast.io import writers

    encode = writers.writer_for(out.name if out else "out.csv")

    def write(dataset: "xr.Dataset") -> None:
        if dataset.attrs["data"] == "SIMULATED":
            say("SIMULATED data: the archive is empty. `tecforecast import` or `tecforecast update` brings real data.")
        if dataset.attrs["data"] == STAND_IN and STAND_IN_WARNING not in dataset.attrs["notes"]:
            say(STAND_IN_WARNING)
        if dataset.attrs.get("future_kp") == HINDSIGHT:
            say("HINDSIGHT: these forecasts were given the Kp that was later observed.")
        say(dataset.attrs.get("notes", ""))
        write_output(encode(dataset), out)

    return write
