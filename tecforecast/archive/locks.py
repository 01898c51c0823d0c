"""The locks on an archive's folder. Take them in the order change, mapping, write."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from tecforecast.core.errors import TecForecastError, cause

CHANGE = ".change.lock"  # lets one command that can be undone run at a time, while downloads go on
MAPPING = ".mapping.lock"  # held while maps are made or stations mended, so that no map rests on outdated stations
WRITE = ".write.lock"  # held for every write
_LONGEST_WAIT = 600  # [s]


@contextmanager
def held(root: Path, name: str, wait: float = _LONGEST_WAIT) -> Iterator[None]:
    """Hold a lock, waiting `wait` [s] at most. The system frees it if the process dies."""
    try:
        root.mkdir(parents=True, exist_ok=True)
        acquired = FileLock(root / name).acquire(timeout=wait)
    except Timeout:
        raise TecForecastError(f"{root} has been locked by another process for ten minutes") from None
    except OSError as error:
        raise TecForecastError(f"{root} cannot be written: {cause(error)}") from None
    with acquired:
        yield
