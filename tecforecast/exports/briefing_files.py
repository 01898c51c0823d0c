"""Writes a briefing as PNG, PDF, text or JSON."""

import json

from tecforecast.briefings import builder, bulletin
from tecforecast.briefings.assessment import Assessment
from tecforecast.briefings.builder import Briefing
from tecforecast.plots.layers import LAYERS

FILE_TYPES = ("png", "pdf", "txt")


def encode(brief: Briefing, file_type: str, layer: str = "tec", lead: int = 1, here: Assessment | None = None) -> bytes:
    """The files hold only what was known at the issue time. Text and JSON add what is said of one place, `here`."""
    if file_type == "txt":
        return bulletin.text(brief, here).encode()
    if file_type == "json":
        return (
            json.dumps(builder.as_dict(brief) | ({"place": here.as_dict()} if here else {}), indent=1).encode() + b"\n"
        )
    from tecforecast.plots import sheet  # Matplotlib's drawing code is slow to import

    return sheet.draw(brief, "tec" if LAYERS[layer].needs_observed else layer, lead, file_type)
