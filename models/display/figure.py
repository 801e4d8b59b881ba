"""The contents of a figure as plain numbers and labels. `plots` draws them."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Series:
    """The points and the curve that a figure draws in one colour.

    Attributes
    ----------
    label : str
        Its name in the legend, or '' for none.
    x : list of float
        The positions of the points.
    value, low, high : list
        The value at each x, usually simulated, and the ends of its interval. None leaves one out,
        and empty ends draw no intervals.
    claimed : list
        The claimed value at each x, or None. It is drawn as a cross.
    curve_x, curve : list of float
        A line, usually from the solver.
    """

    label: str
    x: list[float]
    value: list[float | None]
    low: list[float | None]
    high: list[float | None]
    claimed: list[float | None] = field(default_factory=list)
    curve_x: list[float] = field(default_factory=list)
    curve: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Figure:
    """One panel of a figure, and through `below` the panels under it.

    Attributes
    ----------
    title, x_label, y_label : str
        The words above the panel and on its axes.
    series : list of Series
        What is drawn. Only the first ten are, as there are ten colours.
    curve_label, marker_label : str
        What the legend calls the curves and the points.
    scale : str
        "linear", "loglog", or "log" for a logarithmic vertical axis only.
    line : float or None
        The height of a dashed horizontal line.
    line_label : str
        What the legend calls that line.
    floor : float or None
        The lowest value that the vertical axis needs to show.
    below : Figure or None
        The next panel down.
    """

    title: str
    x_label: str
    y_label: str
    series: list[Series]
    curve_label: str = "solved"
    scale: str = "linear"
    line: float | None = None
    line_label: str = ""
    marker_label: str = "simulated, with its interval"
    floor: float | None = None
    below: "Figure | None" = None
