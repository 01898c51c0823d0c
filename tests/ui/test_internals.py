"""The internals of Streamlit and Plotly that we use: they are there, and the dashboard survives without them.

If a test named "installed" fails after an upgrade, adapt ui/internals.py, ui/static/internals.js or the style sheet.
"""

import inspect
import re
import signal
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect
from starlette.applications import Starlette
from starlette.routing import WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect
from streamlit.testing.v1 import AppTest

from scripts import chromium
from tecforecast.ui import internals, server
from tests.support import made, wording

pytestmark = pytest.mark.xdist_group("browser")
ROOT = Path(__file__).parents[2]
# What our scripts rely on, as it stands in Streamlit's scripts, and a new name for each.
BROWSER_TARGETS = {
    "data-test-connection-state": "data-renamed-connection",
    "data-test-script-state": "data-renamed-script",
    "data-testid": "data-renamed-id",
    "data-stale": "data-renamed-stale",
    "window.__streamlit": "window.__renamed",
    "window.Plotly=": "window.Renamed=",
    "_fullData": "_renamedData",
}
PATIENCE_MS = 10_000  # of a page that looks for new data every second


@pytest.fixture(scope="module")
def streamlit_scripts():
    return "".join(path.read_text(encoding="utf-8") for path in internals.STREAMLIT_STATIC.rglob("*.js"))


@pytest.mark.parametrize(
    "target", [*BROWSER_TARGETS, "CONNECTED", "notRunning", "stSkeleton", "BACKEND_BASE_URL", "js-plotly-plot"]
)
def test_the_installed_scripts_have_what_ours_use(streamlit_scripts, target):
    is_there = target in streamlit_scripts  # not in the assertion, whose report would hold megabytes
    assert is_there


def test_the_installed_scripts_have_what_the_style_sheets_select(streamlit_scripts):
    sheets = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tecforecast/ui/static").glob("*.css"))
    test_ids = set(re.findall(r'data-testid\^?="(\w+)', sheets))
    assert test_ids
    present = set(re.findall(r"\bst[A-Z]\w+", streamlit_scripts))
    assert test_ids - present == set()


def test_the_installed_start_page_takes_our_script_first_and_fetches_plotly():
    page = internals.start_page("ours()", start_plotly=True)
    assert page.index("<script") == page.index('<script type="module">ours()')
    assert re.search(r'<script type="module" src="\./static/js/PlotlyChart', page)


@pytest.fixture
def lookups(monkeypatch):
    """Replaces both of Streamlit's look-ups of this machine's address, and lists the calls of the outside one."""
    calls = []
    monkeypatch.setattr("streamlit.net_util.get_internal_ip", lambda: None)
    monkeypatch.setattr("streamlit.net_util.get_external_ip", lambda: calls.append("outside"))
    return calls


def test_the_installed_streamlit_asks_for_the_outside_address_only_where_we_prevent_it(lookups):
    from streamlit.web.server.server_util import is_url_from_allowed_origins

    assert not is_url_from_allowed_origins("https://other.test")
    assert lookups == ["outside"]
    assert internals.prevent_address_lookup() == []
    assert not is_url_from_allowed_origins("https://other.test")
    assert lookups == ["outside"]


def upload_script():
    import streamlit as st

    from tecforecast.ui import internals, tabs

    values = tabs.PerTab("test", print)
    st.session_state["before"] = values.get()
    st.session_state["tab"] = internals.current_tab()
    if st.session_state["tab"] is None:
        values.put("mine")
        st.session_state["after"] = values.get()


def test_the_installed_runtime_tells_of_tabs():
    from streamlit.runtime import Runtime, RuntimeConfig
    from streamlit.runtime.scriptrunner import ScriptRunContext

    assert "session_id" in inspect.signature(ScriptRunContext).parameters
    assert list(inspect.signature(Runtime.is_active_session).parameters) == ["self", "session_id"]
    assert isinstance(Runtime.uploaded_file_mgr, property)
    assert "uploaded_file_manager" in inspect.signature(RuntimeConfig).parameters
    assert internals._find("streamlit.runtime.uploaded_file_manager:UploadedFileManager.remove_session_files")
    assert AppTest.from_function(upload_script).run(timeout=60).session_state["tab"] is not None


@pytest.mark.slow
@pytest.mark.parametrize(
    "target",
    [
        "get_script_run_ctx",
        "get_instance",
        "session_id",
        "is_active_session",
        "uploaded_file_mgr",
        "remove_session_files",
    ],
)
def test_without_the_runtime_an_upload_is_still_kept_and_private(monkeypatch, target):
    def without_target(**attributes):
        return type("Stub", (), {name: value for name, value in attributes.items() if name != target})

    files = without_target(remove_session_files=print)
    runtime = without_target(is_active_session=print, uploaded_file_mgr=files)
    functions = without_target(get_script_run_ctx=lambda: without_target(session_id="a"), get_instance=lambda: runtime)
    monkeypatch.setattr(internals, "_find", lambda name: getattr(functions, name.partition(":")[2], None))
    viewer = AppTest.from_function(upload_script).run(timeout=60)
    assert viewer.session_state["after"] == "mine"
    assert viewer.run(timeout=60).session_state["before"] == "mine"
    colleague = AppTest.from_function(upload_script).run(timeout=60)
    assert colleague.session_state["before"] is None


@pytest.mark.parametrize("name", ["streamlit.gone", "streamlit.gone:name", "streamlit.runtime:gone"])
def test_what_is_gone_is_none(name):
    assert internals._find(name) is None


@pytest.mark.parametrize("index", [None, "<html></html>"])
def test_without_a_known_start_page_streamlit_serves_its_own(monkeypatch, tmp_path, index):
    if index is not None:
        (tmp_path / "index.html").write_text(index)
    assert len(server._start_page_routes(ROOT / "dashboard.py")) == 6
    monkeypatch.setattr(internals, "STREAMLIT_STATIC", tmp_path)
    assert server._start_page_routes(ROOT / "dashboard.py") == []


@pytest.mark.parametrize(
    ("origin", "is_let_in"),
    [(None, True), ("http://testserver", True), ("http://localhost:3000", True), ("https://other.test", False)],
)
def test_without_net_util_no_foreign_origin_reaches_streamlit(monkeypatch, lookups, origin, is_let_in):
    async def accept(websocket):
        await websocket.accept()
        await websocket.close()

    monkeypatch.delattr("streamlit.net_util.get_external_ip")
    app = Starlette(routes=[WebSocketRoute("/", accept)], middleware=internals.prevent_address_lookup())
    try:
        with TestClient(app).websocket_connect("/", headers={"Origin": origin} if origin else {}):
            was_let_in = True
    except WebSocketDisconnect:
        was_let_in = False
    assert was_let_in == is_let_in


# `tecforecast serve` with every Python target hidden. The median diagnostics take longer than the page's patience.
SERVE_WITHOUT_TARGETS = """
import pathlib, time
from streamlit import net_util
from tecforecast.cli import main
from tecforecast.ui import internals
from tecforecast.views import results

net_util.get_internal_ip = net_util.get_external_ip = lambda: print("LOOK-UP", flush=True)
internals._find = lambda name: None
internals.STREAMLIT_STATIC = pathlib.Path("gone")
diagnose = results.median_diagnostics
results.median_diagnostics = lambda *arguments: time.sleep(14) or diagnose(*arguments)
main()
"""


def viewer_with_renamed(browser, new_names):
    """Returns a viewer whose browser gets Streamlit's scripts with these texts replaced."""

    def rename(route):
        script = (internals.STREAMLIT_STATIC / "static/js" / route.request.url.rpartition("/")[2]).read_text("utf-8")
        for old, new in new_names.items():
            script = script.replace(old, new)
        route.fulfill(body=script, content_type="text/javascript; charset=utf-8")

    viewer = chromium.Viewer(browser, (1366, 680))
    viewer.context.route("**/static/js/*.js", rename)
    viewer.context.add_init_script(
        """new MutationObserver(() => {
            if (document.querySelector(".tec-cut-off-banner")) window.wasCutOff = true;
        }).observe(document, { childList: true, subtree: true })"""
    )
    return viewer


def test_with_every_target_gone_the_page_draws_and_tells_the_truth_about_its_connection(archive, browser, tmp_path):
    made.store(archive, [made.steady_maps(9), *made.steady_kp(9)])
    command = (sys.executable, "-c", SERVE_WITHOUT_TARGETS, "serve", "--port")
    viewer = viewer_with_renamed(browser, BROWSER_TARGETS)
    page = viewer.page
    banner = page.locator(".tec-cut-off-banner")
    with (
        (tmp_path / "log").open("wb") as log,
        chromium.serving(archive.path, command=command, log=log, TECFORECAST_LOOK_SECONDS="1") as running,
        viewer.context,
    ):
        page.goto(f"{running.url}/?lead=3")
        expect(page.locator(".js-plotly-plot:has(.trace)")).to_have_count(6, timeout=120_000)
        assert page.locator("[data-testid], [data-test-connection-state]").count() == 0
        expect(page.locator(".tec-player output")).to_contain_text("+3 h", timeout=60_000)
        expect(page.get_by_role("slider")).to_be_disabled()

        viewer.go_to("Median diagnostics")
        page.get_by_role("heading", name=wording.DIAGNOSTICS_SIGN).wait_for(timeout=120_000)
        page.wait_for_timeout(2000)
        assert not page.evaluate("window.wasCutOff")
        assert viewer.problems == []

        running.process.send_signal(signal.SIGSTOP)  # as a pulled cable: nothing is closed, and nothing answers
        expect(banner).to_be_visible(timeout=3 * PATIENCE_MS)
        running.process.send_signal(signal.SIGCONT)
        expect(banner).to_have_count(0, timeout=90_000)
        running.process.kill()
        expect(banner).to_be_visible(timeout=3 * PATIENCE_MS)
    assert "LOOK-UP" not in (tmp_path / "log").read_text()
    assert [problem for problem in viewer.problems if problem.startswith("http")] == []


def test_a_kiosk_survives_new_names_for_the_states_and_for_plotlys_data(archive, browser):
    made.store(archive, [made.steady_maps(9), *made.steady_kp(9)])
    viewer = viewer_with_renamed(browser, {"CONNECTED": "LINKED", "notRunning": "idle", "_full": "_renamed"})
    page = viewer.page
    with chromium.serving(archive.path, TECFORECAST_LOOK_SECONDS="1") as running, viewer.context:
        page.goto(f"{running.url}/?kiosk=1&lead=3")
        expect(page.locator(".js-plotly-plot:has(.trace)")).to_have_count(6, timeout=120_000)
        assert page.locator("[data-test-connection-state=LINKED]").count() == 1
        page.wait_for_timeout(PATIENCE_MS + 2000)
        expect(page.locator(".tec-player output")).to_contain_text("+3 h")  # it cannot play, and does not pretend to
        assert not page.evaluate("window.wasCutOff")
        assert viewer.problems == []
        running.process.kill()
        expect(page.locator(".tec-cut-off-banner")).to_be_visible(timeout=3 * PATIENCE_MS)
