"""Writes a briefing as PNG, PDF or text."""

import numpy as np

from tecforecast.plots.layers import LAYERS
from tecforecast.products import bulletin
from tecforecast.products.briefing import Briefing

FILE_TYPES = ("png", "pdf", "txt")


def encode(brief: Briefing, file_type: str, layer: str = "tec", lead: int = 1) -> bytes:
    """The files hold only what was known at the issue time."""
    if file_type == "txt":
        return bulletin.text(brief).encode()
    from tecforecast.plots import sheet  # Matplotlib's drawing code is slow to import

    chosen = LAYERS["tec" if LAYERS[layer].needs_observed else layer]
    shown = chosen.shown(brief.forecast, np.full_like(brief.forecast.tec, np.nan), brief.account.fresh)
    return sheet.draw(brief, shown, lead, file_type)
