"""A site that the operator adds, in an open browser and in the routes."""

import httpx

from scripts import chromium
from tests.support import made, refusals, wording

NAME = "<b>R&D</b>"


def test_an_open_map_gains_the_site_and_a_click_opens_it(archive, cli, visit):
    made.store(archive, [made.map_batch(9)])
    with chromium.serving(archive.path, TECFORECAST_LOOK_SECONDS="1") as server:
        viewer = visit(f"{server.url}/Forecast_map?model=median", size=(1366, 768))
        assert cli("sites", "add", NAME, "--lat", 46.5, "--lon", 24).status == 0
        label = viewer.drawn(NAME).page.locator(".textpoint", has_text=NAME).first
        dot = label.locator("xpath=../..").locator("path.point").last.bounding_box()
        viewer.page.mouse.move(dot["x"] + 2, dot["y"] + 2)
        viewer.drawn(f"{NAME} (46.5°N 24°E)")
        viewer.page.mouse.click(dot["x"] + 3, dot["y"] + 3)
        viewer.page.wait_for_url("**/Site_forecast?*site=%3Cb%3ER%26D*")
        viewer.drawn().choose("Place", NAME)
        route = f"{server.url}/api/v1/forecast.json"
        assert httpx.get(route, params={"site": NAME, "model": "median"}, timeout=60).json()["site"] == NAME
        assert cli("undo").status == 0
        assert refusals.NO_SUCH_SITE in viewer.drawn(wording.IGNORED).text
