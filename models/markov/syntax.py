"""Parses the text of rules and actions, with advice for the notation of other languages."""

import ast
import keyword
import re
import unicodedata
from typing import Any

from ..errors import InvalidInput, brief
from ..expression import Quoted
from ..interpreter import plain_text, syntax_tree

MOST_CHARACTERS = 5000  # in one rule or action

_OPERATORS = {
    "+": ast.Add,
    "-": ast.Sub,
    "*": ast.Mult,
    "/": ast.Div,
    "//": ast.FloorDiv,
    "%": ast.Mod,
    "**": ast.Pow,
}
_ASSIGNMENT = re.compile(r"(\w+(?: ?, ?\w+)*) ?(\*\*|//|[-+*/%])?=(?!=)(.+)")
_SINGLE_EQUALS = re.compile(r"(?<![=<>!])=(?![=<>])")
_REVERSED_OPERATOR = re.compile(r"\w ?=(\+|- )")  # `n=-1` is taken to mean what it says.
# For each sign of another language, what a rule has in its place.
_FOREIGN_SIGNS = {
    r"&&?": "and",
    r"\|\|?": "or, or abs(x) for an absolute value",
    r"\^": "**",
    r"~=|<>": "!=",
    r"!(?!=)|~": "not, or factorial(n) for a factorial",
    r"=<": "<=",
    r"=>": ">=",
    r"\?": "x if c else y",
}


def checked_name(kind: str, name: Any) -> str:
    """The name of a variable or a parameter, as Python's parser spells it.

    The parser takes the micro sign for the Greek letter mu, for example.
    """
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InvalidInput(
            f"{brief(name)} cannot name a {kind}: it is reserved, or not a single word. "
            "Use a name such as n or lam."
        )
    return unicodedata.normalize("NFKC", name)


def tidy_rule(text: str) -> Quoted:
    """The text of a rule on one line, in the form that a repr shows."""
    _require_short(text)
    return Quoted(plain_text(text))


def tidy_action(text: str) -> Quoted:
    """The text of an action on one line. A line break outside brackets ends an assignment."""
    _require_short(text)
    joined = ""
    for line in filter(None, map(str.strip, text.splitlines())):
        is_in_brackets = sum(map(joined.count, "([")) > sum(map(joined.count, ")]"))
        goes_on = is_in_brackets or not joined or joined.endswith(";")
        joined += f" {line}" if goes_on else f"; {line}"
    return tidy_rule(joined.strip())


def _require_short(text: str) -> None:
    if len(text) > MOST_CHARACTERS:
        raise InvalidInput(
            f"{brief(text, 40)} has {len(text):,} characters. The limit is {MOST_CHARACTERS:,}."
        )


def syntax_of(rule: str) -> ast.expr:
    """Parse a tidy rule."""
    for pattern, ours in _FOREIGN_SIGNS.items():
        if found := re.search(pattern, rule):
            raise InvalidInput(
                f"{brief(rule)} uses {found[0]}, which has no meaning here. Write {ours}."
            )
    if _SINGLE_EQUALS.search(rule):
        raise InvalidInput(f"{brief(rule)} has a single =. To compare two values, write ==.")
    return syntax_tree(rule)


def assignments_in(action: str) -> dict[str, ast.expr]:
    """The syntax of the new value of each variable that a tidy action sets."""
    assignments = {}
    for statement in filter(None, map(str.strip, action.split(";"))):
        for name, value in _read_statement(Quoted(statement)):
            if name in assignments:
                raise InvalidInput(
                    f"It sets {name} twice, but the assignments of a move are simultaneous. "
                    "Keep one."
                )
            assignments[name] = value
    if not assignments:
        raise InvalidInput("It sets no variable. Give an action such as n += 1.")
    return assignments


def _read_statement(statement: str) -> list[tuple[str, ast.expr]]:
    """Read `n = 0`, `n += 1` or `a, b = b, a` as names with their new values."""
    found = _ASSIGNMENT.fullmatch(statement)
    if not found or _SINGLE_EQUALS.search(found[3]):
        raise InvalidInput(
            f"{brief(statement)} is not one assignment. Write, for example, n += 1 or on = 0. Put "
            "a semicolon between two assignments, and a condition in when=."
        )
    if reversed_operator := _REVERSED_OPERATOR.search(statement):
        sign = reversed_operator[1].strip()
        raise InvalidInput(
            f"{brief(statement)} has ={sign}, which may be a slip. Write {sign}=, or put a space "
            "after the =."
        )
    names = [checked_name("variable", name.strip()) for name in found[1].split(",")]
    right = syntax_of(Quoted(found[3].strip()))
    values = right.elts if isinstance(right, ast.Tuple) else [right]
    if len(values) != len(names):
        raise InvalidInput(
            f"{brief(statement)} does not have one value for each variable that it sets. Put a "
            "semicolon between two assignments, and write a decimal number with a point."
        )
    if found[2]:
        operator = _OPERATORS[found[2]]()
        values = [ast.BinOp(ast.Name(x), operator, y) for x, y in zip(names, values, strict=True)]
    return list(zip(names, values, strict=True))
