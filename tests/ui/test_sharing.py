"""The documented nginx and systemd files, run as they are but for paths and ports; and a wall that loses its server."""

import base64
import hashlib
import io
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

from scripts import chromium
from scripts.chromium import SHARED_HOST, serving
from tecforecast.archive.store import Archive
from tecforecast.core.readings import Kind
from tests.support import made, wording
from tests.support.needs import need
from tests.support.screens import STORM, copied_link, downloaded

pytestmark = pytest.mark.xdist_group("browser")
DEPLOY = Path(__file__).parents[2] / "docs" / "deploy"
LOGIN = {"username": "duty", "password": "correct horse"}
SITES = [("nginx.conf", ""), ("nginx-subpath.conf", "/tec")]
AUTH = (LOGIN["username"], LOGIN["password"])
LINK_NOTE = ".tec-link-note"
AS_COLLEAGUE = {"http_credentials": LOGIN, "ignore_https_errors": True}


@contextmanager
def nginx(name, behind, folder):
    """Yields its port. The subpath example is put into a site that serves its own scripts and pictures."""
    program = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    need(program and shutil.which("openssl"), "nginx and openssl are not installed")
    request = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={SHARED_HOST}".split()
    subprocess.run([*request, "-keyout", "tec.key", "-out", "tec.pem"], cwd=folder, check=True, capture_output=True)
    digest = base64.b64encode(hashlib.sha1(LOGIN["password"].encode()).digest()).decode()
    (folder / "tec.htpasswd").write_text(f"{LOGIN['username']}:{{SHA}}{digest}\n")
    port = chromium.free_port()
    site = (DEPLOY / name).read_text()
    if "subpath" in name:
        site = site.replace("    location", rf"location ~* \.(js|css|png)$ {{ root {folder}; }} location", 1)
    for old, new in {"443": f"127.0.0.1:{port}", "8501": behind, "/etc/ssl": folder, "/etc/nginx": folder}.items():
        site = site.replace(old, str(new))
    spools = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {spools}\n{site} }}"
    )
    with subprocess.Popen([program, "-c", folder / "nginx.conf", "-e", folder / "errors"]) as process:
        try:
            chromium.await_port(process, port)
            yield port
        finally:
            process.kill()


@pytest.mark.parametrize(("name", "path"), SITES)
def test_nginx_wants_a_login_and_passes_on_the_websocket_and_a_large_upload(server, tmp_path, name, path):
    with nginx(name, server.port, tmp_path) as port, httpx.Client(auth=AUTH, verify=False, timeout=60) as client:
        base = f"https://127.0.0.1:{port}{path}"
        for closed in ("/", "/api/v1/health", "/_stcore/stream"):
            assert client.get(base + closed, auth=None).status_code == 401
        handshake = {
            "Host": f"{SHARED_HOST}:{port}",
            "Origin": f"https://{SHARED_HOST}:{port}",
            "Connection": "Upgrade",
            "Upgrade": "websocket",
            "Sec-WebSocket-Version": "13",
            "Sec-WebSocket-Key": base64.b64encode(bytes(16)).decode(),
        }
        with client.stream("GET", f"{base}/_stcore/stream", headers=handshake) as response:
            assert response.status_code == 101
        # The dashboard refuses an upload without a session, with 403. Too large a body gets nginx's 413.
        assert client.put(f"{base}/_stcore/upload_file/none/none", content=bytes(2_000_000)).status_code == 403


def test_a_colleague_behind_nginx(server, visit, tmp_path):
    with nginx("nginx-subpath.conf", server.port, tmp_path) as port:
        base = f"https://{SHARED_HOST}:{port}/tec"
        viewer = visit(f"{base}/Site_forecast/?{STORM}&site=RO041", (1366, 680), **AS_COLLEAGUE)
        assert "Rome" in viewer.page.inner_text("h1")
        link = copied_link(viewer)
        assert link.startswith(f"{base}/Site_forecast?") and not viewer.page.locator(LINK_NOTE).count()
        table = downloaded(viewer, "CSV")
        assert len(pd.read_csv(io.BytesIO(table))) == 24

        series = made.station_batch(9, step=10).rows  # more than nginx takes unless it is told to
        rows = pd.DataFrame({"time": pd.to_datetime(series.time, unit="s"), "tec": series.value})
        rows.to_csv(tmp_path / "mine.csv", index=False)
        viewer.page.get_by_text(wording.UPLOAD_PANEL).click()
        viewer.page.locator("input[type=file]").set_input_files(tmp_path / "mine.csv")
        viewer.drawn("2021-03-10")

        viewer.go_to("Data")
        assert f"{base}/api/v1/forecast.csv?site=Rome" in viewer.drawn("/api/v1/forecast.csv").text
        assert viewer.page.url.startswith(f"{base}/Data")
        route = viewer.page.get_by_role("link", name="forecast.csv").evaluate("link => link.href")
        fetched = (
            "async url => { const reply = await fetch(url); return [await reply.text(), reply.headers.get('ETag')] }"
        )
        text, etag = viewer.page.evaluate(fetched, f"{route}?{STORM}&site=RO041")
        assert route == f"{base}/api/v1/forecast.csv" and text == table.decode() and etag

        viewer.open(f"{base}?{STORM}")
        assert wording.STORM_UNDER_WAY in viewer.text and copied_link(viewer).startswith(f"{base}/?issue=")
        viewer.page.close()


@pytest.mark.parametrize("file", ["favicon.png", f"api/v1/briefing.png?{STORM}"])
def test_the_subpath_goes_before_the_sites_own_rule_for_pictures(server, tmp_path, file):
    (tmp_path / "logo.png").write_bytes(b"the site's own")
    with nginx("nginx-subpath.conf", server.port, tmp_path) as port:
        site = f"https://127.0.0.1:{port}"
        assert httpx.get(f"{site}/logo.png", verify=False).content == b"the site's own"
        picture = httpx.get(f"{site}/tec/{file}", auth=AUTH, verify=False, timeout=120)
        assert (picture.status_code, picture.headers["Content-Type"]) == (200, "image/png")
        assert httpx.get(f"{site}/tec/{file}", verify=False).status_code == 401


@pytest.mark.parametrize(("name", "path"), SITES)
def test_a_trailing_slash_stays_on_the_site_and_keeps_the_query(server, tmp_path, name, path):
    query = f"{STORM}&site=Troms%C3%B8"
    client = httpx.Client(auth=AUTH, verify=False, follow_redirects=True, timeout=120)
    with nginx(name, server.port, tmp_path) as port, client:
        base = f"https://127.0.0.1:{port}{path}"
        for page in (*chromium.PAGES[1:], "No%20such%3Fpage"):
            response = client.get(f"{base}/{page}/?{query}")
            assert (response.status_code, str(response.url)) == (200, f"{base}/{page}?{query}")
        assert str(client.get(f"{base}/Data/").url) == f"{base}/Data"
        table = client.get(f"{base}/api/v1/forecast.csv/?{query}")
        assert table.status_code == 200
        assert table.content == client.get(f"{base}/api/v1/forecast.csv?{query}").content


@pytest.mark.parametrize("method", ["GET", "POST"])
@pytest.mark.parametrize(
    "path", ["api", "api/", "api/v1", "api/health", "api/v2/health", "api/v1/health/more", "tec/api/v1/health"]
)
def test_what_is_unknown_under_api_is_404(server, method, path):
    response = httpx.request(method, f"{server.url}/{path}")
    assert response.status_code == 404
    assert "forecast.csv" in response.text  # it lists the routes


def test_the_routes_can_only_be_read(server):
    route = f"{server.url}/api/v1/forecast.csv?{STORM}"
    assert httpx.head(route, timeout=120).status_code == 200
    refused = httpx.post(route)
    assert (refused.status_code, refused.headers["Allow"]) == (405, "GET, HEAD, OPTIONS")


@pytest.fixture
def other_site(tmp_path):
    """The port of a site with one plain page."""
    (tmp_path / "other").mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "other")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        yield site.server_port
        site.shutdown()


def test_only_the_allowed_sites_scripts_read_the_routes(archive, browser, other_site, tmp_path):
    fetch = """([url, headers]) => fetch(url, {headers}).then(
        async reply => ({status: reply.status, text: await reply.text(), ...Object.fromEntries(reply.headers)}),
        () => "blocked")"""
    login = {"Authorization": "Basic " + base64.b64encode(":".join(AUTH).encode()).decode()}
    allowed = f"http://127.0.0.1:{other_site}"
    with (
        serving(archive.path, TECFORECAST_ALLOW_ORIGINS=f"https://intranet.example.org, {allowed}") as server,
        browser.new_context(ignore_https_errors=True) as context,
    ):
        page = context.new_page()
        for name, path in SITES:
            with nginx(name, server.port, tmp_path) as port:
                base = f"https://127.0.0.1:{port}{path}"
                route = f"{base}/api/v1/forecast.csv?site=Rome"
                page.goto(allowed)
                first = page.evaluate(fetch, [route, login])
                assert (first["status"], first["x-tec-data"]) == (200, "SIMULATED")
                assert "Rome" in first["text"]
                again = page.evaluate(fetch, [route, login | {"If-None-Match": first["etag"]}])
                assert (again["status"], again["x-tec-issue"]) == (304, first["x-tec-issue"])
                for wrong, status in {"v1/health": 503, "v1/forecast.csv?lat=x": 400, "v2/health": 404}.items():
                    assert page.evaluate(fetch, [f"{base}/api/{wrong}", login])["status"] == status
                assert page.evaluate(fetch, [route, {}]) == "blocked"
                page.goto(f"http://localhost:{other_site}")
                assert page.evaluate(fetch, [route, login]) == "blocked"

                assert httpx.options(route, verify=False).content == b""
                assert httpx.options(f"{base}/Data", verify=False).status_code == 401
                for method in ("GET", "HEAD", "POST"):
                    assert httpx.request(method, route, verify=False).status_code == 401
        page.goto(allowed)
        assert page.evaluate(fetch, [f"{server.url}/api/v1/health", {}])["status"] == 503
        assert page.evaluate(fetch, [f"{server.url}/Data", {}]) == "blocked"


def manual_commands(page, word):
    """The block of shell commands on a page of the manual that has this word."""
    blocks = re.findall(r"(?s)```sh\n(.*?)```", (DEPLOY.parent / page).read_text(encoding="utf-8"))
    (commands,) = [block for block in blocks if word in block]
    return commands


@pytest.mark.slow
def test_the_manuals_curl_line_replaces_the_file_only_with_a_new_one(archive, tmp_path):
    need(shutil.which("curl"), "curl is not installed")
    home = tmp_path / "home"
    home.mkdir()
    (home / ".netrc").write_text(f'machine 127.0.0.1 login duty password "{LOGIN["password"]}"\n')
    (home / ".curlrc").write_text("insecure\n")  # the test's certificate is its own
    file = home / "europe.inx"
    made.store(archive, [made.steady_maps(9), *made.steady_kp(9)])
    with serving(archive.path) as server, nginx("nginx.conf", server.port, tmp_path) as port:
        commands = manual_commands("usage.md", "curl").replace("tec.example.org", f"127.0.0.1:{port}")

        def run(commands=commands):
            environment = {"HOME": str(home), "PATH": os.environ["PATH"]}
            return subprocess.run(["sh", "-c", commands], cwd=home, env=environment, capture_output=True, text=True)

        def served(wanted):
            """Waits for the server's next look at the archive."""
            for _ in range(600):
                response = httpx.get(f"{server.url}/api/v1/forecast.inx", timeout=120)
                if wanted(response):
                    return response.content
                time.sleep(0.1)
            pytest.fail("the server did not notice the change")

        assert run().returncode == 0
        first = file.read_bytes()
        assert first == served(lambda response: response.status_code == 200)
        written = file.stat().st_mtime_ns
        assert run().returncode == 0  # 304

        (archive.path / "archive.json").write_text('{"format_version": 99}')
        served(lambda response: response.status_code == 503)
        failed = run()
        assert failed.returncode == 22
        assert "503" in failed.stderr
        (archive.path / "archive.json").write_text('{"format_version": 1}')
        assert run().returncode == 0  # 304 again: the error did not cost the ETag
        assert (file.read_bytes(), file.stat().st_mtime_ns) == (first, written)

        made.store(archive, [made.steady_maps(10)])
        second = served(lambda response: response.status_code == 200 and response.content != first)
        assert run(commands.replace("curl", "curl --max-filesize 1000")).returncode != 0  # a broken transfer
        assert file.read_bytes() == first
        assert run().returncode == 0
        assert file.read_bytes() == second


def test_a_link_copied_on_localhost_says_that_it_works_there_alone(server, visit):
    viewer = visit(f"{server.url}/Site_forecast?{STORM}&site=RO041", (1366, 680))
    note = viewer.page.locator(LINK_NOTE)
    assert not note.count()
    assert copied_link(viewer).startswith(server.url)
    assert re.search("works on this computer alone.*proxy.*--host", note.inner_text())


def test_systemd_accepts_the_unit_and_its_command_is_one_of_ours(tmp_path, cli):
    need(shutil.which("systemd-analyze"), "systemd is not installed")
    unit = (DEPLOY / "tecforecast.service").read_text()
    (tmp_path / "tecforecast.service").write_text(unit.replace("/opt/tecforecast/.venv", sys.prefix))
    ran = subprocess.run(
        ["systemd-analyze", "verify", tmp_path / "tecforecast.service"], capture_output=True, text=True
    )
    assert (ran.returncode, ran.stderr) == (0, "")
    assert cli(*re.search("ExecStart=(.*)", unit)[1].split()[1:], "--help").status == 0


class ScratchService:
    """The unit's and the manual's commands, with `nobody` as the service's user and a folder in place of /."""

    def __init__(self, root, python):
        self.root = root
        self.archive = root / "var/lib/tecforecast"
        self.archive.parent.mkdir(parents=True)
        self._python = python

    def run(self, commands, user=None):
        group = subprocess.check_output(["id", "-gn", "nobody"], text=True).strip()
        replacements = {
            "/opt/tecforecast/.venv/bin/tecforecast": f"{self._python} -B -m tecforecast",
            "/var/lib": f"{self.root}/var/lib",
            "/srv": f"{self.root}/srv",
            "tecforecast:tecforecast": f"nobody:{group}",
            "user:tecforecast": "user:nobody",
            "--owner tecforecast": "--owner nobody",
            "-u tecforecast": "-u nobody",
        }
        for old, new in replacements.items():
            commands = commands.replace(old, new)
        modules = [str(DEPLOY.parents[1]), sysconfig.get_path("purelib")]
        environment = {"PATH": "/usr/sbin:/sbin:/usr/bin:/bin", "PYTHONPATH": os.pathsep.join(modules)}
        identity = {"user": user, "group": group, "extra_groups": []} if user else {}
        return subprocess.run(
            ["sh", "-ec", commands], cwd=self.root, env=environment, capture_output=True, text=True, **identity
        )

    def start(self):
        unit = (DEPLOY / "tecforecast.service").read_text()
        assert "\nUser=tecforecast\n" in unit
        for prefix, command in re.findall("ExecStartPre=([+-]?)(.*)", unit):
            ran = self.run(command, None if prefix == "+" else "nobody")
            assert ran.returncode == 0, ran.stderr

    def write_map(self, day):
        folder = self.root / "srv/maps"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "map.inx").write_bytes(made.ionex({pd.Timestamp(day): 200}))

    def import_map(self, day, user):
        """The import takes the lock and writes the files that the server's downloads do."""
        self.write_map(day)
        command = "/opt/tecforecast/.venv/bin/tecforecast import /srv/maps --archive /var/lib/tecforecast"
        ran = self.run(f"umask 077; {command}", user)
        assert ran.returncode == 0, ran.stderr

    def maps_held(self):
        archive = Archive(self.archive)
        return sum(len(archive.rows(Kind.MAPS, source)) for source in archive.sources(Kind.MAPS))


@pytest.fixture
def service():
    if sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip("only root can act as another user")
    need(shutil.which("setfacl"), "acl is not installed")
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are closed to other users
        Path(folder).chmod(0o755)
        for python in (sys.executable, f"/usr/bin/python{sysconfig.get_python_version()}"):
            scratch = ScratchService(Path(tempfile.mkdtemp(dir=folder)), python)
            scratch.root.chmod(0o755)
            if scratch.run("/opt/tecforecast/.venv/bin/tecforecast --help", "nobody").returncode == 0:
                break
        else:
            pytest.skip("the user nobody cannot read this checkout or its Python")
        yield scratch


@pytest.mark.slow
def test_the_service_takes_over_an_old_archive_with_what_root_put_there(service):
    service.run("mkdir -p /var/lib/private/tecforecast; ln -s private/tecforecast /var/lib/tecforecast")
    service.import_map("2021-03-01", "root")
    service.run(
        "umask 077; echo secret >/var/lib/tecforecast/alerts.toml; touch mine; ln -s $PWD/mine /var/lib/tecforecast"
    )
    assert "Permission denied" in service.run("cat /var/lib/tecforecast/alerts.toml", "nobody").stderr

    upgrade = manual_commands("operator.md", "/var/lib/private").replace("systemctl stop tecforecast\n", "")
    assert service.run(upgrade).returncode == 0
    service.start()
    assert service.run("cat /var/lib/tecforecast/alerts.toml", "nobody").stdout == "secret\n"
    assert (service.archive / "alerts.toml").stat().st_mode & 0o777 == 0o600
    assert (service.root / "mine").owner() == "root"
    service.import_map("2021-03-02", "nobody")
    assert service.maps_held() == 2


@pytest.mark.slow
def test_the_running_service_can_write_where_root_or_the_manual_imported(service):
    service.archive.mkdir(0o700)
    service.start()
    service.import_map("2021-03-01", "root")
    service.import_map("2021-03-02", "nobody")

    service.write_map("2021-03-03")
    service.run("umask 077; echo secret >alerts.toml")
    checklist = (DEPLOY.parent / "operator.md").read_text(encoding="utf-8")
    alias, install_alerts = re.findall(r"(?m)^ *((?:alias|install) .*)", checklist)
    ran = service.run(f"{alias}\n{install_alerts}\ntecforecast import /srv/maps")
    assert ran.returncode == 0, ran.stderr
    assert service.run("cat /var/lib/tecforecast/alerts.toml", "nobody").stdout == "secret\n"
    assert service.maps_held() == 3


def test_a_wall_takes_down_its_all_clear_while_cut_off_and_recovers(archive, browser, tmp_path):
    now = pd.Timestamp.now("UTC")
    port = chromium.free_port()
    made.store(archive, made.until_now(made.steady_maps(12), *made.steady_kp(12)))
    with nginx("nginx-subpath.conf", port, tmp_path) as outer:
        viewer = chromium.Viewer(browser, (1366, 680), **AS_COLLEAGUE)
        banner = viewer.page.locator(".tec-cut-off-banner")
        headline = viewer.page.locator("h1")
        clock = viewer.page.clock
        clock.install()

        def says_so():
            expect(banner).to_contain_text(re.compile(f"NO CONNECTION .* since {now.year}"), timeout=60_000)
            assert not re.search(f"{wording.QUIET}|no storm|{wording.NEWEST_TEC}|streamlit run", viewer.text)

        def recovers():
            expect(headline).to_be_visible(timeout=90_000)
            assert wording.QUIET in viewer.drawn().page.inner_text("h1") and not banner.count()

        with serving(archive.path, port=port, TECFORECAST_LOOK_SECONDS="1"):
            viewer.open(f"https://{SHARED_HOST}:{outer}/tec/?kiosk=1")
            recovers()
        says_so()
        with serving(archive.path, port=port, TECFORECAST_LOOK_SECONDS="1") as server:
            recovers()
            server.process.send_signal(signal.SIGSTOP)  # as a pulled cable: nothing is closed, and nothing answers
            clock.fast_forward(10_000)  # [ms] the wall's patience
            says_so()
            server.process.send_signal(signal.SIGCONT)
            recovers()
        viewer.context.close()
