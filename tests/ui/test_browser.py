"""The dashboard in a real Chromium."""

import io
import json
import re
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from scripts.chromium import PAGES, serving
from tecforecast.archive import record
from tecforecast.core import times
from tecforecast.ui.browser import static_text
from tests.support import made, refusals, wording
from tests.support.screens import STORM, copied_link, downloaded

pytestmark = pytest.mark.xdist_group("browser")
ROOT = Path(__file__).parents[2]
SIGNS = (
    wording.STORM_UNDER_WAY,
    wording.MAP_SIGN,
    wording.SITE_SIGN,
    wording.DIAGNOSTICS_SIGN,
    wording.VALIDATION_SIGN,
    "CelesTrak",
)
ONE_DAY = "start=2023-04-23&end=2023-04-23"  # for Validation to score
MAP = ".js-plotly-plot:has(.carpetlayer .trace)"
LAPTOP = (1366, 680)
FRAME = "<div class=st-key-fit_test>"


@pytest.fixture
def url(server):
    return server.url


def map_numbers(viewer):
    return viewer.page.locator(MAP).first.evaluate("chart => chart.data.find(trace => trace.customdata).text")


def assert_charts_fit_a_laptop(page, count, least_width):
    boxes = [chart.bounding_box() for chart in page.locator("[class*=st-key-fit_]").all()]
    assert len(boxes) == count
    assert max(box["y"] + box["height"] for box in boxes) <= LAPTOP[1]
    assert boxes[0]["height"] > 330
    assert boxes[0]["width"] > least_width


@pytest.mark.parametrize(("page", "sign"), list(zip(PAGES, SIGNS, strict=True)))
def test_each_page_on_a_phone(url, visit, page, sign):
    viewer = visit(f"{url}/{page}?{STORM}&{ONE_DAY}", (390, 844), dark=True)
    assert sign in viewer.text
    assert re.search(wording.tec_age(".*"), viewer.text)
    assert viewer.page.get_by_test_id("stMain").evaluate("main => main.scrollWidth") <= 390
    if not page:
        headline, controls = (viewer.page.locator(part).bounding_box()["y"] for part in ("h1", ".st-key-controls"))
        assert headline < 200 < controls


def test_plain_streamlit_run_shows_the_simulation(archive, visit):
    command = (sys.executable, "-m", "streamlit", "run", ROOT / "dashboard.py", "--server.port")
    with serving(archive.path, command=command) as server:
        viewer = visit(server.url)
        assert (
            "SIMULATED" in viewer.text and "storm" in viewer.page.inner_text("h1").lower() and not archive.path.exists()
        )
        viewer.page.close()


@pytest.mark.parametrize("link", [STORM, f"{STORM}&kiosk=1", ""])
def test_the_briefing_is_whole_on_a_full_hd_screen(url, visit, link):
    viewer = visit(f"{url}/?{link}")
    assert viewer.page.get_by_test_id("stMain").evaluate("main => main.scrollHeight") <= 1080
    assert viewer.page.locator(".tec-lamp").count() >= 6
    assert viewer.page.locator(".js-plotly-plot").count() == 6
    if not link:  # the reference data ended long ago
        assert viewer.page.inner_text("h1").startswith("Replay.")


def test_the_site_pages_controls_fit_one_row_on_a_laptop(url, visit):
    for place in ("site=Rome&kp=7&compare=stankov", "lat=50&lon=10"):
        row = visit(f"{url}/Site_forecast?{STORM}&{place}", LAPTOP).page.locator(".st-key-controls")
        assert row.bounding_box()["height"] < 80


def test_the_briefing_fits_a_laptop_even_with_the_longest_headline(url, visit):
    page = visit(f"{url}/?{STORM}", LAPTOP).page
    assert_charts_fit_a_laptop(page, count=6, least_width=330)
    longest = (
        "Severe storm under way: TEC 105 % above and below normal in the north and south since Wed 08 UTC; "
        "likely to last (88 %). Partial data."
    )
    lines = "h1 => h1.offsetHeight / parseFloat(getComputedStyle(h1).lineHeight)"
    assert page.locator("h1").evaluate(lines) < 1.5
    page.locator("h1").evaluate(
        "(h1, text) => { h1.textContent = text; h1.style.setProperty('--letters', text.length) }", longest
    )
    assert page.locator("h1").evaluate(lines) < 1.5


def test_play_and_scrub_need_no_server(url, visit):
    viewer = visit(f"{url}/Forecast_map?{STORM}&lead=3")
    label = viewer.page.locator(".tec-player output")
    first = map_numbers(viewer)
    expect(label).to_contain_text("+3 h")
    viewer.page.evaluate("WebSocket.prototype.send = () => {}")
    viewer.context.set_offline(True)
    viewer.page.get_by_role("button", name="Play").click()
    expect(label).to_contain_text(re.compile(r"\+[5-9] h"), timeout=30_000)
    viewer.page.get_by_role("slider").fill("12")
    expect(label).to_contain_text("+12 h · Mon 24 Apr 12 UTC")
    assert map_numbers(viewer) != first
    viewer.page.get_by_role("slider").fill("3")
    assert map_numbers(viewer) == first


def test_scrubbing_into_the_past_paints_what_a_link_to_that_hour_paints(url, visit):
    def colours(viewer):
        return (
            viewer.drawn()
            .page.locator(MAP)
            .evaluate_all(
                "charts => charts.map(chart => [...chart.querySelectorAll('.contourfill path')].map(p => p.outerHTML))"
            )
        )

    viewer = visit(f"{url}/Forecast_map?{STORM}")
    before = colours(viewer)
    for lead, words in (("0", "NOW Mon 24 Apr 00 UTC"), ("-12", "OBSERVED −12 h · Sun 23 Apr 12 UTC")):
        viewer.page.get_by_role("slider").fill(lead)
        expect(viewer.page.locator(".tec-player output")).to_contain_text(words)
        viewer.page.wait_for_url(f"**lead={lead}")
    after = colours(viewer)
    assert after == colours(visit(copied_link(viewer))) and after[0] != before[0] and after[1] != before[1]


@pytest.mark.parametrize("more", ["", "&day=7"])
def test_the_forecast_map_fits_a_laptop(url, visit, more):
    assert_charts_fit_a_laptop(visit(f"{url}/Forecast_map?{STORM}{more}", LAPTOP).page, count=2, least_width=600)


def test_each_figure_is_drawn_once(url, visit):
    viewer = visit(f"{url}/Data?{STORM}")
    viewer.page.evaluate(
        """() => { window.drawings = 0; new MutationObserver(() => document.querySelectorAll('.js-plotly-plot').forEach(
            chart => chart.counted ??= chart.on?.('plotly_afterplot', () => drawings += chart._fullData.length > 0)
        )).observe(document.body, {childList: true, subtree: true}) }"""
    )
    viewer.go_to("Site forecast")
    assert viewer.drawn(wording.SITE_SIGN).page.evaluate("drawings") == 1


@pytest.mark.parametrize(
    ("surroundings", "first_size"),
    [
        ("<div></div>", {}),
        (f"{FRAME}<div></div></div>", {"width": 900, "height": 300}),
        (f"{FRAME}<div></div></div>", {"width": 400, "height": 600}),
        (f"<p data-testid=stSkeleton></p>{FRAME}<div></div></div>", {"width": 400, "height": 300}),
    ],
    ids=["no size", "wider than its frame", "higher than its frame", "a control is loading"],
)
def test_a_figure_waits_for_its_size_but_not_for_ever(browser, surroundings, first_size):
    with closing(browser.new_page()) as page:
        page.clock.install()
        page.clock.pause_at("2100-01-01")
        page.set_content(f"<style>[class*=st-key-fit_] {{ width: 400px; height: 300px }}</style>{surroundings}")
        page.add_script_tag(content=static_text("internals.js"))
        page.evaluate(
            """() => {
                window.drawn = [];
                const react = drawingOnce((chart, figure) => figure.layout && drawn.push(figure.layout));
                window.draw = (layout) => react(document.querySelector('div:empty'), {data: [], layout}).then(() => {});
            }"""
        )
        page.evaluate("layout => draw(layout)", first_size)
        page.clock.run_for(2000)
        assert page.evaluate("drawn") == []
        page.clock.run_for(2000)
        assert page.evaluate("drawn") == [first_size]

        page.evaluate("document.querySelector('p')?.remove(); draw({width: 400, height: 300})")
        page.clock.run_for(50)
        assert page.evaluate("drawn") == [first_size, {"width": 400, "height": 300}]


def test_a_storm_is_picked_from_the_list_or_the_strip_and_the_issue_is_stepped(url, visit):
    viewer = visit(f"{url}/?issue=2025-04-01T00:00Z")
    viewer.page.get_by_role("button", name="Past storms").click()
    viewer.page.get_by_role("button", name=re.compile("2023-04-23 1")).click()
    viewer.drawn("Issued 2023-04-23 12 UTC")
    for label, issued in (("+6 h", "2023-04-23 18"), ("−1 d", "2023-04-22 18")):
        viewer.page.get_by_role("button", name=label).click()
        viewer.drawn(f"Issued {issued} UTC")
    viewer.page.get_by_role("button", name="Past storms").click()
    dialog = viewer.drawn("Click a day").page.get_by_role("dialog")
    dialog.hover(trial=True)  # which waits until it has slid in
    viewer.drawn()
    bar = dialog.locator(".xy2 .point").nth(20).bounding_box()
    viewer.page.mouse.move(bar["x"] + bar["width"] / 2, bar["y"] + bar["height"] / 2, steps=3)
    expect(dialog.locator(".hoverlayer")).to_contain_text("2000-12-")
    viewer.page.mouse.click(bar["x"] + bar["width"] / 2, bar["y"] + bar["height"] / 2)
    viewer.drawn("Issued 2000-12-")


def test_a_copied_link_shows_a_colleague_the_same_numbers(url, visit, cli, real):
    viewer = visit(f"{url}/Forecast_map")
    viewer.open_menu("Options")
    viewer.choose("Model", "Stankov")
    viewer.page.wait_for_url("**model=stankov**")
    viewer.drawn()
    viewer.page.get_by_role("slider").fill("9")
    viewer.page.get_by_text("Median", exact=True).first.click()
    viewer.drawn("Median TEC (TECU)").page.wait_for_url("**lead=9**")
    link = copied_link(viewer)
    assert all(part in link for part in ("issue=2026-07-25T00", "model=stankov", "layer=median", "lead=9"))
    shown = map_numbers(visit(link))
    assert shown == [text.removesuffix(", from old data") for text in map_numbers(viewer)]  # by now it is old
    table = cli("forecast", "--archive", real.path, "--model", "stankov").table.query("lead_h == 9")
    assert [float(text.split()[0]) for text in shown[-208:]] == pytest.approx(table["median"].tolist(), abs=0.06)


def test_a_click_opens_the_place_and_choices_follow_from_page_to_page(url, visit):
    viewer = visit(f"{url}/Forecast_map?{STORM}&model=stankov&layer=w")
    viewer.page.get_by_role("slider").fill("7")
    dot = viewer.page.locator(f"{MAP} .scatterlayer .trace:last-child .point").nth(10).bounding_box()
    viewer.page.mouse.move(dot["x"] + 3, dot["y"] + 3, steps=3)
    expect(viewer.page.locator(".hovertext")).to_contain_text(re.compile("Rome.*W -"))
    viewer.page.mouse.click(dot["x"] + 3, dot["y"] + 3)
    assert "Rome" in viewer.drawn(wording.SITE_SIGN).page.inner_text("h1")
    viewer.go_to("Median diagnostics")
    assert "Rome" in viewer.drawn(wording.DIAGNOSTICS_SIGN).page.inner_text("h1")
    viewer.go_to("Forecast map")
    viewer.drawn(wording.MAP_SIGN).page.wait_for_url("**lead=7**")
    assert all(part in viewer.page.url for part in ("2023-04-24", "site=RO041", "model=stankov", "layer=w"))
    expect(viewer.page.locator(".tec-player output")).to_contain_text("+7 h")


def test_each_download(url, visit, cli, real):
    viewer = visit(f"{url}/?{STORM}&{ONE_DAY}")
    assert downloaded(viewer, "PNG")[:4] == b"\x89PNG" and downloaded(viewer, "PDF")[:4] == b"%PDF"
    assert (
        downloaded(viewer, "Bulletin").decode() == cli("briefing", "--archive", real.path, "--issue", "2023-04-24").out
    )
    for title, sign, rows in (("Forecast map", wording.MAP_SIGN, 24 * 208), ("Site forecast", wording.SITE_SIGN, 24)):
        viewer.go_to(title)
        assert len(pd.read_csv(io.BytesIO(downloaded(viewer.drawn(sign), "CSV")))) == rows
        assert (
            len(json.loads(downloaded(viewer, "JSON"))["rows"]) == rows and downloaded(viewer, "NetCDF")[:3] == b"CDF"
        )
        if rows > 24:
            assert b"PREDICTED" in downloaded(viewer, "IONEX")
    viewer.go_to("Validation")
    assert downloaded(viewer.drawn(wording.VALIDATION_SIGN), "All scores").startswith(b"model,by,group,cases,rmse")


def test_an_upload_is_previewed_private_and_serves_the_other_pages(url, visit, data, real):
    before = real.stamp()
    viewer = visit(f"{url}/Site_forecast?{STORM}")
    viewer.page.get_by_text(wording.UPLOAD_PANEL).click()
    viewer.page.locator("input[type=file]").set_input_files(data / "formats/site/natras_year_doy_hour_semicolon.csv")
    viewer.drawn(refusals.SEVERAL_TEC_COLUMNS)
    for label, value, sign in (("--column", "VTEC_40N", "01 January 2017"), ("--site", "<b>mine", "<b>mine")):
        viewer.page.get_by_role("textbox", name=label).fill(value)
        viewer.page.keyboard.press("Enter")
        viewer.drawn(sign)
    assert (
        viewer.page.inner_text("h1") == "<b>mine"
        and "rows dropped: none" in viewer.text
        and "Issued 2017-01-31" in viewer.text
    )
    for title, sign in (("Median diagnostics", wording.DIAGNOSTICS_SIGN), ("Validation", wording.VALIDATION_SIGN)):
        viewer.go_to(title)
        assert "<b>mine" in viewer.drawn(sign).page.inner_text("h1")
    viewer.go_to("Site forecast")
    colleague = visit(viewer.drawn("Remove my upload").page.url)
    assert "Juliusruh" in colleague.page.inner_text("h1") and wording.PRIVATE_UPLOAD in colleague.text
    assert real.stamp() == before


def test_rinex_is_uploaded_with_its_orbits(url, visit, data):
    viewer = visit(f"{url}/Site_forecast?{STORM}")
    viewer.page.get_by_text(wording.UPLOAD_PANEL).click()
    viewer.page.locator("input[type=file]").set_input_files(sorted((data / "rinex" / "brussels_2003-301").iterdir()))
    viewer.drawn("252 values")
    assert viewer.page.inner_text("h1").startswith("BRUS")
    assert viewer.page.locator(".scatterlayer .js-line").count() > 30  # the satellites' passes


def test_the_kiosk_plays_without_controls_and_follows_new_data(archive, visit):
    made.store(archive, [made.map_batch(9)])
    with serving(archive.path, TECFORECAST_LOOK_SECONDS="1") as server:
        viewer = visit(f"{server.url}/?kiosk=1")
        assert "2021-03-09 23 UTC" in viewer.text
        assert viewer.page.get_by_test_id("stMain").locator("button:visible, a:visible").count() == 0
        expect(viewer.page.locator(".tec-player output")).to_contain_text(re.compile(r"\+[3-9] h"), timeout=30_000)
        made.store(archive, [made.map_batch(10)])
        assert "2021-03-11 23 UTC" in viewer.drawn("Issued 2021-03-10 23").text
        viewer.page.close()


def test_a_live_server_issues_a_forecast_with_no_viewer_and_shows_it_as_issued(services, archive, visit):
    """The server runs on the real clock, so the services make up maps for the days that it asks for."""

    def made_up(path):
        found = re.search(r"COD0OPSFIN_(\d{4})(\d{3})|RAP_(\d{4})(\d{3})", path)
        day = found and pd.to_datetime("".join(filter(None, found.groups())), format="%Y%j")
        if day and (services.now - day).days < 10:
            return made.ionex(
                {hour: 100 + 5 * hour.hour + hour.day for hour in pd.date_range(day, periods=25, freq="h")}
            )
        return None

    services.content = made_up
    with serving(archive.path, "--live", TECFORECAST_MIRROR=services.url) as server:
        deadline = times.now() + 90
        while not record.newest(archive) and times.now() < deadline:
            services.closing.wait(0.2)
        assert record.newest(archive)
        viewer = visit(server.url)
        assert "As issued, from the record" in viewer.text and "SIMULATED" not in viewer.text
        viewer.go_to("Data")
        assert "HTTP 404" in viewer.drawn("FAILING").text
        viewer.page.close()
