"""The entry point of the solvers, and the table in which it finds them."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from ..models import (
    Density,
    Distribution,
    InvalidInput,
    LevyQueue,
    MG1TypeChain,
    P,
    Quantile,
    Queue,
    QueuecheckError,
    Truncation,
    Unsupported,
    arguments,
)
from ..models.arguments import Array
from ..models.errors import brief, suggestion
from ..models.levy.queue import as_levy_queue
from ..models.piecewise import TINY
from ..models.quantities import Quantity
from ..models.queue import Model, require_question
from .budget import OverBudget, TooMuchWork, limited
from .doubt import SWAMPED, doubts_of
from .numerics.bounded import Bounded
from .solution import Solution
from .solved_distribution import read

# In seconds of counted work.
DEFAULT_BUDGET = 30.0
QUICK_BUDGET = 1.5


class Method(NamedTuple):
    """`module` has a function law(model, observable), and is imported when first needed.

    The function, or the law it returns, raises `Unsupported` for what it does not cover.
    """

    name: str
    module: str
    applies: Callable[[Any, Quantity], bool]
    by_default: bool = True
    order: int | None = None  # of an approximation, passed on to the function
    tolerance: float = SWAMPED  # with a larger relative error, the next method is asked too


def _steady(condition: Callable[[Queue], bool]) -> Callable[[Any, Quantity], bool]:
    return lambda model, q: isinstance(model, Queue) and q.is_stationary and condition(model)


_MMC = _steady(lambda q: q.arrivals.is_poisson and q.service.is_exponential)
_GIM1 = _steady(
    lambda q: (
        q.arrivals.is_renewal and q.service.is_exponential and (q.servers, q.capacity) == (1, None)
    )
)
_MAPG1 = _steady(lambda q: (q.servers, q.capacity) == (1, None) and q.arrivals.is_single_markovian)
_BMAPG1 = _steady(
    lambda q: (q.servers, q.capacity) == (1, None) and q.arrivals.matrices is not None
)
_MG1 = _steady(lambda q: q.arrivals.is_poisson and q.servers == 1 and q.capacity is None)
_MG1K = _steady(lambda q: q.arrivals.is_poisson and q.servers == 1 and q.capacity is not None)


def _is_long_buffer(model: Any, quantity: Quantity) -> bool:
    """Whether tabulating each level would be slow. A pole in the density makes every level dear."""
    if not (_MG1K(model, quantity) and isinstance(quantity, P | Density | Quantile)):
        return False
    return model.capacity > (6 if np.isinf(model.service.density(0)) else 16)


def _levy(condition: Callable[[LevyQueue, Quantity], bool]) -> Callable[[Any, Quantity], bool]:
    return lambda model, q: isinstance(model, LevyQueue) and condition(model, q)


def _at_fixed_time(quantity: Quantity) -> bool:
    return isinstance(quantity.observable.time, float | np.ndarray)


_STEADY = _levy(lambda _, q: q.is_stationary)
_TRANSIENT = _levy(lambda _, q: not q.is_stationary)
_BROWNIAN = _levy(lambda m, q: _at_fixed_time(q) and not m.net_input.parts)
_LEVELS = _levy(lambda _, q: _at_fixed_time(q) and isinstance(q, P | Density | Quantile))
_RANDOM_TIME = _levy(lambda _, q: isinstance(q.observable.time, Distribution))

# The default is the first row that answers precisely.
METHODS = (
    Method("truncation", "truncation", lambda _, q: isinstance(q, Truncation)),
    Method("birth_death", "markovian.birth_death", _MMC),
    Method("geometric_root", "markovian.gim1", _GIM1),
    Method("pollaczek_khinchine", "mg1.pollaczek_khinchine", _MG1),
    Method("matrix_exponential", "mg1.matrix_exponential", _MG1),
    Method("renewal_equation", "mg1.renewal_equation", _MG1),
    Method("level_crossing", "mg1.level_crossing", lambda m, q: _MG1(m, q) or _MG1K(m, q)),
    Method("ample_buffer", "mg1.ample_buffer", _is_long_buffer, tolerance=1e-9),
    Method("buffer_inversion", "mg1.buffer_inversion", _is_long_buffer, tolerance=1e-6),
    Method("residual_service", "mg1.residual_service", _MG1K),
    Method("ladder_heights", "mapg1.phase_type", _MAPG1),
    Method("matrix_transform", "mapg1.transform", _MAPG1),
    Method("departure_chain", "mapg1.counts", _BMAPG1),
    Method("roots", "mapg1.roots", _MAPG1, by_default=False),
    Method("phase_type", "mapg1.corrected", _MAPG1, by_default=False, order=0),
    Method("corrected_ph", "mapg1.corrected", _MAPG1, by_default=False, order=1),
    Method("corrected_ph2", "mapg1.corrected", _MAPG1, by_default=False, order=2),
    Method("asymptote", "mapg1.asymptote", _MAPG1, by_default=False, order=1),
    Method("ramaswami", "chains.levels", lambda model, _: isinstance(model, MG1TypeChain)),
    Method("all_time_maximum", "levy.steady_state", _STEADY),
    Method("reflection_principle", "levy.brownian", _BROWNIAN),
    Method("ballot_sum", "levy.ballot", _LEVELS),
    Method("inversion", "levy.inversion", _TRANSIENT),
    Method("recursion", "levy.recursion", _TRANSIENT),
    Method("explicit_sum", "levy.explicit", _TRANSIENT, by_default=False),
    Method("time_average", "levy.time_average", _RANDOM_TIME),
)


def solve(
    model: Model, quantity: Quantity, method: str | None = None, *, budget: float = DEFAULT_BUDGET
) -> Solution:
    """The exact value of `quantity` in `model`, by `method` or by the best one that applies.

    `budget` is the most work to spend, in seconds on an ordinary core. The work is counted and not
    timed, so the outcome is the same on every machine. `Unsupported` is raised for a question
    that needs more, that no method covers, or whose numerical error would swamp its value.
    """
    require_question(model, quantity)
    seconds = arguments.positive("The budget", budget)
    names = [row.name for row in METHODS]
    if method is not None and method not in names:
        raise InvalidInput(f"There is no method {brief(method)}. {suggestion(str(method), names)}")
    try:
        with limited(seconds):
            return _best_answer(model, quantity, method)
    except OverBudget:
        raise TooMuchWork(
            f"Solving {brief(quantity)} for {brief(model, 120)} takes more than the budget of "
            f"{seconds:g} s of work. Give solve a larger budget, or simulate it with estimate."
        ) from None


def solve_quickly(model: Model, quantity: Quantity) -> Solution | None:
    """The answer of `solve`, or None if it refuses or needs more than a second or two."""
    try:
        return solve(model, quantity, budget=QUICK_BUDGET)
    except QueuecheckError:
        return None


class _Answer(NamedTuple):
    """`doubts` holds the error at each point, relative to its value, as `doubts_of` gives it."""

    solution: Solution
    doubts: Array

    @property
    def doubt(self) -> float:
        return float(self.doubts.max())

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better. Negligible errors all leave one doubt, so their sizes break ties."""
        return self.doubt, float(np.sum(np.log(self.solution.error + TINY)))


def _best_answer(model: Model, quantity: Quantity, method: str | None) -> Solution:
    """That of the first method which is precise enough, or else the most precise one."""
    obstacle, subject = "", as_levy_queue(model, quantity) or model
    best: _Answer | None = None
    for row in METHODS:
        is_wanted = row.by_default if method is None else method == row.name
        if not (is_wanted and row.applies(subject, quantity)):
            continue
        try:
            found = _answer(row, subject, quantity)
        except Unsupported as error:
            obstacle = f": {str(error).rstrip('.')}" if str(error) else obstacle
            continue
        except OverBudget:
            if best is None or best.doubt > SWAMPED:
                raise
            break
        if best is None or found.rank < best.rank:
            best = found
        if best.doubt <= row.tolerance:
            break
    if best is not None:
        if best.doubt <= SWAMPED:
            return best.solution
        obstacle = f": {_swamping(best, quantity)}"
    question = f"{brief(quantity)} for {brief(model, 120)}{obstacle}"
    if method is not None:
        raise Unsupported(f"The method {method} does not give {question}. Leave the method out.")
    raise Unsupported(f"No solver gives {question}. Simulate it with estimate.")


def _swamping(answer: _Answer, quantity: Quantity) -> str:
    worst, solution = int(np.argmax(answer.doubts)), answer.solution
    value, error = (np.atleast_1d(each)[worst] for each in (solution.value, solution.error))
    words = f"the numerical error {error:.2g} of {solution.method} swamps its value {value:.2g}"
    if not quantity.shape:
        return words
    count = np.count_nonzero(answer.doubts > SWAMPED)
    others = f" and at {count - 1:,} more" if count > 1 else ""
    return f"at the point {quantity.places[worst]:g}{others}, {words}"


def _answer(row: Method, model: Model, quantity: Quantity) -> _Answer:
    with np.errstate(all="ignore"):
        law = import_module(f".{row.module}", __package__).distribution_of
        law = law if row.order is None else partial(law, order=row.order)
        laws = [law(model, x) for x in quantity.observable.split()]
        parts = [read(each, quantity) for each in laws]
        result = Bounded.join(parts)
        doubts = doubts_of(laws, parts, quantity)
    # A true infinity comes with no error; an overflow does not.
    overflowed = np.isinf(result.value) & (result.error != 0)
    if np.any(np.isnan(result.value) | np.isnan(result.error) | overflowed):
        raise Unsupported("it is outside the range of a double; try another unit of time")
    value, error = quantity.shaped(result.value), quantity.shaped(result.error)
    return _Answer(Solution(value, error, row.name, approximate=row.order is not None), doubts)
