"""Runs the dashboard's server, with the routes, in this process."""

import sys
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from functools import partial
from http import HTTPStatus
from importlib import import_module
from pathlib import Path
from urllib.parse import quote

import streamlit as st
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse
from starlette.routing import Route

from tecforecast.alerts import watch
from tecforecast.live import refresher
from tecforecast.routes.http import Routes
from tecforecast.ui import browser, internals

has_routes = False  # `streamlit run` serves the pages without them
_TEXT_FIRST = ("Data",)  # its first screen does not wait for Plotly to start


def run(script: Path, host: str, port: int, origins: Collection[str] = ()) -> None:
    """Serve the dashboard until the process is stopped.

    script: the entry script, with the folder `pages` beside it.
    origins: the sites whose scripts may read the routes.
    """
    global has_routes
    has_routes = True
    middleware = internals.prevent_address_lookup()
    sys.argv = [str(script)]  # Streamlit looks for .streamlit/config.toml beside this path
    routes = [*_start_page_routes(script), *Routes(origins).mounted(), Route("/{page:path}/", _drop_trailing_slash)]
    import_module("tecforecast.ui.downloads")  # and with it what the pages import, so that no viewer waits for that
    app = st.App(script, routes=routes, middleware=middleware, lifespan=_lifespan)
    app.run(config={"server.address": host, "server.port": port})


def _start_page_routes(script: Path) -> list[Route]:
    """Return a route for each page's address. Where there is none, Streamlit answers with its own start page.

    With that, as under a plain `streamlit run`, a deep link logs two harmless 404s in the browser's console.
    """
    page_names = ["", *(path.stem.partition("_")[2] for path in script.parent.glob("pages/*.py"))]
    javascript = browser.static_text("internals.js") + "prepareStartPage();"
    routes = []
    for name in page_names:
        html = internals.start_page(javascript, start_plotly=name not in _TEXT_FIRST)
        if html is not None:
            routes.append(Route(f"/{name}", partial(_send_start_page, html)))
    return routes


async def _send_start_page(html: str, _: Request) -> HTMLResponse:
    return HTMLResponse(html, headers={"Cache-Control": "no-cache"})


async def _drop_trailing_slash(request: Request) -> RedirectResponse:
    """Redirect by a relative address. Streamlit's own redirect starts at the root, outside a proxy's sub-path."""
    path = request.scope["path"]
    bare = path.rstrip("/")
    slashes = len(path) - len(bare)
    target = slashes * "../" + quote(bare.rpartition("/")[2])
    if query := request.scope["query_string"].decode("latin-1"):
        target += f"?{query}"
    return RedirectResponse(target, HTTPStatus.MOVED_PERMANENTLY)


@asynccontextmanager
async def _lifespan(_: st.App) -> AsyncIterator[None]:
    refresher.start_if_live()
    watch.start()
    yield
