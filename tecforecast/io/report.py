"""Says in words what was read from a file."""

import numpy as np

from tecforecast import sources, times
from tecforecast.readings import Batch, Kind, Reading

QUANTITIES = {
    Kind.MAPS: "TEC maps",
    Kind.STATION: "Station TEC",
    Kind.KP: "Kp",
    Kind.AP: "Daily Ap",
    Kind.F107: "F10.7",
    Kind.KP_FORECAST: "Kp forecasts",
    Kind.AP_FORECAST: "Ap forecasts",
    Kind.MAP_FORECAST: "Predicted TEC maps",
}


def describe(reading: Reading) -> list[str]:
    return [*map(_batch, reading.batches), *reading.notes]


def _batch(batch: Batch) -> str:
    stamps = batch.rows.time if not batch.kind.is_forecast else np.unique(batch.rows.time)
    text = (
        f"{QUANTITIES[batch.kind]}, {batch.station.label if batch.station else sources.title(batch.source)}: "
        f"{len(batch.rows):,} from {times.minute(stamps[0])} to {times.minute(stamps[-1])} UTC"
    )
    if len(stamps) > 1:
        text += f", every {times.duration(float(np.median(np.diff(stamps))))}"
    if batch.station and None in (batch.station.lat, batch.station.lon):
        text += "; the file lacks coordinates, which --lat and --lon can give"
    return text
