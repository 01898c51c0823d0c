"""The screens by keyboard, and as axe-core judges them."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tecforecast.ui.frame import PAGES
from tests.support.screens import STORM

pytestmark = pytest.mark.xdist_group("browser")
NARROW = (800, 700)  # so that the tables scroll
# The markup of Streamlit's widgets is not ours to mend, but their colours come from our theme.
SERIOUS_FAULTS = """async options => {
    const { violations } = await axe.run({ ...options, resultTypes: ["violations"], elementRef: true });
    const isOurs = (element) => element.closest("[class^=tec-], [data-testid=stPlotlyChart]");
    return violations.flatMap(({ id, nodes }) => nodes
        .filter(({ impact }) => ["serious", "critical"].includes(impact))
        .filter(({ element }) => id === "color-contrast" || isOurs(element))
        .map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`));
}"""


def switch_theme(viewer, scheme):
    viewer.page.emulate_media(color_scheme=scheme)
    expect(viewer.page.get_by_test_id("stApp")).to_have_css("color-scheme", scheme)
    viewer.page.evaluate("document.getAnimations().forEach(fade => fade instanceof CSSTransition && fade.finish())")


def test_axe_finds_no_serious_fault_and_every_figure_is_described(server, visit):
    viewer = visit(f"{server.url}/?{STORM}&start=2023-04-23&end=2023-04-23", NARROW)
    viewer.page.evaluate(Axe().axe_script)
    faults = {}
    for page in PAGES:
        if page != "Briefing":
            viewer.go_to(page)
            expect(viewer.page).to_have_title(re.compile(page), timeout=60_000)
            viewer.drawn()
        for figure in viewer.page.get_by_test_id("stPlotlyChart").all():
            assert len(figure.get_attribute("aria-label")) > 25
        faults[page, "light"] = viewer.page.evaluate(SERIOUS_FAULTS, {})
        switch_theme(viewer, "dark")
        faults[page, "dark"] = viewer.page.evaluate(SERIOUS_FAULTS, {"runOnly": ["color-contrast"]})
        switch_theme(viewer, "light")
    assert {where: found for where, found in faults.items() if found} == {}


def tab_to(viewer, target):
    element = target.element_handle()
    for _ in range(60):
        viewer.page.keyboard.press("Tab")
        if element.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"Tab does not reach {target}")


def test_the_player_and_the_pickers_work_from_the_keyboard(server, visit):
    viewer = visit(f"{server.url}/Forecast_map?{STORM}", (1366, 680))
    page = viewer.page
    press = page.keyboard.press

    slider = page.get_by_role("slider", name="Hours from the issue time")
    tab_to(viewer, slider)
    expect(slider).to_have_css("outline-style", "solid")
    press("End")
    press("ArrowLeft")
    expect(slider).to_have_attribute("aria-valuetext", re.compile("23"))
    assert page.locator(".st-key-maps .js-plotly-plot").first.evaluate("chart => chart.layout.meta.lead") == 23
    press("Space")
    expect(page.get_by_role("button", name="Pause")).to_be_visible()
    press("Space")
    expect(page.get_by_role("button", name="Play")).to_be_visible()

    link = page.get_by_role("link", name="Site forecast").first
    tab_to(viewer, link)
    expect(link).to_have_css("outline-style", "solid")
    press("Enter")
    viewer.drawn("Peak of")
    tab_to(viewer, page.get_by_role("combobox", name="Place"))
    page.keyboard.type("Rome")
    press("Enter")
    page.wait_for_url(re.compile("site=RO041"))
    viewer.drawn()

    tab_to(viewer, page.get_by_role("spinbutton", name="hour, Issue time"))
    press("ArrowUp")
    press("Enter")
    page.wait_for_url(re.compile("issue=2023-04-24T01"))
    viewer.drawn()

    tab_to(viewer, page.get_by_role("button", name="Past storms"))
    press("Enter")
    viewer.drawn("with hindsight")
    tab_to(viewer, page.get_by_role("dialog").get_by_role("button", name=re.compile("Kp")).first)
    press("Enter")
    page.wait_for_url(lambda url: "2023-04-24T01" not in url)
    expect(page.get_by_role("dialog")).to_have_count(0)
    viewer.drawn()

    tab_to(viewer, page.get_by_role("button", name="Copy link"))
    press("Enter")
    expect(page.get_by_role("button", name="Copied")).to_be_focused()
    assert "site=RO041" in page.evaluate("navigator.clipboard.readText()")
    press("Escape")
    expect(page.locator(".tec-link-note")).to_have_count(0)
