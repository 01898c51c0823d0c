"""Times of day as people write them: 6:45, 6.45, 6h45, 0645, 6:45 p. m. and decimal hours."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from tecforecast.core import times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import UnclearTime

_MORNING = r"a\.? ?m\.?|π\.?μ\.?|vorm\.?|上午|午前|오전"
_AFTERNOON = r"p\.? ?m\.?|μ\.?μ\.?|nachm\.?|下午|午後|오후"
MERIDIEM = rf"(?:{_MORNING}|{_AFTERNOON})"
_FILLER = r"(?:uhr|hrs?|hs|h|klo|kl\.?)"
_WORD = rf"(?:{MERIDIEM}|{_FILLER})"
_WITH_COLONS = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?"
_WITH_LETTERS = r"(\d\d?) ?h ?(\d\d)(?: ?(?:min|mn|m)(?: ?(\d\d) ?s?)?)?"
WITH_POINTS = r"\d\d?\.\d\d(?:\.\d\d)?"
_ZONE = r" ?(?:z|utc?|gmt)? ?(?:[-+]\d\d?(?::?\d\d)?)?"
# Every form that cannot be taken for a number or a date.
CLOCK = (
    rf"(?:(?:{_WORD} ?)?(?:{_WITH_COLONS}|{_WITH_LETTERS}) ?{_WORD}?"
    rf"|(?:{WITH_POINTS}|\d\d?) ?{_WORD}|{_WORD} ?{WITH_POINTS}|noon|midnight){_ZONE}"
)
_PLAIN = re.compile(r"(\d\d?)(?:[:.]?(\d\d))?(?:[:.]?(\d\d))? *(?:z|utc?|gmt)? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?")
_MAX_DISTINCT = 400_000  # more dates or clock times than this are not a time series
_MANY_FRACTIONS = 12  # so many decimal fractions would not all stay under .60


def distinct(text: pd.Series) -> tuple[Array, list[str]]:
    """For each row the number of its cell among the different cells, and those cells."""
    codes, cells = pd.factorize(text)
    if len(cells) > _MAX_DISTINCT:
        raise UnclearTime(f"its times, such as {cells[0]!r}, are in no known form")
    return codes, list(cells)


def parse(text: pd.Series) -> Array:
    """Convert clock times written as text to seconds after midnight UTC; NaN for a cell that is none."""
    codes, cells = distinct(text.str.lower().str.replace(r"(:\d\d:\d\d)[.,]\d+", r"\1", regex=True))
    return np.array([_parse_cell(cell) for cell in cells], dtype=float)[codes]


def _parse_cell(cell: str) -> float:
    match = _PLAIN.fullmatch(cell) or _PLAIN.fullmatch(_without_words(cell))
    if not match:
        return np.nan
    hour, minute, second, zone_hours, zone_minutes = (int(match[group] or 0) for group in (1, 2, 3, 5, 6))
    if hour > 24 or minute > 59 or second > 60 or zone_hours > 14:
        return np.nan
    if re.search(_AFTERNOON, cell):
        hour = hour % 12 + 12
    elif re.search(_MORNING, cell):
        if hour > 12:
            return np.nan
        hour %= 12
    zone = zone_hours * 3600 + zone_minutes * 60
    if match[4] == "-":
        zone = -zone
    return hour * 3600 + minute * 60 + second - zone


def _without_words(cell: str) -> str:
    cell = cell.replace("noon", "12").replace("midnight", "0")
    cell = re.sub(_WITH_LETTERS, lambda parts: ":".join(filter(None, parts.groups())), cell)
    return re.sub(_WORD, "", cell).strip()


def is_hhmm(values: Array) -> bool:
    """Whether numbers are clock times without a colon, such as 645 for 06:45."""
    values = values[np.isfinite(values)]
    if not len(values) or (values % 1).any() or values.max() < 100:
        return False
    if values.max() <= 1800 and not (values % 300).any():  # as likely the seconds of five-minute data
        return False
    return bool(values.min() >= 0 and values.max() <= 2400 and (values % 100 < 60).all())


def from_hours_and_minutes(values: Array) -> Array:
    """Seconds from numbers such as 6.45 for 06:45; NaN where the minutes pass 59."""
    minutes = np.round(values % 1 * 100)
    return np.where(minutes < 60, np.floor(values) * times.HOUR + minutes * 60, np.nan)


def fraction_is_minutes(values: Array, if_in_doubt: Callable[[float], bool]) -> bool:
    """Decide whether numbers such as 6.45 are clock times (06:45) or decimal hours (06:27).

    Minutes have two digits and stay under 60, and the right reading gives the more even steps.
    `if_in_doubt` decides where the numbers cannot, and is given one that is in doubt.
    """
    values = np.unique(values[(values >= 0) & (values < 25)])
    hundredths = np.round(values % 1 * 100, 4)
    if not hundredths.any() or (hundredths % 1).any() or (hundredths >= 60).any():
        return False
    as_clock = _share_of_even_steps(from_hours_and_minutes(values))
    as_hours = _share_of_even_steps(values * times.HOUR)
    if as_clock != as_hours and max(as_clock, as_hours) > 0.5 and len(np.unique(values // 1)) > 1:
        return as_clock > as_hours
    if not (hundredths % 25).any():
        return False
    if len(np.unique(hundredths)) >= _MANY_FRACTIONS and np.ptp(values) > 1:
        return True
    return if_in_doubt(float(values[hundredths > 0][0]))


def _share_of_even_steps(seconds: Array) -> float:
    steps = np.round(np.diff(seconds))
    if not len(steps):
        return 1.0
    return float(np.unique(steps, return_counts=True)[1].max() / len(steps))
