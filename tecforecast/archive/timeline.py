"""The one door to the data: what was known at time T. Everything later is cut off before anything is computed."""

from dataclasses import dataclass

import numpy as np

from tecforecast.archive import hourly, joining, quality
from tecforecast.core import arrays, grid, regions, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.history import HISTORY_DAYS, History, Indices, KpUse, Quality
from tecforecast.core.readings import Rows
from tecforecast.core.sites import Place
from tecforecast.core.times import HOUR, Hour
from tecforecast.stations import report
from tecforecast.stations.check import Checked
from tecforecast.stations.jumps import NEVER

_JOIN_WARNING_HOURS = 30 * 24


@dataclass(frozen=True)
class Observed:
    """Hourly observations with hindsight, hours x locations."""

    tec: Array
    source: Array
    offset: Array  # [TECU] taken off the source's own value to join it to the reference


class _Layer:
    """One source's samples. Its hourly values are computed once; only the hours next to a cut are redone."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.first = int(rows.time[0]) // HOUR
        self.values = hourly.hourly(rows.time, rows.value, self.first, int(rows.time[-1]) // HOUR + 2 - self.first)

    def between(self, first: Hour, last: Hour) -> Array:
        return arrays.window(self.values, first - self.first, last + 1 - first)

    def count_until(self, cut: Hour) -> int:
        return int(self.rows.time.searchsorted(cut * HOUR, "right"))

    def step(self, count: int) -> float:
        """[s] the usual one among the last of the first `count` samples."""
        return float(np.median(np.diff(self.rows.time[max(count - 20, 0) : count]))) if count > 1 else 0

    def seen(self, first: Hour, cut: Hour, last: Hour) -> Array:
        """Hours `first` to `last`, from the samples up to hour `cut`."""
        values = self.between(first, last)
        edge = cut - hourly.SETTLED_AFTER_HOURS
        start = max(self.count_until(edge - 1) - 4, 0)
        recent = slice(start, self.count_until(cut))
        values[edge - first :] = np.nan
        values[edge - first : cut + 1 - first] = hourly.hourly(
            self.rows.time[recent], self.rows.value[recent], edge, hourly.SETTLED_AFTER_HOURS + 1
        )
        return values


def _bring_to_the_hour(layers: dict[str, Array], name: str, row: int, seconds_early: int, newest_map: Array) -> None:
    """Failing any other, a map from shortly before the last hour stands for it, moved on as on an earlier day."""
    if not 0 < seconds_early <= hourly.BROUGHT_FORWARD or not all(np.isnan(own[row]).all() for own in layers.values()):
        return
    for earlier in range(row - 24, max(row - 4 * 24, 0), -24):
        for values in layers.values():
            change = values[earlier] - values[earlier - 1]
            if not np.isnan(change).all():
                layers[name][row] = np.maximum(newest_map + change * seconds_early / HOUR, newest_map / 2)
                return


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
        """`checked` is given for a station, and `tec` then holds its sound samples."""
        self.checked = checked
        self.place, self.indices, self.simulated, self._damage = place, indices, simulated, damage
        self._layers = {name: _Layer(rows) for name, rows in tec.items() if len(rows)}
        self.lat = np.array([place.lat], dtype=float) if place else grid.NODE_LAT
        self.lon = np.array([place.lon], dtype=float) if place else grid.NODE_LON

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(self._layers)

    def known_at(self, issue: Hour, delay: int = 0, kp: KpUse = KpUse.ISSUED) -> History:
        """What a forecaster had at hour `issue`, if TEC arrives `delay` hours late."""
        cut, first = issue - delay, (issue // 24 - HISTORY_DAYS) * 24
        held = self._layers_known_at(cut)
        counts = {name: layer.count_until(cut) for name, layer in held.items()}
        newest = {name: int(held[name].rows.time[n - 1]) for name, n in counts.items() if n}
        layers = {name: held[name] for name, time in newest.items() if time >= first * HOUR}
        # Start at a midnight, and no earlier than the data does.
        oldest = min(
            (int(layer.rows.time[layer.count_until(first - 1)]) // HOUR for layer in layers.values()), default=cut
        )
        first = max(first, (oldest // 24 - 1) * 24) if cut - first > 24 else cut // 24 * 24 - 24
        seen = {name: layer.seen(first, cut, issue) for name, layer in layers.items()}
        if self.place is None:
            for name, layer in sorted(layers.items(), key=lambda item: -newest[item[0]]):
                _bring_to_the_hour(
                    seen, name, cut - first, cut * HOUR - newest[name], layer.rows.value[counts[name] - 1]
                )
        joined = self._join(seen, first, issue)
        notes = tuple(
            f"{sources.title(name)} has no overlap yet with {sources.title(joined.sources[0])}, "
            "so the difference between the two is not removed."
            for name, fill in joined.fills.items()
            if (len(joined.tec) - fill.rows[~fill.corrected] <= _JOIN_WARNING_HOURS).any()
        )
        if self.place and self.checked:
            recent_quality = quality.of_station(self.checked, issue, quality.OWN_NORMAL_HOURS, cut * HOUR)
            uncertain_tec = quality.uncertain_station_tec(self.place.name, joined.tec, recent_quality)
            if warning := report.ongoing(self.place, self.checked, cut * HOUR):
                notes += (warning,)
        else:
            recent_quality = quality.assess(joined, first, quality.OWN_NORMAL_HOURS)
            uncertain_tec = quality.newest_uncertain_tec(joined, recent_quality)
        return History(
            issue=issue,
            tec=joined.tec,
            lat=self.lat,
            lon=self.lon,
            indices=self.indices.known_at(issue, kp),
            newest_tec=max((newest[name] for name in layers), default=None),
            sources=tuple(joined.sources),
            notes=notes,
            damage=self._damage,
            uncertain_tec=uncertain_tec,
            step=min((layer.step(counts[name]) for name, layer in layers.items()), default=0),
            region=self.region(joined.tec, issue),
            quality=recent_quality,
        )

    def _layers_known_at(self, cut: Hour) -> dict[str, _Layer]:
        """A station's newest samples count as they came, until a fault in them is confirmed."""
        if self.place is None or self.checked is None or self.checked.is_settled(cut * HOUR):
            return self._layers
        rows = self.checked.between(-NEVER, cut * HOUR).rows(known_at=cut * HOUR)
        return {self.place.name: _Layer(rows)} if len(rows) else {}

    def region(self, tec: Array, last: Hour) -> Array | None:
        """Of maps that run to hour `last`. Only a network has one: a gap in a centre's maps is missing data."""
        network = None if self.place else self._layers.get(sources.NETWORK)
        if network is None or not len(rows := np.flatnonzero(~np.isnan(tec).all(1))):
            return None
        newest = last + 1 - len(tec) + int(rows[-1])
        in_use = network.count_until(newest) > network.count_until(newest - regions.HOURS)
        return regions.covered(tec[: rows[-1] + 1]) if in_use else None

    def _join(self, layers: dict[str, Array], first: Hour, last: Hour) -> joining.Joined:
        if not layers:
            return joining.Joined(np.full((last + 1 - first, len(self.lat)), np.nan, dtype=np.float32), {}, [])
        return joining.join(layers, first)

    def _with_hindsight(self, first: Hour, last: Hour) -> tuple[joining.Joined, int]:
        # The overlap that corrects a source may lie outside the hours asked for.
        start = min([first, *(layer.first for layer in self._layers.values())]) if len(self._layers) > 1 else first
        end = max([last, *(layer.first + len(layer.values) for layer in self._layers.values())])
        return self._join({name: layer.between(start, end) for name, layer in self._layers.items()}, start, end), start

    def observed(self, first: Hour, last: Hour) -> Array:
        """What happened in hours `first` to `last`: for verifying and showing, never for forecasting."""
        joined, start = self._with_hindsight(first, last)
        return joined.tec[first - start : last + 1 - start]

    def observed_with_quality(self, first: Hour, last: Hour) -> tuple[Array, Quality | None]:
        """What `observed` gives, and how sound each of those hours is."""
        if self.checked:
            return self.observed(first, last), quality.of_station(self.checked, last, last + 1 - first)
        joined, start = self._with_hindsight(first, last)
        until_last = joined.until(last + 1 - start)
        return until_last.tec[first - start :], quality.assess(until_last, start, last + 1 - first)

    def observed_with_sources(self, first: Hour, last: Hour) -> Observed:
        joined, start = self._with_hindsight(first, last)
        source = np.full(joined.tec.shape, joined.sources[0] if joined.sources else "", dtype=object)
        offset = np.zeros_like(joined.tec)
        for name, fill in joined.fills.items():
            rows, cells = fill.rows, fill.cells
            source[rows] = np.where(cells, name, source[rows])
            own = self._layers[name].between(start, start + len(joined.tec) - 1)[rows]
            offset[rows] = np.where(cells, own - joined.tec[rows], offset[rows])
        if self.place and self.place.station and self._layers:  # a station's source is the file
            rows_held = self._layers[self.place.name].rows
            at = rows_held.time.searchsorted((start + np.arange(len(source))) * times.HOUR)
            source = rows_held.origin[np.minimum(at, len(rows_held) - 1), None]
        if self.checked and self.checked.offset.any():
            stored = self.checked.stored[self.checked.rejected == NEVER]
            offset = arrays.filled(hourly.hourly(stored.time, stored.value, start, len(offset)) - joined.tec)
        hours = slice(first - start, last + 1 - start)
        return Observed(joined.tec[hours], source[hours], offset[hours])
