"""What a user can state about a file that the file itself leaves open."""

import datetime
from dataclasses import dataclass

from tecforecast.core.scales import L1_METRES_PER_TECU

DATE_ORDERS = ("dmy", "mdy", "ymd")
_PER_METRE = 1 / L1_METRES_PER_TECU
# The factor to TECU. The last two are the delay on GPS L1, in metres and in nanoseconds.
TEC_UNITS = {"tecu": 1.0, "0.1tecu": 0.1, "el/m2": 1e-16, "m-l1": _PER_METRE, "ns-l1": 0.299792458 * _PER_METRE}
TEC_KINDS = ("vertical", "slant")
KP_SCALES = ("plain", "tenths")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is an option of `tecforecast import`."""

    site: str | None = None
    lat: float | None = None
    lon: float | None = None
    column: str | None = None
    time_column: str | None = None
    date_order: str | None = None
    date: datetime.date | None = None
    year: int | None = None
    utc_offset: float | None = None  # [h]
    unit: str | None = None
    tec_kind: str | None = None
    kp_scale: str | None = None
    encoding: str | None = None

    def given(self, *names: str) -> str:
        """Those of these options that were given, as they are typed."""
        return ", ".join(f"--{name.replace('_', '-')}" for name in names if getattr(self, name) is not None)
