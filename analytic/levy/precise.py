"""The exponent φ in ball arithmetic, and the search for enough digits.

The paper's sums divide by differences of rates. Here the rates are moved apart in about their
sixteenth digit, which changes the answer no more than rounding them did, and the precision is
raised until the sums have lost all that they will.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, ctx

from ...models import (
    CompoundPoisson,
    Distribution,
    Gamma,
    GammaProcess,
    InverseGaussianProcess,
    Mixture,
    StableProcess,
    Uniform,
    Unsupported,
)
from ...models.arguments import Array
from ...models.distributions import tables
from ...models.piecewise import NODES, WEIGHTS
from ..budget import charge
from ..numerics.bounded import Bounded
from ..numerics.elementary import composite_rule
from .exponent import Exponent

Ball = Any  # A real or complex number with a radius: flint's arb or acb.
Function = Callable[[Ball], Ball]

MOST_WORK = 3e7  # This many operations on 128 bits take about ten seconds.


class Setting(NamedTuple):
    """What a formula is given: φ, the rates q but for rounding, and their exact roots ψ(q)."""

    phi: Function
    rates: list[Ball]
    roots: list[Ball]


def rounded(ball: Ball) -> Bounded:
    """Return a ball as a double with its error, which is infinite if the ball is not finite."""
    value = complex(ball.mid()) if isinstance(ball, acb) else float(ball.mid())
    return Bounded(value, float(ball.rad()), 2.3e-16) if ball.is_finite() else Bounded(0, math.inf)


def evaluate(
    exponent: Exponent,
    rates: Array,
    formula: Callable[[Setting], Bounded],
    *,
    work: float,
    calls: float,
    span: tuple[float, float] | None,
) -> Bounded:
    """Evaluate `formula` at these rates in ball arithmetic, with as many bits as it needs.

    The formula takes about `work` operations and `calls` values of φ. `span` holds the least and
    the greatest shift that it adds to a root. It is None if the formula needs complex points.
    """
    if exponent.only_rises:
        raise Unsupported("the input moves one way only, so its exponent has no inverse")
    roots = exponent.root(rates)

    def search(phi: Function, cost: float, bits: int = 128) -> Bounded:
        """Double the precision until the result is good. One value of φ costs `cost`."""
        while True:
            operations = (work + calls * cost * max(bits / 256, 1) ** 0.5) * (bits / 128) ** 1.2
            if not operations < MOST_WORK:
                raise Unsupported(f"{len(rates):,} rates that lie so close need too many digits")
            charge(1.5e-7 * operations)
            with ctx.workprec(bits):
                setting, moved = _setting(exponent, phi, rates, roots)
                result = formula(setting)
            if np.all(result.relative < 1e-13) or not cost or (span is None and bits > 400):
                depth = 1 + np.abs(np.log(np.clip(np.abs(result.value), 1e-300, 1)))
                return Bounded(result.value, result.error, 2 * moved * depth)
            bits *= 2

    if (closed := _closed_form(exponent, None)) is not None:
        return search(*closed)
    result = search(lambda s: _from_doubles(exponent, s), 0)
    if np.all(result.relative < 1e-11) or span is None:
        return result
    # Doubles cannot be made more precise. The transform of a nearby distribution with atoms can, so
    # two such distributions are tried and compared.
    least, most = min(roots.min(), span[0]), roots.max() + span[1]
    forms = [_closed_form(exponent, (least, most, density)) for density in (1, 2)]
    coarse, fine = (search(*form) for form in forms if form)
    jumps = 1 + sum(part.rate for part in _compound(exponent)) * np.sum(1 / rates)
    noise = jumps * max(
        distribution.continued_precision for distribution in exponent.jump_distributions
    )
    return result.or_better(fine + Bounded(0, 2 * np.abs(fine.value - coarse.value) + noise))


def _setting(
    exponent: Exponent, phi: Function, rates: Array, roots: Array
) -> tuple[Setting, float]:
    """Return a setting with distinct rates, and the sum of the rates' relative changes.

    The roots are chosen as exact numbers, and the rates follow from them as values of φ.
    """
    slopes = exponent.at(roots).slope.value
    # Multiples of the golden ratio are spread evenly, so equal rates get well-separated nudges.
    nudges = 2.0**-53 * (np.arange(1, len(rates) + 1) * (math.sqrt(5) - 1) / 2 % 1)
    chosen = [
        (arb(root) - (phi(arb(root)) - rate - rate * nudge).mid() / slope).mid()
        for root, rate, slope, nudge in np.array([roots, rates, slopes, nudges]).T.tolist()
    ]
    actual = [phi(root) for root in chosen]
    moved = sum(float(abs(q / rate - 1).upper()) for q, rate in zip(actual, rates, strict=True))
    return Setting(phi, actual, chosen), moved


def _compound(exponent: Exponent) -> Iterator[CompoundPoisson]:
    """Iterate over the parts of the process that are compound Poisson."""
    return (part for part in exponent.process.ups if isinstance(part, CompoundPoisson))


def _from_doubles(exponent: Exponent, s: Ball) -> Ball:
    """Evaluate φ in doubles, as a ball whose radius more bits cannot shrink."""
    if s.is_zero():
        return s
    point = rounded(s)
    there = exponent.at(point.value)
    value = complex(there.phi.value[0])
    error = float(there.phi.error[0] + abs(there.slope.value[0]) * point.error)
    real = arb(value.real, error)
    return acb(real, arb(value.imag, error)) if isinstance(s, acb) else real


# The least and the greatest s, and the number of panels for each doubling of a jump's size.
Grid = tuple[float, float, int]


def _closed_form(exponent: Exponent, grid: Grid | None) -> tuple[Function, float] | None:
    """Return φ as a function of a ball, and its cost in operations.

    A jump distribution whose transform has no closed form is replaced by atoms on the `grid`.
    Without a grid, the result is then None.
    """
    process = exponent.process
    parts = []
    cost = 3.0
    for part in process.ups:
        if isinstance(part, CompoundPoisson):
            if (found := _transform_less_one(part.jumps, grid)) is None:
                return None
            parts.append(lambda s, rate=part.rate, of=found[0]: rate * of(s))
            cost += found[1]
        else:
            parts.append(partial(_EXPONENTS[type(part)], part))
            cost += 10

    drain = arb(-process.drift)
    half = arb(process.diffusion) / 2

    def phi(s: Ball) -> Ball:
        if s.is_zero():
            return s
        total = s * (s * half + drain if process.diffusion else drain)
        for part in parts:
            total += part(s)
        return total

    return phi, cost


_EXPONENTS: dict[type, Callable[[Any, Ball], Ball]] = {
    GammaProcess: lambda p, s: -p.shape * (s / p.rate).log1p(),
    InverseGaussianProcess: lambda p, s: -2 * p.mean * s / (1 + (1 + s / p.abscissa).sqrt()),
    StableProcess: lambda p, s: math.copysign(1, p.index - 1) * (p.scale * s) ** p.index,
}


def _transform_less_one(
    distribution: Distribution, grid: Grid | None
) -> tuple[Function, float] | None:
    """Return the function E[e^{-sX}] - 1 and its cost, or None as for `_closed_form`."""
    if isinstance(distribution, Gamma):
        return lambda s: (-distribution.shape * (s / distribution.rate).log1p()).expm1(), 20
    if isinstance(distribution, Uniform):
        low, high = distribution.low, distribution.high
        return lambda s: ((-s * low).exp() - (-s * high).exp()) / (s * high - s * low) - 1, 20
    if isinstance(distribution, Mixture):
        found = [
            (weight, each)
            for weight, p in distribution.parts
            if (each := _transform_less_one(p, grid))
        ]
        if len(found) < len(distribution.parts):
            return None
        return lambda s: sum(w * of(s) for w, (of, _) in found), sum(c for _, (_, c) in found)
    if distribution.phases is not None and len(distribution.phases.exits) <= 12:
        return lambda s: _phase_transform_less_one(distribution, s), 30 + len(
            distribution.phases.exits
        ) ** 3
    if distribution.is_discrete and len(distribution.atoms[0]) <= 200:
        return _sum_over(*distribution.atoms, 0.0)
    return None if grid is None else _sum_over(*_nearby_atoms(distribution, *grid))


def _phase_transform_less_one(distribution: Distribution, s: Ball) -> Ball:
    """Return E[e^{-sX}] - 1 for a phase-type X, as -s times the transform of its tail."""
    assert distribution.phases is not None
    initial, moves, exits = distribution.phases
    matrix = -acb_mat(moves.tolist())
    for i, row in enumerate(moves.tolist()):
        matrix[i, i] = sum(row, s + float(exits[i]))
    dwell = matrix.solve(acb_mat([[1]] * len(exits)), nonstop=True)
    value = -s * (acb_mat([initial.tolist()]) * dwell)[0, 0]
    return value if isinstance(s, acb) else value.real


def _sum_over(points: Array, masses: Array, beyond: float) -> tuple[Function, float]:
    """Return E[e^{-sX}] - 1 for these atoms and the mass `beyond` at infinity, and its cost."""
    pairs = [(arb(-x), arb(mass)) for x, mass in zip(points.tolist(), masses.tolist(), strict=True)]
    return lambda s: sum(mass * (s * x).expm1() for x, mass in pairs) - beyond, 6.0 * len(pairs)


def _nearby_atoms(
    distribution: Distribution, least: float, most: float, density: int
) -> tuple[Array, Array, float]:
    """Replace a distribution by atoms at Gauss's points, for s between `least` and `most`.

    Return the points, their masses, and the mass that is too far out for any e^{-sx} to notice.
    """
    end = min(tables.reach(distribution, 1e-18), 60 / least)
    smooth, lows, highs, lumps = tables.density_table(
        distribution, end, tables.narrowest_panel_for(distribution, 1 / most)
    )
    ladder = 2 ** np.arange(-math.log2(most), math.log2(end), 1 / density)
    edges = np.union1d(smooth.edges, ladder)
    points, weights = composite_rule(edges, NODES, WEIGHTS)
    masses = np.append(smooth(points) * weights, lumps)
    points = np.append(points, (lows + highs) / 2)
    kept = masses * np.minimum(points * most, 1) > 1e-22
    return points[kept], masses[kept], float(distribution.continuous_tail(np.array([end]))[0])
