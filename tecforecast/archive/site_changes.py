"""Plans the addition of a site, and changes of a site or station. Each function says what its plan does."""

import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np

from tecforecast.archive import kept_out, receiver_files, site_files
from tecforecast.archive.holdings import FOREVER
from tecforecast.archive.plan import Plan
from tecforecast.archive.receiver_files import STATE_FILE
from tecforecast.archive.site_files import SITES_FILE, STATION_FILE
from tecforecast.archive.store import Archive, row_files_in
from tecforecast.core import grid, sites, times
from tecforecast.core.errors import TecForecastError
from tecforecast.core.gnss_data import Samples
from tecforecast.core.readings import MAX_TEC, Kind
from tecforecast.core.sites import Place, StatedOffset

_LONGEST_NAME = 80
_WHOLE_GRID = "Europe"  # as alerts.toml calls it


def add_site(plan: Plan, name: str, lat: float, lon: float) -> str:
    """Name a point on the grid as a site."""
    site = Place(_checked_name(name), *sites.checked_position(lat, lon))
    _require_on_grid(site)
    _require_free_name(plan.archive, site)
    plan.begin_step(f"the addition of {site.name}", changes_data=False)
    added = plan.read(plan.archive.path / SITES_FILE, site_files.read_sites) or []
    _write_sites(plan, [*added, site])
    return f"Added the site {site.label}."


def rename_site(plan: Plan, name: str, new_name: str) -> str:
    """Rename a station or an added site."""
    old = changeable_place(plan.archive, name)
    new = replace(old, name=_checked_name(new_name))
    _require_free_name(plan.archive, new, instead_of=old)
    title = f"the renaming of {old.name} to {new.name}"
    return _replace_place(plan, old, new, title, f"Renamed {old.name} to {new.name}.")


def move_site(plan: Plan, name: str, lat: float, lon: float) -> str:
    """Give a station or an added site new coordinates."""
    old = changeable_place(plan.archive, name)
    new_lat, new_lon = sites.checked_position(lat, lon)
    new = replace(old, lat=new_lat, lon=new_lon)
    if not new.station:
        _require_on_grid(new)
    origin = sites.exact_coordinates(old) or "an unknown place"
    move = f"{old.name} from {origin} to {sites.exact_coordinates(new)}"
    message = f"Moved {move}."
    if new.station and (plan.archive.receiver_folder(new.name) / STATE_FILE).exists():
        message += " The next import computes its TEC anew."
    return _replace_place(plan, old, new, f"the move of {move}", message)


def switch_correction(plan: Plan, name: str, on: bool) -> str:
    """Set whether the checks may correct a station's level."""
    old = _station_to_correct(plan.archive, name)
    state = "on" if on else "off"
    title = f"the switching {state} of the correction of {old.name}"
    message = f"Switched {state} the correction of steps at {old.name}."
    return _replace_place(plan, old, replace(old, correct_steps=on), title, message)


def state_offset(plan: Plan, name: str, stated: StatedOffset) -> str:
    """Take the operator's word for a station's offset in a period. The stored values stay as they are."""
    old = _station_to_correct(plan.archive, name)
    if not abs(stated.size) <= MAX_TEC:
        raise TecForecastError(f"an offset is a number from −{MAX_TEC:g} to {MAX_TEC:g} TECU")
    rows = plan.archive.rows(Kind.STATION, old.name, stated.start, stated.end)
    if not len(rows):
        raise TecForecastError(f"{old.name} has no data in that period")
    if stated.size >= np.median(rows.value):
        raise TecForecastError(f"taking {stated.size:g} TECU off {old.name} would leave most of that period no TEC")
    new = replace(old, stated_offsets=(*old.stated_offsets, stated))
    until = "on, and off all later ones" if stated.end == FOREVER else f"to {times.minute(rows.time[-1])}"
    message = (
        f"{stated.size:+g} TECU is taken off the values of {old.name} from {times.minute(rows.time[0])} UTC {until}."
    )
    return _replace_place(plan, old, new, f"the stating of an offset of {old.name}", message)


def clear_offsets(plan: Plan, name: str) -> str:
    """Withdraw all the offsets that were stated for a station."""
    old = _station_to_correct(plan.archive, name)
    title = f"the clearing of the offsets of {old.name}"
    message = f"Cleared the offsets that were stated for {old.name}."
    return _replace_place(plan, old, replace(old, stated_offsets=()), title, message)


def _station_to_correct(archive: Archive, name: str) -> Place:
    station = archive.place(name)
    if station is None or not station.station:
        raise TecForecastError(f"{name} is read from the maps; only an imported station has a correction")
    return station


def remove_added_site(plan: Plan, site: Place) -> str:
    """Take out a site that was added."""
    plan.begin_step(f"the removal of {site.name}", changes_data=False)
    _write_sites(plan, [other for other in plan.archive.added_sites() if other != site])
    return f"Removed the site {site.label}."


def _write_sites(plan: Plan, added: list[Place]) -> None:
    plan.write_file(plan.archive.path / SITES_FILE, site_files.encode_sites(added))


def changeable_place(archive: Archive, name: str) -> Place:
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


def holds_station_data(archive: Archive, name: str) -> bool:
    """Whether there are rows or observations under this name. A change that was killed leaves empty folders."""
    return bool(archive.files(Kind.STATION, name) or receiver_files.stored_days(archive.receiver_folder(name), Samples))


def _require_free_name(archive: Archive, place: Place, instead_of: Place | None = None) -> None:
    """Raise if the name is taken. A station may take the name of a built-in site, as it may in an import."""
    folder = archive.folder(Kind.STATION, place.name)
    is_own_folder = instead_of is not None and folder == archive.folder(Kind.STATION, instead_of.name)
    if holds_station_data(archive, place.name) and not is_own_folder:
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


def _replace_place(plan: Plan, old: Place, new: Place, title: str, message: str) -> str:
    if new == old:
        return f"Nothing to change: {old.label} is already so."
    plan.begin_step(title, changes_data=old.station)
    if old.station:
        _replace_station(plan, old, new)
        _replace_receiver(plan, old, new)
    else:
        _write_sites(plan, [new if site == old else site for site in plan.archive.added_sites()])
    return message


def _replace_station(plan: Plan, old: Place, new: Place) -> None:
    old_folder = plan.archive.folder(Kind.STATION, old.name)
    new_folder = plan.archive.folder(Kind.STATION, new.name)
    if files := row_files_in(old_folder):  # a receiver may have no TEC yet
        plan.write_file(new_folder / STATION_FILE, site_files.encode_station(new))
        if new_folder != old_folder:
            _move_files(plan, files, old_folder, new_folder)
            plan.remove_file(old_folder / STATION_FILE)
    if new_folder != old_folder:
        _keep_removed_periods_out(plan, old_folder, new_folder)


def _keep_removed_periods_out(plan: Plan, old_folder: Path, new_folder: Path) -> None:
    path = plan.archive.path / kept_out.FILE
    kept = plan.read(path, kept_out.read) or kept_out.KeptOut()
    for first, last in kept.periods.get(kept_out.key(old_folder), []):
        kept.add(new_folder, first, last)
        plan.write_file(path, kept.encode())


def _replace_receiver(plan: Plan, old: Place, new: Place) -> None:
    """Let the observations from a station's RINEX files follow it. After a move, the next import computes anew."""
    old_folder = plan.archive.receiver_folder(old.name)
    new_folder = plan.archive.receiver_folder(new.name)
    state = plan.read(old_folder / STATE_FILE, receiver_files.read_state)
    if state is None:
        return
    state.move(old_folder, new)
    plan.write_file(new_folder / STATE_FILE, state.encode())
    if new_folder != old_folder:
        _move_files(plan, receiver_files.day_files(old_folder), old_folder, new_folder)
        plan.remove_file(old_folder / STATE_FILE)


def _move_files(plan: Plan, files: list[Path], old_folder: Path, new_folder: Path) -> None:
    assert plan.step is not None
    plan.step.renamed_folders = [old_folder.name, new_folder.name]
    for path in files:
        plan.move_file(path, new_folder / path.name)
