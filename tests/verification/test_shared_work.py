import multiprocessing
import sys
import threading
import types
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

from tecforecast import forecasting
from tecforecast.archive.holdings import Memory
from tecforecast.core import cores
from tecforecast.forecasting import AS_ISSUED
from tecforecast.models import memo
from tecforecast.models.runner import MODELS
from tecforecast.verification.alarms import hindcast_alarms
from tecforecast.verification.hindcast import run_hindcast
from tecforecast.views import results
from tecforecast.views.cache import Snapshot
from tests.support import made
from tests.support.made import START, STATION


@pytest.mark.slow
@pytest.mark.parametrize(("method", "place"), [("fork", None), ("spawn", None), ("spawn", STATION)])
def test_one_core_and_two_give_the_same(monkeypatch, method, place):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    holdings = Memory([made.station_batch(12) if place else made.map_batch(12), *made.steady_kp(12)])
    issues = range(START + 4 * 24, START + 11 * 24, 17)  # the first have too little data
    monkeypatch.setattr(cores, "_spare_cores", threading.Semaphore(0))
    alone = run_hindcast(holdings, place, issues, list(MODELS))
    alarms_alone = hindcast_alarms(holdings, place, issues)

    monkeypatch.setattr(cores, "count", lambda: 2)
    monkeypatch.setattr(cores, "_seconds_worth_sharing", lambda: 0)
    # A page test leaves its script as the main module, which a spawned process would run.
    monkeypatch.setitem(sys.modules, "__main__", types.ModuleType("__main__"))
    context = multiprocessing.get_context(method)
    monkeypatch.setattr(cores, "ProcessPoolExecutor", partial(ProcessPoolExecutor, mp_context=context))
    steps = []
    with cores.processes_allowed():
        shared = run_hindcast(holdings, place, issues, list(MODELS), progress=lambda done, _: steps.append(done))
        assert hindcast_alarms(holdings, place, issues).table.equals(alarms_alone.table)
    np.testing.assert_equal(shared.forecasts, alone.forecasts)
    assert shared.notes == alone.notes
    assert "left out" in shared.notes[0]
    assert steps == list(range(1, len(issues) + 1))


def test_a_second_thread_changes_no_number(monkeypatch):
    holdings = Memory([made.map_batch(30), *made.steady_kp(30)])
    fields = []
    for spare in (0, 1):
        monkeypatch.setattr(cores, "_spare_cores", threading.Semaphore(spare))
        memo.clear_caches()
        fields.append(run_hindcast(holdings, None, [START + 29 * 24], ["adaptive"]).forecasts)
    np.testing.assert_equal(*fields)


def test_the_validation_page_makes_each_forecast_once(monkeypatch):
    holdings = Memory([made.station_batch(14), *made.steady_kp(14)])
    issues = range(START + 10 * 24, START + 12 * 24, 12)
    expected = hindcast_alarms(holdings, STATION, issues).table
    data = Snapshot.of(holdings)
    results.validation(data, STATION, issues, tuple(MODELS), AS_ISSUED)
    monkeypatch.setattr(forecasting, "from_history", None)
    past, _ = results.alarm_validation(data, STATION, issues, AS_ISSUED)
    assert past.equals(expected)
