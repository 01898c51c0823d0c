"""Writes a briefing as PNG, PDF, text or JSON."""

from tecforecast.briefings import briefing_json, bulletin
from tecforecast.briefings.assessment import Assessment
from tecforecast.briefings.builder import Briefing
from tecforecast.plots.layers import LAYERS

FILE_TYPES = ("png", "pdf", "txt")  # those for people to read; "json" can be written too


def encode(
    briefing: Briefing, file_type: str, layer: str = "tec", lead: int = 1, place_assessment: Assessment | None = None
) -> bytes:
    """Return the content of a briefing's file, which holds only what was known at the issue.

    layer, lead: what the large maps of a PNG or PDF show. TEC replaces a layer that needs later observations.
    place_assessment: of one place, which text and JSON add to that of the region.
    """
    if file_type == "txt":
        return bulletin.text(briefing, place_assessment).encode()
    if file_type == "json":
        return briefing_json.encode(briefing, place_assessment)
    from tecforecast.plots import sheet  # Matplotlib's drawing code is slow to import

    if LAYERS[layer].needs_observed:
        layer = "tec"
    return sheet.draw(briefing, layer, lead, file_type)
