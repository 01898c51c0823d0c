"""Runs the dashboard's server in this process."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import streamlit as st
from starlette.requests import Request
from starlette.responses import HTMLResponse
from starlette.routing import Route
from streamlit import file_util, net_util

from tecforecast.live import refresher

_BACKEND = '<script>window.__streamlit = {BACKEND_BASE_URL: new URL(".", location).href}</script>'


def _deep_link(_: Request) -> HTMLResponse:
    """Streamlit's page, told where its server is. Otherwise it probes below the link first, and logs errors."""
    page = (Path(file_util.get_static_dir()) / "index.html").read_text(encoding="utf-8")
    return HTMLResponse(page.replace("<script", f"{_BACKEND}<script", 1), headers={"Cache-Control": "no-cache"})


@asynccontextmanager
async def _lifespan(_: st.App) -> AsyncIterator[None]:
    refresher.start_if_live()
    yield


def run(script: Path, host: str, port: int) -> None:
    # Streamlit would ask an outside service for this machine's address, to print it and to check origins.
    net_util.get_external_ip = lambda: None
    sys.argv = [str(script)]  # Streamlit looks for .streamlit/config.toml beside this path
    routes = [Route(f"/{page.stem.partition('_')[2]}", _deep_link) for page in script.parent.glob("pages/*.py")]
    st.App(script, routes=routes, lifespan=_lifespan).run(config={"server.address": host, "server.port": port})
