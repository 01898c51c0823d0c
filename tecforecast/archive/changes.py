"""Works out which new rows change the archive, and by how much the stored values change."""

import shlex
from dataclasses import dataclass, field, replace

import numpy as np

from tecforecast.core import sites, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import QUANTITIES, Kind, Rows
from tecforecast.core.sites import Place


@dataclass
class Differences:
    """A tally of the differences between values and those that took their place."""

    count: int = 0
    total: float = 0.0
    largest: float = 0.0

    def add(self, differences: Array) -> None:
        """Count the differences that are neither zero nor NaN."""
        sizes = np.abs(differences[np.abs(differences) > 0])
        self.count += sizes.size
        self.total += float(sizes.sum())
        self.largest = max(self.largest, float(sizes.max(initial=0)))

    def include(self, other: "Differences") -> None:
        """Add another tally to this one."""
        self.count += other.count
        self.total += other.total
        self.largest = max(self.largest, other.largest)

    def describe(self, unit: str) -> str:
        """The mean and the largest difference, as the end of a sentence."""
        return f"by {self.total / self.count:.2f}{unit} on average and {self.largest:.2f}{unit} at most"


@dataclass
class Changes:
    """A tally of what storing rows did to one source."""

    rows: int = 0  # new or changed
    origins: set[str] = field(default_factory=set)  # the names of the files that those came from
    stored: Differences = field(default_factory=Differences)  # between stored values and those that replace them
    disputed: Differences = field(default_factory=Differences)  # between the files of one import
    not_moved: tuple[Place, Place] | None = None  # a station as it is kept, and as a file placed it

    def include(self, other: "Changes") -> None:
        """Add the tally of a later change to this one."""
        self.rows += other.rows
        self.origins |= other.origins
        self.stored.include(other.stored)
        self.disputed.include(other.disputed)
        self.not_moved = other.not_moved or self.not_moved

    def settle(self, rows: Rows) -> Rows:
        """Sort the rows and drop repeats, counting the values on which repeats of equal rank disagree."""
        order = np.lexsort((rows.rank, rows.time, rows.issued))
        differs_from_next = np.diff([rows.issued[order], rows.time[order], rows.rank[order]]).any(0)
        repeated = np.flatnonzero(~differs_from_next)
        self.disputed.add(rows.value[order[repeated + 1]] - rows.value[order[repeated]])
        return rows.deduplicated()

    def rows_to_store(self, old: Rows, new: Rows, remade: bool) -> Rows:
        """Select and count the `new` rows that would change a file of `old` ones.

        A gap in a new map keeps the old value, unless the map was `remade`.
        """
        if not len(old):
            return self._counted(new)
        old_keys = times.sort_key(old.issued, old.time)
        new_keys = times.sort_key(new.issued, new.time)
        position = np.minimum(old_keys.searchsorted(new_keys), len(old) - 1)
        is_stored = old_keys[position] == new_keys
        before = old[position]  # the same row as it is stored, where `is_stored`

        value = new.value
        if not remade:
            cell_is_stored = is_stored[:, None] if value.ndim > 1 else is_stored
            value = np.where(np.isnan(value) & cell_is_stored, before.value, value)
        same_cells = (value == before.value) | (np.isnan(value) & np.isnan(before.value))
        same_rows = same_cells.reshape(len(new), -1).all(1)
        same_rows &= np.isnan(new.uncertainty) | (new.uncertainty == before.uncertainty)
        replaces = (new.rank > before.rank) | ((new.rank == before.rank) & ~same_rows)
        self.stored.add((value - before.value)[is_stored & replaces])
        return self._counted(replace(new, value=value)[~is_stored | replaces])

    def _counted(self, to_store: Rows) -> Rows:
        self.rows += len(to_store)
        self.origins.update(to_store.origin)
        return to_store


ChangesBySource = dict[tuple[Kind, str], Changes]


def changed_rows(changes: ChangesBySource) -> int:
    """The number of rows that are new or changed, in all sources."""
    return sum(change.rows for change in changes.values())


def move_command(known: Place, given: Place) -> str:
    """The command that would put a known station where a file places it."""
    words = ["tecforecast sites move", shlex.quote(known.name)]
    for option, new, old in (("--lat", given.lat, known.lat), ("--lon", given.lon, known.lon)):
        degrees = old if new is None else new
        words.append(f"{option} DEG" if degrees is None else f"{option} {degrees:.9g}")
    return " ".join(words)


def in_words(changes: ChangesBySource, verb: str = "changed") -> list[str]:
    """A sentence for each source in which values changed, and for each station whose position was kept."""
    lines = []
    for (kind, source), change in changes.items():
        name = source if kind is Kind.STATION else sources.title(source)
        unit = " TECU" if kind.is_tec else ""
        if change.not_moved:
            kept, given = change.not_moved
            lines.append(
                f"{kept.name} stays at {sites.exact_coordinates(kept)}, and not at {sites.exact_coordinates(given)} "
                f"as this import has it. To move it, run “{move_command(kept, given)}”."
            )
        stored = change.stored
        if stored.count:
            lines.append(f"{QUANTITIES[kind]}, {name}: {stored.count:,} stored values {verb}, {stored.describe(unit)}.")
        disputed = change.disputed
        if disputed.count:
            lines.append(
                f"{QUANTITIES[kind]}, {name}: these files disagree on {disputed.count:,} values, "
                f"{disputed.describe(unit)}; the later file's are kept."
            )
    return lines
