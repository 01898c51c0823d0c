"""Draws the figures at the top of the accuracy page."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tecforecast.plots.style import BLUE, GREEN, GREY, ORANGE, model_colour

PICTURES = Path(__file__).parents[2] / "docs" / "pictures"


def _save(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURES / name, dpi=110, metadata={"Software": None})


def draw_error_by_lead(rmse_by_set: dict[str, pd.DataFrame]) -> None:
    """Draw a panel for each data set. Each table has the RMSE [TECU] by lead, with a column for each model."""
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    for axes, (title, rmse) in zip(figure.subplots(1, len(rmse_by_set)), rmse_by_set.items(), strict=True):
        for model in rmse:
            axes.plot(
                rmse[model], color=model_colour(str(model)), linewidth=3 if model == "adaptive" else 1.5, label=model
            )
        axes.set(xlabel="Lead (h)", ylabel="RMSE (TECU)", ylim=(0, None), xticks=(1, 6, 12, 18, 24))
        axes.set_title(title, fontsize=11)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    _save(figure, "error_by_lead.png")


def draw_reliability(bands_by_group: dict[str, pd.DataFrame]) -> None:
    """Draw how often a storm came against its stated chance. The tables have probability, frequency and cases."""
    figure = Figure(figsize=(6, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 100], [0, 100], "--", color=GREY, label="A chance that is exactly right")
    for colour, (title, bands) in zip((ORANGE, BLUE, GREEN), bands_by_group.items(), strict=True):
        stated = 100 * bands["probability"]
        came = 100 * bands["frequency"]
        axes.plot(stated, came, color=colour, label=title)
        axes.scatter(stated, came, 6 * np.sqrt(bands["cases"]), color=colour, clip_on=False)
    axes.set(xlabel="Stated chance of a storm within 24 h (%)", ylabel="A storm came (%)", xlim=(0, 100), ylim=(0, 100))
    axes.legend(frameon=False, title="Larger points rest on more issues", alignment="left")
    _save(figure, "alarm_reliability.png")
