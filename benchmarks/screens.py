"""The dashboard in Chromium, on the same machine as the server, over 13 months of maps."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.support import ISSUE, Result, archive, seconds
from scripts import chromium
from scripts.chromium import Server, Viewer
from tecforecast import simulation
from tecforecast.core import times

LINK = f"/?issue={times.iso(ISSUE)}"
SIGNS = {
    "Forecast map": "parts day from night",
    "Site forecast": "Hour by hour",
    "Median diagnostics": "Regression weights",
    "Validation": "The 15-day median",
    "Data": "Downloads",
    "Briefing": "Recent skill",
}


def _timed(viewer: Viewer, act: Callable[[], object], sign: str) -> float:
    """The time [s] from the click, as the browser saw it, until the page is drawn."""
    viewer.page.evaluate("addEventListener('pointerup', () => window.clicked = performance.now(), true)")
    act()
    return float(viewer.drawn(sign).page.evaluate("performance.now() - window.clicked")) / 1000


def _changes(viewer: Viewer) -> Iterator[Result]:
    time.sleep(15)  # the time in which a forecaster reads the briefing
    for visit in ("first", "second"):
        taken = {title: _timed(viewer, partial(viewer.go_to, title), sign) for title, sign in SIGNS.items()}
        found = ", ".join(f"{title} {value:.1f}" for title, value in taken.items())
        yield Result(f"Change of page, {visit} visit", f"{found} s", "1 s", max(taken.values()) <= 1)
    _timed(viewer, partial(viewer.go_to, "Site forecast"), SIGNS["Site forecast"])
    sites = [
        _timed(viewer, partial(viewer.choose, "Place", name), f"{name} (") for name in ("Onsala", "Moscow", "Chilton")
    ]
    _timed(viewer, partial(viewer.go_to, "Forecast map"), SIGNS["Forecast map"])
    signs = {"Deviation": "from the median (%)", "W probability": "or beyond (%)", "L1 range error": "GPS L1 (m)"}
    layers = [_timed(viewer, viewer.page.get_by_text(name, exact=True).click, sign) for name, sign in signs.items()]
    yield Result(
        "Change of site; of layer (slowest of three)",
        f"{max(sites):.1f} s; {max(layers):.1f} s",
        "1 s",
        max(sites + layers) <= 1,
    )


def _steps(viewer: Viewer, server: Server) -> Result:
    viewer.open(server.url + LINK).drawn(SIGNS["Briefing"])
    taken = []
    issue = ISSUE
    for label, hours in (("−6 h", -6), ("−1 d", -24), ("−6 h", -6), ("+1 d", 24)):
        issue += hours
        taken.append(
            _timed(viewer, viewer.page.get_by_role("button", name=label).click, f"Issued {times.spoken(issue)}")
        )
    return Result(
        "A step of the briefing's issue time (slowest of four)", f"{max(taken):.1f} s", "2 s", max(taken) <= 2
    )


def _first_verdict(browser: Browser, stored: Path) -> Result:
    with chromium.serving(stored) as server:
        viewer = Viewer(browser)
        viewer.page.goto(f"{server.url}/Validation", wait_until="commit")
        moments = []
        for sign in (".tec-facts", ".tec-verdict", ".tec-table"):
            viewer.page.wait_for_function("sign => document.querySelector(sign)", arg=sign, polling=25)
            moments.append(viewer.page.evaluate("performance.now()") / 1000)
        viewer.context.close()
    found = "the page {:.1f} s, a first verdict {:.1f} s, all issues {:.1f} s".format(*moments)
    return Result("Validation opened directly on a fresh server", found, "verdict 3 s", moments[1] <= 3)


def run(folder: Path) -> Iterator[Result]:
    """Time the first page of a fresh server, and each kind of change after it."""
    stored = archive(folder, 400)
    with chromium.browser() as browser:
        for title, path in (("an empty archive", folder / simulation.SOURCE), ("13 months", stored.path)):
            with chromium.serving(path) as server:
                viewer = Viewer(browser)
                first = seconds(lambda: viewer.open(server.url).drawn(SIGNS["Briefing"]), 1)  # noqa: B023
                yield Result(f"The briefing from a fresh server, {title}", f"{first:.1f} s", "5 s", first <= 5)
                if path == stored.path:
                    yield from _changes(viewer)
                    yield _steps(viewer, server)
                viewer.context.close()
        yield _first_verdict(browser, stored.path)
