"""How fast the level-increment truncation converges: the theory of Ouchi and Masuyama.

Let t_A(N) = Σ_{k>N} Σ_{l>k} A_l·e, and t_B(N) likewise. If they behave like c_A and c_B times
r^-N·f(N), then Theorem 2.1 says that at every level

    (π^(N) - π) / (π·r^-N·f(N)) → r·(π_0·c_B + π̄_0·c_A) / -σ.

With a heavy tail the same holds with r = 1, and f is that tail.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...models import InvalidInput, MG1TypeChain, Unsupported, arguments, structure
from ...models.arguments import Array
from ...models.chains.blocks import Blocks
from .levels import require_chain, stationary_law


def double_tails(chain: MG1TypeChain, cut: int) -> tuple[Array, Array]:
    """t_A and t_B."""
    first, second = (blocks.beyond(cut + 1, 1).sum(axis=1) for blocks in (chain.up, chain.leave))
    return first, second


def total_tail(chain: MG1TypeChain, cut: int) -> float:
    return float(sum(each.sum() for each in double_tails(chain, cut)))


def first_below(function: Callable[[int], float], level: float, start: int = 1) -> int:
    """The least N ≥ start at which a falling function is below `level`."""
    low, high = start - 1, start
    while not function(high) < level:
        if high > 10**15:
            raise Unsupported("the cut would lie beyond 1e15")
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if function(middle) < level else (middle, high)
    return high


@dataclass(frozen=True)
class Convergence:
    """The constants of Theorem 2.1 (`constant`) and Corollary 2.2 (`snl_constant`).

    The limits are extrapolated, and `error` estimates their relative error.
    """

    r: float
    c_A: Array
    c_B: Array
    constant: float
    snl_constant: float
    error: float
    chain: MG1TypeChain = field(repr=False)
    _scale: Callable[[int], float] = field(repr=False)

    def scale(self, N: int) -> float:
        """r^-N·f(N)."""
        return self._scale(arguments.whole("N", N, 0, 10**16))

    def f(self, N: int) -> float:
        return math.exp(math.log(self.scale(N)) + N * math.log(self.r))

    def predicted(self, N: int) -> float:
        """Corollary 2.1: the relative error of every level that is well below N."""
        return self.constant * self.scale(N)

    def n_star(self, tol: float) -> int:
        """The paper's N*, which uses the largest entry of c_A and c_B."""
        factor = max(self.c_A.max(), self.c_B.max()) * self.r / -self.chain.drift
        return first_below(self.scale, arguments.positive("tol", tol, 1e-80, 2) / factor)

    def snl_cdf(self, k: int) -> float:
        """D(k): the steady-state chance that a step raises the level by k at most."""
        start = arguments.whole("k", k, 0, 10**16) + 1
        return 1 - _weighted(self.chain, lambda blocks: blocks.beyond(start))

    def snl_integrated_tail(self, k: int) -> float:
        """1 - D_I(k), where D_I is the equilibrium law of D."""
        start = arguments.whole("k", k, 0, 10**16) + 1
        return _weighted(self.chain, lambda blocks: blocks.beyond(start, 1)) / _mean_rise(
            self.chain
        )


def _weighted(chain: MG1TypeChain, of: Callable[[Blocks], Array]) -> float:
    law = stationary_law(chain, 64)
    return float((law.boundary @ of(chain.leave)).sum() + (law.above @ of(chain.up)).sum())


def _mean_rise(chain: MG1TypeChain) -> float:
    return _weighted(chain, lambda blocks: blocks.first_moment)


def li_convergence(chain: MG1TypeChain, f: Callable[[int], float] | None = None) -> Convergence:
    """The paper leaves f's scale open. By default it is the blocks' own, with f(0) = 1."""
    require_chain(chain)
    if f is not None and not callable(f):
        raise InvalidInput(f"f is {f!r}. Give a function of N, such as lambda N: 1.")
    up = chain.up
    if (
        period := structure.period(chain.down, up.lumped(up.stop + 1) if up.panels else up.head)
    ) != 1:
        raise Unsupported(
            f"Assumption 2.1 fails: G has period {period}, because the level changes by a multiple "
            "of that whenever the phase returns. Use truncate, which measures the error."
        )
    if not (up.is_endless or chain.leave.is_endless):
        raise Unsupported(
            f"Assumption 2.3 fails: no rise is above {max(up.stop, chain.leave.stop) - 1:,}, so a "
            "cut there is exact. Use truncate, which measures the error."
        )
    top = first_below(lambda n: total_tail(chain, n) * (n < 2**30), 1e-70 * total_tail(chain, 0))
    cuts = np.unique(np.maximum(top * np.arange(3, 9) // 8, 1))
    r, error = _decay(chain, cuts)
    first = total_tail(chain, 0)

    def scale(n: int) -> float:
        return total_tail(chain, n) / first if f is None else math.exp(-n * math.log(r)) * f(n)

    ratios = np.array([np.concatenate(double_tails(chain, n)) / scale(n) for n in cuts.tolist()])
    limits, miss = _limit(cuts, ratios) if r > 1 else (ratios[-1], np.abs(ratios[-1] - ratios[0]))
    # A tail that is lighter than the other has the limit 0.
    limits = np.where(ratios[-1] < 1e-3 * ratios[0], 0, np.maximum(limits, 0))
    error += 4 * float(miss.max() / max(limits.max(), 1e-300)) + 1e-12
    if not error < 0.2:
        raise Unsupported(
            "Assumption 2.3 fails: the blocks' tails, over r^-N·f(N), do not settle on a limit. "
            "Leave f out, or use truncate, which measures the error."
        )
    law, (c_a, c_b) = stationary_law(chain, 64), np.split(limits, [len(chain.down)])
    constant = r * float(law.boundary @ c_b + law.above @ c_a) / -chain.drift
    snl_constant = r * _mean_rise(chain) / -chain.drift
    return Convergence(r, c_a, c_b, constant, snl_constant, error, chain, scale)


def _limit(cuts: Array, values: Array) -> tuple[Array, Array]:
    """By a polynomial in 1/N; and how much its highest order changed it."""
    x = cuts[-1] / cuts
    fits = (np.polynomial.polynomial.polyfit(x[i:], values[i:], len(x) - 1 - i)[0] for i in (1, 2))
    best, other = fits if len(x) > 3 else (values[-1], values[0])
    return best, np.abs(best - other)


def _decay(chain: MG1TypeChain, cuts: Array) -> tuple[float, float]:
    """r, and its relative error."""
    known = [blocks.decay for blocks in (chain.up, chain.leave) if blocks.is_endless]
    if None not in known:
        return min(decay for decay in known if decay), 0.0
    rates = np.array(
        [math.log(total_tail(chain, n) / total_tail(chain, n + 1)) for n in cuts.tolist()]
    )
    if rates[-1] < 1e-8:
        return 1.0, 0.0
    rate, miss = _limit(cuts, rates)
    if rates[-1] < 0.9 * rates[0] and miss > 1e-3 * rate:
        return 1.0, 0.0  # the rate of decay still falls like a power
    if rates[-1] > rates[0] and miss > 1e-3 * rate:
        raise Unsupported(
            "Assumption 2.3 fails: the blocks fall faster than geometrically, so r is infinite. "
            "Use truncate, which measures the error."
        )
    return math.exp(rate), float(miss)
