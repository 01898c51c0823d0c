"""Runs the dashboard's server in this process."""

import sys
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from functools import cache
from http import HTTPStatus
from importlib import import_module
from pathlib import Path
from urllib.parse import quote

import streamlit as st
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse
from starlette.routing import Route
from streamlit import file_util, net_util

from tecforecast.alerts import watch
from tecforecast.live import refresher
from tecforecast.routes.http import Routes
from tecforecast.ui import addresses, browser
from tecforecast.views import warmup

# Without this, a deep link first looks for the server below its own path, and logs errors in the console.
_BACKEND = '<script>window.__streamlit = {BACKEND_BASE_URL: new URL(".", location).href}</script>'
_WORDS_FIRST = ("/Validation", "/Data")  # their first screen does not wait for Plotly to start


@cache
def _start_page(figures_first: bool) -> str:
    """Streamlit's own, but it knows where its server is, fetches Plotly at once, and draws each figure only once."""
    static = Path(file_util.get_static_dir())
    chunks = (f"./{path.relative_to(static).as_posix()}" for path in static.glob("static/js/PlotlyChart.*.js"))
    link = '<link rel="modulepreload" crossorigin href="{0}">'
    link += '<script type="module" src="{0}"></script>' * figures_first
    first = f'{_BACKEND}<script type="module">{browser.asset("draw_once.js")}</script>'
    page = (static / "index.html").read_text(encoding="utf-8").replace("<script", f"{first}<script", 1)
    return page.replace("</head>", f"{''.join(map(link.format, chunks))}</head>")


async def _page(request: Request) -> HTMLResponse:
    return HTMLResponse(_start_page(request.url.path not in _WORDS_FIRST), headers={"Cache-Control": "no-cache"})


async def _drop_trailing_slash(request: Request) -> RedirectResponse:
    """Redirects by a relative address. Streamlit's own redirect starts at the root, outside a proxy's sub-path."""
    path = request.scope["path"]
    bare = path.rstrip("/")
    target = "../" * (len(path) - len(bare)) + quote(bare.rpartition("/")[2])
    if query := request.scope["query_string"].decode("latin-1"):
        target += f"?{query}"
    return RedirectResponse(target, HTTPStatus.MOVED_PERMANENTLY)


@asynccontextmanager
async def _lifespan(_: st.App) -> AsyncIterator[None]:
    refresher.start_if_live()
    watch.start()
    yield


def run(script: Path, host: str, port: int, origins: Collection[str] = ()) -> None:
    # Streamlit would ask an outside service for this machine's address, to print it and to check origins.
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    sys.argv = [str(script)]  # Streamlit looks for .streamlit/config.toml beside this path
    paths = ["", *(page.stem.partition("_")[2] for page in script.parent.glob("pages/*.py"))]
    routes = [Route(f"/{path}", _page) for path in paths] + Routes(origins).mounted()
    routes.append(Route("/{page:path}/", _drop_trailing_slash))
    addresses.served = True
    import_module("tecforecast.ui.downloads")  # and with it all that the pages import
    warmup.briefing()
    st.App(script, routes=routes, lifespan=_lifespan).run(config={"server.address": host, "server.port": port})
