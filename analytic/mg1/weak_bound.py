"""Theorem 3.6 of Issaadi, Abbas and Aïssani: a bound on the error of cutting M/G/1's chain at k.

    (1/β^(k+1) + (2·C/ρ + A·|ln Δ|/ln(1/ρ))·Δ)·(A - 1)

Here ρ lies between the second eigenvalue of P_k and 1, and s is the least power with
‖P_k^s - Π‖ ≤ ρ^s: their condition (2.7). C is the largest ‖P_k^r - Π‖ for r < s, over ρ^(s-1). The
norm weights entry (i, j) by β^(j-i).

Δ is the distance between P and P_k. Lemma 3.5 takes its maximum over three rows, and this takes it
over all, which is the same in the paper's examples and is needed in others.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...models import InvalidInput, Queue, Unsupported, arguments, gth
from ...models.arguments import Array
from ...models.errors import brief, suggestion
from ..budget import charge, remembered
from ..costs import product_seconds
from .drift import drift_of
from .embedded import embedded_chain, exact_error, exceedances, require_mg1

MOST_WORK = 4e10
METHODS = ("best", "grid", "random")
HEAVY = "Theorem 3.6 does not apply: the service law has no exponential moment."


@dataclass(frozen=True)
class TruncationBound:
    """Theorem 3.6's `bound` and its constants, beside the `exact` error.

    If the theorem does not apply or is out of reach, `note` says why, and what is lacking is None.
    `printed_C` and `printed_bound` take s = 2 and C = max(1, ‖P_k - Π‖)/ρ, as the paper's tables
    do. They are not what the theorem gives.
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


class _Problem:
    def __init__(self, queue: Queue, k: int) -> None:
        self.k, self.drift = k, drift_of(queue)
        if k > 1000 or (k + 1) * math.log(self.drift.limit) > 600:
            raise Unsupported(
                "its weights β^k are out of the range of a double, or k is over 1,000"
            )
        self.matrix, self.more = embedded_chain(queue, k), exceedances(queue, k + 1)[1]
        self.law, self.states = gth.stationary(self.matrix), np.arange(k + 1)
        self.second_eigenvalue = self._second_eigenvalue()

    def _second_eigenvalue(self) -> float:
        # Rounding moves the eigenvalues least after the similarity that minimises δ.
        beta = np.geomspace(1, self.drift.limit, 66)[1:-1]
        weights = beta[np.argmin(self.drift.constants(beta)[0])] ** self.states
        charge(40 * product_seconds(self.k, self.k, self.k))
        values = np.linalg.eigvals(self.matrix * weights / weights[:, None])
        return float(np.abs(np.delete(values, np.argmin(np.abs(values - 1)))).max())

    def norms(self, beta: Array, count: int) -> Array:
        """‖P_k^r - Π‖ for each r up to count, and each β."""
        if count * (self.k + 40) ** 2 * (self.k + len(beta)) > MOST_WORK:
            raise Unsupported(f"its condition (2.7) needs over {count // 2:,} powers of the chain")
        charge(count * (1e-5 + product_seconds(self.k, self.k, self.k + 2 * len(beta))))
        weights = beta ** self.states[:, None]
        power, step = np.eye(self.k + 1) - self.law, self.matrix - self.law
        result = np.empty((count + 1, len(beta)))
        for r in range(count + 1):
            result[r] = np.max(np.abs(power) @ weights / weights, axis=0)
            power = power @ step
        return result

    def distance(self, beta: Array) -> Array:
        """Δ."""
        beyond = self.more[np.minimum(self.k + 1 - self.states, self.k)]
        rows = 2 * beyond[:, None] / beta ** self.states[:, None]
        return np.maximum(rows.max(axis=0), beta ** -(self.k + 1.0))

    def value(self, beta: Array, rho: Array, constant: Array) -> Array:
        mean, distance = self.drift.constants(beta)[2], self.distance(beta)
        slow = (1 + mean) * np.abs(np.log(distance)) / -np.log(rho)
        return (beta ** -(self.k + 1.0) + (2 * constant / rho + slow) * distance) * mean

    def at(self, beta: Array, rho: Array, count: int) -> tuple[Array, Array, Array]:
        """The bound, s and C at pairs of β and ρ. Where s is beyond count, the bound is inf."""
        distinct, which = np.unique(beta, return_inverse=True)
        norms = self.norms(distinct, count)
        needed = np.minimum.accumulate(norms[1:] ** (1 / np.arange(1, count + 1))[:, None])
        s = 1 + np.array(
            [np.searchsorted(-needed[:, j], -r) for j, r in zip(which, rho, strict=True)]
        )
        constant = np.maximum.accumulate(norms)[s - 1, which] / rho ** (s - 1)
        return np.where(s <= count, self.value(beta, rho, constant), np.inf), s, constant

    def best_rho(self, beta: Array, count: int) -> tuple[Array, Array, Array]:
        """For each β: the least bound with s ≤ count, its ρ, and a floor under any with larger s.

        At a given s the bound is convex in u = ln(1/ρ), with its minimum at a Lambert W.
        """
        norms, s = self.norms(beta, count), np.arange(1, count + 1)[:, None]
        largest = np.maximum.accumulate(norms)[:-1]
        slow = (1 + self.drift.constants(beta)[2]) * np.abs(np.log(self.distance(beta)))
        free = np.exp(-2 / s * np.real(special.lambertw(np.sqrt(slow * s / (8 * largest)))))
        least = np.maximum(norms[1:] ** (1 / s), self.second_eigenvalue) * (1 + 1e-12)
        rho = np.maximum(free, least)
        values = np.where(rho < 1, self.value(beta, rho, largest / rho ** (s - 1)), np.inf)
        best = np.argmin(values, axis=0), np.arange(len(beta))
        floor = self.value(beta, free[-1], largest[-1] / free[-1] ** (count - 1))
        return values[best], rho[best], floor

    def optimum(self, beta: float | None) -> tuple[float, float]:
        limit, count = self.drift.limit, 32
        shares = np.concatenate([np.linspace(0, 1, 97)[1:-1], 1 - np.geomspace(1e-4, 0.3, 48)])
        grid = np.array([beta]) if beta else 1 + (limit - 1) * np.unique(shares)
        while True:
            values, rho, floor = self.best_rho(grid, count := 2 * count)
            if floor.min() >= values.min():
                break
        for _ in range(0 if beta else 3):  # s steps with β, so there are many local minima
            edges = np.concatenate([[1], grid, [limit]])
            finer = [np.linspace(edges[i], edges[i + 2], 18)[1:-1] for i in np.argsort(values)[:8]]
            grid = np.unique(np.append(finer, grid[np.argmin(values)]))
            values, rho, _ = self.best_rho(grid, count)
        return float(grid[np.argmin(values)]), float(rho[np.argmin(values)])

    def least_of(self, beta: Array, rho: Array) -> tuple[float, float]:
        """The best of these pairs. A larger s is followed until it can no longer win."""
        count, values = 32, np.full(len(beta), np.inf)
        while np.any(unknown := np.isinf(values)):
            count *= 2
            for some in np.array_split(np.flatnonzero(unknown), 1 + len(np.unique(beta)) // 2000):
                values[some] = self.at(beta[some], rho[some], count)[0] if len(some) else 0
            floors = self.value(beta, rho, rho**-count)
            values = np.where(
                np.isinf(values) & (floors >= values.min()), floors + values.min(), values
            )
        return float(beta[np.argmin(values)]), float(rho[np.argmin(values)])

    def described(self, known: TruncationBound, beta: float, rho: float) -> TruncationBound:
        b, r, count = np.array([beta]), np.array([rho]), 64
        while (found := self.at(b, r, count))[1][0] > count:
            count *= 4
        delta, drift_term, _ = self.drift.constants(b)
        printed = np.maximum(self.norms(b, 1)[1], 1) / rho
        numbers = {"bound": found[0], "C": found[2], "delta": delta, "L": drift_term}
        numbers |= {"Delta": self.distance(b), "printed_C": printed}
        numbers["printed_bound"] = self.value(b, r, printed)
        fields = {name: float(value[0]) for name, value in numbers.items()}
        return replace(known, beta=beta, rho=rho, s=int(found[1][0]), **fields)


_problem = remembered(8)(_Problem)


@remembered(64)
def _bound(
    queue: Queue, k: int, method: str, beta: float | None, rho: float | None, size: float, seed: int
) -> TruncationBound:
    exact = exact_error(queue, np.array([float(k)]))
    known = TruncationBound(k, float(exact.value[0]))
    if not queue.service.is_light:
        return replace(known, note=HEAVY)
    drift = drift_of(queue)
    known = replace(known, drift_only=drift.bound(k), beta0=drift.limit)
    if beta is not None:
        _require_between("beta", beta, 1, drift.limit)
    try:
        problem = _problem(queue, k)
        lowest = problem.second_eigenvalue
        known = replace(known, second_eigenvalue=lowest)
        if rho is not None:
            _require_between("rho", rho, lowest, 1)
        if method == "best" and rho is None:
            return problem.described(known, *problem.optimum(beta))
        if method == "random":
            rng = np.random.default_rng(seed)
            betas, rhos = (
                rng.uniform(*ends, int(size)) for ends in ((1, drift.limit), (lowest, 1))
            )
        else:
            axes = [
                np.arange(low + size, high, size) for low, high in ((1, drift.limit), (lowest, 1))
            ]
            axes = [
                axis if own is None else [own] for axis, own in zip(axes, (beta, rho), strict=True)
            ]
            if not 0 < len(axes[0]) * len(axes[1]) <= 10**6:
                raise Unsupported(f"a step of {size:g} gives its grid no point, or over a million")
            betas, rhos = (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij"))
        betas, rhos = 0 * betas + beta if beta else betas, 0 * rhos + rho if rho else rhos
        return problem.described(known, *problem.least_of(betas, rhos))
    except Unsupported as error:
        return replace(known, note=f"Theorem 3.6 is out of reach: {error}.")


def _require_between(name: str, value: float, low: float, high: float) -> None:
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
    """The bound at `beta` and `rho`; whichever is not given is chosen to minimise it.

    "best" finds ρ exactly for each β. "grid" is the paper's Algorithm 1, with this `step`, and
    "random" its Algorithm 2, with this many `samples`.
    """
    if method not in METHODS:
        raise InvalidInput(
            f"There is no method {brief(method)}. {suggestion(str(method), METHODS)}"
        )
    size = arguments.positive("step", step, 1e-5, 1)
    if method == "random":
        size = arguments.whole("samples", samples, 1, 10**6)
    beta, rho = (
        x if x is None else arguments.number(n, x) for n, x in (("beta", beta), ("rho", rho))
    )
    k, seed = arguments.whole("The cut k", k, 1, 10**9), arguments.whole("seed", seed, 0, 2**53)
    with np.errstate(all="ignore"):
        return _bound(require_mg1(queue), k, method, beta, rho, size, seed)
