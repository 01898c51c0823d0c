"""Computes beforehand what a viewer is about to ask for. A page never depends on it."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress

from tecforecast import forecasting
from tecforecast.archive.store import Archive
from tecforecast.core import sites
from tecforecast.core.errors import TecForecastError
from tecforecast.views import map_figures, results
from tecforecast.views.cache import snapshot_to_show
from tecforecast.views.links import View
from tecforecast.views.period import Period

_START_DELAY = 3.0  # [s] in which the browser draws the page that was asked for
_STEP_PAUSE = 1.0  # [s] after each step, while a page is being computed
_newest_request: tuple[Period, int] | None = None
_one_at_a_time = threading.Lock()
_pages_running: set[int] = set()  # their threads


def prepare_briefing() -> None:
    """Compute the latest briefing before the server opens, so that the first viewer does not wait."""
    with suppress(TecForecastError):
        data = snapshot_to_show(Archive())
        view = View()
        issue = forecasting.latest_issue(data.holdings, None)
        map_figures.small_maps(data, results.briefing(data, issue, view.model, following=True))
        map_figures.layer_and_companion(data, issue, view, view.layer, following=True)
        results.briefing_series(data, issue, view.model)


def prepare_slow_pages(period: Period, issue: int) -> None:
    """Compute the diagnostics and the validation in the background. A newer request cancels an older one."""
    global _newest_request
    if _newest_request != (period, issue):
        _newest_request = period, issue
        threading.Thread(target=_prepare, args=_newest_request, name="warmup", daemon=True).start()


@contextmanager
def slowed_down() -> Iterator[None]:
    """Slow the preparation down while the block runs. The block must not wait for what is being prepared."""
    _pages_running.add(threading.get_ident())
    try:
        yield
    finally:
        _pages_running.discard(threading.get_ident())


def _prepare(period: Period, issue: int) -> None:
    def pause_or_cancel(*_: int) -> None:
        if _pages_running:
            time.sleep(_STEP_PAUSE)
        if _newest_request != (period, issue):
            raise CancelledError

    time.sleep(_START_DELAY)
    with _one_at_a_time, suppress(CancelledError, TecForecastError):
        pause_or_cancel()
        results.median_diagnostics(period.data, period.place or sites.DEFAULT_SITE, issue)
        period.first_scores(View().model)
        period.scores(pause_or_cancel)
        results.alarm_validation(period.data, period.place, period.issues, period.conditions, progress=pause_or_cancel)
        results.median_scores(period.data, period.place, period.median_issues, period.delay, progress=pause_or_cancel)
