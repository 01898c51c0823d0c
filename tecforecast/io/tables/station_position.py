"""A station's name and coordinates, from the remarks above its table or from the file's name."""

import re
from pathlib import PurePath

_DEGREES = r"([-+]?\d{1,3}(?:[.,]\d+)?)\s*(?:°|deg\w*)?\s*"
_LABEL = r"\b{}\w*\s*(?:[(\[][^)\]]*[)\]])?[\s:=;,\"]*"
_DAY_IN_NAME = r"[-_. ]?(?<!\d)(19|20)\d\d([-_]?(0[1-9]|1[0-2])[-_]?[0-3]\d|[-_][0-3]\d\d)(?!\d)"
_NAMES = (r"receiver (\w+) \(lat", r"URSI-Code (\w+)", r"(?im)^\W*(?:station|site)(?: name)?\s*[:=]\s*([^\s,;\"]+)")


def _degrees(number: str, side: str | None) -> float:
    return float(number.replace(",", ".")) * (-1 if side and side.upper() in "SW" else 1)


def position(preamble: str, file_name: str) -> tuple[float | None, float | None]:
    """Reads "lat: 39.89N, lon: 32.76E", "GEO 42.6N 288.5E" or a name like "code_40N_10E"."""
    lat = re.search(_LABEL.format("lat") + _DEGREES + r"([NS]\b)?", preamble, re.I)
    lon = re.search(_LABEL.format("lon") + _DEGREES + r"([EW]\b)?", preamble, re.I)
    if lat and lon:
        return _degrees(lat[1], lat[2]), _degrees(lon[1], lon[2])
    for text in (preamble, file_name):
        if pair := re.search(rf"(?<![\d.]){_DEGREES}([NS])[\s_,]*{_DEGREES}([EW])(?![A-Za-z])", text):
            return _degrees(pair[1], pair[2]), _degrees(pair[3], pair[4])
    return None, None


def name(preamble: str, file_name: str) -> str:
    """Daily files named like darw076.Std or darw_20150317.csv share their station's name."""
    for pattern in _NAMES:
        if found := re.search(pattern, preamble):
            return found[1]
    if daily := re.match(r"([A-Za-z]\w{3})\d{3}0?(\b|_)", file_name):
        return daily[1].rstrip("_")
    stem = re.sub(r"(?i)(\.(csv|tsv|txt|dat|std|cmn|xlsx|gz|z|bz2|xz|zip))+$", "", PurePath(file_name).name)
    return re.sub(_DAY_IN_NAME, "", stem).strip("-_. ") or "station"
