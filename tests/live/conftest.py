import pytest

from tecforecast.live import updater


@pytest.fixture
def update(cli, services, clock):
    """Runs `tecforecast update` at a given time."""

    def at(moment, *arguments):
        clock(moment)
        services.requests.clear()
        return cli("update", "--mirror", services.url, *arguments)

    return at


@pytest.fixture
def short_history(monkeypatch):
    """Spares the test a year of requests for files that the server does not have."""
    monkeypatch.setattr(updater, "FIRST_FETCH_DAYS", 10)
    monkeypatch.setattr(updater, "HISTORY_DAYS", 10)
