"""The invented numbers in version_2/, an archive and its exports as commit fd9e041 wrote them. Never rewrite it.

Five stations measure eight quiet days and the start of a storm. The archive holds them up to ISSUE.
"""

import numpy as np
import pandas as pd

ISSUE = "2021-03-06T12"  # of the one recorded forecast
HOURS = pd.date_range("2021-02-26", ISSUE, freq="h")
LATER_HOURS = pd.date_range("2021-03-06T13", periods=18, freq="h")  # not in the archive
STORM_START = pd.Timestamp("2021-03-06T06")
FILE_TIME = 1_615_032_000  # [s] of the stations' files, on which network.json rests and which git does not keep

# Name: latitude, longitude, bias [TECU].
STATIONS = {
    "Nord": (54.0, 10.0, 0.0),
    "Süd": (46.0, 11.0, 0.0),
    "West": (50.0, 2.0, 0.0),
    "Ost": (51.0, 19.0, 0.0),
    "Mitte": (50.0, 10.0, 1.5),
}


def station_table(times):
    """The stations' TEC at these times, in the columns that `import` reads."""
    hours = np.asarray((times - HOURS[0]) / pd.Timedelta(hours=1))
    weather = 1 + 0.04 * np.sin(hours / 17)
    storm = np.where(times >= STORM_START, 1.9, 1.0)
    tables = []
    for name, (lat, lon, bias) in STATIONS.items():
        quiet = (15 - 7 * np.cos(2 * np.pi * (hours + lon / 15 - 1) / 24)) * (2 - lat / 50)
        tec = np.round(quiet * weather * storm + bias, 2)
        tables.append(pd.DataFrame({"time": times, "station": name, "lat": lat, "lon": lon, "tec": tec}))
    return pd.concat(tables)


SLOTS = HOURS[:-1:3]
KP = np.where(SLOTS >= STORM_START, 7.0, 1.0 + np.arange(len(SLOTS)) % 3)
