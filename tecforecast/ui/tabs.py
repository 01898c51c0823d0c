"""Holds something large for one browser tab, and lets go of it soon after the tab has closed.

Streamlit's own session state would stay until some later viewer happened to push it out.
"""

import ctypes
import gc
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, TypeVar

import pyarrow
import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

_Held = TypeVar("_Held")
_LOOK_EVERY = 2.0  # [s]


def _this_tab() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""


def _return_memory() -> None:
    """Freed memory otherwise stays with the thread that used it, and every tab has threads of its own."""
    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError):  # only glibc has it, and needs it
        ctypes.CDLL("libc.so.6").malloc_trim(0)


class PerTab(Generic[_Held]):
    def __init__(self, release: Callable[[_Held], None]) -> None:
        self._held: dict[str, _Held] = {}
        self._release = release
        self._watched: set[str] = set()

    def get(self) -> _Held | None:
        return self._held.get(_this_tab())

    def put(self, value: _Held | None) -> None:
        tab = _this_tab()
        if value is None:
            self._held.pop(tab, None)
        else:
            self._held[tab] = value
        if tab not in self._watched and runtime.exists():
            self._watched.add(tab)
            threading.Thread(target=self._watch, args=(tab,), name="tab", daemon=True).start()

    def _watch(self, tab: str) -> None:
        server, seen = runtime.get_instance(), time.monotonic()
        # For this long a tab that has lost its connection can come back.
        while time.monotonic() - seen <= st.get_option("server.disconnectedSessionTTL"):
            time.sleep(_LOOK_EVERY)
            if server.is_active_session(tab):
                seen = time.monotonic()
        server.uploaded_file_mgr.remove_session_files(tab)
        self._watched.discard(tab)
        with suppress(KeyError):
            self._release(self._held.pop(tab))
        _return_memory()
