"""Tries the alerts."""

from typer import Exit

from tecforecast.cli import options as o
from tecforecast.cli.terminal import say
from tecforecast.errors import TecForecastError


def test_alert(archive: o.ArchiveFolder = None) -> None:
    """Send a trial message to each receiver in the archive's alerts.toml."""
    from tecforecast.alerts import settings, transport, watch
    from tecforecast.archive.store import Archive

    store = Archive(archive)
    chosen = settings.load(store.path)
    if chosen is None:
        raise TecForecastError(f"alerts are off: there is no {store.path / settings.FILE}")
    message, faults = watch.trial(store, chosen), watch.places(store, chosen)[1]
    for name, address in chosen.receivers.items():
        if fault := transport.send(address, message):
            faults.append(f"not sent to {name}: {fault}")
        else:
            say(f"Sent to {name}.")
    say("\n".join(f"error: {fault}" for fault in faults))
    raise Exit(1 if faults else 0)
