"""Says in words what was read from a file."""

import numpy as np

from tecforecast.core import sources, times
from tecforecast.core.readings import LONGEST_STEP, QUANTITIES, Batch, Kind, Reading
from tecforecast.gnss.receiver_summary import describe_file


def describe(reading: Reading) -> list[str]:
    """One line for each batch of the reading, followed by its notes."""
    if reading.gnss:
        return [describe_file(reading.gnss), *reading.notes]
    return [*map(_describe_batch, reading.batches), *reading.notes]


def warnings(reading: Reading) -> list[str]:
    """What a user must know of the reading, even where it is not described."""
    found = [warning for batch in reading.batches for warning in _batch_warnings(batch)]
    return list(dict.fromkeys([*found, *reading.notes]))


def _describe_batch(batch: Batch) -> str:
    stamps = np.unique(batch.rows.time) if batch.kind.is_forecast else batch.rows.time
    source = batch.station.label if batch.station else sources.title(batch.source)
    text = (
        f"{QUANTITIES[batch.kind]}, {source}: "
        f"{len(batch.rows):,} from {times.minute(stamps[0])} to {times.minute(stamps[-1])} UTC"
    )
    if len(stamps) > 1:
        text += f", every {times.duration(float(np.median(np.diff(stamps))))}"
    if batch.biases:
        text += ", with code biases"
    return "; ".join([text, *_batch_warnings(batch)])


def _batch_warnings(batch: Batch) -> list[str]:
    found = []
    time = batch.rows.time
    if batch.kind in (Kind.MAPS, Kind.STATION) and len(time) > 1 and np.median(np.diff(time)) > LONGEST_STEP:
        found.append(f"its step is too long, as a forecast needs one of {times.duration(LONGEST_STEP)} or less")
    if batch.station and None in (batch.station.lat, batch.station.lon):
        lacking = [f"--{axis}" for axis in ("lat", "lon") if getattr(batch.station, axis) is None]
        found.append(f"the file lacks coordinates, which {' and '.join(lacking)} can give")
    return found
