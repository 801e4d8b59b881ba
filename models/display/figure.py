"""A figure as numbers, apart from how it is drawn."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Series:
    """A curve from the solver, and at each `x` a simulated interval and a claimed value or None."""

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
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    curve_label: str = "solved"
    scale: str = "linear"
    line: float | None = None
    line_label: str = ""
    marker_label: str = "simulated, with its interval"
    floor: float | None = None  # of the vertical axis
    below: "Figure | None" = None  # a further panel
