"""Finds why a rule has no value in a state, so that a message can name the cause."""

import math
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .operations import Node, apply, evaluate

# From operands that are not 0, these give 0 only by underflow.
_NEVER_ZERO = ("*", "/", "**", "exp", "erfc")


class Diagnosis(NamedTuple):
    """A rule's value in one state.

    Attributes
    ----------
    cause
        Why the value is not finite, in words such as "it divides by 0". It is '' if the value is.
    has_left_range
        Whether a number on the way was too large or too small for a double. If so, the rule may be
        sound although it has no value here.
    """

    value: float
    cause: str
    has_left_range: bool


def diagnose(node: Node, state: Array) -> Diagnosis:
    """Evaluate a rule in one state, leaving out the branches that it does not take there."""
    if not node.operands:
        value = float(evaluate(node, state))
        return Diagnosis(value, _cause_in_a_constant(value), has_left_range=False)
    if node.operation == "if":
        test = diagnose(node.operands[0], state)
        if math.isnan(test.value):
            return test
        return diagnose(node.operands[1 if test.value else 2], state)
    parts = [diagnose(each, state) for each in node.operands]
    operands = [part.value for part in parts]
    value = float(apply(node, [np.float64(each) for each in operands]))
    has_left_range = any(part.has_left_range for part in parts)
    if all(0 < abs(each) < math.inf for each in operands):
        has_overflowed = math.isinf(value) and node.operation not in ("entry", "log1p")
        has_underflowed = value == 0 and node.operation in _NEVER_ZERO
        has_left_range = has_left_range or has_overflowed or has_underflowed
    if math.isfinite(value):
        return Diagnosis(value, "", has_left_range)
    inherited = next((part.cause for part in parts if part.cause), "")
    return Diagnosis(value, inherited or _own_cause(node, operands), has_left_range)


def _cause_in_a_constant(value: float) -> str:
    if math.isfinite(value):
        return ""
    if math.isinf(value):
        return "it uses an infinite number"
    return "a part that has only numbers and parameters is undefined, as 1/0 is"


def _own_cause(node: Node, operands: list[float]) -> str:
    """Why an operation gives no finite value from these finite operands."""
    first, last = operands[0], operands[-1]
    if node.operation == "/":
        return "it divides by 0"
    if node.operation == "**":
        return f"it raises {first:g} to the power {last:g}"
    if node.operation == "entry":
        return f"it picks entry {first:g} of a list whose entries are 0 to {node.detail.count - 1}"
    if node.operation == "gamma":
        return f"it takes gamma({first:g}), which is factorial({first - 1:g})"
    return f"it takes {node.operation}({', '.join(f'{each:g}' for each in operands)})"
