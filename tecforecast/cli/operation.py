"""The commands of daily operation: serve, update, status and test-alert."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from tecforecast.cli import options
from tecforecast.cli.terminal import printable, say, task_progress
from tecforecast.core.errors import TecForecastError

if TYPE_CHECKING:
    import pandas as pd

    from tecforecast.archive.store import Archive


def serve(
    live: Annotated[bool, Option("--live", help="Download from the public services, and stay current.")] = False,
    host: Annotated[str, Option(help="The address to listen on. The dashboard has no login of its own.")] = "localhost",
    port: Annotated[int, Option(min=1, max=65535)] = 8501,
    allow_origin: Annotated[
        list[str] | None,
        Option(
            metavar="ORIGIN",
            envvar="TECFORECAST_ALLOW_ORIGINS",
            help="A site whose scripts may read the routes, such as https://intranet.example.org. May be repeated.",
        ),
    ] = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """Serve the dashboard."""
    from tecforecast.archive.store import ARCHIVE_VARIABLE, Archive
    from tecforecast.live.refresher import LIVE_VARIABLE
    from tecforecast.routes import cors
    from tecforecast.ui import server

    origins = cors.parse_origins(allow_origin or [])
    store = Archive(archive)
    if archive:
        os.environ[ARCHIVE_VARIABLE] = str(store.path)
    if store.misnamed:
        consequence = "A new archive is begun there." if live else "The screens are SIMULATED."
        say(f"warning: {store.misnamed} {consequence}")
    if live:
        os.environ[LIVE_VARIABLE] = "1"
    package = Path(__file__).parents[1]
    folder = package / "app" if (package / "app").is_dir() else package.parent  # a wheel, or a checkout
    server.run(folder / "dashboard.py", host, port, origins)


def update(
    start: options.OptionalStart = None,
    end: options.OptionalEnd = None,
    mirror: Annotated[
        str | None,
        Option(metavar="URL", envvar="TECFORECAST_MIRROR", help="Ask for https://host/path as URL/host/path."),
    ] = None,
    check: Annotated[bool, Option("--check", help="Ask each service once, say what came, and store nothing.")] = False,
    archive: options.ArchiveFolder = None,
) -> None:
    """Download what is missing and issue this hour's forecast, or fetch a past period."""
    from tecforecast.archive.store import Archive
    from tecforecast.core import times
    from tecforecast.live.updater import Busy, Updater

    if check:
        if start or end:
            raise TecForecastError("--check asks for today's files; it takes no period")
        raise Exit(_run_check(Archive(archive), mirror))
    if end and not start:
        raise TecForecastError("--end needs --start")
    store = Archive(archive)
    try:
        with task_progress() as report:
            updater = Updater(store, say, report, mirror)
            if start:
                last = times.parse_hour(end, end=True) if end else times.now() // times.HOUR
                summary = updater.fetch_period(times.parse_hour(start) // 24, last // 24)
            else:
                summary = updater.update_to_now(by_hand=True)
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
            _send_alerts(store)
    raise Exit(1 if summary.problems else 0)


def _send_alerts(archive: "Archive") -> None:
    from tecforecast.alerts import settings

    if settings.load(archive.path):
        from tecforecast.alerts.watch import Watcher

        watcher = Watcher(archive.path, say)
        try:
            watcher.look()
        finally:  # what is already waiting must still go out
            watcher.deliver(wait=True)


def _run_check(archive: "Archive", mirror: str | None) -> int:
    """Print what each service gives, and return the exit status."""
    from tecforecast.live.check import check_services

    failures = 0
    for finding in check_services(archive, mirror):
        print(printable(f"{finding.title}: " + "\n    ".join(finding.lines)), flush=True)
        if finding.failed:
            failures += 1
    print(f"{failures} could not be read." if failures else "All that was asked for was read.")
    return 1 if failures else 0


def status(archive: options.ArchiveFolder = None) -> None:
    """Each source's coverage, age and last error. Exits with 1 unless data, forecast and alerts are sound."""
    from tecforecast.alerts import overview
    from tecforecast.archive import inventory
    from tecforecast.archive.journal import Journal
    from tecforecast.archive.receiver_import import waiting_lines
    from tecforecast.archive.store import Archive
    from tecforecast.briefings.assessment import LatestAssessments
    from tecforecast.core import times
    from tecforecast.monitoring import archive_status, health

    store = Archive(archive)
    now = times.now()
    entries = inventory.inventory(store)
    journal = Journal.load(store)
    lines = [f"Archive {store.path}"]
    lines += _table_lines(archive_status.source_table(entries, now))
    lines += _table_lines(archive_status.feed_table(journal, now))
    if running := journal.running(now):
        lines.append(running)
    if not store.has_tec:
        lines.append("The archive holds no TEC, so screens and commands show SIMULATED data.")

    latest = LatestAssessments(store)
    checkup = health.check(store, now, latest.at)
    alerts = overview.check(store, latest.at)
    remarks = [*archive_status.live_lines(entries, journal, now), store.misnamed, *archive_status.damage_lines(store)]
    lines += [remark for remark in remarks if remark]
    lines += waiting_lines(store)
    lines += archive_status.level_lines(store, now)
    lines += [line for line, _ in archive_status.station_findings(store)]
    lines += [line for line, _ in alerts.lines]
    if checkup.data.uncalibrated:
        lines.append(f"{checkup.data.uncalibrated} is not yet calibrated, so only a large storm can be seen in it.")
    if checkup.complaints:
        label = "STALE" if checkup.data.complaints() else "BLIND"
        lines.append(f"{label}: {' '.join(checkup.complaints)}")
    else:
        lines.append("TEC and Kp are up to date.")
    if alerts.faults:
        lines.append("ALERTS NEED ATTENTION: see above.")
    print(printable("\n".join(lines)))
    raise Exit(1 if checkup.complaints or alerts.faults else 0)


def _table_lines(table: "pd.DataFrame") -> list[str]:
    """Two lines for each row: its first cell, and below it the other cells with their titles."""
    lines = []
    for row in table.to_dict("records"):
        (_, name), *cells = row.items()
        lines.append(name)
        lines.append("    " + "; ".join(f"{title}: {cell}" for title, cell in cells))
    return lines


def test_alert(archive: options.ArchiveFolder = None) -> None:
    """Send a trial message to each recipient in the archive's alerts.toml."""
    from tecforecast.alerts import delivery, recipients, settings, transport
    from tecforecast.alerts.composer import Composer, at_full_size
    from tecforecast.alerts.message import MessageKind
    from tecforecast.alerts.rules import Change
    from tecforecast.archive.store import Archive

    store = Archive(archive)
    alert_settings = settings.load(store.path)
    if alert_settings is None:
        raise TecForecastError(f"alerts are off: there is no {store.path / settings.FILE}")
    composer = Composer(store, alert_settings)
    change = Change(MessageKind.TRIAL, "TRIAL message", "This is a trial of the alerts, and not an alert.")
    message = at_full_size(composer.compose(change))
    faults = list(composer.faults)
    for name, address in alert_settings.receivers.items():
        for recipient in recipients.split(name, address):
            outcome = transport.send(recipient.url, message)
            if outcome.failure is not None:
                faults.append(f"not sent to {recipient.label}: {outcome.failure.words}")
            else:
                say(f"{delivery.describe(recipient, outcome)}.")
    say("\n".join(f"error: {fault}" for fault in faults))
    raise Exit(1 if faults else 0)
