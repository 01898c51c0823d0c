"""Writes the briefing's files."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tecforecast.cli import options as o
from tecforecast.cli.terminal import deliver
from tecforecast.core.errors import TecForecastError


def briefing(
    issue: o.Issue = None,
    model: o.Model = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="PATH", help="A .png, .pdf, .txt or .json file, or a folder for the first three; else the text."
        ),
    ] = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """The one-page briefing and the text bulletin."""
    from tecforecast import forecasting, open_archive
    from tecforecast.briefings import builder
    from tecforecast.core import times
    from tecforecast.exports import briefing_files, file_names
    from tecforecast.models.interface import DEFAULT_MODEL, checked

    ending = out.suffix.lower()[1:] if out and not out.is_dir() else ""
    if ending and ending not in (*briefing_files.FILE_TYPES, "json"):
        raise TecForecastError(f"{out}: a briefing is written as .png, .pdf, .txt or .json, or into a folder")
    holdings = open_archive(archive)
    hour = times.parse_hour(issue) if issue else forecasting.latest_issue(holdings, None)
    briefing_data = builder.compute_briefing_data(
        forecasting.Forecaster(holdings, None, hour), checked(model or DEFAULT_MODEL)
    )
    brief = builder.briefing_as_read(briefing_data, holdings, following=not issue)

    targets = {ending or "txt": out}
    if out and not ending:
        out.mkdir(parents=True, exist_ok=True)
        stem = file_names.forecast_stem(brief.forecast, "briefing")
        targets = {kind: out / f"{stem}.{kind}" for kind in briefing_files.FILE_TYPES}
    for file_type, path in targets.items():
        deliver([briefing_files.encode(brief, file_type)], path)
