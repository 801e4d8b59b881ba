"""Fits a diagram's states, arrows and labels on a page, so that no label covers another.

A point is a complex number, in inches, and so is a size: its parts are a half-width and a
half-height. Each arrow in turn takes the shape that least disturbs what is already there, and then
each label does the same. If some label finds no room, the states are moved apart.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import captions, curves, layout
from .captions import Kind
from .curves import Points
from .diagram import Diagram, State

FONT_SIZE = 9  # points
STYLES = 8  # With more kinds of arrow than this, each label also has its kind's number.
OUT: Kind = ("",)  # The kind of an arrow that stands for several which leave the picture.
_PIXEL = 0.03  # The width of a cell in the record of where there is ink.
_CLEARANCE = 0.04 + 0.04j  # A label beside its arrow keeps this much further from any other.
_Places = Iterator[tuple[complex, bool]]  # of a label, each with whether it is boxed there


@dataclass(frozen=True)
class Arrow:
    """An arrow and its label.

    `target` is None if the arrow ends in the open, and `label_at` is None if the label has no room.
    A label that `is_boxed` sits on the arrow in a frame, and any other stands beside it.
    """

    source: State
    target: State | None
    kind: Kind
    label: str
    curve: Any = None
    label_at: complex | None = None
    is_boxed: bool = False

    @property
    def joins_two(self) -> bool:
        """Whether it goes from one state on the page to another."""
        return self.target not in (None, self.source)


class Scene(NamedTuple):
    """All that is drawn. `radii` is a state's size, and `kinds` are in the legend's order."""

    centres: dict[State, complex]
    radii: complex
    arrows: list[Arrow]
    kinds: list[Kind]

    @property
    def unlabelled(self) -> int:
        return sum(arrow.label_at is None for arrow in self.arrows)

    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right corner of a box that holds everything."""
        boxes = [(centre, self.radii) for centre in self.centres.values()]
        boxes += [(x.label_at, text_size(x.label)) for x in self.arrows if x.label_at is not None]
        ends = [[centre - size, centre + size] for centre, size in boxes]
        points: Any = np.concatenate([*ends, *(arrow.curve for arrow in self.arrows)])
        low = complex(points.real.min(), points.imag.min())
        return low, complex(points.real.max(), points.imag.max())


def text_size(text: str) -> complex:
    """The size of a label in Matplotlib's own font, DejaVu Sans, with a little to spare."""
    ems = {" ": 0.32, ".": 0.32, ",": 0.32, "+": 0.84, "\N{MINUS SIGN}": 0.84}
    lines = text.split("\n")
    width = max(sum(ems.get(letter, 0.64) for letter in line) for line in lines)
    return complex(width + 0.5, 1.2 * len(lines) + 0.2) * FONT_SIZE / 72 / 2


def scene_of(diagram: Diagram) -> Scene:
    """The scene that best combines room for the labels with a small page."""
    states, arrows = _states_and_arrows(diagram)
    kinds = captions.in_order(diagram.model, {arrow.kind for arrow in arrows} - {OUT, ()})
    if len(kinds) > STYLES:
        numbers = {kind: f" [{place + 1}]" for place, kind in enumerate(kinds)}
        arrows = [replace(x, label=x.label + numbers.get(x.kind, "")) for x in arrows]
    joining = [arrow for arrow in arrows if arrow.joins_two]
    index: dict[State | None, int] = {state: place for place, state in enumerate(states)}
    links = np.array([(index[x.source], index[x.target]) for x in joining], int).reshape(-1, 2)
    arrange = layout.on_a_grid if diagram.model.moves else layout.by_links
    places = arrange(states, links)
    radii, step = _sizes(states, joining, has_rows=bool(places[:, 1].any()))

    best, least = Scene({}, radii, [], kinds), math.inf
    # Each try takes seconds if the arrows are very many.
    for spread in (1, 1.2, 1.45, 1.75, 2.1) if len(arrows) <= 150 else (1, 1.75):
        cost = 4 * spread
        if cost >= least:
            break
        points = spread * (places[:, 0] * step.real + 1j * places[:, 1] * step.imag)
        page = _Page(dict(zip(states, points.tolist(), strict=True)), radii, spread * step.real)
        routed = page.route(arrows)
        is_crowded = sum(map(page.is_crossed, routed)) > max(8, len(joining) / 3)
        if is_crowded and spread == 1:
            continue
        labelled, clashes = page.label(routed, is_crowded)
        scene = Scene(page.centres, radii, labelled, kinds)
        cost += 100 * scene.unlabelled + clashes
        if cost < least:
            best, least = scene, cost
    return best


def _sizes(states: list[State], joining: list[Arrow], has_rows: bool) -> tuple[complex, complex]:
    """The size of a state, and the least step to its neighbour across and up."""
    sizes: Any = np.array([text_size(captions.state_text(state)) for state in states])
    radii = complex(max(0.21, 1.2 * sizes.real.max() + 0.04), max(0.21, 1.5 * sizes.imag.max()))
    widths = [text_size(arrow.label).real for arrow in joining] or [0.0]
    gap = max(0.55, 2 * float(np.quantile(widths, 0.8)) + 0.25)
    if has_rows:  # The labels of upright arrows stand between the columns.
        gap += 0.2
    return radii, 2 * radii + complex(gap, 0.65)


def _states_and_arrows(diagram: Diagram) -> tuple[list[State], list[Arrow]]:
    """The states to place, and the arrows without their shapes.

    The states just beyond the diagram are placed too if they are few. Otherwise the arrows to them
    end in the open, and a state with more than two of those has one arrow for them all.
    """
    is_few = len(diagram.beyond) <= max(4, 0.7 * len(diagram.states))
    states = diagram.states + diagram.beyond if is_few else diagram.states
    placed, model = set(states), diagram.model
    arrows = [
        Arrow(x.source, x.target, captions.kind_of(model, x), captions.weights_text(x.weights))
        for x in diagram.transitions
        if x.target in placed
    ]
    for state in diagram.states:
        leaving = [x for x in diagram.transitions if x.source == state and x.target not in placed]
        if len(leaving) > 2:
            total = captions.number_text(math.fsum(each.total for each in leaving))
            arrows.append(Arrow(state, None, OUT, f"{total} in all\nto {len(leaving):,} states"))
            continue
        for each in leaving:
            label = f"{captions.weights_text(each.weights)}\nto {captions.state_text(each.target)}"
            arrows.append(Arrow(state, None, captions.kind_of(model, each), label))
    return states, arrows


class _Page:
    """The states at their places, and a record of the cells that each arrow passes near."""

    def __init__(self, centres: dict[State, complex], radii: complex, unit: float) -> None:
        self.centres, self.radii, self.unit = centres, radii, unit
        self.points = np.array(list(centres.values()))
        self.ink: dict[int, int] = {}
        self.reserved: set[int] = set()  # The cells of loops and stubs, and of their labels.

    def route(self, arrows: list[Arrow]) -> list[Arrow]:
        """Give each arrow its curve. The short ones choose first, and loops and stubs last."""
        pairs = {(arrow.source, arrow.target) for arrow in arrows}

        def length(arrow: Arrow) -> float:
            if arrow.target is None or arrow.target == arrow.source:
                return math.inf
            return round(abs(self.centres[arrow.target] - self.centres[arrow.source]), 6)

        routed = []
        for arrow in sorted(arrows, key=length):
            source = self.centres[arrow.source]
            if arrow.target is None:
                choices = curves.stubs(source, self.radii)
            elif arrow.target == arrow.source:
                choices = curves.loops(source, self.radii)
            else:
                is_paired = (arrow.target, arrow.source) in pairs
                choices = curves.arcs(source, self.centres[arrow.target], is_paired, self.unit)
            curve = self._best_curve(arrow, choices)
            for cell in _cells_near(curve):
                self.ink[cell] = self.ink.get(cell, 0) + 1
            routed.append(replace(arrow, curve=curve))
            if not arrow.joins_two:
                self.reserved |= _cells_near(_room_for(routed[-1]))
        return routed

    def _best_curve(self, arrow: Arrow, choices: curves.Choices) -> Points:
        """The curve that keeps clear of other states and least runs along other arrows."""
        is_end = np.array([state in (arrow.source, arrow.target) for state in self.centres])
        best, least = np.zeros(0), math.inf
        for cost, whole in choices:
            if cost >= least:
                continue
            curve = whole[~curves.is_within(whole, self.points[is_end], self.radii + 0.01 + 0.01j)]
            needed = _room_for(replace(arrow, curve=curve))
            is_hit = curves.is_within(needed, self.points[~is_end], self.radii + 0.07 + 0.07j)
            cost += 100 * is_hit.sum() + 0.06 * self._count_ink(needed)
            cost += 0.4 * self._count_ink(curve[-4:])  # An arrowhead should stand clear.
            cost += len(self.reserved.intersection(_cells(needed).tolist()))
            if cost < least:
                best, least = curve, cost
        return best

    def _count_ink(self, points: Points) -> int:
        return sum(self.ink.get(cell, 0) for cell in _cells(points).tolist())

    def is_crossed(self, arrow: Arrow) -> bool:
        """Whether another arrow passes through the middle half of this one."""
        quarter = len(arrow.curve) // 4
        return any(self.ink[cell] > 1 for cell in _cells(arrow.curve[quarter:-quarter]).tolist())

    def label(self, arrows: list[Arrow], is_crowded: bool) -> tuple[list[Arrow], int]:
        """Place the labels, and count those that have to cover a part of another arrow.

        If the page `is_crowded`, every arrow between two states has its label in a box on it.
        """
        # No label may hide an arrowhead, so those are the first boxes that are taken.
        taken = [(arrow.curve[-3], 0.05 + 0.05j) for arrow in arrows]
        labelled, clashes = [], 0
        for arrow in sorted(arrows, key=lambda arrow: arrow.joins_two):
            size, own = text_size(arrow.label), _cells_near(arrow.curve)
            best, least = arrow, math.inf
            for place, is_boxed in self._free_places(arrow, size, np.array(taken)):
                if is_crowded and arrow.joins_two and not is_boxed:
                    continue
                cells = _cells(_filling(place, size if is_boxed else size + _CLEARANCE)).tolist()
                touched = sum(self.ink.get(cell, 0) > (cell in own) for cell in cells)
                # Beside two arrows, a label could be read as the rate of either.
                cost = touched if is_boxed else 20 * touched
                if cost < least:
                    best, least = replace(arrow, label_at=place, is_boxed=is_boxed), cost
                if not cost:
                    break
            if best.label_at is not None:
                taken.append((best.label_at, size))
                clashes += least > 1
            labelled.append(best)
        return labelled, clashes

    def _free_places(self, arrow: Arrow, size: complex, taken: Points) -> _Places:
        """The places where the label covers no state and none of the boxes that are `taken`."""
        reaches = taken[:, 1] + size
        for place, is_boxed in _label_places(arrow, size):
            offsets = taken[:, 0] - place
            if np.any((abs(offsets.real) < reaches.real) & (abs(offsets.imag) < reaches.imag)):
                continue
            if not curves.is_within(_filling(place, size), self.points, self.radii + 0.02j).any():
                yield place, is_boxed


def _room_for(arrow: Arrow) -> Points:
    """The points of an arrow, and those of its label if that has little choice of place."""
    if arrow.joins_two:
        return arrow.curve
    size = text_size(arrow.label)
    place, _ = next(_label_places(arrow, size))
    return np.concatenate([arrow.curve, _filling(place, size + _CLEARANCE)])


def _label_places(arrow: Arrow, size: complex) -> _Places:
    """Where the centre of an arrow's label may be, with the best places first."""
    curve = arrow.curve
    if arrow.target is None:
        yield _next_to(curve[-1], curve[-1] - curve[-2], size), False
        return
    # The label of an arc is on its outer side. That of a straight arrow may be on either.
    bulge = ((curve[len(curve) // 2] - curve[0]) / (curve[-1] - curve[0])).imag
    sides = [1j, -1j] if abs(bulge) < 1e-6 else [1j * np.sign(bulge)]
    shares = [0.5 + 0.05 * offset for offset in sorted(range(-8, 9), key=abs)]
    indices = [round(share * (len(curve) - 2)) for share in shares]
    for index in indices[:7]:
        for side in sides:
            yield _next_to(curve[index], side * (curve[index + 1] - curve[index]), size), False
    for index in indices:
        yield complex(curve[index]), True


def _next_to(point: complex, direction: complex, size: complex) -> complex:
    """The centre of a box of this size that lies just past the point in this direction."""
    unit = direction / abs(direction)
    return complex(point + unit * (abs(unit.real) * size.real + abs(unit.imag) * size.imag + 0.015))


def _filling(centre: complex, size: complex) -> Points:
    """Points that are spread all over a box."""
    across = np.linspace(-size.real, size.real, int(size.real / _PIXEL) + 2)
    up = np.linspace(-size.imag, size.imag, int(size.imag / _PIXEL) + 2)
    return (centre + across[:, None] + 1j * up).ravel()


_COLUMN = 1 << 20  # The number of a cell goes up by this from one column of cells to the next.


def _cells(points: Points) -> NDArray[np.int64]:
    return (np.rint(np.real(points) / _PIXEL) * _COLUMN + np.rint(np.imag(points) / _PIXEL)).astype(
        np.int64
    )


def _cells_near(curve: Points) -> set[int]:
    """The cells that the curve passes through, and those next to them."""
    around = [across * _COLUMN + up for across in (-1, 0, 1) for up in (-1, 0, 1)]
    return set((_cells(curve)[:, None] + around).ravel().tolist())
