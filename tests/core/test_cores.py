import os
import threading

import pytest

from tecforecast.core import cores
from tecforecast.core.errors import TecForecastError


def _with_process(task):
    return task, os.getpid()


def _map(count):
    results = list(cores.map_issues(_with_process, range(count)))
    assert [task for task, _ in results] == list(range(count))
    return [process for _, process in results]


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(cores, "count", lambda: 2)


def test_processes_start_only_where_they_are_allowed():
    assert set(_map(100)) == {os.getpid()}
    in_thread = []
    with cores.processes_allowed():
        thread = threading.Thread(target=lambda: in_thread.extend(_map(100)))
        thread.start()
        thread.join()
        assert os.getpid() not in _map(100)
    assert set(in_thread) == {os.getpid()}


def test_a_small_job_starts_no_process():
    with cores.processes_allowed():
        assert set(_map(20)) == {os.getpid()}


def test_results_do_not_pile_up_before_they_are_taken():
    handed_out = []

    class Tasks(list):
        def __iter__(self):
            for task in super().__iter__():
                handed_out.append(task)
                yield task

    for task, _ in cores.map_in_order(_with_process, Tasks(range(30)), lambda *_: None):
        assert len(handed_out) <= task + 5
    assert len(handed_out) == 30


def test_a_killed_process_is_an_error_and_not_a_wait():
    with cores.processes_allowed(), pytest.raises(TecForecastError):
        list(cores.map_issues(os._exit, range(100)))
