"""The Data page's section on the stations, and on the maps that are made from them."""

import streamlit as st

from tecforecast.archive.store import Archive
from tecforecast.core import regions, times
from tecforecast.mapping import state
from tecforecast.mapping.weighting import FEWEST
from tecforecast.monitoring import network_report
from tecforecast.plots import station_map
from tecforecast.ui import browser, readouts, text

_KEY = (
    "Beside each station, where there is room: its bias | its leave-one-out error, in TECU. The bias is taken off "
    "before mapping. The error is the root mean square difference from the map of the other stations; a larger dot "
    "has a larger one. A cross is left out of the maps."
)


def show(archive: Archive) -> None:
    report = state.load(archive).report
    stations, mapped = network_report.table(archive, report), network_report.mapped_nodes(archive, report)
    if stations.empty:
        return
    text.heading("Stations", 2)
    if mapped is None:
        text.explanation(f"“tecforecast map-stations” makes maps and a briefing from {FEWEST} or more stations.")
    else:
        text.explanation(
            f"The newest map from the station network is of {times.spoken(report.hour)}, and has "
            f"{regions.bounds(mapped)}: the shaded area. The figures are of the week up to it."
        )
    for remark in network_report.remarks(report):
        text.notice(remark, "warning")
    left, right = st.columns((6, 5), gap="medium")
    with left:
        browser.fitted_chart(station_map.draw(stations, mapped), "Map of the stations", "fit_stations")
        text.explanation(_KEY * (mapped is not None))
    with right, st.container(key="station_table"):
        text.table(readouts.station_summary(stations))
