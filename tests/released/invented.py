"""The invented numbers in version_1/, an archive and its exports as commit 2148720 wrote them. Never rewrite it."""

import numpy as np

FIRST = 448_416 * 3600  # [s] 2021-02-26 00 UTC, so that the maps fill two monthly files
DAYS = 9
ISSUE = "2021-03-06T12"  # of the one recorded forecast
STATION = ("Île d'Essai", 48.5, -4.25)

MAP_TIMES = FIRST + 7200 * np.arange(DAYS * 12)
STATION_TIMES = FIRST + 1800 * np.arange(DAYS * 48)
SLOTS = FIRST + 10_800 * np.arange(DAYS * 8)
DAY_STARTS = SLOTS[::8]
FORECAST_ISSUED = FIRST + 7 * 86_400 + 79_500
FORECAST_SLOTS = FIRST + 8 * 86_400 + 10_800 * np.arange(24)


def course(seconds):
    hours = (seconds - FIRST) / 3600
    return (15 - 8 * np.cos(2 * np.pi * (hours - 1) / 24)) * (1 + 0.1 * np.sin(hours / 17))


def maps(seconds):
    return np.round(course(seconds)[:, None] * (1.5 - np.arange(208) / 250), 1).astype(np.float32)


STATION_TEC = np.round(course(STATION_TIMES), 2).astype(np.float32)
KP = (np.arange(DAYS * 8) * 5 % 14 / 3).astype(np.float32)
AP = (4 + 3 * np.arange(DAYS)).astype(np.float32)
F107 = (100.5 + np.arange(DAYS)).astype(np.float32)
KP_FORECAST = (np.arange(24) % 7 * 2 / 3).astype(np.float32)
AP_FORECAST = np.float32([12, 20, 8])
