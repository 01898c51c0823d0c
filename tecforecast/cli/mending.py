"""The commands that list sites and mend the archive: sites, remove and undo."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Context, Option

from tecforecast.cli import options
from tecforecast.cli.terminal import printable, say, task_progress, write_output
from tecforecast.core.errors import TecForecastError, cause

if TYPE_CHECKING:
    from tecforecast.archive.plan import Plan
    from tecforecast.archive.store import Archive
    from tecforecast.core.sites import Place

Name = Annotated[str, Argument(metavar="NAME", help="An imported station, or a site that you added.")]
Lat = Annotated[float, Option(metavar="DEG", help="Latitude north.")]
Lon = Annotated[float, Option(metavar="DEG", help="Longitude east.")]

sites_app = typer.Typer(rich_markup_mode=None)


@sites_app.callback(invoke_without_command=True)
def list_sites(context: Context, archive: options.ArchiveFolder = None) -> None:
    """List the stations and named sites, or add or change one."""
    context.obj = archive  # --archive may also stand before the subcommand
    if context.invoked_subcommand:
        return
    import pandas as pd

    from tecforecast.archive.store import Archive
    from tecforecast.core import sites
    from tecforecast.io.writers import csv_file, table_file

    store = Archive(archive)
    rows = []
    for station in store.stations():
        step_correction = "on" if station.correct_steps else "off"
        rows.append((station.name, "", "station", *station.position, step_correction))
    for kind, named_sites in (("added", store.added_sites()), ("built-in", sites.SITES)):
        rows += [(site.name, site.code, kind, *site.position, "") for site in named_sites]
    table = pd.DataFrame(rows, columns=["name", "code", "kind", "lat", "lon", "correction"])
    table["name"] = table["name"].map(csv_file.as_text)
    say("\n".join(filter(None, [store.misnamed, *store.damage()])))
    write_output([table_file.write(table, "csv")], None)


@sites_app.command()
def add(
    context: Context,
    name: Annotated[str, Argument(metavar="NAME", help="The new site's name.")],
    lat: Lat,
    lon: Lon,
    archive: options.ArchiveFolder = None,
) -> None:
    """Name a place on the grid. Its TEC is read from the maps."""
    from tecforecast.archive import site_changes
    from tecforecast.archive.store import Archive

    _mend(Archive(archive or context.obj), lambda plan: site_changes.add_site(plan, name, lat, lon))


@sites_app.command()
def rename(
    context: Context,
    old: Annotated[str, Argument(metavar="OLD", help="An imported station, or a site that you added.")],
    new: Annotated[str, Argument(metavar="NEW", help="Its new name.")],
    archive: options.ArchiveFolder = None,
) -> None:
    """Give a station or an added site another name."""
    from tecforecast.archive import site_changes

    _mend(_existing_archive(archive or context.obj), lambda plan: site_changes.rename_site(plan, old, new))


@sites_app.command()
def move(context: Context, name: Name, lat: Lat, lon: Lon, archive: options.ArchiveFolder = None) -> None:
    """Correct the position of a station or an added site."""
    from tecforecast.archive import site_changes

    _mend(_existing_archive(archive or context.obj), lambda plan: site_changes.move_site(plan, name, lat, lon))


@sites_app.command()
def correction(
    context: Context,
    name: Annotated[str, Argument(metavar="NAME", help="An imported station.")],
    state: Annotated[Literal["on", "off"], Argument(metavar="on|off")],
    archive: options.ArchiveFolder = None,
) -> None:
    """Set whether the checks may correct a station's level."""
    from tecforecast.archive import site_changes

    _mend(
        _existing_archive(archive or context.obj),
        lambda plan: site_changes.switch_correction(plan, name, state == "on"),
    )


@sites_app.command()
def offset(
    context: Context,
    name: Annotated[str, Argument(metavar="NAME", help="An imported station.")],
    tecu: Annotated[
        float | None, Option(metavar="NUMBER", help="By how much it is too high; 0 if it is sound.")
    ] = None,
    start: options.OptionalStart = None,
    end: options.OptionalEnd = None,
    clear: Annotated[bool, Option("--clear", help="Withdraw all the offsets that you have stated.")] = False,
    archive: options.ArchiveFolder = None,
) -> None:
    """State an offset to take off a station's values in a period."""
    from tecforecast.archive import site_changes
    from tecforecast.archive.holdings import FOREVER
    from tecforecast.core import times
    from tecforecast.core.sites import StatedOffset

    store = _existing_archive(archive or context.obj)
    if clear and not options.without_none(tecu=tecu, start=start, end=end):
        _mend(store, lambda plan: site_changes.clear_offsets(plan, name))
        return
    if clear or tecu is None:
        raise TecForecastError("give either --tecu, with any --start and --end, or --clear alone")
    first = -FOREVER if start is None else times.parse_second(start)
    last = FOREVER if end is None else times.parse_second(end, end=True)
    _mend(store, lambda plan: site_changes.state_offset(plan, name, StatedOffset(first, last, tecu)))


def remove(
    site: Annotated[str | None, Option(metavar="NAME", help="An imported station, or a site that you added.")] = None,
    source: Annotated[str | None, Option(metavar="NAME", help="Maps or indices, such as code-final or gfz.")] = None,
    start: options.OptionalStart = None,
    end: options.OptionalEnd = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """Take out a site, or a station's or source's data. undo brings it back."""
    from tecforecast.archive import removal
    from tecforecast.core import times

    name = source if site is None else site
    if name is None or (site is not None and source is not None):
        raise TecForecastError("give either --site or --source")
    period = removal.Period(
        None if start is None else times.parse_hour(start),
        None if end is None else times.parse_hour(end, end=True),
    )
    plan_removal = removal.remove_source if site is None else removal.remove_site
    store = _existing_archive(archive)
    _confirm(f"{period.describe(f'Remove {name}')}?")
    _mend(store, lambda plan: plan_removal(plan, name, period))


def undo(archive: options.ArchiveFolder = None) -> None:
    """Reverse the last import, removal or change of a site."""
    from tecforecast.archive.undo import reverse, step_to_undo
    from tecforecast.core import times

    store = _existing_archive(archive)
    step = step_to_undo(store)
    _confirm(f"Undo {step.title}, made at {times.minute(step.time)} UTC?")
    _mend(store, lambda plan: reverse(plan, step))


def _existing_archive(folder: Path | None) -> "Archive":
    """The archive in a folder, or an error if there is none: a mistyped folder must not become one."""
    from tecforecast.archive.store import Archive

    archive = Archive(folder)
    if not (archive.manifest.exists() or archive.row_files()):
        raise TecForecastError(f"there is no archive at {archive.path}, and so nothing to change")
    return archive


def _confirm(question: str) -> None:
    """On a terminal, ask a question and abort unless the answer is yes."""
    if all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr)):
        typer.confirm(printable(question), abort=True, err=True)


def _mend(archive: "Archive", plan_change: Callable[["Plan"], str]) -> None:
    """Plan and make a change, say what it means for the alerts, and bring the station maps in line."""
    from tecforecast.archive import locks
    from tecforecast.archive.writer import Writer

    writer = Writer(archive)
    with locks.held(archive.path, locks.CHANGE), locks.held(archive.path, locks.MAPPING):
        places_before = _alert_places(archive)
        with writer.changing() as plan:
            message = plan_change(plan)
        say("\n".join([*writer.kept_copies, message, *_alert_warnings(archive, places_before)]))
        if plan.outdates_station_maps:
            remake_station_maps(archive)


def remake_station_maps(archive: "Archive") -> None:
    """Bring the station maps in line with a change, and say so. The caller holds the mapping lock."""
    from tecforecast.mapping import runs

    advice = "run “tecforecast map-stations”"
    say(f"Checking the station maps. If this is cut short, {advice}.")
    try:
        with task_progress() as report:
            run = runs.remake(archive, progress=partial(report, "Mapping months"))
    except (TecForecastError, OSError) as error:
        raise TecForecastError(
            f"the change is stored, but the station maps are out of date: {cause(error)}. Then {advice}"
        ) from None
    say("\n".join(run.kept_copies))
    say(f"Station maps: {run.changed:,} are new or changed, and {run.dropped:,} were taken out.")
    if not archive.has_station_maps:
        say(f"No station map is left. Once three stations have data for the same hours, {advice}.")


def _alert_places(archive: "Archive") -> dict[str, "Place | None"]:
    """The place that each name in alerts.toml stands for, or None where it stands for none."""
    from tecforecast.alerts import settings

    try:
        alert_settings = settings.load(archive.path)
    except TecForecastError as error:
        say(f"warning: the places of the alerts were not checked: {error}")
        return {}
    if alert_settings is None:
        return {}
    return {name: _place_or_none(archive, name) for name in alert_settings.places}


def _place_or_none(archive: "Archive", name: str) -> "Place | None":
    try:
        return archive.place(name)
    except TecForecastError:
        return None


def _alert_warnings(archive: "Archive", before: dict[str, "Place | None"]) -> list[str]:
    """A warning for each name in alerts.toml whose meaning a change has altered."""
    warnings = []
    for name, old_place in before.items():
        if old_place is None:
            continue
        new_place = _place_or_none(archive, name)
        if new_place is None:
            warnings.append(f"warning: alerts.toml names {name}, which is no longer a site; edit its places.")
        elif old_place.station and not new_place.station:
            warnings.append(f"warning: alerts.toml names {name}, which now means {new_place.label} on the maps.")
    return warnings
