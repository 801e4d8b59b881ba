"""Theorems 3.1 and 3.2 and Corollary 3.1 of Starreveld, Bekker and Mandjes, term by term.

A term's position J runs from 1 to 2^n, and bit i of J - 1 says which way its branch of the paper's
tree turns at epoch i + 1. Its level l is one more than its lowest set bit.

Definition 3.2 as printed refers to a rate q_{n+1}, which does not exist. The coefficients here
come from doing the paper's own integration (3.8) once more for each epoch: start with c = l; for
i = l, ..., n - 1 divide by q_c - q_{i+1}, then set c = i + 1 if bit i is set. c ends at m(j, l).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from ...models import (
    LST,
    Density,
    JointLST,
    LevyProcess,
    LevyQueue,
    Unsupported,
    arguments,
)
from ...models.arguments import Array
from ...models.errors import brief
from ...models.levy.queue import as_levy_queue
from ...models.quantities import Quantity
from ...models.queue import Model, require_question
from ...models.random_variables import Observable
from ..numerics.bounded import Bounded, pointwise
from ..solution import Solution
from ..solved_distribution import SolvedDistribution
from .exponent import Exponent, exponent_of, one_sided
from .precise import Ball, Setting, evaluate, rounded
from .recursion import Epochs, span_of, stages
from .scale import convolution, without_jumps_up

MOST_EPOCHS = 18

Branch = tuple[int, int, Ball, Ball]  # A term's level, sign, coefficient and exponent.


@dataclass(frozen=True)
class Term:
    """One of the 2^n terms of Theorem 3.1 or 3.2 of Starreveld, Bekker and Mandjes.

    `explicit_terms` returns a list of these.

    Attributes
    ----------
    position : int
        The term's place in the paper's order, from 1 to 2^n.
    level : int
        The paper's l, or 0 for the first term.
    sign : int
        The sign, 1 or -1, that the theorem puts before the term.
    coefficient : float
        The term's constant factor, which includes `sign`.
    exponent : float
        The rate at which the term decays in the start (Theorem 3.1) or in y (Theorem 3.2).

    Notes
    -----
    In Theorem 3.1 the term is `coefficient * exp(-exponent * start)`. In Theorem 3.2, for the
    density at y with the net input X, it is `coefficient * exp(-exponent * y)` times
    `scale_z(X, start, rates[:level])`. The first term there is `coefficient` times
    `scale_w(X, start - y, rates)`.

    Examples
    --------
    With φ(α) = α² and one epoch at the rate q = 4, the exponents are α and ψ(q) = 2.

    >>> from queuecheck import Brownian, JointLST, LevyQueue, Term, explicit_terms, workload
    >>> quantity = JointLST(workload, alphas=[1], rates=[4])
    >>> terms = explicit_terms(LevyQueue(Brownian(variance=2)), quantity)
    >>> isinstance(terms[0], Term), [round(term.exponent, 9) for term in terms]
    (True, [1.0, 2.0])
    """

    position: int
    level: int
    sign: int
    coefficient: float
    exponent: float


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    """Return the workload after exponential times, as the paper's sums of 2^n terms give it."""
    return _Explicit(queue, observable)


def _operations(rates: Array) -> float:
    """Return the operations that the sum takes at these rates, or refuse if they are too many."""
    if len(rates) > MOST_EPOCHS:
        raise Unsupported(
            f"its 2^{len(rates)} terms are too many. The limit is {MOST_EPOCHS} epochs; the "
            "methods recursion and inversion take more"
        )
    return 2 ** len(rates) * len(rates) / 2


def _level(bits: int) -> int:
    """Return a term's level l: the place of its lowest set bit, counted from 1, or 0 if none."""
    return (bits & -bits).bit_length()


def _theorem_3_1(setting: Setting, alphas: list[float]) -> Iterator[Branch]:
    """Yield the terms of the joint transform at `alphas`, for an input with no jumps down."""
    phi, rates, roots = setting
    # The factors q/(q - φ) depend only on the epoch and on the next turn after it.
    known: dict[tuple[int, int], Ball] = {}
    for bits in range(2 ** len(rates)):
        sign = (-1) ** bits.bit_count()
        coefficient = arb(sign)
        d = arb(0)
        turn = 0
        for i in reversed(range(len(rates))):
            d = d + alphas[i]
            if (i, turn) not in known:
                known[i, turn] = rates[i] / (rates[i] - phi(d))
            coefficient *= known[i, turn]
            if bits >> i & 1:
                coefficient = coefficient * d / roots[i]
                d = roots[i]
                turn = i
        yield _level(bits), sign, coefficient, d


def _theorem_3_2(setting: Setting) -> Iterator[Branch]:
    """Yield the terms of the density at the last epoch, for an input with no jumps up."""
    _, rates, roots = setting
    n = len(rates)
    product = math.prod(rates)
    yield 0, (-1) ** n, (-1) ** n * product, arb(0)
    for bits in range(1, 2**n):
        sign = (-1) ** (n - bits.bit_count())
        level = _level(bits)
        coefficient = sign * product
        c = level - 1
        for i in range(level, n):
            coefficient /= rates[c] - rates[i]
            c = i if bits >> i & 1 else c
        yield level, sign, coefficient * roots[c] / rates[c], roots[c]


def _without_jumps_down(queue: LevyQueue) -> Exponent:
    """Return the exponent φ of Theorem 3.1, or refuse an input that jumps down."""
    sign, exponent = one_sided(queue.net_input)
    if sign < 0:
        raise Unsupported("for an input that jumps down, Theorem 3.2 gives only densities")
    return exponent


def _without_jumps_up(queue: LevyQueue) -> Exponent:
    """Return the exponent Φ of Theorem 3.2, or refuse an input that jumps up."""
    if queue.net_input.ups:
        raise Unsupported("for an input that jumps up, Theorem 3.1 gives only transforms")
    return exponent_of(-queue.net_input)


def _evaluate(exponent: Exponent, rates: Array, formula: Any, span: tuple[float, float]) -> Bounded:
    """Evaluate a sum over the 2^n terms, with as many digits as it needs."""
    calls = len(rates) * (len(rates) + 5) / 2
    return evaluate(exponent, rates, formula, work=_operations(rates), calls=calls, span=span)


class _Explicit(Epochs):
    """Transforms by Theorem 3.1, and densities by Theorem 3.2."""

    def at_epochs(self, alphas: Array, rates: Array) -> Bounded:
        def formula(setting: Setting) -> Bounded:
            terms = _theorem_3_1(setting, alphas.tolist())
            return rounded(sum(c * (-d * self.queue.start).exp() for _, _, c, d in terms))

        return _evaluate(_without_jumps_down(self.queue), rates, formula, span_of(alphas))

    def density(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            parts = (
                probability * self._density(rates, y) for probability, rates in stages(self.time)
            )
            return Bounded.join(parts).sum()

        return pointwise(at, x)

    def _density(self, rates: Array, y: float) -> Bounded:
        """Return the density at y after exponential times at these rates."""
        exponent, start = _without_jumps_up(self.queue), self.queue.start

        def by_level(setting: Setting) -> Bounded:
            """Sum the terms of each level l, which all multiply one scale function."""
            sums = [arb(0)] * (len(rates) + 1)
            for level, _, coefficient, decay in _theorem_3_2(setting):
                sums[level] += coefficient * (-decay * y).exp()
            return Bounded.join(map(rounded, sums))

        coefficients = _evaluate(exponent, rates, by_level, (math.inf, 0))
        at = np.array([start])
        # The density is taken from the right, so W is not yet 1/drift where y is the start.
        scales = [convolution(exponent, rates, at - y, is_z=False) if y < start else Bounded(0)]
        scales += [convolution(exponent, rates[: k + 1], at, is_z=True) for k in range(len(rates))]
        return (coefficients * Bounded.join(scales)).sum()


def explicit_terms(model: Model, quantity: Quantity) -> list[Term]:
    """List the 2^n terms of the paper's formula for the workload after n exponential times.

    Use it to compare a derivation with the theorem term by term. For the sum alone, use `solve`.

    Parameters
    ----------
    model : LevyQueue or Queue
        A Lévy-driven queue, or an M/G/1 queue, which is one.
    quantity : Quantity
        A `JointLST`, or an `LST` or `Density` of `workload.at(T)` at one point, where T is a sum of
        exponential times. There may be up to 18 rates, which must be distinct. A transform needs an
        input with no jumps down, and a density one with no jumps up.

    Returns
    -------
    list of Term
        The terms of Theorem 3.1 for a transform, or of Theorem 3.2 for a density, in order.

    Raises
    ------
    Unsupported
        If neither theorem covers the question.

    Notes
    -----
    Definition 3.2 as printed refers to a rate q_{n+1}, which does not exist. The coefficients of
    Theorem 3.2 come instead from repeating the paper's integration (3.8) for each epoch.

    References
    ----------
    Starreveld, Bekker and Mandjes, *Transient analysis of one-sided Lévy-driven queues*.

    Examples
    --------
    >>> from queuecheck import Brownian, JointLST, LevyQueue, explicit_terms, workload
    >>> queue = LevyQueue(Brownian(drift=-1, variance=1))
    >>> quantity = JointLST(workload, alphas=[0.3, 0.2], rates=[1, 2.5])
    >>> [term.sign for term in explicit_terms(queue, quantity)]
    [1, -1, -1, 1]
    """
    require_question(model, quantity)
    queue = as_levy_queue(model, quantity)
    time = quantity.observable.time
    try:
        if queue is None or quantity.shape or not isinstance(quantity, JointLST | LST | Density):
            raise Unsupported()
        found = [(1, quantity.rates)] if isinstance(quantity, JointLST) else stages(time)
        rates = found[0][1]
        if len(found) > 1 or len(set(rates)) < len(rates):
            raise Unsupported()
        is_density = isinstance(quantity, Density)
        exponent = _without_jumps_up(queue) if is_density else _without_jumps_down(queue)
        alphas = getattr(quantity, "alphas", np.append(0 * rates[1:], quantity.points))
        branches: list[Branch] = []

        def formula(setting: Setting) -> Bounded:
            terms = _theorem_3_2(setting) if is_density else _theorem_3_1(setting, alphas.tolist())
            branches[:] = terms
            return rounded(sum(abs(coefficient) for _, _, coefficient, _ in branches))

        with np.errstate(all="ignore"):
            _evaluate(exponent, rates, formula, span_of(np.append(alphas, 1)))
    except Unsupported as error:
        cause = str(error) or "it is not a transform or a density after distinct exponential times"
        raise Unsupported(
            f"{brief(quantity)} has no explicit terms in {brief(model, 120)}: {cause}. Use solve."
        ) from None
    return [
        Term(position, level, sign, float(coefficient.mid()), float(decay.mid()))
        for position, (level, sign, coefficient, decay) in enumerate(branches, 1)
    ]


def start_transform(
    net_input: LevyProcess, *, rates: ArrayLike, alpha: float, beta: float
) -> Solution:
    """Compute ∫ e^{-beta·x}·E_x[e^{-alpha·Q_T}] dx, a transform in the starting workload x.

    Q_T is the workload at the time T, which is a sum of independent exponential times.

    Parameters
    ----------
    net_input : LevyProcess
        A net input that can rise, but has no jumps up.
    rates : array_like
        The rates of the exponential times, of which there may be up to 18. They may repeat.
    alpha : float
        The positive argument of the transform in the workload.
    beta : float
        The positive argument of the transform in the start.

    Returns
    -------
    Solution
        The value and its numerical error.

    Notes
    -----
    This is the paper's Corollary 3.1, summed in ball arithmetic. Its coefficients are those of
    `explicit_terms`, since the printed ones refer to a rate that does not exist.

    References
    ----------
    Starreveld, Bekker and Mandjes, *Transient analysis of one-sided Lévy-driven queues*.

    Examples
    --------
    >>> from queuecheck import Brownian, start_transform
    >>> net_input = Brownian(drift=-1, variance=1)
    >>> round(start_transform(net_input, rates=[1, 2.5, 0.7], alpha=0.5, beta=6).value, 9)
    0.134796044
    """
    exponent = without_jumps_up(net_input)
    given = arguments.rates("rates", rates, most=10_000)
    alpha, beta = arguments.positive("alpha", alpha), arguments.positive("beta", beta)

    def formula(setting: Setting) -> Bounded:
        value = setting.phi(arb(beta))
        products = [arb(1)]
        for rate in setting.rates:
            products.append(products[-1] / (value - rate))
        return rounded(
            sum(
                c * products[level] * value / beta / (alpha + decay)
                if level
                else c * products[-1] / (arb(alpha) + beta)
                for level, _, c, decay in _theorem_3_2(setting)
            )
        )

    try:
        with np.errstate(all="ignore"):
            found = _evaluate(exponent, given, formula, (beta, beta))
    except Unsupported as error:
        raise Unsupported(f"Corollary 3.1 is out of reach: {error}.") from None
    return Solution(float(found.value), float(found.error), "explicit_sum")
