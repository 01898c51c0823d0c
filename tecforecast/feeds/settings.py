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
    """The time-outs, pauses and limits of requests: the section [manners] of feeds.toml."""

    timeout_seconds: float
    deadline_seconds: float
    attempts: int
    backoff_seconds: float
    pause_seconds: float
    max_reply_mb: float


@dataclass(frozen=True)
class Settings:
    """Where each product is, and how it is asked for."""

    addresses: dict[str, str]
    manners: Manners
    mirror: str | None = None

    def url(self, address: str, day: int = 0, name: str = "") -> str:
        """The URL of a key of [addresses], with the day and the file's name filled in."""
        date = times.to_datetime(day * times.DAY)
        return self.addresses[address].format(
            name=name,
            gps_week=f"{(day - _GPS_START) // 7:04d}",
            year=date.strftime("%Y"),
            yy=date.strftime("%y"),
            month=date.strftime("%m"),
            doy=date.strftime("%j"),
            yyyymmdd=date.strftime("%Y%m%d"),
        )

    def through_mirror(self, url: str) -> str:
        """The URL to request. With a mirror, https://host/path becomes MIRROR/host/path."""
        if not self.mirror:
            return url
        host_and_path = url.partition("://")[2]
        return f"{self.mirror.rstrip('/')}/{host_and_path}"


def load_settings(folder: Path, mirror: str | None = None) -> Settings:
    """The shipped settings, overlaid with the feeds.toml in an archive's folder if there is one."""
    if mirror:
        _check_url(mirror, "the mirror")
    sections = tomllib.loads(_SHIPPED.read_text(encoding="utf-8"))
    path = folder / "feeds.toml"
    try:
        if path.exists():
            _overlay(sections, tomllib.loads(text.normalised(path.read_bytes())[0].decode()))
        settings = Settings(sections["addresses"], Manners(**sections["manners"]), mirror)
        for address in settings.addresses:
            _check_url(settings.url(address), address)
    except (KeyError, IndexError, AttributeError) as error:
        raise TecForecastError(f"{path}: an address has an unknown field in braces ({error})") from None
    except (OSError, ValueError, TecForecastError) as error:
        raise TecForecastError(f"{path}: {cause(error)}") from None
    return settings


def _overlay(sections: dict[str, Any], overrides: dict[str, Any]) -> None:
    for section, entries in overrides.items():
        if section not in sections or not isinstance(entries, dict):
            raise ValueError(f"{section!r} is not one of the sections [addresses] and [manners]")
        for key, value in entries.items():
            sections[section][key] = _checked_value(sections[section], key, value)


def _checked_value(section: dict[str, Any], key: str, value: Any) -> Any:
    if key not in section:
        raise ValueError(f"there is no setting {key!r}; there are {', '.join(section)}")
    if isinstance(section[key], str):
        return str(value).strip()
    may_be_zero = key in ("backoff_seconds", "pause_seconds")
    is_in_range = type(value) in (int, float) and 0 <= value < 1e6
    if not is_in_range or (value == 0 and not may_be_zero):
        raise ValueError(f"{key} must be a positive number, not {value!r}")
    return value


def _check_url(url: str, what: str) -> None:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise TecForecastError(f"{what} must be an address that begins with https:// or http://, not {url!r}")
