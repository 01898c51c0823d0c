"""A station's name, from the remarks in its file, the file's name, its folder or its sheet."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePath

_DAY_IN_NAME = r"[-_. ]?(?<!\d)(19|20)\d\d([-_]?(0[1-9]|1[0-2])[-_]?[0-3]\d|[-_][0-3]\d\d)(?!\d)"
_YEAR_IN_NAME = r"[-_. ](19|20)\d\d([-_]?[01]\d)?$"
_ENDINGS = r"(?i)(\.(csv|tsv|txt|dat|std|cmn|ismr|xlsx|gz|z|bz2|xz|zip))+$"
_IN_REMARKS = (
    r"receiver (\w+) \(lat",
    r"URSI-Code (\w+)",
    r"(?im)^\W*(?:station|site)(?: name)?\s*[:=]\s*([^\s,;\"]+(?: #\d+)?)",
)
CALENDAR_WORD = (
    r"jan(uary?)?|feb(ruary?)?|mar(ch)?|apr(il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(ust)?|sep(t|tember)?|o[ck]t(ober)?"
    r"|nov(ember)?|de[cz](ember)?|mär[z]?|enero|febrero|marzo|abril|mayo|junio|julio|agosto|septiembre|octubre"
    r"|noviembre|diciembre|janvier|février|mars|avril|juin|juillet|août|septembre|octobre|novembre|décembre"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|spring|summer|autumn|fall|winter"
    r"|years?|months?|weeks?|days?|doy|[ymdwq]"
)
_COMMON_WORD = (
    r"[vs]?tecu?|data|daten|datos|dados|gnss|gps|csv|txt|text|xlsx|files?|out|output|export|results?|logs?|values"
    r"|series|hourly|daily|monthly|raw|final|rapid|processed|corrected|old|new|copy|backup|part|batch|run|v|version"
    r"|obs|observations|measurements|archive|downloads|desktop|documents|tmp|temp|in|input|stations|network"
    r"|sheet|tabelle|feuil|hoja|foglio|planilha|blad|лист|table"
)
_NO_NAME = re.compile(f"{CALENDAR_WORD}|{_COMMON_WORD}")
_CODE = r"[a-z][a-z\d]{3}(\d\d[a-z]{3})?|[a-z]{2}\d{3}"  # of RINEX or URSI


def from_remarks(remarks: str) -> str | None:
    """The station that the remarks above a table name, if they name one."""
    for pattern in _IN_REMARKS:
        if match := re.search(pattern, remarks):
            return match[1]
    return None


def from_file_name(file_name: str) -> str:
    """The file's name without its date and endings: darw076.Std and darw_20150317.csv both give "darw"."""
    if daily := re.match(r"([A-Za-z]\w{3})\d{3}0?(\b|_)", file_name):
        return daily[1].rstrip("_")
    stem = re.sub(_ENDINGS, "", PurePath(file_name).name)
    return without_date(stem)


def without_date(name: str) -> str:
    """The name without a date such as 20150317 or 2015-076."""
    return re.sub(_DAY_IN_NAME, "", name).strip("-_. ")


def is_name(text: str) -> bool:
    """Whether the text can name a station, unlike "2023", "September", "tec_data" or "Sheet1"."""
    return not all(_NO_NAME.fullmatch(word) for word in re.findall(r"[^\W\d_]+", text.casefold()))


def is_code(text: str) -> bool:
    """Whether the text has the form of a receiver's or an ionosonde's code."""
    return is_name(text) and bool(re.fullmatch(_CODE, text, re.I))


def from_folders(files: Sequence[PurePath]) -> list[str | None]:
    """For each file, the folder that names its station; None if its own name does, or no folder can.

    A folder counts where the file's name says nothing, such as 2023-09-14.csv or tec.csv,
    and where files are named alike in several folders.
    """
    stems = [from_file_name(file.name).casefold() for file in files]
    stems = [stem if is_name(stem) else "" for stem in stems]
    folders = [_named_folders(file) for file in files]
    folders_of_stem = defaultdict(set)
    for stem, folder in zip(stems, folders, strict=True):
        folders_of_stem[stem].add(folder)
    shared_stems = defaultdict(set)
    for stem, folder in zip(stems, folders, strict=True):
        if stem and len(folders_of_stem[stem]) > 1:
            shared_stems[folder].add(stem)
    common_depth = {stem: _common_depth(stem_folders) for stem, stem_folders in folders_of_stem.items()}

    names: list[str | None] = []
    for stem, folder in zip(stems, folders, strict=True):
        needs_folder = not stem or (shared_stems[folder] == {stem} and not is_code(stem))
        if folder and needs_folder:
            names.append(folder[-1 - common_depth[stem]])
        else:
            names.append(None)
    return names


def _named_folders(file: PurePath) -> tuple[str, ...]:
    """The file's folders that can name a station, without their dates, outermost first."""
    undated = (re.sub(_YEAR_IN_NAME, "", re.sub(_DAY_IN_NAME, "", part)) for part in file.parent.parts)
    return tuple(part.strip("-_. ") for part in undated if is_name(part))


def _common_depth(folders: set[tuple[str, ...]]) -> int:
    """How many innermost folders are named alike in all, as in qaaa/septentrio and qbbb/septentrio."""
    depth = 0
    while len(folders) > 1 and all(len(folder) > depth + 1 for folder in folders):
        if len({folder[-1 - depth] for folder in folders}) > 1:
            break
        depth += 1
    return depth
