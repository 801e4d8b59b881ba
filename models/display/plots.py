"""Draws a `Figure` as an SVG, PDF or PNG picture, with Matplotlib."""

import io
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InvalidInput, shortened
from .figure import Figure, Series

KINDS = ("svg", "pdf", "png")
# Okabe and Ito's colours, which most colour-blind readers can tell apart, and then Tol's.
COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #000000 #882255 #999933 #332288"
_GREY = "#555555"
STYLE = {
    "svg.hashsalt": "queuecheck",  # A fixed salt makes the same figure give the same file.
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


def stacked(first: Figure, *later: Figure) -> Figure:
    """One figure that has the panels of all of these, from top to bottom."""
    rest = (first.below, *later) if first.below else later
    return replace(first, below=stacked(*rest)) if rest else first


def require_picture(path: Path) -> str:
    """Check that the path has a picture's suffix and an existing folder, and return the format."""
    kind = path.suffix.lower()[1:]
    if kind not in KINDS:
        raise InvalidInput(f"The plot's name is {path}. End it in .svg, .pdf or .png.")
    if not path.absolute().parent.is_dir():
        raise InvalidInput(f"There is no folder {path.parent} for the plot. Make it first.")
    return kind


def save(figure: Figure, path: Path) -> None:
    """Write the figure to a file, in the format that its suffix names."""
    write_picture(as_picture(figure, require_picture(path)), path)


def write_picture(picture: bytes, path: Path) -> None:
    """Write a picture's bytes to a file, or say why that cannot be done."""
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise InvalidInput(f"Cannot write {path}: {error.strerror}. Give another path.") from None


def as_picture(figure: Figure, kind: str) -> bytes:
    """The bytes of the figure's picture, where `kind` is svg, pdf or png. They hold no date."""
    try:
        from matplotlib import figure as canvas
        from matplotlib import style
    except OSError as error:  # Matplotlib has no folder for its cache, not even a temporary one.
        raise InvalidInput(f"Cannot draw a figure. {str(error).rstrip('.')}.") from None

    panels = [figure]
    while panels[-1].below:
        panels.append(panels[-1].below)
    with style.context(STYLE, after_reset=True), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Matplotlib warns of each glyph that the font lacks.
        picture = canvas.Figure((7, 1.8 + 2.6 * len(panels)), layout="constrained")
        every_axes = picture.subplots(len(panels), squeeze=False)[:, 0]
        keys = _draw_panel(every_axes[0], figure)  # The top panel's legend serves them all.
        for axes, panel in zip(every_axes[1:], panels[1:], strict=True):
            _draw_panel(axes, panel)
        wide = max((len(str(key.get_label())) for key in keys), default=0) > 32
        picture.legend(handles=keys, loc="outside lower center", ncols=1 if wide else 3)
        undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
        data = io.BytesIO()
        picture.savefig(data, format=kind, dpi=150, metadata=undated.get(kind))
    return data.getvalue()


def _draw_panel(axes: Any, figure: Figure) -> list[Any]:
    """Draw one panel on Matplotlib's axes, and return the keys for its legend."""
    from matplotlib.lines import Line2D

    keys = []
    for series, colour in zip(figure.series, COLOURS.split(), strict=False):
        _draw_series(axes, series, colour)
        if series.label:
            keys.append(Line2D([], [], color=colour, lw=6, label=_as_label(series.label)))
    if any(series.curve for series in figure.series):
        keys.append(Line2D([], [], color=_GREY, label=figure.curve_label))
    marks = {"value": ("o", figure.marker_label), "claimed": ("x", "claimed")}
    for column, (marker, label) in marks.items():
        if any(x is not None for series in figure.series for x in getattr(series, column)):
            keys.append(Line2D([], [], color=_GREY, ls="", marker=marker, ms=4, label=label))
    if figure.line is not None:
        is_number = figure.line_label.replace(".", "").isdigit()
        label = figure.line_label if is_number else f"{figure.line_label} = {figure.line:.4g}"
        keys.append(axes.axhline(figure.line, color=_GREY, ls="--", lw=0.9, label=_as_label(label)))
    _set_axes(axes, figure)
    return keys


def _set_axes(axes: Any, figure: Figure) -> None:
    """Set the scales, limits, ticks and labels of a panel that has been drawn."""
    from matplotlib.ticker import LogLocator

    axes.set(xscale="log" if figure.scale == "loglog" else "linear")
    axes.set(yscale="linear" if figure.scale == "linear" else "log")
    if figure.floor and axes.get_ylim()[0] < figure.floor < axes.dataLim.ymax:
        axes.set_ylim(figure.floor, 2 * axes.dataLim.ymax)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            marks = LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,))
            axis.set(major_locator=marks, major_formatter="{x:g}", minor_formatter="")
    axes.set(xlabel=_as_label(figure.x_label), ylabel=textwrap.fill(_as_label(figure.y_label), 45))
    axes.set_title(textwrap.fill(_as_label(figure.title), 70), loc="left")


def _draw_series(axes: Any, series: Series, colour: str) -> None:
    """Draw a series' curve, points, intervals and claims, leaving out what is not finite."""

    def finite(values: list[Any]) -> Any:
        return np.ma.masked_invalid(np.array(values, float))

    value, low, high = map(finite, (series.value, series.low, series.high))
    axes.plot(series.curve_x, finite(series.curve), color=colour, lw=1.2)
    axes.plot(series.x, value, "o", color=colour, ms=3)
    if series.low:
        axes.plot([series.x] * 2, np.ma.array([low, high]), color=colour, lw=0.9, marker="_", ms=7)
    if series.claimed:
        axes.plot(series.x, finite(series.claimed), "x", color=colour)


def _as_label(text: str) -> str:
    """The text as one printable line of at most 90 characters."""
    line = "".join(c if c.isprintable() else " " for c in text).replace("--", "–")
    return shortened(line, 90)
