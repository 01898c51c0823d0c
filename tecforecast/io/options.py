"""What a user can state about a file that the file itself leaves open."""

import datetime
from dataclasses import dataclass

DATE_ORDERS = ("dmy", "mdy", "ymd")
TEC_UNITS = {"tecu": 1.0, "0.1tecu": 0.1, "el/m2": 1e-16}  # factor to TECU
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
