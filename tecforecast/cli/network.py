"""The command that makes maps from the archive's stations."""

from tecforecast.cli import options as o
from tecforecast.cli.terminal import deliver, say, task_progress


def map_stations(start: o.OptionalStart = None, end: o.OptionalEnd = None, archive: o.ArchiveFolder = None) -> None:
    """Make and store hourly maps from the archive's stations. Live operation then keeps them up."""
    from tecforecast.api import functions
    from tecforecast.archive.store import Archive
    from tecforecast.io.writers import table_file

    with task_progress() as report:
        stations = functions.map_stations(
            Archive(archive), start=start, end=end, progress=lambda done, total: report("Mapping months", done, total)
        )
    say(stations.attrs["notes"])
    deliver([table_file.write(stations, "csv")], None)
