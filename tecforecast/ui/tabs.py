"""Holds something large for one browser tab, and releases it soon after the tab has closed.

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

from tecforecast.ui import internals

_Value = TypeVar("_Value")
_CHECK_EVERY = 2.0  # [s]


class PerTab(Generic[_Value]):
    """One value for each browser tab. `release` is called with it when the tab has closed.

    If Streamlit's runtime does not tell the tabs apart, the value is kept in the session state under `name`.
    It is then just as private, but is freed later.
    """

    def __init__(self, name: str, release: Callable[[_Value], None]) -> None:
        self._name = name
        self._release = release
        self._values: dict[str, _Value | None] = {}

    def get(self) -> _Value | None:
        """Return the current tab's value, or None if it has none."""
        tab = internals.current_tab()
        if tab is None:
            return st.session_state.get(self._name)
        return self._values.get(tab.id)

    def put(self, value: _Value | None) -> None:
        """Set the current tab's value. None removes it."""
        tab = internals.current_tab()
        if tab is None:
            st.session_state[self._name] = value
            return
        is_watched = tab.id in self._values
        self._values[tab.id] = value
        if not is_watched:
            threading.Thread(target=self._release_when_closed, args=(tab,), name="tab", daemon=True).start()

    def _release_when_closed(self, tab: internals.Tab) -> None:
        last_seen = time.monotonic()
        # For this long a tab that has lost its connection can come back.
        while time.monotonic() - last_seen <= st.get_option("server.disconnectedSessionTTL"):
            time.sleep(_CHECK_EVERY)
            if tab.is_connected():
                last_seen = time.monotonic()
        tab.remove_uploaded_files()
        value = self._values.pop(tab.id)
        if value is not None:
            self._release(value)
        del value  # or its memory could not be returned
        _return_memory()


def _return_memory() -> None:
    """Hand freed memory back to the system. It would stay with the thread that used it, and each tab has its own."""
    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError):  # only glibc has it, and needs it
        ctypes.CDLL("libc.so.6").malloc_trim(0)
