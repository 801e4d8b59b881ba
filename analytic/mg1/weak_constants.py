"""The constants in Theorem 3.6 of Issaadi, Abbas and Aïssani, and the search for the best β and ρ.

P is the M/G/1 chain at departures, P_k is its truncation, and each row of Π is stationary for P_k.
The norm weights entry (i, j) by β^(j-i). A is a constant of the drift condition, from `drift`.

Here ρ is not the load: it lies between the second eigenvalue of P_k and 1. s is the least power
with ‖P_k^s - Π‖ ≤ ρ^s, which is their condition (2.7). C is the largest ‖P_k^r - Π‖ for r < s, over
ρ^(s-1).

Δ is the distance between P and P_k. Lemma 3.5 takes its maximum over three rows, and this takes it
over all, which is the same in the paper's examples and is needed in others.
"""

import math

import numpy as np
from scipy import special

from ...models import Queue, Unsupported, gth
from ...models.arguments import Array
from ..budget import charge
from ..costs import product_seconds
from .drift import drift_of
from .embedded import embedded_chain, exceedances

MOST_WORK = 4e10  # This limits the operations spent on the powers of P_k.


class WeakConstants:
    """The constants and the bound for one queue and one cut k, as functions of β and ρ."""

    def __init__(self, queue: Queue, k: int) -> None:
        self.k = k
        self.drift = drift_of(queue)
        if k > 1000 or (k + 1) * math.log(self.drift.limit) > 600:
            raise Unsupported(
                "its weights β^k are out of the range of a double, or k is over 1,000"
            )
        self.matrix = embedded_chain(queue, k)
        self.more = exceedances(queue, k + 1)[1]
        self.stationary = gth.stationary(self.matrix)
        self.states = np.arange(k + 1)
        self.second_eigenvalue = self._second_eigenvalue()

    def _second_eigenvalue(self) -> float:
        """Return the largest modulus of an eigenvalue of P_k other than 1."""
        # Rounding moves the eigenvalues least after the similarity that minimises δ.
        beta = np.geomspace(1, self.drift.limit, 66)[1:-1]
        weights = beta[np.argmin(self.drift.constants(beta)[0])] ** self.states
        charge(40 * product_seconds(self.k, self.k, self.k))
        values = np.linalg.eigvals(self.matrix * weights / weights[:, None])
        return float(np.abs(np.delete(values, np.argmin(np.abs(values - 1)))).max())

    def norms(self, beta: Array, count: int) -> Array:
        """Return ‖P_k^r - Π‖, with a row for each r up to `count` and a column for each β."""
        if count * (self.k + 40) ** 2 * (self.k + len(beta)) > MOST_WORK:
            raise Unsupported(f"its condition (2.7) needs over {count // 2:,} powers of the chain")
        charge(count * (1e-5 + product_seconds(self.k, self.k, self.k + 2 * len(beta))))
        weights = beta ** self.states[:, None]
        power = np.eye(self.k + 1) - self.stationary
        step = self.matrix - self.stationary
        result = np.empty((count + 1, len(beta)))
        for r in range(count + 1):
            result[r] = np.max(np.abs(power) @ weights / weights, axis=0)
            power = power @ step
        return result

    def distance(self, beta: Array) -> Array:
        """Return Δ, the weighted distance between P and P_k, for each β."""
        beyond = self.more[np.minimum(self.k + 1 - self.states, self.k)]
        rows = 2 * beyond[:, None] / beta ** self.states[:, None]
        return np.maximum(rows.max(axis=0), beta ** -(self.k + 1.0))

    def value(self, beta: Array, rho: Array, constant: Array) -> Array:
        """Return the theorem's bound at these β and ρ, where C is `constant`."""
        mean = self.drift.constants(beta)[2]
        distance = self.distance(beta)
        slow = (1 + mean) * np.abs(np.log(distance)) / -np.log(rho)
        return (beta ** -(self.k + 1.0) + (2 * constant / rho + slow) * distance) * mean

    def at(self, beta: Array, rho: Array, count: int) -> tuple[Array, Array, Array]:
        """Return the bound, s and C at pairs of β and ρ.

        Where s exceeds `count`, the bound is infinite.
        """
        distinct, which = np.unique(beta, return_inverse=True)
        norms = self.norms(distinct, count)
        needed = np.minimum.accumulate(norms[1:] ** (1 / np.arange(1, count + 1))[:, None])
        s = 1 + np.array(
            [np.searchsorted(-needed[:, j], -r) for j, r in zip(which, rho, strict=True)]
        )
        constant = np.maximum.accumulate(norms)[s - 1, which] / rho ** (s - 1)
        return np.where(s <= count, self.value(beta, rho, constant), np.inf), s, constant

    def best_rho(self, beta: Array, count: int) -> tuple[Array, Array, Array]:
        """Return for each β the least bound with s ≤ count, its ρ, and a floor under any later s.

        At a given s the bound is convex in u = ln(1/ρ), with its minimum at a Lambert W.
        """
        norms = self.norms(beta, count)
        s = np.arange(1, count + 1)[:, None]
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
        """Return the β and ρ that minimise the bound, or only the best ρ if `beta` is given."""
        limit = self.drift.limit
        count = 32
        shares = np.concatenate([np.linspace(0, 1, 97)[1:-1], 1 - np.geomspace(1e-4, 0.3, 48)])
        grid = np.array([beta]) if beta else 1 + (limit - 1) * np.unique(shares)
        while True:
            count *= 2
            values, rho, floor = self.best_rho(grid, count)
            if floor.min() >= values.min():
                break
        # The power s steps with β, so there are many local minima. The best few are refined.
        for _ in range(0 if beta else 3):
            edges = np.concatenate([[1], grid, [limit]])
            finer = [np.linspace(edges[i], edges[i + 2], 18)[1:-1] for i in np.argsort(values)[:8]]
            grid = np.unique(np.append(finer, grid[np.argmin(values)]))
            values, rho, _ = self.best_rho(grid, count)
        return float(grid[np.argmin(values)]), float(rho[np.argmin(values)])

    def least_of(self, beta: Array, rho: Array) -> tuple[float, float]:
        """Return the best of these pairs. A larger s is followed until it can no longer win."""
        count = 32
        values = np.full(len(beta), np.inf)
        while np.any(unknown := np.isinf(values)):
            count *= 2
            for some in np.array_split(np.flatnonzero(unknown), 1 + len(np.unique(beta)) // 2000):
                values[some] = self.at(beta[some], rho[some], count)[0] if len(some) else 0
            floors = self.value(beta, rho, rho**-count)
            values = np.where(
                np.isinf(values) & (floors >= values.min()), floors + values.min(), values
            )
        return float(beta[np.argmin(values)]), float(rho[np.argmin(values)])
