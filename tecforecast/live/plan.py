"""What to fetch, in which order, and what to try when that fails."""

import json

import numpy as np

from tecforecast import sources, times
from tecforecast.archive.store import Archive
from tecforecast.errors import InputError
from tecforecast.feeds import cas, celestrak, code, esa, gfz, glotec, swpc, upc
from tecforecast.feeds.product import Product
from tecforecast.io import glotec as glotec_format
from tecforecast.live.fetcher import Fetcher, Result
from tecforecast.readings import KP_SLOT, Kind
from tecforecast.times import DAY, HOUR, Day, Second

# Best first. CODE's rapid maps go before ESA's final ones, which would need a correction.
DAILY = (code.FINAL, code.RAPID, cas.CODE_RAPID, esa.FINAL, cas.FINAL, esa.RAPID)
_WHOLE_DAY = 21 * HOUR  # from a day's first map to its last
_WHOLE_MAP = 0.7  # share of the nodes
_REALTIME_LATE = 90 * 60  # [s]
_KP_LATE = 2 * KP_SLOT
_OVERLAP_DAYS = 30


class Held:
    """The days for which the archive has each source's maps. The archive is the truth, so any run can resume."""

    def __init__(self, archive: Archive, first: Day, last: Day) -> None:
        self.days: dict[str, set[int]] = {}
        for source in archive.sources(Kind.MAPS):
            rows = archive.rows(Kind.MAPS, source, first * DAY, (last + 1) * DAY - 1)
            time = rows.time[(~np.isnan(rows.value)).mean(1) >= _WHOLE_MAP] if len(rows) else rows.time
            days, starts, counts = np.unique(time // DAY, return_index=True, return_counts=True)
            self.days[source] = set(days[time[starts + counts - 1] - time[starts] >= _WHOLE_DAY].tolist())

    def has(self, source: str, day: Day) -> bool:
        return day in self.days.get(source, ())

    def add(self, source: str, day: Day) -> None:
        self.days.setdefault(source, set()).add(day)

    def has_daily(self, day: Day) -> bool:
        return any(day in days for source, days in self.days.items() if sources.tier(source) != "realtime")

    def of_centre(self, centre: str) -> set[int]:
        return {day for source, days in self.days.items() if sources.centre(source) == centre for day in days}


def daily_maps(fetcher: Fetcher, held: Held, day: Day) -> None:
    """The best product that can be had, unless the archive has it or a better one."""
    for product in DAILY:
        if held.has(product.source, day):
            return
        result = fetcher.fetch(product, day, lacking=True)
        if result is Result.GOT:
            held.add(product.source, day)
            return
        if result is Result.NOT_YET and product is code.RAPID and times.now() < (day + 1) * DAY + 8 * HOUR:
            return  # it is on its way


def overlap(fetcher: Fetcher, held: Held) -> None:
    """Where ESA stands in for CODE, also a nearby day that both have, from which to measure their difference."""
    ours, theirs = held.of_centre("code"), held.of_centre("esa")
    for day in sorted(theirs - ours):
        if ours and not any(abs(common - day) <= _OVERLAP_DAYS for common in theirs & ours):
            for near in sorted(ours, key=lambda other: abs(other - day))[:2]:
                if abs(near - day) <= _OVERLAP_DAYS and _first_of(fetcher, (esa.FINAL, cas.FINAL, esa.RAPID), near):
                    theirs.add(near)


def _first_of(fetcher: Fetcher, products: tuple[Product, ...], day: Day) -> bool:
    return any(fetcher.fetch(product, day, lacking=True) is Result.GOT for product in products)


def _newest(archive: Archive, kind: Kind, source: str) -> Second:
    return (archive.span(kind, source) or (0, 0))[1]


def todays_maps(fetcher: Fetcher) -> None:
    now, archive = times.now(), fetcher.archive
    for day in (now // DAY, now // DAY - 1):
        # The file of a day that has ended is asked for until its last hours are in; it gives the overlap too.
        rows = archive.rows(Kind.MAPS, upc.REALTIME.source, day * DAY, (day + 1) * DAY - 1)
        if not len(rows) or rows.time[-1] < (day + 1) * DAY - HOUR // 2:
            fetcher.fetch(upc.REALTIME, day, lacking=not len(rows), optional=day < now // DAY)
    if now - _newest(archive, Kind.MAPS, upc.REALTIME.source) > _REALTIME_LATE:
        _glotec(fetcher, now)


def _glotec(fetcher: Fetcher, now: Second) -> None:
    listing: dict[int, str] = {}

    def read_listing(body: bytes, _: str) -> None:
        try:
            listing.update(glotec_format.read_listing(json.loads(body)))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("the reply is not a list of maps") from None
        if not listing:
            raise InputError("the list of maps is empty")

    fetcher.download(glotec.LISTING, read_listing)
    have = fetcher.archive.rows(Kind.MAPS, glotec.MAP.source, now - glotec.OVERLAP_SECONDS - HOUR).time
    hours = range(now // HOUR + 1, (now - glotec.OVERLAP_SECONDS) // HOUR, -1)
    recent = {time: name for time, name in listing.items() if now - glotec.OVERLAP_SECONDS - HOUR <= time <= now}
    for name in glotec.names_for(hours, recent, have.tolist()):
        fetcher.fetch(glotec.MAP, name=name, lacking=True)


def predictions(fetcher: Fetcher) -> None:
    """CODE's own forecasts, to be scored beside ours."""
    today = times.now() // DAY
    for product in code.PREDICTIONS:
        noons = fetcher.archive.rows(product.kind, product.source, (today - 3) * DAY).time
        for day in (today, today + 1):
            if day * DAY + 12 * HOUR not in noons:
                fetcher.fetch(product, day, lacking=True, optional=True)


def _missing_kp(archive: Archive, start: Second, end: Second) -> int:
    slots = np.arange(start // KP_SLOT, end // KP_SLOT) * KP_SLOT
    held = [
        archive.rows(Kind.KP, source, start - KP_SLOT, end).time
        for source in archive.sources(Kind.KP)
        if source != "swpc"
    ]
    return int((~np.isin(slots, np.concatenate([slots[:0], *held]))).sum())


def current_indices(fetcher: Fetcher, start: Second) -> None:
    now = times.now()
    result = fetcher.fetch(gfz.RECENT, lacking=gfz.RECENT.source not in fetcher.archive.sources(Kind.KP))
    if result is not Result.GOT or now - _newest(fetcher.archive, Kind.KP, gfz.RECENT.source) > _KP_LATE + KP_SLOT:
        fetcher.fetch(celestrak.reaching(start, now))
    if fetcher.fetch(swpc.JSON) is not Result.GOT:
        for product in swpc.TEXTS:
            fetcher.fetch(product)


def past_indices(fetcher: Fetcher, start: Second, end: Second) -> bool:
    """Whether Kp is then complete from `start` to `end` [s], but for the last days."""
    end = min(end, times.now() - 2 * DAY)
    for product in (gfz.ALL, celestrak.reaching(start, times.now())):
        if _missing_kp(fetcher.archive, start, end) or product.source in fetcher.lost:
            fetcher.fetch(product)
    return not _missing_kp(fetcher.archive, start, end)


def past_kp_forecast(fetcher: Fetcher, day: Day) -> None:
    """The forecast issued that evening, so that a past storm is studied with what was known then."""
    archive = fetcher.archive
    if not any(
        len(archive.rows(Kind.KP_FORECAST, s, day * DAY, (day + 1) * DAY)) for s in archive.sources(Kind.KP_FORECAST)
    ):
        fetcher.fetch(swpc.PAST, day, lacking=True, optional=True)
