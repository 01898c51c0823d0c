"""What a receiver is called, by its MARKER NAME and its file's name."""

import re

from tecforecast.io import station_names

# Four characters, then the monument's and the receiver's number and the country: BRUX00BEL.
_CODE_AS_MARKER = re.compile(r"([A-Z0-9]{4})(?:(\d\d)[A-Z]{3})?")
_CODE_IN_FILE_NAME = re.compile(r"([A-Z0-9]{4})(?:\d{3}[A-X0](?:\d\d)?\.\d\d[OD]|(\d\d)[A-Z]{3}_[RSU]_)")
_DOMES_NUMBER = r"\d{5}[MS]\d{3}"


def receiver_code(marker: str, file_name: str) -> str:
    """The receiver's four characters, with whatever tells it from another that shares them; empty if unknown.

    BRUX00BEL is BRUX, BRUX01BEL is BRUX01, and BASE2 is BASE2. A marker may also be a town's name, and then the
    code in the file's name goes before it.
    """
    in_name = _CODE_IN_FILE_NAME.match(file_name.upper())
    if in_marker := _CODE_AS_MARKER.fullmatch(marker):
        name_adds_number = in_name and in_name[1] == marker
        return _with_number(in_name if in_name and name_adds_number else in_marker)
    words = re.findall(r"[\w-]+", re.sub(_DOMES_NUMBER, "", marker.upper()))
    marker = station_names.without_date(" ".join(words))
    if in_name and not re.fullmatch(rf"{in_name[1]}[-_ ]?\d\d?", marker):
        return _with_number(in_name)
    if in_marker := _CODE_AS_MARKER.fullmatch(marker):
        return _with_number(in_marker)
    letters = re.sub(r"[\W_]", "", marker)
    return "" if len(letters) < 4 or letters in ("UNKNOWN", "NONE") else marker


def _with_number(code: re.Match[str]) -> str:
    return code[1] if code[2] in (None, "00") else code[1] + code[2]
