"""The commands that fill and inspect the archive."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

from tecforecast.cli import options as o
from tecforecast.cli.terminal import printable, say, task_progress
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
    archive: o.ArchiveFolder = None,
) -> None:
    """Read TEC maps, station series and indices into the archive."""
    from tecforecast.archive import changes
    from tecforecast.archive.holdings import FOREVER
    from tecforecast.archive.importing import import_paths
    from tecforecast.archive.store import Archive
    from tecforecast.core import sites
    from tecforecast.core.readings import Reading
    from tecforecast.io import report
    from tecforecast.io.options import ReadOptions

    first_sample: dict[str, int] = {}  # [s] of each station in these files

    def tell(label: str, outcome: Reading | Exception) -> None:
        if isinstance(outcome, Exception):
            say(f"error: {label}: {outcome}")
        else:
            say(f"{label}: " + "\n    ".join(report.describe(outcome)))
            for batch in outcome.batches:
                if batch.station and len(batch.rows):
                    name = batch.station.name.casefold()
                    first_sample[name] = min(int(batch.rows.time.min()), first_sample.get(name, FOREVER))

    lat, lon = sites.checked_position(lat, lon)
    options = ReadOptions(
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
    with store.undoable(_import_title(paths)):
        result = import_paths(store, paths, options, tell, dry_run)
    say("\n".join([*store.kept_copies, *changes.in_words(result.changes, dry_run)]))
    if not dry_run:
        _say_findings(store, first_sample)
    files, rows = f"{result.files - result.failures} of {result.files} files", f"{result.changed_rows:,} rows"
    say(
        f"Dry run: nothing was stored. {files} can be read; {rows} would be new."
        if dry_run
        else f"Imported {files}; {rows} are new."
    )
    raise Exit(1 if result.failures else 0)


def _say_findings(archive: "Archive", first_sample: dict[str, int]) -> None:
    """What the checks find in the stations that were imported, from the start of the new files on."""
    from tecforecast.stations import report

    for station in archive.stations() if first_sample else []:
        if (start := first_sample.get(station.name.casefold())) is not None:
            say("\n".join(line for line, _ in report.lines(station, archive.checked(station), start)))


def _import_title(paths: list[Path]) -> str:
    title = f"the import of {paths[0]}"
    if len(paths) > 1:
        title += f" and {len(paths) - 1} more"
    return title


def update(
    start: o.OptionalStart = None,
    end: o.OptionalEnd = None,
    mirror: Annotated[
        str | None,
        Option(metavar="URL", envvar="TECFORECAST_MIRROR", help="Ask for https://host/path as URL/host/path."),
    ] = None,
    check: Annotated[bool, Option("--check", help="Ask each service once, say what came, and store nothing.")] = False,
    archive: o.ArchiveFolder = None,
) -> None:
    """Download what is missing and issue this hour's forecast, or fetch a past period."""
    from tecforecast.archive.store import Archive
    from tecforecast.core import times
    from tecforecast.live.updater import Busy, Updater

    if check:
        if start or end:
            raise TecForecastError("--check asks for today's files; it takes no period")
        raise Exit(_check(Archive(archive), mirror))
    if end and not start:
        raise TecForecastError("--end needs --start")
    store = Archive(archive)
    try:
        with task_progress() as report:
            updater = Updater(store, say, report, mirror)
            if start:
                last = times.parse_hour(end, end=True) if end else times.now() // times.HOUR
                summary = updater.period(times.parse_hour(start) // 24, last // 24)
            else:
                summary = updater.current(by_hand=True)
    except Busy as busy:
        if start:
            raise TecForecastError(f"{busy}; try again when it is done") from None
        say(f"Nothing to do: {busy}.")
        return
    else:
        problems = [f"error: {problem}" for problem in summary.problems]
        say("\n".join([f"Downloaded {summary.files} files.", *summary.remarks, *problems]))
    finally:
        if not start:  # also when the update failed: that is how data goes stale
            _alert(store)
    raise Exit(1 if summary.problems else 0)


def _alert(archive: "Archive") -> None:
    from tecforecast.alerts import settings

    if settings.load(archive.path):
        from tecforecast.alerts.watch import Watcher

        watcher = Watcher(archive.path, say)
        try:
            watcher.look()
        finally:  # what is already waiting must still go out
            watcher.deliver(wait=True)


def _check(archive: "Archive", mirror: str | None) -> int:
    from tecforecast.live.check import check

    unread = 0
    for finding in check(archive, mirror):
        print(printable(f"{finding.title}: " + "\n    ".join(finding.lines)), flush=True)
        unread += not finding.read
    print(f"{unread} could not be read." if unread else "All that was asked for was read.")
    return 1 if unread else 0


def status(archive: o.ArchiveFolder = None) -> None:
    """Each source's coverage, age and last error. Exits with 1 unless there is a forecast and any alerts work."""
    from tecforecast.alerts import report
    from tecforecast.archive import inventory
    from tecforecast.archive.journal import Journal
    from tecforecast.archive.store import Archive
    from tecforecast.briefings.assessment import LatestAssessments
    from tecforecast.core import times
    from tecforecast.monitoring import archive_report, health

    store, now = Archive(archive), times.now()
    entries, journal = inventory.inventory(store), Journal.load(store)
    lines = [f"Archive {store.path}"]
    for table in (archive_report.source_table(entries, now), archive_report.feed_table(journal, now)):
        for (_, name), *cells in (row.items() for row in table.to_dict("records")):
            lines += [name, "    " + "; ".join(f"{title}: {cell}" for title, cell in cells)]
    if running := journal.running(now):
        lines.append(running)
    if not store.has_tec:
        lines.append("The archive holds no TEC, so screens and commands show SIMULATED data.")
    latest = LatestAssessments(store)
    found = health.check(store, now, latest.at)
    alerts = report.check(store, latest.at)
    lines += filter(
        None, [*archive_report.live_lines(entries, journal, now), store.misnamed, *archive_report.damage_lines(store)]
    )
    lines += [line for line, _ in (*archive_report.station_findings(store), *alerts.lines)]
    if found.data.uncalibrated:
        lines.append(f"{found.data.uncalibrated} is not yet calibrated, so only a large storm can be seen in it.")
    if found.complaints:
        lines.append(f"{'STALE' if found.data.complaints() else 'BLIND'}: {' '.join(found.complaints)}")
    else:
        lines.append("TEC and Kp are up to date.")
    if alerts.faults:
        lines.append("ALERTS NEED ATTENTION: see above.")
    print(printable("\n".join(lines)))
    raise Exit(1 if found.complaints or alerts.faults else 0)
