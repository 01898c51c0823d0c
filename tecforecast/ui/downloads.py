"""Download buttons. A file is made only when it is asked for."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from tecforecast.core.errors import NotEnoughData
from tecforecast.core.freshness import Freshness
from tecforecast.core.result import Forecast
from tecforecast.exports import briefing_files, datasets
from tecforecast.exports.file_names import forecast_stem
from tecforecast.io import writers
from tecforecast.ui.frame import Page
from tecforecast.views import results


def button(label: str, name: str, make: Callable[[], bytes], icon: str | None = ":material/download:") -> None:
    st.download_button(label, make, file_name=name, on_click="ignore", icon=icon)


def _encoded(forecast: Forecast, freshness: Freshness, file_type: str) -> bytes:
    return writers.encoded(datasets.of_forecast(forecast, freshness), file_type)


def forecast_files(page: Page, forecast: Forecast) -> None:
    formats = {"CSV": "csv", "JSON": "json", "NetCDF": "nc"} | ({} if forecast.place else {"IONEX": "inx"})
    with st.container(horizontal=True, gap="xsmall"):
        for label, ending in formats.items():
            name = f"{forecast_stem(forecast)}.{ending}"
            button(label, name, partial(_encoded, forecast, page.freshness_of(forecast), ending))


def briefing_buttons(page: Page) -> None:
    view = page.view
    try:
        brief = results.briefing(page.data, page.issue, view.model, page.following)
    except NotEnoughData:  # the page says why
        return
    for label, file_type in zip(("PNG", "PDF", "Bulletin"), briefing_files.FILE_TYPES, strict=True):
        name = f"{forecast_stem(brief.forecast, 'briefing')}.{file_type}"
        button(label, name, partial(briefing_files.encode, brief, file_type, view.layer, view.lead), icon=None)
