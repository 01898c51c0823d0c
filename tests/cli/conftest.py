import pytest

from tecforecast.core import cores


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    """Starting processes costs more than these small files do. tests/gnss/test_real_rinex.py imports on all cores."""
    monkeypatch.setattr(cores, "count", lambda: 1)
