"""Chooses a pair of signals for each record of observations, and turns it into slant TEC."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.core.gnss_data import RANGE_STEP, SATELLITES, SYSTEMS, Samples, signals_number
from tecforecast.gnss.arcs import LONGEST_GAP
from tecforecast.io.rinex.header import Header
from tecforecast.io.rinex.observation_types import TRACKING_MODES

LIGHT_SPEED = 299_792_458.0  # [m/s]
FREQUENCIES = {"1": 1575.42e6, "2": 1227.60e6, "5": 1176.45e6, "7": 1207.14e6}  # [Hz] by RINEX's band
FIELD_WIDTH = 16  # a value in F14.3, and two flags
NAME_WIDTH = 3  # of the satellite, at the start of a record
_DELAY_CONSTANT = 40.308e16  # [m Hz² / TECU]
_SECOND_BANDS = {"G": "25", "E": "57"}  # in the order of preference; the first band is always 1
_LARGEST_CODE_TEC = 3000.0  # [TECU] far beyond the ionosphere and any bias together
_PLACE_VALUES = np.array([*(10.0**power for power in range(9, -1, -1)), 0, 0.1, 0.01, 0.001])
_POINT_COLUMN = 10


class _Signal(NamedTuple):
    """A code and the phase that goes with it, by their observation types."""

    code: str
    phase: str


def tec_per_metre(first_frequency: float, second_frequency: float) -> float:
    """The slant TEC [TECU] that delays the second frequency [Hz] by one metre more than the first."""
    return first_frequency**2 * second_frequency**2 / (_DELAY_CONSTANT * (first_frequency**2 - second_frequency**2))


def to_samples(records: list[bytes], time: Array, header: Header) -> list[Samples]:
    """Turn records into samples, with one part for each pair of signals that is used.

    records: lines as in RINEX 3: a satellite, and a field for each of its system's types.
    time: of each record [s].
    """
    width = NAME_WIDTH + FIELD_WIDTH * max(len(header.types(system)) for system in SYSTEMS)
    text = np.array(records, dtype=f"S{width}").view(np.uint8).reshape(len(records), width)
    names, name_of_record = np.unique(np.array(records, dtype=f"S{NAME_WIDTH}"), return_inverse=True)
    satellite = np.array([satellite_index(name) for name in names], dtype=np.int8)[name_of_record]
    parts = []
    for system in SYSTEMS:
        unused = np.flatnonzero((text[:, 0] == ord(system)) & (satellite >= 0))
        for first, second in _pairs(header.types(system), system):
            if not len(unused):
                break
            columns = [_values(text, unused, header, system, name) for name in (*first, *second)]
            code_tec, phase_tec, wide_lane = _combinations(columns, first.code[1], second.code[1])
            usable = (np.abs(code_tec) < _LARGEST_CODE_TEC) & np.isfinite(phase_tec)
            rows = unused[usable]
            unused = unused[~usable]
            # Rounded far below their noise, to binary fractions, which pack well.
            part = Samples(
                time=time[rows],
                satellite=satellite[rows],
                signals=np.full(len(rows), signals_number(first.code[1:], second.code[1:]), dtype=np.uint32),
                equipment=np.full(len(rows), header.equipment, dtype=np.uint32),
                code_tec=(np.round(code_tec[usable] * 16) / 16).astype(np.float32),
                phase_tec=np.round(phase_tec[usable] * 256) / 256,
                wide_lane=np.round(wide_lane[usable] * 64) / 64,
                code_range=np.where(time[rows] % RANGE_STEP < LONGEST_GAP, columns[0][usable] / 1000, 0).astype(
                    np.float32
                ),
            )
            if len(part):
                parts.append(part)
    return parts


@cache
def satellite_index(name: bytes) -> int:
    """The place in SATELLITES of a name such as "G07" or "G 7"; -1 if it has none."""
    written_out = name.decode("latin-1").replace(" ", "0")
    return SATELLITES.index(written_out) if written_out in SATELLITES else -1


def _pairs(types: list[str], system: str) -> Iterator[tuple[_Signal, _Signal]]:
    """The pairs of signals that the types allow, best first. A file may declare signals that it never fills."""
    for band in _SECOND_BANDS[system]:
        for second in _signals(types, band):
            for first in _signals(types, "1"):
                yield first, second


def _signals(types: list[str], band: str) -> list[_Signal]:
    """Each code of a band with its own phase, or with the band's best phase if it has none."""
    phases = [f"L{band}{mode}" for mode in TRACKING_MODES[band] if f"L{band}{mode}" in types]
    signals = []
    for mode in TRACKING_MODES[band]:
        if phases and f"C{band}{mode}" in types:
            own_phase = f"L{band}{mode}"
            signals.append(_Signal(f"C{band}{mode}", own_phase if own_phase in phases else phases[0]))
    return signals


def _values(text: Array, rows: Array, header: Header, system: str, observation_type: str) -> Array:
    """One type's values in some rows. A blank, a zero, or anything that is not in the format F14.3 is NaN."""
    start = NAME_WIDTH + FIELD_WIDTH * header.types(system).index(observation_type)
    letters = text[rows, start : start + len(_PLACE_VALUES)]
    digits = letters - np.uint8(ord("0"))
    is_digit = digits <= 9
    is_minus = letters == ord("-")
    is_sound = (letters[:, _POINT_COLUMN] == ord(".")) & is_digit[:, _POINT_COLUMN + 1 :].all(1)
    is_sound &= (is_digit | is_minus | (letters == ord(" ")))[:, :_POINT_COLUMN].all(1)
    size = np.einsum("rc,c->r", np.where(is_digit, digits, 0), _PLACE_VALUES)
    values = np.where(is_minus.any(1), -size, size) / header.scale(system, observation_type)
    return np.where(is_sound & (size > 0), values, np.nan)


def _combinations(columns: list[Array], band_1: str, band_2: str) -> tuple[Array, Array, Array]:
    """Slant TEC [TECU] from the codes [m] and from the phases [cycles], and the Melbourne-Wübbena combination."""
    code_1, phase_1, code_2, phase_2 = columns
    f1 = FREQUENCIES[band_1]
    f2 = FREQUENCIES[band_2]
    code_tec = tec_per_metre(f1, f2) * (code_2 - code_1)
    phase_tec = tec_per_metre(f1, f2) * LIGHT_SPEED * (phase_1 / f1 - phase_2 / f2)
    narrow_lane_code = (f1 * code_1 + f2 * code_2) / (f1 + f2)
    return code_tec, phase_tec, phase_1 - phase_2 - narrow_lane_code * (f1 - f2) / LIGHT_SPEED
