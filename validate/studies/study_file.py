"""Reading a study file, and checking the keys of its claims."""

import keyword
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ...analytic.methods import METHODS
from ...models import InvalidInput, arguments
from ...models.errors import brief, located, suggestion
from ...models.text import RESERVED_NAMES
from ...readers.text import read_text
from ...simulate.engines import require_engine
from ...simulate.estimate import require_samples
from ..verdicts.checking import RTOL, require_tolerances
from ..verdicts.claim import Claim
from ..verdicts.routes import SIMULATION, SOLVER

FORMAT = 1


class Digits(float):
    """A decimal number that remembers how it was written, since 0.0680 claims more than 0.068."""

    text: str

    @classmethod
    def read(cls, text: str) -> "Digits":
        """Read a float of a TOML file, and keep its text without TOML's underscores."""
        number = cls(text)
        number.text = text.replace("_", "")
        return number


@dataclass(frozen=True)
class Study:
    """The contents of a study file. If `plots` is false, a claim gets no figure unless it asks."""

    path: Path
    title: str
    claims: list[Claim]
    plots: bool = True


# Each of these keys of a claim has the type that it must have, and words that ask for that type.
_TEXT = (str, "text in quotes")
_TYPES_OF_KEYS: dict[str, tuple[type, str]] = {
    **dict.fromkeys(("name", "model", "quantity", "formula", "table", "column"), _TEXT),
    **dict.fromkeys(
        ("method", "engine", "expect", "reason", "source", "plot", "plot_line", "bound"), _TEXT
    ),
    **dict.fromkeys(("down", "across", "decimal", "law"), _TEXT),
    **dict.fromkeys(("matrices", "blocks"), (dict, 'a table such as { A = "blocks.mat" }')),
    "header": (list, 'a list such as ["t", "tail"]'),
    "units": (dict, 'a table such as { t = 1000, tail = "%" }'),
    "params": (dict, "a table such as { lam = [0.3, 0.6], m = 1 }"),
    "cases": (list, "a list such as [{ lam = 1, c = 2 }, { lam = 8, c = 10 }]"),
    "define": (dict, 'a table such as { rho = "lam * m" }'),
    "approximation": (bool, "true or false"),
    "plot_methods": (list, 'a list such as ["corrected_ph"]'),
    "routes": (list, 'a list such as ["solver"]'),
}


def read_study(path: Path) -> Study:
    """Read a study file, and raise `InvalidInput` at the first key that is unknown or wrong.

    The models, formulas and tables that the claims name are read later, when their rows are built.
    """
    text = read_text(path)
    with located(str(path)):
        document = _parse_toml(text)
        _require_known_keys(document, ["claim", "title", "format", "plots"])
        if (version := document.get("format", FORMAT)) != FORMAT:
            raise InvalidInput(
                f"format is {brief(version)}, and this version reads {FORMAT}. Upgrade queuecheck."
            )
        entries = document.get("claim")
        title = document.get("title", path.stem)
        plots = document.get("plots", True)
        if not (entries and isinstance(entries, list) and all(type(e) is dict for e in entries)):
            raise InvalidInput("It has no claims. Start each with a line that reads [[claim]].")
        if not isinstance(title, str):
            raise InvalidInput(f"title is {brief(title)}. Give text in quotes.")
        if not isinstance(plots, bool):
            raise InvalidInput(f"plots is {brief(plots)}. Give true or false.")
    claims = []
    for number, entry in enumerate(entries, 1):
        label = brief(entry["name"]) if "name" in entry else number
        with located(f"{path}, claim {label}"):
            claims.append(_read_claim({"name": f"Claim {number}", **entry}))
    return Study(path, title, claims, plots)


def _parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, with each float as `Digits`, and report bad syntax as `InvalidInput`."""
    try:
        return tomllib.loads(text, parse_float=Digits.read)
    except tomllib.TOMLDecodeError as error:
        cause = str(error)
    except (ValueError, RecursionError):
        cause = "it is nested too deeply, or a number is too long"
    raise InvalidInput(f"This is not valid TOML: {cause}. Correct that place.")


def _require_known_keys(table: dict[str, Any], known: list[str]) -> None:
    """Refuse a key that is not among the `known` ones, and suggest the nearest."""
    for key in table:
        if key not in known:
            raise InvalidInput(f"The key {brief(key)} is unknown. {suggestion(key, known)}")


def _read_claim(entry: dict[str, Any]) -> Claim:
    """Check one [[claim]] table of the file, and return it as a `Claim`."""
    _require_known_keys(entry, [each.name for each in fields(Claim)])
    if isinstance(route := entry.get("routes"), str):
        entry["routes"] = [route]
    if isinstance(entry.get("formula"), int | float):
        entry["formula"] = repr(entry["formula"])
    for key, (kind, wanted) in _TYPES_OF_KEYS.items():
        if key in entry and not isinstance(entry[key], kind):
            raise InvalidInput(f"{key} is {brief(entry[key])}. Give {wanted}.")
    if "examples" in entry:
        entry["examples"] = arguments.whole("examples", entry["examples"], 1, 10**6)
    if "law" in entry:
        return _law_claim(entry)
    for key in ("model", "quantity"):
        if key not in entry:
            raise InvalidInput(f'It has no {key}. Add a line {key} = "...".')
    entry["rtol"], entry["atol"] = require_tolerances(entry.get("rtol", RTOL), entry.get("atol", 0))
    if "budget" in entry:
        entry["budget"] = require_samples("budget", entry["budget"])
    if "solver_budget" in entry:
        entry["solver_budget"] = arguments.positive("solver_budget", entry["solver_budget"])
    claim = Claim(**entry)
    _require_one_source(claim)
    _require_valid_names(claim)
    _require_known_choices(claim)
    return claim


def _law_claim(entry: dict[str, Any]) -> Claim:
    """Return a claim that our solvers obey a law. The law's statement stands as its quantity."""
    from ..properties.library import require_law

    if others := sorted(entry.keys() - {"name", "law", "examples", "source"}):
        raise InvalidInput(f"A law finds its own models, so it takes no {others[0]}. Remove that.")
    return Claim(**entry, quantity=require_law(entry["law"]).statement, routes=[SOLVER])


def _require_one_source(claim: Claim) -> None:
    """Require at most one of a formula, a value and a table, and other keys that suit it."""
    given = [key for key in ("formula", "value", "table") if getattr(claim, key) is not None]
    if len(given) > 1:
        raise InvalidInput(f"It has both {given[0]} and {given[1]}. Make each a claim of its own.")
    for key in ("column", "down", "across", "header", "units"):
        if claim.table is None and getattr(claim, key):
            raise InvalidInput(f"It has {key} but no table. Name the file of printed values.")
    if claim.header and (claim.down or claim.across):
        raise InvalidInput(
            "header is for a long table, and down and across for a wide one. Keep one."
        )
    if not given and set(claim.routes) != {SOLVER, SIMULATION}:
        raise InvalidInput(
            "It claims nothing, so it can only hold the two routes against each other. "
            "Give a formula, a value or a table, or leave out routes."
        )


def _require_valid_names(claim: Claim) -> None:
    """Require that each name that the claim introduces is one word, not reserved, and set once."""
    if not all(isinstance(case, dict) for case in claim.cases):
        raise InvalidInput(f"cases is {brief(claim.cases)}. Give {_TYPES_OF_KEYS['cases'][1]}.")
    if not all(isinstance(text, str) for text in claim.define.values()):
        raise InvalidInput(f"define is {brief(claim.define)}. Put each expression in quotes.")
    files = [*claim.matrices.values(), *claim.blocks.values(), *claim.header]
    if not all(isinstance(text, str) for text in files):
        raise InvalidInput(f"{brief(files)} are not all text. Put each name in quotes.")
    names = [*claim.matrices, *claim.blocks, *filter(None, (claim.down, claim.across))]
    names += [*claim.params, *claim.define, *{name for case in claim.cases for name in case}]
    for name in names:
        if not name.isidentifier() or keyword.iskeyword(name) or name in RESERVED_NAMES:
            raise InvalidInput(
                f"{brief(name)} cannot name a parameter: it is reserved, or not a single word. "
                "Use a name such as lam or rho."
            )
        if names.count(name) > 1:
            raise InvalidInput(f"{name} is set in two of params, cases and define. Keep one.")


def _require_known_choices(claim: Claim) -> None:
    """Check the keys whose values come from a fixed list, such as `engine` and `routes`."""
    require_engine(claim.engine)
    choices = [("route", route, [SOLVER, SIMULATION]) for route in claim.routes or [""]]
    choices.append(("expectation", claim.expect, ["pass", "fail"]))
    choices.append(("plot_scale", claim.plot_scale, ["linear", "log", "loglog"]))
    if claim.decimal is not None:
        choices.append(("decimal mark", claim.decimal, ["comma", "point"]))
    if claim.bound is not None:
        choices.append(("kind of bound", claim.bound, ["upper", "lower"]))
        if claim.routes != [SOLVER]:
            raise InvalidInput('Only the solver checks a bound. Add routes = ["solver"].')
    method_names = [method.name for method in METHODS]
    if claim.method is not None:
        choices.append(("method", claim.method, method_names))
    choices += [("method", name, method_names) for name in claim.plot_methods]
    for kind, given, known in choices:
        arguments.one_of(kind, given, known)
    if claim.expect == "fail" and not claim.reason.strip():
        raise InvalidInput('It has expect = "fail" but no reason. Say what the erratum is.')
