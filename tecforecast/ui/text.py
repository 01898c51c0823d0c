"""Words on the screen. All of it is escaped here, so a user's text is never markup."""

from collections.abc import Iterable
from html import escape
from typing import Literal

import pandas as pd
import streamlit as st

Level = Literal["info", "warning", "simulated"]


def _safe(text: str) -> str:
    return escape(text).replace(" %", "\u00a0%")


def notice(text: str, level: Level = "info") -> None:
    role = "status" if level == "info" else "alert"
    st.html(f'<div class="tec-notice {level}" role="{role}">{_safe(text)}</div>')


def heading(text: str, level: int = 3) -> None:
    st.html(f'<h{level} class="tec-heading">{_safe(text)}</h{level}>')


def explanation(text: str) -> None:
    if text:
        st.html(f'<p class="tec-explanation">{_safe(text)}</p>')


def verdict(text: str) -> None:
    st.html(f'<p class="tec-verdict">{_safe(text)}</p>')


def facts(items: Iterable[tuple[str, bool]]) -> None:
    """Short facts in one quiet line, each with whether it is a warning, which stands out."""
    spans = " ".join(f'<span class="{"warning" * warns}">{_safe(text)}</span>' for text, warns in items)
    st.html(f'<div class="tec-facts">{spans}</div>')


def table(frame: pd.DataFrame) -> None:
    st.html(f'<div class="tec-table">{frame.to_html(index=False, escape=True, border=0, na_rep="–")}</div>')
