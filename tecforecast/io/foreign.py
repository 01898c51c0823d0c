"""Names the files that people try and that cannot be read, so that the refusal gives the true cause."""

import re

_TO_TABLE = "save its table as CSV"
_RAW = "compute vertical TEC from it first, with a tool such as GPS-TEC"
# By how the file begins.
_KINDS = (
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook or a protected one; save it as .xlsx or CSV"),
    (rb"%PDF", f"a PDF document; {_TO_TABLE}"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture, not data"),
    (rb"MATLAB ", f"a MATLAB file; {_TO_TABLE}"),
    (rb"PAR1|ARROW1|\x93NUMPY|\x80[\x02-\x05]|SQLite format", f"a program's own binary file; {_TO_TABLE}"),
    (rb"\xcd\xf3\x00\x01|\xcd\xf2\x60\x02", f"a NASA CDF file, which is not NetCDF; {_TO_TABLE}"),
    (rb"Rar!|7z\xbc\xaf|(?s:.{257})ustar", "a RAR, 7z or tar archive; unpack it first"),
    (rb"(?i:\s*<(!doctype|html|\?xml|head))", "a web page, not data"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the file itself; fetch it with “git lfs pull”"),
    (rb"[^\n]{0,62}(OBSERVATION DATA|COMPACT RINEX)", f"a RINEX file of raw observations; {_RAW}"),
    (rb"[^\n]{0,70}RINEX VERSION / TYPE", "a RINEX file of orbits or other support data, and holds no TEC"),
    (rb"#[a-d][PV]\d{4} ", "an SP3 file of orbits, and holds no TEC"),
    (rb"%=(BIA|SNX)|(?s:.{0,300})DIFFERENTIAL \(P1-", "a file of instrument biases, and holds no TEC"),
)


def named(data: bytes) -> str:
    """What it is and what to do; empty if it is none of these."""
    return next((f"it is {words}" for sign, words in _KINDS if re.match(sign, data[:1000])), "")
