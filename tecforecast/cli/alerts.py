"""Tries the alerts."""

from contextlib import suppress

from typer import Exit

from tecforecast.cli import options as o
from tecforecast.cli.terminal import say
from tecforecast.core.errors import TecForecastError


def test_alert(archive: o.ArchiveFolder = None) -> None:
    """Send a trial message to each recipient in the archive's alerts.toml."""
    from tecforecast.alerts import delivery, settings, transport, trial
    from tecforecast.alerts.ledger import Ledger
    from tecforecast.alerts.message import Kind
    from tecforecast.alerts.messages import Composer
    from tecforecast.alerts.rules import Change
    from tecforecast.archive.store import Archive

    store = Archive(archive)
    chosen = settings.load(store.path)
    if chosen is None:
        raise TecForecastError(f"alerts are off: there is no {store.path / settings.FILE}")
    composer = Composer(store, chosen)
    change = Change(Kind.TRIAL, "TRIAL message", "This is a trial of the alerts, and not an alert.")
    message = trial.at_full_size(composer.compose(change))
    faults = list(composer.faults)
    for name, address in chosen.receivers.items():
        for recipient in transport.recipients(name, address):
            outcome = transport.send(recipient, message)
            if outcome.failure is not None:
                faults.append(f"not sent to {recipient.label}: {outcome.failure}")
                continue
            say(f"{delivery.describe(recipient, outcome)}.")
            with suppress(TecForecastError):  # `status` reports a damaged state
                delivery.end_backoff(Ledger(store), name, recipient)
    say("\n".join(f"error: {fault}" for fault in faults))
    raise Exit(1 if faults else 0)
