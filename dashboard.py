"""The home page: the next 24 hours over Europe in short."""

import numpy as np

from tecforecast.ui import browser, frame, results, text


def screen(page: frame.Page) -> None:
    page.controls()
    forecast = page.forecast()
    text.heading(f"TEC over Europe peaks at {np.nanmax(forecast.tec):.0f} TECU in the next 24 hours", 1)
    page.status(forecast)
    figure = results.map_loop(page.data, page.issue, forecast.model, "tec", page.view.lead)
    if clicked := browser.map_player(figure, page.view.lead, "Map of forecast TEC", "fit_map"):
        page.open_place(clicked)


frame.show("Briefing", screen)
