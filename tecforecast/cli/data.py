"""The commands that bring data into the archive and out of it: import, map-stations and export."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

import tecforecast
from tecforecast.cli import options
from tecforecast.cli.terminal import dataset_writer, say, table_writer, task_progress, write_output
from tecforecast.core.errors import TecForecastError

if TYPE_CHECKING:
    from tecforecast.archive.store import Archive


def import_files(
    paths: Annotated[list[Path], Argument(help="Files or folders, recognised by content.")],
    site: Annotated[str | None, Option(metavar="NAME", help="Names a series, or picks one station of several.")] = None,
    lat: Annotated[float | None, Option(metavar="DEG", help="The station's latitude north.")] = None,
    lon: Annotated[float | None, Option(metavar="DEG", help="The station's longitude east.")] = None,
    column: Annotated[str | None, Option(metavar="TITLE", help="The TEC column, by title or number.")] = None,
    time_column: Annotated[str | None, Option(metavar="TITLE", help="The time column.")] = None,
    time_format: Annotated[
        str | None, Option(metavar="CODES", help='How times are written, such as "%d/%m/%Y %H:%M".')
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="For dates like 09-05-23.")] = None,
    date: Annotated[datetime | None, Option(formats=["%Y-%m-%d"], help="First day of a file without dates.")] = None,
    year: Annotated[int | None, Option(min=1932, max=2099, help="For files with only a day of the year.")] = None,
    utc_offset: Annotated[float | None, Option(min=-14, max=14, help="Hours by which times lead UTC.")] = None,
    unit: Annotated[
        Literal["tecu", "0.1tecu", "el/m2", "m-l1", "ns-l1"] | None, Option(help="The unit of TEC, or of L1 delay.")
    ] = None,
    tec_kind: Annotated[Literal["vertical", "slant"] | None, Option(help="Slant TEC needs elevations.")] = None,
    kp_scale: Annotated[Literal["plain", "tenths"] | None, Option(help="Whether Kp 3.3 is written 33.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A legacy code page, such as cp1251.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would be read and changed; store nothing.")] = False,
    restore: Annotated[bool, Option("--restore", help="Bring back what remove or undo took out.")] = False,
    verbose: Annotated[bool, Option("--verbose", help="Describe each file and station, not only the faults.")] = False,
    archive: options.ArchiveFolder = None,
) -> None:
    """Read TEC maps, station series, RINEX files with their orbits and biases, and indices into the archive."""
    from tecforecast.archive import changes, importing
    from tecforecast.archive.store import Archive
    from tecforecast.cli.import_messages import ImportMessages
    from tecforecast.core import sites
    from tecforecast.io.options import ReadOptions

    lat, lon = sites.checked_position(lat, lon)
    read_options = ReadOptions(
        site=site,
        lat=lat,
        lon=lon,
        column=column,
        time_column=time_column,
        time_format=time_format,
        date_order=date_order,
        date=date.date() if date else None,
        year=year,
        utc_offset=utc_offset,
        unit=unit,
        tec_kind=tec_kind,
        kp_scale=kp_scale,
        encoding=encoding,
    )
    store = Archive(archive)
    messages = ImportMessages(verbose or dry_run)
    import_or_preview = importing.preview if dry_run else importing.import_paths
    with task_progress() as progress:
        result = import_or_preview(store, paths, read_options, messages.add_file, progress, restore)
    messages.finish(result, verb="would change" if dry_run else "changed")
    if result.read_before:
        say(f"{result.read_before:,} RINEX and orbit files were read before, and have not changed.")
    files = f"{result.files - result.failures} of {result.files} {'further ' if result.read_before else ''}files"
    rows = f"{changes.changed_rows(result.changes):,} rows"
    if dry_run:
        say(f"Dry run: nothing was stored. {files} can be read; {rows} would be new.")
    else:
        if any(receiver.is_renewed for receiver in result.receivers):
            _follow_with_station_maps(store)
        _say_findings(store, messages.first_sample)
        say(f"Imported {files}; {rows} are new.")
    raise Exit(1 if result.failures else 0)


def _follow_with_station_maps(archive: "Archive") -> None:
    from tecforecast.archive import locks
    from tecforecast.cli.mending import remake_station_maps

    if archive.has_station_maps:
        with locks.held(archive.path, locks.MAPPING):
            remake_station_maps(archive)


def _say_findings(archive: "Archive", first_sample: dict[str, int]) -> None:
    """Say what the checks find in the stations that were imported, from the start of the new files on."""
    from tecforecast.stations import finding_notes

    if not first_sample:
        return
    for station in archive.stations():
        start = first_sample.get(station.name.casefold())
        if start is not None:
            say("\n".join(line for line, _ in finding_notes.lines(station, archive.checked(station), start)))


def map_stations(
    start: options.OptionalStart = None, end: options.OptionalEnd = None, archive: options.ArchiveFolder = None
) -> None:
    """Make and store hourly maps from the archive's stations. Live operation then keeps them up."""
    from tecforecast.api import functions
    from tecforecast.archive.store import Archive
    from tecforecast.io.writers import table_file

    with task_progress() as report:
        stations = functions.map_stations(
            Archive(archive), start=start, end=end, progress=partial(report, "Mapping months")
        )
    say(stations.attrs["notes"])
    write_output([table_file.write(stations, "csv")], None)


def export(
    site: options.Site = None,
    lat: options.Lat = None,
    lon: options.Lon = None,
    start: options.OptionalStart = None,
    end: options.OptionalEnd = None,
    index: Annotated[
        Literal["kp", "ap", "f107"] | None, Option(help="An index as it is stored, in place of TEC.")
    ] = None,
    out: options.Out = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """Hourly observations, each with its source."""
    if index:
        from tecforecast.archive.store import Archive
        from tecforecast.exports import index_export

        if options.without_none(site=site, lat=lat, lon=lon):
            raise TecForecastError("an index is the same everywhere, so it takes no place")
        write_table = table_writer(out)
        write_table(index_export.table(Archive(archive), index, start, end))
        return
    write = dataset_writer(out)
    holdings = tecforecast.open_archive(archive)
    write(tecforecast.observations(holdings, site=site, lat=lat, lon=lon, start=start, end=end))
