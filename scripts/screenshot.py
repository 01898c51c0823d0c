"""Takes the README's picture, from the reference data: `python -m scripts.screenshot`."""

import tempfile
from pathlib import Path

from scripts import chromium
from scripts.reference_data import build_archive

_PICTURE = Path(__file__).parents[1] / "docs" / "briefing.png"
_VIEW = "/?issue=2023-04-24T00:00Z&lead=0"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium.browser() as browser:
        archive = build_archive(Path(folder) / "archive")
        with chromium.serving(archive.path) as server:
            page = chromium.Viewer(browser).open(server.url + _VIEW).page
            page.wait_for_timeout(2000)  # the figures settle to the window's height
            page.screenshot(path=_PICTURE)
