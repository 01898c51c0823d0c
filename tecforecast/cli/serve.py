"""Starts the dashboard."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from tecforecast.cli import options as o


def serve(
    host: Annotated[str, Option(help="The address to listen on. The dashboard has no login of its own.")] = "localhost",
    port: Annotated[int, Option(min=1, max=65535)] = 8501,
    archive: o.ArchiveFolder = None,
) -> None:
    """Serve the dashboard."""
    from tecforecast.archive.store import ARCHIVE_VARIABLE, Archive
    from tecforecast.ui import server

    os.environ[ARCHIVE_VARIABLE] = str(Archive(archive).path)
    package = Path(__file__).parents[1]
    folder = package / "app" if (package / "app").is_dir() else package.parent  # a wheel, or a checkout
    server.run(folder / "dashboard.py", host, port)
