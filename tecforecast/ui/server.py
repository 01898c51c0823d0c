"""Runs the dashboard's server in this process."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib import import_module
from pathlib import Path

import streamlit as st
from starlette.requests import Request
from starlette.responses import HTMLResponse
from starlette.routing import Route
from streamlit import file_util, net_util

from tecforecast.live import refresher
from tecforecast.ui import warmup

# Without this, a deep link first looks for the server below its own path, and logs errors in the console.
_BACKEND = '<script>window.__streamlit = {BACKEND_BASE_URL: new URL(".", location).href}</script>'


@cache
def _start_page() -> str:
    """Streamlit's own, but it knows where its server is, and loads Plotly without waiting for the first figure."""
    static = Path(file_util.get_static_dir())
    chunks = (f"./{path.relative_to(static).as_posix()}" for path in static.glob("static/js/PlotlyChart.*.js"))
    early = "".join(
        f'<link rel="modulepreload" crossorigin href="{c}"><script type="module" src="{c}"></script>' for c in chunks
    )
    page = (static / "index.html").read_text(encoding="utf-8")
    return page.replace("<script", f"{_BACKEND}<script", 1).replace("</head>", f"{early}</head>")


async def _page(_: Request) -> HTMLResponse:
    return HTMLResponse(_start_page(), headers={"Cache-Control": "no-cache"})


@asynccontextmanager
async def _lifespan(_: st.App) -> AsyncIterator[None]:
    refresher.start_if_live()
    yield


def run(script: Path, host: str, port: int) -> None:
    # Streamlit would ask an outside service for this machine's address, to print it and to check origins.
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    sys.argv = [str(script)]  # Streamlit looks for .streamlit/config.toml beside this path
    paths = ["", *(page.stem.partition("_")[2] for page in script.parent.glob("pages/*.py"))]
    routes = [Route(f"/{path}", _page) for path in paths]
    import_module("tecforecast.ui.downloads")  # and with it all that the pages import
    warmup.briefing()
    st.App(script, routes=routes, lifespan=_lifespan).run(config={"server.address": host, "server.port": port})
