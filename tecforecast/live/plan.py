"""What to fetch, in which order, and what to try when that fails."""

from collections.abc import Sequence

import numpy as np

from tecforecast.archive import joining
from tecforecast.archive.store import Archive
from tecforecast.core import sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import KP_SLOT, Kind
from tecforecast.core.times import DAY, HOUR, Day, Hour, Second
from tecforecast.feeds import cas, celestrak, code, esa, gfz, glotec, swpc, upc
from tecforecast.feeds.product import Product
from tecforecast.live import replies
from tecforecast.live.fetcher import Fetcher, Result

# Best first. CODE's rapid maps go before ESA's final ones, which would need a correction.
DAILY = (code.FINAL, code.RAPID, cas.CODE_RAPID, esa.FINAL, cas.FINAL, esa.RAPID)
_WHOLE_DAY = 21 * HOUR  # from a day's first map to its last
_WHOLE_MAP = 0.7  # share of the nodes
_LONGEST_BRIDGE = 36  # [h] of GloTEC before now
_BRIDGE_OVERLAP = 12  # maps, two hours apart: every time of day
_MOST_FAILED_GUESSES = 6  # of unlisted GloTEC maps in one round, for the recent hours and again for the overlap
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
        return any(day in days for source, days in self.days.items() if sources.is_daily(source))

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
    today = times.now() // DAY
    held = len(fetcher.archive.rows(Kind.MAPS, upc.REALTIME.source, today * DAY))
    fetcher.fetch(upc.REALTIME, today, lacking=not held)


def _hours_held(archive: Archive, names: list[str], start: Second) -> Array:
    stamps = [archive.rows(Kind.MAPS, name, start).time for name in names]
    return np.unique((np.concatenate([np.empty(0, int), *stamps]) + HOUR // 4) // HOUR)


def bridging_maps(fetcher: Fetcher) -> None:
    """GloTEC, while UPC is late or has no overlap yet with the daily maps. Its month of maps overlaps both."""
    now, archive = times.now(), fetcher.archive
    start, daily_sources = now - _OVERLAP_DAYS * DAY, list(filter(sources.is_daily, archive.sources(Kind.MAPS)))
    daily, realtime = (_hours_held(archive, names, start) for names in (daily_sources, [upc.REALTIME.source]))
    calibrated = len(np.intersect1d(daily, realtime)) >= joining.MIN_OVERLAP or not len(daily)
    if calibrated and now - _newest(archive, Kind.MAPS, upc.REALTIME.source) <= upc.LATE:
        return
    listing: dict[Second, str] = {}

    def read_listing(body: bytes, _: str) -> Second:
        listing.update(replies.glotec_listing(body))
        return max(listing)

    fetcher.download(glotec.LISTING, read_listing, lacking=True)
    last, have = now // HOUR, archive.rows(Kind.MAPS, glotec.MAP.source, start).time
    end = min(int(daily.max(initial=0)) or last, last)  # of the daily maps
    since = glotec.hours_to_fetch(max(end + 1, last - _LONGEST_BRIDGE), last) or [last]
    if calibrated:
        since = [hour for hour in since if hour == last or hour not in realtime]
    shared = len(np.intersect1d(daily, (have + HOUR // 4) // HOUR)) >= _BRIDGE_OVERLAP or not len(daily)
    overlap = [] if shared else range(end // 2 * 2, end // 2 * 2 - 2 * _BRIDGE_OVERLAP - 1, -2)
    # Apart, so that an outage of the last hours does not use up the guesses that the calibration needs.
    _fetch_glotec_maps(fetcher, since, listing, have.tolist(), now)
    _fetch_glotec_maps(fetcher, overlap, listing, have.tolist(), now)


def _fetch_glotec_maps(
    fetcher: Fetcher, hours: Sequence[Hour], listing: dict[Second, str], held: list[Second], now: Second
) -> None:
    """Fetch one map for each hour that lacks one. If an unlisted map is not there, the one before it is tried."""
    names = glotec.expected_maps(listing, now)
    failed_guesses = 0
    for hour in hours:
        for time in glotec.candidate_times(hour, names, held, now):
            is_guess = time not in listing
            if is_guess and failed_guesses >= _MOST_FAILED_GUESSES:
                continue
            result = fetcher.fetch(glotec.MAP, name=names[time], lacking=True)
            if result is Result.GOT or not is_guess:
                break
            failed_guesses += 1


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


def _has_kp_forecast(archive: Archive, issue: Second) -> bool:
    """One of the last day, issued by then, that reaches the last lead."""
    rows = archive.rows(Kind.KP_FORECAST, swpc.JSON.source, issue - DAY, issue)
    return bool(np.isin((issue + np.arange(24) * HOUR) // KP_SLOT * KP_SLOT, rows.time).all())


def current_indices(fetcher: Fetcher, start: Second) -> None:
    now = times.now()
    result = fetcher.fetch(gfz.RECENT, lacking=gfz.RECENT.source not in fetcher.archive.sources(Kind.KP))
    if result is not Result.GOT or now - _newest(fetcher.archive, Kind.KP, gfz.RECENT.source) > _KP_LATE + KP_SLOT:
        fetcher.fetch(celestrak.reaching(start, now))
    # The JSON counts from when it is first seen, which is too late for this hour. The texts say when they were issued.
    if fetcher.fetch(swpc.JSON) is not Result.GOT or not _has_kp_forecast(fetcher.archive, now // HOUR * HOUR):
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
