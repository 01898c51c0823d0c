"""The commands about storms: alarms and events."""

from functools import partial

import tecforecast
from tecforecast.cli import options as o
from tecforecast.cli.terminal import table_output, task_progress


def alarms(
    start: o.Start,
    end: o.End,
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    every: o.Every = 6,
    kp: o.FutureKp = "issued",
    delay: o.Delay = 0,
    record: o.Record = False,
    out: o.TableOut = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """The storm level and probability at each issue of a past period, beside the level that came."""
    write = table_output(out)
    with task_progress() as report:
        data, advance = tecforecast.open_archive(archive), partial(report, "Issuing past alarms")
        table = tecforecast.alarms(
            data,
            start,
            end,
            site=site,
            lat=lat,
            lon=lon,
            every=every,
            kp=kp,
            delay=delay,
            record=record,
            progress=advance,
        )
    write(table)


def events(
    site: o.Site = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    start: o.OptionalStart = None,
    end: o.OptionalEnd = None,
    out: o.TableOut = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """Past ionospheric storms."""
    write = table_output(out)
    write(tecforecast.events(tecforecast.open_archive(archive), site=site, lat=lat, lon=lon, start=start, end=end))
