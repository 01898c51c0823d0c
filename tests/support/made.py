"""Made-up inputs. The IONEX here is written independently of the package's own writer."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from scripts import sampled_stations
from tecforecast.archive.holdings import Memory
from tecforecast.archive.writer import Writer
from tecforecast.core import grid, times
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.io import reader
from tecforecast.io.options import ReadOptions

H = times.parse_hour
START = H("2021-03-01")
STATION = Place("made", 50.0, 10.0, station=True)
NORTH, EAST = grid.NODE_LAT >= 55, grid.NODE_LON >= 5


def numbers(line):
    """The whole numbers in a message, in order."""
    return [int(number.replace(",", "")) for number in re.findall(r"(?<![\w.])\d[\d,]*\b(?!\.\d)", line)]


def record(content, label):
    return f"{content:<60}{label}\n"


def ionex(maps, lats=grid.LATS[::-1], lons=grid.LONS, remark="", agency="AIUB", exponents=None, count=None, end=True):
    """`maps` is {epoch text or Timestamp: counts, lat x lon or one number}."""
    text = record("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE")
    text += record(f"{'test':<20}{agency}", "PGM / RUN BY / DATE") + record(remark, "COMMENT")
    text += record(f"{count or len(maps):6d}", "# OF MAPS IN FILE")
    text += record(f"  {lats[0]:6.1f}{lats[-1]:6.1f}{lats[1] - lats[0]:6.1f}", "LAT1 / LAT2 / DLAT")
    row_grid = f"{lons[0]:6.1f}{lons[-1]:6.1f}{lons[1] - lons[0]:6.1f}"
    text += record(f"  {row_grid}", "LON1 / LON2 / DLON") + record("", "END OF HEADER")
    for number, (epoch, counts) in enumerate(maps.items(), 1):
        if not isinstance(epoch, str):
            epoch = "".join(f"{part:6d}" for part in epoch.timetuple()[:6])
        text += record(f"{number:6d}", "START OF TEC MAP") + record(epoch, "EPOCH OF CURRENT MAP")
        if exponents and number in exponents:
            text += record(f"{exponents[number]:6d}", "EXPONENT")
        for lat, row in zip(lats, np.broadcast_to(counts, (len(lats), len(lons))), strict=True):
            text += record(f"  {lat:6.1f}{row_grid} 450.0", "LAT/LON1/LON2/DLON/H")
            text += "".join("".join(f"{int(n):5d}" for n in row[at : at + 16]) + "\n" for at in range(0, len(row), 16))
        text += record(f"{number:6d}", "END OF TEC MAP")
    return (text + record("", "END OF FILE") * end).encode()


def read(content, name="file.txt", **options):
    """The one reading of a file; raises its error."""
    content = content.encode() if isinstance(content, str) else content
    ((_, outcome),) = reader.read(content, name, ReadOptions(**options))
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def read_file(path, **options):
    return read(path.read_bytes(), path.name, **options)


def series_of(reading, kind=None):
    (rows,) = [batch.rows for batch in reading.batches if kind in (None, batch.kind)]
    return pd.Series(rows.value.astype(float).round(3), pd.to_datetime(rows.time, unit="s"))


def daily_course(seconds, seed=1):
    """A day's shape times slowly wandering weather."""
    random = np.random.default_rng(seed)
    knots = np.arange(seconds[0], seconds[-1] + 40_000, 40_000)
    weather = np.interp(seconds, knots, random.normal(0, 0.12, len(knots)))
    return (14 + 8 * np.sin((seconds / 3600 - 6) * np.pi / 12)) * np.exp(weather + random.normal(0, 0.02, len(seconds)))


def index_batches(days, seed=2):
    random = np.random.default_rng(seed)
    slots = (START - 40 * 24 + 3 * np.arange((days + 40) * 8)) * 3600
    issued = np.repeat(slots[::8] + 22 * 3600 + 300, 24)
    targets = (slots[::8, None] + 86400 + 10800 * np.arange(24)).ravel()
    return [
        Batch(Kind.KP, "gfz", Rows.of(slots, random.integers(0, 16, len(slots)) / 3)),
        Batch(Kind.AP, "gfz", Rows.of(slots[::8], random.integers(2, 40, days + 40))),
        Batch(Kind.F107, "gfz", Rows.of(slots[::8], random.uniform(100, 130, days + 40))),
        Batch(Kind.KP_FORECAST, "swpc", Rows.of(targets, random.integers(0, 16, len(targets)) / 3, issued=issued)),
        Batch(
            Kind.AP_FORECAST,
            "swpc",
            Rows.of(targets[::8], random.integers(5, 30, len(targets) // 8), issued=issued[::8]),
        ),
    ]


def station_batch(days, step=3600, offset=0, place=STATION):
    seconds = START * 3600 + offset + np.arange(0, days * 86400, step)
    return Batch(Kind.STATION, place.name, Rows.of(seconds, daily_course(seconds)), place)


def map_batch(days, step=3600, offset=0, source="code-final", seed=1):
    seconds = START * 3600 + offset + np.arange(0, days * 86400, step)
    south, north = daily_course(seconds, seed), daily_course(seconds, seed + 10)
    share = (grid.NODE_LAT - 32.5) / 37.5
    values = (1.5 * south[:, None] * (1 - share) + 0.6 * north[:, None] * share) * (1 + grid.NODE_LON / 300)
    return Batch(Kind.MAPS, source, Rows.of(seconds, values))


def station(days, **how):
    return Memory([station_batch(days, **how), *index_batches(days)])


def with_values(batch, change):
    return replace(batch, rows=replace(batch.rows, value=change(batch.rows.value.copy()).astype(np.float32)).present())


def stopping(batch, nodes, hour):
    """The maps without these nodes after so many hours."""
    gone = (batch.rows.time > (START + hour) * 3600)[:, None] & nodes
    return with_values(batch, lambda values: np.where(gone, np.nan, values))


def steady_maps(days):
    """Every day the same, so the ionosphere is as quiet as can be."""
    return with_values(map_batch(days), lambda values: np.tile(values[:24], (days, 1)))


def steady_kp(days, kp=2.0):
    return [
        with_values(batch, lambda values: 0 * values + kp)
        for batch in index_batches(days)
        if batch.kind in (Kind.KP, Kind.KP_FORECAST)
    ]


def at_hours(batch, first, last, change):
    """`change` is applied to the values from hour `first` to hour `last` after START."""
    inside = (batch.rows.time >= (START + first) * 3600) & (batch.rows.time <= (START + last) * 3600)
    return with_values(
        batch, lambda values: np.where(inside.reshape(-1, *[1] * (values.ndim - 1)), change(values), values)
    )


def network(maps, stations=None):
    """Stations that sample a batch of maps with noise; by default a small network around Germany."""
    stations = stations or sampled_stations.small()
    return sampled_stations.batches(maps.rows.time, sampled_stations.tidy(maps.rows.value, stations), stations)


def until_now(maps, *others):
    """Moved by whole days so that the maps' last day is today, and cut at this hour: for a server on the real clock."""
    now, moved = times.now() // 3600 * 3600, []
    shift = (now // 86400 - maps.rows.time[-1] // 86400) * 86400
    for batch in (maps, *others):
        rows = replace(
            batch.rows, time=batch.rows.time + shift, issued=batch.rows.issued + shift * batch.kind.is_forecast
        )
        moved.append(replace(batch, rows=rows[rows.known(batch.kind) <= now]))
    return moved


def store(archive, batches):
    """Put the batches into the archive, as a download does. Returns how many rows were new or changed."""
    return Writer(archive).add(batches)
