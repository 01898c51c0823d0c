"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

ArchiveFolder = Annotated[
    Path | None,
    Option("--archive", metavar="DIR", help="The archive; else TECFORECAST_ARCHIVE, else the user's data folder."),
]
Site = Annotated[str | None, Option(metavar="NAME", help="A named site or an imported station.")]
Lat = Annotated[float | None, Option(metavar="DEG", help="Latitude north. With no place, the whole grid.")]
Lon = Annotated[float | None, Option(metavar="DEG", help="Longitude east.")]
Issue = Annotated[str | None, Option(metavar="TIME", help="Issue time, such as 2025-04-01T12:00; else the latest.")]
Model = Annotated[str | None, Option(metavar="NAME", help="adaptive (the default), stankov, median or persistence.")]
Out = Annotated[
    Path | None,
    Option(metavar="FILE", help="A .csv, .json, .nc or .inx (IONEX) file; else CSV goes to standard output."),
]
_START = Option(metavar="DATE", help="The first day or time.")
_END = Option(metavar="DATE", help="The last time; a bare date includes that day.")
Start = Annotated[str, _START]
End = Annotated[str, _END]
OptionalStart = Annotated[str | None, _START]
OptionalEnd = Annotated[str | None, _END]
Every = Annotated[int, Option(min=1, max=100_000, metavar="HOURS", help="Hours between issues.")]
FutureKp = Annotated[
    Literal["issued", "observed", "none"],
    Option(help="Kp after the issue time: forecasts as issued, observed (hindsight), or no forecast."),
]
Delay = Annotated[int, Option(min=0, max=480, metavar="HOURS", help="Withhold the last so many hours of TEC.")]
Record = Annotated[bool, Option("--record", help="Take the forecasts as live operation issued them.")]
TableOut = Annotated[
    Path | None, Option(metavar="FILE", help="A .csv or .json file; else CSV goes to standard output.")
]


def without_none(**arguments: Any) -> dict[str, Any]:
    """The options that were given. The others are left to the defaults of the Python function."""
    return {name: value for name, value in arguments.items() if value is not None}
