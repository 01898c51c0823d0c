"""The published biases in the archive, a file for each month.

They come with maps too, which are downloaded while no TEC is computed. So the days of new biases are only listed
here, and the next import works out which receivers they concern.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tecforecast.archive import disk, json_store, receiver_files
from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import BIAS_REACH, PublishedBiases
from tecforecast.core.times import Day

FORMAT_VERSION = 1  # of the list of new days


def month_files(root: Path, first: Day, last: Day) -> list[Path]:
    """The existing files with biases that may serve on the days from `first` to `last`."""
    months = np.unique(_months(np.arange(first - BIAS_REACH, last)))
    return [path for month in months if (path := _month_file(root, month)).exists()]


def read(path: Path) -> PublishedBiases:
    """Read one month's file."""
    return receiver_files.read(PublishedBiases, path)


def by_file(root: Path, biases: PublishedBiases) -> Iterator[tuple[Path, PublishedBiases]]:
    """Yield each file that some of these biases belong in, with those biases."""
    months = _months(biases.last_day)
    for month in np.unique(months):
        yield _month_file(root, month), biases[months == month]


def is_same_on(day: Day, one: PublishedBiases, other: PublishedBiases) -> bool:
    """Whether two tables hold the same biases of a day."""
    columns = (vars(table[table.last_day == day]).values() for table in (one, other))
    return all(map(np.array_equal, *columns))


def new_days_file(root: Path) -> Path:
    """The list of the days whose biases have changed since TEC was last computed."""
    return _folder(root) / "new.json"


def encode_new_days(days: set[Day]) -> bytes:
    """The bytes of that list."""
    return json_store.encode({"days": sorted(days)}, FORMAT_VERSION)


def new_days(root: Path) -> set[Day]:
    """The days in that list. If it is damaged, any stored day may be new."""
    if not new_days_file(root).exists():
        return set()
    try:
        with json_store.decoding(new_days_file(root), FORMAT_VERSION) as stored:
            return set(map(int, stored["days"]))
    except disk.Damaged:
        months = [np.datetime64(path.name[:7]) for path in _folder(root).glob("[12]???-??.biases.npz")]
        days = [np.arange(month, month + 1, dtype="datetime64[D]").astype(int).tolist() for month in months]
        return set().union(*days)


def _folder(root: Path) -> Path:
    return root / receiver_files.FOLDER / "biases"


def _months(days: Array) -> Array:
    return days.astype("datetime64[D]").astype("datetime64[M]")


def _month_file(root: Path, month: np.datetime64) -> Path:
    return _folder(root) / f"{month}.biases.npz"
