"""How the forecasts fared in a past period, against persistence and the median."""

from typing import Any

import pandas as pd
import streamlit as st

from tecforecast.archive import record
from tecforecast.core import regions, times
from tecforecast.io.writers import csv_file
from tecforecast.models.runner import REFERENCE
from tecforecast.plots import diagnostics, validation
from tecforecast.ui import browser, chart_descriptions, controls, downloads, frame, readouts, text
from tecforecast.ui.browser import captioned_chart
from tecforecast.verification import alarm_scores, verdicts
from tecforecast.views import links, results
from tecforecast.views.period import Period, validation_scope

FUTURE_KP = {"issued": "Forecasts as issued", "none": "No forecast", "observed": "Observed (hindsight)"}
FORECAST_ORIGINS = {False: "Hindcast", True: "As issued (the record)"}


def draw(page: frame.Page) -> None:
    """Draw a first verdict quickly, and then the whole scores section by section."""
    period = choose_period(page)
    area = "The whole grid" if page.freshness_of().region is None else regions.NAME.capitalize()
    text.heading(f"{period.place.label if period.place else area}, {period.start} to {period.end}", 1)
    page.show_freshness()
    verdict_area = st.empty()
    choose_measure(page.view.measure)
    chart_area = st.empty()
    if sample := period.first_scores(page.view.model):
        with verdict_area.container():
            show_verdict(sample, page.view.model, "A first look at a few issues, while the rest are scored: ")
        with chart_area.container():
            show_by_lead_and_hour(sample, page.view.measure, ", from a few issues")
    with text.progress_bar("Scoring past forecasts") as advance:
        scored = period.scores(advance)
    model = page.view.model if period.conditions else scored.scores["model"].iloc[0]
    with verdict_area.container():
        show_verdict(scored, model)
    with chart_area.container():
        show_by_lead_and_hour(scored, page.view.measure)
    text.table(readouts.score_table(scored.scores))
    text.explanation(
        "A case is one hour at one place; all models are scored on the same cases. RMSE is the root mean square error "
        "and MAE the mean absolute error. Skill is the share of the reference's RMSE that is removed, with its 95 % "
        "confidence interval. Coverage should be near 90 %. The interval score rewards narrow intervals and "
        "punishes misses: lower is better. " + " ".join(scored.notes)
    )
    name = f"tec_scores_{period.start}_{period.end}.csv"
    if scored.provenance.simulated:
        name = f"SIMULATED_{name}"
    downloads.button(
        "All scores as CSV", name, lambda: csv_file.table(verdicts.labelled(scored.scores.round(4), scored.provenance))
    )

    show_alarm_scores(period)
    show_by_activity_and_month(scored, page.view.measure)
    show_model_details(scored, model)
    show_code_comparison(results.prediction_scores(page.data, period.place, period.issues))
    show_median_scores(period)


def choose_period(page: frame.Page) -> Period:
    """Show the controls, and return the period that they describe."""
    view = page.view
    has_maps = page.data.holdings.has_maps
    scopes = {"grid": "Whole grid", "site": "One place"} if has_maps else {"site": "One place"}
    scope = validation_scope(view, has_maps)
    place = page.choose_place() if scope == "site" else None
    period = Period.of(page.data, place, view, page.issue)
    if period.exceeded_limit is not None:
        page.add_message(
            f"The period must run forwards, for at most {period.exceeded_limit} days here; "
            "“tecforecast verify” has no limit."
        )
    with page.control_row():
        select("Score", "scope", scope, scopes, width=170)
        page.show_place_control()
        controls.linked_widget(st.date_input, "First issue", "start", period.start, width=130, **controls.DATE_LIMITS)
        controls.linked_widget(st.date_input, "Last issue", "end", period.end, width=130, **controls.DATE_LIMITS)
        if view.record or record.newest(page.archive):
            select("Forecasts", "record", view.record, FORECAST_ORIGINS, width=200)
        if not view.record:
            controls.choose_model(view.model, width=125)
            select("Kp after the issue", "future_kp", str(view.future_kp), FUTURE_KP, width=195)
            controls.linked_widget(
                st.number_input, "TEC late by (h)", "delay", view.delay, min_value=0, max_value=96, step=6, width=125
            )
        dates = {"start": str(period.start), "end": str(period.end)}
        browser.copy_link_button(links.parameters_of(view) | dates, page.issue)
    return period


def select(label: str, name: str, value: Any, titles: dict[Any, str], width: int) -> None:
    """Draw a list that sets the view's field `name` to one of the keys of `titles`."""
    controls.linked_widget(st.selectbox, label, name, value, options=list(titles), format_func=titles.get, width=width)


def show_verdict(scored: results.Validation, model: str, opening: str = "") -> None:
    """Show one model's skill in a sentence, after any reasons to distrust it."""
    for caution in verdicts.cautions(scored.provenance):
        text.notice(caution, "warning")
    text.verdict(opening + verdicts.verdict(scored.scores, model))


def show_alarm_scores(period: Period) -> None:
    """Show how the storm alarm fared."""
    text.heading("The storm alarm", 2)
    with text.progress_bar("Issuing past alarms") as advance:
        tables = results.alarm_validation(period.data, period.place, period.issues, period.conditions, progress=advance)
    if isinstance(tables, results.Unavailable):
        text.notice(tables.reason)
        return
    issues, scores = tables
    text.verdict(alarm_scores.verdict(scores))
    captioned_chart(
        "What was said, and what came",
        "At each issue: the chance of a storm within 24 hours, the level that was forecast for them, and the highest "
        "that came. A gap is unknown.",
        validation.alarm_history(issues),
        chart_descriptions.describe_alarms(issues),
    )
    text.table(readouts.alarm_table(scores))
    text.explanation(
        "A warning is a forecast of level 2 or 3. A watch, “Storm possible”, is a chance from 30 % to under 50 %. "
        "Brier skill is 0 for always giving the usual frequency of these "
        "issues, and 1 for certainty that is always right. A few storms prove little."
    )


def show_code_comparison(scores: pd.DataFrame | results.Unavailable) -> None:
    """Show our scores beside those of CODE's predicted maps."""
    text.heading("Beside CODE's predicted maps", 2)
    if isinstance(scores, results.Unavailable):
        text.explanation(f"{scores.reason} Live operation collects them.")
        return
    text.table(readouts.prediction_table(scores))
    text.explanation(
        "On the hours that both forecast, with ours issued no later than CODE's. A recomputed forecast had today's "
        "archive, which may be better than what was at hand then."
    )


def show_median_scores(period: Period) -> None:
    """Show the errors of the 15-day median, by day ahead and by hour."""
    text.heading("The 15-day median", 2)
    with text.progress_bar("Extrapolating past medians") as advance:
        errors = results.median_scores(period.data, period.place, period.median_issues, period.delay, progress=advance)
    if isinstance(errors, results.Unavailable):
        text.notice(errors.reason)
        return
    left, right = st.columns(2, gap="medium")
    with left:
        captioned_chart(
            "By day ahead",
            f"Issues from {times.spoken(period.median_issues[0])}, against the 31-day median centred on each day.",
            validation.median_error_by_day(errors),
        )
    with right:
        captioned_chart(
            "By hour, on the first day", "Grey marks what the paper reports.", diagnostics.median_error_by_hour(errors)
        )
    text.explanation(
        "The paper reports 1 to 3 % by day and up to 10 % at night, for an example at solar maximum. A centred "
        "median holds 15 days that have not happened at the issue time. Errors as small as the paper's come out when "
        "a forecast may start from yesterday's centred median; here it may not, so ours are larger."
    )


def choose_measure(measure: str) -> None:
    """Draw the choice of what the charts and the tables by group show."""
    controls.linked_widget(
        st.pills,
        "Measure",
        "measure",
        measure,
        options=list(validation.MEASURES),
        format_func=validation.MEASURES.get,
        required=True,
        wrap=True,
    )


def show_by_lead_and_hour(scored: results.Validation, measure: str, caveat: str = "") -> None:
    """Show one measure by lead and by hour of day. The caveat ends their titles."""
    captions = {
        "lead": (f"By lead{caveat}", "The present helps most in the first hours."),
        "hour": (f"By hour of day{caveat}", "Errors in TECU follow the daily course of TEC itself."),
    }
    for cell, (grouping, caption) in zip(st.columns(2, gap="medium"), captions.items(), strict=True):
        with cell:
            captioned_chart(*caption, validation.by_group(scored.scores, grouping, measure))


def show_by_activity_and_month(scored: results.Validation, measure: str) -> None:
    """Show one measure by geomagnetic activity and by month."""
    text.heading(f"{validation.MEASURES[measure]} in quiet and storm hours, and by month", 2)
    text.table(readouts.group_table(scored.scores, measure))
    text.explanation("A storm hour has Kp of 4.67 or more in the 24 hours before it.")


def show_model_details(scored: results.Validation, model: str) -> None:
    """Show one model's scatter plot, and its map of skill and its reliability where it has them."""
    text.heading(f"The {model} forecast in detail", 2)
    charts: list[tuple] = [
        (
            "Forecast against observed",
            "A random sample of the cases. On the dashed line the forecast was exact.",
            validation.against_observed(scored.sample[model], scored.sample["observed"], model),
            chart_descriptions.describe_scatter(scored.sample[model], scored.sample["observed"]),
        )
    ]
    if scored.nodes is not None and model != REFERENCE:
        charts.append(
            (
                "Map of skill",
                "Purple beats persistence and orange loses to it.",
                validation.skill_map(scored.nodes, model),
                chart_descriptions.describe_skill(scored.nodes, model),
                "fit_skill",
            )
        )
    if (scored.reliability["model"] == model).any():
        how_to_read = "For W of ±3 or beyond. Points on the dashed line are honest; larger points rest on more cases."
        charts.append(
            ("Reliability of the W probability", how_to_read, validation.reliability(scored.reliability, model))
        )
    for cell, chart in zip(st.columns(len(charts), gap="medium"), charts, strict=True):
        with cell:
            captioned_chart(*chart)


frame.show("Validation", draw)
