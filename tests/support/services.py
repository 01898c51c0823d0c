"""A loopback server laid out like the public services: https://host/path is at /host/path.

It serves the real CODE files of March and April 2025, each from the time at which it would have appeared.
The real-time maps and the index replies for those days are made from the real values, in the services' formats.
"""

import gzip
import hashlib
import json
import re
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import ClassVar

import ncompress
import numpy as np
import pandas as pd

from tecforecast.archive.holdings import Memory
from tecforecast.core import grid, times
from tecforecast.core.readings import Batch, Kind, Rows
from tecforecast.io import ionex
from tests.support import made

UPC_OFFSET = 3.0  # [TECU]
HOUR = pd.Timedelta(hours=1)
QUICK = "[manners]\nbackoff_seconds = 0\npause_seconds = 0\nmax_reply_mb = 4\n"


def day_of(year, doy):
    return pd.Timestamp(int(year), 1, 1) + pd.Timedelta(days=int(doy) - 1)


@cache
def _real_maps(path):
    return ionex.read(gzip.decompress(path.read_bytes()), path.name).batches[0].rows


class Services:
    upc_offset = UPC_OFFSET
    glotec_delay = pd.Timedelta(minutes=25)

    def __init__(self, data, real):
        self.data = data
        self.real = real
        self.requests = []  # (path, status, headers)
        self.overrides = {}  # part of a path: bytes, a status, or a function of the handler
        self.closing = threading.Event()
        services = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                services.answer(self)

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.server.handle_error = lambda *_: None  # clients hang up on purpose here
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.closing.set()
        self.server.shutdown()
        self.server.server_close()

    def asked(self, part, status=None):
        return [path for path, answered, _ in self.requests if part in path and status in (None, answered)]

    def answer(self, handler):
        reply = next((reply for part, reply in self.overrides.items() if part in handler.path), None)
        if reply is None:
            reply = self.content(handler.path) or 404
        if callable(reply):
            self.requests.append((handler.path, None, handler.headers))
            return reply(handler)
        status = reply if isinstance(reply, int) else 200
        body = b"<html>error</html>" if isinstance(reply, int) else reply
        tag = f'"{hashlib.md5(body).hexdigest()}"'
        if status == 200 and handler.headers["If-None-Match"] == tag:
            status = 304
            body = b""
        self.requests.append((handler.path, status, handler.headers))
        return send(handler, status, body, ETag=tag)

    @property
    def now(self):
        return pd.Timestamp(times.now(), unit="s")

    def code_file(self, day):
        return self.data / "maps/code_2025-03-13_2025-04-13" / f"COD0OPSFIN_{day:%Y%j}0000_01D_01H_GIM.INX.gz"

    def content(self, path):
        if match := re.fullmatch(
            r"/(www.aiub.unibe.ch/download/CODE|data.bdsmart.cn/.*)/(\d{4}/)?COD0OPS(FIN|RAP)_(\d{4})(\d{3}).*", path
        ):
            day = day_of(match[4], match[5])
            late = (self.now - day) / HOUR - 24
            mirror = "bdsmart" in path
            is_there = late >= 90 if match[3] == "FIN" else late >= 6.3 and (mirror or late < 96)
            return self.daily(day) if is_there else None
        if match := re.fullmatch(r"/chapman.upc.es/tomion/real-time/quick/last_results/usrg(\d{3})0.(\d\d)i.Z", path):
            return self.realtime(day_of(f"20{match[2]}", match[1]))
        if match := re.fullmatch(r"/www.aiub.unibe.ch/download/CODE/IONO/PRD/COD0OPSP1D_(\d{4})(\d{3}).*", path):
            return self.prediction(day_of(match[1], match[2]))
        if match := re.fullmatch(
            r"/services.swpc.noaa.gov/products/glotec/geojson_2d_urt/glotec_icao_(\d{8}T\d{6})Z\.geojson", path
        ):
            time = pd.Timestamp(match[1])
            return self.glotec_map(time) if time in self.glotec_times() else None
        fixed = {
            "/services.swpc.noaa.gov/products/glotec/geojson_2d_urt.json": self.glotec_list,
            "/kp.gfz.de/app/files/Kp_ap_Ap_SN_F107_nowcast.txt": lambda: self.gfz(28),
            "/kp.gfz.de/app/files/Kp_ap_Ap_SN_F107_since_1932.txt": lambda: self.gfz(420),
            "/celestrak.org/SpaceData/SW-Last5Years.txt": self.celestrak,
            "/services.swpc.noaa.gov/text/3-day-forecast.txt": lambda: self.swpc_text(0.5, 12, 0),
            "/services.swpc.noaa.gov/text/3-day-geomag-forecast.txt": lambda: self.swpc_text(22 + 1 / 12, 24, 1),
            "/services.swpc.noaa.gov/products/noaa-planetary-k-index-forecast.json": self.swpc,
        }
        return fixed[path]() if path in fixed else None

    def daily(self, day):
        return self.code_file(day).read_bytes() if self.code_file(day).exists() else None

    def truth(self, time):
        return self.maps(time.round("h").floor("D"))[time.round("h")]

    def maps(self, day):
        if not self.code_file(day).exists():
            return {}
        rows = _real_maps(self.code_file(day))
        return dict(zip(pd.to_datetime(rows.time, unit="s"), rows.value.reshape(-1, *grid.SHAPE), strict=True))

    def realtime(self, day):
        maps = {
            time: np.round(10 * (tec[::-1] + self.upc_offset))
            for time, tec in self.maps(day).items()
            if time + HOUR / 12 <= self.now
        }
        return (
            ncompress.compress(made.ionex(maps, agency="UPC", count=97, end=False))
            if maps and day == self.now.floor("D")
            else None
        )

    def prediction(self, day):
        """Stands in for CODE's prediction with the maps of two days before."""
        issued = day - 24 * HOUR + 6 * HOUR + HOUR / 3
        maps = {time + 48 * HOUR: np.round(10 * tec[::-1]) for time, tec in self.maps(day - 48 * HOUR).items()}
        return (
            gzip.compress(made.ionex(maps, agency=f"{'AIUB':<20}{issued:%d-%b-%y %H:%M}"))
            if maps and issued <= self.now
            else None
        )

    def glotec_times(self):
        """The maps that are there now: 31 days of them, at minutes 05, 15, ... 55."""
        five_minutes = HOUR / 12
        newest = (self.now - self.glotec_delay - five_minutes).floor("10min") + five_minutes
        return pd.date_range(end=newest, periods=31 * 144, freq="10min")

    def glotec_list(self):
        tags = np.datetime_as_string(self.glotec_times().to_numpy(), "s")
        folder = "/products/glotec/geojson_2d_urt"
        entries = [
            {"url": f"{folder}/glotec_icao_{tag.replace('-', '').replace(':', '')}Z.geojson", "time_tag": f"{tag}Z"}
            for tag in tags.tolist()
        ]
        return json.dumps(entries).encode()

    def glotec_map(self, time):
        tec = self.truth(time).ravel()
        points = [
            {"geometry": {"coordinates": [lon, lat]}, "properties": {"tec": float(value) + 5}}
            for lat, lon, value in zip(grid.NODE_LAT, grid.NODE_LON, tec, strict=True)
        ]
        return json.dumps({"time_tag": f"{time.isoformat()}Z", "features": points}).encode()

    def gfz(self, days):
        start = (times.now() // 86400 - days) * 86400
        known = self.real.indices(start, times.now()).known_at(times.now() // 3600)
        kp, ap, flux = (
            dict(zip(known[kind].time, known[kind].value, strict=True)) for kind in (Kind.KP, Kind.AP, Kind.F107)
        )
        lines = [
            f"{times.to_datetime(day):%Y %m %d} 33623 33623.5 2597 18 "
            + " ".join(f"{kp.get(day + slot * 10800, -1):6.3f}" for slot in range(8))
            + f"{'    5' * 8} {ap.get(day, -1):4.0f} 100 {flux.get(day, -1):8.1f} {flux.get(day, -1):8.1f} 0\n"
            for day in range(start, times.now(), 86400)
        ]
        return ("# PURPOSE: a test\n" + "".join(lines)).encode()

    def celestrak(self):
        return (self.data / "indices/SW-Last5Years.txt").read_bytes()

    def swpc_text(self, first_hour, every, days_ahead):
        issued = (self.now - first_hour * HOUR).floor(f"{every}h") + first_hour * HOUR
        heads = "    ".join(f"{issued + (days_ahead + day) * 24 * HOUR:%b %d}" for day in range(3))
        rows = "".join(f"{hour:02d}-{(hour + 3) % 24:02d}UT   2.00   2.33   1.67\n" for hour in range(0, 24, 3))
        head = f":Product: Forecast\n:Issued: {issued.round('min'):%Y %b %d %H%M} UTC\nNOAA Kp index forecast\n"
        return f"{head}    {heads}\n{rows}".encode()

    def swpc(self):
        rows = self.real.rows(Kind.KP_FORECAST, "table", times.now() - 2 * 86400, times.now())
        slots = dict(zip(rows.time.tolist(), rows.value.tolist(), strict=True))
        return json.dumps(
            [
                {"time_tag": f"{times.to_datetime(time):%FT%T}", "kp": kp, "observed": "predicted"}
                for time, kp in slots.items()
            ]
        ).encode()


class Winter(Services):
    """Made-up maps of a quiet winter with little TEC, where an offset looks most like a storm. Any day is there."""

    _daily_files: ClassVar = {}  # shared, as every test asks for the same days

    def __init__(self):
        first = pd.Timestamp("2024-10-01").timestamp()
        slots = 10800 * np.arange(8 * 900)
        issued = np.repeat(slots[::8], 24) + 79_200
        targets = (slots[::8, None] + 86_400 + slots[:24]).ravel()
        indices = [
            Batch(Kind.KP, "gfz", Rows.of(first + slots, 1 + slots // 10800 % 5 / 3)),
            Batch(
                Kind.KP_FORECAST, "table", Rows.of(first + targets, 2 + issued // 86400 % 3 / 3, issued=first + issued)
            ),
        ]
        super().__init__(None, Memory(indices))

    def truth(self, time):
        hours = time.timestamp() / 3600
        lat = grid.LATS[:, None]
        lon = grid.LONS
        day = np.exp(1.3 * np.cos(2 * np.pi * (hours + lon / 15 - 12) / 24) - 1.3)
        weather = 1 + 0.05 * np.sin(hours / 9.7 + lat / 20) + 0.04 * np.sin(hours / 23.3 + lon / 30)
        return (3 + 9 * day) * (1.9 - lat / 70) * weather

    def truth_at(self, time, lat, lon):
        return float(grid.at_place(self.truth(pd.Timestamp(time)).ravel(), lat, lon)[0])

    def maps(self, day):
        return {time: self.truth(time) for time in pd.date_range(day, periods=25, freq="h")}

    def daily(self, day):
        if day not in self._daily_files:
            counts = {time: np.round(10 * tec[::-1]) for time, tec in self.maps(day).items()}
            self._daily_files[day] = gzip.compress(made.ionex(counts))
        return self._daily_files[day]

    def prediction(self, day):
        return None

    def celestrak(self):
        return None


def challenge(handler):
    send(handler, 202, b"<!DOCTYPE html><html>Prove that you are human</html>")


def send(handler, status, body, length=None, **headers):
    handler.send_response(status)
    for name, value in {"Content-Length": length or len(body), **headers}.items():
        handler.send_header(name.replace("_", "-"), str(value))
    handler.end_headers()
    handler.wfile.write(body)
