"""The next 24 hours as a map that plays."""

import numpy as np
import streamlit as st

from tecforecast.plots.layers import LAYERS
from tecforecast.ui import browser, controls, downloads, frame, results, text


def screen(page: frame.Page) -> None:
    page.controls()
    forecast, view = page.forecast(), page.view
    page.status(forecast)
    chart, side = st.columns([5, 2], gap="medium")

    name = view.layer
    if np.isnan(results.layer(page.data, page.issue, forecast.model, name).values).all():
        reason = (
            "Nothing has been observed after this issue yet"
            if LAYERS[name].needs_observed
            else "Persistence has no interval"
        )
        page.tell(f"{reason}, so the map shows the forecast instead of “{LAYERS[name].title}”.", "info")
        name = "tec"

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
        text.explanation("The dashed line parts day from night. Grey has no data. Click a place for its own forecast.")
        text.explanation(" ".join(forecast.notes))
        if not view.kiosk:
            downloads.forecast_files(forecast)

    with chart:
        figure = results.map_loop(page.data, page.issue, forecast.model, name, view.lead)
        clicked = browser.map_player(figure, view.lead, f"Map of Europe: {LAYERS[name].title}", "fit_map", view.kiosk)
    if clicked:
        page.open_place(clicked)


frame.show("Forecast map", screen)
