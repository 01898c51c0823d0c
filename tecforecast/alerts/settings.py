"""The operator's alerts.toml in the archive's folder. No error repeats what may be a secret."""

import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tecforecast.core.errors import TecForecastError, cause
from tecforecast.core.scales import STORM
from tecforecast.io import text

FILE = "alerts.toml"
REGION = "Europe"
_NAME = re.compile(r"\w[\w -]{0,29}")


@dataclass(frozen=True)
class Settings:
    """The contents of alerts.toml."""

    receivers: dict[str, str] = field(repr=False)  # Apprise's addresses, by the operator's names for them
    link: str = "http://localhost:8501"  # where the receivers reach the dashboard
    level: int = STORM
    places: tuple[str, ...] = (REGION,)
    bulletin_hour: int | None = None  # [UTC]
    watch: bool = False  # whether "Storm possible" is sent

    @property
    def lowest_level(self) -> int:
        """The lowest level that is sent. Whoever gets a watch also gets the warning that follows it."""
        return min(self.level, STORM) if self.watch else self.level


def load(folder: Path) -> Settings | None:
    """Read the alerts.toml in an archive's folder; None if alerts are not set up."""
    path = folder / FILE
    try:
        if not path.exists():
            return None
        in_utf8, _ = text.normalised(path.read_bytes())
        entries = tomllib.loads(in_utf8.decode())
        entries.setdefault("receivers", {})  # so that their absence is refused like an empty section
        settings = Settings(**{key: _checked(key, value) for key, value in entries.items()})
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"\(at [\w ,]+\)$", str(error))
        advice = "text needs quotation marks, and each name may stand once"
        raise TecForecastError(f"{path}: it is not valid TOML {where[0] if where else ''}; {advice}") from None
    except (OSError, ValueError, TecForecastError) as error:
        raise TecForecastError(f"{path}: {cause(error)}") from None
    return settings


def _checked(key: str, value: Any) -> Any:
    if key == "receivers":
        return _receivers(value)
    if key == "link":
        return _link(value)
    if key == "places":
        names = [value] if isinstance(value, str) else value
        if not isinstance(names, list) or not all(isinstance(name, str) and "://" not in name for name in names):
            raise ValueError(f'places must be a list of names, such as ["{REGION}", "Rome"]')
        return tuple(name.strip() for name in names)
    if key == "watch":
        if not isinstance(value, bool):
            raise ValueError("watch must be true or false, in small letters and without quotation marks")
        return value
    allowed = {"level": range(1, 4), "bulletin_hour": range(24)}.get(key)
    if allowed is None:
        named = f" {key!r}" if _NAME.fullmatch(key) else " of that name"
        known = "link, level, watch, places, bulletin_hour and [receivers]"
        raise ValueError(f"there is no setting{named}; there are {known}")
    if type(value) is not int or value not in allowed:
        raise ValueError(f"{key} must be a whole number from {allowed[0]} to {allowed[-1]}, without quotation marks")
    return value


def _receivers(value: Any) -> dict[str, str]:
    if not isinstance(value, dict) or not value:
        raise ValueError('it needs a section [receivers], with a line such as duty = "ntfy://HOST/TOPIC" for each')
    for name, address in value.items():
        if not _NAME.fullmatch(name):
            raise ValueError("a receiver's name may have up to 30 letters, digits, blanks and hyphens")
        is_receiver_named_watch = name == "watch" and isinstance(value[name], str)  # older files may have one
        if name in Settings.__dataclass_fields__ and not is_receiver_named_watch:
            raise ValueError(f"{name} must stand above the line [receivers]")
        if not isinstance(address, str) or "://" not in address:
            raise ValueError(f'the receiver {name!r} needs an address such as "ntfy://HOST/TOPIC"')
    return {name: address.strip() for name, address in value.items()}


def _link(value: Any) -> str:
    try:
        parts = urlsplit(value.strip())
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except (AttributeError, ValueError):
        is_valid = False
    if not is_valid or "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("link must be the dashboard's address, such as https://tec.example.org, without a login")
    return str(value).strip().rstrip("/")
