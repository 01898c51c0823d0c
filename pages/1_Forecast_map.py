"""The next 24 hours as a map that plays."""

import streamlit as st

from tecforecast.plots.layers import LAYERS
from tecforecast.ui import controls, downloads, frame, map_panel, text


def screen(page: frame.Page) -> None:
    page.controls()
    forecast, view = page.forecast(), page.view
    page.status(forecast)
    chart, side = st.columns([5, 2], gap="medium")

    name = map_panel.available_layer(page)
    with side:
        if not view.kiosk:
            titles = {key: layer.title for key, layer in LAYERS.items()}
            controls.linked(
                st.pills,
                "Layer",
                "layer",
                view.layer,
                options=list(titles),
                format_func=titles.get,
                required=True,
                wrap=True,
            )
        text.heading(LAYERS[name].title)
        text.explanation(LAYERS[name].meaning)
        text.explanation(
            "The dashed line parts day from night. Grey has no data, and hatching rests on old data. "
            "Click a place for its own forecast."
        )
        text.explanation(" ".join(forecast.notes))
        if not view.kiosk:
            downloads.forecast_files(page, forecast)

    with chart:
        map_panel.draw(page, name, "fit_map")


frame.show("Forecast map", screen)
