"""The paper's figures, and the steps between them, for one place."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tecforecast.forecasting import MedianForecast
from tecforecast.models import stankov
from tecforecast.plots.style import BLUE, GREEN, GREY, OBSERVED, ORANGE, PINK, TEC_AXIS, chart, line, moments
from tecforecast.products.diagnostics import AnnualMedians, MedianCheck, Response


def annual_medians(annual: AnnualMedians) -> go.Figure:
    days, traces = moments(annual.days * 24), []
    for hour, colour in ((0, BLUE), (6, GREEN), (12, ORANGE), (18, PINK)):
        traces.append(line(days, annual.normalised[:, hour], f"{hour:02d} UTC", colour))
        if annual.fitted is not None:
            traces.append(
                line(days, annual.fitted[:, hour], f"{hour:02d} UTC fit", colour, "dot", 1.2, showlegend=False)
            )
    # Within a fortnight all the medians are alike, and the axis would show rounding noise.
    low, high = np.nanmin(annual.normalised, initial=0.9), np.nanmax(annual.normalised, initial=1.1)
    title = "Median / " + ("its mean" if annual.fitted is None else "linear trend")
    return chart(traces, "Date", title, yaxis_range=(low - 0.05, high + 0.05))


def response(curve: Response, index_title: str) -> go.Figure:
    means = line(curve.index, 100 * curve.mean, "Mean in each band", BLUE, mode="markers", marker={"size": 8})
    means |= {"customdata": curve.hours, "hovertemplate": "%{y:.1f} % in %{customdata} hours"}
    polynomial = line(curve.curve_index, 100 * curve.curve, "Polynomial", ORANGE)
    return chart([means, polynomial], index_title, "Deviation from the median (%)", xaxis_hoverformat=".1f")


def median_day(check: MedianCheck) -> go.Figure:
    hours = np.arange(1, 25)
    traces = [
        line(hours, check.forecast, "Forecast median", BLUE, width=3),
        line(hours, check.measured, "Measured median", OBSERVED),
    ]
    return chart(traces, "Hour (UTC)", TEC_AXIS, yaxis_rangemode="tozero", xaxis_dtick=3)


def median_error_by_hour(errors: pd.DataFrame) -> go.Figure:
    own = errors.query("method == 'extrapolated' and by == 'hour'")
    hours = own["group"].to_numpy()
    traces = [
        line(hours, own["error_pct"].to_numpy(), "Absolute error", BLUE),
        line(hours, own["bias_pct"].to_numpy(), "Signed error", ORANGE),
    ]
    paper = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": 1, "y1": 3, "fillcolor": GREY, "opacity": 0.25}
    paper |= {"line": {"width": 0}, "name": "The paper, by day", "showlegend": True}
    night = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": 10, "y1": 10, "showlegend": True}
    night |= {"line": {"color": GREY, "dash": "dot", "width": 1.5}, "name": "The paper, worst at night"}
    return chart(traces, "Hour (UTC)", "Error of the median (%)", shapes=[paper, night], xaxis_dtick=3)


def extrapolations(result: MedianForecast) -> go.Figure:
    hours = moments(result.issue + 1 + np.arange(len(result.median)))
    traces = [] if np.isnan(result.annual).all() else [line(hours, result.annual[:, 0], "Annual", ORANGE, width=1.2)]
    traces += [
        line(hours, result.diurnal[:, 0], "Diurnal", GREEN, width=1.2),
        line(hours, result.median[:, 0], "Adjusted", BLUE),
    ]
    return chart(traces, "UTC", TEC_AXIS, yaxis_rangemode="tozero")


def correlations(analysis: stankov.Analysis) -> go.Figure:
    traces = []
    for field, name, colour in (
        ("ff", "F with F", BLUE),
        ("gg", "G with G", ORANGE),
        ("fg", "F with earlier G", GREEN),
    ):
        measured, fitted = getattr(analysis.empirical, field), getattr(analysis.parametric, field)
        if measured is not None:
            lags = np.arange(stankov.LAGS + 1)
            dots = {"mode": "markers", "marker": {"size": 4}, "showlegend": False}
            traces.append(line(lags, measured[-len(lags) :, 0], f"{name}, measured", colour) | dots)
            traces.append(line(lags, fitted[-len(lags) :, 0], name, colour))
    return chart(traces, "Lag (hours)", "Correlation", xaxis_dtick=12)


def weights(analysis: stankov.Analysis) -> go.Figure:
    parts = [(1, analysis.beta, "β, on the deviation F", BLUE), (0, analysis.gamma, "γ, on the index G", ORANGE)]
    traces = [
        {
            "type": "bar",
            "x": first + np.arange(values.shape[1]),
            "y": values[0],
            "name": name,
            "marker": {"color": colour},
        }
        for first, values, name, colour in parts
        if values is not None
    ]
    return chart(traces, "Hours before the predicted one", "Weight", showlegend=True, xaxis_dtick=6)
