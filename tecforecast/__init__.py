"""24-hour forecasts of ionospheric total electron content (TEC).

The names in __all__, and __version__, are the public interface. Every module inside the package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tecforecast.core.errors import TecForecastError

if TYPE_CHECKING:
    from tecforecast.api.functions import (
        alarms,
        briefing,
        events,
        forecast,
        hindcast,
        map_stations,
        median,
        observations,
        open_archive,
        tec_from_rinex,
        verify,
    )

__version__ = "1.1.0"

__all__ = [
    "TecForecastError",
    "alarms",
    "briefing",
    "events",
    "forecast",
    "hindcast",
    "map_stations",
    "median",
    "observations",
    "open_archive",
    "tec_from_rinex",
    "verify",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command such as `import` does not wait for pandas and xarray.
    if name not in __all__:
        raise AttributeError(f"module 'tecforecast' has no attribute {name!r}")
    return getattr(import_module("tecforecast.api.functions"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
