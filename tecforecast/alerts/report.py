"""How the alerts are set up and how they fare, for the Data page and `status`. It names receivers, never addresses."""

import numpy as np

from tecforecast import sources, times
from tecforecast.alerts import delivery, settings, watch
from tecforecast.alerts.ledger import Ledger, ReceiverProgress, State
from tecforecast.archive.store import Archive
from tecforecast.errors import TecForecastError
from tecforecast.forecasting import at_place
from tecforecast.freshness import Fact
from tecforecast.readings import Kind
from tecforecast.scales import LEVEL_WORDS
from tecforecast.sites import Place


def _unmapped(archive: Archive, watched: dict[str, Place | None]) -> list[str]:
    """The places that a network's maps do not reach, if there are no others."""
    span = archive.span(Kind.MAPS, sources.NETWORK)
    if span is None or archive.sources(Kind.MAPS) != [sources.NETWORK]:
        return []
    newest = archive.rows(Kind.MAPS, sources.NETWORK, span[1]).value
    return [
        name
        for name, place in watched.items()
        if place and not place.station and np.isnan(at_place(newest, place)).all()
    ]


def _receiver_lines(state: State, receivers: dict[str, str]) -> list[Fact]:
    faults = {fault.receiver: fault for fault in delivery.faults(state, receivers)}
    found = []
    for name in receivers:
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


def lines(archive: Archive) -> list[Fact]:
    """Sentences, each with whether it is a warning."""
    try:
        chosen, state = settings.load(archive.path), Ledger(archive).read()
    except TecForecastError as error:
        return [(f"ALERTS ARE NOT WORKING: {error}.", True)]
    if chosen is None:
        return [(f"Alerts are off. The operator sets them up with an {settings.FILE} in the archive's folder.", False)]
    watched, faults = watch.places(archive, chosen)
    level = f"level {chosen.level} ({LEVEL_WORDS[chosen.level].lower()}) in {', '.join(watched)}, and for "
    daily = "" if chosen.bulletin_hour is None else f" The bulletin goes out at {chosen.bulletin_hour:02d} UTC."
    found = [(f"Alerts are on for {level * bool(watched)}stale data.{daily}", False)]
    faults += [f"Alerts for {name} are blind: the newest map has no TEC there." for name in _unmapped(archive, watched)]
    if not archive.has_tec:
        faults.append("No alert is sent while the archive has no TEC.")
    if watch.last_failure:
        faults.append(f"The last look for alerts failed: {watch.last_failure}")
    found += _receiver_lines(state, chosen.receivers)
    return [*found, *((fault, True) for fault in faults)]
