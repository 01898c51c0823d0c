"""What a reader is given: a file, and the options by which the user states what the file leaves open."""

import datetime
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tecforecast.core.errors import InputError
from tecforecast.core.scales import L1_METRES_PER_TECU
from tecforecast.io.limits import Limits

DATE_ORDERS = ("dmy", "mdy", "ymd")
_TECU_PER_METRE = 1 / L1_METRES_PER_TECU
# The factor to TECU. The last two are the delay on GPS L1, in metres and in nanoseconds.
TEC_UNITS = {
    "tecu": 1.0,
    "0.1tecu": 0.1,
    "el/m2": 1e-16,
    "m-l1": _TECU_PER_METRE,
    "ns-l1": 0.299792458 * _TECU_PER_METRE,
}
TEC_KINDS = ("vertical", "slant")
KP_SCALES = ("plain", "tenths")
_JSON_STARTS = (b"{", b"[{", b"[[", b"[]", b"[\n", b"[ ")


@dataclass(frozen=True)
class ReadOptions:
    """What the user states about a file. Each field is an option of `tecforecast import`."""

    site: str | None = None
    lat: float | None = None
    lon: float | None = None
    column: str | None = None
    time_column: str | None = None
    time_format: str | None = None  # in the codes of strptime
    date_order: str | None = None
    date: datetime.date | None = None
    year: int | None = None
    utc_offset: float | None = None  # [h]
    unit: str | None = None
    tec_kind: str | None = None
    kp_scale: str | None = None
    encoding: str | None = None

    def __repr__(self) -> str:
        """Archives hold a checksum of this text for each imported file, so it names the newer option only if given."""
        options = dict(vars(self))
        if self.time_format is None:
            del options["time_format"]
        listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
        return f"ReadOptions({listed})"

    def given(self, *names: str) -> list[str]:
        """Those of the named options that were given, as they are typed: "--time-column" for `time_column`."""
        return [f"--{name.replace('_', '-')}" for name in names if getattr(self, name) is not None]


@dataclass(frozen=True)
class InputFile:
    """One unpacked file, as every reader in `formats.READERS` receives it."""

    data: bytes
    name: str
    options: ReadOptions
    limits: Limits
    download_time: int | None = None  # [s] for products that state no issue time
    folder: str | None = None  # the folder or sheet that names the station, if the file does not

    @cached_property
    def json(self) -> Any:
        """The parsed list or dict; None if the file is not JSON. Raises InputError if it is damaged or empty."""
        if not self.data[:1000].lstrip().startswith(_JSON_STARTS):
            return None
        containers = self.data.count(b"[") + self.data.count(b"{")  # each takes far more memory than its text
        if len(self.data) > self.limits.workbook_bytes // 8 or containers > self.limits.rows // 8:
            raise InputError("it is far larger than any JSON product that can be read")
        try:
            document = json.loads(self.data)
        except ValueError as error:
            raise InputError(f"the JSON is damaged or cut short, at line {getattr(error, 'lineno', 1)}") from None
        if not document:
            raise InputError("the JSON is an empty list")
        return document
