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


def button(label: str, name: str, make_file: Callable[[], bytes]) -> None:
    """Draw a button that downloads the result of `make_file` under the file name `name`."""
    st.download_button(label, make_file, file_name=name, on_click="ignore", icon=":material/download:")


def _encode_forecast(forecast: Forecast, freshness: Freshness, file_type: str) -> bytes:
    return writers.encoded(datasets.from_forecast(forecast, freshness), file_type)


def forecast_menu(page: Page) -> None:
    """Draw the menu of the formats in which the page's forecast can be downloaded, if there is a forecast."""
    try:
        forecast = page.forecast()
    except NotEnoughData:  # the page says why
        return
    file_types = {"CSV": "csv", "JSON": "json", "NetCDF": "nc"}
    if forecast.place is None:
        file_types["IONEX"] = "inx"
    freshness = page.freshness_of(forecast)
    with st.popover("Download"):
        for label, file_type in file_types.items():
            button(
                label,
                f"{forecast_stem(forecast)}.{file_type}",
                partial(_encode_forecast, forecast, freshness, file_type),
            )


def briefing_menu(page: Page) -> None:
    """Draw the menu for the briefing as a picture and as a bulletin, if there is a briefing."""
    view = page.view
    try:
        briefing = results.briefing(page.data, page.issue, view.model, page.following)
    except NotEnoughData:  # the page says why
        return
    with st.popover("Download"):
        for label, file_type in zip(("PNG", "PDF", "Bulletin"), briefing_files.FILE_TYPES, strict=True):
            name = f"{forecast_stem(briefing.forecast, 'briefing')}.{file_type}"
            button(label, name, partial(briefing_files.encode, briefing, file_type, view.layer, view.lead))
