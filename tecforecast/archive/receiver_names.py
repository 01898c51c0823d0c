"""Finds the stored station that a receiver's file belongs to.

Earlier releases cut every receiver's code to four letters. Such a station goes on under its name.
"""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tecforecast.archive import disk, receiver_files
from tecforecast.archive.receiver_files import STATE_FILE, ReceiverState
from tecforecast.archive.store import Archive
from tecforecast.core import sites
from tecforecast.core.errors import InputError
from tecforecast.core.gnss_data import Observations, Samples
from tecforecast.core.sites import Place
from tecforecast.core.times import DAY


def station_of(archive: Archive, observations: Observations) -> Place:
    """The file's station, under the name that it has in the archive."""
    given = observations.station
    letters = _four_letters(given.code)
    state = _state(archive, letters)
    if given.name != given.code or state is None:  # a name that the user typed is left as it is
        return given
    if given.code == letters:
        if state.code != letters and _four_letters(state.code) == letters:
            raise InputError(
                f"the archive's {letters} is the receiver {state.code}, and this is another; "
                f"give it a name with --site, or first run “tecforecast sites rename {letters} '{state.code}'”"
            )
        return given
    goes_on = state.code == given.code or (state.is_code_guessed and _is_same_receiver(archive, state, observations))
    if goes_on and _state(archive, given.name) is None:
        return replace(given, name=state.station.name)
    return given


def _four_letters(code: str) -> str:
    return re.sub(r"[^A-Z0-9]", "", code)[:4]


def _state(archive: Archive, name: str) -> ReceiverState | None:
    with suppress(disk.Damaged):
        return receiver_files.read_state(archive.receiver_folder(name) / STATE_FILE)
    return None


def _is_same_receiver(archive: Archive, state: ReceiverState, observations: Observations) -> bool:
    """Whether the station is at the file's place, and had the file's equipment on its nearest day."""
    folder = archive.receiver_folder(state.station.name)
    days = receiver_files.stored_days(folder, Samples)
    if not days or sites.moved(state.station, *observations.station.position, tolerance=0.01):
        return False
    own_day = observations.samples.time.min() // DAY
    nearest = min(days, key=lambda day: abs(day - own_day))
    with suppress(disk.Damaged):
        stored = receiver_files.read(Samples, receiver_files.day_file(folder, Samples, nearest))
        return bool(np.isin(observations.samples.equipment, stored.equipment).any())
    return False
