"""Which of a claim's parameters and definitions its texts need."""

import ast
from collections import Counter

from ...models import InvalidInput
from ...models.errors import brief
from ...models.interpreter import syntax_tree
from ...models.markov.model import MarkovModel
from ...models.markov.scope import names_given_in, names_in_rules, names_outside_rules
from ...models.queue import Model
from ...models.stations.observables import STATION_OBSERVABLES
from ...models.text import RESERVED_NAMES
from ..verdicts.claim import Claim, Values

_QUANTITIES = "E", "Var", "P", "Quantile", "Density", "LST"
_NEVER_NUMBERS = {"state", "time_to", *RESERVED_NAMES}


def names_needed(claim: Claim, text: str) -> set[str]:
    """Return the names that one of the claim's texts takes from the claim, in rules or outside.

    Inside a rule, a variable of the model hides a parameter or a definition of the same name.
    """
    names, in_rules = names_outside_rules(text), names_in_rules(text)
    if in_rules:
        for each in (text, claim.model, *claim.define.values()):
            in_rules -= names_given_in(each)
    return names | in_rules


def names_of_numbers(claim: Claim, text: str) -> set[str]:
    """Return the names in a text that a column of a table could give a value to.

    A column may be called `served` or `busy`. But it is not meant where no number can stand, as in
    `wait.given(served)` or `E(busy)`.
    """
    nodes = ast.walk(syntax_tree(text))
    uses = Counter(node.id for node in nodes if isinstance(node, ast.Name))
    built_in = {name for name, count in _built_in_uses(text).items() if count == uses[name]}
    return names_needed(claim, text) - RESERVED_NAMES - (built_in - names_in_rules(text))


def require_none_hidden(text: str, names: Values) -> None:
    """Refuse a parameter that is a number, where the text needs the observable of its name."""
    for name in sorted(_built_in_uses(text).keys() & names.keys()):
        if isinstance(names[name], int | float):
            raise InvalidInput(
                f"The parameter {name} is {names[name]:g}, and hides queuecheck's own {name} "
                f"in {brief(text)}. Give the parameter another name."
            )


def _built_in_uses(text: str) -> Counter[str]:
    """Count the places where the name of a station's observable, or `Population`, is no number."""
    calls = [node for node in ast.walk(syntax_tree(text)) if isinstance(node, ast.Call)]
    found = [getattr(node, "id", "") for call in calls for node in _where_no_number_stands(call)]
    return Counter(name for name in found if name in (*STATION_OBSERVABLES, "Population"))


def _where_no_number_stands(call: ast.Call) -> list[ast.expr]:
    """Return the parts of a call that must be a function or an observable."""
    if isinstance(call.func, ast.Attribute):
        return [call.func.value, *(call.args if call.func.attr == "given" else [])]
    if getattr(call.func, "id", "") not in _QUANTITIES or not call.args:
        return [call.func]
    subject = call.args[0]
    if isinstance(subject, ast.Compare):
        # In P(busy < in_system) the observable is on the right, so busy is a number.
        right = {getattr(node, "id", "") for node in ast.walk(subject.comparators[-1])}
        return [] if right & _NEVER_NUMBERS else [subject.left]
    return [subject.left if isinstance(subject, ast.BinOp) else subject]


def definitions_needed(claim: Claim, text: str) -> dict[str, str]:
    """Return the definitions that `text` depends on, directly or through others, in their order."""
    wanted = names_needed(claim, text) if claim.define else set()
    for name in reversed(claim.define):
        if name in wanted:
            wanted |= names_needed(claim, claim.define[name])
    return {name: definition for name, definition in claim.define.items() if name in wanted}


def definitions_used(claim: Claim, text: str) -> set[str]:
    """Return the definitions whose values a model or a quantity needs.

    It may take its moves from a definition, and the rules of those may name further ones.
    """
    if not claim.define:
        return set()
    used = names_needed(claim, text)
    for definition in definitions_needed(claim, text).values():
        used |= names_needed(claim, definition) & names_in_rules(definition)
    return used & claim.define.keys()


def require_one_value(claim: Claim, model: Model, names: Values) -> None:
    """Refuse a model whose own `params` quietly differ from the claim's of the same name.

    The formula would then be about another model than the one that is solved. A model that says
    `params={"lam": lam / 60}` shows that the difference is meant.
    """
    if not isinstance(model, MarkovModel):
        return
    for name in sorted(model.params.keys() & names.keys()):
        own = model.params[name]
        own = list(own) if isinstance(own, tuple) else own
        texts = (claim.model, *definitions_needed(claim, claim.model).values())
        if own != names[name] and not any(name in names_outside_rules(each) for each in texts):
            raise InvalidInput(
                f"{name} is {brief(own)} in the model's own params, but {brief(names[name])} in "
                "the claim. Leave it out of the model's params: the rules see the claim's."
            )
