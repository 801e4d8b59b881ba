"""The entry point of the solvers: it tries the methods that cover a question, in turn.

Some methods are relations, which turn a question into simpler ones and hand those back.
"""

from dataclasses import dataclass, field
from importlib import import_module
from typing import NamedTuple

import numpy as np

from ..models import (
    QueuecheckError,
    Unsupported,
    arguments,
)
from ..models.arguments import Array
from ..models.coverage import features_of, why_none_covers
from ..models.errors import brief
from ..models.levy.queue import as_levy_queue
from ..models.piecewise import TINY
from ..models.quantities import Quantity
from ..models.queue import Model, Queue, require_question
from ..models.random_variables import Observable
from ..models.remedies import advice, instead_of_solving, is_simulated, refusal
from .asking import answered_by
from .budget import OverBudget, TooMuchWork, charge, limited
from .doubt import SWAMPED, relative_errors_of
from .methods import METHODS, Method
from .numerics.bounded import Bounded
from .solution import Solution
from .solved_distribution import SolvedDistribution, read_quantity

# Both budgets are in seconds of counted work.
DEFAULT_BUDGET = 30.0
QUICK_BUDGET = 1.5

_RELATIONS = "stations.relations."
_SLOW_METHODS = "stations.translation."  # These build a large Markov chain.
_DEEPEST = 24  # This limits a chain of questions that each wait for the answer to the next.


def solve(
    model: Model, quantity: Quantity, method: str | None = None, *, budget: float = DEFAULT_BUDGET
) -> Solution:
    """Compute a quantity of a model from theory, with an estimate of the numerical error.

    Nothing is simulated. Use `estimate` for a question that no solver covers, and `check` to hold
    an answer against simulation.

    Parameters
    ----------
    model : Queue, LevyQueue, MG1TypeChain, MarkovModel or MarkovChain
        The system.
    quantity : E, Var, P, Quantile, Density, LST, JointLST or Truncation
        What is asked, such as `E(wait)`. A list of points, as in `P(wait > [1, 2])`, gives an
        array of answers and shares the work.
    method : str or None
        The name of an algorithm, such as `"pollaczek_khinchine"`. By default it is the first exact
        one that covers the question and answers precisely. An approximation, such as
        `"corrected_ph"`, is used only if it is named.
    budget : float
        The most work to spend, in seconds on an ordinary core; 30 by default. The work is counted
        and not timed, so the outcome is the same on every machine.

    Returns
    -------
    Solution
        The `value`, the absolute numerical `error` within which the true value lies, and the
        `method` that gave them. An infinite moment has the value `inf`. An answer that was derived
        from another one names each step, as in `"birth_death via busy_servers"`.

    Raises
    ------
    Unstable
        If the question is about the steady state of a model that has none.
    Unsupported
        If no method covers the question, the budget is too small, or the numerical error would
        swamp the value. The message gives a command that does answer.

    Notes
    -----
    The manual's page on coverage shows which method answers which question, and its page on
    solvers describes each method with its source.

    References
    ----------
    Asmussen, "Applied Probability and Queues", and Neuts, "Structured Stochastic Matrices of M/G/1
    Type and Their Applications", for the classical methods.

    Examples
    --------
    The mean wait in M/D/1 is ρ / (2·(1 - ρ)) service times:

    >>> from queuecheck import Deterministic, E, P, Poisson, Queue, solve, wait
    >>> queue = Queue(Poisson(0.6), Deterministic(1))
    >>> solution = solve(queue, E(wait))
    >>> round(solution.value, 9), solution.method
    (0.75, 'pollaczek_khinchine')
    >>> solve(queue, P(wait > [0, 2.5])).value.round(4).tolist()
    [0.6, 0.0685]
    """
    require_question(model, quantity)
    seconds = arguments.positive("The budget", budget)
    if method is not None:
        arguments.one_of("method", method, [each.name for each in METHODS])
    try:
        with limited(seconds):
            answer = _best_answer(model, quantity, method)
    except OverBudget:
        raise TooMuchWork(
            f"Solving {brief(quantity)} for {brief(model, 120)} takes more than the budget of "
            f"{seconds:g} s of work. Give solve a larger budget. "
            f"{instead_of_solving(model, quantity)}".rstrip()
        ) from None
    if isinstance(answer, Solution):
        return answer
    raise _refusal(model, quantity, method, obstacle=answer)


def solve_quickly(model: Model, quantity: Quantity) -> Solution | None:
    """The answer of `solve`, or None if it refuses or needs more than a second or two."""
    try:
        return solve(model, quantity, budget=QUICK_BUDGET)
    except Unsupported:
        return None


class _Answer(NamedTuple):
    """One method's solution, and as `doubts` the relative error at each of its points.

    `methods` lists those that answered its simpler questions, and then the method itself.
    """

    solution: Solution
    doubts: Array
    methods: list[Method]

    @property
    def doubt(self) -> float:
        """The relative error at the worst point."""
        return float(self.doubts.max())

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. Negligible errors all leave one doubt, so their sizes break ties."""
        return self.doubt, float(np.sum(np.log(self.solution.error + TINY)))


@dataclass
class _Inquiry:
    """What one run of a method shares with the simpler questions that it asks.

    `answers` holds each question that has been asked, with its answer or what stood in the way.
    `helpers` collects the methods that have given this run an answer.
    """

    answers: dict[tuple[Model, Quantity, str], _Answer | str]
    may_be_slow: bool
    depth: int = 0
    helpers: list[Method] = field(default_factory=list)

    def ask(self, model: Model, quantity: Quantity, without: str) -> Bounded:
        """Answer a simpler question, as `asking.ask` describes."""
        key = model, quantity, without
        if key not in self.answers and self.depth < _DEEPEST:
            charge(3e-4)
            self.answers[key] = ""  # It counts as refused for as long as it is open.
            features = features_of(model, quantity)
            attempts = [
                (each, _Inquiry(self.answers, self.may_be_slow, self.depth + 1))
                for each in METHODS
                if each.by_default
                and each.name != without
                and (self.may_be_slow or not _is_slow(each))
                and each.coverage.covers(model, quantity, features)
            ]
            self.answers[key] = _first_precise(attempts, model, quantity)
        answer = self.answers.get(key, "")
        if isinstance(answer, str):
            raise Unsupported(answer)
        self.helpers += answer.methods
        return Bounded(np.atleast_1d(answer.solution.value), np.atleast_1d(answer.solution.error))


def is_relation(method: Method) -> bool:
    """Whether the method needs others to answer, so that its coverage promises no answer."""
    return method.module.startswith(_RELATIONS)


def _is_slow(method: Method) -> bool:
    return method.module.startswith(_SLOW_METHODS)


def _best_answer(model: Model, quantity: Quantity, name: str | None) -> Solution | str:
    """The solution by the named method or by default, or else what stood in the way, in words."""
    subject = as_levy_queue(model, quantity) or model
    features = features_of(subject, quantity)
    wanted = [each for each in METHODS if (each.name == name if name else each.by_default)]
    covering = [each for each in wanted if each.coverage.covers(subject, quantity, features)]
    # Every relation has its turn with the quick methods before any may use a slow one.
    quick = [each for each in covering if not _is_slow(each)]
    slow = [each for each in covering if _is_slow(each) or is_relation(each)]
    attempts = []
    for methods, may_be_slow in (quick, False), (slow, True):
        answers: dict[tuple[Model, Quantity, str], _Answer | str] = {}
        if any(map(is_relation, methods)):
            answers[subject, quantity, ""] = ""
        attempts += [(each, _Inquiry(answers, may_be_slow)) for each in methods]
    best = _first_precise(attempts, subject, quantity)
    if isinstance(best, _Answer):
        return best.solution if best.doubt <= SWAMPED else _swamping(best, quantity)
    candidates = [each for each in wanted if name or not is_relation(each)]
    if best or any(each in covering for each in candidates):
        return best
    if covering and isinstance(subject, Queue) and not subject.is_plain:
        return ""  # Each option is known, and no one of them is to blame.
    # A method with a condition may handle every feature, and yet be far from the question.
    declared = [(m.name, m.coverage) for m in candidates if name or not m.coverage.condition]
    return why_none_covers(declared, features, is_named=name is not None)


def _first_precise(
    attempts: list[tuple[Method, _Inquiry]], model: Model, quantity: Quantity
) -> _Answer | str:
    """The answer of the first method that is precise enough, or else of the most precise one.

    If there is none, the result is what stood in the way, in words that may be empty.
    """
    obstacle = ""
    best: _Answer | None = None
    for method, inquiry in attempts:
        try:
            found = _answer(method, inquiry, model, quantity)
        except Unsupported as error:
            if not (obstacle and is_relation(method)):
                obstacle = str(error).rstrip(".") or obstacle
            continue
        except OverBudget:
            if best is None or best.doubt > SWAMPED:
                raise
            break
        if best is None or found.rank < best.rank:
            best = found
        if best.doubt <= method.tolerance:
            break
    return obstacle if best is None else best


def _refusal(model: Model, quantity: Quantity, name: str | None, obstacle: str) -> Unsupported:
    """The error for a question that was not solved, with a command that does answer it."""
    who = f"The method {name} does not give" if name else "No solver gives"
    if name and _default_takes(model, quantity):
        remedy = advice("Leave the method out", "solve", model, quantity)
    else:
        remedy = instead_of_solving(model, quantity)
    return refusal(who, model, quantity, obstacle, remedy)


def _default_takes(model: Model, quantity: Quantity) -> bool:
    """Whether to advise the default method. One that is slow is advised only as a last resort."""
    try:
        solve(model, quantity, budget=QUICK_BUDGET)
    except TooMuchWork:
        return not is_simulated(model, quantity)
    except QueuecheckError:
        return False
    return True


def _swamping(answer: _Answer, quantity: Quantity) -> str:
    """Words that say where the numerical error is too large for the value to be an answer."""
    worst = int(np.argmax(answer.doubts))
    solution = answer.solution
    value, error = (np.atleast_1d(each)[worst] for each in (solution.value, solution.error))
    words = f"the numerical error {error:.2g} of {solution.method} swamps its value {value:.2g}"
    if not quantity.shape:
        return words
    count = np.count_nonzero(answer.doubts > SWAMPED)
    others = f" and at {count - 1:,} more" if count > 1 else ""
    return f"at the point {quantity.places[worst]:g}{others}, {words}"


def _distributions(
    method: Method, model: Model, observable: Observable
) -> list[SolvedDistribution]:
    """The distribution that the method finds for the observable, at each of its times."""
    module = import_module(f".{method.module}", __package__)
    if method.shares_times:
        return module.distributions_of(model, observable)
    options = {} if method.order is None else {"order": method.order}
    return [module.distribution_of(model, each, **options) for each in observable.split()]


def _answer(method: Method, inquiry: _Inquiry, model: Model, quantity: Quantity) -> _Answer:
    """Run one method, and read the quantity from the distributions that it gives."""
    with np.errstate(all="ignore"), answered_by(inquiry.ask):
        solved = _distributions(method, model, quantity.observable)
        parts = [read_quantity(each, quantity) for each in solved]
        result = Bounded.join(parts)
        doubts = relative_errors_of(solved, parts, quantity)
    # A true infinity comes with no error; an overflow does not.
    overflowed = np.isinf(result.value) & (result.error != 0)
    if np.any(np.isnan(result.value) | np.isnan(result.error) | overflowed):
        raise Unsupported("it is outside the range of a double; try another unit of time")
    value, error = quantity.shaped(result.value), quantity.shaped(result.error)
    methods = list({each.name: each for each in [*inquiry.helpers, method]}.values())
    solution = Solution(value, error, _credit(methods), approximate=method.order is not None)
    return _Answer(solution, doubts, methods)


def _credit(methods: list[Method]) -> str:
    """The names of the methods that found the numbers, and then those of the relations used."""
    sources = [each for each in methods if not is_relation(each)] or methods[:1]
    steps = ", ".join(each.name for each in methods if each not in sources)
    return ", ".join(each.name for each in sources) + (f" via {steps}" if steps else "")
