"""Times PyTECGg from one day's files to the station's vertical TEC. It runs in an environment of its own."""

import statistics
import sys
import time

from pytecgg import GNSSContext
from pytecgg.linear_combinations import calculate_linear_combinations
from pytecgg.parsing import read_rinex_nav, read_rinex_obs
from pytecgg.satellites import calculate_ipp, prepare_ephemeris, satellite_coordinates
from pytecgg.tec_calibration import calculate_tec, calculate_vertical_equivalent, extract_arcs


def one_day(observation_file: str, navigation_file: str, systems: str) -> float:
    """Return the time [s] that it takes."""
    start = time.perf_counter()
    table, position, version = read_rinex_obs(observation_file)
    context = GNSSContext(position, "peer", version, h_ipp=400_000, systems=list(systems))
    ephemerides = prepare_ephemeris(read_rinex_nav(navigation_file), context)
    table = calculate_linear_combinations(table, context)
    table = table.join(satellite_coordinates(table["sv"], table["epoch"], ephemerides), on=["sv", "epoch"], how="left")
    table = extract_arcs(calculate_ipp(table, context, min_elevation=15), context)
    result = calculate_vertical_equivalent(calculate_tec(table, context), context)
    if not result["veq"].drop_nulls().drop_nans().len():
        raise SystemExit("PyTECGg gave no TEC")
    return time.perf_counter() - start


print(statistics.median(one_day(*sys.argv[1:]) for _ in range(5)))
