"""Computes beforehand what a viewer is about to ask for. A page never depends on it."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress

from tecforecast import forecasting, simulation
from tecforecast.archive.store import Archive
from tecforecast.core import sites
from tecforecast.core.errors import TecForecastError
from tecforecast.live import refresher
from tecforecast.views import map_figures, results
from tecforecast.views.cache import Snapshot
from tecforecast.views.links import View
from tecforecast.views.period import Period

_PAUSE = 3.0  # [s] in which the browser draws the page that was asked for
_GIVE_WAY = 1.0  # [s]
_wanted: tuple[Period, int] | None = None
_one_at_a_time = threading.Lock()
_pages_running: set[int] = set()  # their threads


def snapshot(archive: Archive) -> Snapshot:
    """What the screens show. A live server that is still fetching its first files does not show the simulation."""
    return Snapshot.of(archive if refresher.is_live() else simulation.or_simulation(archive))


def briefing() -> None:
    """Before the server opens, so that the first viewer does not wait."""
    with suppress(TecForecastError):
        data, view = snapshot(Archive()), View()
        issue = forecasting.latest_issue(data.holdings, None)
        map_figures.small(data, results.briefing(data, issue, view.model, following=True))
        map_figures.timeline(data, issue, view, view.layer, following=True)
        results.briefing_series(data, issue, view.model)


def slow_pages(period: Period, issue: int) -> None:
    """The diagnostics and the validation for this view. A newer wish cancels an older one."""
    global _wanted
    if _wanted != (period, issue):
        _wanted = period, issue
        threading.Thread(target=_prepare, args=_wanted, name="warmup", daemon=True).start()


@contextmanager
def giving_way() -> Iterator[None]:
    """The preparation slows down meanwhile. Not for a page that may be waiting for what is being prepared."""
    _pages_running.add(threading.get_ident())
    try:
        yield
    finally:
        _pages_running.discard(threading.get_ident())


def _prepare(period: Period, issue: int) -> None:
    def go_on(*_: int) -> None:
        if _pages_running:
            time.sleep(_GIVE_WAY)
        if _wanted != (period, issue):
            raise CancelledError

    time.sleep(_PAUSE)
    with _one_at_a_time, suppress(CancelledError, TecForecastError):
        go_on()
        results.diagnostics(period.data, period.place or sites.DEFAULT_SITE, issue)
        period.first_scores(View().model)
        period.scores(go_on)
        results.alarm_validation(period.data, period.place, period.issues, period.conditions, progress=go_on)
        results.median_scores(period.data, period.place, period.median_issues, period.delay, progress=go_on)
