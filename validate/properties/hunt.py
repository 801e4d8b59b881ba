"""One search of a space of parameters: draw, shrink, climb and confirm."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any, NamedTuple

import hypothesis
from hypothesis import strategies as st

from ...models import InvalidInput, Unstable
from ...models.errors import brief, located
from ...simulate.estimate import choose_engine
from ..verdicts.checking import claims_of, start_experiment, with_replay_command
from ..verdicts.claim import Claim, Row, Values, shown_value
from ..verdicts.judge import Judgement, crashed
from ..verdicts.result import Result
from ..verdicts.routes import SIMULATION, SOLVER
from ..verdicts.trial import Terms, Trial, run_until_decided
from ..verdicts.verdict import Outcome, Verdict
from .numbers import numbers, roundest
from .ranges import Range
from .search import search

MOST_EXTRA = 300  # simulated examples beyond those asked for, while shrinking and climbing
CLIMB = 200  # examples


@dataclass(frozen=True)
class Search:
    """A fail means that `counterexample` was found. A pass means only that none was.

    `worst` is the example with the largest relative error, `worst_error`. Both examples have the
    fields of a row of results.json. Unstable models are `skipped`.
    """

    name: str
    verdict: Outcome
    reason: str
    counterexample: Result | None
    worst: Result | None
    worst_error: float
    examples: int
    skipped: int
    undecided: int
    alpha: float
    seed: int

    def __bool__(self) -> bool:
        return self.verdict is Outcome.PASS

    def __str__(self) -> str:
        return f"{self.verdict}: {self.reason}"


class Space(NamedTuple):
    """`row` makes the question and the claim from a value for each parameter."""

    claim: Claim
    row: Callable[[Values], Row]
    ranges: dict[str, Range]
    choices: list[list[Values]]


def _error(result: Result) -> float:
    """Of the claim, relative to the truth: as much of it as is certain."""
    if result.claim is None:
        return 0.0
    if result.solved is not None:
        truth, doubt = result.solved, result.solved_error or 0
    elif result.value is not None and result.low is not None and result.high is not None:
        truth, doubt = result.value, max(result.high - result.value, result.value - result.low)
    else:
        return 0.0
    if math.isinf(truth) or math.isinf(result.claim):
        return 0.0 if truth == result.claim else math.inf
    gap = max(abs(result.claim - truth) - doubt, 0)
    return gap / abs(truth) if truth else math.inf if gap > result.atol else 0.0


class Hunt:
    """An example is judged once, with a seed that derives from it, so no search is flaky.

    Half of alpha is shared among all the examples that may be simulated. The rest is for the
    confirmation.
    """

    def __init__(
        self, space: Space, examples: int, alpha: float, seed: int, budget: int | None
    ) -> None:
        self.space, self.examples, self.alpha, self.seed = space, examples, alpha, seed
        self.budget, self.simulations = space.claim.budget or budget, examples + MOST_EXTRA
        self.share = max(alpha / 2 / self.simulations, 1e-15)
        self.seen: dict[str, tuple[Values, Result | None]] = {}

    def run(self) -> Search:
        space = self.space
        axes = [st.sampled_from(each) for each in space.choices]
        axes += [self._values(v).map(lambda x, k=k: {k: x}) for k, v in space.ranges.items()]
        strategy = st.tuples(*axes).map(lambda parts: {k: v for p in parts for k, v in p.items()})

        def wrong(names: Values) -> Result | None:
            if (result := self._judged(names)) is None:
                hypothesis.reject()
            hypothesis.target(min(_error(result), 1e100))
            return result if result.verdict is Outcome.FAIL else None

        if space.claim.approximation:  # its worst error is wanted, so a first one ends nothing
            search(strategy, lambda names: wrong(names) and None, self.examples, self.seed)
        shrunk = search(strategy, wrong, self.examples, self.seed)
        self._climb()
        failures = [names for names, r in self.seen.values() if r and r.verdict is Outcome.FAIL]
        # The simplest example lies at the edge of what can be told, and may not be told twice.
        suspects = [shrunk[0] if shrunk else failures[0], self._worst()[0]] if failures else []
        retrials = (
            self._judge(space.row(names), f"confirmation {attempt}", self.alpha / 4, True)
            for attempt, names in enumerate(suspects)
        )
        found = next((result for result in retrials if result.verdict is Outcome.FAIL), None)
        return self._outcome(found, bool(suspects))

    @staticmethod
    def _values(span: Range) -> st.SearchStrategy[Any]:
        return st.integers(int(span.min), int(span.max)) if span.whole else numbers(*span[:3])

    def _judged(self, names: Values) -> Result | None:
        """None for a model with no steady state, or for none at a range's end: a rate of 0."""
        if (key := repr(sorted(names.items()))) not in self.seen:
            at = ", ".join(f"{name} = {brief(shown_value(x), 40)}" for name, x in names.items())
            try:
                with located(f"at {at}"):
                    result = self._judge(self.space.row(names), key, self.share, False)
            except Unstable:
                result = None
            except InvalidInput:
                spans = self.space.ranges.items()
                if not any(names[k] in v[:2] and v.min < v.max and not v.whole for k, v in spans):
                    raise
                result = None
            self.seen[key] = names, result
        return self.seen[key][1]

    def _judge(self, row: Row, stream: str, alpha: float, is_final: bool) -> Result:
        """By the solver where it answers, and otherwise by simulation."""
        claim = self.space.claim
        seed = int.from_bytes(hashlib.sha256(repr((self.seed, stream)).encode()).digest()[:4])
        if SOLVER in claim.routes:
            case = Judgement(replace(claim, routes=[SOLVER]), row, seed)
            if case.result.solved is not None or row.fault or SIMULATION not in claim.routes:
                return case.conclude(is_final)
        case = Judgement(replace(claim, routes=[SIMULATION]), row, seed)
        self.simulations -= 1
        if case.target is not None and (self.simulations >= 0 or is_final):
            try:
                case.add_simulation(self._simulated(row, case.target, alpha, seed, is_final))
            except Exception as error:
                case.add_simulation(crashed(error))
        return case.conclude(is_final)

    def _simulated(self, row: Row, target: Any, alpha: float, seed: int, is_final: bool) -> Verdict:
        """By default an example gets a tenth of a check's budget, and a confirmation all of it."""
        claim, model, quantity = self.space.claim, row.model, row.quantity
        engine = choose_engine(model, quantity, claim.engine)
        engine = engine if is_final else engine._replace(budget=engine.budget // 10)
        run = start_experiment(
            engine, model, quantity, seed, self.budget and self.budget * (4 if is_final else 1)
        )
        terms = Terms(*claims_of(target, model, quantity), claim.rtol, claim.atol, alpha)
        run_until_decided([trial := Trial(terms, quantity, run)])
        return with_replay_command(trial, engine.name, model, seed)

    def _worst(self) -> tuple[Values, Result]:
        judged = [(names, result) for names, result in self.seen.values() if result]
        return max(judged, key=lambda pair: (pair[1].verdict is Outcome.FAIL, _error(pair[1])))

    def _climb(self) -> None:
        """Try the corners, and then steps of falling length from the worst example."""
        ranges = self.space.ranges
        if not any(result for _, result in self.seen.values()):
            raise InvalidInput("Every model in these ranges is unstable. Narrow them.")
        is_simulated = self.simulations < self.examples + MOST_EXTRA
        start, most = self._worst()[0], len(self.seen) + (CLIMB // 8 if is_simulated else CLIMB)
        for corner in islice(product(*(span[:2] for span in ranges.values())), 16):
            self._judged(
                start
                | {k: int(x) if ranges[k].whole else x for k, x in zip(ranges, corner, strict=True)}
            )
        step = 0.25
        while step > 1e-3 and len(self.seen) < most:
            start = self._worst()[0]
            for (name, span), sign in product(ranges.items(), (1, -1)):
                self._judged(start | {name: _moved(start[name], span, sign * step)})
            step /= 2 if self._worst()[0] == start else 1

    def _outcome(self, found: Result | None, was_suspected: bool) -> Search:
        results = [result for _, result in self.seen.values() if result]
        open_ones = [result for result in results if result.verdict is Outcome.INCONCLUSIVE]
        worst, count = self._worst()[1], len(results)
        error, where = _error(worst), ", ".join(f"{k} = {v}" for k, v in worst.parameters.items())
        size = f"{error:,.0%}" if 9 < error < 1e6 else f"{100 * error:.3g}%"
        largest = f" The worst error found is {size}" + f", at {where}" * bool(where)
        if worst.claim is not None and (truth := worst.solved or worst.value) is not None:
            largest += f": {worst.claim:.6g} against {truth:.6g}"
        verdict, reason = Outcome.PASS, f"no counterexample among {count:,} examples."
        if found:
            verdict, reason = Outcome.FAIL, found.located_reason
        elif was_suspected:
            verdict, reason = Outcome.INCONCLUSIVE, "fresh numbers did not confirm a suspect."
        elif open_ones:
            verdict = Outcome.INCONCLUSIVE
            reason = (
                f"{reason[:-1]}, but {len(open_ones):,} were undecided. "
                f"{open_ones[0].located_reason}"
            )
        reason += f"{largest}." * (error > 1e-9)
        counts = count, len(self.seen) - count, len(open_ones)
        return Search(
            self.space.claim.name,
            verdict,
            reason,
            found,
            worst,
            error,
            *counts,
            self.alpha,
            self.seed,
        )


def _moved(value: float, span: Range, share: float) -> float:
    low, high = span.min, span.max
    moved = value * (high / low) ** share if span.log else value + (high - low) * share
    moved = min(max(moved, low), high)
    return round(moved) if span.whole else roundest(moved, low, high, 3)
