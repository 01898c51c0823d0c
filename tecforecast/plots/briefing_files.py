"""Writes a briefing as PNG, PDF, text or JSON."""

import json

import numpy as np

from tecforecast.plots.layers import LAYERS, Scene
from tecforecast.products import briefing, bulletin
from tecforecast.products.briefing import Briefing

FILE_TYPES = ("png", "pdf", "txt")


def encode(brief: Briefing, file_type: str, layer: str = "tec", lead: int = 1) -> bytes:
    """The files hold only what was known at the issue time."""
    if file_type == "txt":
        return bulletin.text(brief).encode()
    if file_type == "json":
        return json.dumps(briefing.as_dict(brief), indent=1).encode() + b"\n"
    from tecforecast.plots import sheet  # Matplotlib's drawing code is slow to import

    chosen = LAYERS["tec" if LAYERS[layer].needs_observed else layer]
    scene = Scene(brief.forecast, np.full_like(brief.forecast.tec, np.nan), brief.material.evidence)
    return sheet.draw(brief, chosen.shown(scene, brief.account.fresh), lead, file_type)
