import pytest

from scripts import chromium
from tests.support.needs import need


@pytest.fixture(scope="module")
def browser():
    need(chromium.EXECUTABLE, "Chromium is not on PATH; TECFORECAST_CHROMIUM can name it")
    with chromium.browser() as running:
        yield running


@pytest.fixture(scope="session")
def server(real):
    with chromium.serving(real.path) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens an address in a new browser. The test fails on any console error or request to another host."""
    viewers = []

    def open_link(url, size=(1920, 1080), dark=False, **options):
        viewers.append(chromium.Viewer(browser, size, dark, **options))
        return viewers[-1].open(url)

    yield open_link
    problems = [problem for viewer in viewers for problem in viewer.problems]
    for viewer in viewers:
        viewer.context.close()
    assert not problems
