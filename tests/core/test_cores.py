import os
import threading

import pytest

from tecforecast.core import cores


def _with_process(task):
    return task, os.getpid()


def _map(count):
    results = list(cores.map_if_worthwhile(_with_process, range(count), group=lambda task: task // 4))
    assert [task for task, _ in results] == list(range(count))
    return [process for _, process in results]


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(cores, "count", lambda: 2)
    monkeypatch.setattr(cores, "_seconds_worth_sharing", lambda: 0)


def test_processes_start_only_where_they_are_allowed(eager):
    assert set(_map(40)) == {os.getpid()}
    in_thread = []
    with cores.processes_allowed():
        thread = threading.Thread(target=lambda: in_thread.extend(_map(40)))
        thread.start()
        thread.join()
        processes = _map(40)
    assert set(in_thread) == {os.getpid()}
    assert os.getpid() not in processes[2:]
    assert all(len(set(processes[first : first + 4])) == 1 for first in range(4, 40, 4))


def test_a_small_job_starts_no_process():
    with cores.processes_allowed():
        assert set(_map(40)) == {os.getpid()}


def test_jobs_side_by_side_keep_their_order_and_give_the_core_back_after_an_error(monkeypatch):
    monkeypatch.setattr(cores, "_spare_cores", threading.Semaphore(1))
    both_running = threading.Barrier(2, timeout=20)

    def meet(value):
        both_running.wait()
        return 1 / value

    with pytest.raises(ZeroDivisionError):
        cores.side_by_side([lambda: meet(1), lambda: meet(0)])
    assert cores.side_by_side([lambda: meet(1), lambda: 7, lambda: meet(2)]) == [1, 7, 0.5]
