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

_LOG_EVERY = 5  # [s]


def printable(text: str) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def say(text: str) -> None:
    if text:
        with suppress(OSError):  # a log on a full disk must not stop the command
            print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def task_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Takes a task, how much of it is done, and its total: a bar on a terminal, and a line now and then in a log."""
    from rich.console import Console
    from rich.progress import Progress

    logged = time.monotonic()

    def report(task: str, done: int, total: int) -> None:
        nonlocal logged
        bar.update(only, description=task, completed=done, total=total, visible=True)
        if bar.disable and time.monotonic() - logged > _LOG_EVERY:
            say(f"{task}: {done} of {total}")
            logged = time.monotonic()

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        only = bar.add_task("", visible=False)
        yield report


def deliver(parts: Iterable[bytes], out: Path | None) -> None:
    """A file is replaced only by a complete one."""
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


def table_output(out: Path | None) -> Callable[["pd.DataFrame"], None]:
    """Checks the ending at once, before a long run. The function says a table's notes and delivers it."""
    from tecforecast.io.writers import table_file

    file_type = out.suffix.lower()[1:] if out else "csv"
    if file_type not in table_file.TABLE_TYPES:
        raise TecForecastError(f"{out}: a table is written as .csv or .json")

    def write(table: "pd.DataFrame") -> None:
        say(table.attrs["notes"])
        deliver([table_file.write(table, file_type)], out)

    return write
