"""How the alerts are set up and how they fare, for the Data page and `status`. It names receivers, never addresses."""

import os
from dataclasses import dataclass

from tecforecast.alerts import delivery, places, settings, transport, watch
from tecforecast.alerts.ledger import Ledger, ReceiverProgress, State
from tecforecast.alerts.places import Watched
from tecforecast.alerts.settings import Settings
from tecforecast.archive.store import Archive
from tecforecast.core import times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.freshness import Fact
from tecforecast.core.scales import LEVEL_WORDS
from tecforecast.monitoring.health import AssessmentAt


@dataclass(frozen=True)
class AlertReport:
    is_set_up: bool
    lines: list[Fact]  # sentences, each with whether it is a fault

    @property
    def faults(self) -> list[str]:
        return [line for line, is_fault in self.lines if is_fault]

    @property
    def status(self) -> str:
        if self.faults:
            return "broken"
        return "working" if self.is_set_up else "off"


def _receiver_lines(state: State, receivers: dict[str, str]) -> list[Fact]:
    faults = {fault.receiver: fault for fault in delivery.faults(state, receivers)}
    found = []
    for name, address in receivers.items():
        if not transport.understands(address):
            found.append((f"Receiver {name}: Apprise does not understand its address.", True))
            continue
        delivered = state.receivers.get(name, ReceiverProgress()).delivered
        parts = [f"last message at {times.minute(delivered)} UTC" if delivered else "no message yet"]
        if waiting := sum(name in queued.waiting for queued in state.queue):
            parts.append(f"{waiting} waiting")
        if fault := faults.get(name):
            numbers = ", ".join(map(str, fault.numbers))
            who = f"recipient {numbers} of {fault.recipients}: " if fault.recipients > 1 else ""
            parts.append(f"{who}{fault.failure}")
        found.append((f"Receiver {name}: {'; '.join(parts)}.", name in faults))
    return found


def _what_is_sent(chosen: Settings, watched: list[Watched]) -> str:
    topics = "stale data"
    if watched:
        level = f"level {chosen.lowest_level} ({LEVEL_WORDS[chosen.lowest_level].lower()})"
        watches = " and storm watches" if chosen.watch else ""
        topics = f"{level}{watches} in {', '.join(own.name for own in watched)}, and for {topics}"
    daily = "" if chosen.bulletin_hour is None else f" The bulletin goes out at {chosen.bulletin_hour:02d} UTC."
    return f"Alerts are on for {topics}.{daily}"


def _place_lines(archive: Archive, watched: list[Watched]) -> list[Fact]:
    found = []
    station_names = [station.name.casefold() for station in archive.stations()]
    for own in watched:
        if own.is_blind:
            found.append((f"Alerts for {own.name} are blind. {own.headline}", True))
        elif own.place and not own.place.station and own.name.casefold() in station_names:
            found.append((f"{own.name} is watched on the map, and not through the station of that name.", False))
    return found


def check(archive: Archive, assessment_at: AssessmentAt) -> AlertReport:
    """Viewers see this too, so a file is named without the archive's path."""
    try:
        chosen = settings.load(archive.path)
        state = Ledger(archive).read() if chosen else State()
    except TecForecastError as error:
        cause = str(error).replace(f"{archive.path}{os.sep}", "")
        return AlertReport(True, [(f"ALERTS ARE NOT WORKING: {cause}.", True)])
    if chosen is None:
        off = f"Alerts are off. The operator sets them up with an {settings.FILE} in the archive's folder."
        return AlertReport(False, [(off, False)])

    watched, faults = places.watch_all(archive, chosen, assessment_at)
    lines = [(_what_is_sent(chosen, watched), False), *_receiver_lines(state, chosen.receivers)]
    if archive.has_tec:
        lines += _place_lines(archive, watched)
    else:
        faults.append("No alert is sent while the archive has no TEC.")
    if watch.last_failure:
        cause = watch.last_failure.replace(f"{archive.path}{os.sep}", "")
        faults.append(f"The last look for alerts failed: {cause}")
    return AlertReport(True, [*lines, *((fault, True) for fault in faults)])
