"""A Lévy process as a sum of parts: a drift, Brownian motion, and jumps up and down."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import LARGEST, SMALLEST, Array, Complex
from ..distributions.base import NO_POINTS
from ..errors import InvalidInput, brief
from ..expression import Expression
from ..piecewise import EPS

MOST_TERMS = 50


class LevyProcess(Expression):
    """The base class of Lévy processes, which are the net input of a `LevyQueue`.

    A Lévy process X starts at 0 and has stationary, independent increments. Build one from `Drift`,
    `Brownian`, `CompoundPoisson`, `GammaProcess`, `InverseGaussianProcess` and `StableProcess`,
    joined by `+` and `-`. The terms, at most 50, are independent. Subtracting a process turns its
    jumps downward.

    Attributes
    ----------
    mean : float
        The mean E[X_1] of the change in one unit of time. A steady state needs it to be negative.
    drift : float
        The rate of the linear part alone, without the mean of the jumps.
    diffusion : float
        The variance of the Brownian part, per unit of time.
    ups, downs : tuple
        The terms that jump up, and those that jump down.

    Notes
    -----
    The solvers need jumps in one direction only. Simulation takes both.

    References
    ----------
    Dębicki and Mandjes, "Queues and Lévy Fluctuation Theory".

    Examples
    --------
    >>> from queuecheck import Drift, GammaProcess, LevyProcess
    >>> net_input = GammaProcess(shape=1, rate=2) - Drift(2)
    >>> isinstance(net_input, LevyProcess), net_input.mean
    (True, -1.5)
    """

    drift = 0.0
    diffusion = 0.0
    ups: tuple["Jumps", ...] = ()
    downs: tuple["Jumps", ...] = ()

    @cached_property
    def mean(self) -> float:
        """The mean E[X_1]. It is NaN if the jumps up and down both have an infinite mean."""
        return self.cumulant(1)

    def __add__(self, other: Any) -> "LevyProcess":
        return Sum([*self._terms, *require_process("The term after +", other)._terms])

    def __sub__(self, other: Any) -> "LevyProcess":
        return self + -require_process("The term after -", other)

    def __neg__(self) -> "LevyProcess":
        return Sum([(-sign, part) for sign, part in self._terms])

    # The rest serves the solvers and simulators, and is not public.

    @property
    def _terms(self) -> list[tuple[int, "LevyProcess"]]:
        """The processes that were added to make this one, each with its sign, 1 or -1."""
        return [(1, self)]

    @property
    def parts(self) -> tuple["Jumps", ...]:
        """All the terms that jump, whether up or down."""
        return self.ups + self.downs

    @property
    def signed_parts(self) -> list[tuple[int, "Jumps"]]:
        """The terms that jump, each with 1 if its jumps go up and -1 if they go down."""
        return [(1, part) for part in self.ups] + [(-1, part) for part in self.downs]

    def cumulant(self, k: int) -> float:
        """The k-th cumulant of X_1: the mean for k = 1, and the variance for k = 2."""
        own = {1: self.drift, 2: self.diffusion}.get(k, 0.0)
        up, down = (sum(part.jump_cumulant(k) for part in side) for side in (self.ups, self.downs))
        return own + up + (-1) ** k * down

    def cumulant_error(self, k: int) -> float:
        """An estimate of the absolute numerical error of `cumulant(k)`."""
        own = {1: abs(self.drift), 2: self.diffusion}.get(k, 0.0)
        return EPS * own + k * sum(p.precision * abs(p.jump_cumulant(k)) for p in self.parts)

    @cached_property
    def activity(self) -> float:
        """The Blumenthal-Getoor index: over a short time h, the noise is about h^(1/activity)."""
        return 2.0 if self.diffusion else max((part.index for part in self.parts), default=0.0)

    @property
    def has_bounded_variation(self) -> bool:
        """Whether the paths have bounded variation, which Brownian motion's, for one, do not."""
        return self.activity < 1

    @cached_property
    def jump_rate(self) -> float:
        """The number of jumps per unit of time. It is `inf` unless they are compound Poisson."""
        return sum(part.intensity for part in self.parts)

    @cached_property
    def up_index(self) -> float:
        """The order from which the moments of the jumps up are infinite."""
        return min((part.tail_index for part in self.ups), default=math.inf)


def require_process(name: str, value: Any) -> LevyProcess:
    """Return the value if it is a Lévy process, or else raise an error that calls it `name`."""
    if not isinstance(value, LevyProcess):
        raise InvalidInput(
            f"{name} is {brief(value)}, which is not a Lévy process. Give one such as Drift(2), "
            "Brownian(drift=-1, variance=1) or CompoundPoisson(1, Exponential(mean=1))."
        )
    return value


class Sum(LevyProcess):
    """A sum of independent processes, each with a sign, as `+` and `-` make it."""

    def __init__(self, terms: list[tuple[int, LevyProcess]]) -> None:
        if len(terms) > MOST_TERMS:
            raise InvalidInput(f"The input has {len(terms)} terms. The limit is {MOST_TERMS}.")
        self._signed = list(terms)
        drifts = [sign * part.drift for sign, part in terms]
        # Drifts that cancel but for rounding leave none.
        total = math.fsum(drifts)
        self.drift = total if abs(total) > EPS * sum(map(abs, drifts)) else 0.0
        self.diffusion = math.fsum(part.diffusion for _, part in terms)
        self.ups = tuple(jumps for sign, part in terms if sign > 0 for jumps in part.ups)
        self.downs = tuple(jumps for sign, part in terms if sign < 0 for jumps in part.ups)
        self._freeze(self._signed)

    def __neg__(self) -> LevyProcess:
        (sign, first), *others = self._signed
        return first if sign < 0 and not others else super().__neg__()

    @property
    def _terms(self) -> list[tuple[int, LevyProcess]]:
        return self._signed

    def _write(self) -> str:
        text = "".join(f" {'+' if sign > 0 else '-'} {part!r}" for sign, part in self._signed)
        # The first term is written with no plus sign, or with a minus sign and no space.
        return text[3:] if text[1] == "+" else "-" + text[3:]


def _signed_rate(name: str, value: Any) -> float:
    """The value as a float of either sign, whose size is 0 or in the usual range."""
    result = arguments.within(name, value, -LARGEST, LARGEST)
    if 0 < abs(result) < SMALLEST:
        raise InvalidInput(f"{name} is {result:g}. Give 0, or a size of {SMALLEST:g} or more.")
    return result


class Drift(LevyProcess):
    """The deterministic process X_t = c·t.

    Subtract it from an input to drain the queue at rate c, as a server of speed c does.

    Parameters
    ----------
    c : float
        The change per unit of time, of either sign.

    Examples
    --------
    >>> from queuecheck import CompoundPoisson, Drift, Exponential
    >>> net_input = CompoundPoisson(0.75, Exponential(mean=1)) - Drift(1)
    >>> net_input.mean
    -0.25
    """

    def __init__(self, c: float) -> None:
        self.drift = _signed_rate("Drift's rate", c)
        self._freeze(self.drift)


class Brownian(LevyProcess):
    """Brownian motion: X_t is normal with mean drift·t and variance variance·t.

    As the net input of a `LevyQueue` it gives reflected Brownian motion, the heavy-traffic limit of
    many queues.

    Parameters
    ----------
    *stray
        Catches numbers without a keyword, which are refused as ambiguous.
    drift : float, default 0
        The mean change per unit of time. A steady state needs it to be negative.
    variance : float
        The positive variance per unit of time. It is σ², not σ.

    References
    ----------
    Harrison, "Brownian Motion and Stochastic Flow Systems".

    Examples
    --------
    The stationary workload is exponential, with mean variance/(2·|drift|).

    >>> from queuecheck import Brownian, E, LevyQueue, solve, workload
    >>> queue = LevyQueue(Brownian(drift=-1, variance=3))
    >>> round(solve(queue, E(workload)).value, 9)
    1.5
    """

    def __init__(self, *stray: Any, drift: float = 0.0, variance: float | None = None) -> None:
        usage = "Brownian(drift=..., variance=...)"
        arguments.by_keyword("Brownian", stray, usage, variance=variance)
        self.drift = _signed_rate("Brownian's drift", drift)
        self.diffusion = self.variance = arguments.positive("Brownian's variance", variance)
        self._freeze(drift=self.drift, variance=self.variance)


class Jumps(LevyProcess, ABC):
    """The base class of processes whose jumps all go up. A subclass writes the abstract methods.

    Attributes
    ----------
    index : float
        The Blumenthal-Getoor index of this term; see `activity`.
    intensity : float
        The number of jumps per unit of time, which may be infinite.
    tail_index : float
        The order from which the moments of the jumps are infinite.
    abscissa : float
        `exponent` holds for Re s > -abscissa.
    precision, exponent_precision : float
        The relative errors of the cumulants and of `exponent`.
    kinks : array
        The sizes at which `rate_above` is not smooth.
    typical : float
        A size on the scale of the jumps that matter.
    """

    index = 0.0
    intensity = math.inf
    tail_index = math.inf
    abscissa = 0.0
    precision = 4 * EPS
    exponent_precision = 4 * EPS
    kinks: Array = NO_POINTS
    typical = 1.0

    @property
    def ups(self) -> tuple["Jumps", ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        """This process as its own only term, or no term if it never jumps."""
        return (self,) if self.intensity else ()

    @abstractmethod
    def jump_cumulant(self, k: int) -> float:
        """What the jumps add to the k-th cumulant of X_1. It is `inf` where that diverges."""

    @abstractmethod
    def exponent(self, s: Complex) -> tuple[Complex, Complex]:
        """The Laplace exponent log E[e^{-s·X_1}] and its derivative, for s ≠ 0 in its domain."""

    @abstractmethod
    def rate_above(self, x: Array) -> Array:
        """The rate of jumps larger than x > 0, which is the tail of the Lévy measure."""

    @abstractmethod
    def increments(self, rng: np.random.Generator, durations: Array) -> Array:
        """Independent draws of X_t, one for each duration."""
