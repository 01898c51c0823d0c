"""Mends an archive: adds, renames, moves and removes sites, takes out data, and undoes the last of these.

Each function makes one change, wholly or not at all. The caller holds `Archive.changing`.
"""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tecforecast.archive import disk, kept_out, receiver_files, site_files, undo
from tecforecast.archive.holdings import FOREVER
from tecforecast.archive.receiver_files import STATE_FILE
from tecforecast.archive.site_files import SITES_FILE, STATION_FILE
from tecforecast.archive.store import Archive, row_files_in
from tecforecast.archive.transaction import Transaction, all_or_nothing
from tecforecast.archive.undo import ADDED, REMOVED, Edit, Step
from tecforecast.core import grid, sites, sources, times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.gnss_data import Samples, Tracks
from tecforecast.core.readings import MAX_TEC, NO_ROWS, QUANTITIES, Kind, Rows
from tecforecast.core.sites import Place, StatedOffset
from tecforecast.core.times import DAY, HOUR, Hour, Second

_LONGEST_NAME = 80
_WHOLE_GRID = "Europe"  # as alerts.toml calls it


@dataclass(frozen=True)
class Outcome:
    """What a change did, for the user, and whether the maps from the stations must be made again."""

    message: str
    outdates_station_maps: bool = False


@dataclass(frozen=True)
class Period:
    """The time from the hour `start` to the end of the hour `end`. None stands for an open end."""

    start: Hour | None = None
    end: Hour | None = None

    def __post_init__(self) -> None:
        times.require_order(self.start, self.end)

    @property
    def is_all_time(self) -> bool:
        """Whether both ends are open."""
        return self.start is None and self.end is None

    @property
    def seconds(self) -> tuple[Second, Second]:
        """The first and last second of the period."""
        first = -FOREVER if self.start is None else self.start * HOUR
        last = FOREVER if self.end is None else (self.end + 1) * HOUR - 1
        return first, last

    def describe(self, what: str) -> str:
        """The words `what`, followed by those ends of the period that are not open."""
        first, last = self.seconds
        words = [what]
        if self.start is not None:
            words.append(f"from {times.minute(first)}")
        if self.end is not None:
            words.append(f"up to {times.minute(last)}")
        if not self.is_all_time:
            words.append("UTC")
        return " ".join(words)


def add_site(archive: Archive, name: str, lat: float, lon: float) -> Outcome:
    """Name a point on the grid as a site."""
    site = Place(_checked_name(name), *sites.checked_position(lat, lon))
    _require_on_grid(site)
    _require_free_name(archive, site)
    with _editing(archive, Step(f"the addition of {site.name}", changes_data=False)) as edit:
        added = archive.mended(archive.path / SITES_FILE, site_files.read_sites) or []
        edit.write_file(archive.path / SITES_FILE, site_files.encode_sites([*added, site]))
    return Outcome(f"Added the site {site.label}.")


def rename_site(archive: Archive, name: str, new_name: str) -> Outcome:
    """Rename a station or an added site."""
    old = _changeable_place(archive, name)
    new = replace(old, name=_checked_name(new_name))
    _require_free_name(archive, new, instead_of=old)
    title = f"the renaming of {old.name} to {new.name}"
    return _replace_place(archive, old, new, title, f"Renamed {old.name} to {new.name}.")


def move_site(archive: Archive, name: str, lat: float, lon: float) -> Outcome:
    """Give a station or an added site new coordinates."""
    old = _changeable_place(archive, name)
    new_lat, new_lon = sites.checked_position(lat, lon)
    new = replace(old, lat=new_lat, lon=new_lon)
    if not new.station:
        _require_on_grid(new)
    origin = sites.exact_coordinates(old) or "an unknown place"
    move = f"{old.name} from {origin} to {sites.exact_coordinates(new)}"
    message = f"Moved {move}."
    if new.station and (archive.receiver_folder(new.name) / STATE_FILE).exists():
        message += " The next import computes its TEC anew."
    return _replace_place(archive, old, new, f"the move of {move}", message)


def switch_correction(archive: Archive, name: str, on: bool) -> Outcome:
    """Set whether the checks may correct a station's level."""
    old = _station_to_correct(archive, name)
    state = "on" if on else "off"
    title = f"the switching {state} of the correction of {old.name}"
    message = f"Switched {state} the correction of steps at {old.name}."
    return _replace_place(archive, old, replace(old, correct_steps=on), title, message)


def state_offset(archive: Archive, name: str, stated: StatedOffset) -> Outcome:
    """Take the operator's word for a station's offset in a period. The stored values stay as they are."""
    old = _station_to_correct(archive, name)
    if not abs(stated.size) <= MAX_TEC:
        raise TecForecastError(f"an offset is a number from −{MAX_TEC:g} to {MAX_TEC:g} TECU")
    rows = archive.rows(Kind.STATION, old.name, stated.start, stated.end)
    if not len(rows):
        raise TecForecastError(f"{old.name} has no data in that period")
    if stated.size >= np.median(rows.value):
        raise TecForecastError(f"taking {stated.size:g} TECU off {old.name} would leave most of that period no TEC")
    new = replace(old, stated_offsets=(*old.stated_offsets, stated))
    until = "on, and off all later ones" if stated.end == FOREVER else f"to {times.minute(rows.time[-1])}"
    message = (
        f"{stated.size:+g} TECU is taken off the values of {old.name} from {times.minute(rows.time[0])} UTC {until}."
    )
    return _replace_place(archive, old, new, f"the stating of an offset of {old.name}", message)


def clear_offsets(archive: Archive, name: str) -> Outcome:
    """Withdraw all the offsets that were stated for a station."""
    old = _station_to_correct(archive, name)
    title = f"the clearing of the offsets of {old.name}"
    message = f"Cleared the offsets that were stated for {old.name}."
    return _replace_place(archive, old, replace(old, stated_offsets=()), title, message)


def _station_to_correct(archive: Archive, name: str) -> Place:
    station = archive.place(name)
    if station is None or not station.station:
        raise TecForecastError(f"{name} is read from the maps; only an imported station has a correction")
    return station


def remove_site(archive: Archive, name: str, period: Period) -> Outcome:
    """Take out an added site, or a station's data. A station with no data left is gone."""
    folder = archive.folder(Kind.STATION, name.strip())
    if not _holds_station_data(archive, name.strip()):
        return _remove_added_site(archive, _changeable_place(archive, name), period)
    try:
        name = site_files.read_station(folder / STATION_FILE).name
    except disk.Damaged:  # it can still be removed
        name = name.strip()
    step = Step(period.describe(f"the removal of {name}"))
    with _editing(archive, step) as edit:
        _keep_out(archive, edit, [Kind.STATION], name, period)
        count = _remove_rows(archive, edit, Kind.STATION, name, period)
        observed_days = _remove_observations(archive, edit, name, period)
        if count is None and not observed_days:
            raise TecForecastError(period.describe(f"{name} has no data"))
    message = period.describe(f"Removed {count or 0:,} rows of {name}") + "."
    if observed_days:
        message += " Its RINEX observations of that time are removed too."
    if not row_files_in(folder):
        message += " It has no data left, and is no longer a station."
    return Outcome(message, step.had_station_maps)


def remove_source(archive: Archive, name: str, period: Period) -> Outcome:
    """Take out a source's maps and indices. Forecasts count by their issue time."""
    source, kinds = find_source(archive, name)
    if source == sources.NETWORK and not period.is_all_time:
        raise TecForecastError(
            f"{source} is made from the stations, and that period would be made again; "
            "remove a station's data with --site, or all of these maps without --start and --end"
        )
    step = Step(period.describe(f"the removal of {source}"))
    with _editing(archive, step) as edit:
        _keep_out(archive, edit, kinds, source, period)
        counts = {kind: _remove_rows(archive, edit, kind, source, period) for kind in kinds}
        removed = [f"{count:,} rows of {QUANTITIES[kind]}" for kind, count in counts.items() if count is not None]
        if not removed:
            raise TecForecastError(period.describe(f"{source} has no data"))
    heading = period.describe(f"Removed {source}")
    message = f"{heading}: {', '.join(removed)}."
    if source == sources.NETWORK:
        return Outcome(f"{message} No maps are made from the stations until “tecforecast map-stations” is run.")
    return Outcome(message, step.had_station_maps)


def find_source(archive: Archive, name: str) -> tuple[str, list[Kind]]:
    """The source with this name or title, and the kinds of data that the archive holds of it."""
    held: dict[str, list[Kind]] = {}
    for kind in Kind:
        if kind is not Kind.STATION:
            for source in archive.sources(kind):
                held.setdefault(source, []).append(kind)
    for source, kinds in held.items():
        if name.strip().casefold() in (source.casefold(), sources.title(source).casefold()):
            return source, kinds
    known = ", ".join(sorted(held)) or "none"
    raise TecForecastError(f"there is no source named {name!r}; the archive has {known}. For a station use --site")


def step_to_undo(archive: Archive) -> Step:
    """The last step. Raises if there is none."""
    step = undo.last_step(archive.path)
    if step is None:
        raise TecForecastError("there is nothing to undo; only the last import, removal or change of a site is kept")
    return step


def reverse(archive: Archive, step: Step) -> Outcome:
    """Undo the step, which must still be the last. What was downloaded since stays."""
    if step_to_undo(archive) != step:
        raise TecForecastError("another command has changed the archive meanwhile; nothing was undone")
    root = archive.path
    has_station_maps = step.had_station_maps or _has_station_maps(archive)
    changed = step.changed_files(root)
    if not changed:
        raise TecForecastError(f"{step.title} cannot be undone: its files are missing from {root / 'undo'}")
    whole_files = [path for path in changed if path.suffix != ".nc"]
    restored = [path for path in whole_files if step.copy_of(root, REMOVED, path).exists()]
    taken_out = 0
    put_back = 0
    with archive.writing():
        receiver_files.forget_sources(root, whole_files)
        with all_or_nothing(root) as transaction:
            for path in restored:  # first, so that no reader meets a station's rows without its station.json
                transaction.move(step.copy_of(root, REMOVED, path), path)
            if step.renamed_folders:
                old_name, new_name = step.renamed_folders
                for path in [*row_files_in(root / Kind.STATION / new_name), *_day_files(root, new_name)]:
                    transaction.move(path, path.parents[1] / old_name / path.name)
            for path in changed:
                if path.suffix == ".nc":
                    fewer, more = _reverse_rows(archive, transaction, step, path)
                    taken_out += fewer
                    put_back += more
            for path in whole_files:
                describes_rows = any(file.suffix == ".nc" for file in transaction.files_left_in(path.parent))
                is_still_needed = path.name == STATION_FILE and describes_rows
                if path not in restored and not is_still_needed:
                    transaction.delete(path)
            _keep_out_files(archive, transaction, step)
            transaction.delete(undo.step_file(root))
        undo.drop_copies(root)
    message = f"Undid {step.title}, made at {times.minute(step.time)} UTC."
    if taken_out or put_back:
        message += f" {taken_out:,} rows were taken out, and {put_back:,} put back."
    return Outcome(message, step.changes_data and has_station_maps)


def _keep_out_files(archive: Archive, transaction: Transaction, step: Step) -> None:
    """Keep the files of an import that is being undone out of later ones."""
    path = archive.path / kept_out.FILE
    if imported := kept_out.read(step.file_list(archive.path)).files:
        restored = step.copy_of(archive.path, REMOVED, path)
        kept = archive.mended(restored if restored.exists() else path, kept_out.read) or kept_out.KeptOut()
        kept.files |= imported
        transaction.write(path, kept.encode())


def _reverse_rows(archive: Archive, transaction: Transaction, step: Step, path: Path) -> tuple[int, int]:
    """Reverse the step in one file, and return how many rows are taken out and how many put back."""
    added_copy = step.copy_of(archive.path, ADDED, path)
    removed_copy = step.copy_of(archive.path, REMOVED, path)
    stored = archive.mended(path, disk.read_rows) or NO_ROWS
    if not len(stored) and not added_copy.exists():
        transaction.move(removed_copy, path)
        return 0, _count_rows(removed_copy)
    left = undo.without_added(stored, undo.read_copy(added_copy))
    rows = Rows.joined([undo.read_copy(removed_copy), left]).deduplicated()
    if len(rows):
        transaction.write(path, disk.encode_rows(rows, Kind(path.parents[1].name)))
    elif len(stored):
        transaction.delete(path)
    return len(stored) - len(left), len(rows) - len(left)


def _has_station_maps(archive: Archive) -> bool:
    return sources.NETWORK in archive.sources(Kind.MAPS)


@contextmanager
def _editing(archive: Archive, step: Step) -> Iterator[Edit]:
    step.had_station_maps = _has_station_maps(archive)
    with archive.writing(), undo.editing(archive.path, step) as edit:
        yield edit


@contextmanager
def _keeping_out(archive: Archive, edit: Edit) -> Iterator[kept_out.KeptOut]:
    """Give the list of what imports leave out, and store any change of it."""
    path = archive.path / kept_out.FILE
    kept = archive.mended(path, kept_out.read) or kept_out.KeptOut()
    before = kept.encode()
    yield kept
    if kept.encode() != before:
        edit.write_file(path, kept.encode())


def _keep_out(archive: Archive, edit: Edit, kinds: list[Kind], source: str, period: Period) -> None:
    """Keep out the part of a period that has data. Data that comes before or after it was never removed."""
    first, last = period.seconds
    with _keeping_out(archive, edit) as kept:
        for kind in kinds:
            rows = archive.rows(kind, source, first, last)
            stamps = rows.issued if kind.is_forecast else rows.time
            if kind is Kind.STATION:
                stamps = np.append(stamps, receiver_files.outer_times(archive.receiver_folder(source), first, last))
            if len(stamps):
                kept.add(archive.folder(kind, source), int(stamps.min()), int(stamps.max()))


def _changeable_place(archive: Archive, name: str) -> Place:
    """The station, receiver or added site of that name."""
    state_file = archive.receiver_folder(name.strip()) / STATE_FILE
    if state_file.exists() and not archive.files(Kind.STATION, name.strip()):
        return receiver_files.read_state(state_file).station
    place = archive.place(name)
    if place is None or place in sites.SITES:
        raise TecForecastError(
            f"{name} is built in, and cannot be changed; add a site of your own with “tecforecast sites add”"
        )
    return place


def _checked_name(name: str) -> str:
    name = name.strip()
    if not name or len(name) > _LONGEST_NAME or not name.isprintable():
        raise TecForecastError(f"a name needs 1 to {_LONGEST_NAME} printable characters")
    if name.casefold() == _WHOLE_GRID.casefold():
        raise TecForecastError(f"{_WHOLE_GRID} stands for the whole grid; choose another name")
    return name


def _require_on_grid(site: Place) -> None:
    if not grid.contains(*site.position):
        where = sites.coordinates(site.lat, site.lon)
        raise TecForecastError(f"a site is read from the maps, and {where} is outside the grid ({grid.EXTENT})")


def _holds_station_data(archive: Archive, name: str) -> bool:
    """Whether there are rows or observations under this name. A change that was killed leaves empty folders."""
    return bool(archive.files(Kind.STATION, name) or receiver_files.stored_days(archive.receiver_folder(name), Samples))


def _require_free_name(archive: Archive, place: Place, instead_of: Place | None = None) -> None:
    """Raise if the name is taken. A station may take the name of a built-in site, as it may in an import."""
    folder = archive.folder(Kind.STATION, place.name)
    is_own_folder = instead_of is not None and folder == archive.folder(Kind.STATION, instead_of.name)
    if _holds_station_data(archive, place.name) and not is_own_folder:
        raise TecForecastError(
            f"there is already a station named {place.name}; choose another name, "
            f"or first run “tecforecast remove --site {shlex.quote(place.name)}”"
        )
    site = sites.named_site(place.name, archive.added_sites())
    if site is None or site == instead_of:
        return
    if place.station and site in sites.SITES:
        return
    raise TecForecastError(f"{place.name} is already the name of the site {site.label}; choose another name")


def _replace_place(archive: Archive, old: Place, new: Place, title: str, message: str) -> Outcome:
    if new == old:
        return Outcome(f"Nothing to change: {old.label} is already so.")
    step = Step(title, changes_data=old.station)
    with _editing(archive, step) as edit:
        if old.station:
            _replace_station(archive, edit, old, new)
        else:
            added = [new if site == old else site for site in archive.added_sites()]
            edit.write_file(archive.path / SITES_FILE, site_files.encode_sites(added))
    return Outcome(message, step.changes_data and step.had_station_maps)


def _replace_station(archive: Archive, edit: Edit, old: Place, new: Place) -> None:
    old_folder = archive.folder(Kind.STATION, old.name)
    new_folder = archive.folder(Kind.STATION, new.name)
    if files := row_files_in(old_folder):  # a receiver may have no TEC yet
        edit.write_file(new_folder / STATION_FILE, site_files.encode_station(new))
        if new_folder != old_folder:
            edit.move_station(files, old_folder, new_folder)
            edit.remove_file(old_folder / STATION_FILE)
    if new_folder != old_folder:
        with _keeping_out(archive, edit) as kept:
            for first, last in kept.periods.get(kept_out.key(old_folder), []):
                kept.add(new_folder, first, last)
    _replace_receiver(archive, edit, old, new)


def _replace_receiver(archive: Archive, edit: Edit, old: Place, new: Place) -> None:
    """Let the observations from a station's RINEX files follow it. After a move, the next import computes anew."""
    old_folder = archive.receiver_folder(old.name)
    new_folder = archive.receiver_folder(new.name)
    state = archive.mended(old_folder / STATE_FILE, receiver_files.read_state)
    if state is None:
        return
    state.move(old_folder, new)
    edit.write_file(new_folder / STATE_FILE, state.encode())
    if new_folder != old_folder:
        edit.move_station(_day_files(archive.path, old_folder.name), old_folder, new_folder)
        edit.remove_file(old_folder / STATE_FILE)


def _day_files(root: Path, folder_name: str) -> list[Path]:
    return sorted((root / receiver_files.FOLDER / folder_name).glob("*.npz"))


def _remove_observations(archive: Archive, edit: Edit, name: str, period: Period) -> int:
    """Remove what a station's RINEX files held in a period, and return on how many days there was any."""
    folder = archive.receiver_folder(name)
    first, last = period.seconds
    days = receiver_files.stored_days(folder, Samples)
    touched = [day for day in days if first // DAY <= day <= last // DAY]
    emptied = set()
    for day in touched:
        path = receiver_files.day_file(folder, Samples, day)
        is_whole_day = first <= day * DAY and (day + 1) * DAY - 1 <= last
        samples = None if is_whole_day else archive.mended(path, partial(receiver_files.read, Samples))
        if samples and (left := samples[(samples.time < first) | (samples.time > last)]):
            edit.write_file(path, receiver_files.encode(left))
        elif path.exists():
            edit.remove_file(path)
            emptied.add(day)
        if (tracks := receiver_files.day_file(folder, Tracks, day)).exists():
            edit.remove_file(tracks)
    receiver_files.forget_sources(archive.path, [receiver_files.day_file(folder, Samples, day) for day in touched])
    state = archive.mended(folder / STATE_FILE, receiver_files.read_state)
    if state and emptied == set(days):
        edit.remove_file(folder / STATE_FILE)
    elif state and touched:
        state.waiting -= emptied
        edit.write_file(folder / STATE_FILE, state.encode())
    return len(touched)


def _remove_added_site(archive: Archive, site: Place, period: Period) -> Outcome:
    if not period.is_all_time:
        raise TecForecastError(f"{site.name} is read from the maps and has no data of its own; give no period")
    with _editing(archive, Step(f"the removal of {site.name}", changes_data=False)) as edit:
        others = [other for other in archive.added_sites() if other != site]
        edit.write_file(archive.path / SITES_FILE, site_files.encode_sites(others))
    return Outcome(f"Removed the site {site.label}.")


def _remove_rows(archive: Archive, edit: Edit, kind: Kind, source: str, period: Period) -> int | None:
    """Remove a source's rows of one kind, and return how many were readable. None if the period has no data."""
    first, last = period.seconds
    files = archive.files(kind, source)
    counts = []
    emptied = []
    for path in files:
        begins, ends = _span_of(path)
        if ends < first or begins > last:
            continue
        if first <= begins and ends <= last:  # it need not be readable
            counts.append(_count_rows(path))
            emptied.append(path)
            continue
        rows = archive.mended(path, disk.read_rows) or NO_ROWS
        stamps = rows.issued if kind.is_forecast else rows.time
        inside = (stamps >= first) & (stamps <= last)
        if not inside.any():
            continue
        counts.append(int(inside.sum()))
        if inside.all():
            emptied.append(path)
        else:
            edit.remove_rows(path, kind, rows[inside], rows[~inside])
    if emptied == files:
        emptied += sorted(archive.folder(kind, source).glob("*.json"))
    for path in emptied:
        edit.remove_file(path)
    return sum(counts) if counts else None


def _span_of(path: Path) -> tuple[Second, Second]:
    """The first and last second of the month or year that names a file."""
    period = np.datetime64(path.stem)
    begins = int(period.astype("datetime64[s]").astype(int))
    next_begins = int((period + 1).astype("datetime64[s]").astype(int))
    return begins, next_begins - 1


def _count_rows(path: Path) -> int:
    try:
        return len(disk.read_rows(path))
    except disk.Damaged as error:
        return len(error.salvaged)
