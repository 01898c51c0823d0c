import multiprocessing
import sys
import types
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest

from tecforecast.archive.holdings import Memory
from tecforecast.core import cores
from tecforecast.models.runner import MODELS
from tecforecast.verification.alarms import hindcast_alarms
from tecforecast.verification.hindcast import run_hindcast
from tests.support import made
from tests.support.made import START, STATION


@pytest.mark.slow
@pytest.mark.parametrize(("method", "place"), [("fork", None), ("spawn", STATION)])
def test_one_core_and_two_give_the_same(monkeypatch, method, place):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    holdings = Memory([made.station_batch(12) if place else made.map_batch(12), *made.steady_kp(12)])
    issues = range(START + 4 * 24, START + 11 * 24, 17)  # the first have too little data
    alone = run_hindcast(holdings, place, issues, list(MODELS))
    alarms_alone = hindcast_alarms(holdings, place, issues)

    monkeypatch.setattr(cores, "count", lambda: 2)
    monkeypatch.setattr(cores, "_ISSUES_AT_ONCE", 3)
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
