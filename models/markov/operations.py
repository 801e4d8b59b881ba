"""Checked rules as trees of operations on a state's variables, and what each operation means.

A truth value is 1 or 0. A value that is undefined, such as 1/0, is NaN, and makes everything that
is computed from it undefined too.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..piecewise import EPS

# A difference this small beside its terms is taken to be 0. So `0.3 - 0.1 * n` is a rate of 0 at
# n = 3, as its author means, and not the negative one that doubles give.
CANCELLATION = 2 * EPS
LARGEST_WHOLE = 1e15  # Up to here, sums of whole numbers are exact and never count as cancelled.
FASTEST_RATE = 1e150  # Products of two rates must stay within the range of a double.

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Node(NamedTuple):
    """One operation of a rule, applied to the values of its `operands`.

    Three operations have a `detail`. For "number" it is the number, for "variable" the variable's
    place in the state, and for "entry" the list whose entry the operand picks.
    """

    operation: str
    operands: tuple["Node", ...] = ()
    detail: Any = None


def number(value: float) -> Node:
    """The node for a constant."""
    return Node("number", detail=float(value))


def _add(a: Any, b: Any) -> Any:
    total = a + b
    return np.where(np.abs(total) < CANCELLATION * np.abs(a), 0.0, total)


def _compare(relation: Callable[[Any, Any], Any], a: Any, b: Any) -> Any:
    return np.where(np.isnan(a) | np.isnan(b), np.nan, relation(a, b))


def _special(name: str, *values: Any) -> Any:
    """Call a function of `scipy.special`, which is slow to import and seldom needed."""
    from scipy import special

    return getattr(special, name)(*values)


# These are functions of one number that the C library has too, where it calls gamma `tgamma`.
ELEMENTARY: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "log1p", "sqrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: partial(_special, name) for name in ("erf", "erfc", "gamma")},
    "floor": np.floor,
    "ceil": np.ceil,
    "abs": np.abs,
}

_MEANINGS: dict[str, Callable[..., Any]] = {
    **ELEMENTARY,
    "+": _add,
    "negative": np.negative,
    "*": np.multiply,
    "/": lambda a, b: np.where(b == 0, np.nan, np.divide(a, b)),
    "**": lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b)),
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
        (place,) = operands
        exists = (place >= 0) & (place < len(node.detail)) & (place == np.floor(place))
        found = np.array(node.detail)[np.where(exists, place, 0).astype(int)]
        return np.where(exists, found, np.nan)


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
    yield node
    for each in node.operands:
        yield from parts_of(each)


def is_whole(node: Node) -> bool:
    """Whether the form of the rule shows that its value is a whole number wherever it has one."""
    operation, operands, detail = node
    if operation == "number":
        return detail.is_integer()
    if operation == "entry":
        return all(each.is_integer() for each in detail)
    if operation == "if":
        return all(map(is_whole, operands[1:]))
    if operation == "**":
        exponent = operands[1]
        is_repeated_product = exponent.operation == "number" and exponent.detail >= 0
        return is_repeated_product and all(map(is_whole, operands))
    if operation in ("+", "negative", "*", "min", "max", "abs"):
        return all(map(is_whole, operands))
    return operation in ("variable", "floor", "ceil", *COMPARISONS)


def is_condition(node: Node) -> bool:
    """Whether the form of the rule shows that its value is 1 or 0."""
    if node.operation == "if":
        return all(map(is_condition, node.operands[1:]))
    return node.operation in COMPARISONS or node in (number(0), number(1))


def thresholds_in(node: Node) -> Iterator[float]:
    """Yield the size of each finite number that the rule compares with a variable."""
    for part in parts_of(node):
        if part.operation in ("min", "max", *COMPARISONS):
            sizes = (abs(each.detail) for each in parts_of(part) if each.operation == "number")
            yield from (size for size in sizes if size < np.inf)
