"""A progress bar for work that can take a while."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from tecforecast import forecasting


@contextmanager
def bar(title: str) -> Iterator[forecasting.Progress]:
    slot = st.empty()

    def advance(done: int, total: int) -> None:
        if done % max(total // 50, 1) == 0:
            slot.progress(done / total, f"{done} of {total}")

    try:
        with st.spinner(title):  # shows after a moment, also while waiting for another viewer's run
            yield advance
    finally:
        slot.empty()
