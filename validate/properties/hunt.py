"""The search of a claim's parameters for a counterexample, behind `falsify`.

It has four stages: draw examples, shrink one that fails, climb toward the largest error, and
confirm a failure with fresh random numbers.
"""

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
from ...simulate.engines import choose_engine
from ..verdicts.checking import claims_of, start_experiment, with_replay_command
from ..verdicts.claim import Claim, Row, Values, shown_value
from ..verdicts.judge import Judgement, describe_crash
from ..verdicts.result import Result
from ..verdicts.routes import SIMULATION, SOLVER
from ..verdicts.trial import Terms, Trial, run_until_decided
from ..verdicts.verdict import Explained, Outcome, Verdict, margin_of
from .numbers import numbers, roundest
from .ranges import Range
from .search import search

# How many examples beyond those asked for may be simulated, while shrinking and climbing.
MOST_EXTRA_SIMULATIONS = 300
# About how many examples the climb toward the worst error may try; an eighth if they are simulated.
CLIMB_EXAMPLES = 200
MOST_CORNERS = 16


@dataclass(frozen=True)
class Search(Explained):
    """What `falsify` found.

    It is true only if it is a pass. Printing it gives the verdict and the reason.

    Attributes
    ----------
    name : str
        The name of the formula's function, or of the claim in a study.
    verdict : Outcome
        A fail means that a counterexample was found and confirmed. A pass means only that none was
        found. It is inconclusive if some example stayed undecided, or a suspected counterexample
        was not confirmed.
    reason : str
        The verdict in words, with the worst error if there is one to speak of.
    counterexample : Result or None
        The simplest failing example that was confirmed. It has the fields of a row of results.json,
        among them `parameters`, `claim` (the formula's value), `solved` or `value` (the solver's or
        simulation's), `hint` and `replay`.
    worst : Result or None
        The example with the largest relative error, among the failing ones if there are any.
    worst_error : float
        That error as a fraction of the true value, less the uncertainty of the true value.
    examples : int
        The number of different examples that were judged.
    skipped : int
        The number of further examples whose model was unstable, or impossible at the end of a
        range, as with a rate of 0.
    undecided : int
        The number of examples that were inconclusive.
    alpha : float
        The largest probability that simulation gave a wrong verdict.
    seed : int
        The seed that repeats the search.

    Examples
    --------
    The heavy-traffic approximation 1/(1 - ρ) to the mean wait of M/M/1 is too large by a factor of
    1/ρ, so it is worst at the lowest load.

    >>> from queuecheck import E, Exponential, Poisson, Queue, Search, falsify, wait
    >>> result = falsify(
    ...     lambda rho: 1 / (1 - rho),
    ...     lambda rho: Queue(Poisson(rho), Exponential(mean=1)),
    ...     E(wait),
    ...     {"rho": (0.8, 0.99)},
    ...     approximation=True,
    ...     rtol=0.3,
    ...     examples=10,
    ...     seed=1,
    ... )
    >>> isinstance(result, Search), bool(result)
    (True, True)
    >>> print(result.worst.parameters, round(result.worst_error, 6))
    {'rho': 0.8} 0.25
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


class ParameterSpace(NamedTuple):
    """A claim, and the parameter values among which a counterexample to it is sought.

    `row` builds the claim's row from a value for each parameter. `ranges` has the parameters that
    vary over a range. An example also takes one entry from each list in `choices`, and such an
    entry sets one parameter or several.
    """

    claim: Claim
    row: Callable[[Values], Row]
    ranges: dict[str, Range]
    choices: list[list[Values]]


def _relative_error(result: Result) -> float:
    """Return the claim's error relative to the true value, less the true value's uncertainty.

    It is 0 if either value is missing.
    """
    if result.claim is None:
        return 0.0
    if result.solved is not None:
        truth, uncertainty = result.solved, result.solved_error or 0
    elif result.value is not None and result.low is not None and result.high is not None:
        truth, uncertainty = result.value, float(margin_of(result.value, result.low, result.high))
    else:
        return 0.0
    if math.isinf(truth) or math.isinf(result.claim):
        return 0.0 if truth == result.claim else math.inf
    gap = max(abs(result.claim - truth) - uncertainty, 0)
    if truth:
        return gap / abs(truth)
    return math.inf if gap > result.atol else 0.0


class CounterexampleSearch:
    """One search of a `ParameterSpace` for a counterexample.

    Each example is judged once and its result is kept, and its seed derives from its values. So
    Hypothesis, which returns to examples as it shrinks, always gets the same answer for one.

    Half of alpha is shared among all the examples that may be simulated. The other half is for
    confirming the two suspects at the end.
    """

    def __init__(
        self, space: ParameterSpace, examples: int, alpha: float, seed: int, budget: int | None
    ) -> None:
        self.space = space
        self.examples = examples
        self.alpha = alpha
        self.seed = seed
        self.budget = space.claim.budget or budget
        self.simulations_left = examples + MOST_EXTRA_SIMULATIONS
        self.alpha_each = max(alpha / 2 / self.simulations_left, 1e-15)
        # Each example's values and result, under the text of its values. None means skipped.
        self.tried: dict[str, tuple[Values, Result | None]] = {}

    def run(self) -> Search:
        """Draw, shrink, climb and confirm, and return what was found."""
        space = self.space
        axes = [st.sampled_from(each) for each in space.choices]
        axes += [self._values(v).map(lambda x, k=k: {k: x}) for k, v in space.ranges.items()]
        strategy = st.tuples(*axes).map(lambda parts: {k: v for p in parts for k, v in p.items()})

        def failure_at(names: Values) -> Result | None:
            result = self._result_at(names)
            if result is None:
                hypothesis.reject()
            hypothesis.target(min(_relative_error(result), 1e100))
            return result if result.verdict is Outcome.FAIL else None

        def explore(names: Values) -> None:
            failure_at(names)

        if space.claim.approximation:
            # Its worst error is wanted, so a first search goes on past any counterexample.
            search(strategy, explore, self.examples, self.seed)
        shrunk = search(strategy, failure_at, self.examples, self.seed)
        self._climb()
        failures = [names for names, r in self.tried.values() if r and r.verdict is Outcome.FAIL]
        if not failures:
            return self._summarise(None, was_suspected=False)
        # The simplest failure lies at the edge of what can be detected, and may not be detected
        # a second time. So the worst one is tried too.
        suspects = [shrunk[0] if shrunk else failures[0], self._worst()[0]]
        return self._summarise(self._confirm(suspects), was_suspected=True)

    def _confirm(self, suspects: list[Values]) -> Result | None:
        """Judge the suspects again with fresh random numbers, and return the first that fails."""
        for attempt, names in enumerate(suspects):
            row = self.space.row(names)
            result = self._judge(row, f"confirmation {attempt}", self.alpha / 4, is_final=True)
            if result.verdict is Outcome.FAIL:
                return result
        return None

    @staticmethod
    def _values(span: Range) -> st.SearchStrategy[Any]:
        """Return the strategy that draws one parameter from its range."""
        if span.whole:
            return st.integers(int(span.min), int(span.max))
        return numbers(span.min, span.max, span.log)

    def _result_at(self, names: Values) -> Result | None:
        """Return the result of the example with these values, judging it if it is new.

        It is None if the example is skipped: its model is unstable, or is impossible at the end of
        a range, as with a rate of 0.
        """
        key = repr(sorted(names.items()))
        if key not in self.tried:
            at = ", ".join(f"{name} = {brief(shown_value(x), 40)}" for name, x in names.items())
            try:
                with located(f"at {at}"):
                    result = self._judge(
                        self.space.row(names), key, self.alpha_each, is_final=False
                    )
            except Unstable:
                result = None
            except InvalidInput:
                if not self._is_at_an_end(names):
                    raise
                result = None
            self.tried[key] = names, result
        return self.tried[key][1]

    def _is_at_an_end(self, names: Values) -> bool:
        """Say whether some parameter is at an end of its range, where that range is continuous."""
        return any(
            names[name] in (span.min, span.max) and span.min < span.max and not span.whole
            for name, span in self.space.ranges.items()
        )

    def _judge(self, row: Row, stream: str, alpha: float, is_final: bool) -> Result:
        """Judge a row by the solver if it answers, and otherwise by simulation.

        The label `stream` and the search's seed determine the random numbers. A confirmation, for
        which `is_final` is set, gets a larger budget and a hint.
        """
        claim = self.space.claim
        seed = int.from_bytes(hashlib.sha256(repr((self.seed, stream)).encode()).digest()[:4])
        if SOLVER in claim.routes:
            judgement = Judgement(replace(claim, routes=[SOLVER]), row, seed)
            if judgement.result.solved is not None or row.fault or SIMULATION not in claim.routes:
                return judgement.conclude(is_final)
        judgement = Judgement(replace(claim, routes=[SIMULATION]), row, seed)
        self.simulations_left -= 1
        if judgement.target is not None and (self.simulations_left >= 0 or is_final):
            try:
                judgement.add_simulation(
                    self._simulate(row, judgement.target, alpha, seed, is_final)
                )
            except Exception as error:
                judgement.add_simulation(describe_crash(error, row.model))
        return judgement.conclude(is_final)

    def _simulate(self, row: Row, target: Any, alpha: float, seed: int, is_final: bool) -> Verdict:
        """Check the claimed value `target` by simulation.

        By default an example gets a tenth of the budget of `check`, and a confirmation all of it.
        If the user gave a budget, an example gets that, and a confirmation four times as much.
        """
        claim, model, quantity = self.space.claim, row.model, row.quantity
        engine = choose_engine(model, quantity, claim.engine)
        budget = self.budget
        if not is_final:
            engine = engine._replace(budget=engine.budget // 10)
        elif budget:
            budget *= 4
        run = start_experiment(engine, model, quantity, seed, budget)
        terms = Terms(*claims_of(target, quantity), claim.rtol, claim.atol, alpha)
        trial = Trial(terms, quantity, run)
        run_until_decided([trial])
        return with_replay_command(trial, engine.name, model, seed)

    def _worst(self) -> tuple[Values, Result]:
        """Return the values and result of the example with the largest error. Failures go first."""
        judged = [(names, result) for names, result in self.tried.values() if result]
        return max(
            judged, key=lambda pair: (pair[1].verdict is Outcome.FAIL, _relative_error(pair[1]))
        )

    def _climb(self) -> None:
        """Seek a larger error at the corners of the ranges, and then around the worst example.

        This is a compass search: it steps up and down each range, and halves the step whenever no
        neighbour is worse.
        """
        ranges = self.space.ranges
        if not any(result for _, result in self.tried.values()):
            raise InvalidInput("Every model in these ranges is unstable. Narrow them.")
        is_simulated = self.simulations_left < self.examples + MOST_EXTRA_SIMULATIONS
        most = len(self.tried) + (CLIMB_EXAMPLES // 8 if is_simulated else CLIMB_EXAMPLES)
        start = self._worst()[0]
        corners = product(*((span.min, span.max) for span in ranges.values()))
        for corner in islice(corners, MOST_CORNERS):
            ends = zip(ranges, corner, strict=True)
            self._result_at(start | {name: int(x) if ranges[name].whole else x for name, x in ends})
        step = 0.25
        while step > 1e-3 and len(self.tried) < most:
            start = self._worst()[0]
            for (name, span), sign in product(ranges.items(), (1, -1)):
                self._result_at(start | {name: _step_within(start[name], span, sign * step)})
            if self._worst()[0] == start:
                step /= 2

    def _summarise(self, found: Result | None, was_suspected: bool) -> Search:
        """Build the search's result, in which `found` is the confirmed counterexample or None."""
        results = [result for _, result in self.tried.values() if result]
        undecided = [result for result in results if result.verdict is Outcome.INCONCLUSIVE]
        worst = self._worst()[1]
        error = _relative_error(worst)
        none_found = f"no counterexample among {len(results):,} examples"
        if found:
            verdict = Outcome.FAIL
            reason = found.located_reason
        elif was_suspected:
            verdict = Outcome.INCONCLUSIVE
            reason = "fresh numbers did not confirm a suspect."
        elif undecided:
            verdict = Outcome.INCONCLUSIVE
            reason = (
                f"{none_found}, but {len(undecided):,} were undecided. "
                f"{undecided[0].located_reason}"
            )
        else:
            verdict = Outcome.PASS
            reason = f"{none_found}."
        if error > 1e-9:
            reason += f" {_describe_worst(worst, error)}"
        return Search(
            name=self.space.claim.name,
            verdict=verdict,
            reason=reason,
            counterexample=found,
            worst=worst,
            worst_error=error,
            examples=len(results),
            skipped=len(self.tried) - len(results),
            undecided=len(undecided),
            alpha=self.alpha,
            seed=self.seed,
        )


def _describe_worst(worst: Result, error: float) -> str:
    """Write the sentence that gives the largest relative error, and says where it is."""
    size = f"{error:,.0%}" if 9 < error < 1e6 else f"{100 * error:.3g}%"
    words = f"The worst error found is {size}"
    if worst.parameters:
        words += f", at {worst.parameters_text}"
    truth = worst.solved or worst.value
    if worst.claim is not None and truth is not None:
        words += f": {worst.claim:.6g} against {truth:.6g}"
    return f"{words}."


def _step_within(value: float, span: Range, fraction: float) -> float:
    """Move a value by a signed fraction of its range, to a round number inside that range."""
    low, high = span.min, span.max
    moved = value * (high / low) ** fraction if span.log else value + (high - low) * fraction
    moved = min(max(moved, low), high)
    return round(moved) if span.whole else roundest(moved, low, high, 3)
