"""Theorem 3.6 of Issaadi, Abbas and Aïssani: a bound on the error of cutting M/G/1's chain at k.

    (1/β^(k+1) + (2·C/ρ + A·|ln Δ|/ln(1/ρ))·Δ)·(A - 1)

This module finds the β and ρ at which to evaluate it, as the user asks. `weak_constants` defines
the constants and computes them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...models import InvalidInput, Queue, Unsupported, arguments
from ...models.arguments import Array
from ...models.queue import require_mg1
from ..budget import remembered
from .drift import drift_of
from .embedded import exact_error
from .weak_constants import WeakConstants

METHODS = ("best", "grid", "random")
HEAVY = "Theorem 3.6 does not apply: the service time has no exponential moment."


@dataclass(frozen=True)
class TruncationBound:
    """The weak perturbation bound on the error of truncating M/G/1, with its constants.

    `truncation_bound` returns this. Theorems are numbered as in Issaadi, Abbas and Aïssani. If
    Theorem 3.6 does not apply or is out of reach, the fields that it would give are None.

    Attributes
    ----------
    cut : int
        The last state k that is kept.
    exact : float
        The exact sum of the absolute differences between the two stationary distributions.
    note : str
        Why fields are None, if any are.
    drift_only : float or None
        The bound from the drift condition alone, which is usually far tighter than `bound`.
    beta0 : float or None
        The upper end of the range of β in which the drift condition holds.
    bound : float or None
        The bound of Theorem 3.6 at `beta` and `rho`.
    beta : float or None
        The base β of the weights β^i in the norm.
    rho : float or None
        The rate of convergence ρ, between `second_eigenvalue` and 1. It is not the load.
    second_eigenvalue : float or None
        The second largest modulus of an eigenvalue of the truncated matrix P_k.
    delta, L : float or None
        The constants of the drift condition P·V ≤ δ·V + L, for V(i) = β^i.
    Delta : float or None
        The distance Δ between the full and the truncated matrix.
    s : int or None
        The least power with ‖P_k^s - Π‖ ≤ ρ^s, where each row of Π is stationary for P_k.
    C : float or None
        The largest ‖P_k^r - Π‖ for r < s, divided by ρ^(s-1).
    printed_C, printed_bound : float or None
        C and the bound with s = 2 and C = max(1, ‖P_k - Π‖)/ρ, as in the paper's tables. They are
        not what the theorem gives.

    Examples
    --------
    In M/M/1, β0 is one over the load.

    >>> from queuecheck import Exponential, Poisson, Queue, TruncationBound, truncation_bound
    >>> found = truncation_bound(Queue(Poisson(0.5), Exponential(rate=1)), 10)
    >>> isinstance(found, TruncationBound), round(found.beta0, 9)
    (True, 2.0)
    """

    cut: int
    exact: float
    note: str = ""
    drift_only: float | None = None
    beta0: float | None = None
    bound: float | None = None
    beta: float | None = None
    rho: float | None = None
    second_eigenvalue: float | None = None
    delta: float | None = None
    L: float | None = None
    Delta: float | None = None
    s: int | None = None
    C: float | None = None
    printed_C: float | None = None
    printed_bound: float | None = None


_constants_of = remembered(8)(WeakConstants)


def _completed(
    known: TruncationBound, constants: WeakConstants, beta: float, rho: float
) -> TruncationBound:
    """Fill in the bound and the constants that depend on β and ρ."""
    betas, rhos = np.array([beta]), np.array([rho])
    count = 64
    while True:
        bound, s, constant = constants.at(betas, rhos, count)
        if s[0] <= count:
            break
        count *= 4
    delta, drift_term, _ = constants.drift.constants(betas)
    printed = np.maximum(constants.norms(betas, 1)[1], 1) / rho
    return replace(
        known,
        bound=float(bound[0]),
        beta=beta,
        rho=rho,
        delta=float(delta[0]),
        L=float(drift_term[0]),
        Delta=float(constants.distance(betas)[0]),
        s=int(s[0]),
        C=float(constant[0]),
        printed_C=float(printed[0]),
        printed_bound=float(constants.value(betas, rhos, printed)[0]),
    )


def _grid_pairs(
    constants: WeakConstants, beta: float | None, rho: float | None, step: float
) -> tuple[Array, Array]:
    """Return the pairs of β and ρ of the paper's Algorithm 1, keeping either that is given."""
    betas = np.arange(1 + step, constants.drift.limit, step) if beta is None else [beta]
    rhos = np.arange(constants.second_eigenvalue + step, 1, step) if rho is None else [rho]
    if not 0 < len(betas) * len(rhos) <= 10**6:
        raise Unsupported(f"a step of {step:g} gives its grid no point, or over a million")
    betas, rhos = np.meshgrid(betas, rhos, indexing="ij")
    return betas.ravel(), rhos.ravel()


def _random_pairs(
    constants: WeakConstants, beta: float | None, rho: float | None, samples: int, seed: int
) -> tuple[Array, Array]:
    """Draw the pairs of β and ρ of the paper's Algorithm 2, keeping either that is given."""
    rng = np.random.default_rng(seed)
    betas = rng.uniform(1, constants.drift.limit, samples)
    rhos = rng.uniform(constants.second_eigenvalue, 1, samples)
    if beta is not None:
        betas[:] = beta
    if rho is not None:
        rhos[:] = rho
    return betas, rhos


@remembered(64)
def _bound(
    queue: Queue, k: int, method: str, beta: float | None, rho: float | None, size: float, seed: int
) -> TruncationBound:
    """Compute `truncation_bound` from checked arguments. `size` is its `step` or its `samples`."""
    exact = exact_error(queue, np.array([float(k)]))
    known = TruncationBound(k, float(exact.value[0]))
    if not queue.service.is_light:
        return replace(known, note=HEAVY)
    drift = drift_of(queue)
    known = replace(known, drift_only=drift.bound(k), beta0=drift.limit)
    if beta is not None:
        _require_between("beta", beta, 1, drift.limit)
    try:
        constants = _constants_of(queue, k)
        lowest = constants.second_eigenvalue
        known = replace(known, second_eigenvalue=lowest)
        if rho is not None:
            _require_between("rho", rho, lowest, 1)
        if method == "best" and rho is None:
            return _completed(known, constants, *constants.optimum(beta))
        if method == "random":
            pairs = _random_pairs(constants, beta, rho, int(size), seed)
        else:
            pairs = _grid_pairs(constants, beta, rho, size)
        return _completed(known, constants, *constants.least_of(*pairs))
    except Unsupported as error:
        return replace(known, note=f"Theorem 3.6 is out of reach: {error}.")


def _require_between(name: str, value: float, low: float, high: float) -> None:
    """Raise `InvalidInput` unless a user's β or ρ lies strictly within the theorem's range."""
    if not low < value < high:
        raise InvalidInput(
            f"{name} is {value:g}, where the theorem does not hold. "
            f"Give a number above {low:.6g} and below {high:.6g}."
        )


def truncation_bound(
    queue: Queue,
    k: int,
    method: str = "best",
    *,
    beta: float | None = None,
    rho: float | None = None,
    step: float = 0.01,
    samples: int = 2000,
    seed: int = 1,
) -> TruncationBound:
    """Bound the error of truncating the M/G/1 chain at departures, by weak perturbation theory.

    The error is the sum of the absolute differences between the full and the truncated stationary
    distributions. The bound is the paper's Theorem 3.6, which holds for a range of two free
    constants, β and ρ. Whichever of them is not given is chosen to minimise it.

    Parameters
    ----------
    queue : Queue
        A stable queue with Poisson arrivals, one server and no capacity.
    k : int
        The last state that is kept, which is 1 or more.
    method : {"best", "grid", "random"}, default "best"
        How to minimise. `"best"` finds ρ exactly for each β, and refines β; if `rho` is given, it
        searches the grid for β instead. `"grid"` is the paper's Algorithm 1, and `"random"` is its
        Algorithm 2.
    beta : float, optional
        A fixed β, between 1 and the result's `beta0`.
    rho : float, optional
        A fixed ρ, between the result's `second_eigenvalue` and 1.
    step : float, default 0.01
        The spacing of the grid, for `"grid"`, and for `"best"` with a given `rho`.
    samples : int, default 2000
        The number of pairs to draw, for `"random"`.
    seed : int, default 1
        The seed of those draws.

    Returns
    -------
    TruncationBound
        The bound, its constants and the exact error. If the service time has a heavy tail, or the
        cut is too large for the theorem (as any beyond 1,000 is), `bound` is None and `note` says
        why.

    References
    ----------
    Issaadi, Abbas and Aïssani, *A weak perturbation theory for approximations of invariant measures
    in M/G/1 model*.

    Examples
    --------
    In M/M/1 at load 1/2, the exact error of a cut at k is 2^-k.

    >>> from queuecheck import Exponential, Poisson, Queue, truncation_bound
    >>> found = truncation_bound(Queue(Poisson(0.5), Exponential(rate=1)), 10)
    >>> round(1 / found.exact), found.exact < found.drift_only < found.bound
    (1024, True)
    """
    arguments.one_of("method", method, METHODS)
    size = arguments.positive("step", step, 1e-5, 1)
    if method == "random":
        size = arguments.whole("samples", samples, 1, 10**6)
    if beta is not None:
        beta = arguments.number("beta", beta)
    if rho is not None:
        rho = arguments.number("rho", rho)
    k = arguments.whole("The cut k", k, 1, 10**9)
    seed = arguments.whole("seed", seed, 0, 2**53)
    with np.errstate(all="ignore"):
        return _bound(require_mg1(queue), k, method, beta, rho, size, seed)
