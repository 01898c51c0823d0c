"""What to fetch, in which order, and what to try when that fails: first the maps, then the indices."""

from collections.abc import Sequence

import numpy as np

from tecforecast.archive import joining
from tecforecast.archive.store import Archive
from tecforecast.core import sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import KP_SLOT, Kind
from tecforecast.core.times import DAY, HOUR, Day, Hour, Second
from tecforecast.feeds import catalogue, glotec
from tecforecast.live.fetcher import Fetcher, Result, read_glotec_listing

# Best first. CODE's rapid maps go before ESA's final ones, which would need a correction.
_CODE_PRODUCTS = (catalogue.CODE_FINAL, catalogue.CODE_RAPID, catalogue.CAS_CODE_RAPID)
_ESA_PRODUCTS = (catalogue.ESA_FINAL, catalogue.CAS_FINAL, catalogue.ESA_RAPID)
_DAILY_PRODUCTS = (*_CODE_PRODUCTS, *_ESA_PRODUCTS)

_WHOLE_DAY = 21 * HOUR  # from a day's first map to its last
_WHOLE_MAP = 0.7  # share of the nodes
_RAPID_EXPECTED_BY = 8 * HOUR  # after the end of its day
_LONGEST_BRIDGE = 36  # [h] of GloTEC before now
_BRIDGE_OVERLAP = 12  # maps, two hours apart: every time of day
_MOST_FAILED_GUESSES = 6  # of unlisted GloTEC maps in one round, for the recent hours and again for the overlap
_KP_LATE = 2 * KP_SLOT
_OVERLAP_DAYS = 30


class StoredDays:
    """The whole days for which the archive has each source's maps. They are read from it, so any run can resume."""

    def __init__(self, archive: Archive, first: Day, last: Day) -> None:
        self._by_source = {source: _whole_days(archive, source, first, last) for source in archive.sources(Kind.MAPS)}

    def has(self, source: str, day: Day) -> bool:
        """Whether this source's maps of the day are stored."""
        return day in self._by_source.get(source, ())

    def add(self, source: str, day: Day) -> None:
        """Note a day that has just been fetched."""
        self._by_source.setdefault(source, set()).add(day)

    def has_daily(self, day: Day) -> bool:
        """Whether any daily product of the day is stored."""
        return any(day in days for source, days in self._by_source.items() if sources.is_daily(source))

    def days_from(self, centre: str) -> set[Day]:
        """The days that are stored from any of a centre's products."""
        return {day for source, days in self._by_source.items() if sources.centre(source) == centre for day in days}


def _whole_days(archive: Archive, source: str, first: Day, last: Day) -> set[Day]:
    rows = archive.rows(Kind.MAPS, source, first * DAY, (last + 1) * DAY - 1)
    if not len(rows):
        return set()
    share_of_nodes = (~np.isnan(rows.value)).mean(1)
    map_times = rows.time[share_of_nodes >= _WHOLE_MAP]
    days, starts, counts = np.unique(map_times // DAY, return_index=True, return_counts=True)
    spans = map_times[starts + counts - 1] - map_times[starts]
    return set(days[spans >= _WHOLE_DAY].tolist())


def fetch_daily_maps(fetcher: Fetcher, stored: StoredDays, day: Day) -> None:
    """Fetch the best product of a day that can be had, unless the archive has it or a better one."""
    for product in _DAILY_PRODUCTS:
        if stored.has(product.source, day):
            return
        result = fetcher.fetch(product, day, lacking=True)
        if result is Result.GOT:
            stored.add(product.source, day)
            return
        is_awaited = product is catalogue.CODE_RAPID and times.now() < (day + 1) * DAY + _RAPID_EXPECTED_BY
        if result is Result.NOT_YET and is_awaited:
            return


def fetch_esa_overlap(fetcher: Fetcher, stored: StoredDays) -> None:
    """Where ESA stands in for CODE, fetch ESA's maps of a nearby day that CODE has, to measure their offset."""
    code_days = stored.days_from("code")
    esa_days = stored.days_from("esa")
    for day in sorted(esa_days - code_days):
        if any(abs(common - day) <= _OVERLAP_DAYS for common in esa_days & code_days):
            continue
        nearest = sorted(code_days, key=lambda code_day: abs(code_day - day))[:2]
        for candidate in nearest:
            if abs(candidate - day) <= _OVERLAP_DAYS and _fetch_from_esa(fetcher, candidate):
                esa_days.add(candidate)


def _fetch_from_esa(fetcher: Fetcher, day: Day) -> bool:
    """Try ESA's products until one comes, and return whether one did."""
    return any(fetcher.fetch(product, day, lacking=True) is Result.GOT for product in _ESA_PRODUCTS)


def fetch_todays_maps(fetcher: Fetcher) -> None:
    """Fetch UPC's real-time file of today."""
    today = times.now() // DAY
    stored = fetcher.archive.rows(Kind.MAPS, catalogue.UPC_REALTIME.source, today * DAY)
    fetcher.fetch(catalogue.UPC_REALTIME, today, lacking=len(stored) == 0)


def fetch_bridging_maps(fetcher: Fetcher) -> None:
    """Fetch GloTEC while UPC is late, or has no overlap yet with the daily maps. Its month of maps overlaps both."""
    now = times.now()
    archive = fetcher.archive
    start = now - _OVERLAP_DAYS * DAY
    daily_sources = [source for source in archive.sources(Kind.MAPS) if sources.is_daily(source)]
    daily_hours = _hours_with_maps(archive, daily_sources, start)
    upc_hours = _hours_with_maps(archive, [catalogue.UPC_REALTIME.source], start)
    upc_is_calibrated = _overlaps_enough(upc_hours, daily_hours, joining.MIN_OVERLAP)
    upc_age = now - _newest_stored(archive, Kind.MAPS, catalogue.UPC_REALTIME.source)
    if upc_is_calibrated and upc_age <= catalogue.REALTIME_LATE_AFTER:
        return

    listing = _fetch_glotec_listing(fetcher)
    stored_times = archive.rows(Kind.MAPS, catalogue.GLOTEC_MAP.source, start).time
    this_hour = now // HOUR
    daily_end = min(int(daily_hours.max()), this_hour) if len(daily_hours) else this_hour

    recent_hours = glotec.hours_to_fetch(max(daily_end + 1, this_hour - _LONGEST_BRIDGE), this_hour)
    if not recent_hours:
        recent_hours = [this_hour]
    if upc_is_calibrated:
        recent_hours = [hour for hour in recent_hours if hour == this_hour or hour not in upc_hours]
    _fetch_glotec_maps(fetcher, recent_hours, listing, stored_times.tolist(), now)

    # A separate call, so that an outage of the last hours does not use up the guesses that the calibration needs.
    if not _overlaps_enough(_to_hours(stored_times), daily_hours, _BRIDGE_OVERLAP):
        even_end = daily_end // 2 * 2
        overlap_hours = range(even_end, even_end - 2 * _BRIDGE_OVERLAP - 1, -2)
        _fetch_glotec_maps(fetcher, overlap_hours, listing, stored_times.tolist(), now)


def _overlaps_enough(hours: Array, daily_hours: Array, needed: int) -> bool:
    """Whether a product shares `needed` hours with the daily maps. Without daily maps it needs none."""
    return len(daily_hours) == 0 or len(np.intersect1d(daily_hours, hours)) >= needed


def _to_hours(map_times: Array) -> Array:
    """The hour of each map. One up to a quarter of an hour early counts for the coming hour."""
    return (map_times + HOUR // 4) // HOUR


def _hours_with_maps(archive: Archive, source_names: list[str], start: Second) -> Array:
    map_times = [archive.rows(Kind.MAPS, name, start).time for name in source_names]
    return np.unique(_to_hours(np.concatenate([np.empty(0, int), *map_times])))


def _newest_stored(archive: Archive, kind: Kind, source: str) -> Second:
    span = archive.span(kind, source)
    return span[1] if span else 0


def _fetch_glotec_listing(fetcher: Fetcher) -> dict[Second, str]:
    """GloTEC's file names by time; empty if the list cannot be had."""
    listing: dict[Second, str] = {}

    def read(body: bytes, _file_name: str) -> Second:
        listing.update(read_glotec_listing(body))
        return max(listing)

    fetcher.download(catalogue.GLOTEC_LISTING, read, lacking=True)
    return listing


def _fetch_glotec_maps(
    fetcher: Fetcher, hours: Sequence[Hour], listing: dict[Second, str], stored_times: list[Second], now: Second
) -> None:
    """Fetch one map for each hour that lacks one. If an unlisted map is not there, the one before it is tried."""
    names = glotec.expected_maps(listing, now)
    failed_guesses = 0
    for hour in hours:
        for time in glotec.candidate_times(hour, names, stored_times, now):
            is_guess = time not in listing
            if is_guess and failed_guesses >= _MOST_FAILED_GUESSES:
                continue
            result = fetcher.fetch(catalogue.GLOTEC_MAP, name=names[time], lacking=True)
            if result is Result.GOT or not is_guess:
                break
            failed_guesses += 1


def fetch_predictions(fetcher: Fetcher) -> None:
    """Fetch CODE's own forecasts for today and tomorrow, to be scored beside ours."""
    today = times.now() // DAY
    for product in catalogue.CODE_PREDICTIONS:
        stored_times = fetcher.archive.rows(product.kind, product.source, (today - 3) * DAY).time
        for day in (today, today + 1):
            noon = day * DAY + 12 * HOUR
            if noon not in stored_times:
                fetcher.fetch(product, day, lacking=True, optional=True)


def fetch_current_indices(fetcher: Fetcher, start: Second) -> None:
    """Fetch the newest Kp and Kp forecast, with their fallbacks. The fallback for Kp must reach back to `start`."""
    now = times.now()
    archive = fetcher.archive
    gfz = catalogue.GFZ_RECENT
    result = fetcher.fetch(gfz, lacking=gfz.source not in archive.sources(Kind.KP))
    if result is not Result.GOT or now - _newest_stored(archive, Kind.KP, gfz.source) > _KP_LATE + KP_SLOT:
        fetcher.fetch(catalogue.celestrak_since(start, now))

    # The JSON counts from when it is first seen, which is too late for this hour. The texts say when they were issued.
    result = fetcher.fetch(catalogue.SWPC_JSON)
    if result is not Result.GOT or not _has_kp_forecast(archive, now // HOUR * HOUR):
        for product in catalogue.SWPC_TEXTS:
            fetcher.fetch(product)


def _has_kp_forecast(archive: Archive, issue: Second) -> bool:
    """Whether the Kp forecasts of the day before `issue` cover the 24 hours after it."""
    rows = archive.rows(Kind.KP_FORECAST, catalogue.SWPC_JSON.source, issue - DAY, issue)
    slots = (issue + np.arange(24) * HOUR) // KP_SLOT * KP_SLOT
    return bool(np.isin(slots, rows.time).all())


def fetch_past_indices(fetcher: Fetcher, start: Second, end: Second) -> bool:
    """Fill the gaps in Kp from `start` to `end`, and return whether none is left. The last two days do not count."""
    end = min(end, times.now() - 2 * DAY)
    for product in (catalogue.GFZ_ALL, catalogue.celestrak_since(start, times.now())):
        if not _is_kp_complete(fetcher.archive, start, end) or product.source in fetcher.damaged_sources:
            fetcher.fetch(product)
    return _is_kp_complete(fetcher.archive, start, end)


def _is_kp_complete(archive: Archive, start: Second, end: Second) -> bool:
    slots = np.arange(start // KP_SLOT, end // KP_SLOT) * KP_SLOT
    stored_times = [
        archive.rows(Kind.KP, source, start - KP_SLOT, end).time
        for source in archive.sources(Kind.KP)
        if source != "swpc"
    ]
    return bool(np.isin(slots, np.concatenate([np.empty(0, int), *stored_times])).all())


def fetch_past_kp_forecast(fetcher: Fetcher, day: Day) -> None:
    """Fetch the Kp forecast issued on a day's evening, so that a past storm is studied with what was known then."""
    archive = fetcher.archive
    for source in archive.sources(Kind.KP_FORECAST):
        if len(archive.rows(Kind.KP_FORECAST, source, day * DAY, (day + 1) * DAY)):
            return
    fetcher.fetch(catalogue.SWPC_PAST, day, lacking=True, optional=True)
