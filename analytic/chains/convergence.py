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
from .levels import require_chain, stationary_levels


def double_tails(chain: MG1TypeChain, cut: int) -> tuple[Array, Array]:
    """Return t_A(cut) and t_B(cut), which have an entry for each phase."""
    first, second = (blocks.beyond(cut + 1, 1).sum(axis=1) for blocks in (chain.up, chain.leave))
    return first, second


def total_tail(chain: MG1TypeChain, cut: int) -> float:
    """Return the sum of all the entries of t_A(cut) and t_B(cut)."""
    return float(sum(each.sum() for each in double_tails(chain, cut)))


def first_below(function: Callable[[int], float], level: float, start: int = 1) -> int:
    """Return the least N ≥ start at which a falling function is below `level`."""
    low, high = start - 1, start
    while not function(high) < level:
        if high > 10**15:
            raise Unsupported("the cut would lie beyond 1e15")
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        if function(middle) < level:
            high = middle
        else:
            low = middle
    return high


@dataclass(frozen=True)
class Convergence:
    """How fast a chain's level-increment truncation converges, as `li_convergence` returns it.

    When no rise may exceed N, each level's probability has a relative error of about
    `constant * scale(N)`. Theorems are numbered as in Ouchi and Masuyama.

    Attributes
    ----------
    r : float
        The blocks' tails fall like r^-N·f(N). For a heavy tail, r is 1.
    c_A, c_B : ndarray
        The limits of Σ_{k>N} Σ_{l>k} A_l·e and of the same sum of the B_l, divided by r^-N·f(N).
        They have an entry for each phase.
    constant : float
        The limit in Theorem 2.1.
    snl_constant : float
        The limit in Corollary 2.2, in which `snl_integrated_tail` takes the place of `scale`.
    error : float
        An estimate of the relative error of the limits, which are extrapolated.
    chain : MG1TypeChain
        The chain that they belong to.

    Examples
    --------
    >>> from queuecheck import Convergence, Decaying, MG1TypeChain, li_convergence
    >>> A = [[[0.5, 0.2], [0.1, 0.5]], Decaying([[0.2, 0.1], [0.1, 0.3]], ratio=1 / 3)]
    >>> B = [2 / 3, Decaying([[1 / 6, 1 / 6]], ratio=1 / 3)]
    >>> theory = li_convergence(MG1TypeChain(A, B, [[0.7], [0.6]]))
    >>> isinstance(theory, Convergence), round(theory.predicted(4) / theory.predicted(5), 9)
    (True, 3.0)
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
        """Return r^-N·f(N), to which the error of a truncation at N is proportional."""
        return self._scale(arguments.whole("N", N, 0, 10**16))

    def f(self, N: int) -> float:
        """Return f(N), the factor of `scale` that is not geometric."""
        return math.exp(math.log(self.scale(N)) + N * math.log(self.r))

    def predicted(self, N: int) -> float:
        """Return the relative error of every level that is well below N, by Corollary 2.1."""
        return self.constant * self.scale(N)

    def n_star(self, tol: float) -> int:
        """Return the paper's cut N* for the tolerance `tol`, from the largest of c_A and c_B."""
        factor = max(self.c_A.max(), self.c_B.max()) * self.r / -self.chain.drift
        return first_below(self.scale, arguments.positive("tol", tol, 1e-80, 2) / factor)

    def snl_cdf(self, k: int) -> float:
        """Return the paper's D(k): the steady-state probability of a rise of k at most."""
        start = arguments.whole("k", k, 0, 10**16) + 1
        return 1 - _weighted(self.chain, lambda blocks: blocks.beyond(start))

    def snl_integrated_tail(self, k: int) -> float:
        """Return 1 - D_I(k), where D_I is the equilibrium distribution of D."""
        start = arguments.whole("k", k, 0, 10**16) + 1
        excess = _weighted(self.chain, lambda blocks: blocks.beyond(start, 1))
        return excess / _mean_rise(self.chain)


def _weighted(chain: MG1TypeChain, of: Callable[[Blocks], Array]) -> float:
    """Return π_0·of(B)·e + π̄_0·of(A)·e, the steady-state mean of a sum over the blocks."""
    solved = stationary_levels(chain, 64)
    return float((solved.boundary @ of(chain.leave)).sum() + (solved.above @ of(chain.up)).sum())


def _mean_rise(chain: MG1TypeChain) -> float:
    """Return the steady-state mean rise of the level in one step, counting a fall as 0."""
    return _weighted(chain, lambda blocks: blocks.first_moment)


def li_convergence(chain: MG1TypeChain, f: Callable[[int], float] | None = None) -> Convergence:
    """Find how fast the level-increment truncation of an M/G/1-type chain converges.

    The truncation at N, `chain.truncated(N)`, turns every rise of more than N levels into one of N.
    This gives the constants of the paper's asymptotic formula for its error.

    Parameters
    ----------
    chain : MG1TypeChain
        A stable chain whose rises have no upper limit.
    f : callable, optional
        The function f(N) in the paper's assumption that the blocks' tails fall like r^-N·f(N). The
        paper leaves its scale open. By default it is the blocks' own, with f(0) = 1.

    Returns
    -------
    Convergence
        The constants, with methods that predict the error and suggest a cut.

    Raises
    ------
    Unsupported
        If one of the paper's assumptions fails: G is periodic, or the blocks end, fall faster than
        geometrically or do not match `f`. `truncate` measures the error without them.

    References
    ----------
    Ouchi and Masuyama, *A geometric convergence formula for the level-increment-truncation
    approximation of M/G/1-type Markov chains*.

    Examples
    --------
    >>> from queuecheck import Decaying, MG1TypeChain, li_convergence
    >>> A = [[[0.5, 0.2], [0.1, 0.5]], Decaying([[0.2, 0.1], [0.1, 0.3]], ratio=1 / 3)]
    >>> B = [2 / 3, Decaying([[1 / 6, 1 / 6]], ratio=1 / 3)]
    >>> theory = li_convergence(MG1TypeChain(A, B, [[0.7], [0.6]]))
    >>> round(theory.r, 9), round(theory.constant, 9)
    (3.0, 0.724637681)
    """
    require_chain(chain)
    if f is not None and not callable(f):
        raise InvalidInput(f"f is {f!r}. Give a function of N, such as lambda N: 1.")
    _require_assumptions(chain)
    # The limits are extrapolated from cuts far out, where the tails have fallen by up to 1e-70.
    top = first_below(lambda n: total_tail(chain, n) * (n < 2**30), 1e-70 * total_tail(chain, 0))
    cuts = np.unique(np.maximum(top * np.arange(3, 9) // 8, 1))
    r, error = _decay(chain, cuts)
    first = total_tail(chain, 0)

    def scale(n: int) -> float:
        """Return r^-n·f(n), for the user's f or for the blocks' own."""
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
    solved = stationary_levels(chain, 64)
    c_a, c_b = np.split(limits, [len(chain.down)])
    constant = r * float(solved.boundary @ c_b + solved.above @ c_a) / -chain.drift
    snl_constant = r * _mean_rise(chain) / -chain.drift
    return Convergence(
        r=r,
        c_A=c_a,
        c_B=c_b,
        constant=constant,
        snl_constant=snl_constant,
        error=error,
        chain=chain,
        _scale=scale,
    )


def _require_assumptions(chain: MG1TypeChain) -> None:
    """Refuse a chain whose G is periodic, or whose rises have an upper limit."""
    up = chain.up
    period = structure.period(chain.down, up.lumped(up.stop + 1) if up.panels else up.head)
    if period != 1:
        raise Unsupported(
            f"Assumption 2.1 fails: G has period {period}, because the level changes by a multiple "
            "of that whenever the phase returns. Use truncate, which measures the error."
        )
    if not (up.is_endless or chain.leave.is_endless):
        raise Unsupported(
            f"Assumption 2.3 fails: no rise is above {max(up.stop, chain.leave.stop) - 1:,}, so a "
            "cut there is exact. Use truncate, which measures the error."
        )


def _limit(cuts: Array, values: Array) -> tuple[Array, Array]:
    """Extrapolate by a polynomial in 1/N, and also return how much its highest order mattered."""
    x = cuts[-1] / cuts
    fits = (np.polynomial.polynomial.polyfit(x[i:], values[i:], len(x) - 1 - i)[0] for i in (1, 2))
    best, other = fits if len(x) > 3 else (values[-1], values[0])
    return best, np.abs(best - other)


def _decay(chain: MG1TypeChain, cuts: Array) -> tuple[float, float]:
    """Return r and its relative error, extrapolated from `cuts` unless the blocks declare it."""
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
        return 1.0, 0.0  # The rate of decay still falls like a power, so the tail is heavy.
    if rates[-1] > rates[0] and miss > 1e-3 * rate:
        raise Unsupported(
            "Assumption 2.3 fails: the blocks fall faster than geometrically, so r is infinite. "
            "Use truncate, which measures the error."
        )
    return math.exp(rate), float(miss)
