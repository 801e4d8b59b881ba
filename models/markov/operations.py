"""Checked rules as trees of operations on a state's variables, and what each operation means.

A truth value is 1 or 0. A value that is undefined, such as 1/0, is NaN, and makes everything that
is computed from it undefined too. Numbers that only rounding parts count as equal, in a difference,
in a comparison and in `floor`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..piecewise import EPS

# A difference below 1 that is this small beside its terms is taken to be 0. So `0.3 - 0.1 * n`
# is a rate of 0 at n = 3, as its author means, and not the negative one that doubles give.
CANCELLATION = 2 * EPS
LARGEST_WHOLE = 1e15  # Up to here, sums and quotients of whole numbers are exact.
FASTEST_RATE = 1e150  # Products of two rates must stay within the range of a double.

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Node(NamedTuple):
    """One operation of a rule, applied to the values of its `operands`.

    Three operations have a `detail`. For "number" it is the number, for "variable" the variable's
    place in the state, and for "entry" the `Entries` from which the operand picks one.
    """

    operation: str
    operands: tuple["Node", ...] = ()
    detail: Any = None


class Entries:
    """A constant list. It may be long and often used, so its hash is computed only once."""

    def __init__(self, values: Sequence[float]) -> None:
        self.count = len(values)
        self.table = np.array([*values, math.nan])  # The last place stands for any that is missing.
        self.are_whole = all(float(each).is_integer() for each in values)
        self._bytes = self.table.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Entries) and self._bytes == other._bytes

    def __hash__(self) -> int:
        return hash(self._bytes)


def number(value: float) -> Node:
    """The node for a constant. A zero has no sign."""
    return Node("number", detail=float(value) or 0.0)


def _is_rounding(difference: Any, term: Any) -> Any:
    """Whether rounding alone explains a difference between this term and another."""
    return np.abs(difference) < np.minimum(CANCELLATION * np.abs(term), 1)


def _add(a: Any, b: Any) -> Any:
    total = a + b
    return np.where(_is_rounding(total, a), 0.0, total)


def _compare(relation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    holds = relation(np.where(_is_rounding(a - b, a), b, a), b)
    return np.where(np.isnan(a) | np.isnan(b), np.nan, holds)


def _floor(a: Any) -> Any:
    below = np.floor(a)
    return np.where((a > below) & _is_rounding(a - (below + 1), a), below + 1, below)


def _power(a: Any, b: Any) -> Any:
    is_undefined = np.isnan(a) | np.isnan(b) | ((a == 0) & (b < 0))
    return np.where(is_undefined, np.nan, np.power(a, b))


def _gamma(a: Any) -> Any:
    is_pole = (a <= 0) & (a == np.floor(a))
    return np.where(is_pole, np.nan, _special("gamma", a))


def _special(name: str, *values: Any) -> Any:
    """Call a function of `scipy.special`, which is slow to import and seldom needed."""
    from scipy import special

    return getattr(special, name)(*values)


# These are the functions of one number.
ELEMENTARY: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: partial(_special, name) for name in ("erf", "erfc")},
    "gamma": _gamma,
    "floor": _floor,
    "abs": np.abs,
}

_MEANINGS: dict[str, Callable[..., Any]] = {
    **ELEMENTARY,
    "+": _add,
    "negative": np.negative,
    "*": np.multiply,
    "/": lambda a, b: np.where(b == 0, np.nan, np.divide(a, b)),
    "**": _power,
    "<": partial(_compare, np.less),
    "<=": partial(_compare, np.less_equal),
    ">": partial(_compare, np.greater),
    ">=": partial(_compare, np.greater_equal),
    "==": partial(_compare, np.equal),
    "!=": partial(_compare, np.not_equal),
    "if": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)),
    "min": np.minimum,
    "max": np.maximum,
    "binomial": partial(_special, "binom"),
}


def apply(node: Node, operands: list[Any]) -> Any:
    """The value of a node that is no number or variable, given the values of its operands."""
    with np.errstate(all="ignore"):
        if node.operation != "entry":
            return _MEANINGS[node.operation](*operands)
        (place,), entries = operands, node.detail
        exists = (place >= 0) & (place < entries.count) & (place == np.floor(place))
        return entries.table[np.where(exists, place, entries.count).astype(int)]


def operate(operation: str, *operands: Node, detail: Any = None) -> Node:
    """The node for an operation, which is carried out at once if its operands are numbers."""
    node = Node(operation, operands, detail)
    if all(each.operation == "number" for each in operands):
        return number(apply(node, [np.float64(each.detail) for each in operands]))
    return node


def evaluate(node: Node, states: Any) -> Any:
    """The rule's value in one state, or in each row of an array of states."""
    if node.operation == "number":
        return np.full(np.shape(states)[:-1], node.detail)
    if node.operation == "variable":
        return states[..., node.detail]
    return apply(node, [evaluate(each, states) for each in node.operands])


def parts_of(node: Node) -> Iterator[Node]:
    """Yield the node, and all the nodes below it."""
    pending = [node]
    while pending:
        yield (part := pending.pop())
        pending += part.operands


def is_whole(node: Node) -> bool:
    """Whether the form of the rule shows that its value is a whole number wherever it has one."""
    operation, operands, detail = node
    if operation == "number":
        return detail.is_integer()
    if operation == "entry":
        return detail.are_whole
    if operation == "if":
        return all(map(is_whole, operands[1:]))
    if operation == "**":
        exponent = operands[1]
        is_repeated_product = exponent.operation == "number" and exponent.detail >= 0
        return is_repeated_product and all(map(is_whole, operands))
    if operation in ("+", "negative", "*", "min", "max", "abs"):
        return all(map(is_whole, operands))
    return operation in ("variable", "floor", *COMPARISONS)


def size_of(rule: Node) -> int:
    """Roughly the number of machine instructions that the rule takes."""

    def is_plain(node: Node) -> bool:
        if node.operation in ("+", "min", "max", *COMPARISONS):
            return all(map(is_whole, node.operands))
        return node.operation in ("number", "variable", "negative", "*", "if", "abs")

    # The others need tests for rounding or for undefined values.
    return sum(1 if is_plain(part) else 10 for part in parts_of(rule))


def is_condition(node: Node) -> bool:
    """Whether the form of the rule shows that its value is 1 or 0."""
    if node.operation == "if":
        return all(map(is_condition, node.operands[1:]))
    return node.operation in COMPARISONS or node in (number(0), number(1))


def thresholds_in(node: Node) -> Iterator[float]:
    """Yield the size of each finite number that the rule compares with a variable."""
    if node.operation not in ("min", "max", *COMPARISONS):
        for each in node.operands:
            yield from thresholds_in(each)
        return
    for part in parts_of(node):
        if part.operation == "number" and math.isfinite(part.detail):
            yield abs(part.detail)
