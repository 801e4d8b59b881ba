"""Which of a claim's parameters and definitions its texts need."""

from ...models import InvalidInput
from ...models.errors import brief
from ...models.markov.model import MarkovModel
from ...models.markov.scope import names_given_in, names_in_rules, names_outside_rules
from ...models.queue import Model
from ..verdicts.claim import Claim, Values


def names_needed(claim: Claim, text: str) -> set[str]:
    """Return the names that one of the claim's texts takes from the claim, in rules or outside.

    Inside a rule, a variable of the model hides a parameter or a definition of the same name.
    """
    names, in_rules = names_outside_rules(text), names_in_rules(text)
    if in_rules:
        for each in (text, claim.model, *claim.define.values()):
            in_rules -= names_given_in(each)
    return names | in_rules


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
