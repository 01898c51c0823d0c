"""The commands about one issue: forecast, median and briefing."""

from pathlib import Path
from typing import Annotated

from typer import Option

import tecforecast
from tecforecast.cli import options
from tecforecast.cli.terminal import dataset_writer, write_output
from tecforecast.core.errors import TecForecastError


def forecast(
    site: options.Site = None,
    lat: options.Lat = None,
    lon: options.Lon = None,
    issue: options.Issue = None,
    model: options.Model = None,
    recompute: Annotated[bool, Option("--recompute", help="Ignore the record, and use the data as it is now.")] = False,
    out: options.Out = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """The next 24 hours, with the 90 % interval."""
    write = dataset_writer(out)
    arguments = options.without_none(site=site, lat=lat, lon=lon, issue=issue, model=model, recompute=recompute)
    write(tecforecast.forecast(tecforecast.open_archive(archive), **arguments))


def median(
    site: options.Site = None,
    lat: options.Lat = None,
    lon: options.Lon = None,
    issue: options.Issue = None,
    out: options.Out = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """The monthly median for the next 15 days."""
    write = dataset_writer(out)
    write(tecforecast.median(tecforecast.open_archive(archive), site=site, lat=lat, lon=lon, issue=issue))


def briefing(
    issue: options.Issue = None,
    model: options.Model = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="PATH", help="A .png, .pdf, .txt or .json file, or a folder for the first three; else the text."
        ),
    ] = None,
    archive: options.ArchiveFolder = None,
) -> None:
    """The one-page briefing and the text bulletin."""
    from tecforecast import forecasting, open_archive
    from tecforecast.briefings import builder
    from tecforecast.core import times
    from tecforecast.exports import briefing_files, file_names
    from tecforecast.models.runner import DEFAULT_MODEL, checked_name

    ending = out.suffix.lower()[1:] if out and not out.is_dir() else ""
    if ending and ending not in (*briefing_files.FILE_TYPES, "json"):
        raise TecForecastError(f"{out}: a briefing is written as .png, .pdf, .txt or .json, or into a folder")
    holdings = open_archive(archive)
    hour = times.parse_hour(issue) if issue else forecasting.latest_issue(holdings, None)
    forecaster = forecasting.Forecaster(holdings, None, hour)
    briefing_data = builder.compute_briefing_data(forecaster, checked_name(model or DEFAULT_MODEL))
    result = builder.briefing_as_read(briefing_data, holdings, following=not issue)

    if out is None:
        write_output([briefing_files.encode(result, "txt")], None)
    elif ending:
        write_output([briefing_files.encode(result, ending)], out)
    else:
        out.mkdir(parents=True, exist_ok=True)
        stem = file_names.forecast_stem(result.forecast, "briefing")
        for file_type in briefing_files.FILE_TYPES:
            write_output([briefing_files.encode(result, file_type)], out / f"{stem}.{file_type}")
