"""The drift condition P·V ≤ δ·V + L of the M/G/1 chain, for V(x) = β^x and 1 < β < β0.

Lemmas 3.1 and 3.3 of Issaadi, Abbas and Aïssani. With Ψ(β) = E[β^A], δ = Ψ(β)/β and L = (β - 1)·δ.
Their Remark 3.2 iterates β ← Ψ(β) for β0, but β0 repels that iteration, so it is bracketed here.
"""

import math

import numpy as np

from ...models import Queue
from ...models.arguments import Array
from ..budget import remembered
from .embedded import exceedances


class Drift:
    """The drift condition's constants, for a stable queue whose service has an exponential moment.

    `limit` is β0, the root above 1 of Ψ(β) = β, rounded down.
    """

    def __init__(self, queue: Queue) -> None:
        self.queue = queue
        low, high = 1.0, 2.0
        while self.load_at(np.array([high]))[0] < 1:
            low, high = high, high * high
        for _ in range(12):
            points = np.geomspace(low, high, 65)[1:]
            below = np.count_nonzero(self.load_at(points) < 1)
            if below:
                low = points[below - 1]
            high = points[min(below, 63)]
        self.limit = float(low)

    def load_at(self, beta: Array) -> Array:
        """Return (Ψ(β) - 1)/(β - 1) = Σ P(A > j)·β^j, which rises from ρ at 1 to 1 at β0."""
        service, rate = self.queue.service, self.queue.arrivals.rate
        with np.errstate(all="ignore"):
            if service.abscissa:
                s = np.minimum(rate * (1 - beta), -1e-300)
                is_inside = -s < service.abscissa
                values = rate * np.real(service.continued(np.where(is_inside, s, 1) + 0j)[0])
                return np.where(is_inside & np.isfinite(values), values, np.inf)
            logarithms = _log_exceedances(self.queue)
            terms = np.exp(logarithms + np.outer(np.log(beta), np.arange(len(logarithms))))
            # The series ends where it underflows, so it counts only if it has converged by then.
            return np.where(terms[:, -1] < 1e-17 * terms.sum(axis=1), terms.sum(axis=1), np.inf)

    def constants(self, beta: Array) -> tuple[Array, Array, Array]:
        """Return δ, L, and L/(1 - δ), which is the paper's A - 1 and bounds the mean of V."""
        tilted = self.load_at(beta)
        growth = 1 + (beta - 1) * tilted
        return growth / beta, (beta - 1) * growth / beta, growth / (1 - tilted)

    def bound(self, k: int) -> float:
        """Return the least 2·(A - 1)/β^(k+1), which is Markov's inequality on the exact error."""
        low, high, least = 1.0, self.limit, 0.0
        for _ in range(8):
            beta = np.linspace(low, high, 35)
            logarithms = np.log(self.constants(beta[1:-1])[2]) - (k + 1) * np.log(beta[1:-1])
            best = int(np.argmin(logarithms))
            low, high = beta[best], beta[best + 2]
            least = logarithms[best]
        return max(2 * math.exp(least), 1e-300)


drift_of = remembered(16)(Drift)


@remembered(4)
def _log_exceedances(queue: Queue) -> Array:
    """Return log P(A > j) for j = 0, 1, ..., as long as it is far from underflow."""
    more = exceedances(queue, 4096)[1]
    return np.log(more[: np.argmax(np.append(more, 0) < 1e-250)])
