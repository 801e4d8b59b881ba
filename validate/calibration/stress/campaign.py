"""One stress test: drawing the questions, examining each, and counting what came of it."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ....models import InvalidInput, QueuecheckError, arguments
from ....models.errors import brief
from ....models.queue import require_question
from ....simulate.estimate import ALPHA
from ....simulate.streams import settle_seed
from ....simulate.workers import Workers
from ...properties.search import search
from ...studies.journal import versions
from ..measurement import (
    MOST_REPEATS,
    SIGNIFICANCE,
    Advance,
    Measured,
    is_selected,
    is_within_alpha,
    no_progress,
    seeds_from,
)
from .examination import BY_CHANCE, RTOL, Examination, examine
from .questions import FAMILIES, Question

FORMAT = 1
# Hypothesis varies its earlier examples, so many short searches spread wider than one long one.
EXAMPLES_PER_SEARCH = 40


def draw_questions(family: str, count: int, seed: int) -> list[Question]:
    """Draw up to `count` questions of a family, each about a model of its own."""
    found: dict[Any, Question] = {}

    def keep(question: Question) -> None:
        try:
            require_question(*question)
        except QueuecheckError:  # Rounding may have taken the load to 1, for example.
            return
        found.setdefault(question.model, question)

    for search_seed in seeds_from(seed, count):
        search(FAMILIES[family](), keep, EXAMPLES_PER_SEARCH, search_seed)
        if len(found) >= 2 * count:
            break
    # The first examples of a search are its simplest, so those are not given priority.
    questions = list(found.values())
    return [*questions[1::2], *questions[::2]][:count]


class StressTest:
    """A campaign that examines one question about each of `models` drawn models.

    The models are shared equally among the families whose names contain the text `only`.
    """

    def __init__(self, models: Any, only: str | None, seed: Any) -> None:
        self.size = arguments.whole("models", models, 1, MOST_REPEATS)
        self.seed = settle_seed(seed)
        self.only = only
        self.families = [name for name in FAMILIES if is_selected(name, only)]
        if not self.families:
            raise InvalidInput(
                f"No family of models is called {brief(only)}. Choose from: {'; '.join(FAMILIES)}."
            )

    def _questions(self, workers: Workers) -> Iterator[tuple[str, Question]]:
        """Draw each family's share of the questions, and yield each with its family's name."""
        count = len(self.families)
        shares = [(self.size + place) // count for place in reversed(range(count))]
        tasks = [
            (name, share, self.seed) for name, share in zip(self.families, shares, strict=True)
        ]
        for family, questions in zip(
            self.families, workers.in_order(draw_questions, tasks), strict=True
        ):
            yield from ((family, question) for question in questions)

    def run(self, workers: Workers, advance: Advance = no_progress) -> Measured:
        """Return the contents of stress.json. It passes if chance can explain every finding."""
        questions = list(self._questions(workers))
        counts: dict[str, Counter[str]] = {family: Counter() for family in self.families}
        causes: Counter[str] = Counter()
        findings = []
        results = workers.in_order(examine, ((question, self.seed) for _, question in questions))
        for (family, (model, quantity)), found in zip(questions, results, strict=True):
            counts[family].update(_counted_events(found))
            if found.cause:
                causes[_without_numbers(found.cause)] += 1
            about = {"family": family, "model": repr(model), "quantity": repr(quantity)}
            for kind, evidence in found.faults.items():
                findings.append(about | {"kind": kind, "evidence": evidence})
            advance(1, family)
        total = sum(counts.values(), Counter())
        return {
            "format": FORMAT,
            "status": "pass" if _is_sound(total, findings) else "fail",
            "models": self.size,
            "only": self.only,
            "seed": self.seed,
            "alpha": ALPHA,
            "rtol": RTOL,
            "versions": versions(),
            "families": {name: dict(sorted(own.items())) for name, own in counts.items()},
            "causes": dict(causes.most_common()),
            "findings": findings,
        }


def _counted_events(found: Examination) -> list[str]:
    """Return the names of the counts to which one examination adds 1."""
    events = ["models", *found.faults]
    if found.reference:
        events.append(f"against the {found.reference}")
    if found.verdict:
        events.append(found.verdict)
    if found.reference == "identity" and found.cause:
        events.append("no interval")
    return events


def _without_numbers(cause: str) -> str:
    """Reword a cause so that those which differ only in a model's own numbers count as one."""
    if "is infinite" in cause:
        return "the quantity, or its estimator's variance, is infinite"
    return re.sub(r"outlasted [\d,]+ further \w+", "outlasted the budget", cause)


def _is_sound(total: Counter[str], findings: list[dict[str, str]]) -> bool:
    """Tell whether every finding is of a kind that chance can cause, and they are few enough."""
    if any(finding["kind"] not in BY_CHANCE for finding in findings):
        return False
    return is_within_alpha(count_unlucky(findings), count_compared(total), ALPHA, SIGNIFICANCE)


def count_compared(counts: Counter[str]) -> int:
    """Count the models whose simulation was held against the solver or against an identity."""
    return counts["against the solver"] + counts["against the identity"]


def count_unlucky(findings: list[dict[str, str]]) -> int:
    """Count the models that have a finding of a kind that chance can cause."""
    return len({finding["model"] for finding in findings if finding["kind"] in BY_CHANCE})
