"""Finds files that give different TEC for the same station and times, and so are of different stations."""

from collections.abc import Collection, Sequence

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.readings import Batch, Kind, Reading

_ROUNDING = 0.051  # [TECU] by which a value may differ from itself, written with one decimal
_FILES_NAMED = 4


def station_key(batch: Batch) -> str | None:
    """The key by which a station's files are grouped; None for other data and for a single satellite's file."""
    if batch.kind is Kind.STATION and not batch.one_satellite:
        return batch.source.casefold()
    return None


def refusal(files: Sequence[tuple[str, Batch]]) -> str | None:
    """Why a station cannot be stored, if its files disagree about most of its times.

    files: the label of each file, and what it holds of the station.
    """
    if len(files) < 2:
        return None
    seconds = np.concatenate([batch.rows.time for _, batch in files])
    order = np.argsort(seconds, kind="stable")
    values = np.concatenate([batch.rows.value for _, batch in files])[order]
    stamps, starts = np.unique(seconds[order], return_index=True)
    spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    disputed = stamps[spread > _ROUNDING]
    if 2 * len(disputed) <= len(stamps):
        return None
    labels = [label for label, batch in files if _has_any_time(batch, disputed)]
    listed = ", ".join(labels[:_FILES_NAMED])
    if len(labels) > _FILES_NAMED:
        listed += f" and {len(labels) - _FILES_NAMED:,} more"
    return (
        f"nothing of the station {files[0][1].source!r} is stored, because its files ({listed}) disagree at "
        f"{len(disputed):,} of its {len(stamps):,} times, by up to {spread.max():.1f} TECU. If they are of different "
        "stations, name each file or folder after its station, add a station column, or read each by itself with its "
        "own --site. If they are versions of one series, take only the one to keep"
    )


def _has_any_time(batch: Batch, stamps: Array) -> bool:
    nearest = np.minimum(stamps.searchsorted(batch.rows.time), len(stamps) - 1)
    return bool((stamps[nearest] == batch.rows.time).any())


def without(reading: Reading, stations: Collection[str]) -> Reading:
    """The reading without the batches of these stations, which are given by their `station_key`."""
    kept = [
        batch for batch in reading.batches if batch.kind is not Kind.STATION or batch.source.casefold() not in stations
    ]
    return Reading(kept, reading.notes)
