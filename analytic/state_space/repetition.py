"""What a rule does once one variable, the level, is high, as found from the rule's form.

Trying levels could never rule out a threshold further up. So each part of the rule is written as
offset + slope·level, for each combination of the other variables, which is called a phase. Wherever
two such lines are compared, the level beyond which one stays above the other is noted.
"""

from typing import NamedTuple

import numpy as np

from ...models.arguments import Array
from ...models.markov.operations import COMPARISONS, Node, apply
from .space import Mask


class Line(NamedTuple):
    """A value offset + slope·level in each phase. The slope is NaN where it is no such line."""

    offset: Array
    slope: Array


class HighLevels:
    """Reads rules at high levels. The lines that it has given hold from `lowest` up.

    `phases` holds a state for each phase, and `place` is the level's place in a state.
    """

    def __init__(self, phases: Array, place: int) -> None:
        self.phases, self.place = phases, place
        self.lowest = -np.inf

    def line_of(self, node: Node) -> Line:
        """The rule's value at high levels."""
        zeros = np.zeros(len(self.phases))
        if node.operation == "number":
            return Line(zeros + node.detail, zeros)
        if node.operation == "variable":
            is_level = node.detail == self.place
            return Line(zeros, zeros + 1) if is_level else Line(self.phases[:, node.detail], zeros)
        lines = [self.line_of(each) for each in node.operands]
        if node.operation == "if":
            test, yes, no = lines
            sign = self._sign_of(test)
            return _either(sign, sign != 0, yes, no)
        is_flat = np.all([line.slope == 0 for line in lines], axis=0)
        flat = Line(apply(node, [line.offset for line in lines]), zeros)
        return _either(zeros, is_flat, flat, self._sloping(node, *lines))

    def _sloping(self, node: Node, a: Line, b: Line | None = None) -> Line:
        """The value of an operation in the phases where some operand has a slope."""
        operation, opposite = node.operation, Line(-a.offset, -a.slope)
        if operation == "negative":
            return opposite
        if operation == "abs":
            sign = self._sign_of(a)
            return _either(sign, sign > 0, a, opposite)
        if b is None:
            return Line(a.offset, a.slope * np.nan)
        if operation == "+":
            return Line(a.offset + b.offset, a.slope + b.slope)
        if operation == "*":
            slope = np.where(
                a.slope * b.slope == 0, a.offset * b.slope + a.slope * b.offset, np.nan
            )
            return Line(a.offset * b.offset, slope)
        if operation == "/":
            return Line(a.offset / b.offset, np.where(b.slope == 0, a.slope / b.offset, np.nan))
        if operation not in ("min", "max", *COMPARISONS):
            return Line(a.offset, a.slope * np.nan)
        sign = self._sign_of(Line(a.offset - b.offset, a.slope - b.slope))
        if operation in COMPARISONS:
            return Line(apply(node, [sign, 0 * sign]), 0 * sign)
        return _either(sign, (sign > 0) == (operation == "max"), a, b)

    def _sign_of(self, line: Line) -> Array:
        """The sign that the line has at high levels, or NaN where that is not known."""
        crosses = (line.slope != 0) & np.isfinite(line.slope) & np.isfinite(line.offset)
        crossings = -line.offset[crosses] / line.slope[crosses]
        self.lowest = max(self.lowest, np.floor(crossings.max(initial=-np.inf)) + 2)
        return np.sign(np.where(crosses, line.slope, line.offset)) + 0 * line.slope


def _either(sign: Array, is_first: Mask, first: Line, second: Line) -> Line:
    """One of two lines in each phase, or no line where the `sign` that chose it is not known."""
    slope = np.where(np.isnan(sign), np.nan, np.where(is_first, first.slope, second.slope))
    return Line(np.where(is_first, first.offset, second.offset), slope)
