"""Tells from an IONEX header and file name who made the maps, and whether they are a prediction."""

import re
from datetime import datetime

import numpy as np

from tecforecast.core import sources
from tecforecast.core.arrays import Array
from tecforecast.core.times import DAY, HOUR, Day, Second, to_seconds

_CENTRE_IN_HEADER = {
    "tecforecast": r"^TECFORECAST",  # our own exports, which credit the centres
    "igs": r"COMBINED",  # before the centres, because a combination names its contributors
    "code": r"AIUB|CODE'S",
    "esa": r"\bESA\b|ESOC",
    "jpl": r"\bJPL\b",
    "upc": r"\bUPC\b",
    "cas": r"GIM_AOE|CHINESE ACADEMY|\bCAS\b",
    "emr": r"NRCAN",
    "whu": r"WUHAN|\bWHU\b",
    "rob": r"\bROB\b|OBSERVATORY OF BELGIUM",
}
_SHORT_NAMES = {
    "codg": "code-final", "corg": "code-rapid", "igsg": "igs-final", "igrg": "igs-rapid",
    "esag": "esa-final", "esrg": "esa-rapid", "ehrg": "esa-rapid", "jplg": "jpl-final", "jprg": "jpl-rapid",
    "upcg": "upc-final", "uprg": "upc-rapid", "uqrg": "upc-rapid", "uhrg": "upc-rapid",
    "usrg": "upc-realtime", "irtg": "igs-realtime", "robr": "rob-realtime", "casg": "cas-final",
    "carg": "cas-rapid", "emrg": "emr-final", "whug": "whu-final", "whrg": "whu-rapid",
}  # fmt: skip
_LONG_NAME = re.compile(r"([a-z]{3})\dops(fin|rap|rts|prd|p\dd)_")
_LONG_TIERS = {"fin": "final", "rap": "rapid", "rts": "realtime"}
_DATE_FORMATS = ("%d-%b-%y %H:%M", "%d-%b-%Y %H:%M", "%Y-%m-%d %H:%M", "%Y%m%d %H%M%S")
_DAYS_AHEAD = re.compile(r"p(\d)d")  # the tier of a prediction
_CODE_MOST_DAYS_AHEAD = 4
_CODE_ISSUE_TIME = 6 * HOUR + 20 * 60  # [s] after midnight UTC, when CODE's predictions appear


def _prediction_tier(centre: str, stated_days: int) -> str:
    """The tier for the number in a short name or a heading.

    CODE counted from its last day of data: c1pg, headed "1-DAY PREDICTED", was made on its target day and is now P0D.
    """
    if centre == "code":
        return f"p{max(stated_days - 1, 0)}d"
    return f"p{stated_days}d"


def _product_in_name(name: str) -> tuple[str, str]:
    """The centre and the tier that a lower-case file name gives; two empty strings if it gives none."""
    if long := _LONG_NAME.match(name):
        return long[1].replace("cod", "code"), _LONG_TIERS.get(long[2], long[2])
    if short := re.match(r"([ceiu])([12])pg\d", name):
        centre = {"c": "code", "e": "esa", "i": "igs", "u": "upc"}[short[1]]
        return centre, _prediction_tier(centre, int(short[2]))
    centre, _, tier = _SHORT_NAMES.get(name[:4], "").partition("-")
    return centre, tier


def _centre_in_header(agency: str, remarks: str) -> str:
    """The centre that the header names: in its agency field, or else in its upper-case remarks."""
    texts = [agency.upper(), remarks]
    if "IGS" in remarks and "COMBINED" in remarks:
        texts.insert(0, "COMBINED")
    for text in texts:
        for centre, pattern in _CENTRE_IN_HEADER.items():
            if re.search(pattern, text):
                return centre
    return re.sub(r"[^a-z0-9]", "", agency[20:].lower()) or "ionex"


def _tier_in_remarks(remarks: str) -> str:
    if re.search(r"REAL.?TIME", remarks):
        return "realtime"
    if "RAPID" in remarks:
        return "rapid"
    return "final"


def identify(name: str, agency: str, remarks: str) -> tuple[str, bool]:
    """The source's name, such as "code-rapid", and whether the file is a prediction."""
    centre, tier = _product_in_name(name.lower())
    remarks = remarks.upper()
    if not centre:
        centre = _centre_in_header(agency, remarks)
    if _DAYS_AHEAD.fullmatch(tier):
        return f"{centre}-{tier}", True
    if days := re.search(r"(\d)-DAY PREDICT(?!ED\s+(ORBIT|EPHEM))", remarks):
        return f"{centre}-{_prediction_tier(centre, int(days[1]))}", True
    # Observed products mention the predicted orbits that they use, and their makers' forecast centres.
    if tier == "prd" or re.search(r"PREDICT(?!ED\s+(ORBIT|EPHEM)|ION\s+CENT)|FORECAST(?!\w*\s+CENT)", remarks):
        return f"{centre}-prd", True
    if not tier:
        tier = _tier_in_remarks(remarks)
    return f"{centre}-{tier}", False


def _target_day(epochs: Array) -> Day:
    """The day that a file predicts. Its first or last map may be of the midnight that it shares with another."""
    return int(np.median(epochs)) // DAY


def prediction_source(source: str, name: str, epochs: Array, issued: Second) -> str:
    """The source of a prediction, with CODE's named by the days from its issue to its target day.

    source: from `identify`, or the one under which the maps are stored.
    name: of the file. If it states the days it is believed, since a late run is still the same product.
    epochs, issued: the times of the file's maps, and when it was made [s].
    """
    if sources.centre(source) != "code" or sources.tier(source) == "model":
        return source
    _, named_tier = _product_in_name(name.lower())
    if _DAYS_AHEAD.fullmatch(named_tier):
        return f"code-{named_tier}"
    if source == "code-prd" and named_tier != "prd":  # perhaps another's forecast, which only credits CODE
        return source
    days_ahead = _target_day(epochs) - issued // DAY
    if 0 <= days_ahead <= _CODE_MOST_DAYS_AHEAD:
        return f"code-p{days_ahead}d"
    return source


def usual_issue_time(source: str, epochs: Array) -> Second:
    """The issue time [s] of a prediction whose header has none: CODE's usual one, or else that of its first map."""
    days_ahead = _DAYS_AHEAD.fullmatch(sources.tier(source))
    if sources.centre(source) == "code" and days_ahead:
        return (_target_day(epochs) - int(days_ahead[1])) * DAY + _CODE_ISSUE_TIME
    return int(epochs.min())


def is_model(name: str, header: str) -> bool:
    """Whether the maps are those of a broadcast or empirical model.

    Observed products mention such models too, but not in their opening lines.
    """
    opening = " ".join(re.findall(r"(?m)^(.{50,62}?)(?:COMMENT|DESCRIPTION)", header)[:3]).upper()
    if re.search(r"KLOBUCHAR|NEQUICK|\bIRI\b|BDGIM|BROADCAST(?!\s+(ORBIT|EPHEM|NAV))|EMPIRICAL MODEL", opening):
        return True
    # The format names a theoretical model in place of the satellite system.
    return bool(re.match(r"ckmg|cgim|gpsg", name.lower()) or re.search(r"\b(IRI|BEN)\b.*IONEX VERSION", header[:100]))


def creation_time(text: str) -> int | None:
    """The date of the PGM / RUN BY / DATE record [s], if it is in a form that cannot be misread."""
    for layout in _DATE_FORMATS:
        try:
            return to_seconds(datetime.strptime(text.strip().removesuffix("UTC").strip(), layout))
        except ValueError:
            continue
    return None
