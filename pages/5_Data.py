"""What the archive holds and how old it is; how the stations, the downloads and the alerts fare; the routes."""

from functools import partial
from html import escape
from urllib.parse import urljoin

import streamlit as st

from tecforecast.alerts import report
from tecforecast.archive import record
from tecforecast.archive.inventory import Entry
from tecforecast.archive.journal import Journal
from tecforecast.archive.receiver_import import waiting_lines
from tecforecast.archive.store import Archive
from tecforecast.core import regions, times
from tecforecast.core.freshness import Fact
from tecforecast.core.times import Second
from tecforecast.live import refresher
from tecforecast.mapping import runs, state
from tecforecast.mapping.weighting import FEWEST_STATIONS
from tecforecast.monitoring import archive_report, health, network_report
from tecforecast.plots import coverage, station_map
from tecforecast.routes import answers, http
from tecforecast.ui import browser, frame, readouts, server, text
from tecforecast.views import results

STATION_MAP_KEY = (
    "Beside each station, where there is room: its bias | its leave-one-out error, in TECU. The bias is taken off "
    "before mapping. The error is the root mean square difference from the map of the other stations; a larger dot "
    "has a larger one. A cross is left out of the maps."
)
ROUTE_MEANINGS = {
    "forecast": "The next 24 hours, with intervals; .inx is IONEX",
    "median": "The median of the next 15 days",
    "briefing": "The headline and levels, the bulletin, and the picture",
    "events": "Past storms",
    answers.HEALTH: "200 while TEC and Kp are fresh, else 503 with the reason",
}


def draw(page: frame.Page) -> None:
    """Draw the age of the data, and then a section for each thing that an operator looks after."""
    text.heading("Data", 1)
    holdings = page.data.holdings
    entries = results.source_inventory(page.data)
    journal = Journal.load(page.archive)
    now = holdings.tec_span(None)[1] if holdings.simulated else times.now()
    assessment_at = partial(results.latest_assessment, page.data)
    checked = health.check(holdings, now, assessment_at)
    text.facts(checked.data.facts())
    if checked.complaints:
        page.add_message(" ".join(["OLD OR MISSING DATA:", *checked.complaints]))
    show_operation(page.archive)
    show_lines([(line, True) for line in waiting_lines(page.archive)])

    makes_maps = runs.is_wanted(page.archive)
    if makes_maps:  # before the long list of its sources
        show_stations(page.archive)
    if findings := results.station_findings(page.data):
        text.heading("Faults in the stations' series", 2)
        show_lines(findings)
    show_sources(entries, now)
    if not makes_maps:
        show_stations(page.archive)

    if damage := archive_report.damage_lines(page.archive):
        text.heading("Damaged files", 2)
        text.notice("\n".join(damage), "warning" if page.faults else "info")
    show_downloads(entries, journal, now)
    show_routes()
    text.heading("Alerts", 2)
    show_lines(report.check(page.archive, assessment_at).lines)


def show_operation(archive: Archive) -> None:
    """Say whether the server is live, and when it last recorded a forecast."""
    if refresher.is_live():
        downloading = "Live: this server looks for new data every 15 minutes."
    else:
        downloading = "This server downloads nothing."
    if newest_issue := record.newest(archive):
        recording = f"The newest recorded forecast was issued at {times.spoken(newest_issue)}."
    else:
        recording = "No forecast has been recorded."
    text.explanation(f"{downloading} {recording}")


def show_stations(archive: Archive) -> None:
    """Show the stations, if there are any, and the area of the maps that are made from them."""
    last_run = state.load(archive).report
    stations = network_report.table(archive, last_run)
    mapped_nodes = network_report.mapped_nodes(archive, last_run)
    if stations.empty:
        return
    text.heading("Stations", 2)
    if mapped_nodes is None:
        text.explanation(
            f"“tecforecast map-stations” makes maps and a briefing from {FEWEST_STATIONS} or more stations."
        )
    else:
        text.explanation(
            f"The newest map from the station network is of {times.spoken(last_run.hour)}, and has "
            f"{regions.bounds(mapped_nodes)}: the shaded area. The figures are of the week up to it."
        )
    for remark in network_report.remarks(last_run):
        text.notice(remark, "warning")
    left, right = st.columns((6, 5), gap="medium")
    with left:
        browser.fitted_chart(station_map.draw(stations, mapped_nodes), "Map of the stations", "fit_stations")
        if mapped_nodes is not None:
            text.explanation(STATION_MAP_KEY)
    with right, st.container(key="station_table"):
        text.table(readouts.station_summary(stations))


def show_sources(entries: list[Entry], now: Second) -> None:
    """Show each source with its age, and the stretches of time that it covers."""
    text.heading("Sources", 2)
    if not entries:
        text.notice("Nothing is stored yet.")
        return
    text.table(archive_report.source_table(entries, now))
    how_to_read = "Each bar is an unbroken stretch of data; forecasts count by their issue time."
    browser.captioned_chart("Coverage", how_to_read, coverage.stretches(entries))


def show_downloads(entries: list[Entry], journal: Journal, now: Second) -> None:
    """Show the state of each feed, and the credits."""
    text.heading("Downloads", 2)
    if journal.feeds:
        text.table(archive_report.feed_table(journal, now))
        text.explanation(
            "A feed is judged by the age of what it delivered. A fallback is asked only when it is needed."
        )
        for line in archive_report.live_lines(entries, journal, now):
            text.notice(line)
    else:
        text.explanation(
            "Nothing has been downloaded. The operator starts that with “./run --live” or “tecforecast update”."
        )
    text.explanation(
        "Final maps replace rapid ones, and rapid ones replace real-time ones. Where centres overlap, their difference "
        "is measured and removed. Coastlines and borders are from Natural Earth. The method builds on Stankov, Kutiev, "
        "Jakowski and Wehrenpfennig, “A new method for total electron content forecasting using Global Positioning "
        "System measurements”."
    )


def show_routes() -> None:
    """List the routes, each as a link."""
    text.heading("Addresses for other systems", 2)
    if not server.has_routes:
        text.explanation("They come with “tecforecast serve”; this server was started in another way.")
        return
    items = []
    for product, meaning in ROUTE_MEANINGS.items():
        names = [name for name in answers.NAMES if name.partition(".")[0] == product]
        anchors = " · ".join(f'<a href="{http.PREFIX}/{name}" target="_blank">{name}</a>' for name in names)
        items.append(f"<li>{anchors}<br>{escape(meaning)}</li>")
    base = urljoin(st.context.url or "", f"{http.PREFIX}/")
    text.explanation(
        f"Each is read-only, under {base}, and gives the latest issue for the whole grid. Add issue, site, lat and "
        f"lon, or model as in a link: {base}forecast.csv?site=Rome"
    )
    st.html(f'<ul class="tec-addresses">{"".join(items)}</ul>')


def show_lines(lines: list[Fact]) -> None:
    """Show each line as a warning if it is one, and otherwise in small print."""
    for line, is_warning in lines:
        if is_warning:
            text.notice(line, "warning")
        else:
            text.explanation(line)


frame.show("Data", draw)
