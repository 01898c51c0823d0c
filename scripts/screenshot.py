"""Takes the manual's pictures of the screens, from the reference data: `python -m scripts.screenshot`."""

import tempfile
from pathlib import Path

from playwright.sync_api import Page

from scripts import chromium
from scripts.reference_data import build_archive

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
_BRIEFING = "/?issue=2023-04-24T00:00Z&lead=0"
_STORM_ISSUES = ("2025-03-26T12", "2025-03-27T00", "2025-03-27T12", "2025-03-28T00", "2025-03-29T00")
# What the forecaster's page explains, in the order of its numbers. Each is a selector and which of its matches.
_MARKED = (
    (".tec-headline", 0),
    (".tec-story", 0),
    (".tec-facts", 0),
    (".tec-lamps", 0),
    (".st-key-timeline", 0),
    (".st-key-fit_series", 0),
    (".st-key-small_maps", 0),
)
_DRAW_MARKS = """marks => marks.forEach(([selector, index], number) => {
    const box = document.querySelectorAll(selector)[index].getBoundingClientRect();
    const frame = document.body.appendChild(document.createElement("div"));
    frame.style.cssText = `position: fixed; z-index: 9999999; border: 2px solid #b0008e; border-radius: 6px;
        left: ${box.left - 4}px; top: ${box.top - 1}px; width: ${box.width + 8}px; height: ${box.height + 2}px`;
    frame.innerHTML = `<b style="position: absolute; right: -16px; top: -2px; width: 28px; border-radius: 14px;
        font: 700 19px/28px sans-serif; text-align: center; color: #fff; background: #b0008e">${number + 1}</b>`;
})"""


def _settled(viewer: chromium.Viewer, url: str) -> Page:
    page = viewer.open(url).page
    page.wait_for_timeout(2000)  # the figures settle to the window's height
    return page


def main() -> None:
    """Take the briefing, the same with numbered marks, and the top of the briefing through one storm."""
    with tempfile.TemporaryDirectory() as folder, chromium.browser() as browser:
        archive = build_archive(Path(folder) / "archive")
        with chromium.serving(archive.path) as server:
            page = _settled(chromium.Viewer(browser), server.url + _BRIEFING)
            page.screenshot(path=PICTURES / "briefing.png")
            page.evaluate(_DRAW_MARKS, _MARKED)
            page.screenshot(path=PICTURES / "briefing_marked.png")
            viewer = chromium.Viewer(browser, (1366, 900))
            for number, issue in enumerate(_STORM_ISSUES, 1):
                page = viewer.open(f"{server.url}/?issue={issue}:00Z").page
                page.locator(".st-key-summary").screenshot(path=PICTURES / f"storm_{number}.png")


if __name__ == "__main__":
    main()
