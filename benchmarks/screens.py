"""The dashboard in Chromium, on real maps, against an empty Streamlit page with one plot in the same run."""

import statistics
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.support import Result
from scripts import chromium
from scripts.chromium import Server, Viewer
from scripts.reference_data import build_archive
from tecforecast.core import times

SIGNS = {
    "Forecast map": "parts day from night",
    "Site forecast": "Hour by hour",
    "Median diagnostics": "Regression weights",
    "Validation": "The 15-day median",
    "Data": "Downloads",
    "Briefing": "Recent skill",
}
_LAST_ISSUE = times.parse_hour("2025-04-13T12")  # CODE's maps of spring 2025 end a day later
_REPEATS = 3
_OPENING_LIMIT = 1.5
_CHANGE_LIMIT = 1.0
_EMPTY_PAGE = (
    *(sys.executable, "-m", "streamlit", "run", Path(__file__).parent / "empty_page.py"),
    *("--server.headless=true", "--server.address=localhost", "--browser.gatherUsageStats=false", "--server.port"),
)
_FIRST_CHART = "document.querySelector('[data-testid=stPlotlyChart] .trace')"
_FIRST_SCORES = "document.querySelector('[data-testid=stPlotlyChart][aria-label*=RMSE] .trace')"
_NOTE_CLICKS = "addEventListener('pointerup', () => window.clicked = performance.now(), true)"


def _opening_time(browser: Browser, url: str, sign: str | None) -> float:
    """The time [s] until a new browser has drawn a whole page; without a `sign`, its first chart."""
    viewer = Viewer(browser)
    viewer.page.goto(url, wait_until="commit")
    if sign is None:
        viewer.page.wait_for_function(_FIRST_CHART, polling=25)
    else:
        viewer.drawn(sign)
    taken = float(viewer.page.evaluate("performance.now()")) / 1000
    viewer.context.close()
    return taken


def _openings(browser: Browser, server: Server, empty: Server) -> Iterator[tuple[Result, float]]:
    """Time each page at issues that the server has not seen, by turns with the empty page."""
    hours_back = count(0, 1)
    for title, sign in SIGNS.items():
        is_validation = title == "Validation"
        path = "" if title == "Briefing" else title.replace(" ", "_")
        ours = []
        theirs = []
        for repeat in range(_REPEATS):
            # Validation's period ends on the issue's day, so it needs another day each time.
            issue = _LAST_ISSUE - (24 * (repeat + 2) if is_validation else next(hours_back))
            theirs.append(_opening_time(browser, empty.url, "An empty page"))
            url = f"{server.url}/{path}?issue={times.iso(issue)}"
            ours.append(_opening_time(browser, url, None if is_validation else sign))
        baseline = statistics.median(theirs)
        ratio = statistics.median(ours) / baseline
        what = "Validation's first chart" if is_validation else title
        found = f"{ratio:.2f} times the empty page's {baseline:.1f} s"
        yield Result(f"{what}, opened directly", found, f"{_OPENING_LIMIT} times", ratio <= _OPENING_LIMIT), baseline


def _timed(viewer: Viewer, act: Callable[[], object], sign: str) -> float:
    """The time [s] from the click, as the browser saw it, until the page is drawn."""
    viewer.page.evaluate(_NOTE_CLICKS)
    act()
    return _seconds_since_click(viewer.drawn(sign))


def _seconds_since_click(viewer: Viewer) -> float:
    return float(viewer.page.evaluate("performance.now() - window.clicked")) / 1000


def _changes(viewer: Viewer, server: Server) -> Iterator[tuple[str, list[float]]]:
    """Time each kind of change within an open dashboard."""
    issue = _LAST_ISSUE - 24
    viewer.open(f"{server.url}/?issue={times.iso(issue)}")
    pages = {title: sign for title, sign in SIGNS.items() if title != "Validation"}  # which has rows of its own
    yield "page", [_timed(viewer, partial(viewer.go_to, title), sign) for title, sign in pages.items()]

    _timed(viewer, partial(viewer.go_to, "Site forecast"), SIGNS["Site forecast"])
    sites = ("Onsala", "Moscow", "Chilton")
    yield "site", [_timed(viewer, partial(viewer.choose, "Place", name), f"{name} (") for name in sites]

    _timed(viewer, partial(viewer.go_to, "Forecast map"), SIGNS["Forecast map"])
    signs = {"Deviation from median": "the median (%)", "W probability": "or beyond (%)", "L1 delay": "GPS L1 (m)"}
    yield (
        "layer",
        [_timed(viewer, viewer.page.get_by_text(name, exact=True).click, sign) for name, sign in signs.items()],
    )

    viewer.open(f"{server.url}/?issue={times.iso(issue)}")
    steps = []
    for label, hours in (("−6 h", -6), ("−1 d", -24), ("−6 h", -6), ("+1 d", 24)):
        issue += hours
        steps.append(
            _timed(viewer, viewer.page.get_by_role("button", name=label).click, f"Issued {times.spoken(issue)}")
        )
    yield "the briefing's issue time", steps


def _change_to_validation(viewer: Viewer, server: Server, baseline: float) -> Iterator[Result]:
    """Time the change from the briefing to Validation, which draws a first look before it has scored all."""
    viewer.open(f"{server.url}/?issue={times.iso(_LAST_ISSUE - 6 * 24)}")
    viewer.page.evaluate(_NOTE_CLICKS)
    viewer.go_to("Validation")
    viewer.page.wait_for_function(_FIRST_SCORES, polling=25)
    first = _seconds_since_click(viewer)
    yield _change_result("Change to Validation's first chart", first, baseline)
    whole = _seconds_since_click(viewer.drawn(SIGNS["Validation"]))
    yield Result("Until it has scored all ten days", f"{whole:.1f} s")


def _change_result(what: str, taken: float, baseline: float) -> Result:
    found = f"{taken:.1f} s, {taken / baseline:.2f} times the opening of the empty page"
    return Result(what, found, "1 time", taken / baseline <= _CHANGE_LIMIT)


def run(folder: Path) -> Iterator[Result]:
    """Time the opening of each page, and then each kind of change."""
    stored = build_archive(folder / "real").path
    with (
        chromium.browser() as browser,
        chromium.serving(stored) as server,
        chromium.serving(stored, command=_EMPTY_PAGE) as empty,
    ):
        _opening_time(browser, empty.url, "An empty page")  # each server has had one viewer
        _opening_time(browser, server.url, SIGNS["Briefing"])
        baselines = []
        for result, baseline in _openings(browser, server, empty):
            baselines.append(baseline)
            yield result
        baseline = statistics.median(baselines)
        for what, taken in _changes(Viewer(browser), server):
            yield _change_result(f"Change of {what} (slowest of {len(taken)})", max(taken), baseline)
        yield from _change_to_validation(Viewer(browser), server, baseline)
