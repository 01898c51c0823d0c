"""What storing new rows changes: which of them count, and by how much stored values move."""

import shlex
from dataclasses import dataclass, field, replace

import numpy as np

from tecforecast.core import sites, sources, times
from tecforecast.core.arrays import Array
from tecforecast.core.readings import Kind, Rows
from tecforecast.core.sites import Place
from tecforecast.io.report import QUANTITIES


@dataclass
class Moves:
    """A tally of values that took the place of others."""

    count: int = 0
    total: float = 0.0
    largest: float = 0.0

    def add(self, differences: Array) -> None:
        sizes = np.abs(differences[np.abs(differences) > 0])
        self.count, self.total = self.count + sizes.size, self.total + float(sizes.sum())
        self.largest = max(self.largest, float(sizes.max(initial=0)))

    def words(self, unit: str) -> str:
        return f"by {self.total / self.count:.2f}{unit} on average and {self.largest:.2f}{unit} at most"


@dataclass
class Changes:
    """To one source."""

    rows: int = 0  # new or changed
    stored: Moves = field(default_factory=Moves)
    disputed: Moves = field(default_factory=Moves)  # between the files of one import
    not_moved: tuple[Place, Place] | None = None  # a station as it is kept, and as a file placed it

    def settle(self, rows: Rows) -> Rows:
        order = np.lexsort((rows.rank, rows.time, rows.issued))
        twins = np.flatnonzero(~np.diff([rows.issued[order], rows.time[order], rows.rank[order]]).any(0))
        self.disputed.add(rows.value[order[twins + 1]] - rows.value[order[twins]])
        return rows.settled()

    def news(self, old: Rows, new: Rows, remade: bool) -> Rows:
        """The new rows that would change something. A gap in a new map keeps the old value, unless `remade`."""
        if len(old):
            old_keys, new_keys = (times.sort_key(rows.issued, rows.time) for rows in (old, new))
            at = np.minimum(old_keys.searchsorted(new_keys), len(old) - 1)
            twin, before = old_keys[at] == new_keys, old[at]
            by_row = (slice(None), *[None] * (new.value.ndim - 1))
            value = np.where(np.isnan(new.value) & twin[by_row] & (not remade), before.value, new.value)
            same = ((value == before.value) | (np.isnan(value) & np.isnan(before.value))).reshape(len(new), -1).all(1)
            wins = (new.rank > before.rank) | ((new.rank == before.rank) & ~same)
            self.stored.add((value - before.value)[twin & wins])
            new = replace(new, value=value)[~twin | wins]
        self.rows += len(new)
        return new


ChangesBySource = dict[tuple[Kind, str], Changes]


def move_command(known: Place, given: Place) -> str:
    """The command that would put a known station where a file places it."""
    words = ["tecforecast sites move", shlex.quote(known.name)]
    for option, new, old in (("--lat", given.lat, known.lat), ("--lon", given.lon, known.lon)):
        degrees = old if new is None else new
        words.append(f"{option} DEG" if degrees is None else f"{option} {degrees:.9g}")
    return " ".join(words)


def in_words(changes: ChangesBySource, dry_run: bool = False) -> list[str]:
    """A sentence for each source in which values moved, and for each station whose position was kept."""
    lines = []
    for (kind, source), change in changes.items():
        name, unit = source if kind is Kind.STATION else sources.title(source), " TECU" * kind.is_tec
        if change.not_moved:
            kept, given = change.not_moved
            lines.append(
                f"{kept.name} stays at {sites.exact_coordinates(kept)}, and not at {sites.exact_coordinates(given)} "
                f"as this import has it. To move it, run “{move_command(kept, given)}”."
            )
        if (moved := change.stored).count:
            verb = "would change" if dry_run else "changed"
            lines.append(f"{QUANTITIES[kind]}, {name}: {moved.count:,} stored values {verb}, {moved.words(unit)}.")
        if (moved := change.disputed).count:
            lines.append(
                f"{QUANTITIES[kind]}, {name}: these files disagree on {moved.count:,} values, {moved.words(unit)}; "
                "the later file's are kept."
            )
    return lines
