"""One forecast of the grid from 13 months: against MSTL, and with ten times the archive."""

import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.support import ISSUE, Result, archive, peer_python, seconds
from tecforecast import forecasting
from tecforecast.archive.store import Archive
from tecforecast.models import memo

_HERE = Path(__file__).parent
_DAYS = 400
_TIMES_FASTER = 50


def _mstl_seconds(tec: np.ndarray, folder: Path) -> float:
    python = peer_python("mstl", "statsforecast>=2")
    np.save(folder / "tec.npy", tec)
    return float(subprocess.check_output([python, "-P", _HERE / "mstl.py", folder / "tec.npy"]))


def _cold_forecast(stored: Archive, model: str) -> None:
    """Make one forecast, from the files on disk to the interval, with nothing remembered."""
    memo.clear_caches()
    forecasting.forecast(Archive(stored.path), None, ISSUE, model)


def run(folder: Path) -> Iterator[Result]:
    """Time each model from a cold start."""
    small = archive(folder, _DAYS)
    large = archive(folder, 10 * _DAYS)
    mstl = _mstl_seconds(small.timeline(None, ISSUE, ISSUE).known_at(ISSUE).tec[-30 * 24 :], folder)
    for model in ("adaptive", "stankov"):
        taken = seconds(partial(_cold_forecast, small, model), 15)
        with_more = seconds(partial(_cold_forecast, large, model), 15)
        found = f"{1000 * taken:.0f} ms, {mstl / taken:.0f} times faster than MSTL's {mstl:.1f} s"
        yield Result(f"`{model}` forecast, 208 nodes", found, f"{_TIMES_FASTER} times", mstl / taken >= _TIMES_FASTER)
        yield Result(
            "The same with ten times the archive",
            f"{with_more / taken:.2f} times as long",
            "1.5",
            with_more / taken <= 1.5,
        )
