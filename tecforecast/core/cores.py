"""Spreads work over the machine's cores."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from tecforecast.core.errors import TecForecastError

_MOST_PROCESSES = 8
_MOST_MODEL_PROCESSES = 4  # each holds the data and the models' caches, some 200 MB
_LONGEST_BATCH = 28  # tasks; it bounds the results in memory, and the pauses in the progress
_WORTH_FORKING = 0.5  # [s] of work that is left
_WORTH_SPAWNING = 6.0  # [s] a spawned process must first import the libraries
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_may_start_processes = ContextVar("may_start_processes", default=False)
_worker_function: Callable[[Any], Any]  # set in each worker process


def count() -> int:
    """How many processes are worth starting."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_PROCESSES)


_spare_cores = threading.Semaphore(count() - 1)  # shared by all threads, so that a busy server starts no more


def side_by_side(jobs: Sequence[Callable[[], _Result]], worthwhile: bool = True) -> list[_Result]:
    """Run the jobs and return their results. A second thread takes some of them, if a core is spare.

    That saves time where NumPy works on large arrays, as it then releases the interpreter's lock. Any code may ask.

    worthwhile: whether the arrays are that large. If not, this thread runs all the jobs.
    """
    if not worthwhile or len(jobs) < 2 or not _spare_cores.acquire(blocking=False):
        return [job() for job in jobs]
    waiting = deque(enumerate(jobs))
    results: dict[int, _Result] = {}

    def work(take: Callable[[], tuple[int, Callable[[], _Result]]]) -> None:
        while True:
            try:
                index, job = take()
            except IndexError:
                return
            results[index] = job()

    def work_from_the_end() -> None:
        try:
            work(waiting.pop)
        finally:
            _spare_cores.release()

    with ThreadPoolExecutor(1) as pool:
        other_thread = pool.submit(copy_context().run, work_from_the_end)
        work(waiting.popleft)
    other_thread.result()
    return [results[index] for index in range(len(jobs))]


def map_in_order(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], progress: Callable[[int, int], None]
) -> Iterator[_Result]:
    """Yield the function's result for each task, from several processes if there are several tasks.

    Only the command line may ask for this: a server must not fork, and a user's script may not expect it.

    progress: is told how many tasks are done, and how many there are.
    """
    processes = min(count(), len(tasks))
    results = _in_processes(function, tasks, processes) if processes > 1 else map(function, tasks)
    for done, result in enumerate(results, 1):
        progress(done, len(tasks))
        yield result


@contextmanager
def processes_allowed() -> Iterator[None]:
    """Let `map_if_worthwhile` start processes, in this thread and block. Only the command line may ask for this."""
    token = _may_start_processes.set(True)
    try:
        yield
    finally:
        _may_start_processes.reset(token)


def map_if_worthwhile(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], group: Callable[[_Task], Hashable]
) -> Iterator[_Result]:
    """Yield the function's result for each task, from several processes if they are allowed and would save time.

    The work begins in this process, and its pace shows whether the rest repays the start of others.

    function: is pickled at most once for each process, so it may hold much data.
    group: neighbouring tasks of one group share cached work, and so go to the same process.
    """
    processes = min(count(), _MOST_MODEL_PROCESSES) if _may_start_processes.get() else 1
    quickest = float("inf")
    for done, task in enumerate(tasks, 1):
        start = time.perf_counter()
        result = function(task)
        quickest = min(quickest, time.perf_counter() - start)
        yield result
        # The first task fills the caches, so it says nothing of the pace.
        if processes > 1 and done > 1 and quickest * (len(tasks) - done) > _seconds_worth_sharing():
            batches = _batches(tasks[done:], group, processes)
            for results in _in_processes(partial(_map_batch, function), batches, processes):
                yield from results
            return


def _seconds_worth_sharing() -> float:
    return _WORTH_FORKING if multiprocessing.get_start_method() == "fork" else _WORTH_SPAWNING


def _batches(tasks: Sequence[_Task], group: Callable[[_Task], Hashable], processes: int) -> list[list[_Task]]:
    """Runs of whole groups. They shorten towards the end, so that the processes finish together."""
    batches: list[list[_Task]] = []
    left = len(tasks)
    length = 0
    for _, grouped in groupby(tasks, group):
        members = list(grouped)
        if batches and len(batches[-1]) + len(members) <= length:
            batches[-1] += members
        else:
            batches.append(members)
            length = min(left // (2 * processes), _LONGEST_BATCH)
        left -= len(members)
    return batches


def _map_batch(function: Callable[[_Task], _Result], batch: list[_Task]) -> list[_Result]:
    return [function(task) for task in batch]


def _in_processes(function: Callable[[_Task], _Result], tasks: Sequence[_Task], processes: int) -> Iterator[_Result]:
    running: deque[Future[_Result]] = deque()
    pool = ProcessPoolExecutor(processes, initializer=_start_worker, initargs=(function,))
    try:
        for task in tasks:
            running.append(pool.submit(_run_in_worker, task))
            if len(running) > 2 * processes:  # so that results do not pile up in memory
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    except BrokenProcessPool:
        raise TecForecastError("a process that shared the work was killed, perhaps for want of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(function: Callable[[Any], Any]) -> None:
    global _worker_function, _spare_cores
    _spare_cores = threading.Semaphore(0)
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
