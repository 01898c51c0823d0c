"""Turns results into the sentences and tables that the pages show. Nothing here draws."""

import numpy as np
import pandas as pd

from tecforecast.archive.holdings import Holdings
from tecforecast.core import scales, sites, times
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import Freshness
from tecforecast.core.readings import Kind
from tecforecast.core.result import Forecast
from tecforecast.monitoring.network_status import signed
from tecforecast.plots.validation import MEASURES
from tecforecast.views.results import Unavailable


def _format_numbers(values: Array | pd.Series, pattern: str) -> list[str]:
    return ["–" if np.isnan(value) else pattern.format(value) for value in values]


def peak_sentence(forecast: Forecast, freshness: Freshness) -> str:
    """Describe the highest TEC that is forecast at a place, and how it compares with the median."""
    peak = int(forecast.tec.argmax())
    tec = forecast.tec[peak, 0]
    lower = forecast.lower[peak, 0]
    upper = forecast.upper[peak, 0]
    interval = "" if np.isnan(lower) else f" (90 % interval {lower:.1f} to {upper:.1f})"
    value_and_time = f"{tec:.1f} TECU{interval} at {times.weekday(forecast.hours[peak])}"
    if freshness.reason_ahead:  # "level with the median" would read as an all-clear
        basis = "The median alone" if forecast.fell_back.any() else "The last data"
        return f"{basis} gives a peak of {value_and_time}."
    percent = round(100 * (tec / forecast.median[peak, 0] - 1))
    if percent > 0:
        comparison = f"{percent} % above"
    elif percent < 0:
        comparison = f"{-percent} % below"
    else:
        comparison = "level with"
    return f"Peak of {value_and_time}, {comparison} the median."


def hourly_table(forecast: Forecast, observed: Array, freshness: Freshness) -> pd.DataFrame:
    """Return the forecast at a place with a row for each lead, beside the `observed` TEC [TECU]."""
    w_index = np.where(freshness.fresh, scales.w_index(forecast.tec, forecast.w_reference), np.nan)
    columns = {
        "Forecast (TECU)": (forecast.tec, "{:.1f}"),
        "90 % from": (forecast.lower, "{:.1f}"),
        "90 % to": (forecast.upper, "{:.1f}"),
        "Median": (forecast.median, "{:.1f}"),
        "Observed": (observed, "{:.1f}"),
        "W index": (w_index, "{:+.0f}"),
        "Chance of W ≥ +3": (forecast.p_storm_positive, "{:.0%}"),
        "Chance of W ≤ −3": (forecast.p_storm_negative, "{:.0%}"),
    }
    numbers = {title: _format_numbers(values.ravel(), pattern) for title, (values, pattern) in columns.items()}
    return pd.DataFrame(
        {"Time": map(times.weekday, forecast.hours), "Lead (h)": forecast.hours - forecast.issue} | numbers
    )


def score_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each model's overall scores, and its skill against the baselines."""
    overall = scores[scores["by"] == "all"]
    table = {"Model": overall["model"].str.capitalize().tolist(), "Cases": _format_numbers(overall["cases"], "{:,}")}
    for measure, title in MEASURES.items():
        table[title] = _format_numbers(overall[measure], "{:.1f}" if measure.endswith("pct") else "{:.2f}")
    for baseline in ("persistence", "median"):
        skills = 100 * overall[[f"skill_vs_{baseline}{end}" for end in ("", "_low", "_high")]].to_numpy()
        table[f"Skill against {baseline} (%)"] = [
            "–" if model == baseline else _format_skill(*skill)
            for model, skill in zip(overall["model"], skills, strict=True)
        ]
    return pd.DataFrame(table)


def _format_skill(skill: float, low: float, high: float) -> str:
    if np.isnan(low):
        return f"{skill:.0f}"
    return f"{skill:.0f} ({low:.0f} to {high:.0f})"


def prediction_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the scores of our forecasts beside those of CODE's predicted maps."""
    table = {
        "Comparison": scores["against"],
        "Ours": scores["ours"],
        "Forecast": scores["model"].map(lambda name: name[0].upper() + name[1:]),
    }
    numbers = {MEASURES[measure]: _format_numbers(scores[measure], "{:.2f}") for measure in ("rmse", "mae", "bias")}
    return pd.DataFrame(table | {"Cases": _format_numbers(scores["cases"], "{:,}")} | numbers)


def preview_table(holdings: Holdings) -> pd.DataFrame:
    """Return the first two rows and the last of up to five stations, to show how a file was understood."""
    lines = []
    for station in holdings.stations()[:5]:
        rows = holdings.rows(Kind.STATION, station.name)
        last = len(rows) - 1
        for index in sorted({0, min(1, last), last}):
            time = f"{times.to_datetime(rows.time[index]):%d %B %Y, %H:%M:%S}"
            lines.append((station.label, time, f"{rows.value[index]:.2f}"))
    return pd.DataFrame(lines, columns=["Station", "Time (UTC)", "Vertical TEC (TECU)"])


def group_table(scores: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return one measure for each model, by geomagnetic activity and by month."""
    grouped = scores[scores["by"].isin(["activity", "month"])]
    cases = grouped.groupby("group", sort=False)["cases"].first()
    table = {"Hours": [group[0].upper() + group[1:] for group in cases.index], "Cases": _format_numbers(cases, "{:,}")}
    for model, rows in grouped.groupby("model", sort=False):
        table[str(model).capitalize()] = _format_numbers(rows.set_index("group")[measure][cases.index], "{:.2f}")
    return pd.DataFrame(table)


def alarm_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the alarm scores: for each group of issues, a row for the warnings and one with the watches too."""
    warnings = scores[scores["by"] != "probability"].assign(said="Warning")
    watches = warnings.assign(
        said="Watch or warning",
        hits=warnings["watch_hits"],
        misses=warnings["hits"] + warnings["misses"] - warnings["watch_hits"],
        false_alarms=warnings["watch_false_alarms"],
        detection_rate=warnings["watch_detection_rate"],
        false_alarm_ratio=warnings["watch_false_alarm_ratio"],
        warning_h=warnings["watch_h"],
        brier_skill=np.nan,  # it is of the probability, so it stands once
    )
    rows = pd.concat([warnings, watches]).sort_index(kind="stable")
    names = {"all": "All", "onset": "No storm yet", "under way": "Storm under way"}
    columns = {
        "cases": ("Cases", "{:,}"),
        "hits": ("Hits", "{:,}"),
        "misses": ("Misses", "{:,}"),
        "false_alarms": ("False alarms", "{:,}"),
        "detection_rate": ("Detection rate", "{:.0%}"),
        "false_alarm_ratio": ("False-alarm ratio", "{:.0%}"),
        "brier_skill": ("Brier skill", "{:.2f}"),
        "warning_h": ("Hours of notice", "{:.0f}"),
    }
    labels = {"Issues": [names.get(group, group) for group in rows["group"]], "Said": rows["said"].tolist()}
    numbers = {title: _format_numbers(rows[name], pattern) for name, (title, pattern) in columns.items()}
    return pd.DataFrame(labels | numbers)


def station_summary(stations: pd.DataFrame) -> pd.DataFrame:
    """Return each station's state, bias and leave-one-out error, from `network_status.table`.

    Before any map is made there are no such figures, and the positions stand in their place.
    """
    if not stations["hours"].any():
        located = stations.dropna(subset=["lat", "lon"])
        positions = pd.Series(map(sites.coordinates, located["lat"], located["lon"]), located.index, dtype=object)
        return stations[["station", "state"]].rename(columns=str.capitalize).assign(Position=positions)
    numbers = {
        "Bias (TECU)": list(map(signed, stations["bias"])),
        "Leave-one-out error (TECU)": _format_numbers(stations["loo_rmse"], "{:.1f}"),
    }
    counts = {"Hours": stations["hours"], "Left out": stations["left_out"]}
    return pd.DataFrame({"Station": stations["station"], "State": stations["state"]} | numbers | counts)


def median_error_sentence(errors: pd.DataFrame | Unavailable, day: int, simulated: bool) -> str:
    """Describe the measured error of the median on one day ahead, from `results.past_median_scores`."""
    percents = []
    if isinstance(errors, pd.DataFrame):
        percents = errors.query(f"by == 'day' and group == {day}")["error_pct"].tolist()
    if not percents:
        return "Its error cannot be measured here yet: that needs about six weeks of maps before the issue time."
    sentence = (
        f"Measured error on day {day}: {percents[0]:.1f} % on average, against {percents[1]:.1f} % for the median of "
        "the last 27 days, in this archive's issues of one to two months earlier."
    )
    if simulated:
        sentence += " The data is SIMULATED."
    return sentence
