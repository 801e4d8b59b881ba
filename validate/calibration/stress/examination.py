"""One drawn question, held against the solver and against an identity."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....analytic.solve import solve_quickly
from ....models import Unsupported
from ....models.errors import was_interrupted
from ....simulate.estimate import ALPHA, choose_engine, default_size, source_of, start
from ....simulate.experiment import Experiment
from ...verdicts.trial import Terms, Trial, run_until_decided
from ...verdicts.verdict import Outcome
from ..rates import OFFSETS
from .identities import Twin, twins
from .questions import Question

RTOL = 0.05

WRONG_VERDICT = "wrong verdict"
MISSED_TRUTH = "interval misses the truth"
INTERVALS_APART = "intervals break an identity"
SOLUTIONS_APART = "solutions break an identity"
CRASH = "crash"
BY_CHANCE = (WRONG_VERDICT, MISSED_TRUTH, INTERVALS_APART)


class Range(NamedTuple):
    low: float
    high: float

    def __str__(self) -> str:
        return f"[{self.low:.12g}, {self.high:.12g}]"

    def is_apart_from(self, other: "Range") -> bool:
        return self.high < other.low or other.high < self.low

    def through(self, twin: Twin) -> "Range":
        """What this range for the twin implies for the first question."""
        low, high = sorted(twin.factor * end + twin.offset for end in self)
        finite = [abs(end) for end in (low, high) if np.isfinite(end)]
        size = abs(twin.offset) + max(finite, default=0)
        return Range(low - twin.rounding * size, high + twin.rounding * size)


class Examination(NamedTuple):
    """What came of one question.

    `reference` is what simulation was held against. `verdict` is that on the true value, where it
    is known, and `cause` says why that was inconclusive. `faults` maps a kind to its evidence.
    """

    reference: str = ""
    verdict: str = ""
    cause: str = ""
    faults: dict[str, str] = {}  # noqa: RUF012 (it is never changed)


def examine(question: Question, seed: int) -> Examination:
    """Whatever goes wrong is a finding, and is not raised."""
    try:
        return _examine(question, seed)
    except Exception as error:
        if was_interrupted(error):
            raise
        return Examination(faults={CRASH: f"{type(error).__name__}: {error}"})


def _examine(question: Question, seed: int) -> Examination:
    truth, twin = _solved(question), next(twins(question), None)
    implied = _solved(twin.question) if twin else None
    faults = {}
    if twin and implied:
        implied = implied.through(twin)
        if truth and truth.is_apart_from(implied):
            faults[SOLUTIONS_APART] = f"{truth}, but {implied} by {twin.identity}"
    found = Examination(faults=faults)
    try:
        run = _begun(question, seed)
    except Unsupported:
        return found._replace(cause="no engine takes the question")
    if known := truth or implied:
        verdict, cause = _judge(run, known, faults)
        return found._replace(reference="solver", verdict=verdict, cause=cause)
    if twin is None:
        return found._replace(cause="there is nothing to hold it against")
    own, caveat = _simulated(run, ALPHA / 2)
    other, other_caveat = _simulated(_begun(twin.question, seed + 1), ALPHA / 2)
    if own.is_apart_from(other := other.through(twin)):
        faults[INTERVALS_APART] = f"{own}, but {other} by {twin.identity}"
    return found._replace(reference="identity", cause=caveat or other_caveat)


def _solved(question: Question) -> Range | None:
    if (solution := solve_quickly(*question)) is None:
        return None
    return Range(solution.value - solution.error, solution.value + solution.error)


def _begun(question: Question, seed: int) -> Experiment:
    """The budget is short, as that is where an asymptotic interval is weakest."""
    engine = choose_engine(*question, None)
    source = source_of(engine, *question)
    short = engine._replace(samples=engine.samples // 4, budget=2 * engine.samples)
    return start(engine, source, *question, seed, default_size(short, source, False))


def _simulated(run: Experiment, alpha: float) -> tuple[Range, str]:
    while not run.looks or not (run.is_spent or run.is_hopeless):
        next(run.steps())
    look = run.look(alpha)
    return Range(float(look.low[0]), float(look.high[0])), look.caveats[0]


def _trials(run: Experiment, known: Range) -> Iterator[tuple[float, Trial]]:
    truth = known.low / 2 + known.high / 2
    error = (known.high - known.low) / 2 if np.isfinite(truth) else 0.0
    delta = RTOL * abs(truth) if np.isfinite(truth) else 0.0
    for offset in OFFSETS if delta else [0.0]:
        terms = Terms(np.array([truth + offset * delta]), np.array([error]), 0.0, delta, ALPHA)
        yield offset, Trial(terms, run.quantity, run)


def _judge(run: Experiment, known: Range, faults: dict[str, str]) -> tuple[str, str]:
    """The verdict on the true value, and why it was inconclusive. Errors go into `faults`."""
    trials = dict(_trials(run, known))
    run_until_decided(list(trials.values()))
    verdicts = {offset: trial.found for offset, trial in trials.items() if trial.found is not None}
    for offset, found in verdicts.items():
        if found.verdict is (Outcome.PASS if abs(offset) > 1 else Outcome.FAIL):
            faults[WRONG_VERDICT] = f"{found}, while the truth is {known}"
    interval, _ = _simulated(run, ALPHA)
    slack = 1e-12 * abs(known.low) if np.isfinite(known.low) else 0.0
    if interval.is_apart_from(Range(known.low - slack, known.high + slack)):
        faults[MISSED_TRUTH] = f"{interval}, while the truth is {known}"
    on_truth = verdicts[0.0]
    if on_truth.verdict is not Outcome.INCONCLUSIVE:
        return str(on_truth.verdict), ""
    return str(on_truth.verdict), on_truth.caveat or "the interval is still wider than 5%"
