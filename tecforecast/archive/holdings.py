"""Where observations can come from: the archive on disk, or memory (the simulation, an upload, a Series)."""

import copy
import threading
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np
from cachetools import LRUCache

from tecforecast.archive.timeline import Timeline
from tecforecast.core import grid, sites, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.errors import NotEnoughData
from tecforecast.core.gnss_data import Tracks
from tecforecast.core.history import HISTORY_DAYS, INDEX_KINDS, Indices
from tecforecast.core.readings import NO_ROWS, Batch, Kind, Rows, with_satellites_merged
from tecforecast.core.sites import Place
from tecforecast.core.times import Hour, Second
from tecforecast.stations.check import check_series
from tecforecast.stations.checked import Checked
from tecforecast.stations.references import NEIGHBOURHOOD, References

FOREVER = 2**40  # [s]
_CHECKS_LOCK = threading.Lock()


def _new_check_cache() -> LRUCache[Hashable, Checked]:
    return LRUCache(12_000_000, getsizeof=lambda checked: len(checked.stored) + 1000)  # [samples]


class Holdings(ABC):
    """Any data to forecast from. Wherever a method takes a `place`, None stands for the whole grid."""

    simulated = False
    opening_issue: Hour | None = None  # shown when none is chosen, if not the latest
    _checks = _new_check_cache()  # shared, as an archive is opened anew for each page

    @abstractmethod
    def sources(self, kind: Kind) -> list[str]:
        """The sources that hold rows of this kind."""

    @abstractmethod
    def rows(self, kind: Kind, source: str, start: Second = -FOREVER, end: Second = FOREVER) -> Rows:
        """A source's rows from `start` to `end` inclusive. Forecasts count by their issue time."""

    @abstractmethod
    def span(self, kind: Kind, source: str) -> tuple[Second, Second] | None:
        """A source's first and last time stamp; None if nothing can be read."""

    @abstractmethod
    def stations(self) -> list[Place]:
        """The stations that have data."""

    @abstractmethod
    def stamp(self) -> Hashable:
        """A cache key that changes whenever the content does."""

    def damage(self) -> tuple[str, ...]:
        """A sentence for each file that had to be skipped so far."""
        return ()

    def tracks(self, station: Place, start: Second, end: Second) -> Tracks | None:
        """The satellites' tracks from `start` to `end`; None unless the station has RINEX files of that time."""
        return None

    @property
    def has_maps(self) -> bool:
        """Whether there are any TEC maps."""
        return bool(self.sources(Kind.MAPS))

    @property
    def has_tec(self) -> bool:
        """Whether there are any maps, or any station's TEC."""
        return self.has_maps or bool(self.sources(Kind.STATION))

    def added_sites(self) -> list[Place]:
        """The places on the grid that the operator has named."""
        return []

    def place(self, site: str | None = None, lat: float | None = None, lon: float | None = None) -> Place | None:
        """The place with this name or these coordinates; None for the whole grid."""
        return sites.find_place(site, lat, lon, self.stations(), self.has_maps, self.added_sites())

    def _tec_sources(self, place: Place | None) -> tuple[Kind, list[str]]:
        if place and place.station:
            return Kind.STATION, [place.name]
        if not self.has_maps:
            names = [repr(station.name) for station in self.stations()]
            advice = f"; choose one of its sites: {', '.join(names)}" if names else ""
            if len(names) > 2:
                advice += ". “tecforecast map-stations” makes maps from them"
            raise NotEnoughData(". ".join([f"the archive holds no TEC maps{advice}", *self.damage()]))
        return Kind.MAPS, sorted(self.sources(Kind.MAPS), key=sources.preference)

    def checked(self, station: Place) -> Checked:
        """A station's whole series with its faults found. All that uses a station's values starts from this."""
        key = (self._station_stamp(station), station)
        with _CHECKS_LOCK:
            found = self._checks.get(key)
        if found is None:
            stored = self.rows(Kind.STATION, station.name)
            references = References(
                partial(self._tec_from_centres, station, stored), partial(self._neighbours, station)
            )
            found = check_series(stored, station, references)
            with _CHECKS_LOCK, suppress(ValueError):  # too large to keep
                self._checks[key] = found
        return found

    def _station_stamp(self, station: Place) -> Hashable:
        """A cache key that changes whenever any station's samples or the centres' maps do."""
        return self.stamp()

    def _tec_from_centres(self, station: Place, stored: Rows) -> Rows:
        """The TEC of the centres' maps at a station. Maps made from the stations would only repeat its faults."""
        if not grid.contains(*station.position):
            return NO_ROWS
        names = [name for name in self.sources(Kind.MAPS) if name != sources.NETWORK and not sources.is_stand_in(name)]
        parts = []
        for name in sorted(names, key=sources.preference, reverse=True):  # of two at one time, the later one stays
            maps = self.rows(Kind.MAPS, name, int(stored.time[0]), int(stored.time[-1]))
            if len(maps):
                parts.append(_series_at(maps, station))
        return Rows.joined(parts).deduplicated()

    def _neighbours(self, station: Place, start: Second, end: Second) -> list[Rows]:
        """The stored samples of each of the other stations nearby, from `start` to `end`."""
        others = [other for other in self.stations() if other.name != station.name]
        near = [other for other in others if sites.distance(station, other) <= NEIGHBOURHOOD]
        return [self.rows(Kind.STATION, other.name, start, end) for other in near]

    def tec_span(self, place: Place | None) -> tuple[Second, Second]:
        """The times [s] of the first and last observation of TEC."""
        kind, names = self._tec_sources(place)
        spans = []
        if place and place.station:
            time = self.checked(place).sound_times
            if len(time):
                spans.append((int(time[0]), int(time[-1])))
        else:
            for name in names:
                if span := self.span(kind, name):
                    spans.append(span)
        if not spans:
            raise NotEnoughData(" ".join(["None of the TEC can be read.", *self.damage()]))
        return min(first for first, _ in spans), max(last for _, last in spans)

    def hours_with_tec(self, place: Place | None, start: Hour | None, end: Hour | None) -> tuple[Hour, Hour]:
        """The part of a period that lies within the span of the TEC. None stands for an open end."""
        times.require_order(start, end)
        oldest, newest = self.tec_span(place)
        first = oldest // times.HOUR
        last = newest // times.HOUR + 1
        start = first if start is None else max(start, first)
        end = last if end is None else min(end, last)
        if end < start:
            raise self.no_tec_then(place)
        return start, end

    def no_tec_then(self, place: Place | None) -> NotEnoughData:
        """The error to raise for a period without TEC. It says which period has some."""
        oldest, newest = self.tec_span(place)
        first = times.spoken(oldest // times.HOUR)
        last = times.spoken(newest // times.HOUR)
        message = f"That period has no TEC; the data runs from {first} to {last}."
        return NotEnoughData(" ".join([message, *self.damage()]))

    def tec_times(self, place: Place | None, start: Second, end: Second) -> Array:
        """The time [s] of the last observation of TEC on each day that has any."""
        kind, names = self._tec_sources(place)
        if place and place.station:
            time = self.checked(place).between(start, end).sound_times
        else:
            time = np.sort(np.concatenate([self.rows(kind, name, start, end).time for name in names]))
        is_last_of_day = np.diff(time // times.DAY, append=FOREVER) > 0
        return time[is_last_of_day]

    def indices(self, start: Second, end: Second) -> Indices:
        """The indices and their forecasts from `start` to `end`. Where sources overlap, the preferred one counts."""
        tables = {}
        for kind in INDEX_KINDS:
            worst_first = sorted(self.sources(kind), key=sources.preference, reverse=True)
            parts = [self.rows(kind, name, start, end) for name in worst_first]
            unranked = [Rows.of(part.time, part.value, issued=part.issued) for part in parts]
            tables[kind] = Rows.joined(unranked).deduplicated()  # of two at one time, the later one stays
        return Indices(tables)

    def timeline(self, place: Place | None, first: Hour, last: Hour, days_before: int = HISTORY_DAYS) -> Timeline:
        """All that forecasts issued from hour `first` to hour `last` can see, and what then happened."""
        start = (first // 24 - days_before - 1) * times.DAY
        end = (last + 3) * times.HOUR
        if place and place.station:
            checked = self.checked(place).between(start, end)
            tec = {place.name: checked.rows()}
            return Timeline(place, tec, self.indices(start, end), self.simulated, self.damage(), checked)
        kind, names = self._tec_sources(place)
        tec = {}
        for name in names:
            maps = self.rows(kind, name, start, end)
            if len(maps):
                tec[name] = _series_at(maps, place) if place else maps
        return Timeline(place, tec, self.indices(start, end), self.simulated, self.damage())


class Memory(Holdings):
    """Holdings of batches in memory. The indices of the holdings `behind` are added to its own."""

    def __init__(
        self,
        batches: Iterable[Batch],
        behind: Holdings | None = None,
        simulated: bool = False,
        tracks: dict[str, Tracks] | None = None,
    ) -> None:
        grouped: dict[tuple[Kind, str], list[Rows]] = {}
        self._stations: dict[str, Place] = {}
        for batch in with_satellites_merged(batches):
            source = batch.source
            if batch.station:
                source = self._stations.setdefault(source.casefold(), batch.station).name
            grouped.setdefault((batch.kind, source), []).append(batch.rows)
        self._rows = {key: Rows.joined(parts).deduplicated() for key, parts in grouped.items()}
        self._behind = behind
        self._tracks = tracks or {}  # by station
        self.simulated = simulated
        self._identity = object()
        self._checks = _new_check_cache()  # its own, so that nothing of an upload outlives it
        self._added_sites: tuple[Place, ...] = ()

    def sources(self, kind: Kind) -> list[str]:
        """The sources that hold rows of this kind."""
        names = {source for held_kind, source in self._rows if held_kind is kind}
        if self._behind and kind in INDEX_KINDS:
            names.update(self._behind.sources(kind))
        return sorted(names)

    def rows(self, kind: Kind, source: str, start: Second = -FOREVER, end: Second = FOREVER) -> Rows:
        """A source's rows from `start` to `end` inclusive. Forecasts count by their issue time."""
        own = between(self._rows.get((kind, source), NO_ROWS), kind, start, end)
        if self._behind and kind in INDEX_KINDS:
            return Rows.joined([self._behind.rows(kind, source, start, end), own]).deduplicated()
        return own

    def span(self, kind: Kind, source: str) -> tuple[Second, Second] | None:
        """A source's first and last time stamp; None if it has no rows."""
        time = self.rows(kind, source).time
        return (int(time.min()), int(time.max())) if len(time) else None

    def stations(self) -> list[Place]:
        """The stations that the batches name."""
        return list(self._stations.values())

    def tracks(self, station: Place, start: Second, end: Second) -> Tracks | None:
        """The tracks that were given for a station, from `start` to `end`."""
        return self._tracks[station.name].between(start, end) if station.name in self._tracks else None

    def added_sites(self) -> list[Place]:
        """The sites given to `with_sites`."""
        return list(self._added_sites)

    def with_sites(self, added: list[Place]) -> "Memory":
        """The same rows, with these added sites."""
        if not added:
            return self
        named = copy.copy(self)
        named._added_sites = tuple(added)
        return named

    def stamp(self) -> Hashable:
        """A cache key that changes with the added sites and with the holdings behind."""
        stamp_behind = self._behind.stamp() if self._behind else None
        return self._identity, self._added_sites, stamp_behind


def between(rows: Rows, kind: Kind, start: Second, end: Second) -> Rows:
    """The sorted rows from `start` to `end` inclusive. Forecasts count by their issue time."""
    key = rows.issued if kind.is_forecast else rows.time
    return rows[int(key.searchsorted(start)) : int(key.searchsorted(end, "right"))]


def _series_at(maps: Rows, place: Place) -> Rows:
    """The TEC of the maps at one place, without its gaps."""
    tec = grid.at_place(maps.value, *place.position)[:, 0]
    return Rows.of(maps.time, tec).present()
