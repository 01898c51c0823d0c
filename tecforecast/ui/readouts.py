"""Results as sentences and as tables with readable titles."""

import numpy as np
import pandas as pd

from tecforecast.archive.holdings import Holdings
from tecforecast.core import scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.freshness import Freshness
from tecforecast.core.readings import Kind
from tecforecast.core.result import Forecast
from tecforecast.monitoring.network_report import signed
from tecforecast.plots.validation import MEASURES


def _formatted(values: Array | pd.Series, pattern: str) -> list[str]:
    return ["–" if np.isnan(value) else pattern.format(value) for value in values]


def site_summary(forecast: Forecast, freshness: Freshness) -> str:
    peak = int(forecast.tec.argmax())
    tec, low, high, median = (
        values[peak, 0] for values in (forecast.tec, forecast.lower, forecast.upper, forecast.median)
    )
    spread = "" if np.isnan(low) else f" (90 % interval {low:.1f} to {high:.1f})"
    words = f"{tec:.1f} TECU{spread} at {times.weekday(forecast.hours[peak])}"
    if freshness.reason_ahead:  # "level with the median" would read as an all-clear
        return f"{'The median alone' if forecast.fell_back.any() else 'The last data'} gives a peak of {words}."
    percent = round(100 * (tec / median - 1))
    against = f"{abs(percent)} % {'above' if percent > 0 else 'below'}" if percent else "level with"
    return f"Peak of {words}, {against} the median."


def hourly_table(forecast: Forecast, observed: Array, freshness: Freshness) -> pd.DataFrame:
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
    numbers = {title: _formatted(values.ravel(), pattern) for title, (values, pattern) in columns.items()}
    return pd.DataFrame(
        {"Time": map(times.weekday, forecast.hours), "Lead (h)": forecast.hours - forecast.issue} | numbers
    )


def score_summary(scores: pd.DataFrame) -> pd.DataFrame:
    overall = scores[scores["by"] == "all"]
    table = {"Model": overall["model"].str.capitalize().tolist(), "Cases": _formatted(overall["cases"], "{:,}")}
    for measure, title in MEASURES.items():
        table[title] = _formatted(overall[measure], "{:.1f}" if measure.endswith("pct") else "{:.2f}")
    for reference in ("persistence", "median"):
        skills = 100 * overall[[f"skill_vs_{reference}{end}" for end in ("", "_low", "_high")]].to_numpy()
        table[f"Skill against {reference} (%)"] = [
            "–" if model == reference else f"{skill:.0f}" + ("" if np.isnan(low) else f" ({low:.0f} to {high:.0f})")
            for model, (skill, low, high) in zip(overall["model"], skills, strict=True)
        ]
    return pd.DataFrame(table)


def prediction_summary(scores: pd.DataFrame) -> pd.DataFrame:
    table = {
        "Comparison": scores["against"],
        "Ours": scores["ours"],
        "Forecast": scores["model"].map(lambda name: name[0].upper() + name[1:]),
    }
    numbers = {MEASURES[measure]: _formatted(scores[measure], "{:.2f}") for measure in ("rmse", "mae", "bias")}
    return pd.DataFrame(table | {"Cases": _formatted(scores["cases"], "{:,}")} | numbers)


def row_preview(holdings: Holdings) -> pd.DataFrame:
    lines = []
    for station in holdings.stations()[:5]:
        rows = holdings.rows(Kind.STATION, station.name)
        for at in sorted({0, min(1, len(rows) - 1), len(rows) - 1}):
            lines.append(
                (station.label, f"{times.to_datetime(rows.time[at]):%d %B %Y, %H:%M:%S}", f"{rows.value[at]:.2f}")
            )
    return pd.DataFrame(lines, columns=["Station", "Time (UTC)", "Vertical TEC (TECU)"])


def group_summary(scores: pd.DataFrame, measure: str) -> pd.DataFrame:
    """One measure for each model, by geomagnetic activity and by month."""
    own = scores[scores["by"].isin(["activity", "month"])]
    cases = own.groupby("group", sort=False)["cases"].first()
    table = {"Hours": [group[0].upper() + group[1:] for group in cases.index], "Cases": _formatted(cases, "{:,}")}
    for model, rows in own.groupby("model", sort=False):
        table[str(model).capitalize()] = _formatted(rows.set_index("group")[measure][cases.index], "{:.2f}")
    return pd.DataFrame(table)


def alarm_summary(scores: pd.DataFrame) -> pd.DataFrame:
    """For each group of issues, a row for the warnings and one that counts the watches too."""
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
    own = pd.concat([warnings, watches]).sort_index(kind="stable")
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
    labels = {"Issues": [names.get(group, group) for group in own["group"]], "Said": own["said"].tolist()}
    numbers = {title: _formatted(own[name], pattern) for name, (title, pattern) in columns.items()}
    return pd.DataFrame(labels | numbers)


def station_summary(stations: pd.DataFrame) -> pd.DataFrame:
    numbers = {
        "Bias (TECU)": list(map(signed, stations["bias"])),
        "Leave-one-out error (TECU)": _formatted(stations["loo_rmse"], "{:.1f}"),
    }
    counts = {"Hours": stations["hours"], "Left out": stations["left_out"]}
    return pd.DataFrame({"Station": stations["station"], "State": stations["state"]} | numbers | counts)


def median_error(errors: pd.DataFrame | str, day: int, simulated: bool) -> str:
    """`errors` is the median's table, or the reason why there is none."""
    rows = [] if isinstance(errors, str) else errors.query(f"by == 'day' and group == {day}")["error_pct"].tolist()
    if not rows:
        return "Its error cannot be measured here yet: that needs about six weeks of maps before the issue time."
    return (
        f"Measured error on day {day}: {rows[0]:.1f} % on average, against {rows[1]:.1f} % for the median of the last "
        f"27 days, in this archive's issues of one to two months earlier.{' The data is SIMULATED.' * simulated}"
    )
