"""Spreads work over the machine's cores."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from threadpoolctl import threadpool_limits

from tecforecast.core.errors import TecForecastError

_MOST_PROCESSES = 8
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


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
    results = _in_processes(function, tasks, processes) if processes > 1 else map(function, tasks)
    for done, result in enumerate(results, 1):
        progress(done, len(tasks))
        yield result


def _in_processes(function: Callable[[_Task], _Result], tasks: Sequence[_Task], processes: int) -> Iterator[_Result]:
    running: deque[Future[_Result]] = deque()
    try:
        with ProcessPoolExecutor(processes, initializer=threadpool_limits, initargs=(1,)) as pool:
            for task in tasks:
                running.append(pool.submit(function, task))
                if len(running) > 2 * processes:  # so that results do not pile up in memory
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
    except BrokenProcessPool:
        raise TecForecastError("a process that shared the work was killed, perhaps for want of memory") from None
