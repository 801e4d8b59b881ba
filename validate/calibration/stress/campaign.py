"""Drawing the questions, examining them, and counting what came of it."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from scipy import stats

from ....models import InvalidInput, QueuecheckError, arguments
from ....models.errors import brief
from ....models.queue import require_question
from ....simulate.estimate import ALPHA
from ....simulate.streams import settle_seed
from ....simulate.workers import Workers
from ...properties.search import search
from ...studies.journal import versions
from .examination import BY_CHANCE, RTOL, Examination, examine
from .questions import FAMILIES, Question

FORMAT = 1
SIGNIFICANCE = 0.01
# Hypothesis varies its earlier examples, so many short searches spread wider than one long one.
EXAMPLES_A_SEARCH = 40


def drawn(family: str, count: int, seed: int) -> list[Question]:
    """So many questions of a family, each about a model of its own."""
    found: dict[Any, Question] = {}

    def keep(question: Question) -> None:
        try:
            require_question(*question)
        except QueuecheckError:  # such as a load that rounding took to 1
            return
        found.setdefault(question.model, question)

    for attempt in range(count):
        search(FAMILIES[family](), keep, EXAMPLES_A_SEARCH, seed * 10**6 + attempt)
        if len(found) >= 2 * count:
            break
    # The first examples of a search are its simplest, so those are not given priority.
    questions = list(found.values())
    return [*questions[1::2], *questions[::2]][:count]


class StressTest:
    """`models` is shared equally among the families whose names hold the word `only`."""

    def __init__(self, models: Any, only: str | None, seed: Any) -> None:
        self.size, self.seed = arguments.whole("models", models, 1, 10**6), settle_seed(seed)
        self.only = only
        self.families = [name for name in FAMILIES if (only or "").casefold() in name.casefold()]
        if not self.families:
            raise InvalidInput(
                f"No family of models is called {brief(only)}. Choose from: {'; '.join(FAMILIES)}."
            )

    def _questions(self, workers: Workers) -> Iterator[tuple[str, Question]]:
        count = len(self.families)
        shares = [(self.size + place) // count for place in reversed(range(count))]
        tasks = [
            (name, share, self.seed) for name, share in zip(self.families, shares, strict=True)
        ]
        for family, questions in zip(self.families, workers.in_order(drawn, tasks), strict=True):
            yield from ((family, question) for question in questions)

    def run(
        self, workers: Workers, advance: Callable[[int, str], None] = lambda *_: None
    ) -> dict[str, Any]:
        questions = list(self._questions(workers))
        counts: dict[str, Counter[str]] = {family: Counter() for family in self.families}
        causes: Counter[str] = Counter()
        findings = []
        results = workers.in_order(examine, ((question, self.seed) for _, question in questions))
        for (family, (model, quantity)), found in zip(questions, results, strict=True):
            counts[family].update(_marks(found))
            causes.update([_without_numbers(found.cause)] if found.cause else [])
            about = {"family": family, "model": repr(model), "quantity": repr(quantity)}
            findings += [about | {"kind": k, "evidence": v} for k, v in found.faults.items()]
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


def _marks(found: Examination) -> list[str]:
    """The counts to which one examination adds."""
    marks = ["models", *found.faults]
    if found.reference:
        marks.append(f"against the {found.reference}")
    if found.verdict:
        marks.append(found.verdict)
    if found.reference == "identity" and found.cause:
        marks.append("no interval")
    return marks


def _without_numbers(cause: str) -> str:
    """Causes that differ only in the model's own figures count as one."""
    if "is infinite" in cause:
        return "the quantity, or its estimator's variance, is infinite"
    return re.sub(r"outlasted [\d,]+ further \w+", "outlasted the budget", cause)


def _is_sound(total: Counter[str], findings: list[dict[str, str]]) -> bool:
    """Whether there is no fault that chance cannot explain."""
    if any(finding["kind"] not in BY_CHANCE for finding in findings):
        return False
    chances = total["against the solver"] + total["against the identity"]
    unlucky = len({finding["model"] for finding in findings})
    return bool(stats.binom.sf(unlucky - 1, chances, ALPHA) >= SIGNIFICANCE)
