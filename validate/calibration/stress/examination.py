"""The examination of one drawn question, against the solver and against an identity.

If the solver answers the question or a twin, verdicts by simulation are held against that answer.
Otherwise the question and its first twin are both simulated, and their intervals must overlap.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from ....analytic.solve import QUICK_BUDGET, solve
from ....models import Queue, Unstable, Unsupported
from ....models.errors import was_interrupted
from ....simulate.engines import choose_engine, default_size, source_of
from ....simulate.estimate import ALPHA, start
from ....simulate.experiment import Experiment
from ...verdicts.trial import run_until_decided
from ...verdicts.verdict import Outcome
from ..offsets import is_wrong, trials_around
from .identities import Twin, twins
from .questions import Question

RTOL = 0.05

# These are the kinds of finding. Those of `BY_CHANCE` are expected about as often as alpha.
WRONG_VERDICT = "wrong verdict"
MISSED_TRUTH = "interval misses the truth"
INTERVALS_APART = "intervals break an identity"
SOLUTIONS_APART = "solutions break an identity"
CRASH = "crash"
BY_CHANCE = (WRONG_VERDICT, MISSED_TRUTH, INTERVALS_APART)


class Range(NamedTuple):
    """Where an answer lies: a solved value with its error, or a confidence interval."""

    low: float
    high: float

    def __str__(self) -> str:
        return f"[{self.low:.12g}, {self.high:.12g}]"

    def is_apart_from(self, other: "Range") -> bool:
        """Tell whether the two ranges have no point in common."""
        return self.high < other.low or other.high < self.low

    def through(self, twin: Twin) -> "Range":
        """Turn this range for the twin's answer into one for the original question's answer."""
        low, high = sorted(twin.factor * end + twin.offset for end in self)
        finite = [abs(end) for end in (low, high) if np.isfinite(end)]
        size = abs(twin.offset) + max(finite, default=0)
        return Range(low - twin.rounding * size, high + twin.rounding * size)


class Examination(NamedTuple):
    """What came of one question.

    `reference` is what simulation was held against: "solver", "identity" or nothing. `verdict` is
    the verdict on the true value, where that is known. `cause` says why there was no verdict or no
    interval. `faults` has the evidence for each kind of finding.
    """

    reference: str = ""
    verdict: str = ""
    cause: str = ""
    faults: dict[str, str] = {}  # noqa: RUF012 (it is never changed)


def examine(question: Question, seed: int) -> Examination:
    """Examine one question. An exception is recorded as a finding, and is not raised."""
    try:
        return _examine(question, seed)
    except Exception as error:
        if was_interrupted(error):
            raise
        return Examination(faults={CRASH: f"{type(error).__name__}: {error}"})


def _examine(question: Question, seed: int) -> Examination:
    """Compare the solutions of the question and its twins, and then try the simulation."""
    try:
        known = _solved(question)
    except Unstable:
        return _examine_unstable(question, seed)
    # Most of a queue's identities are laws too, which `check_laws` tries, so one twin is enough.
    others = list(islice(twins(question), 1 if isinstance(question.model, Queue) else None))
    faults = {}
    for twin in others:
        if solved := _solved(twin.question, twin.method):
            implied = solved.through(twin)
            known = known or implied
            if known.is_apart_from(implied):
                faults[SOLUTIONS_APART] = f"{known}, but {implied} by {twin.identity}"
    found = Examination(faults=faults)
    try:
        experiment = _start_experiment(question, seed)
    except Unsupported:
        return found._replace(cause="no engine takes the question")
    if known:
        verdict, cause = _judge(experiment, known, faults)
        return found._replace(reference="solver", verdict=verdict, cause=cause)
    if not others:
        return found._replace(cause="there is nothing to hold it against")
    twin = others[0]
    own, caveat = _final_interval(experiment, ALPHA / 2)
    other, other_caveat = _final_interval(_start_experiment(twin.question, seed + 1), ALPHA / 2)
    other = other.through(twin)
    if own.is_apart_from(other):
        faults[INTERVALS_APART] = f"{own}, but {other} by {twin.identity}"
    return found._replace(reference="identity", cause=caveat or other_caveat)


def _examine_unstable(question: Question, seed: int) -> Examination:
    """Require that simulation gives no interval for a model that the solver finds unstable."""
    interval, caveat = _final_interval(_start_experiment(question, seed), ALPHA)
    if caveat or interval.low == interval.high:
        return Examination(cause="the model is unstable")
    return Examination(faults={MISSED_TRUTH: f"{interval}, while there is no steady state"})


def _solved(question: Question, method: str | None = None) -> Range | None:
    """Return the solved value with its error, or None if no solver answers quickly."""
    try:
        solution = solve(*question, method, budget=QUICK_BUDGET)
    except Unsupported:
        return None
    return Range(solution.value - solution.error, solution.value + solution.error)


def _start_experiment(question: Question, seed: int) -> Experiment:
    """Start a simulation with a short budget, which is where an asymptotic interval is weakest."""
    engine = choose_engine(*question, None)
    source = source_of(engine, *question)
    short = engine._replace(samples=engine.samples // 4, budget=2 * engine.samples)
    return start(engine, source, *question, seed, default_size(short, source, False))


def _final_interval(experiment: Experiment, alpha: float) -> tuple[Range, str]:
    """Simulate for as long as is of use, and return the last interval with any caveat on it."""
    while not experiment.looks or not (experiment.is_spent or experiment.is_hopeless):
        next(experiment.steps())
    look = experiment.look(alpha)
    return Range(float(look.low[0]), float(look.high[0])), look.caveats[0]


def _judge(experiment: Experiment, known: Range, faults: dict[str, str]) -> tuple[str, str]:
    """Try claims around the known answer, and add a wrong verdict or a missed truth to `faults`.

    Return the verdict on the true value, and the cause if that verdict is inconclusive.
    """
    truth = known.low / 2 + known.high / 2
    error = delta = 0.0
    if np.isfinite(truth):
        error = (known.high - known.low) / 2
        delta = RTOL * abs(truth)
    trials = trials_around(experiment, truth, delta, ALPHA, error)
    run_until_decided(list(trials.values()))
    verdicts = {offset: trial.found for offset, trial in trials.items() if trial.found is not None}
    for offset, found in verdicts.items():
        if is_wrong(offset, found.verdict):
            faults[WRONG_VERDICT] = f"{found}, while the truth is {known}"
    interval, _ = _final_interval(experiment, ALPHA)
    slack = 1e-12 * abs(known.low) if np.isfinite(known.low) else 0.0
    if interval.is_apart_from(Range(known.low - slack, known.high + slack)):
        faults[MISSED_TRUTH] = f"{interval}, while the truth is {known}"
    on_truth = verdicts[0.0]
    if on_truth.verdict is not Outcome.INCONCLUSIVE:
        return str(on_truth.verdict), ""
    return str(on_truth.verdict), on_truth.caveat or "the interval is still wider than 5%"
