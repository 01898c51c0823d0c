"""Sets aside the damaged files that an update can do something about, so that they are fetched again."""

import numpy as np

from tecforecast.archive import damage, disk, record
from tecforecast.core import sources
from tecforecast.core.readings import Kind
from tecforecast.core.times import DAY, Day
from tecforecast.live.fetcher import Fetcher

_FETCHED_CENTRES = ("code", "esa", "upc", "glotec", "gfz", "celestrak", "swpc")


def set_aside(fetcher: Fetcher, first: Day, last: Day) -> None:
    """Those of the record, and those of the services' data from `first` to `last`. Imported data is left alone."""
    archive = fetcher.archive
    for path in damage.damaged_files(archive):
        folder, *rest = path.relative_to(archive.path).parts
        is_record = folder == "record"
        if not is_record:
            if folder not in list(Kind) or folder == Kind.STATION or sources.centre(rest[0]) not in _FETCHED_CENTRES:
                continue
            earliest, latest = disk.period_of(Kind(folder), np.array([first, last]) * DAY).astype(str)
            if not earliest <= path.stem <= latest:
                continue
        try:
            with archive.writing():
                archive.mended(path, record.unpacked if is_record else disk.read_rows)
        except disk.Unreadable as error:
            fetcher.log(str(error))
        else:
            fetcher.lost.add(rest[0])
    while archive.kept_copies:
        fetcher.log(archive.kept_copies.pop(0))
