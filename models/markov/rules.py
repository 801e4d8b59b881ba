"""Reads the text of a rule into a tree of operations, against a list of what is allowed.

The text is never run as code. Whatever has no method here is refused.
"""

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .. import arguments
from ..errors import InvalidInput, brief, suggestion
from ..interpreter import shown_node
from .operations import ELEMENTARY, Entries, Node, is_condition, number, operate
from .syntax import checked_name, syntax_of

MOST_DEPTH = 120  # This leaves room for a condition on the sum of all the variables.
MOST_OPERATIONS = 2000  # in one rule, counting a part again each time that its value is used
MOST_ENTRIES = 100_000  # in all the parameters that are lists

CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
# Each function has its number of arguments, or None if it takes two or more.
FUNCTIONS = {
    **dict.fromkeys([*ELEMENTARY, "ceil", "factorial"], 1),
    "binomial": 2,
    "min": None,
    "max": None,
}

_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}

Parameters = Mapping[str, float | tuple[float, ...]]


def read_rule(text: str, variables: Sequence[str], params: Parameters) -> Node:
    """The tree of a rule, in which the parameters have been replaced by their values."""
    return Reader(variables, params).read(syntax_of(text))


def names_in_rule(syntax: ast.expr) -> set[str]:
    """The names of the variables and parameters that a rule uses. A bad rule raises an error."""
    reader = _NameCollector()
    reader.read(syntax)
    return reader.names


def rule_without_model(text: str) -> Node:
    """The tree of a rule in which every name is taken to be a variable. It shows the form alone."""
    return _NameCollector().read(syntax_of(text))


def checked_params(given: Any) -> dict[str, Any]:
    """The parameters, each as a float or as a tuple of floats."""
    if not isinstance(given, Mapping | None):
        raise InvalidInput(f'params is {brief(given)}. Give a dict, such as {{"lam": 0.6}}.')
    params: dict[str, Any] = {}
    entries = 0
    for key, value in (given or {}).items():
        name = checked_name("parameter", key)
        label = f"The parameter {name}"
        if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0):
            params[name] = tuple(arguments.array(label, value, most=MOST_ENTRIES).tolist())
            entries += len(params[name])
        else:
            params[name] = arguments.number(label, truth_as_number(value), infinite=True)
        if entries > MOST_ENTRIES:
            raise InvalidInput(f"The lists in params have more than {MOST_ENTRIES:,} entries.")
    return params


def truth_as_number(value: Any) -> Any:
    """1 for True and 0 for False. Any other value is left as it is."""
    return int(value) if isinstance(value, bool | np.bool_) else value


def _add(a: Node, b: Node) -> Node:
    return operate("+", a, b)


def _subtract(a: Node, b: Node) -> Node:
    return _add(a, operate("negative", b))


def _quotient(a: Node, b: Node) -> Node:
    return operate("floor", operate("/", a, b))


_ARITHMETIC: dict[type, Callable[[Node, Node], Node]] = {
    ast.Add: _add,
    ast.Mult: lambda a, b: operate("*", a, b),
    ast.Div: lambda a, b: operate("/", a, b),
    ast.Pow: lambda a, b: operate("**", a, b),
    ast.FloorDiv: _quotient,
    ast.Mod: lambda a, b: _subtract(a, operate("*", b, _quotient(a, b))),
}


def _balanced(combine: Callable[[Node, Node], Node], parts: list[Node]) -> Node:
    """Combine the parts by an associative operation, in a tree that is as shallow as can be."""
    if len(parts) <= 2:
        return reduce(combine, parts)
    middle = len(parts) // 2
    return combine(_balanced(combine, parts[:middle]), _balanced(combine, parts[middle:]))


class Reader:
    """Turns Python's syntax into nodes. `visit` finds a method by the name of the syntax's type."""

    def __init__(self, variables: Sequence[str], params: Parameters) -> None:
        self.variables, self.params = variables, params
        self.depth = 0
        self.lists = {name: Entries(x) for name, x in params.items() if isinstance(x, tuple)}

    def read(self, syntax: ast.expr) -> Node:
        """The tree of a whole rule, which must be within the limits."""
        node = self.visit(syntax)
        _require_small(node)
        return node

    def visit(self, syntax: ast.expr) -> Node:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise _too_deep()
        node = getattr(self, f"_{type(syntax).__name__.lower()}", self._refuse)(syntax)
        self.depth -= 1
        return node

    def _refuse(self, syntax: ast.expr) -> Node:
        raise InvalidInput(
            f"{shown_node(syntax)} is not allowed in a rule, which is never run as code. Use "
            "numbers, variables, parameters, arithmetic, comparisons, and, or, not, x if c else y, "
            "and functions such as min and exp, with no math. or np. before them."
        )

    def _constant(self, syntax: ast.Constant) -> Node:
        if not isinstance(syntax.value, int | float):
            return self._refuse(syntax)
        if abs(syntax.value) > 1e308:
            raise InvalidInput("A number in a rule is too large. The limit is 1e308.")
        return number(syntax.value)

    def _name(self, syntax: ast.Name) -> Node:
        name = syntax.id
        if name in self.variables:
            return Node("variable", detail=self.variables.index(name))
        value = self.params.get(name, CONSTANTS.get(name))
        if isinstance(value, tuple):
            raise InvalidInput(f"The parameter {name} is a list. Pick an entry, as in {name}[0].")
        if value is None:
            hint = suggestion(name, [*self.variables, *self.params])
            raise InvalidInput(
                f"{brief(name)} is neither a variable nor a parameter. {hint} "
                "Or give it a value, in the model's start or in params."
            )
        return number(value)

    def _subscript(self, syntax: ast.Subscript) -> Node:
        """Read `rates[phase]`, where the list is a parameter or is written out."""
        if isinstance(syntax.value, ast.Name):
            entries = self.lists.get(syntax.value.id)
            if entries is None or syntax.value.id in self.variables:
                self.visit(syntax.value)
                raise InvalidInput(f"{shown_node(syntax)} picks from what is not a list.")
        elif isinstance(syntax.value, ast.List | ast.Tuple) and syntax.value.elts:
            items = [self.visit(each) for each in syntax.value.elts]
            if any(item.operation != "number" for item in items):
                raise InvalidInput(
                    f"The list in {shown_node(syntax)} uses a variable. Write x if c else y."
                )
            entries = Entries([item.detail for item in items])
        else:
            return self._refuse(syntax)
        return operate("entry", self.visit(syntax.slice), detail=entries)

    def _unaryop(self, syntax: ast.UnaryOp) -> Node:
        operand = self.visit(syntax.operand)
        if isinstance(syntax.op, ast.Not):
            return operate("==", operand, number(0))
        return operate("negative", operand) if isinstance(syntax.op, ast.USub) else operand

    def _binop(self, syntax: ast.BinOp) -> Node:
        if isinstance(syntax.op, ast.Sub):
            return self._difference(syntax)
        if type(syntax.op) not in _ARITHMETIC:
            return self._refuse(syntax)
        return _ARITHMETIC[type(syntax.op)](self.visit(syntax.left), self.visit(syntax.right))

    def _difference(self, syntax: ast.expr) -> Node:
        """Read `1 - p - q` as `1 - (p + q)`, in which rounding is measured against the 1."""
        taken = []
        while isinstance(syntax, ast.BinOp) and isinstance(syntax.op, ast.Sub):
            taken.insert(0, self.visit(syntax.right))
            syntax = syntax.left
        return _subtract(self.visit(syntax), _balanced(_add, taken))

    def _boolop(self, syntax: ast.BoolOp) -> Node:
        """Read `and` and `or`, which give one of their operands, as in Python."""
        parts = [self.visit(each) for each in syntax.values]
        return _balanced(_both if isinstance(syntax.op, ast.And) else _either, parts)

    def _compare(self, syntax: ast.Compare) -> Node:
        """Read a chain of comparisons such as `0 < n <= c`, or one test with `in` or `not in`."""
        if len(syntax.ops) == 1 and isinstance(syntax.ops[0], ast.In | ast.NotIn):
            return self._membership(syntax)
        if any(type(relation) not in _RELATIONS for relation in syntax.ops):
            return self._refuse(syntax)
        sides = [self.visit(each) for each in (syntax.left, *syntax.comparators)]
        tests = [
            operate(_RELATIONS[type(relation)], left, right)
            for relation, left, right in zip(syntax.ops, sides, sides[1:], strict=False)
        ]
        return _balanced(_both, tests)

    def _membership(self, syntax: ast.Compare) -> Node:
        listed = syntax.comparators[0]
        if not (isinstance(listed, ast.List | ast.Tuple | ast.Set) and listed.elts):
            raise InvalidInput(
                f"{shown_node(syntax)} needs its values written out, as in n in (1, 3). For a "
                "range, write 1 <= n <= 3."
            )
        value = self.visit(syntax.left)
        is_in = _balanced(_either, [operate("==", value, self.visit(x)) for x in listed.elts])
        return operate("==", is_in, number(0)) if isinstance(syntax.ops[0], ast.NotIn) else is_in

    def _ifexp(self, syntax: ast.IfExp) -> Node:
        return operate("if", *map(self.visit, (syntax.test, syntax.body, syntax.orelse)))

    def _call(self, syntax: ast.Call) -> Node:
        if not isinstance(syntax.func, ast.Name) or syntax.keywords:
            return self._refuse(syntax)
        name = syntax.func.id
        if name in self.variables or name in self.params:
            raise InvalidInput(
                f"In {shown_node(syntax)}, {name} is not a function. For a product, write *, and "
                f"for an entry of a list, {name}[0]."
            )
        if name not in FUNCTIONS:
            raise InvalidInput(
                f"A rule has no function {brief(name)}, and is never run as code. "
                f"{suggestion(name, FUNCTIONS)} For a product, write *."
            )
        operands, count = [self.visit(each) for each in syntax.args], FUNCTIONS[name]
        if len(operands) < 2 if count is None else len(operands) != count:
            wanted = {None: "two or more numbers", 1: "one number", 2: "two numbers"}[count]
            raise InvalidInput(f"In {shown_node(syntax)}, {name} takes {wanted}.")
        if count is None:
            return _balanced(lambda a, b: operate(name, a, b), operands)
        if name == "ceil":
            return operate("negative", operate("floor", operate("negative", operands[0])))
        if name == "factorial":
            return operate("gamma", operate("+", operands[0], number(1)))
        return operate(name, *operands)


class _NameCollector(Reader):
    """A reader that knows no model. It takes every name for a variable, and keeps the `names`."""

    def __init__(self) -> None:
        super().__init__((), {})
        self.names: set[str] = set()

    def _name(self, syntax: ast.Name) -> Node:
        self.names.add(syntax.id)
        return Node("variable", detail=0)

    def _subscript(self, syntax: ast.Subscript) -> Node:
        source = syntax.value
        for each in source.elts if isinstance(source, ast.List | ast.Tuple) else [source]:
            self.visit(each)
        return Node("entry", (self.visit(syntax.slice),), detail=Entries([0.0]))


def _both(a: Node, b: Node) -> Node:
    return operate("if", a, b, number(0))


def _either(a: Node, b: Node) -> Node:
    _require_small(a)
    # A condition that holds is 1. To write that, and not the condition again, keeps the tree small.
    return operate("if", a, number(1) if is_condition(a) else a, b)


def _too_deep() -> InvalidInput:
    return InvalidInput(f"A rule is nested more than {MOST_DEPTH} deep. Give a plainer one.")


def _require_small(rule: Node) -> None:
    """Raise an error if the tree is too large or too deep. Counting stops at the limit."""
    pending, count = [(rule, 1)], 0
    while pending:
        node, depth = pending.pop()
        count += 1
        if depth > MOST_DEPTH:
            raise _too_deep()
        if count > MOST_OPERATIONS:
            raise InvalidInput(
                f"A rule has more than {MOST_OPERATIONS:,} operations. Give a plainer one."
            )
        pending += [(each, depth + 1) for each in node.operands]
