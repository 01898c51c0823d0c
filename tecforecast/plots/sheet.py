"""The briefing as a PNG or PDF of one 16:9 page, drawn with Cartopy and Matplotlib.

Positions and sizes are shares of the page, from its lower left corner.
"""

import io
import textwrap
import threading

import numpy as np
from matplotlib import dates, patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tecforecast.briefings import bulletin
from tecforecast.briefings.assessment import Assessment, facts
from tecforecast.briefings.builder import Briefing
from tecforecast.briefings.lamps import Lamp
from tecforecast.briefings.story import HOURS_BACK, Story
from tecforecast.briefings.surroundings import Panel
from tecforecast.core import scales, times
from tecforecast.core.arrays import Array
from tecforecast.core.history import LEADS
from tecforecast.plots import frames, projection, style
from tecforecast.plots.layers import DEPARTURE, LAYERS, NOW, AgeMarks, Shown

Box = tuple[float, float, float, float]  # left, bottom, width, height

_DRAWING_LOCK = threading.Lock()  # Matplotlib is not thread-safe
_MAP_KEY = "The small maps show the departure from normal. A dashed line parts day from night."
_DARK_TEXT = "#1b2330"
_GREY_TEXT = "#5b6470"
_LEFT_MARGIN = 0.02
_LAMP_ROW_WIDTH = 0.966  # shared equally by the lamps, each with a gap after it
_LAMP_GAP = 0.006


def draw(briefing: Briefing, layer: str, lead: int, file_type: str) -> bytes:
    """Draw the briefing, with a layer at one lead in its large maps. `file_type` is "png" (1920 x 1080) or "pdf"."""
    headline = briefing.headline
    if briefing.forecast.provenance.simulated:
        headline = f"SIMULATED DATA. {headline}"
    panels = briefing.briefing_data.panels
    panel_boxes = [(0.675, 0.54 - 0.175 * row, 0.3, 0.125) for row in range(len(panels))]
    with _DRAWING_LOCK:
        figure = Figure(figsize=(16, 9), dpi=120)
        _draw_headline(figure, headline, briefing.assessment.explanation_lines())
        _draw_facts(figure, briefing)
        _draw_lamps(figure, briefing.lamps)
        _draw_story(figure, briefing.story)
        _draw_large_maps(figure, briefing, layer, lead)
        _draw_small_maps(figure, briefing)
        _draw_series(figure, panels, panel_boxes, kp_box=(0.675, 0.095, 0.3, 0.065))
        footer = [
            "tecforecast.",
            bulletin.DISCLAIMER,
            _MAP_KEY,
            bulletin.credit(briefing.forecast),
            *briefing.freshness.faults,
            *briefing.notes,
        ]
        _draw_footer(figure, footer, top=0.045, line_length=240)
        return _encode(figure, file_type, headline)


def draw_place(panel: Panel, assessment: Assessment) -> bytes:
    """Draw one place's headline and series as a PNG."""
    with _DRAWING_LOCK:
        figure = Figure(figsize=(9, 6), dpi=120)
        headline = textwrap.fill(assessment.headline, 78)
        figure.text(_LEFT_MARGIN, 0.98, headline, fontsize=13, weight="bold", color=_DARK_TEXT, va="top")
        _draw_series(figure, [panel], [(0.07, 0.33, 0.9, 0.5)], kp_box=(0.07, 0.2, 0.9, 0.1))
        fact_sentences = [f"{fact}." for fact, _ in facts(assessment.basis, assessment.freshness)]
        footer = [
            *assessment.explanation_lines(),
            *assessment.freshness.warnings(),
            *fact_sentences,
            bulletin.DISCLAIMER,
        ]
        _draw_footer(figure, footer, top=0.125, line_length=135)
        return _encode(figure, "png", assessment.headline)


def _encode(figure: Figure, file_type: str, title: str) -> bytes:
    metadata: dict[str, str | None] = {"Title": title}
    if file_type == "pdf":
        metadata["CreationDate"] = None  # so that the same briefing is the same file
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_type, metadata=metadata)
    return buffer.getvalue()


# The text. A line that would be too long for its space gets a smaller font.


def _draw_headline(figure: Figure, headline: str, explanations: list[str]) -> None:
    if explanations:  # they take the room of a second line
        size = min(19, 1730 / len(headline))
        figure.text(_LEFT_MARGIN, 0.97, headline, fontsize=size, weight="bold", color=_DARK_TEXT, va="center")
        figure.text(_LEFT_MARGIN, 0.922, "\n".join(explanations), fontsize=11, color=_DARK_TEXT, va="center")
        return
    font_size = 19 if len(headline) < 165 else 15
    unbreakable_percent = headline.replace(" %", "\u00a0%")
    text = textwrap.fill(unbreakable_percent, 1750 // font_size)
    figure.text(_LEFT_MARGIN, 0.945, text, fontsize=font_size, weight="bold", color=_DARK_TEXT, va="center")


def _draw_facts(figure: Figure, briefing: Briefing) -> None:
    parts = [fact for fact, _ in briefing.facts]
    parts.append(f"{briefing.forecast.model_run} model")
    text = "  ·  ".join(parts)
    has_warning = any(is_warning for _, is_warning in briefing.facts)
    colour = style.RED if has_warning else _GREY_TEXT
    figure.text(_LEFT_MARGIN, 0.878, text, fontsize=min(11, 1950 / len(text)), color=colour)


def _draw_lamps(figure: Figure, lamps: list[Lamp]) -> None:
    """Draw any number of lamps in one row."""
    spacing = round(_LAMP_ROW_WIDTH / len(lamps), 3)
    for column, lamp in enumerate(lamps):
        _draw_lamp(figure, lamp, left=_LEFT_MARGIN + spacing * column, width=spacing - _LAMP_GAP)


def _draw_lamp(figure: Figure, lamp: Lamp, left: float, width: float) -> None:
    colour = style.LEVEL_COLOURS[lamp.level]
    figure.add_artist(Rectangle((left, 0.77), width, 0.095, color=colour, alpha=0.16, linewidth=0))
    figure.add_artist(Rectangle((left, 0.77), 0.005, 0.095, color=colour, linewidth=0))
    # The page is 1710 bold letters wide at a font size of 1, and 213 letters of the detail.
    state_size = min(14, round(1710 * width) / len(lamp.state))
    detail = textwrap.fill(lamp.detail, round(213 * width))
    text_left = left + 0.011
    figure.text(text_left, 0.86, lamp.title, fontsize=10, color=_GREY_TEXT, va="top")
    figure.text(text_left, 0.826, lamp.state, fontsize=state_size, weight="bold", color=_DARK_TEXT, va="center")
    figure.text(text_left, 0.809, detail, fontsize=9, color=_DARK_TEXT, va="top")


def _draw_story(figure: Figure, story: Story) -> None:
    text = "  ".join(f"{topic}: {sentence}" for topic, sentence in story.titled())
    figure.text(_LEFT_MARGIN, 0.748, text, fontsize=min(11, 2150 / len(text)), color=_DARK_TEXT, va="center")


def _draw_footer(figure: Figure, sentences: list[str], top: float, line_length: int) -> None:
    text = textwrap.fill(" ".join(sentences), line_length)
    figure.text(_LEFT_MARGIN, top, text, fontsize=8.5, color=_GREY_TEXT, va="top", parse_math=False)


# The maps.


def _draw_large_maps(figure: Figure, briefing: Briefing, layer: str, lead: int) -> None:
    """Draw the layer and its companion. The departure carries the headline's outline."""
    inputs = frames.briefing_scene(briefing)
    marks = AgeMarks.of(briefing.freshness)
    frame = frames.timeline(inputs, marks)[NOW + lead]
    for column, name in enumerate((layer, frames.companion(layer))):
        field = LAYERS[name].shown(inputs, marks)
        if name == DEPARTURE:
            field = frames.with_outline(field, frames.outline_of(briefing.outlook, inputs.evidence))
        badge = LAYERS[name].badges.get(frame.phase, frame.word)
        title = f"{badge}  {frame.label}"
        if field.outlined_at(NOW + lead) is not None:
            title += f"\n{field.remark}"
        left = _LEFT_MARGIN + 0.305 * column
        _draw_map(figure, (left, 0.33, 0.3, 0.345), field, NOW + lead, frame.hour, title, large=True)
        _draw_colour_bar(figure, (left + 0.02, 0.285, 0.26, 0.014), field)


def _draw_small_maps(figure: Figure, briefing: Briefing) -> None:
    small_maps = [small for pair in frames.small_pairs(briefing) for small in pair]
    for column, small in enumerate(small_maps):
        box = (_LEFT_MARGIN + 0.102 * column, 0.07, 0.098, 0.135)
        _draw_map(figure, box, small.field, small.frame, small.hour, f"{small.title}\n{small.when}")


def _draw_map(figure: Figure, box: Box, field: Shown, frame: int, hour: int, title: str, large: bool = False) -> None:
    axes = figure.add_axes(box, projection=projection.crs())
    x, y = projection.fine_mesh()
    scale = field.scale
    values = projection.to_fine_mesh(field.values[frame])
    old = field.old_at(frame)

    axes.contourf(x, y, np.zeros_like(x), [-1, 1], colors=[style.NO_DATA])  # shows where the values have gaps
    band_edges = np.concatenate([[-1], np.arange(1, len(scale.colours)), [len(scale.colours) + 1]])
    axes.contourf(x, y, np.ma.masked_invalid(scale.position(values)), band_edges, colors=scale.colours)
    if old.any():
        old_mask = projection.to_fine_mesh(old.astype(float))
        grey = (style.NO_DATA, style.OLD_DATA_OPACITY)
        axes.contourf(x, y, old_mask, [projection.TO_NEXT_NODE, 2], colors=[grey], hatches=["//"])

    axes.plot(*projection.geography("borders"), color=scale.line_colour, linewidth=0.3, alpha=0.5)
    axes.plot(*projection.geography("coast"), color=scale.line_colour, linewidth=0.6)
    axes.plot(*projection.terminator(hour).lines, color=style.TERMINATOR, linewidth=1.5, linestyle="--")
    if (outlined := field.outlined_at(frame)) is not None:
        mask = projection.to_fine_mesh(outlined.astype(float))
        axes.contourf(x, y, mask, [projection.HALF_WAY, 2], colors="none", hatches=[".."])
        axes.plot(*projection.mask_outline(outlined, projection.HALF_WAY), color=style.OUTLINE, linewidth=2)
    if large and scale.uneven:
        _draw_isolines(axes, field, frame)

    if np.isnan(values).all():
        _draw_warning(axes, "NO MAP")
    elif old.all():
        _draw_warning(axes, "OLD DATA")
    x_range, y_range = projection.region_window(field.region) or projection.whole_window()
    axes.set(xlim=x_range, ylim=y_range, frame_on=False)
    axes.set_title(title, fontsize=11 if large else 9.5, y=1, pad=3)


def _draw_isolines(axes: Axes, field: Shown, frame: int) -> None:
    colour = field.scale.line_colour
    isolines = projection.isolines(field.values[frame], field.scale.bounds)
    axes.plot(*isolines.lines, color=colour, linewidth=0.7)
    halo = [patheffects.withStroke(linewidth=2.5, foreground=_DARK_TEXT)]
    label_x, label_y = isolines.label_points
    for x, y, label in zip(label_x, label_y, isolines.labels, strict=True):
        if label:
            axes.text(x, y, label, color=colour, ha="center", va="center", path_effects=halo)


def _draw_warning(axes: Axes, warning: str) -> None:
    axes.text(0.5, 0.5, warning, transform=axes.transAxes, ha="center", weight="bold", color=_DARK_TEXT)


def _draw_colour_bar(figure: Figure, box: Box, field: Shown) -> None:
    axes = figure.add_axes(box)
    for band, colour in enumerate(field.scale.colours):
        axes.axvspan(band, band + 1, color=colour, linewidth=0)
    axes.set(xlim=(0, len(field.scale.colours)), yticks=[], frame_on=False)
    positions, labels = field.scale.ticks()
    axes.set_xticks(positions, labels, fontsize=9)
    axes.set_title(field.title, fontsize=11, pad=4)


# The series.


def _draw_series(figure: Figure, panels: list[Panel], panel_boxes: list[Box], kp_box: Box) -> None:
    """Draw panels of TEC and one of Kp, from a day before the issue to a day after it."""
    issue = panels[0].forecast.issue
    past = times.to_datetime64(issue + np.arange(1 - HOURS_BACK, 1))
    ahead = times.to_datetime64(issue + np.arange(1, LEADS + 1))
    tec_axes = [figure.add_axes(box) for box in panel_boxes]
    kp_axes = figure.add_axes(kp_box)
    for axes, panel in zip(tec_axes, panels, strict=True):
        _draw_tec(axes, panel, past, ahead)
    corner = (1.02, 1.14) if len(panels) > 1 else (1, 1)
    tec_axes[0].legend(ncols=4, frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=corner, columnspacing=1)
    _draw_kp(kp_axes, panels[0], past, ahead)
    for axes in (*tec_axes, kp_axes):
        axes.axvline(past[-1], color=_GREY_TEXT, linewidth=0.8, linestyle=":")
        axes.set_xlim(past[0] - np.timedelta64(1, "h"), ahead[-1])
        axes.xaxis.set_major_locator(dates.HourLocator((0, 12)))
        axes.spines[["top", "right"]].set_visible(False)
    kp_axes.xaxis.set_major_formatter(dates.DateFormatter("%a %H"))
    kp_axes.set_xlabel("UTC", fontsize=9, labelpad=1)
    kp_axes.tick_params(axis="x", labelsize=9)


def _draw_tec(axes: Axes, panel: Panel, past: Array, ahead: Array) -> None:
    forecast = panel.forecast
    colour = style.model_colour(forecast.model_run)
    median = np.concatenate([panel.around.median_before[-HOURS_BACK:], forecast.median[:, 0]])
    axes.fill_between(ahead, forecast.lower[:, 0], forecast.upper[:, 0], color=colour, alpha=0.22, lw=0, label="90 %")
    axes.plot(np.concatenate([past, ahead]), median, "--", color=style.GREY, label=panel.median_name)
    axes.plot(past, panel.around.before[-HOURS_BACK:], color=style.OBSERVED, label="Observed")
    axes.plot(ahead, forecast.tec[:, 0], color=colour, linewidth=2.2, label="Forecast")
    axes.set(ylabel="TECU", ylim=(0, None))
    axes.set_title(panel.title, loc="left", fontsize=11, pad=3, parse_math=False)
    axes.tick_params(labelbottom=False)


def _draw_kp(axes: Axes, panel: Panel, past: Array, ahead: Array) -> None:
    past_kp = panel.around.kp_before[-HOURS_BACK:]
    _draw_kp_bars(axes, past, past_kp, opacity=1.0)
    _draw_kp_bars(axes, ahead, panel.forecast.kp_shown, opacity=0.45)
    if np.isnan(past_kp).all():
        axes.text(0.25, 0.5, "No Kp", transform=axes.transAxes, ha="center", va="center")
    axes.set(ylabel="Kp", ylim=(0, 9), yticks=(0, 5, 9))


def _draw_kp_bars(axes: Axes, hours: Array, kp: Array, opacity: float) -> None:
    colours = np.where(kp >= scales.STORM_KP, style.RED, style.GREY)
    width = -1 / 24  # [days] each bar covers the hour before its time
    axes.bar(hours, np.nan_to_num(kp), width, align="edge", color=colours, alpha=opacity, linewidth=0)
