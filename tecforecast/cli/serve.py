"""Starts the dashboard."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from tecforecast.cli import options as o
from tecforecast.cli.terminal import say


def serve(
    live: Annotated[bool, Option("--live", help="Download from the public services, and stay current.")] = False,
    host: Annotated[str, Option(help="The address to listen on. The dashboard has no login of its own.")] = "localhost",
    port: Annotated[int, Option(min=1, max=65535)] = 8501,
    allow_origin: Annotated[
        list[str] | None,
        Option(
            metavar="ORIGIN",
            envvar="TECFORECAST_ALLOW_ORIGINS",
            help="A site whose scripts may read the routes, such as https://intranet.example.org. May be repeated.",
        ),
    ] = None,
    archive: o.ArchiveFolder = None,
) -> None:
    """Serve the dashboard."""
    from tecforecast.archive.store import ARCHIVE_VARIABLE, Archive
    from tecforecast.live.refresher import LIVE_VARIABLE
    from tecforecast.routes import cors
    from tecforecast.ui import server

    origins = cors.parse_origins(allow_origin or [])
    store = Archive(archive)
    if archive:
        os.environ[ARCHIVE_VARIABLE] = str(store.path)
    if store.misnamed:
        say(f"warning: {store.misnamed} {'A new archive is begun there.' if live else 'The screens are SIMULATED.'}")
    if live:
        os.environ[LIVE_VARIABLE] = "1"
    package = Path(__file__).parents[1]
    folder = package / "app" if (package / "app").is_dir() else package.parent  # a wheel, or a checkout
    server.run(folder / "dashboard.py", host, port, origins)
