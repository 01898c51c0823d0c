"""Rounds across New Year, with outages, restarts and late files.

It runs every third hour for two days. TECFORECAST_LONG_RUN_DAYS=60 makes it hourly, and takes a quarter of an hour.
"""

import gc
import os

import numpy as np
import pandas as pd
import psutil
import pytest

from tecforecast.archive import record
from tecforecast.core import times
from tecforecast.live import updater
from tecforecast.models import memo
from tests.support.services import challenge

DAYS = int(os.environ.get("TECFORECAST_LONG_RUN_DAYS", "2"))
EVERY = 3 if DAYS <= 2 else 1  # [h] less than the shortest fault
# Each with the hour at which it first comes, its length, and the hours until it comes again.
FAULTS = [
    ({"upc.es": 503}, 5, 7, 101),
    ({"swpc": challenge}, 0, 9, 67),
    ({"COD0OPSRAP": 404}, 28, 11, 149),
    ({"gfz": 500}, 20, 5, 83),
    ({"/": 503}, 36, 4, 173),
    ({"COD0OPSFIN": 404}, 200, 150, 500),
]


def test_no_false_alarm_no_missing_record_and_flat_memory(winter, archive, clock, monkeypatch):
    monkeypatch.setattr(updater, "FIRST_FETCH_DAYS", 12)
    monkeypatch.setattr(updater, "HISTORY_DAYS", 12)
    start = pd.Timestamp("2026-01-01 00:07") - pd.Timedelta(days=DAYS / 2)
    alarms = []
    memory = []
    for hour in range(0, DAYS * 24, EVERY):
        clock(start + pd.Timedelta(hours=hour))
        active = [fault for fault, first, length, again in FAULTS if hour >= first and (hour - first) % again < length]
        winter.overrides = {part: reply for fault in active for part, reply in fault.items()}
        winter.requests.clear()
        if hour % 39 == 0:  # a restart
            memo.clear_caches()
            running = updater.Updater(archive, lambda _: None, lambda *_: None, winter.url)
        running.update_to_now()
        alarms.append(record.read(archive, times.now() // 3600)["adaptive"].alarm)
        gc.collect(0)
        memory.append(psutil.Process().memory_info().rss / 1e6)
    levels = np.array([(alarm.level_now, alarm.level_ahead) for alarm in alarms])
    quarters = [round(float(np.median(part))) for part in np.array_split(memory, 4)]
    print(f"{len(levels)} records; levels {np.unique(levels, return_counts=True)}; MB by quarter {quarters}")
    assert np.nanmax(levels) < 2
    assert np.isfinite(levels[:, 1]).mean() > 0.75
    assert quarters[-1] == pytest.approx(quarters[-2], rel=0.1)
