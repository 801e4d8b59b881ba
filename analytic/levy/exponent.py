"""φ(s) = log E[e^{-s·Y_1}] of a process Y with no jumps down: its values, roots and time scales.

φ is convex on the real line. Where it increases, it is one-to-one on the whole half-plane to the
right, because Re φ'(s) ≥ φ'(Re s) > 0. So s = ψ(q) can serve as the variable of integration in
place of q, and the right inverse ψ is never needed at a complex point.
"""

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...models import CompoundPoisson, LevyProcess, Unsupported
from ...models.arguments import Array
from ...models.piecewise import EPS
from ..budget import charge, remembered
from ..costs import continued_seconds
from ..numerics.bounded import Bounded
from ..numerics.inversion import MOST_NODES, Stretch
from ..ripple import ripple_frequency

STRIDE = 16  # Scales are rounded to this many octaves, so that nearby questions share their work.


class ExponentValues(NamedTuple):
    """The exponent `phi` and its `slope` at the points s. `rest` is φ without its drift term."""

    s: Any
    rest: Bounded
    phi: Bounded
    slope: Bounded


def one_sided(net_input: LevyProcess) -> tuple[int, "Exponent"]:
    """Return the sign for which sign·net_input has no jumps down, and that process's exponent."""
    if net_input.ups and net_input.downs:
        raise Unsupported("the input jumps both up and down, and the theory needs one direction")
    falls = net_input.downs or (not (net_input.ups or net_input.diffusion) and net_input.drift < 0)
    return (-1, exponent_of(-net_input)) if falls else (1, exponent_of(net_input))


class Exponent:
    """The Laplace exponent φ of a process Y that has no jumps down.

    `drain` is minus the drift of Y. φ is finite to the right of -`abscissa`. `only_rises` says that
    Y never falls, in which case φ has no right inverse.
    """

    def __init__(self, process: LevyProcess) -> None:
        self.process, self.drain = process, -process.drift
        self.abscissa = min((part.abscissa for part in process.ups), default=math.inf)
        self.only_rises = process.has_bounded_variation and self.drain <= 0
        self.jump_distributions = [
            part.jumps for part in process.ups if isinstance(part, CompoundPoisson)
        ]
        self._base = -round(math.log2(process.ups[0].typical)) if process.ups else 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Exponent) and self.process == other.process

    def __hash__(self) -> int:
        return hash(self.process)

    def at(self, points: Any) -> ExponentValues:
        """Evaluate φ and φ' at real or complex points, none of which is 0."""
        s = np.array(points, ndmin=1)
        charge(
            2e-7 * len(s)
            + sum(continued_seconds(jumps, len(s)) for jumps in self.jump_distributions)
        )
        diffusion = self.process.diffusion
        rest, slope = Bounded(diffusion / 2 * s * s, 0, EPS), Bounded(diffusion * s, 0, EPS)
        for part in self.process.ups:
            value, derivative = part.exponent(s.astype(complex))
            if s.dtype.kind != "c":
                value, derivative = np.real(value), np.real(derivative)
            size, steepness = np.abs(value), np.abs(derivative)
            phase = EPS * np.abs(s) * steepness  # It comes from rounding s·(a jump's size).
            rest += Bounded(value, part.exponent_precision * size + phase)
            turns = phase * part.kinks[-1] if len(part.kinks) else 0
            slope += Bounded(
                derivative, part.exponent_precision * (steepness + size / abs(s)) + turns
            )
        return ExponentValues(
            s, rest, rest + Bounded(self.drain * s, 0, EPS / 2), slope + self.drain
        )

    @remembered(256)
    def on(self, stretch: Stretch) -> ExponentValues:
        """Evaluate φ and φ' on a stretch of a line of inversion, which many questions share."""
        return self.at(stretch.points)

    def cumulant(self, k: int) -> Bounded:
        """Return the k-th cumulant of Y_1, with its error."""
        return Bounded(self.process.cumulant(k), self.process.cumulant_error(k))

    def root(self, levels: Any) -> Array:
        """Return ψ(level), the largest s with φ(s) = level, by Newton's method from the right."""
        q = np.array(levels, float, ndmin=1)
        s = np.full(len(q), 2.0**self._base)
        while True:
            there = self.at(s)
            short = (there.phi.value < q) | (there.slope.value <= 0)
            if not short.any():
                break
            if s.max() > 1e140:
                raise Unsupported("the input's time scale is outside the range of a double")
            s[short] *= 16
        for _ in range(1000):
            miss = there.phi.value - q
            s = np.maximum(s - np.nan_to_num(miss / there.slope.value, posinf=0, neginf=0), s / 1e6)
            if np.all(np.abs(miss) <= 4 * there.phi.error) or s.min() < 1e-250:
                break
            there = self.at(s)
        return s

    @property
    @remembered(16)
    def zero(self) -> float:
        """The root ψ(0), which is positive if Y drifts up, and otherwise 0."""
        mean = self.process.mean
        return float(self.root(0)[0]) if mean > min(self.cumulant(1).error, 1e300) else 0.0

    def decay(self, levels: Array) -> Array:
        """Return the largest θ ≥ 0 with φ(-θ) ≤ level, or a little less.

        Tails fall at this rate.
        """
        return np.interp(levels, *self._left_branch())

    @remembered(16)
    def _left_branch(self) -> tuple[Array, Array]:
        """Tabulate increasing values of φ(-θ), and the θ at which they are taken, for `decay`."""
        if not self.abscissa:
            return np.zeros(1), np.zeros(1)
        span = 100 if self.process.ups else 400
        there = self.rungs(-self.abscissa, 0.0, self._base - span, self._base + span)
        levels, thetas = np.append(0, there.phi.value[::-1]), np.append(0, -there.s[::-1])
        lowest = int(np.argmin(levels))
        # The chords of a convex function lie above it, so interpolation errs on the safe side.
        return np.maximum.accumulate(levels[lowest:]), thetas[lowest:]

    @remembered(256)
    def _size(self, octave: int) -> float:
        """Return a size of φ at s = 2^octave that grows with s, even where φ passes through 0."""
        s = 2.0**octave
        there = self.at(s)
        return float(max(abs(there.phi.value[0]), s * abs(there.slope.value[0])))

    def octave(self, time: float) -> int:
        """Return roughly -log2 of the distance that Y covers in this time."""
        octave = self._base // STRIDE * STRIDE
        while octave > -400 and self._size(octave) * time > 1:
            octave -= STRIDE
        while octave < 400 and self._size(octave + STRIDE) * time <= 1:
            if self.only_rises and not self.drain and octave > self._base:
                break  # φ may level off.
            octave += STRIDE
        return octave

    @remembered(128)
    def rungs(self, low: float, high: float, first: int, last: int) -> ExponentValues:
        """Evaluate φ at real points between `low` and `high`, among which a path's place is chosen.

        The points' sizes run from 2^first to 2^last, and more points crowd towards both ends.
        """
        offsets = np.exp2(np.arange(8 * first, 8 * last + 1) / 8)
        ladders = [offsets, -offsets]
        for end, inward in ((low, 1), (high, -1)):
            if 0 < abs(end) < math.inf:
                ladders.append(end + inward * abs(end) * np.exp2(-np.arange(1, 8 * 46) / 8))
        s = np.unique(np.concatenate(ladders))
        there = self.at(s[(s > low) & (s < high)])
        return select_points(there, np.isfinite(there.phi.value + there.slope.value))

    @cached_property
    def ripple(self) -> float:
        """The angular frequency of the ripple that the jump sizes leave, or 0 for none."""
        return ripple_frequency(self.jump_distributions)

    @cached_property
    def most_nodes(self) -> int:
        """The most nodes for an inversion, which is lower where φ is costly to evaluate."""
        is_costly = any(jumps.continued_precision > 1e-14 for jumps in self.jump_distributions)
        atoms = sum(len(jumps.atoms[0]) for jumps in self.jump_distributions)
        return min(MOST_NODES // 16 if is_costly else MOST_NODES, 3 * 10**8 // (atoms + 1))


exponent_of = lru_cache(maxsize=16)(Exponent)


def select_points(values: ExponentValues, chosen: Any) -> ExponentValues:
    """Return the values at the points that the mask `chosen` selects."""
    return ExponentValues(*(column[chosen] for column in values))
