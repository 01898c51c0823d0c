"""How the alerts are set up and how they fare, for the Data page and `status`. It names receivers, never addresses."""

import os
from dataclasses import dataclass

from tecforecast.alerts import delivery, places, recipients, settings, watch
from tecforecast.alerts.ledger import Ledger
from tecforecast.alerts.ledger_file import LedgerFile
from tecforecast.alerts.places import Watched
from tecforecast.alerts.settings import Settings
from tecforecast.alerts.transport import Failure
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.freshness import Fact
from tecforecast.core.scales import LEVEL_WORDS
from tecforecast.monitoring.health import AssessmentAt


@dataclass(frozen=True)
class AlertReport:
    """The state of the alerts, in sentences."""

    is_set_up: bool
    lines: list[Fact]  # sentences, each with whether it is a fault

    @property
    def faults(self) -> list[str]:
        """The sentences that report a fault."""
        return [line for line, is_fault in self.lines if is_fault]

    @property
    def status(self) -> str:
        """The state in one word, for the health route: "working", "broken" or "off"."""
        if self.faults:
            return "broken"
        return "working" if self.is_set_up else "off"


def _receiver_line(ledger: Ledger, name: str, address: str) -> Fact:
    everyone = recipients.split(name, address)
    failures = {}
    for number, recipient in enumerate(everyone, 1):
        failure = delivery.last_failure(ledger, recipient) if recipient.url else Failure.ADDRESS
        if failure:
            failures[number] = failure

    delivered = ledger.last_delivered(name)
    parts = [f"last message at {times.minute(delivered)} UTC" if delivered else "no message yet"]
    if waiting := ledger.waiting_counts().get(name):
        parts.append(f"{waiting} waiting")
    for failure in dict.fromkeys(failures.values()):
        numbers = ", ".join(str(number) for number in failures if failures[number] is failure)
        who = f"recipient {numbers} of {len(everyone)}: " if len(everyone) > 1 else ""
        parts.append(f"{who}{failure.words}")
    return f"Receiver {name}: {'; '.join(parts)}.", bool(failures)


def _what_is_sent(alert_settings: Settings, watched: list[Watched]) -> str:
    topics = "stale data"
    if watched:
        level = f"level {alert_settings.lowest_level} ({LEVEL_WORDS[alert_settings.lowest_level].lower()})"
        watches = " and storm watches" if alert_settings.watch else ""
        topics = f"{level}{watches} in {', '.join(target.name for target in watched)}, and for {topics}"
    daily = ""
    if alert_settings.bulletin_hour is not None:
        daily = f" The bulletin goes out at {alert_settings.bulletin_hour:02d} UTC."
    return f"Alerts are on for {topics}.{daily}"


def _place_lines(archive: Archive, watched: list[Watched]) -> list[Fact]:
    lines = []
    station_names = [station.name.casefold() for station in archive.stations()]
    for target in watched:
        if target.is_blind:
            lines.append((f"Alerts for {target.name} are blind. {target.headline}", True))
        elif target.place and not target.place.station and target.name.casefold() in station_names:
            lines.append((f"{target.name} is watched on the map, and not through the station of that name.", False))
    return lines


def check(archive: Archive, assessment_at: AssessmentAt) -> AlertReport:
    """Report on the settings, the receivers and the watched places.

    Viewers see this too, so a file is named without the archive's path.
    """
    ledger_file = LedgerFile(archive.path)
    try:
        alert_settings = settings.load(archive.path)
        if alert_settings is None:
            off = f"Alerts are off. The operator sets them up with an {settings.FILE} in the archive's folder."
            return AlertReport(False, [(off, False)])
        with ledger_file.reading() as ledger:
            receiver_lines = [_receiver_line(ledger, *receiver) for receiver in alert_settings.receivers.items()]
    except TecForecastError as error:
        cause = str(error).replace(f"{archive.path}{os.sep}", "")
        return AlertReport(True, [(f"ALERTS ARE NOT WORKING: {cause}.", True)])

    watched, faults = places.watch_all(archive, alert_settings, assessment_at)
    lines = [(_what_is_sent(alert_settings, watched), False), *receiver_lines]
    if archive.has_tec:
        lines += _place_lines(archive, watched)
    else:
        faults.append("No alert is sent while the archive has no TEC.")
    if write_fault := ledger_file.write_fault():
        faults.append(write_fault)
    if watch.last_failure:
        cause = watch.last_failure.replace(f"{archive.path}{os.sep}", "")
        faults.append(f"The last look for alerts failed: {cause}")
    return AlertReport(True, [*lines, *((fault, True) for fault in faults)])
