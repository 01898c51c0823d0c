"""What the archive holds and how old it is; how the stations, the downloads and the alerts fare; the routes."""

from functools import partial

from tecforecast.alerts import report
from tecforecast.archive import record
from tecforecast.archive.journal import Journal
from tecforecast.core import times
from tecforecast.core.freshness import Fact
from tecforecast.live import refresher
from tecforecast.mapping import runs
from tecforecast.monitoring import archive_report, health
from tecforecast.plots import coverage
from tecforecast.ui import addresses, browser, frame, network_panel, text
from tecforecast.views import results


def screen(page: frame.Page) -> None:
    text.heading("Data", 1)
    entries, journal = results.inventory(page.data), Journal.load(page.archive)
    now = page.data.holdings.tec_span(None)[1] if page.data.holdings.simulated else times.now()
    assessment_at = partial(results.latest_assessment, page.data)
    found = health.check(page.data.holdings, now, assessment_at)
    text.facts(found.data.facts())
    if found.complaints:
        page.tell(" ".join(["OLD OR MISSING DATA:", *found.complaints]))
    newest_issue = record.newest(page.archive)
    text.explanation(
        (
            "Live: this server looks for new data every 15 minutes. "
            if refresher.is_live()
            else "This server downloads nothing. "
        )
        + (
            f"The newest recorded forecast was issued at {times.spoken(newest_issue)}."
            if newest_issue
            else "No forecast has been recorded."
        )
    )

    makes_maps = runs.is_wanted(page.archive)
    if makes_maps:  # before the long list of its sources
        network_panel.show(page.archive)
    if findings := results.station_findings(page.data):
        text.heading("Faults in the stations' series", 2)
        show_lines(findings)
    text.heading("Sources", 2)
    if entries:
        text.table(archive_report.source_table(entries, now))
        how_to_read = "Each bar is an unbroken stretch of data; forecasts count by their issue time."
        browser.captioned("Coverage", how_to_read, coverage.stretches(entries))
    else:
        text.notice("Nothing is stored yet.")
    if not makes_maps:
        network_panel.show(page.archive)

    if damage := archive_report.damage_lines(page.archive):
        text.heading("Damaged files", 2)
        text.notice("\n".join(damage), "warning" if page.faults else "info")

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

    addresses.show()
    text.heading("Alerts", 2)
    show_lines(report.check(page.archive, assessment_at).lines)


def show_lines(lines: list[Fact]) -> None:
    for line, warns in lines:
        if warns:
            text.notice(line, "warning")
        else:
            text.explanation(line)


frame.show("Data", screen)
