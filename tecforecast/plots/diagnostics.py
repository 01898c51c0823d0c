"""The paper's figures, and the steps between them, for one place."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.core.arrays import Array
from tecforecast.forecasting import MedianForecast
from tecforecast.models import stankov
from tecforecast.plots.style import BLUE, GREEN, GREY, OBSERVED, ORANGE, PINK, TEC_AXIS, Trace, chart, line, timestamps
from tecforecast.verification.diagnostics import AnnualMedians, MedianCheck, Response


def annual_medians(annual: AnnualMedians) -> go.Figure:
    """Draw the last year's normalised medians at four hours of the day, with their annual fits."""
    days = timestamps(annual.days * 24)
    traces = []
    for hour, colour in ((0, BLUE), (6, GREEN), (12, ORANGE), (18, PINK)):
        name = f"{hour:02d} UTC"
        traces.append(line(days, annual.normalised[:, hour], name, colour))
        if annual.fitted is not None:
            traces.append(line(days, annual.fitted[:, hour], f"{name} fit", colour, "dot", 1.2, showlegend=False))
    # Within a fortnight all the medians are alike, and the axis would show rounding noise.
    low = np.nanmin(annual.normalised, initial=0.9)
    high = np.nanmax(annual.normalised, initial=1.1)
    y_title = "Median / its mean" if annual.fitted is None else "Median / linear trend"
    return chart(traces, "Date", y_title, yaxis_range=(low - 0.05, high + 0.05))


def response(fit: Response, index_title: str) -> go.Figure:
    """Draw the deviation against a geomagnetic index: its mean in each band, and the fitted polynomial."""
    means = line(
        fit.band_index,
        100 * fit.band_deviation,
        "Mean in each band",
        BLUE,
        mode="markers",
        marker={"size": 8},
        customdata=fit.band_hours,
        hovertemplate="%{y:.1f} % in %{customdata} hours",
    )
    polynomial = line(fit.curve_index, 100 * fit.curve_deviation, "Polynomial", ORANGE)
    return chart([means, polynomial], index_title, "Deviation from the median (%)", xaxis_hoverformat=".1f")


def median_day(check: MedianCheck) -> go.Figure:
    """Draw one day's forecast median beside the measured one."""
    hours = np.arange(1, 25)
    traces = [
        line(hours, check.forecast, "Forecast median", BLUE, width=3),
        line(hours, check.measured, "Measured median", OBSERVED),
    ]
    return chart(traces, "Hour (UTC)", TEC_AXIS, yaxis_rangemode="tozero", xaxis_dtick=3)


def median_error_by_hour(errors: pd.DataFrame) -> go.Figure:
    """Draw the extrapolated median's error at each hour of the day, over the errors that the paper reports."""
    by_hour = errors.query("method == 'extrapolated' and by == 'hour'")
    hours = by_hour["group"].to_numpy()
    traces = [
        line(hours, by_hour["error_pct"].to_numpy(), "Absolute error", BLUE),
        line(hours, by_hour["bias_pct"].to_numpy(), "Signed error", ORANGE),
    ]
    full_width = {"xref": "paper", "x0": 0, "x1": 1, "showlegend": True}
    reported_by_day = full_width | {
        "type": "rect",
        "name": "The paper, by day",
        "y0": 1,
        "y1": 3,
        "fillcolor": GREY,
        "opacity": 0.25,
        "line": {"width": 0},
    }
    reported_at_night = full_width | {
        "type": "line",
        "name": "The paper, worst at night",
        "y0": 10,
        "y1": 10,
        "line": {"color": GREY, "dash": "dot", "width": 1.5},
    }
    shapes = [reported_by_day, reported_at_night]
    return chart(traces, "Hour (UTC)", "Error of the median (%)", shapes=shapes, xaxis_dtick=3)


def extrapolations(result: MedianForecast) -> go.Figure:
    """Draw the median of the days ahead, with its annual and diurnal parts."""
    hours = timestamps(result.issue + 1 + np.arange(len(result.median)))
    traces = []
    if not np.isnan(result.annual).all():
        traces.append(line(hours, result.annual[:, 0], "Annual", ORANGE, width=1.2))
    traces.append(line(hours, result.diurnal[:, 0], "Diurnal", GREEN, width=1.2))
    traces.append(line(hours, result.median[:, 0], "Adjusted", BLUE))
    return chart(traces, "UTC", TEC_AXIS, yaxis_rangemode="tozero")


def correlations(analysis: stankov.Analysis) -> go.Figure:
    """Draw the measured and fitted correlations of the deviation F and the geomagnetic function G against lag."""
    lags = np.arange(stankov.LAGS + 1)
    curves = (("ff", "F with F", BLUE), ("gg", "G with G", ORANGE), ("fg", "F with earlier G", GREEN))
    dots = {"mode": "markers", "marker": {"size": 4}, "showlegend": False}
    traces = []
    for field, name, colour in curves:
        measured = getattr(analysis.empirical, field)
        fitted = getattr(analysis.parametric, field)
        if measured is not None:
            traces.append(line(lags, measured[-len(lags) :, 0], f"{name}, measured", colour) | dots)
            traces.append(line(lags, fitted[-len(lags) :, 0], name, colour))
    return chart(traces, "Lag (hours)", "Correlation", xaxis_dtick=12)


def weights(analysis: stankov.Analysis) -> go.Figure:
    """Draw the regression's coefficients on the past deviation and on the geomagnetic function."""
    traces = []
    if analysis.beta is not None:
        traces.append(_coefficient_bars(analysis.beta[0], "β, on the deviation F", BLUE, first_lag=1))
    if analysis.gamma is not None:
        traces.append(_coefficient_bars(analysis.gamma[0], "γ, on the index G", ORANGE, first_lag=0))
    return chart(traces, "Hours before the predicted one", "Weight", showlegend=True, xaxis_dtick=6)


def _coefficient_bars(coefficients: Array, name: str, colour: str, first_lag: int) -> Trace:
    lags = first_lag + np.arange(len(coefficients))
    return {"type": "bar", "x": lags, "y": coefficients, "name": name, "marker": {"color": colour}}
