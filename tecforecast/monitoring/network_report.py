"""The stations behind the maps, as a table and in words, for `map-stations` and the Data page."""

import numpy as np
import pandas as pd

from tecforecast.archive import changes
from tecforecast.archive.store import Archive
from tecforecast.core import regions, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Kind
from tecforecast.core.sites import Place
from tecforecast.mapping import network, runs
from tecforecast.mapping.review import StationFault
from tecforecast.mapping.state import Report

# How the "state" column begins for a station that had data.
USED = "used"
LEFT_OUT = "left out"

_FAULT_NAMES = {StationFault.WILD: "wild", StationFault.TOO_LOW: "far too low", StationFault.TOO_HIGH: "far too high"}
_FAULT_EXPLANATIONS = {
    StationFault.WILD: "it does not follow its neighbours",
    StationFault.TOO_LOW: "it reads only a part of its neighbours' TEC, as an ionosonde does",
    StationFault.TOO_HIGH: "it reads a multiple of its neighbours' TEC, as slant TEC does",
}
_NOTABLE_BIAS = 5.0  # [TECU]
_NOTABLE_SHARE_LEFT_OUT = 0.05
_COLUMNS = ["station", "lat", "lon", "state", "bias", "loo_rmse", "hours", "left_out"]


def signed(bias: float) -> str:
    """Write a bias with its sign, to a tenth of a TECU, so that the map and the table agree."""
    if np.isnan(bias):
        return "–"
    rounded = round(float(bias), 1) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:+.1f}".replace("-", "−")


def table(archive: Archive, report: Report) -> pd.DataFrame:
    """Tabulate each of the archive's stations, with its bias and its leave-one-out error [TECU]."""
    return pd.DataFrame([_station_row(station, report) for station in archive.stations()], columns=_COLUMNS)


def mapped_nodes(archive: Archive, report: Report) -> Array | None:
    """Return a mask of the nodes that have TEC in the map of the report's hour, or None without that map."""
    moment = report.hour * times.HOUR
    rows = archive.rows(Kind.MAPS, sources.NETWORK, moment, moment)
    return ~np.isnan(rows.value[0]) if len(rows) else None


def remarks(report: Report) -> list[str]:
    """Write a sentence on each station that the operator should look at."""
    lines = []
    for name, standing in report.stations.items():
        if standing.fault:
            lines.append(f"{name} is left out: {_FAULT_EXPLANATIONS[standing.fault]}.")
        elif abs(standing.bias) >= _NOTABLE_BIAS:
            lines.append(f"{name} has a bias of {standing.bias:+.1f} TECU, which is removed.")
        elif standing.left_out > _NOTABLE_SHARE_LEFT_OUT * standing.hours:
            lines.append(
                f"{name} had {standing.left_out} of its last {standing.hours} values left out, "
                "as far from its neighbours'."
            )
    return lines


def summary(archive: Archive, run: runs.Run) -> list[str]:
    """Describe a run of the mapping: the maps that it made, and the stations that it left out."""
    lines = []
    if run.maps:
        lines.append(f"Made {run.maps:,} hourly maps; {run.changed:,} are new or changed.")
    else:
        lines.append("The maps are up to date.")
    if run.dropped:
        lines.append(f"Took out {run.dropped:,} maps of hours that no longer have enough stations.")
    nodes = mapped_nodes(archive, run.report)
    if nodes is not None:
        lines.append(f"The map of {times.spoken(run.report.hour)} has {regions.bounds(nodes)}.")
    lines += changes.in_words(run.changes)
    lines += remarks(run.report)
    present_faults = {(name, standing.fault) for name, standing in run.report.stations.items()}
    for (name, fault), hours in run.faults.items():
        if (name, fault) not in present_faults:
            lines.append(f"{name} was left out for {hours:,} h, as {_FAULT_NAMES[fault]}.")
    for station in archive.stations():
        reason = network.exclusion(station)
        if reason:
            lines.append(f"{station.name} is not used: {reason}.")
    return [*lines, *archive.kept_copies, *archive.damage()]


def _station_row(station: Place, report: Report) -> tuple[object, ...]:
    """Return a station's values in the order of _COLUMNS."""
    standing = report.stations.get(station.name)
    if standing is None:
        return station.name, *station.position, _why_not_mapped(station, report), np.nan, np.nan, 0, 0
    if standing.fault:
        state = f"{LEFT_OUT}: {_FAULT_NAMES[standing.fault]}"
        bias = np.nan
    else:
        state = USED
        bias = standing.bias + 0.0  # adding zero turns -0.0 into 0.0
    return station.name, *station.position, state, bias, standing.error, standing.hours, standing.left_out


def _why_not_mapped(station: Place, report: Report) -> str:
    reason = network.exclusion(station)
    if reason:
        return reason.value
    return "no data that week" if report.stations else "not yet mapped"
