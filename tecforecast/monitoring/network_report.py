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
from tecforecast.mapping.review import Fault
from tecforecast.mapping.state import Report, Standing

USED, LEFT_OUT = "used", "left out"
_FAULTS = {Fault.WILD: "wild", Fault.TOO_LOW: "far too low", Fault.TOO_HIGH: "far too high"}
_MEANINGS = {
    Fault.WILD: "it does not follow its neighbours",
    Fault.TOO_LOW: "it reads only a part of its neighbours' TEC, as an ionosonde does",
    Fault.TOO_HIGH: "it reads a multiple of its neighbours' TEC, as slant TEC does",
}
_NOTABLE_BIAS = 5.0  # [TECU]
_NOTABLE_STRAYS = 0.05
_COLUMNS = ["station", "lat", "lon", "state", "bias", "loo_rmse", "hours", "left_out"]


def signed(bias: float) -> str:
    """To a tenth of a TECU, alike on the map and in the table."""
    return "–" if np.isnan(bias) else f"{round(float(bias), 1) + 0.0:+.1f}".replace("-", "−")


def _row(station: Place, report: Report) -> tuple[object, ...]:
    own = report.stations.get(station.name)
    if own is None:
        why = network.unfit(station) or ("no data that week" if report.stations else "not yet mapped")
        return station.name, *station.position, why, np.nan, np.nan, 0, 0
    state, bias = (f"{LEFT_OUT}: {_FAULTS[own.fault]}", np.nan) if own.fault else (USED, own.bias + 0.0)
    return station.name, *station.position, state, bias, own.error, own.hours, own.left_out


def table(archive: Archive, report: Report) -> pd.DataFrame:
    """A row for each of the archive's stations; errors are in TECU."""
    return pd.DataFrame([_row(station, report) for station in archive.stations()], columns=_COLUMNS)


def mapped_nodes(archive: Archive, report: Report) -> Array | None:
    """Those of the report's map."""
    rows = archive.rows(Kind.MAPS, sources.NETWORK, report.hour * times.HOUR, report.hour * times.HOUR)
    return ~np.isnan(rows.value[0]) if len(rows) else None


def _remark(name: str, own: Standing) -> str:
    if own.fault:
        return f"{name} is left out: {_MEANINGS[own.fault]}."
    if abs(own.bias) >= _NOTABLE_BIAS:
        return f"{name} has a bias of {own.bias:+.1f} TECU, which is removed."
    if own.left_out > _NOTABLE_STRAYS * own.hours:
        return f"{name} had {own.left_out} of its last {own.hours} values left out, as far from its neighbours'."
    return ""


def remarks(report: Report) -> list[str]:
    """On the stations that the operator should look at."""
    return [words for name, own in report.stations.items() if (words := _remark(name, own))]


def summary(archive: Archive, run: runs.Run) -> list[str]:
    lines = [
        f"Made {run.maps:,} hourly maps; {run.changed:,} are new or changed."
        if run.maps
        else "The maps are up to date."
    ]
    if run.dropped:
        lines.append(f"Took out {run.dropped:,} maps of hours that no longer have enough stations.")
    if (nodes := mapped_nodes(archive, run.report)) is not None:
        lines.append(f"The map of {times.spoken(run.report.hour)} has {regions.bounds(nodes)}.")
    now = {(name, own.fault) for name, own in run.report.stations.items()}
    earlier = [
        f"{name} was left out for {hours:,} h, as {_FAULTS[fault]}."
        for (name, fault), hours in run.faults.items()
        if (name, fault) not in now
    ]
    unused = [
        f"{station.name} is not used: {why}." for station in archive.stations() if (why := network.unfit(station))
    ]
    faults = [*archive.kept_copies, *archive.damage()]
    return [*lines, *changes.in_words(run.changes), *remarks(run.report), *earlier, *unused, *faults]
