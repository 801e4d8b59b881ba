"""Where a chain may be cut, and how far the cut moves its stationary distribution."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..models import InvalidInput, MG1TypeChain, Queue, Truncation, Unsupported, arguments
from ..models.errors import brief, suggestion
from ..models.queue import require_mg1
from ..models.random_variables import Observable
from .budget import OverBudget, limited, remembered
from .chains.convergence import first_below, li_convergence, total_tail
from .chains.distance import distance
from .chains.levels import require_chain
from .doubt import SWAMPED
from .mg1.embedded import exact_error
from .mg1.weak_bound import TruncationBound, truncation_bound
from .numerics.bounded import Bounded
from .solved_distribution import SolvedDistribution

_convergence = remembered(2)(li_convergence)


@dataclass(frozen=True)
class Cut:
    """The smallest truncation whose error is within a tolerance, as `truncate` returns it.

    Attributes
    ----------
    cut : int
        For a queue, the last state that is kept. For a chain, the largest rise of the level.
    error : float
        The sum of the absolute differences between the full and the truncated stationary
        distributions.
    precision : float
        The absolute numerical error of `error`.
    bound : float or None
        For a queue, the bound of Theorem 3.6 of Issaadi, Abbas and Aïssani at this cut.
    drift_only : float or None
        For a queue, the bound that the drift condition alone gives.
    n_star : int or None
        For a chain, the cut N* that Theorem 2.1 of Ouchi and Masuyama suggests.
    level_error : float or None
        For a chain, the size of the relative error in the probability of level 0.
    note : str
        Why a field that belongs to this kind of model is None.

    Examples
    --------
    >>> from queuecheck import Cut, Exponential, Poisson, Queue, truncate
    >>> found = truncate(Queue(Poisson(0.5), Exponential(rate=1)), 1e-3)
    >>> isinstance(found, Cut), found.error < found.drift_only < found.bound
    (True, True)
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
    """Find where a chain may be cut so that its stationary distribution stays within `tol`.

    Parameters
    ----------
    model : Queue or MG1TypeChain
        A stable M/G/1 queue, whose chain at departures is cut at a state; or a stable M/G/1-type
        chain, whose rises are cut at a largest size.
    tol : float
        The largest acceptable sum of absolute differences between the two stationary distributions.
        It is at most 2, and at least 1e-250 for a queue or 1e-80 for a chain.
    budget : float, default 120
        The most work to spend, in seconds of counted work, as for `solve`.

    Returns
    -------
    Cut
        The smallest cut, its error, and what the published theory says of it.

    Raises
    ------
    Unsupported
        If the cut is too large to verify, or takes more than the budget.

    Notes
    -----
    The error is computed and not merely bounded. For a queue cut at k it is exactly
    2·P(left_behind > k). For a chain it is measured by solving the full and the truncated chain.

    References
    ----------
    Issaadi, Abbas and Aïssani, *A weak perturbation theory for approximations of invariant measures
    in M/G/1 model*.

    Ouchi and Masuyama, *A geometric convergence formula for the level-increment-truncation
    approximation of M/G/1-type Markov chains*.

    Examples
    --------
    In M/M/1 at load 1/2, the error of a cut at k is 2^-k.

    >>> from queuecheck import Exponential, Poisson, Queue, truncate
    >>> found = truncate(Queue(Poisson(0.5), Exponential(rate=1)), tol=1e-3)
    >>> found.cut, round(1 / found.error)
    (10, 1024)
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
    """Search the exact error of an M/G/1 queue for the cut, and add the two bounds there."""

    def error_at(k: int) -> Bounded:
        return exact_error(queue, np.array([float(k)]))[0]

    def least_error(states: int) -> float:
        found = error_at(states - 1)
        return float(found.value - found.error)

    require_mg1(queue)
    # An error that equals the tolerance but for rounding is within it.
    cut = first_below(least_error, tol * (1 + 1e-15)) - 1
    error = error_at(cut)
    if error.error > SWAMPED * tol:
        raise Unsupported(f"the error of a cut is itself known only to {float(error.error):.2g}")
    found = Cut(cut, error=float(error.value), precision=float(error.error))
    if not cut:
        return replace(found, note="The bounds need a cut of 1 or more.")
    bounds = truncation_bound(queue, cut)
    return replace(found, bound=bounds.bound, drift_only=bounds.drift_only, note=bounds.note)


def _cut_chain(chain: Any, tol: float) -> Cut:
    """Search the measured error of a chain for the cut, guided by the tails of its blocks."""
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
        """Return the cut, if the error were `ratio` times what a cut takes from the mean rises."""
        return first_below(lambda n: ratio * total_tail(chain, n - 1), tol)

    def suggested_by(n: int) -> int:
        """Return the cut that the ratio measured at the cut n points to."""
        return suggested(error_at(n) / (total_tail(chain, n - 1) or 1))

    guess = suggested(1 / -chain.drift / len(chain.down))
    try:
        cut = _search_cut(error_at, tol, guess, suggested_by)
    except Unsupported as error:
        raise Unsupported(
            f"it is near {n_star or guess:,}, and cannot be verified, as {error}"
        ) from None
    total, at_zero = distance(chain, cut)
    return Cut(
        cut,
        error=float(total.value),
        precision=float(total.error),
        n_star=n_star,
        level_error=abs(float(at_zero.value)),
        note=note,
    )


def _search_cut(
    error_at: Callable[[int], float], tol: float, n: int, guess: Callable[[int], int]
) -> int:
    """Return a cut that is within the tolerance, where the one before it is not.

    Each trial solves two chains, so the first few follow `guess`, starting from n. If those do not
    close the bracket, the search falls back on doubling and bisection.
    """
    low, high = 0, None
    for trial in range(200):
        if error_at(n) <= tol:
            high = n
        else:
            low = n
        if high == low + 1:
            break
        if high is None:
            n = max(guess(n), low + 1 if trial < 4 else 2 * low)
        else:
            n = min(max(guess(n), low + 1), high - 1) if trial < 6 else (low + high) // 2
    assert high is not None
    return high


def distribution_of(model: Any, observable: Observable) -> SolvedDistribution:
    """Return what answers `Truncation` quantities, for which the observable plays no part."""
    return _TruncationParts(model)


_QUEUE_PARTS = ["error", *(each.name for each in fields(TruncationBound)[3:])]
_CHAIN_PARTS = ["error", "level_error", "scale", "level_ratio", "total_ratio", "limit"]


class _TruncationParts(SolvedDistribution):
    """The errors of a model's truncations, and the constants of their theory."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def truncation(self, quantity: Truncation) -> Bounded:
        is_chain = isinstance(self.model, MG1TypeChain)
        parts = _CHAIN_PARTS if is_chain else _QUEUE_PARTS
        if quantity.part not in parts:
            hint = suggestion(quantity.part, parts)
            raise InvalidInput(f"This model's truncation has no part {quantity.part!r}. {hint}")
        return self._of_chain(quantity) if is_chain else self._of_queue(quantity)

    def _of_queue(self, quantity: Truncation) -> Bounded:
        """Return the exact error, or a field of the queue's `TruncationBound`."""
        if quantity.part == "error":
            return exact_error(require_mg1(self.model), np.array([float(quantity.cut)]))
        known = truncation_bound(self.model, quantity.cut, **quantity.options)
        if (value := getattr(known, quantity.part)) is None:
            raise InvalidInput(f"{known.note} Ask for the exact error, Truncation({quantity.cut}).")
        # The constants divide by 1 - ρ, which magnifies the rounding of the inputs.
        conditioning = 100 * self.model.service.precision / (1 - self.model.load)
        is_integer = quantity.part == "s"
        return Bounded(value, 0, 0.0 if is_integer else 1e-9 + conditioning)

    def _of_chain(self, quantity: Truncation) -> Bounded:
        """Return a measured error, a constant of the chain's `Convergence`, or their ratio."""
        cut = arguments.whole("The cut N", quantity.cut, 1, 10**9)
        part = quantity.part
        if quantity.options:
            raise InvalidInput("A chain's truncation has no beta or rho. Leave them out.")
        if part in ("error", "level_error"):
            measured = distance(self.model, cut)
            return measured.at_zero if part == "level_error" else measured.total
        theory = _convergence(self.model)
        if part == "limit":
            return Bounded(theory.constant, 0, theory.error)
        if part == "scale":
            return Bounded(theory.scale(cut), 0, 1e-12)
        measured = distance(self.model, cut)
        return (measured.at_zero if part == "level_ratio" else measured.total) / theory.scale(cut)
