"""How the forecasts fared in a past period, against persistence and the median."""

import pandas as pd
import streamlit as st

from tecforecast.core import regions, times
from tecforecast.io.writers import csv_file
from tecforecast.models.interface import REFERENCE
from tecforecast.plots import diagnostics
from tecforecast.plots import validation as figures
from tecforecast.ui import controls, downloads, frame, period_panel, progress, readouts, text
from tecforecast.ui.browser import captioned
from tecforecast.verification import alarm_scores, reports
from tecforecast.views import results
from tecforecast.views.period import Period


def screen(page: frame.Page) -> None:
    chosen = period_panel.choose(page)
    area = "The whole grid" if page.freshness_of().region is None else regions.NAME.capitalize()
    text.heading(f"{chosen.place.label if chosen.place else area}, {chosen.start} to {chosen.end}", 1)
    page.status()
    top = st.empty()
    if sample := chosen.first_scores(page.view.model):
        with top.container():
            verdict(sample, page.view.model, "A first look at a few issues, while the rest are scored: ")
    with progress.bar("Scoring past forecasts") as advance:
        found = chosen.scores(advance)
    model = page.view.model if chosen.conditions else found.scores["model"].iloc[0]
    with top.container():
        verdict(found, model)
    text.table(readouts.score_summary(found.scores))
    text.explanation(
        "A case is one hour at one place; all models are scored on the same cases. RMSE is the root mean square error "
        "and MAE the mean absolute error. Skill is the share of the reference's RMSE that is removed, with its 95 % "
        "confidence interval. Coverage should be near 90 %. The interval score rewards narrow intervals and "
        "punishes misses: lower is better. " + " ".join(found.notes)
    )
    name = f"{'SIMULATED_' * found.provenance.simulated}tec_scores_{chosen.start}_{chosen.end}.csv"
    downloads.button(
        "All scores as CSV", name, lambda: csv_file.table(reports.labelled(found.scores.round(4), found.provenance))
    )

    storms(chosen)
    breakdown(found, page.view.measure)
    in_detail(found, model)
    against_code(results.prediction_scores(page.data, chosen.place, chosen.issues))
    median(chosen)


def verdict(found: results.Validation, model: str, opening: str = "") -> None:
    for caution in reports.cautions(found.provenance):
        text.notice(caution, "warning")
    text.verdict(opening + reports.verdict(found.scores, model))


def storms(chosen: Period) -> None:
    text.heading("The storm alarm", 2)
    with progress.bar("Issuing past alarms") as advance:
        found = results.alarm_validation(chosen.data, chosen.place, chosen.issues, chosen.conditions, progress=advance)
    if isinstance(found, str):
        text.notice(found)
        return
    issues, scores = found
    text.verdict(alarm_scores.verdict(scores))
    captioned(
        "What was said, and what came",
        "At each issue: the chance of a storm within 24 hours, the level that was forecast for them, and the highest "
        "that came. A gap is unknown.",
        figures.said_against_came(issues),
    )
    text.table(readouts.alarm_summary(scores))
    text.explanation(
        "A warning is a forecast of level 2 or 3. A watch, “Storm possible”, is a chance from 30 % to under 50 %. "
        "Brier skill is 0 for always giving the usual frequency of these "
        "issues, and 1 for certainty that is always right. A few storms prove little."
    )


def against_code(scores: pd.DataFrame | str) -> None:
    text.heading("Beside CODE's predicted maps", 2)
    if isinstance(scores, str):
        text.explanation(f"{scores} Live operation collects them.")
        return
    text.table(readouts.prediction_summary(scores))
    text.explanation(
        "On the hours that both forecast, with ours issued no later than CODE's. A recomputed forecast had today's "
        "archive, which may be better than what was at hand then."
    )


def median(chosen: Period) -> None:
    text.heading("The 15-day median", 2)
    with progress.bar("Extrapolating past medians") as advance:
        errors = results.median_scores(chosen.data, chosen.place, chosen.median_issues, chosen.delay, progress=advance)
    if isinstance(errors, str):
        text.notice(errors)
        return
    left, right = st.columns(2, gap="medium")
    with left:
        captioned(
            "By day ahead",
            f"Issues from {times.spoken(chosen.median_issues[0])}, against the 31-day median centred on each day.",
            figures.median_error_by_day(errors),
        )
    with right:
        captioned(
            "By hour, on the first day", "Grey marks what the paper reports.", diagnostics.median_error_by_hour(errors)
        )
    text.explanation(
        "The paper reports 1 to 3 % by day and up to 10 % at night, for an example at solar maximum. A centred "
        "median holds 15 days that have not happened at the issue time. Errors as small as the paper's come out when "
        "a forecast may start from yesterday's centred median; here it may not, so ours are larger."
    )


def breakdown(found: results.Validation, measure: str) -> None:
    text.heading("Where the errors are", 2)
    controls.linked(
        st.pills,
        "Measure",
        "measure",
        measure,
        options=list(figures.MEASURES),
        format_func=figures.MEASURES.get,
        required=True,
        wrap=True,
    )
    readings = {
        "lead": ("By lead", "The present helps most in the first hours."),
        "hour": ("By hour of day", "Errors in TECU follow the daily course of TEC itself."),
    }
    for cell, (grouping, words) in zip(st.columns(2, gap="medium"), readings.items(), strict=True):
        with cell:
            captioned(*words, figures.by_group(found.scores, grouping, measure))
    text.heading(f"{figures.MEASURES[measure]} in quiet and storm hours, and by month")
    text.table(readouts.group_summary(found.scores, measure))
    text.explanation("A storm hour has Kp of 4.67 or more in the 24 hours before it.")


def in_detail(found: results.Validation, model: str) -> None:
    text.heading(f"The {model} forecast in detail", 2)
    panels: list[tuple] = [
        (
            "Forecast against observed",
            "A random sample of the cases. On the dashed line the forecast was exact.",
            figures.against_observed(found.sample[model], found.sample["observed"], model),
        )
    ]
    if found.nodes is not None and model != REFERENCE:
        panels.append(
            (
                "Map of skill",
                "Purple beats persistence and orange loses to it.",
                figures.skill_map(found.nodes, model),
                "fit_skill",
            )
        )
    if (found.reliability["model"] == model).any():
        how_to_read = "For W of ±3 or beyond. Points on the dashed line are honest; larger points rest on more cases."
        panels.append(("Reliability of the W probability", how_to_read, figures.reliability(found.reliability, model)))
    for cell, panel in zip(st.columns(len(panels), gap="medium"), panels, strict=True):
        with cell:
            captioned(*panel)


frame.show("Validation", screen)
