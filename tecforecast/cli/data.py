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
    archive: options.ArchiveFolder = None,
) -> None:
    """Read TEC maps, station series, RINEX files with their orbits and biases, and indices into the archive."""
    from tecforecast.archive import changes
    from tecforecast.archive.holdings import FOREVER
    from tecforecast.archive.importing import import_paths
    from tecforecast.archive.store import Archive
    from tecforecast.core import sites
    from tecforecast.core.readings import Reading
    from tecforecast.io import report
    from tecforecast.io.options import ReadOptions

    first_sample: dict[str, int] = {}  # [s] of each station in these files

    def report_file(label: str, outcome: Reading | Exception) -> None:
        if isinstance(outcome, Exception):
            say(f"error: {label}: {outcome}")
            return
        say(f"{label}: " + "\n    ".join(report.describe(outcome)))
        for batch in outcome.batches:
            if batch.station and len(batch.rows):
                name = batch.station.name.casefold()
                first_sample[name] = min(int(batch.rows.time.min()), first_sample.get(name, FOREVER))

    lat, lon = sites.checked_position(lat, lon)
    read_options = ReadOptions(
        site=site,
        lat=lat,
        lon=lon,
        column=column,
        time_column=time_column,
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
    with store.undoable(_import_title(paths)), task_progress() as progress:
        result = import_paths(store, paths, read_options, report_file, dry_run, progress)
    say("\n".join([*store.kept_copies, *result.notes, *changes.in_words(result.changes, dry_run)]))
    if result.read_before:
        say(f"{result.read_before:,} RINEX and orbit files were read before, and have not changed.")
    for name, start in result.first_computed.items():
        first_sample[name.casefold()] = start
    files = f"{result.files - result.failures} of {result.files} {'further ' if result.read_before else ''}files"
    rows = f"{result.changed_rows:,} rows"
    if dry_run:
        say(f"Dry run: nothing was stored. {files} can be read; {rows} would be new.")
    else:
        if result.has_renewed:
            _follow_with_station_maps(store)
        _say_findings(store, first_sample)
        say(f"Imported {files}; {rows} are new.")
    raise Exit(1 if result.failures else 0)


def _follow_with_station_maps(archive: "Archive") -> None:
    from tecforecast.cli.mending import remake_station_maps
    from tecforecast.mapping import runs

    if runs.is_wanted(archive):
        with runs.mapping_lock(archive):
            remake_station_maps(archive)


def _say_findings(archive: "Archive", first_sample: dict[str, int]) -> None:
    """Say what the checks find in the stations that were imported, from the start of the new files on."""
    from tecforecast.stations import report

    if not first_sample:
        return
    for station in archive.stations():
        start = first_sample.get(station.name.casefold())
        if start is not None:
            say("\n".join(line for line, _ in report.lines(station, archive.checked(station), start)))


def _import_title(paths: list[Path]) -> str:
    title = f"the import of {paths[0]}"
    if len(paths) > 1:
        title += f" and {len(paths) - 1} more"
    return title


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
