"""The briefing on one 16:9 page, drawn with Cartopy and Matplotlib."""

import io
import textwrap
import threading

import numpy as np
from matplotlib import dates, patheffects
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tecforecast.briefings import bulletin
from tecforecast.briefings.assessment import Assessment, facts
from tecforecast.briefings.builder import Briefing
from tecforecast.briefings.lamps import Lamp
from tecforecast.core import scales, times
from tecforecast.plots import frames, projection, style
from tecforecast.plots.layers import DEPARTURE, LAYERS, NOW, AgeMarks, Shown
from tecforecast.products.surroundings import Panel

Box = tuple[float, float, float, float]
_DRAWING = threading.Lock()  # Matplotlib is not thread-safe
_HOURS_BACK = 24
_KEY = "The small maps show the departure from normal. A dashed line parts day from night."
_INK, _FAINT = "#1b2330", "#5b6470"


def _map(figure: Figure, box: Box, shown: Shown, frame: int, hour: int, title: str, large: bool = False) -> None:
    axes = figure.add_axes(box, projection=projection.crs())
    x, y = projection.fine_mesh()
    scale, values = shown.scale, projection.refined(shown.values[frame])
    axes.contourf(x, y, np.zeros_like(x), [-1, 1], colors=[style.NO_DATA])
    levels = np.concatenate([[-1], np.arange(1, len(scale.colours)), [len(scale.colours) + 1]])
    axes.contourf(x, y, np.ma.masked_invalid(scale.position(values)), levels, colors=scale.colours)
    if shown.old_at(frame).any():
        old = projection.refined(shown.old_at(frame).astype(float))
        axes.contourf(x, y, old, [projection.TOUCHED, 2], colors=[(style.NO_DATA, style.VEIL)], hatches=["//"])
    axes.plot(*projection.outline("borders"), color=scale.ink, linewidth=0.3, alpha=0.5)
    axes.plot(*projection.outline("coast"), color=scale.ink, linewidth=0.6)
    axes.plot(*projection.terminator(hour)[0], color=style.TERMINATOR, linewidth=1.5, linestyle="--")
    if shown.outlined is not None:
        axes.plot(*projection.area(shown.outlined, 0.5), color=style.OUTLINE, linewidth=2)
    if large and scale.uneven:
        line, spots, words = projection.isolines(shown.values[frame], scale.bounds)
        axes.plot(*line, color=scale.ink, linewidth=0.7)
        halo = [patheffects.withStroke(linewidth=2.5, foreground=_INK)]
        for at in range(1, len(words) - 1):
            axes.text(
                spots[0][at], spots[1][at], words[at], color=scale.ink, ha="center", va="center", path_effects=halo
            )
    if np.isnan(values).all() or shown.old_at(frame).all():
        assessment = "NO MAP" if np.isnan(values).all() else "OLD DATA"
        axes.text(0.5, 0.5, assessment, transform=axes.transAxes, ha="center", weight="bold", color=_INK)
    across, along = projection.around(shown.region) or ((x.min(), x.max()), (y.min(), y.max()))
    axes.set(xlim=across, ylim=along, frame_on=False)
    axes.set_title(title, fontsize=11 if large else 9.5, y=1, pad=3)


def _colour_bar(figure: Figure, left: float, shown: Shown) -> None:
    axes = figure.add_axes((left, 0.285, 0.26, 0.014))
    for at, colour in enumerate(shown.scale.colours):
        axes.axvspan(at, at + 1, color=colour, linewidth=0)
    axes.set(xlim=(0, len(shown.scale.colours)), yticks=[], frame_on=False)
    axes.set_xticks(*shown.scale.ticks(), fontsize=9)
    axes.set_title(shown.title, fontsize=11, pad=4)


def _maps(figure: Figure, brief: Briefing, layer: str, lead: int) -> None:
    scene, marks = frames.scene_of(brief), AgeMarks.of(brief.freshness)
    outline = frames.outline_of(brief.outlook, scene.evidence)
    for at, name in enumerate((layer, frames.companion(layer))):
        shown = frames.with_outline(LAYERS[name].shown(scene, marks), outline if name == DEPARTURE else None)
        frame = frames.timeline(scene, marks)[NOW + lead]
        word = LAYERS[name].badges.get(frame.phase, frame.word)
        title, left = "\n".join(filter(None, (f"{word}  {frame.label}", shown.remark))), 0.02 + 0.305 * at
        _map(figure, (left, 0.33, 0.3, 0.345), shown, NOW + lead, frame.hour, title, large=True)
        _colour_bar(figure, left + 0.02, shown)
    for at, small in enumerate(small for pair in frames.small_pairs(brief) for small in pair):
        box = (0.02 + 0.102 * at, 0.07, 0.098, 0.135)
        _map(figure, box, small.shown, small.frame, small.hour, f"{small.title}\n{small.when}")


def _lamp(figure: Figure, left: float, width: float, lamp: Lamp) -> None:
    colour = style.LEVEL_COLOURS[lamp.level]
    figure.add_artist(Rectangle((left, 0.77), width, 0.095, color=colour, alpha=0.16, linewidth=0))
    figure.add_artist(Rectangle((left, 0.77), 0.005, 0.095, color=colour, linewidth=0))
    figure.text(left + 0.011, 0.86, lamp.title, fontsize=10, color=_FAINT, va="top")
    figure.text(
        left + 0.011, 0.826, lamp.state, fontsize=min(14, 265 / len(lamp.state)), weight="bold", color=_INK, va="center"
    )
    figure.text(left + 0.011, 0.809, textwrap.fill(lamp.detail, 33), fontsize=9, color=_INK, va="top")


def _series(figure: Figure, panels: list[Panel], boxes: list[Box]) -> None:
    """A box for each panel, and one for Kp."""
    issue = panels[0].forecast.issue
    hours = times.to_datetime64(issue + np.arange(1 - _HOURS_BACK, 25))
    past, ahead = hours[:_HOURS_BACK], hours[_HOURS_BACK:]
    *rows, kp_axes = every = [figure.add_axes(box) for box in boxes]
    for axes, panel in zip(rows, panels, strict=True):
        forecast, around, colour = panel.forecast, panel.around, style.MODEL_COLOURS[panel.forecast.model_run]
        axes.fill_between(
            ahead, forecast.lower[:, 0], forecast.upper[:, 0], color=colour, alpha=0.22, lw=0, label="90 %"
        )
        axes.plot(
            hours,
            [*around.median_before[-_HOURS_BACK:], *forecast.median[:, 0]],
            "--",
            color=style.GREY,
            label=panel.median_name,
        )
        axes.plot(past, around.before[-_HOURS_BACK:], color=style.OBSERVED, label="Observed")
        axes.plot(ahead, forecast.tec[:, 0], color=colour, linewidth=2.2, label="Forecast")
        axes.set(ylabel="TECU", ylim=(0, None))
        axes.set_title(panel.title, loc="left", fontsize=11, pad=3, parse_math=False)
        axes.tick_params(labelbottom=False)
    corner = (1.02, 1.14) if len(rows) > 1 else (1, 1)
    rows[0].legend(ncols=4, frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=corner, columnspacing=1)
    for part, kp, opacity in (
        (past, panels[0].around.kp_before[-_HOURS_BACK:], 1.0),
        (ahead, panels[0].forecast.kp_shown, 0.45),
    ):
        colours = np.where(kp >= scales.STORM_KP, style.RED, style.GREY)
        kp_axes.bar(part, np.nan_to_num(kp), -1 / 24, align="edge", color=colours, alpha=opacity, linewidth=0)
    if np.isnan(panels[0].around.kp_before[-_HOURS_BACK:]).all():
        kp_axes.text(0.25, 0.5, "No Kp", transform=kp_axes.transAxes, ha="center", va="center")
    kp_axes.set(ylabel="Kp", ylim=(0, 9), yticks=(0, 5, 9))
    for axes in every:
        axes.axvline(past[-1], color=_FAINT, linewidth=0.8, linestyle=":")
        axes.set_xlim(hours[0] - np.timedelta64(1, "h"), hours[-1])
        axes.xaxis.set_major_locator(dates.HourLocator((0, 12)))
        axes.spines[["top", "right"]].set_visible(False)
    kp_axes.xaxis.set_major_formatter(dates.DateFormatter("%a %H"))
    kp_axes.set_xlabel("UTC", fontsize=9, labelpad=1)
    kp_axes.tick_params(axis="x", labelsize=9)


def draw(brief: Briefing, layer: str, lead: int, file_type: str) -> bytes:
    """`file_type` is "png" (1920 x 1080) or "pdf"."""
    forecast = brief.forecast
    with _DRAWING:
        figure = Figure(figsize=(16, 9), dpi=120)
        headline = "SIMULATED DATA. " * forecast.provenance.simulated + brief.headline
        size = 19 if len(headline) < 165 else 15
        figure.text(
            0.02,
            0.945,
            textwrap.fill(headline.replace(" %", "\u00a0%"), 1750 // size),
            fontsize=size,
            weight="bold",
            color=_INK,
            va="center",
        )
        line = "  ·  ".join([*(fact for fact, _ in brief.facts), f"{forecast.model_run} model"])
        warns = any(warning for _, warning in brief.facts)
        figure.text(0.02, 0.878, line, fontsize=min(11, 1950 / len(line)), color=style.RED if warns else _FAINT)
        for at, lamp in enumerate(brief.lamps):
            _lamp(figure, 0.02 + 0.161 * at, 0.155, lamp)
        told = "  ".join(map(": ".join, brief.story.titled()))
        figure.text(0.02, 0.748, told, fontsize=min(11, 2150 / len(told)), color=_INK, va="center")
        _maps(figure, brief, layer, lead)
        boxes = [(0.675, 0.54 - 0.175 * row, 0.3, 0.125) for row in range(3)] + [(0.675, 0.095, 0.3, 0.065)]
        _series(figure, brief.briefing_data.panels, boxes)
        footer = " ".join(
            [
                "tecforecast.",
                bulletin.DISCLAIMER,
                _KEY,
                bulletin.credit(forecast),
                *brief.freshness.faults,
                *brief.notes,
            ]
        )
        figure.text(0.02, 0.045, textwrap.fill(footer, 240), fontsize=8.5, color=_FAINT, va="top", parse_math=False)
        return _encoded(figure, file_type, headline)


def draw_place(panel: Panel, assessment: Assessment) -> bytes:
    """One place's headline and series, as PNG."""
    with _DRAWING:
        figure = Figure(figsize=(9, 6), dpi=120)
        figure.text(
            0.02, 0.98, textwrap.fill(assessment.headline, 78), fontsize=13, weight="bold", color=_INK, va="top"
        )
        _series(figure, [panel], [(0.07, 0.33, 0.9, 0.5), (0.07, 0.2, 0.9, 0.1)])
        told = [f"{fact}." for fact, _ in facts(assessment.basis, assessment.freshness)]
        footer = textwrap.fill(" ".join([*assessment.freshness.warnings(), *told, bulletin.DISCLAIMER]), 135)
        figure.text(0.02, 0.11, footer, fontsize=8.5, color=_FAINT, va="top", parse_math=False)
        return _encoded(figure, "png", assessment.headline)


def _encoded(figure: Figure, file_type: str, title: str) -> bytes:
    out = io.BytesIO()
    undated = {"CreationDate": None} if file_type == "pdf" else {}  # the same briefing is the same file
    figure.savefig(out, format=file_type, metadata={"Title": title, **undated})
    return out.getvalue()
