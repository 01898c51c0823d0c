"""Download buttons. A file is made only when it is asked for."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from tecforecast.errors import NotEnoughData
from tecforecast.io import writers
from tecforecast.plots import briefing_files
from tecforecast.products import datasets
from tecforecast.products.naming import file_stem
from tecforecast.result import Forecast
from tecforecast.ui import results
from tecforecast.ui.frame import Page


def button(label: str, name: str, make: Callable[[], bytes]) -> None:
    st.download_button(label, make, file_name=name, on_click="ignore", icon=":material/download:")


def _encoded(forecast: Forecast, name: str) -> bytes:
    return b"".join(writers.writer_for(name)(datasets.of_forecast(forecast)))


def forecast_files(forecast: Forecast) -> None:
    formats = {"CSV": "csv", "JSON": "json", "NetCDF": "nc"} | ({} if forecast.place else {"IONEX": "inx"})
    with st.container(horizontal=True, gap="xsmall"):
        for label, ending in formats.items():
            name = f"{file_stem(forecast)}.{ending}"
            button(label, name, partial(_encoded, forecast, name))


def briefing_buttons(page: Page) -> None:
    view, data, issue = page.view, page.data, page.issue
    try:
        brief = results.briefing(data, issue, view.model, page.judged_at)
    except NotEnoughData:  # the page says why
        return

    def encoded(file_type: str) -> bytes:
        return briefing_files.encode(
            brief, results.briefing_panels(data, issue, view.model), file_type, view.layer, view.lead
        )

    for label, file_type in zip(("PNG", "PDF", "Bulletin"), briefing_files.FILE_TYPES, strict=True):
        button(label, f"{file_stem(brief.forecast, 'briefing')}.{file_type}", partial(encoded, file_type))
