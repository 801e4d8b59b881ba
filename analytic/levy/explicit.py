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
from ...models.observables import Observable
from ...models.quantities import Quantity
from ...models.queue import Model, require_question
from ..numerics.bounded import Bounded, each
from ..solution import Solution
from ..solved_distribution import SolvedDistribution
from .exponent import Exponent, exponent_of, one_sided
from .precise import Ball, Setting, evaluate, rounded
from .recursion import Epochs, span_of, stages
from .scale import convolution, without_jumps_up

MOST_EPOCHS = 18

Branch = tuple[int, int, Ball, Ball]  # a term's level, sign, coefficient and exponent


@dataclass(frozen=True)
class Term:
    """One of the 2^n terms. `coefficient` includes `sign`. `level` is l, or 0 for the first.

    In Theorem 3.1 the term is coefficient·e^{-exponent·start}. In Theorem 3.2 it is
    coefficient·e^{-exponent·y}·scale_z(X, start, rates[:level]), and the first is
    coefficient·scale_w(X, start - y, rates).
    """

    position: int
    level: int
    sign: int
    coefficient: float
    exponent: float


def distribution_of(queue: LevyQueue, observable: Observable) -> SolvedDistribution:
    return _Explicit(queue, observable)


def _work(rates: Array) -> float:
    if len(rates) > MOST_EPOCHS:
        raise Unsupported(
            f"its 2^{len(rates)} terms are too many. The limit is {MOST_EPOCHS} epochs; the "
            "methods recursion and inversion take more"
        )
    return 2 ** len(rates) * len(rates) / 2


def _level(bits: int) -> int:
    return (bits & -bits).bit_length()


def _theorem_3_1(setting: Setting, alphas: list[float]) -> Iterator[Branch]:
    phi, rates, roots = setting
    known: dict[tuple[int, int], Ball] = {}  # q/(q - φ), by the epoch and the next turn after it
    for bits in range(2 ** len(rates)):
        sign = (-1) ** bits.bit_count()
        coefficient, d, turn = arb(sign), arb(0), 0
        for i in reversed(range(len(rates))):
            d = d + alphas[i]
            if (i, turn) not in known:
                known[i, turn] = rates[i] / (rates[i] - phi(d))
            coefficient *= known[i, turn]
            if bits >> i & 1:
                coefficient, d, turn = coefficient * d / roots[i], roots[i], i
        yield _level(bits), sign, coefficient, d


def _theorem_3_2(setting: Setting) -> Iterator[Branch]:
    _, rates, roots = setting
    n, product = len(rates), math.prod(rates)
    yield 0, (-1) ** n, (-1) ** n * product, arb(0)
    for bits in range(1, 2**n):
        sign, level = (-1) ** (n - bits.bit_count()), _level(bits)
        coefficient, c = sign * product, level - 1
        for i in range(level, n):
            coefficient /= rates[c] - rates[i]
            c = i if bits >> i & 1 else c
        yield level, sign, coefficient * roots[c] / rates[c], roots[c]


def _without_jumps_down(queue: LevyQueue) -> Exponent:
    sign, exponent = one_sided(queue.net_input)
    if sign < 0:
        raise Unsupported("for an input that jumps down, Theorem 3.2 gives only densities")
    return exponent


def _without_jumps_up(queue: LevyQueue) -> Exponent:
    if queue.net_input.ups:
        raise Unsupported("for an input that jumps up, Theorem 3.1 gives only transforms")
    return exponent_of(-queue.net_input)


def _run(exponent: Exponent, rates: Array, formula: Any, span: tuple[float, float]) -> Bounded:
    calls = len(rates) * (len(rates) + 5) / 2
    return evaluate(exponent, rates, formula, work=_work(rates), calls=calls, span=span)


class _Explicit(Epochs):
    def at_epochs(self, alphas: Array, rates: Array) -> Bounded:
        def formula(setting: Setting) -> Bounded:
            terms = _theorem_3_1(setting, alphas.tolist())
            return rounded(sum(c * (-d * self.queue.start).exp() for _, _, c, d in terms))

        return _run(_without_jumps_down(self.queue), rates, formula, span_of(alphas))

    def density(self, x: Array) -> Bounded:
        def at(y: float) -> Bounded:
            parts = (chance * self._density(rates, y) for chance, rates in stages(self.time))
            return Bounded.join(parts).sum()

        return each(at, x)

    def _density(self, rates: Array, y: float) -> Bounded:
        exponent, start = _without_jumps_up(self.queue), self.queue.start

        def by_level(setting: Setting) -> Bounded:
            sums = [arb(0)] * (len(rates) + 1)
            for level, _, coefficient, decay in _theorem_3_2(setting):
                sums[level] += coefficient * (-decay * y).exp()
            return Bounded.join(map(rounded, sums))

        coefficients = _run(exponent, rates, by_level, (math.inf, 0))
        at = np.array([start])
        # The density is taken from the right, so W is not yet 1/drift where y is the start.
        scales = [convolution(exponent, rates, at - y, False) if y < start else Bounded(0)]
        scales += [convolution(exponent, rates[: k + 1], at, True) for k in range(len(rates))]
        return (coefficients * Bounded.join(scales)).sum()


def explicit_terms(model: Model, quantity: Quantity) -> list[Term]:
    """The 2^n terms of a `JointLST`, or of an `LST` or `Density` after exponential times."""
    require_question(model, quantity)
    queue, time = as_levy_queue(model, quantity), quantity.observable.time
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
            _run(exponent, rates, formula, span_of(np.append(alphas, 1)))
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
    """Corollary 3.1: ∫ e^{-beta·x}·E_x[e^{-alpha·Q_T}] dx, after exponential times at `rates`."""
    exponent, given = without_jumps_up(net_input), arguments.rates("rates", rates, most=10_000)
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
            found = _run(exponent, given, formula, (beta, beta))
    except Unsupported as error:
        raise Unsupported(f"Corollary 3.1 is out of reach: {error}.") from None
    return Solution(float(found.value), float(found.error), "explicit_sum")
