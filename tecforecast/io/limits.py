"""How much input is accepted."""

from dataclasses import dataclass

from tecforecast.core.errors import InputError

MB = 1024**2


class LimitError(InputError):
    """The input is too large."""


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
