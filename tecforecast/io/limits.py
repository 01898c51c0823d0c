"""How much input is accepted."""

import re
from dataclasses import dataclass, replace
from typing import Self

from tecforecast.core.errors import InputError

MB = 1024**2
_LONGEST_LINE = MB  # a row of 1,000 columns has a fiftieth of that
_MOST_GROWTH = 50  # compact RINEX in gzip grows about 12 times, and tables less
_LEAST_LINE_COST = 40  # [bytes] a short line is no less work


class LimitError(InputError):
    """The input is too large."""


@dataclass
class _Allowance:
    """What may still be unpacked from one input, such as an upload."""

    bytes_left: float


@dataclass(frozen=True)
class Limits:
    """The largest input that is read. Each check raises LimitError."""

    file_bytes: int = 2048 * MB
    unpacked_bytes: int = 2048 * MB
    streamed_bytes: int = 32_768 * MB  # of RINEX observations, which are never in memory as a whole
    workbook_bytes: int = 512 * MB  # a full Excel sheet is about a million rows
    rows: int = 50_000_000  # 47 years at 30 s
    years: int = 100
    members: int = 20_000  # files in one zip
    allowance: _Allowance | None = None

    def shared_by(self, packed_bytes: int) -> Self:
        """These limits, adding up over all that is unpacked from one input of this size, at any depth.

        The sum may pass the limit of one file only as far as real data grows. So a small input makes little work.
        """
        return replace(self, allowance=_Allowance(self.unpacked_bytes + _MOST_GROWTH * packed_bytes))

    @property
    def is_spent(self) -> bool:
        """Whether the input has passed its limit, so that no more of it is to be read."""
        return self.allowance is not None and self.allowance.bytes_left < 0

    def spend(self, size: int) -> None:
        """Count bytes that have been unpacked, and refuse the input if they are too many in all."""
        if self.allowance:
            self.allowance.bytes_left -= size
        if self.is_spent:
            limit = self.unpacked_bytes // MB
            raise LimitError(f"with it the input unpacks to more than the limit of {limit:,} MB; the rest is not read")

    def spend_on(self, piece: bytes) -> None:
        """Count a piece that has been unpacked, by its bytes or its lines."""
        if self.allowance:
            self.spend(max(len(piece), _LEAST_LINE_COST * max(piece.count(b"\n"), piece.count(b"\r"))))

    def check_file(self, size: int) -> None:
        """Refuse a file of more bytes than the limit."""
        if size > self.file_bytes:
            raise LimitError(f"the file has {size / MB:,.0f} MB; the limit is {self.file_bytes // MB:,} MB")

    def check_unpacked(self, size: int) -> None:
        """Refuse data that unpacks to more bytes than the limit."""
        if size > self.unpacked_bytes:
            raise LimitError(f"it unpacks to more than the limit of {self.unpacked_bytes // MB:,} MB")

    def check_streamed(self, size: int) -> None:
        """Refuse observations that unpack to more bytes than the limit."""
        if size > self.streamed_bytes:
            raise LimitError(f"it unpacks to more than the limit of {self.streamed_bytes // MB:,} MB")

    def check_rows(self, count: int) -> None:
        """Refuse a table of more rows than the limit."""
        if count > self.rows:
            raise LimitError(f"it has more than the limit of {self.rows:,} rows; split it")


def check_line_length(text: bytes, line_end: bytes = rb"[\r\n]") -> None:
    """Refuse a text with a line that is far too long. A reader would need many times its size in memory."""
    pattern = re.compile(line_end)
    for start in range(0, len(text) - _LONGEST_LINE, _LONGEST_LINE):
        if not pattern.search(text, start, start + _LONGEST_LINE):
            raise LimitError(
                f"it has a line or row beyond the limit of {_LONGEST_LINE // MB} MB, so it is in no known format"
            )


COMMAND_LINE = Limits()
# Uploads and downloads share one server's memory with every viewer.
SERVER = Limits(
    file_bytes=50 * MB,
    unpacked_bytes=200 * MB,
    streamed_bytes=1000 * MB,
    workbook_bytes=100 * MB,
    rows=3_000_000,
    members=1000,
)
