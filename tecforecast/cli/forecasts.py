"""The commands that compute: forecast, median, hindcast, verify and export."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import tecforecast
from tecforecast.cli import options as o
from tecforecast.cli.terminal import deliver, say, table_output, task_progress
from tecforecast.core.errors import TecForecastError

if TYPE_CHECKING:
    import xarray as xr


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _output(compute: Callable[[], "xr.Dataset"], out: Path | None) -> None:
    from tecforecast.core.result import HINDSIGHT, STAND_IN, STAND_IN_WARNING
    from tecforecast.io import writers

    write = writers.writer_for(out.name if out else "out.csv")  # a wrong ending is told before a long run
    dataset = compute()
    if dataset.attrs["data"] == "SIMULATED":
        say("SIMULATED data: the archive is empty. `tecforecast import` or `tecforecast update` brings real data.")
    if dataset.attrs["data"] == STAND_IN and STAND_IN_WARNING not in dataset.attrs["notes"]:
        say(STAND_IN_WARNING)
    if dataset.attrs.get("future_kp") == HINDSIGHT:
        say("HINDSIGHT: these forecasts were given the Kp that was later observed.")
    say(dataset.attrs.get("notes", ""))
    deliver(write(dataset), out)


def forecast(
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    issue: o.Issue = None,
    model: o.Model = None,
    recompute: Annotated[bool, Option("--recompute", help="Ignore the record, and use the data as it is now.")] = False,
    out: o.Out = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """The next 24 hours, with the 90 % interval."""
    chosen = _given(site=site, lat=lat, lon=lon, issue=issue, model=model, recompute=recompute)
    _output(lambda: tecforecast.forecast(tecforecast.open_archive(archive), **chosen), out)


def median(
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    issue: o.Issue = None,
    out: o.Out = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """The monthly median for the next 15 days."""
    _output(
        lambda: tecforecast.median(tecforecast.open_archive(archive), site=site, lat=lat, lon=lon, issue=issue), out
    )


def export(
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    start: o.OptionalStart = None,
    end: o.OptionalEnd = None,
    index: Annotated[
        Literal["kp", "ap", "f107"] | None, Option(help="An index as it is stored, in place of TEC.")
    ] = None,
    out: o.Out = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """Hourly observations, each with its source."""
    if index:
        from tecforecast.archive.store import Archive
        from tecforecast.exports import index_export

        if _given(site=site, lat=lat, lon=lon):
            raise TecForecastError("an index is the same everywhere, so it takes no place")
        table_output(out)(index_export.table(Archive(archive), index, start, end))
        return
    chosen = _given(site=site, lat=lat, lon=lon, start=start, end=end)
    _output(lambda: tecforecast.observations(tecforecast.open_archive(archive), **chosen), out)


def hindcast(
    start: o.Start,
    end: o.End,
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    every: o.Every = 6,
    model: o.Model = None,
    kp: o.FutureKp = "issued",
    delay: o.Delay = 0,
    out: o.Out = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """Forecasts through a past period, beside what was observed."""
    chosen = _given(site=site, lat=lat, lon=lon, every=every, model=model, kp=kp, delay=delay)

    def compute() -> "xr.Dataset":
        with task_progress() as report:
            advance = partial(report, "Issuing past forecasts")
            return tecforecast.hindcast(tecforecast.open_archive(archive), start, end, progress=advance, **chosen)

    _output(compute, out)


def verify(
    start: o.Start,
    end: o.End,
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    every: o.Every = 6,
    model: Annotated[str | None, Option(metavar="NAME", help="One model and the baselines; else all.")] = None,
    kp: o.FutureKp = "issued",
    delay: o.Delay = 0,
    table: Annotated[
        str, Option(metavar="NAME", help="scores, nodes, alarms, reliability, median or predictions.")
    ] = "scores",
    record: o.Record = False,
    out: o.TableOut = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """Scores of every model on the same pairs."""
    write = table_output(out)
    chosen = _given(site=site, lat=lat, lon=lon, every=every, model=model, kp=kp, delay=delay, table=table)
    with task_progress() as report:
        advance = partial(report, "Verifying")
        scores = tecforecast.verify(
            tecforecast.open_archive(archive), start, end, record=record, progress=advance, **chosen
        )
    write(scores)
