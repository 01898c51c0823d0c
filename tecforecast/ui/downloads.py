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


def button(label: str, name: str, make_file: Callable[[], bytes], icon: str | None = ":material/download:") -> None:
    """Draw a button that downloads the result of `make_file` under the file name `name`."""
    st.download_button(label, make_file, file_name=name, on_click="ignore", icon=icon)


def _encode_forecast(forecast: Forecast, freshness: Freshness, file_type: str) -> bytes:
    return writers.encoded(datasets.from_forecast(forecast, freshness), file_type)


def forecast_buttons(page: Page, forecast: Forecast) -> None:
    """Draw a button for each format in which this forecast can be downloaded."""
    file_types = {"CSV": "csv", "JSON": "json", "NetCDF": "nc"}
    if forecast.place is None:
        file_types["IONEX"] = "inx"
    with st.container(horizontal=True, gap="xsmall"):
        for label, file_type in file_types.items():
            name = f"{forecast_stem(forecast)}.{file_type}"
            button(label, name, partial(_encode_forecast, forecast, page.freshness_of(forecast), file_type))


def briefing_buttons(page: Page) -> None:
    """Draw the buttons for the briefing as a picture and as a bulletin, if there is a briefing."""
    view = page.view
    try:
        briefing = results.briefing(page.data, page.issue, view.model, page.following)
    except NotEnoughData:  # the page says why
        return
    for label, file_type in zip(("PNG", "PDF", "Bulletin"), briefing_files.FILE_TYPES, strict=True):
        name = f"{forecast_stem(briefing.forecast, 'briefing')}.{file_type}"
        button(label, name, partial(briefing_files.encode, briefing, file_type, view.layer, view.lead), icon=None)
