"""A real server and a real Chromium, for the browser tests, the benchmarks and the README's picture."""

import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from playwright.sync_api import Browser, ConsoleMessage, Request, sync_playwright

EXECUTABLE = os.environ.get("TECFORECAST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
PAGES = ("", "Forecast_map", "Site_forecast", "Median_diagnostics", "Validation", "Data")
SHARED_HOST = "tec.test"  # this computer, as a colleague would name it
_LOCAL_ADDRESSES = ("http://localhost:", f"https://{SHARED_HOST}:", "data:", "blob:")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    f"--host-resolver-rules=MAP {SHARED_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]
_IS_DRAWN = """() =>
    document.querySelector('[data-testid=stApp]')?.dataset.testScriptState === 'notRunning'
    && document.querySelector('.tec-heading, .tec-facts, .tec-notice, [data-testid=stException]')
    && !document.querySelector('[data-testid=stSkeleton], [data-stale=true]')
    && [...document.querySelectorAll('[data-testid=stPlotlyChart]')].every(
        chart => chart.querySelector('.trace') && !chart.querySelector('.js-plotly-plot').waiting)
    && [...document.querySelectorAll('[class*=st-key-fit_] .main-svg')].every(drawing => {
        const frame = drawing.closest('[class*=st-key-fit_]');
        return Math.hypot(frame.clientWidth - drawing.clientWidth, frame.clientHeight - drawing.clientHeight) < 3;
    })"""


@dataclass(frozen=True)
class Server:
    """A dashboard server that runs as a child process."""

    port: int
    process: subprocess.Popen[bytes]

    @property
    def url(self) -> str:
        return f"http://localhost:{self.port}"


@contextmanager
def serving(
    archive: Path,
    *options: str,
    command: Sequence[Any] = (),
    port: int = 0,
    log: IO[bytes] | None = None,
    **environment: str,
) -> Iterator[Server]:
    """Run `tecforecast serve` on an archive, and yield once it accepts connections.

    command: another command to run instead. The port is appended to it.
    port: 0 takes a free one.
    environment: further environment variables.
    """
    port = port or free_port()
    command = command or (sys.executable, "-m", "tecforecast", "serve", "--port")
    arguments = [*command, str(port), *options]
    variables = os.environ | {"TECFORECAST_ARCHIVE": str(archive)} | environment
    with subprocess.Popen(
        arguments, env=variables, cwd=archive.parent, stdout=log or subprocess.DEVNULL, stderr=log
    ) as process:
        try:
            await_port(process, port)
            yield Server(port, process)
        finally:
            process.kill()


def free_port() -> int:
    """Return a port of this computer on which nothing listens."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def await_port(process: subprocess.Popen[bytes], port: int) -> None:
    """Wait until the process listens on the port. Raises RuntimeError if it ends first, or after 90 s."""
    deadline = time.monotonic() + 90
    while not _listens(port):
        if process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError("the server did not start")
        time.sleep(0.05)


def _listens(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("localhost", port), timeout=1):
        return True
    return False


@contextmanager
def browser() -> Iterator[Browser]:
    """Run a headless Chromium that can resolve no name but those of this computer."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=EXECUTABLE, args=_FLAGS)


class Viewer:
    """One person's browser, with nothing cached. `problems` collects errors, and requests to other hosts."""

    def __init__(
        self, chromium: Browser, size: tuple[int, int] = (1920, 1080), dark: bool = False, **options: Any
    ) -> None:
        self.context = chromium.new_context(
            viewport={"width": size[0], "height": size[1]},
            color_scheme="dark" if dark else "light",
            permissions=["clipboard-read", "clipboard-write"],
            **options,
        )
        self.context.set_default_timeout(60_000)
        self.page = self.context.new_page()
        self.problems: list[str] = []
        self.page.on("console", self._note_console_error)
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("request", self._note_outside_request)

    def _note_console_error(self, message: ConsoleMessage) -> None:
        if message.type == "error":
            self.problems.append(f"{message.text} {message.location['url']}")

    def _note_outside_request(self, request: Request) -> None:
        if not request.url.startswith(_LOCAL_ADDRESSES):
            self.problems.append(request.url)

    def open(self, url: str) -> "Viewer":
        """Go to an address, and wait until its page is drawn."""
        self.page.goto(url, wait_until="commit")
        return self.drawn()

    def drawn(self, showing: str = "") -> "Viewer":
        """Wait until the page has the text `showing` and all of its figures, each at its final size."""
        self.page.wait_for_function(
            f"text => ({_IS_DRAWN})() && document.body.textContent.includes(text)", arg=showing, polling=25
        )
        if self.page.get_by_test_id("stException").count() > 0:
            self.problems.append("the page raised an exception")
        return self

    def choose(self, label: str, option: str) -> None:
        """Pick an option from the list that has this label."""
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=option).first.click()

    def open_menu(self, label: str) -> None:
        """Open a menu in the row of controls."""
        self.page.get_by_test_id("stPopoverButton").filter(has_text=label, visible=True).click()

    def go_to(self, title: str) -> None:
        """Click a page in the navigation."""
        self.page.locator(".st-key-navigation").get_by_text(title, exact=True).click()

    @property
    def text(self) -> str:
        return self.page.inner_text("body").replace("\u00a0", " ")
