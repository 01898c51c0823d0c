"""Download buttons. A file is made only when it is asked for."""

import re
from collections.abc import Callable
from functools import partial

import streamlit as st

from tecforecast import times
from tecforecast.io import writers
from tecforecast.products import datasets
from tecforecast.result import Forecast


def file_stem(forecast: Forecast, what: str = "forecast") -> str:
    place = (
        re.sub(r"[^A-Za-z0-9.]+", "_", forecast.place.code or forecast.place.name).strip("._") if forecast.place else ""
    )
    issue = f"{times.to_datetime(forecast.issue * times.HOUR):%Y%m%dT%H}Z"
    return "_".join(
        filter(None, ("SIMULATED" * forecast.provenance.simulated, "tec", what, place, forecast.model, issue))
    )


def button(label: str, name: str, make: Callable[[], bytes]) -> None:
    st.download_button(label, make, file_name=name, on_click="ignore", icon=":material/download:")


def _encoded(forecast: Forecast, name: str) -> bytes:
    return b"".join(writers.writer_for(name)(datasets.of_forecast(forecast)))


def forecast_files(forecast: Forecast) -> None:
    formats = {"CSV": "csv"}
    with st.container(horizontal=True, gap="xsmall"):
        for label, ending in formats.items():
            name = f"{file_stem(forecast)}.{ending}"
            button(label, name, partial(_encoded, forecast, name))
