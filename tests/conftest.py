import io
import os
import socket
from contextlib import closing
from dataclasses import dataclass

import pandas as pd
import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from scripts import reference_data
from tecforecast.archive.store import Archive
from tecforecast.cli import main
from tecforecast.core import times
from tests.support.needs import need
from tests.support.services import QUICK, Services, Winter

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# The tests already run side by side. The variable reaches their child processes, and libraries that are loaded later.
threadpool_limits(1)
os.environ["OPENBLAS_NUM_THREADS"] = "1"


SLOW_FIXTURES = {"data", "browser", "winter"}  # real data, Chromium, and rounds against the loopback services


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Leave out the slow tests.")


def pytest_collection_modifyitems(config, items):
    # The longest go first, so that no core stands idle at the end.
    items.sort(key=lambda item: item.path.name not in ("test_install.py", "test_skill.py"))
    if not config.getoption("--quick"):
        return
    slow = [item for item in items if item.get_closest_marker("slow") or SLOW_FIXTURES & set(item.fixturenames)]
    config.hook.pytest_deselected(items=slow)
    items[:] = [item for item in items if item not in slow]


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """No test sees the user's archive, a proxy, or any host but this one."""
    monkeypatch.setenv("TECFORECAST_ARCHIVE", str(tmp_path / "archive"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name in [name for name in os.environ if name.lower().endswith("_proxy") or name == "TECFORECAST_LIVE"]:
        monkeypatch.delenv(name)
    resolve = socket.getaddrinfo

    def loopback_only(host, *args, **kwargs):
        if host not in ("localhost", "127.0.0.1", "::1"):
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)


@pytest.fixture(scope="session")
def data():
    need(reference_data.FOLDER.is_dir(), f"the reference data is not at {reference_data.FOLDER}; see docs/accuracy.md")
    return reference_data.FOLDER


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory, worker_id):
    """Shared by the workers of one run."""
    return tmp_path_factory.getbasetemp() if worker_id == "master" else tmp_path_factory.getbasetemp().parent


@pytest.fixture(scope="session")
def real(data, run_folder):
    """All the reference data in one archive. Do not write to it."""
    path = run_folder / "real"
    with FileLock(run_folder / "real.lock"):
        return Archive(path) if path.exists() else reference_data.build_archive(path)


@pytest.fixture
def archive(tmp_path):
    return Archive(tmp_path / "archive")


@pytest.fixture
def clock(monkeypatch):
    """Call it with a time to set the present."""

    def set_to(moment):
        seconds = int(pd.Timestamp(moment).timestamp())
        monkeypatch.setattr(times, "now", lambda: seconds)

    return set_to


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out))


@pytest.fixture
def cli(capfd):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ran(stop.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def services(data, real, archive):
    """The loopback services, with the archive's settings made quick."""
    archive.path.mkdir()
    (archive.path / "feeds.toml").write_text(QUICK)
    with closing(Services(data, real)) as running:
        yield running


@pytest.fixture
def winter(archive):
    """The same with made-up maps, which need no reference data."""
    archive.path.mkdir()
    (archive.path / "feeds.toml").write_text(QUICK)
    with closing(Winter()) as running:
        yield running
