"""Writes the briefing's files."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tecforecast.cli import options as o
from tecforecast.cli.terminal import deliver
from tecforecast.errors import TecForecastError


def briefing(
    issue: o.Issue = None,
    model: o.Model = None,
    out: Annotated[
        Path | None,
        Option(metavar="PATH", help="A .png, .pdf or .txt file, or a folder for all three; else the text is printed."),
    ] = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """The one-page briefing and the text bulletin."""
    from tecforecast import forecasting, open_archive, times
    from tecforecast.models.interface import DEFAULT_MODEL, checked
    from tecforecast.plots import briefing_files
    from tecforecast.products import briefing, freshness, naming
    from tecforecast.verification.recent import recent_skill

    ending = out.suffix.lower()[1:] if out and not out.is_dir() else ""
    if ending and ending not in briefing_files.FILE_TYPES:
        raise TecForecastError(f"{out}: a briefing is written as .png, .pdf or .txt, or into a folder")
    holdings = open_archive(archive)
    hour = times.parse_hour(issue) if issue else forecasting.latest_issue(holdings, None)
    forecast = forecasting.forecast(holdings, None, hour, checked(model or DEFAULT_MODEL))
    timeline = holdings.timeline(None, hour, hour + 24)
    history = timeline.known_at(hour)
    skill = briefing.skill_lamp(*recent_skill(holdings, hour, forecast.model))
    brief = briefing.brief(forecast, history, freshness.judged_at(holdings, hour, following=not issue), skill)

    targets = {ending or "txt": out}
    if out and not ending:
        out.mkdir(parents=True, exist_ok=True)
        targets = {kind: out / f"{naming.file_stem(forecast, 'briefing')}.{kind}" for kind in briefing_files.FILE_TYPES}
    panels = briefing_files.panels(timeline, history, forecast)
    for file_type, path in targets.items():
        deliver([briefing_files.encode(brief, panels, file_type)], path)
