"""Gives the history of an issue. Everything after the issue time is cut off before anything is computed."""

from dataclasses import dataclass

import numpy as np

from tecforecast.archive import hourly, joining, quality
from tecforecast.core import arrays, grid, regions, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.history import HISTORY_DAYS, History, Indices, KpUse, Quality
from tecforecast.core.readings import Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import HOUR, Hour
from tecforecast.gnss import uncertainty
from tecforecast.stations import finding_notes
from tecforecast.stations.checked import Checked
from tecforecast.stations.jumps import NEVER

_JOIN_WARNING_HOURS = 30 * 24


@dataclass(frozen=True)
class Observed:
    """Hourly observations with hindsight, hours x locations."""

    tec: Array  # [TECU]
    source: Array  # the name of the product, or of a station's file
    offset: Array  # [TECU] taken off the source's own value to join it to the reference


class _Source:
    """One source's samples. Its hourly values are computed once; only the hours next to a cut are redone."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.first = int(rows.time[0]) // HOUR
        self.end = int(rows.time[-1]) // HOUR + 2  # the hour after the last that can have a value
        self.values = hourly.hourly(rows.time, rows.value, self.first, self.end - self.first)

    def between(self, first: Hour, last: Hour) -> Array:
        """The TEC of hours `first` to `last` with hindsight, hours x locations."""
        return arrays.window(self.values, first - self.first, last + 1 - first)

    def count_until(self, cut: Hour) -> int:
        """The number of samples up to hour `cut`."""
        return int(self.rows.time.searchsorted(cut * HOUR, "right"))

    def first_hour_after(self, hour: Hour) -> Hour:
        """The hour in which the first later sample falls. There must be one."""
        return int(self.rows.time[self.count_until(hour)]) // HOUR

    def usual_step(self, count: int) -> float:
        """The median step [s] among the last 20 of the first `count` samples."""
        if count <= 1:
            return 0
        recent = self.rows.time[max(count - 20, 0) : count]
        return float(np.median(np.diff(recent)))

    def known_at(self, cut: Hour, first: Hour, last: Hour) -> Array:
        """The TEC of hours `first` to `last` from the samples up to hour `cut`, hours x locations."""
        values = self.between(first, last)
        first_redone = cut - hourly.SETTLED_AFTER_HOURS
        start = max(self.count_until(first_redone - 1) - 4, 0)  # the four samples before show the cadence
        recent = slice(start, self.count_until(cut))
        values[first_redone - first :] = np.nan
        values[first_redone - first : cut + 1 - first] = hourly.hourly(
            self.rows.time[recent], self.rows.value[recent], first_redone, hourly.SETTLED_AFTER_HOURS + 1
        )
        return values


def _bring_to_the_hour(layers: dict[str, Array], name: str, row: int, seconds_early: int, newest_map: Array) -> None:
    """Fill an hour that no source has from a map taken shortly before it.

    The map is moved on by the change that the same hour saw on one of the last three days.

    layers: TEC [TECU] by source, hours x nodes. That of `name` is changed in place, in `row`.
    newest_map: that source's last map, from `seconds_early` before the hour.
    """
    if not 0 < seconds_early <= hourly.BROUGHT_FORWARD:
        return
    if not all(np.isnan(values[row]).all() for values in layers.values()):
        return
    for earlier in range(row - 24, max(row - 4 * 24, 0), -24):
        for values in layers.values():
            change = values[earlier] - values[earlier - 1]
            if not np.isnan(change).all():
                layers[name][row] = np.maximum(newest_map + change * seconds_early / HOUR, newest_map / 2)
                return


def _first_hour(in_use: dict[str, _Source], earliest: Hour, cut: Hour) -> Hour:
    """The midnight at which a history starts: `earliest`, or the day before the data begins if that is later."""
    if cut - earliest <= 24:  # a very long delay; a history still holds a day
        return cut // 24 * 24 - 24
    oldest = min((source.first_hour_after(earliest - 1) for source in in_use.values()), default=cut)
    return max(earliest, (oldest // 24 - 1) * 24)


def _notes_on_missing_overlap(joined: joining.Joined) -> tuple[str, ...]:
    """A sentence for each source that gave recent hours which could not be put on the reference's level."""
    notes = []
    for name, fill in joined.fills.items():
        hours_ago = len(joined.tec) - fill.rows[~fill.corrected]
        if (hours_ago <= _JOIN_WARNING_HOURS).any():
            notes.append(
                f"{sources.title(name)} has no overlap yet with {sources.title(joined.sources[0])}, "
                "so the difference between the two is not removed."
            )
    return tuple(notes)


class Timeline:
    """A stretch of the holdings in memory, for the grid or for one place."""

    def __init__(
        self,
        place: Place | None,
        tec: dict[str, Rows],
        indices: Indices,
        simulated: bool,
        damage: tuple[str, ...] = (),
        checked: Checked | None = None,
    ) -> None:
        """Take the rows of TEC by source, best first. A station gives `checked` too, and only its sound samples."""
        self.checked = checked
        self.place = place
        self.indices = indices
        self.simulated = simulated
        self._damage = damage
        self._by_source = {name: _Source(rows) for name, rows in tec.items() if len(rows)}
        self.lat = np.array([place.lat], dtype=float) if place else grid.NODE_LAT
        self.lon = np.array([place.lon], dtype=float) if place else grid.NODE_LON

    @property
    def sources(self) -> tuple[str, ...]:
        """The sources that have TEC in this stretch, best first."""
        return tuple(self._by_source)

    def known_at(self, issue: Hour, delay: int = 0, kp: KpUse = KpUse.ISSUED) -> History:
        """The history that a forecaster had at hour `issue`, if TEC arrives `delay` hours late."""
        cut = issue - delay
        earliest = (issue // 24 - HISTORY_DAYS) * 24
        in_use = {}  # the sources with a sample from `earliest` to `cut`
        counts = {}  # of their samples up to `cut`
        newest = {}  # [s] the last of those
        for name, source in self._sources_known_at(cut).items():
            count = source.count_until(cut)
            if count > 0 and source.rows.time[count - 1] >= earliest * HOUR:
                in_use[name] = source
                counts[name] = count
                newest[name] = int(source.rows.time[count - 1])

        first = _first_hour(in_use, earliest, cut)
        layers = {name: source.known_at(cut, first, issue) for name, source in in_use.items()}
        if self.place is None:
            for name in sorted(in_use, key=lambda name: -newest[name]):
                newest_map = in_use[name].rows.value[counts[name] - 1]
                _bring_to_the_hour(layers, name, cut - first, cut * HOUR - newest[name], newest_map)
        joined = self._join(layers, first, issue)

        notes = _notes_on_missing_overlap(joined)
        if self.place and self.checked:
            recent_quality = quality.of_station(self.checked, issue, quality.OWN_NORMAL_HOURS, cut * HOUR)
            uncertain_tec = quality.uncertain_station_tec(self.place.name, joined.tec, recent_quality)
            notes += finding_notes.forecast_notes(self.place, self.checked, earliest * HOUR, cut * HOUR)
            if warning := uncertainty.recent_warning(self.place.name, self.checked.stored, cut * HOUR):
                notes += (warning,)
        else:
            recent_quality = quality.assess(joined, first, quality.OWN_NORMAL_HOURS)
            uncertain_tec = quality.newest_uncertain_tec(joined, recent_quality)
            notes += self._notes_on_corrected_stations(earliest, cut)
        return History(
            issue=issue,
            tec=joined.tec,
            lat=self.lat,
            lon=self.lon,
            indices=self.indices.known_at(issue, kp),
            newest_tec=max(newest.values(), default=None),
            sources=tuple(joined.sources),
            notes=notes,
            damage=self._damage,
            uncertain_tec=uncertain_tec,
            step=min((source.usual_step(counts[name]) for name, source in in_use.items()), default=0),
            region=self.region(joined.tec, issue),
            quality=recent_quality,
        )

    def _notes_on_corrected_stations(self, first: Hour, last: Hour) -> tuple[str, ...]:
        """A sentence if any of a network's maps from hour `first` to `last` were made from corrected values."""
        network = self._by_source.get(sources.NETWORK)
        if network is None:
            return ()
        origins = network.rows.origin[network.count_until(first - 1) : network.count_until(last)]
        if sources.CORRECTED_ORIGIN not in origins:
            return ()
        return (
            "CORRECTED DATA: this rests on maps from stations whose level was corrected; the Data page names them.",
        )

    def _sources_known_at(self, cut: Hour) -> dict[str, _Source]:
        """The sources as known at hour `cut`. A station's samples count as they came until a fault is confirmed."""
        if self.place is None or self.checked is None or self.checked.is_settled(cut * HOUR):
            return self._by_source
        rows = self.checked.between(-NEVER, cut * HOUR).rows(known_at=cut * HOUR)
        return {self.place.name: _Source(rows)} if len(rows) else {}

    def region(self, tec: Array, last: Hour) -> Array | None:
        """The nodes that a network of stations covers, for maps `tec` (hours x nodes) that run to hour `last`.

        None unless the network's maps are in use: a gap in a centre's maps is missing data, and limits no region.
        """
        network = self._by_source.get(sources.NETWORK)
        if self.place or network is None:
            return None
        rows_with_tec = np.flatnonzero(~np.isnan(tec).all(1))
        if not len(rows_with_tec):
            return None
        newest_row = int(rows_with_tec[-1])
        newest = last + 1 - len(tec) + newest_row
        in_use = network.count_until(newest) > network.count_until(newest - regions.HOURS)
        return regions.covered(tec[: newest_row + 1]) if in_use else None

    def _join(self, layers: dict[str, Array], first: Hour, last: Hour) -> joining.Joined:
        if not layers:
            return joining.Joined(np.full((last + 1 - first, len(self.lat)), np.nan, dtype=np.float32), {}, [])
        return joining.join(layers, first)

    def _with_hindsight(self, first: Hour, last: Hour) -> tuple[joining.Joined, Hour]:
        """All sources joined over at least hours `first` to `last`, and the hour at which that series starts."""
        start = first
        end = last
        for source in self._by_source.values():
            if len(self._by_source) > 1:  # the overlap that corrects a source may lie outside the hours asked for
                start = min(start, source.first)
            end = max(end, source.end)
        layers = {name: source.between(start, end) for name, source in self._by_source.items()}
        return self._join(layers, start, end), start

    def observed(self, first: Hour, last: Hour) -> Array:
        """The TEC [TECU] of hours `first` to `last` with hindsight: for verifying and showing, never for forecasts."""
        joined, start = self._with_hindsight(first, last)
        return joined.tec[first - start : last + 1 - start]

    def observed_with_quality(self, first: Hour, last: Hour) -> tuple[Array, Quality | None]:
        """The observed TEC of hours `first` to `last`, and the quality of each hour (None if all are sound)."""
        if self.checked:
            return self.observed(first, last), quality.of_station(self.checked, last, last + 1 - first)
        joined, start = self._with_hindsight(first, last)
        until_last = joined.until(last + 1 - start)
        return until_last.tec[first - start :], quality.assess(until_last, start, last + 1 - first)

    def observed_with_sources(self, first: Hour, last: Hour) -> Observed:
        """The observed TEC of hours `first` to `last`, with the source of each value and the offset taken off it."""
        joined, start = self._with_hindsight(first, last)
        source = np.full(joined.tec.shape, joined.sources[0] if joined.sources else "", dtype=object)
        offset = np.zeros_like(joined.tec)
        for name, fill in joined.fills.items():
            rows = fill.rows
            source[rows] = np.where(fill.cells, name, source[rows])
            uncorrected = self._by_source[name].between(start, start + len(joined.tec) - 1)[rows]
            offset[rows] = np.where(fill.cells, uncorrected - joined.tec[rows], offset[rows])
        if self.place and self.place.station and self._by_source:  # a station's source is the file
            samples = self._by_source[self.place.name].rows
            next_sample = samples.time.searchsorted((start + np.arange(len(source))) * times.HOUR)
            source = samples.origin[np.minimum(next_sample, len(samples) - 1), None]
        if self.checked and self.checked.offset.any():
            stored = self.checked.stored[self.checked.rejected == NEVER]
            uncorrected = hourly.hourly(stored.time, stored.value, start, len(offset))
            offset = arrays.filled(uncorrected - joined.tec)
        hours = slice(first - start, last + 1 - start)
        return Observed(joined.tec[hours], source[hours], offset[hours])
