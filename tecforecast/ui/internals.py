"""Every use in Python of Streamlit's internals. static/internals.js holds those in the browser.

Any release of Streamlit may change these, so each switches itself off when its target is gone:

    Patch                               Without its target
    No look-up of the outside address   `ForeignOriginGuard` turns away the connections that would cause one
    A quicker start page                Streamlit serves its own
    Noticing that a tab has closed      An upload stays in memory until Streamlit drops the session

tests/ui/test_internals.py fails when a target is missing from the installed version.
"""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

STREAMLIT_STATIC = Path(st.__file__).parent / "static"
PLOTLY_SCRIPTS = "static/js/PlotlyChart.*.js"
_THIS_COMPUTER = ("localhost", "0.0.0.0", "127.0.0.1")


def _find(name: str) -> Any:
    """Return the module or attribute of this name, or None if it is gone."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return None


def prevent_address_lookup() -> list[Middleware]:
    """Keep Streamlit from asking an outside service for this machine's address.

    It would ask when a page of another origin opens a WebSocket. (.streamlit/config.toml keeps it from asking
    at the start.) Returns the middleware that the server needs for this: none if the look-up could be replaced.
    """
    net_util = _find("streamlit.net_util")
    if not hasattr(net_util, "get_external_ip"):
        return [Middleware(ForeignOriginGuard)]
    net_util.get_external_ip = lambda: None
    return []


@dataclass(frozen=True)
class ForeignOriginGuard:
    """Middleware that refuses each WebSocket whose origin Streamlit could judge only by a look-up."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket" and _is_foreign(Headers(scope=scope)):
            await WebSocketClose()(scope, receive, send)
        else:
            await self.app(scope, receive, send)


def _is_foreign(headers: Headers) -> bool:
    if "Origin" not in headers or not st.get_option("server.enableCORS"):
        return False
    if urlsplit(headers["Origin"]).netloc == headers.get("Host"):
        return False
    configured = [*st.get_option("server.corsAllowedOrigins"), st.get_option("browser.serverAddress")]
    return _hostname(headers["Origin"]) not in (*_THIS_COMPUTER, *map(_hostname, configured))


def _hostname(address: str) -> str | None:
    return urlsplit(address if "://" in address else f"//{address}").hostname


def start_page(script: str, start_plotly: bool) -> str | None:
    """Return Streamlit's start page with additions, or None if that page is not as expected.

    script: JavaScript to run before Streamlit's own.
    start_plotly: whether Plotly is started at once. Otherwise it is only fetched.
    """
    try:
        page = (STREAMLIT_STATIC / "index.html").read_text(encoding="utf-8")
    except OSError:
        return None
    if "<script" not in page or "</head>" not in page:
        return None
    tags = ""
    for path in STREAMLIT_STATIC.glob(PLOTLY_SCRIPTS):
        address = f"./{path.relative_to(STREAMLIT_STATIC).as_posix()}"
        tags += f'<link rel="modulepreload" crossorigin href="{address}">'
        if start_plotly:
            tags += f'<script type="module" src="{address}"></script>'
    page = page.replace("</head>", f"{tags}</head>")
    return page.replace("<script", f'<script type="module">{script}</script><script', 1)


@dataclass(frozen=True)
class Tab:
    """A browser tab as Streamlit's runtime knows it. Its functions may be called from any thread."""

    id: str
    is_connected: Callable[[], bool]
    remove_uploaded_files: Callable[[], None]


def current_tab() -> Tab | None:
    """Return the tab that this thread draws, or None if Streamlit's runtime does not tell."""
    get_context = _find("streamlit.runtime.scriptrunner:get_script_run_ctx")
    get_runtime = _find("streamlit.runtime:get_instance")
    if get_context is None or get_runtime is None:
        return None
    try:
        session_id = get_context().session_id
        runtime = get_runtime()
        return Tab(
            session_id,
            is_connected=partial(runtime.is_active_session, session_id),
            remove_uploaded_files=partial(runtime.uploaded_file_mgr.remove_session_files, session_id),
        )
    except (AttributeError, TypeError, RuntimeError):  # the last if no server is running
        return None
