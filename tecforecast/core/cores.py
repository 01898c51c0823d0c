"""Shares the days of RINEX, and the issues of a hindcast, among the machine's cores. It changes no number."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from tecforecast.core.errors import TecForecastError

_MOST_PROCESSES = 8
_MOST_MODEL_PROCESSES = 4  # each holds the data and the models' caches, some 200 MB
_ISSUES_AT_ONCE = 28  # neighbouring issues share their medians and their fit, so they go to the same process
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_may_start_processes = ContextVar("may_start_processes", default=False)
_worker_function: Callable[[Any], Any]  # set in each worker process


def count() -> int:
    """How many processes are worth starting."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_PROCESSES)


def map_in_order(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], progress: Callable[[int, int], None]
) -> Iterator[_Result]:
    """Yield the function's result for each task, from several processes if there are several tasks.

    Only the command line may ask for this: a server must not fork, and a user's script may not expect it.

    progress: is told how many tasks are done, and how many there are.
    """
    processes = min(count(), len(tasks))
    results = _a_few_ahead(function, tasks, processes) if processes > 1 else map(function, tasks)
    for done, result in enumerate(results, 1):
        progress(done, len(tasks))
        yield result


def _a_few_ahead(function: Callable[[_Task], _Result], tasks: Sequence[_Task], processes: int) -> Iterator[_Result]:
    """Like the pool's own `map`, which would let years of observations pile up in memory while they are stored."""
    running: deque[Future[_Result]] = deque()
    with _pool(function, processes) as pool:
        for task in tasks:
            running.append(pool.submit(_run_in_worker, task))
            if len(running) > 2 * processes:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


@contextmanager
def processes_allowed() -> Iterator[None]:
    """Let `map_issues` start processes, in this thread and block. Only the command line may ask for this."""
    token = _may_start_processes.set(True)
    try:
        yield
    finally:
        _may_start_processes.reset(token)


def map_issues(function: Callable[[int], _Result], issues: Sequence[int]) -> Iterator[_Result]:
    """Yield the function's result at each issue, from several processes if they are allowed and there are many."""
    processes = min(count(), _MOST_MODEL_PROCESSES, len(issues) // _ISSUES_AT_ONCE)
    if processes > 1 and _may_start_processes.get():
        with _pool(function, processes) as pool:
            yield from pool.map(_run_in_worker, issues, chunksize=_ISSUES_AT_ONCE)
    else:
        yield from map(function, issues)


@contextmanager
def _pool(function: Callable[[Any], Any], processes: int) -> Iterator[ProcessPoolExecutor]:
    """Processes in which `_run_in_worker` calls the function. Each gets it once, so it may hold much data."""
    pool = ProcessPoolExecutor(processes, initializer=_start_worker, initargs=(function,))
    try:
        yield pool
    except BrokenProcessPool:
        raise TecForecastError("a process that shared the work was killed, perhaps for want of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _worker_function
    _worker_function = function
    threadpool_limits(1)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # so that Ctrl-C ends it at once, and without a traceback
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """End this worker when its parent is killed. It would otherwise wait for tasks for ever."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _run_in_worker(task: Any) -> Any:
    return _worker_function(task)
