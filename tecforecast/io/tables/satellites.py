"""Recognises rows of single satellites, by their titles or their content, and maps slant TEC to the vertical."""

import re

import numpy as np

from tecforecast.core.arrays import Array
from tecforecast.io.tables.table import Cells, Table, numbers

TITLE = r"(gps |gnss )?(prn|svn?|sat|sat[eé]l+it\w*?|спутник|uydu) ?(id|no|nr|num|number|prn|code|name)?"
SYSTEM = r"gps|glo(nass)?|gal(ileo)?|bds|beidou|compass|qzss|sbas|irnss|navic|[grecjsi]"
NAME = rf"({SYSTEM}|prn|svn?|sat|navstar|gsat|cosmos)[-_ ]?\d{{1,4}}"
SURE_NAME = r"[grecj]\d\d|(gps|glo|gal|bds|prn|svn?|sat|navstar|gsat)[-_ ]?\d{1,4}"
_OF_SATELLITE = r"((sat|satellite|sv|gps|los|ray) ?)?"
_ELEVATION = (
    rf"{_OF_SATELLITE}((angle|[aá]ngulo) (of |de |d )?)?(el|elm|elv|[eé]l[eé]|[eé]l[eé]v\w*|höhenwinkel|угол места)"
    r"( ?(angle|ang|deg|degrees|rad|sat))*"
)
_ZENITH_ANGLE = rf"{_OF_SATELLITE}(zen|zenith?)( ?(angle|ang|deg|distance|winkel))*"
_AZIMUTH = rf"{_OF_SATELLITE}(az|azi|azm|azim|a[zc]imuth?)( ?(angle|deg))*"
_EARTH_RADIUS = 6371.0  # [km]
_SHELL_HEIGHT = 450.0  # [km]
_UNEXPLAINED = 0.25  # the share of TEC's variance from row to row that may remain after mapping
LOWEST_ELEVATION = 20.0  # [deg] below it the thin-shell mapping is poor


def name_columns(table: Table) -> list[int]:
    """The columns that name each row's satellite. One that says "ALL" does not."""
    titled = [
        column
        for column in table.titled(TITLE)
        if table.sample(column).nunique() > 1 or table.mostly_matches(column, rf"{NAME}|0*[1-9]\d{{0,2}}")
    ]
    stations = table.titled(r".*(station|site|receiver).*")
    return titled + [column for column in table.holding(SURE_NAME) if column not in titled + stations]


def direction_columns(table: Table) -> list[int]:
    """The columns whose titles say that they give the direction to a satellite, and that vary."""
    return table.varying(table.titled(f"{_ELEVATION}|{_ZENITH_ANGLE}|{_AZIMUTH}"))


def elevation_column(table: Table, tec_column: int) -> int | None:
    """The column of elevations or zenith angles: by its title, or else the one that explains the TEC as slant."""
    titled = table.titled(_ELEVATION) + table.titled(_ZENITH_ANGLE)
    angles = [column for column in titled if not (numbers(table.sample(column)) > 90).all()]  # not heights in metres
    if angles:
        return (table.varying(angles) or angles)[0]
    tec = table.first_rows.numbers(tec_column)
    for column in range(len(table.titles)):
        if column != tec_column and _explains_as_slant(table.first_rows.numbers(column), tec):
            return column
    return None


def mask_column(table: Table) -> int | None:
    """The column of angles [deg] by which rays near the horizon are left out, in a table of single satellites."""
    if not (name_columns(table) or table.titled(f"{_AZIMUTH}|elm")):  # else an elevation may be a station's height
        return None
    for column in table.titled(f"{_ELEVATION}|{_ZENITH_ANGLE}"):
        angles = numbers(table.sample(column))
        are_degrees = (angles > np.pi / 2).any() and (angles <= 90).sum() > len(angles) / 2
        if are_degrees and len(np.unique(angles)) > 1:
            return column
    return None


def elevations(table: Table, cells: Cells, column: int) -> Array:
    """Each row's elevation [deg], from a column of elevations or of zenith angles."""
    angles = cells.numbers(column)
    return 90 - angles if re.fullmatch(_ZENITH_ANGLE, table.words[column]) else angles


def _explains_as_slant(elevation: Array, tec: Array) -> bool:
    """Whether the changes of TEC from row to row are those of a slant path at these elevations."""
    known = (tec > 0) & np.isfinite(elevation)
    elevation = elevation[known]
    tec = tec[known]
    if len(tec) < 5 or elevation.min() < 0 or elevation.max() > 90 or np.ptp(elevation) < 10:
        return False
    slant_changes = np.diff(np.log(tec))
    vertical_changes = np.diff(np.log(to_vertical(tec, elevation)))
    return bool((vertical_changes**2).sum() < _UNEXPLAINED * (slant_changes**2).sum())


def to_vertical(slant: Array, elevation: Array) -> Array:
    """Map slant TEC to the vertical, on a thin shell at height h = 450 km above an Earth of radius R.

    vertical = slant * cos(z), where z is the zenith angle at the shell: sin(z) = R / (R + h) * cos(elevation).

    slant: TEC along the ray [TECU].
    elevation: of the satellite at the receiver [deg], of the same shape.
    Returns vertical TEC [TECU].
    """
    sin_zenith = _EARTH_RADIUS / (_EARTH_RADIUS + _SHELL_HEIGHT) * np.cos(np.radians(elevation))
    return slant * np.sqrt(1 - sin_zenith**2)
