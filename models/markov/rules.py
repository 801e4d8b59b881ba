"""Reads the text of a rule into a tree of operations, against a list of what is allowed.

The text is never run as code. Whatever has no method here is refused.
"""

import ast
import math
import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from .. import arguments
from ..errors import InvalidInput, brief, suggestion
from ..interpreter import MOST_DEPTH, shown_node, syntax_tree
from .operations import ELEMENTARY, Node, number, operate

MOST_CHARACTERS = 5000
MOST_OPERATIONS = 5000  # in one rule, counting a part again each time that its value is used
MOST_ENTRIES = 10_000  # in a parameter that is a list

CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf}
# Each function has its number of arguments, or None if it takes two or more.
FUNCTIONS = {
    **dict.fromkeys(ELEMENTARY, 1),
    "factorial": 1,
    "binomial": 2,
    "min": None,
    "max": None,
}

_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_ASSIGNMENT = re.compile(r"(\w+)\s*(\+|-|\*|//|%)?=(?!=)(.*)")
_SINGLE_EQUALS = re.compile(r"(?<![=<>!])=(?![=<>])")
_OTHER_LANGUAGES = {"&": "and", "|": "or", "^": "**", "~=": "!=", "=<": "<=", "=>": ">="}

Parameters = Mapping[str, float | tuple[float, ...]]


def read_rule(text: str, variables: Sequence[str], params: Parameters) -> Node:
    """The tree of a rule, in which the parameters have been replaced by their values."""
    return _Reader(variables, params).visit(_syntax_of(text))


def names_in_rule(text: str) -> set[str]:
    """The names of the variables and parameters that a rule uses. A bad rule raises an error."""
    reader = _NameCollector()
    reader.visit(_syntax_of(text))
    return reader.names


def rule_without_model(text: str) -> Node:
    """The tree of a rule in which every name is taken to be a variable. It shows the form alone."""
    return _NameCollector().visit(_syntax_of(text))


def checked_params(given: Any) -> dict[str, Any]:
    """The parameters, each as a float or as a tuple of floats."""
    if not isinstance(given, Mapping | None):
        raise InvalidInput(f'params is {brief(given)}. Give a dict, such as {{"lam": 0.6}}.')
    params: dict[str, Any] = {}
    for name, value in (given or {}).items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise InvalidInput(
                f"{brief(name)} cannot name a parameter. Give one word, such as lam."
            )
        label = f"The parameter {name}"
        if isinstance(value, list | tuple) or getattr(value, "ndim", 0):
            params[name] = tuple(arguments.array(label, value, most=MOST_ENTRIES).tolist())
        else:
            params[name] = arguments.number(label, value, infinite=True)
    return params


def assignments_in(action: str) -> dict[str, str]:
    """The rule for the new value of each variable that a move's action sets."""
    assignments = {}
    for statement in filter(None, map(str.strip, action.split(";"))):
        found = _ASSIGNMENT.fullmatch(statement)
        if not found or _SINGLE_EQUALS.search(found[3]) or not found[3].strip():
            raise InvalidInput(
                f"{brief(statement)} is not one assignment. Write, for example, n += 1 or "
                "on = 0, and put a semicolon between two assignments."
            )
        name, operator, rule = found[1], found[2], found[3].strip()
        if name in assignments:
            raise InvalidInput(
                f"It sets {name} twice, but the assignments of a move are simultaneous. Keep one."
            )
        _syntax_of(rule)
        assignments[name] = f"{name} {operator} ({rule})" if operator else rule
    if not assignments:
        raise InvalidInput("It sets no variable. Give an action such as n += 1.")
    return assignments


def _syntax_of(text: str) -> ast.expr:
    """Parse a rule, with advice for the signs that other languages use."""
    if len(text) > MOST_CHARACTERS:
        raise InvalidInput(
            f"A rule has {len(text):,} characters. The limit is {MOST_CHARACTERS:,}."
        )
    for sign, ours in _OTHER_LANGUAGES.items():
        if sign in text:
            raise InvalidInput(
                f"{brief(text)} uses {sign}, which has no meaning here. Write {ours}."
            )
    if _SINGLE_EQUALS.search(text):
        raise InvalidInput(f"{brief(text)} has a single =. To compare two values, write ==.")
    return syntax_tree(text)


def _subtract(a: Node, b: Node) -> Node:
    return operate("+", a, operate("negative", b))


def _quotient(a: Node, b: Node) -> Node:
    return operate("floor", operate("/", a, b))


_ARITHMETIC: dict[type, Any] = {
    ast.Add: lambda a, b: operate("+", a, b),
    ast.Sub: _subtract,
    ast.Mult: lambda a, b: operate("*", a, b),
    ast.Div: lambda a, b: operate("/", a, b),
    ast.Pow: lambda a, b: operate("**", a, b),
    ast.FloorDiv: _quotient,
    ast.Mod: lambda a, b: _subtract(a, operate("*", b, _quotient(a, b))),
}


def _balanced(combine: Any, parts: list[Node]) -> Node:
    """Combine the parts by an associative operation, in a tree that is as shallow as can be."""
    if len(parts) <= 2:
        return reduce(combine, parts)
    middle = len(parts) // 2
    return combine(_balanced(combine, parts[:middle]), _balanced(combine, parts[middle:]))


class _Reader:
    """Turns Python's syntax into nodes. `visit` finds a method by the name of the syntax's type."""

    def __init__(self, variables: Sequence[str], params: Parameters) -> None:
        self.variables, self.params = variables, params
        self.depth = 0

    def visit(self, syntax: ast.expr) -> Node:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise InvalidInput(f"A rule is nested more than {MOST_DEPTH} deep. Give a plainer one.")
        node = getattr(self, f"_{type(syntax).__name__.lower()}", self._refuse)(syntax)
        self.depth -= 1
        if not self.depth:
            _require_small(node)
        return node

    def _refuse(self, syntax: ast.expr) -> Node:
        raise InvalidInput(
            f"{shown_node(syntax)} is not allowed in a rule, which is never run as code. Use "
            "numbers, variables, parameters, arithmetic, comparisons, and, or, not, x if c else y, "
            "and functions such as min and exp."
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
            entries = self.params.get(syntax.value.id)
            if not isinstance(entries, tuple):
                self.visit(syntax.value)
                raise InvalidInput(f"{shown_node(syntax)} picks from what is not a list.")
        elif isinstance(syntax.value, ast.List) and syntax.value.elts:
            items = [self.visit(each) for each in syntax.value.elts]
            if any(item.operation != "number" for item in items):
                raise InvalidInput(f"The list in {shown_node(syntax)} must not use a variable.")
            entries = tuple(item.detail for item in items)
        else:
            return self._refuse(syntax)
        return operate("entry", self.visit(syntax.slice), detail=entries)

    def _unaryop(self, syntax: ast.UnaryOp) -> Node:
        if isinstance(syntax.op, ast.Invert):
            return self._refuse(syntax)
        operand = self.visit(syntax.operand)
        if isinstance(syntax.op, ast.Not):
            return operate("==", operand, number(0))
        return operate("negative", operand) if isinstance(syntax.op, ast.USub) else operand

    def _binop(self, syntax: ast.BinOp) -> Node:
        if type(syntax.op) not in _ARITHMETIC:
            return self._refuse(syntax)
        return _ARITHMETIC[type(syntax.op)](self.visit(syntax.left), self.visit(syntax.right))

    def _boolop(self, syntax: ast.BoolOp) -> Node:
        """Read `and` and `or`, which give one of their operands, as in Python."""
        parts = [self.visit(each) for each in syntax.values]
        return _balanced(_both if isinstance(syntax.op, ast.And) else _either, parts)

    def _compare(self, syntax: ast.Compare) -> Node:
        sides = [syntax.left, *syntax.comparators]
        tests = []
        for relation, left, right in zip(syntax.ops, sides, sides[1:], strict=False):
            if type(relation) in _RELATIONS:
                tests.append(operate(_RELATIONS[type(relation)], *map(self.visit, (left, right))))
            elif isinstance(relation, ast.In | ast.NotIn) and getattr(right, "elts", None):
                value, items = self.visit(left), getattr(right, "elts", [])
                is_in = _balanced(_either, [operate("==", value, self.visit(x)) for x in items])
                is_negated = isinstance(relation, ast.NotIn)
                tests.append(operate("==", is_in, number(0)) if is_negated else is_in)
            else:
                return self._refuse(syntax)
        return _balanced(_both, tests)

    def _ifexp(self, syntax: ast.IfExp) -> Node:
        return operate("if", *map(self.visit, (syntax.test, syntax.body, syntax.orelse)))

    def _call(self, syntax: ast.Call) -> Node:
        if not isinstance(syntax.func, ast.Name) or syntax.keywords:
            return self._refuse(syntax)
        name = syntax.func.id
        if name not in FUNCTIONS:
            raise InvalidInput(
                f"A rule has no function {brief(name)}, and is never run as code. "
                f"{suggestion(name, FUNCTIONS)}"
            )
        operands, count = [self.visit(each) for each in syntax.args], FUNCTIONS[name]
        if len(operands) < 2 if count is None else len(operands) != count:
            wanted = {None: "two or more numbers", 1: "one number", 2: "two numbers"}[count]
            raise InvalidInput(f"In {shown_node(syntax)}, {name} takes {wanted}.")
        if count is None:
            return _balanced(lambda a, b: operate(name, a, b), operands)
        if name == "factorial":
            return operate("gamma", operate("+", operands[0], number(1)))
        return operate(name, *operands)


class _NameCollector(_Reader):
    """A reader that knows no model. It takes every name for a variable, and keeps the `names`."""

    def __init__(self) -> None:
        super().__init__((), {})
        self.names: set[str] = set()

    def _name(self, syntax: ast.Name) -> Node:
        self.names.add(syntax.id)
        return Node("variable", detail=0)

    def _subscript(self, syntax: ast.Subscript) -> Node:
        is_written_out = isinstance(syntax.value, ast.List)
        for each in getattr(syntax.value, "elts", []) if is_written_out else [syntax.value]:
            self.visit(each)
        return Node("entry", (self.visit(syntax.slice),), detail=(0.0,))


def _both(a: Node, b: Node) -> Node:
    return operate("if", a, b, number(0))


def _either(a: Node, b: Node) -> Node:
    return operate("if", a, a, b)


def _require_small(node: Node) -> None:
    """Raise an error if the rule has too many operations. Counting stops at the limit."""
    pending, count = [node], 0
    while pending:
        count += 1
        if count > MOST_OPERATIONS:
            raise InvalidInput(
                f"A rule has more than {MOST_OPERATIONS:,} operations. Give a plainer one."
            )
        pending += pending.pop().operands
