"""The commands about a past period: hindcast, verify, alarms and events."""

from functools import partial
from typing import Annotated

from typer import Option

import tecforecast
from tecforecast.cli import options
from tecforecast.cli.terminal import dataset_writer, table_writer, task_progress
from tecforecast.core import cores


def hindcast(
    start: options.Start,
    end: options.End,
    site: options.Site = None,
    lat: options.Lat = None,
    lon: options.Lon = None,
    every: options.Every = 6,
    model: options.Model = None,
    kp: options.FutureKp = "issued",
    delay: options.Delay = 0,
    out: options.Out = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """Forecasts through a past period, beside what was observed."""
    write = dataset_writer(out)
    arguments = options.without_none(site=site, lat=lat, lon=lon, every=every, model=model, kp=kp, delay=delay)
    with task_progress() as report, cores.processes_allowed():
        holdings = tecforecast.open_archive(archive)
        progress = partial(report, "Issuing past forecasts")
        dataset = tecforecast.hindcast(holdings, start, end, progress=progress, **arguments)
    write(dataset)


def verify(
    start: options.Start,
    end: options.End,
    site: options.Site = None,
    lat: options.Lat = None,
    lon: options.Lon = None,
    every: options.Every = 6,
    model: Annotated[str | None, Option(metavar="NAME", help="One model and the baselines; else all.")] = None,
    kp: options.FutureKp = "issued",
    delay: options.Delay = 0,
    table: Annotated[
        str, Option(metavar="NAME", help="scores, nodes, alarms, reliability, median or predictions.")
    ] = "scores",
    record: options.Record = False,
    out: options.TableOut = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """Scores of every model on the same pairs."""
    write = table_writer(out)
    arguments = options.without_none(site=site, lat=lat, lon=lon, every=every, model=model, kp=kp, delay=delay)
    with task_progress() as report, cores.processes_allowed():
        holdings = tecforecast.open_archive(archive)
        progress = partial(report, "Verifying")
        scores = tecforecast.verify(holdings, start, end, table=table, record=record, progress=progress, **arguments)
    write(scores)


def alarms(
    start: options.Start,
    end: options.End,
    site: options.Site = None,
    lat: options.Lat = None,
    lon: options.Lon = None,
    every: options.Every = 6,
    kp: options.FutureKp = "issued",
    delay: options.Delay = 0,
    record: options.Record = False,
    out: options.TableOut = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """The storm level and probability at each issue of a past period, beside the level that came."""
    write = table_writer(out)
    arguments = options.without_none(site=site, lat=lat, lon=lon, every=every, kp=kp, delay=delay)
    with task_progress() as report, cores.processes_allowed():
        holdings = tecforecast.open_archive(archive)
        progress = partial(report, "Issuing past alarms")
        table = tecforecast.alarms(holdings, start, end, record=record, progress=progress, **arguments)
    write(table)


def events(
    site: options.Site = None,
    lat: options.Lat = None,
    lon: options.Lon = None,
    start: options.OptionalStart = None,
    end: options.OptionalEnd = None,
    out: options.TableOut = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """Past ionospheric storms."""
    write = table_writer(out)
    write(tecforecast.events(tecforecast.open_archive(archive), site=site, lat=lat, lon=lon, start=start, end=end))
