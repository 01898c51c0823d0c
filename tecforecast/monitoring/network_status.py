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
from tecforecast.mapping.state import Report, Standing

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
_MOST_NAMES = 15  # in one sentence
_COLUMNS = ["station", "lat", "lon", "state", "bias", "loo_rmse", "hours", "left_out"]


def signed(bias: float) -> str:
    """Write a bias with its sign, to a tenth of a TECU, so that the map and the table agree."""
    if np.isnan(bias):
        return "–"
    rounded = round(float(bias), 1) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{rounded:+.1f}".replace("-", "−")


def list_names(names: list[str]) -> str:
    """Join names with commas. Of a long list, the rest is only counted."""
    listed = ", ".join(names[:_MOST_NAMES])
    if len(names) > _MOST_NAMES:
        return f"{listed} and {len(names) - _MOST_NAMES} more"
    return listed


def name_stations(topic: str, names: list[str]) -> str:
    """Write one sentence for all the stations of which `topic` holds."""
    counted = "1 station" if len(names) == 1 else f"{len(names)} stations"
    return f"{topic}, {counted}: {list_names(names)}."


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
        elif _has_notable_bias(standing):
            lines.append(f"{name} has a bias of {standing.bias:+.1f} TECU, which is removed.")
        elif _is_often_left_out(standing):
            lines.append(
                f"{name} had {standing.left_out} of its last {standing.hours} values left out, "
                "as far from its neighbours'."
            )
    return lines


def remarks_in_brief(report: Report) -> list[str]:
    """Write a sentence on each kind of remark, with the stations that it is made of."""
    left_out = []
    biased = []
    often_left_out = []
    for name, standing in report.stations.items():
        if standing.fault:
            left_out.append(name)
        elif _has_notable_bias(standing):
            biased.append(name)
        elif _is_often_left_out(standing):
            often_left_out.append(name)
    names_by_topic = {
        "Left out of the maps": left_out,
        f"A bias of {_NOTABLE_BIAS:.0f} TECU or more is removed": biased,
        "Many single values are left out": often_left_out,
    }
    return [name_stations(topic, names) for topic, names in names_by_topic.items() if names]


def trouble_first(stations: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Sort the rows of `table`: stations that are left out, those without a part, those with a remark, the rest."""

    def rank(name: str) -> int:
        standing = report.stations.get(name)
        if standing is None:
            return 1
        if standing.fault:
            return 0
        return 2 if _has_notable_bias(standing) or _is_often_left_out(standing) else 3

    return stations.sort_values("station", key=lambda names: names.map(rank), kind="stable")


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
    return [*lines, *run.kept_copies, *archive.damage()]


def _has_notable_bias(standing: Standing) -> bool:
    return abs(standing.bias) >= _NOTABLE_BIAS


def _is_often_left_out(standing: Standing) -> bool:
    return standing.left_out > _NOTABLE_SHARE_LEFT_OUT * standing.hours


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
