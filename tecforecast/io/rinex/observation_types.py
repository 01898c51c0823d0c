"""Gives each observation type the name that it has in RINEX 3: its kind, band and tracking mode, as in C1C."""

TRACKING_MODES = {"1": "CWPXBLSYZ", "2": "WPYDXLSC", "5": "QXI", "7": "QXI"}  # by band, in the order of preference
# RINEX 2 does not say how a signal was tracked. Its types are given the names that they mostly have in RINEX 3.
_RINEX_2 = {
    "G": {"C1": "C1C", "P1": "C1W", "P2": "C2W", "C2": "C2X", "C5": "C5X", "L1": "L1C", "L2": "L2W", "L5": "L5X"},
    "E": {"C1": "C1X", "C5": "C5X", "C7": "C7X", "L1": "L1X", "L5": "L5X", "L7": "L7X"},
}
# RINEX 2.12 has letters for the civil signals. The P codes are named here too, as some writers of RINEX 3 keep them.
_STATED = {"CA": "C1C", "LA": "L1C", "CB": "C1X", "LB": "L1X", "CC": "C2X", "LC": "L2X", "P1": "C1W", "P2": "C2W"}


def full_names(written: list[str], system: str, version: int) -> list[str]:
    """The names of a system's types, in the order of its records.

    A type without a mode gets its usual name, or else the best mode of its band that no other type has.
    """
    usual = _RINEX_2[system] if version == 2 else {}
    stated = _STATED if system == "G" else {"CA": "C1C", "LA": "L1C"}
    names = [stated.get(name, name) for name in written]
    for index, name in enumerate(names):
        modes = TRACKING_MODES.get(name[1:], "")
        if version == 2 and name not in usual:
            continue
        choices = [usual[name]] if name in usual else []
        choices += [name + mode for mode in modes]
        names[index] = next((choice for choice in choices if choice not in names), name)
    return names
