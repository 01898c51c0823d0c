"""The addresses and manners: the shipped feeds.toml, overlaid with the archive's own."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tecforecast.core import times
from tecforecast.core.errors import TecForecastError, cause
from tecforecast.io import text

_SHIPPED = Path(__file__).parents[1] / "data" / "feeds.toml"
_GPS_START = 3657  # [days] 1980-01-06


@dataclass(frozen=True)
class Manners:
    timeout_seconds: float
    deadline_seconds: float
    attempts: int
    backoff_seconds: float
    pause_seconds: float
    max_reply_mb: float


@dataclass(frozen=True)
class Settings:
    addresses: dict[str, str]
    manners: Manners
    mirror: str | None = None

    def url(self, address: str, day: int = 0, name: str = "") -> str:
        date = times.to_datetime(day * times.DAY)
        fields = {"year": "%Y", "yy": "%y", "month": "%m", "doy": "%j", "yyyymmdd": "%Y%m%d"}
        dated = {field: date.strftime(pattern) for field, pattern in fields.items()}
        return self.addresses[address].format(name=name, gps_week=f"{(day - _GPS_START) // 7:04d}", **dated)

    def routed(self, url: str) -> str:
        """With a mirror, https://host/path is asked for as MIRROR/host/path."""
        return f"{self.mirror.rstrip('/')}/{url.partition('://')[2]}" if self.mirror else url


def load(folder: Path, mirror: str | None = None) -> Settings:
    if mirror:
        _check_url(mirror, "the mirror")
    merged, path = tomllib.loads(_SHIPPED.read_text(encoding="utf-8")), folder / "feeds.toml"
    try:
        own = tomllib.loads(text.normalised(path.read_bytes())[0].decode()) if path.exists() else {}
        for section, entries in own.items():
            if section not in merged or not isinstance(entries, dict):
                raise ValueError(f"{section!r} is not one of the sections [addresses] and [manners]")
            for key, value in entries.items():
                merged[section][key] = _checked(merged[section], key, value)
        settings = Settings(merged["addresses"], Manners(**merged["manners"]), mirror)
        for address in settings.addresses:
            _check_url(settings.url(address), address)
    except (KeyError, IndexError, AttributeError) as error:
        raise TecForecastError(f"{path}: an address has an unknown field in braces ({error})") from None
    except (OSError, ValueError, TecForecastError) as error:
        raise TecForecastError(f"{path}: {cause(error)}") from None
    return settings


def _checked(section: dict[str, Any], key: str, value: Any) -> Any:
    if key not in section:
        raise ValueError(f"there is no setting {key!r}; there are {', '.join(section)}")
    if isinstance(section[key], str):
        return str(value).strip()
    may_be_zero = key in ("backoff_seconds", "pause_seconds")
    if type(value) not in (int, float) or not 0 <= value < 1e6 or not (value or may_be_zero):
        raise ValueError(f"{key} must be a positive number, not {value!r}")
    return value


def _check_url(url: str, what: str) -> None:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise TecForecastError(f"{what} must be an address that begins with https:// or http://, not {url!r}")
