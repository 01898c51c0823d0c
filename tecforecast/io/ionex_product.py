"""Tells from an IONEX header and file name who made the maps, and whether they are a prediction."""

import re
from datetime import datetime

from tecforecast.times import to_seconds

_CENTRE_IN_HEADER = {
    "igs": r"COMBINED",  # first, because a combination names its contributors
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


def _named(name: str) -> tuple[str, str]:
    if long := _LONG_NAME.match(name):
        return long[1].replace("cod", "code"), _LONG_TIERS.get(long[2], long[2])
    if short := re.match(r"([ceiu])([12])pg\d", name):
        return {"c": "code", "e": "esa", "i": "igs", "u": "upc"}[short[1]], f"p{short[2]}d"
    centre, _, tier = _SHORT_NAMES.get(name[:4], "").partition("-")
    return centre, tier


def identify(name: str, agency: str, remarks: str) -> tuple[str, bool]:
    """The source's name, such as "code-rapid", and whether the file is a prediction."""
    centre, tier = _named(name.lower())
    remarks = remarks.upper()
    if not centre:
        places = ("COMBINED" * ("IGS" in remarks and "COMBINED" in remarks), agency.upper(), remarks)
        found = (key for text in places for key, sign in _CENTRE_IN_HEADER.items() if re.search(sign, text))
        centre = next(found, re.sub(r"[^a-z0-9]", "", agency[20:].lower()) or "ionex")
    if tier.startswith("p"):
        return f"{centre}-{tier}", True
    # Observed products mention the predicted orbits that they use, and their makers' forecast centres.
    if re.search(r"PREDICT(?!ED\s+(ORBIT|EPHEM)|ION\s+CENT)|FORECAST(?!\w*\s+CENT)", remarks):
        days = re.search(r"(\d)-DAY PREDICT", remarks)
        return f"{centre}-{f'p{days[1]}d' if days else 'prd'}", True
    if not tier:
        tier = "realtime" if re.search(r"REAL.?TIME", remarks) else "rapid" if "RAPID" in remarks else "final"
    return f"{centre}-{tier}", False


def is_model(name: str, header: str) -> bool:
    """A broadcast or empirical model. Observed products mention those too, but not in their opening lines."""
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
