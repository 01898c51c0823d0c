"""The server under load and over time, with its viewers on the same machine."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser

from benchmarks import clients
from benchmarks.screens import SIGNS
from benchmarks.support import ISSUE, Result, archive, seconds
from scripts import chromium
from scripts.chromium import Server, Viewer
from tecforecast.archive.store import Archive
from tecforecast.archive.writer import Writer
from tecforecast.core import times
from tecforecast.core.readings import Batch, Kind, Rows

LINK = f"/?issue={times.iso(ISSUE)}"
_PATIENCE = 300_000  # [ms] as twenty browsers share the server's cores


def _twenty_viewers(browser: Browser, stored: Path) -> Result:
    work = []
    for count in (1, 20):
        with chromium.serving(stored) as server:
            viewers = [Viewer(browser, (1366, 768)) for _ in range(count)]
            for viewer in viewers:
                viewer.context.set_default_timeout(_PATIENCE)
                viewer.page.goto(server.url + LINK, wait_until="commit")
            errors = sum(len(viewer.drawn(SIGNS["Briefing"]).problems) for viewer in viewers)
            work.append(sum(psutil.Process(server.process.pid).cpu_times()[:2]))
            for viewer in viewers:
                viewer.context.close()
    found = f"{errors} errors; {work[1]:.0f} s of server time, {work[1] / work[0]:.1f} times that for one"
    return Result(
        "Twenty viewers at once on a fresh server",
        found,
        "no error; 5 times",
        not errors and work[1] < 5 * work[0],
    )


def _viewers_and_pollers(browser: Browser, stored: Path) -> Iterator[Result]:
    with chromium.serving(stored) as server, clients.polling(server.url, 50) as polls:
        viewers = [Viewer(browser, (1366, 768)) for _ in range(20)]
        for viewer in viewers:
            viewer.context.set_default_timeout(_PATIENCE)
            viewer.page.goto(server.url, wait_until="commit")
        for viewer in viewers:
            viewer.drawn(SIGNS["Briefing"])
        all_drawn = time.monotonic()
        bare = clients.bare_timings(server.url, 60, lambda: viewers[0].page.wait_for_timeout(1000))
        ended = time.monotonic()
        errors = sum(len(viewer.problems) + ("NO CONNECTION" in viewer.text) for viewer in viewers)
        for viewer in viewers:
            viewer.context.close()
    errors += sum(count for status, count in polls.statuses.items() if status not in (200, 304))
    taken = 1000 * np.array([length for start, length in polls.timings if all_drawn < start < ended])
    middle, slow, slowest = np.percentile(taken, (50, 95, 100)).tolist()
    yield Result(
        "50 clients polling each second, and 20 viewers",
        f"{errors} errors in {polls.statuses.total():,} requests",
        "no error",
        not errors,
    )
    ratio = middle / (1000 * statistics.median(bare))
    found = f"median {middle:.0f} ms, {ratio:.1f} times Streamlit's own health check; "
    found += f"95 % within {slow:.0f} ms, slowest {slowest:.0f} ms"
    yield Result("A cached route meanwhile, once the viewers' pages are drawn", found, "5 times", ratio <= 5)


def _open_wall(browser: Browser, server: Server) -> tuple[float, list[str]]:
    wall = Viewer(browser)
    taken = seconds(lambda: wall.open(f"{server.url}/?kiosk=1").drawn(SIGNS["Briefing"]), 1)
    wall.context.close()
    return taken, wall.problems


def _greedy_script(browser: Browser, stored: Path) -> Result:
    with chromium.serving(stored) as server:
        alone, _ = _open_wall(browser, server)
        with clients.greedy(server.url, 300) as statuses:
            taken, problems = _open_wall(browser, server)
    found = f"{statuses[200]} served, {statuses[429]} got 429; "
    found += f"a wall opened meanwhile takes {taken / alone:.1f} times as long"
    sound = statuses[200] + statuses[429] == 300 and statuses[429] > 0 and taken < 3 * alone and not problems
    return Result("A script asks for 300 past briefings", found, "429; 3 times", sound)


def _memory_over_refreshes(viewer: Viewer, server: Server, stored: Archive) -> Result:
    """The archive changes before each refresh, so every cache keeps filling."""
    process = psutil.Process(server.process.pid)
    memory = []
    viewer.open(f"{server.url}/Forecast_map?issue={times.iso(ISSUE)}")
    for refresh in range(500):
        day = ISSUE // 24 * times.DAY - 2 * times.DAY
        Writer(stored).add([Batch(Kind.F107, "gfz", Rows.of([day], [150 + refresh / 100]))])
        layer, sign = (("Deviation from median", "the median (%)"), ("Median", "Median TEC (TECU)"))[refresh % 2]
        viewer.page.get_by_text(layer, exact=True).first.click()
        viewer.drawn(sign)
        memory.append(process.memory_info().rss / 1e6)
    early = statistics.median(memory[100:200])
    late = statistics.median(memory[400:])
    found = f"{early:.0f} MB in the second hundred, {late:.0f} MB in the last"
    return Result(
        "Server memory over 500 refreshes, each with new data", found, "flat: within 5 %", late <= 1.05 * early
    )


def run(folder: Path) -> Iterator[Result]:
    """Load the server with viewers, polling clients, a greedy script and new data."""
    stored = archive(folder, 400)
    with chromium.browser() as browser:
        yield _twenty_viewers(browser, stored.path)
        yield from _viewers_and_pollers(browser, stored.path)
        yield _greedy_script(browser, stored.path)
        with chromium.serving(stored.path) as server:
            yield _memory_over_refreshes(Viewer(browser), server, stored)
