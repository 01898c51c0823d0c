"""The lines of an observation file, unpacked as they are read, so that a day at 1 Hz needs little memory."""

import importlib.util
import os
import shutil
import subprocess
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import IO

from tecforecast.core.errors import InputError
from tecforecast.io import compression
from tecforecast.io.limits import MB, Limits
from tecforecast.io.rinex import joints

_LONGEST_LINE = 10_000
_COST_OF_A_START = MB // 4  # [bytes] that could be read in the time that it takes to start a program


def joined_files(source: IO[bytes], limits: Limits) -> Generator["Lines", None, None]:
    """Yield the lines of an open file; or of each file in turn, if several were joined."""
    for pieces in joints.split(compression.pieces(source, limits)):
        with closing(Lines(pieces, limits)) as lines:
            yield lines


class Lines:
    """Iterates over a file's lines, without their ends. The attributes are known once it has reached the last."""

    def __init__(self, pieces: Iterator[bytes], limits: Limits) -> None:
        self.ends_abruptly = False  # the packing is damaged or cut short
        self.last_is_unfinished = False  # the last line lacks its end
        self._limits = limits
        self._pieces = self._plain_pieces(pieces)
        self._lines = chain.from_iterable(self._split())

    def __iter__(self) -> Iterator[bytes]:
        return self._lines

    def close(self) -> None:
        """Stop the unpacking, and any program that does it."""
        self._pieces.close()

    def _split(self) -> Iterator[list[bytes]]:
        unfinished = b""
        size = 0
        carriage_return = b""  # what stands for one
        for piece in self._pieces:
            if size == 0 and b"\n" not in piece:
                carriage_return = b"\n"
            size += len(piece)
            self._limits.check_streamed(size)
            *lines, unfinished = (unfinished + piece.replace(b"\r", carriage_return)).split(b"\n")
            yield lines
            if len(unfinished) > _LONGEST_LINE:  # such as the zeros that a crash leaves
                self.ends_abruptly = True
                return
        if unfinished.strip(b" \x1a\0"):
            self.last_is_unfinished = True
            yield [unfinished]

    def _plain_pieces(self, pieces: Iterator[bytes]) -> Generator[bytes, None, None]:
        pieces = self._up_to_damage(pieces)
        first = next(pieces, b"")
        pieces = chain([first], pieces)
        yield from self._expanded(pieces) if b"COMPACT RINEX" in first[:100] else pieces

    def _up_to_damage(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        try:
            yield from pieces
        except compression.Damaged:
            self.ends_abruptly = True

    def _expanded(self, compact: Iterator[bytes]) -> Iterator[bytes]:
        """Pass compact RINEX through Hatanaka's program. It works on one core while the lines are read on another."""
        failures: list[Exception] = []

        def feed(pipe: IO[bytes]) -> None:
            try:
                with suppress(OSError), closing(pipe):  # the program stops reading at a fault
                    pipe.writelines(compact)
            except Exception as error:
                failures.append(error)

        self._limits.spend(_COST_OF_A_START)
        pipe = subprocess.PIPE
        with subprocess.Popen([_crx2rnx(), "-"], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as program:
            assert program.stdout
            feeder = threading.Thread(target=feed, args=(program.stdin,))
            feeder.start()
            try:
                while piece := program.stdout.read(MB // 16):
                    self._limits.spend_on(piece)
                    yield piece
                self.ends_abruptly |= program.wait() != 0
            finally:
                program.kill()
                feeder.join()
        if failures:
            raise failures[0]


def _crx2rnx() -> str:
    """The program that the `hatanaka` package carries. The package's own functions hold a whole file in memory."""
    package = importlib.util.find_spec("hatanaka")
    folders = [str(Path(package.origin).parent / "bin")] if package and package.origin else []
    search_path = os.pathsep.join([*folders, *os.get_exec_path()])
    program = shutil.which("crx2rnx", path=search_path) or shutil.which("CRX2RNX", path=search_path)
    if program is None:
        raise InputError(
            "it is compact RINEX, and the package hatanaka is not installed; "
            "run “pip install hatanaka”, or put the program CRX2RNX on the PATH"
        )
    return program
