"""A figure as an SVG picture."""

import io
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import InvalidInput
from .figure import Figure, Series

KINDS = ("svg", "pdf", "png")
# Okabe and Ito's colours, which most colour-blind readers can tell apart, and then Tol's.
COLOURS = "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9 #000000 #882255 #999933 #332288"
STYLE = {
    "svg.hashsalt": "queuecheck",  # the same figure gives the same file
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


def stacked(first: Figure, *later: Figure) -> Figure:
    rest = (*[first.below] * bool(first.below), *later)
    return replace(first, below=stacked(*rest)) if rest else first  # type: ignore


def require_picture(path: Path) -> str:
    if (kind := path.suffix.lower()[1:]) not in KINDS:
        raise InvalidInput(f"The plot's name is {path}. End it in .svg, .pdf or .png.")
    if not path.absolute().parent.is_dir():
        raise InvalidInput(f"There is no folder {path.parent} for the plot. Make it first.")
    return kind


def save(figure: Figure, path: Path) -> None:
    picture = as_picture(figure, require_picture(path))
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise InvalidInput(f"Cannot write {path}: {error.strerror}. Give another path.") from None


def as_picture(figure: Figure, kind: str) -> bytes:
    """`kind` is svg, pdf or png."""
    try:
        from matplotlib import figure as canvas
        from matplotlib import style
    except OSError as error:  # it has no folder for its cache, not even a temporary one
        raise InvalidInput(f"Cannot draw a figure. {str(error).rstrip('.')}.") from None

    panels = [figure]
    while panels[-1].below:
        panels.append(panels[-1].below)
    with style.context(STYLE, after_reset=True), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that the font lacks
        picture = canvas.Figure((7, 1.8 + 2.6 * len(panels)), layout="constrained")
        every_axes = picture.subplots(len(panels), squeeze=False)[:, 0]
        keys = [_panel(*pair) for pair in zip(every_axes, panels, strict=True)][0]  # noqa: RUF015
        wide = max((len(str(key.get_label())) for key in keys), default=0) > 32
        picture.legend(handles=keys, loc="outside lower center", ncols=1 if wide else 3)
        undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
        picture.savefig(data := io.BytesIO(), format=kind, dpi=150, metadata=undated.get(kind))
    return data.getvalue()


def _panel(axes: Any, figure: Figure) -> list[Any]:
    """Returns the keys for a legend."""
    from matplotlib.lines import Line2D
    from matplotlib.ticker import LogLocator

    keys = []
    for series, colour in zip(figure.series, COLOURS.split(), strict=False):
        _draw(axes, series, colour)
        if series.label:
            keys.append(Line2D([], [], color=colour, lw=6, label=_short(series.label)))
    if any(series.curve for series in figure.series):
        keys.append(Line2D([], [], color="#555555", label=figure.curve_label))
    marks = {"value": ("o", figure.marker_label), "claimed": ("x", "claimed")}
    for column, (marker, label) in marks.items():
        if any(x is not None for series in figure.series for x in getattr(series, column)):
            keys.append(Line2D([], [], color="#555555", ls="", marker=marker, ms=4, label=label))
    if figure.line is not None:
        is_number = figure.line_label.replace(".", "").isdigit()
        label = _short(figure.line_label + f" = {figure.line:.4g}" * (not is_number))
        keys.append(axes.axhline(figure.line, color="#555555", ls="--", lw=0.9, label=label))
    axes.set(xscale="log" if figure.scale == "loglog" else "linear")
    axes.set(yscale="linear" if figure.scale == "linear" else "log")
    if figure.floor and axes.get_ylim()[0] < figure.floor < axes.dataLim.ymax:
        axes.set_ylim(figure.floor, 2 * axes.dataLim.ymax)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            marks = LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,))
            axis.set(major_locator=marks, major_formatter="{x:g}", minor_formatter="")
    axes.set(xlabel=_short(figure.x_label), ylabel=textwrap.fill(_short(figure.y_label), 45))
    axes.set_title(textwrap.fill(_short(figure.title), 70), loc="left")
    return keys


def _draw(axes: Any, series: Series, colour: str) -> None:
    def finite(values: list[Any]) -> Any:
        return np.ma.masked_invalid(np.array(values, float))

    value, low, high = map(finite, (series.value, series.low, series.high))
    axes.plot(series.curve_x, finite(series.curve), color=colour, lw=1.2)
    axes.plot(series.x, value, "o", color=colour, ms=3)
    if series.low:
        axes.plot([series.x] * 2, np.ma.array([low, high]), color=colour, lw=0.9, marker="_", ms=7)
    if series.claimed:
        axes.plot(series.x, finite(series.claimed), "x", color=colour)


def _short(text: str) -> str:
    line = "".join(c if c.isprintable() else " " for c in text).replace("--", "–")
    return line if len(line) <= 90 else line[:87] + "..."
