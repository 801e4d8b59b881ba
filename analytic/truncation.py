"""Where a chain may be cut, and how wrong its stationary law then is."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..models import InvalidInput, MG1TypeChain, Queue, Truncation, Unsupported, arguments
from ..models.errors import brief, suggestion
from ..models.observables import Observable
from .budget import OverBudget, limited, remembered
from .chains.convergence import first_below, li_convergence, total_tail
from .chains.distance import distance
from .chains.levels import require_chain
from .doubt import SWAMPED
from .mg1.embedded import exact_error, require_mg1
from .mg1.weak_bound import TruncationBound, truncation_bound
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution

_convergence = remembered(2)(li_convergence)


@dataclass(frozen=True)
class Cut:
    """The smallest `cut` whose `error` is within the tolerance.

    `error` is the sum of the absolute differences between the two stationary laws, and is itself
    known to within `precision`. For a queue, `bound` is Theorem 3.6 at that cut, and `drift_only`
    the drift condition's bound. For a chain, `n_star` is the cut that Theorem 2.1 suggests, and
    `level_error` the relative error of level 0. Where one is None, `note` says why.
    """

    cut: int
    error: float
    precision: float
    bound: float | None = None
    drift_only: float | None = None
    n_star: int | None = None
    level_error: float | None = None
    note: str = ""


def truncate(model: Queue | MG1TypeChain, tol: float, *, budget: float = 120.0) -> Cut:
    """Cut an M/G/1 queue's embedded chain at a state, or an M/G/1-type chain at an increment.

    `budget` is the most work to spend, in seconds, as for `solve`.
    """
    seconds = arguments.positive("The budget", budget)
    tol = arguments.positive("tol", tol, 1e-250 if isinstance(model, Queue) else 1e-80, 2)
    if not isinstance(model, Queue | MG1TypeChain):
        raise InvalidInput(
            f"{brief(model, 120)} has no chain to cut. Give an M/G/1 Queue or an MG1TypeChain."
        )
    try:
        with np.errstate(all="ignore"), limited(seconds):
            return (_cut_queue if isinstance(model, Queue) else _cut_chain)(model, tol)
    except OverBudget:
        raise Unsupported(
            f"The cut for a tolerance of {tol:g} takes more than the budget of {seconds:g} s of "
            "work. Give a larger tolerance, or a larger budget."
        ) from None
    except Unsupported as error:
        raise Unsupported(
            f"The cut for a tolerance of {tol:g} is out of reach: {str(error).rstrip('.')}. "
            "Give a larger tolerance."
        ) from None


def _cut_queue(queue: Any, tol: float) -> Cut:
    def error_at(k: int) -> Bounded:
        return exact_error(queue, np.array([float(k)]))[0]

    require_mg1(queue)
    # An error that equals the tolerance but for rounding is within it.
    cut = (
        first_below(lambda n: float((e := error_at(n - 1)).value - e.error), tol * (1 + 1e-15)) - 1
    )
    error = error_at(cut)
    if error.error > SWAMPED * tol:
        raise Unsupported(f"the error of a cut is itself known only to {float(error.error):.2g}")
    if not cut:
        return Cut(
            0, float(error.value), float(error.error), note="The bounds need a cut of 1 or more."
        )
    known = truncation_bound(queue, cut)
    return Cut(
        cut, float(error.value), float(error.error), known.bound, known.drift_only, note=known.note
    )


def _cut_chain(chain: Any, tol: float) -> Cut:
    require_chain(chain)
    n_star, note = None, ""
    try:
        n_star = li_convergence(chain).n_star(tol)
    except Unsupported as error:
        note = str(error).partition(" Use truncate")[0]

    def error_at(n: int) -> float:
        found = distance(chain, n).total
        return float(found.value + found.error)

    def suggested(ratio: float) -> int:
        """The cut, if the error were this multiple of what it takes from the blocks' means."""
        return first_below(lambda n: ratio * total_tail(chain, n - 1), tol)

    guess = suggested(1 / -chain.drift / len(chain.down))
    try:
        cut = _settle(
            error_at, tol, guess, lambda n: suggested(error_at(n) / (total_tail(chain, n - 1) or 1))
        )
    except Unsupported as error:
        raise Unsupported(
            f"it is near {n_star or guess:,}, and cannot be verified, as {error}"
        ) from None
    total, at_zero = distance(chain, cut)
    level_error = abs(float(at_zero.value))
    return Cut(cut, float(total.value), float(total.error), None, None, n_star, level_error, note)


def _settle(
    error_at: Callable[[int], float], tol: float, n: int, guess: Callable[[int], int]
) -> int:
    """A cut that is within the tolerance, where the one before is not. Each trial is dear."""
    low, high = 0, None
    for trial in range(200):
        low, high = (low, n) if error_at(n) <= tol else (n, high)
        if high == low + 1:
            break
        if high is None:
            n = max(guess(n), low + 1 if trial < 4 else 2 * low)
        else:
            n = min(max(guess(n), low + 1), high - 1) if trial < 6 else (low + high) // 2
    assert high is not None
    return high


def distribution_of(model: Any, observable: Observable) -> SolvedDistribution:
    return _Facts(model)


_OF_QUEUE = ["error", *(each.name for each in fields(TruncationBound)[3:])]
_OF_CHAIN = ["error", "level_error", "scale", "level_ratio", "total_ratio", "limit"]


class _Facts(SolvedDistribution):
    def __init__(self, model: Any) -> None:
        self.model = model

    def truncation(self, quantity: Truncation) -> Bounded:
        is_chain = isinstance(self.model, MG1TypeChain)
        if quantity.part not in (parts := _OF_CHAIN if is_chain else _OF_QUEUE):
            hint = suggestion(quantity.part, parts)
            raise InvalidInput(f"This model's truncation has no part {quantity.part!r}. {hint}")
        return self._of_chain(quantity) if is_chain else self._of_queue(quantity)

    def _of_queue(self, quantity: Truncation) -> Bounded:
        if quantity.part == "error":
            return exact_error(require_mg1(self.model), np.array([float(quantity.cut)]))
        known = truncation_bound(self.model, quantity.cut, **quantity.options)
        if (value := getattr(known, quantity.part)) is None:
            raise InvalidInput(f"{known.note} Ask for the exact error, Truncation({quantity.cut}).")
        # The constants divide by 1 - ρ, which magnifies the rounding of the inputs.
        conditioning = 100 * self.model.service.precision / (1 - self.model.load)
        return Bounded(value, 0, (1e-9 + conditioning) * (quantity.part != "s"))

    def _of_chain(self, quantity: Truncation) -> Bounded:
        cut, part = arguments.whole("The cut N", quantity.cut, 1, 10**9), quantity.part
        if quantity.options:
            raise InvalidInput("A chain's truncation has no beta or rho. Leave them out.")
        if part in ("error", "level_error"):
            return distance(self.model, cut)[part == "level_error"]
        theory = _convergence(self.model)
        if part in ("limit", "scale"):
            value = theory.constant if part == "limit" else theory.scale(cut)
            return Bounded(value, 0, theory.error if part == "limit" else 1e-12)
        return distance(self.model, cut)[part == "level_ratio"] / theory.scale(cut)
