"""What the archive holds and how old it is; how the stations, the downloads and the alerts fare; the routes."""

from collections.abc import Callable
from functools import partial
from html import escape
from urllib.parse import urljoin

import streamlit as st

from tecforecast.alerts import overview
from tecforecast.archive import record
from tecforecast.archive.inventory import Entry
from tecforecast.archive.journal import Journal
from tecforecast.archive.receiver_import import waiting_receivers
from tecforecast.archive.store import Archive
from tecforecast.core import regions, times
from tecforecast.core.freshness import Fact
from tecforecast.core.readings import Kind
from tecforecast.core.times import Second
from tecforecast.live import refresher
from tecforecast.mapping import runs, state
from tecforecast.mapping.weighting import FEWEST_STATIONS
from tecforecast.monitoring import archive_status, health, network_status
from tecforecast.plots import coverage, station_map
from tecforecast.routes import answers, http
from tecforecast.ui import browser, chart_descriptions, frame, readouts, server, text
from tecforecast.views import results

MOST_LINES = 4  # of one kind; more are summed up, and folded away
MOST_STATION_SOURCES = 6  # more share one row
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
    show_waiting_receivers(page.archive)

    makes_maps = runs.is_wanted(page.archive)
    if makes_maps:  # the stations are then what the forecast rests on
        show_stations(page.archive)
    if findings := results.station_findings(page.data):
        text.heading("Faults in the stations' series", 2)
        show_briefly(findings, partial(archive_status.station_findings_in_brief, holdings), "Each fault")
    show_sources(entries, now)
    if not makes_maps:
        show_stations(page.archive)

    show_damage(page)
    show_downloads(entries, journal, now)
    show_routes()
    text.heading("Alerts", 2)
    show_alerts(overview.check(page.archive, assessment_at))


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


def show_waiting_receivers(archive: Archive) -> None:
    """Say which receivers have observations that wait for orbits."""
    waiting = waiting_receivers(archive)
    in_brief = network_status.name_stations("Observations wait for orbits", list(waiting))
    show_briefly(as_warnings(list(waiting.values())), lambda: [(in_brief, True)], "The files that each one needs")


def show_stations(archive: Archive) -> None:
    """Show the stations, if there are any, and the area of the maps that are made from them."""
    last_run = state.load(archive).report
    stations = network_status.table(archive, last_run)
    mapped_nodes = network_status.mapped_nodes(archive, last_run)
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
    remarks = as_warnings(network_status.remarks(last_run))
    show_briefly(remarks, lambda: as_warnings(network_status.remarks_in_brief(last_run)), "Each remark")
    table = readouts.station_summary(network_status.trouble_first(stations, last_run))
    on_the_map = station_map.near_the_grid(stations)
    if on_the_map.empty:
        with st.container(key="station_table"):
            text.table(table)
        return
    left, right = st.columns((6, 5), gap="medium")
    with left:
        description = chart_descriptions.describe_stations(on_the_map)
        browser.fitted_chart(station_map.draw(on_the_map, mapped_nodes), description, "fit_stations")
        if mapped_nodes is not None:
            text.explanation(STATION_MAP_KEY)
    with right, st.container(key="station_table"):
        text.table(table)


def show_sources(entries: list[Entry], now: Second) -> None:
    """Show each source with its age and its coverage. Many stations are shown as one, and then each on request."""
    text.heading("Sources", 2)
    if not entries:
        text.notice("Nothing is stored yet.")
        return
    stations = [entry for entry in entries if entry.kind is Kind.STATION]
    if len(stations) <= MOST_STATION_SOURCES:
        show_coverage(entries, now, "Coverage")
        return
    if silent := archive_status.silent_stations(stations):
        text.notice(network_status.name_stations("Over a day behind the newest station", silent), "warning")
    show_coverage(archive_status.join_stations(entries), now, "Coverage")
    each_station = st.expander("Each station's age, gaps and coverage", key="each_station", on_change="rerun")
    if each_station.open:  # a chart with a hundred rows is slow to draw
        with each_station:
            show_coverage(stations, now, "Coverage by station")


def show_coverage(entries: list[Entry], now: Second, title: str) -> None:
    """Show the table of these sources, and the stretches of time that they cover."""
    text.table(archive_status.source_table(entries, now))
    how_to_read = "Each bar is an unbroken stretch of data; forecasts count by their issue time."
    description = chart_descriptions.describe_coverage(entries)
    browser.captioned_chart(title, how_to_read, coverage.stretches(entries), description)


def show_damage(page: frame.Page) -> None:
    """List the damaged files, if there are any, and say what to do about them."""
    lines = archive_status.damage_lines(page.archive)
    if not lines:
        return
    text.heading("Damaged files", 2)
    files = page.archive.damage()
    if len(files) <= MOST_LINES:
        text.notice("\n".join(lines), "warning" if files else "info")
        return
    advice = [line for line in lines if line not in files]
    text.notice("\n".join([f"{len(files)} DAMAGED FILES are skipped.", *advice]), "warning")
    with st.expander("Each damaged file"):
        text.line_list(files)


def show_downloads(entries: list[Entry], journal: Journal, now: Second) -> None:
    """Show the state of each feed, and the credits."""
    text.heading("Downloads", 2)
    if journal.feeds:
        text.table(archive_status.feed_table(journal, now))
        text.explanation(
            "A feed is judged by the age of what it delivered. A fallback is asked only when it is needed."
        )
        for line in archive_status.live_lines(entries, journal, now):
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


def show_alerts(alerts: overview.AlertReport) -> None:
    """Say how the alerts are set up, and list their faults. There may be one for every watched station."""
    show_lines([(line, False) for line, is_fault in alerts.lines if not is_fault])
    first_faults = alerts.faults[: MOST_LINES - 1]
    rest = f"The alerts have {len(alerts.faults) - len(first_faults)} more faults."
    show_briefly(as_warnings(alerts.faults), lambda: as_warnings([*first_faults, rest]), "Each fault of the alerts")


def as_warnings(lines: list[str]) -> list[Fact]:
    """Mark each line as a warning."""
    return [(line, True) for line in lines]


def show_briefly(lines: list[Fact], summarise: Callable[[], list[Fact]], label: str) -> None:
    """Show a few lines as they are. Of many, show the summary, and fold the lines away under `label`."""
    if len(lines) <= MOST_LINES:
        show_lines(lines)
        return
    show_lines(summarise())
    with st.expander(label):
        text.line_list(line for line, _ in lines)


def show_lines(lines: list[Fact]) -> None:
    """Show each line as a warning if it is one, and otherwise in small print."""
    for line, is_warning in lines:
        if is_warning:
            text.notice(line, "warning")
        else:
            text.explanation(line)


frame.show("Data", draw)
