"""A Lévy process as a sum of parts: a drift, Brownian motion, and jumps up and down."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .. import arguments
from ..arguments import LARGEST, SMALLEST, Array, Complex
from ..distributions.base import NONE
from ..errors import InvalidInput, brief
from ..expression import Expression
from ..piecewise import EPS

MOST_TERMS = 50


class LevyProcess(Expression):
    """drift·t + √diffusion·B_t + Σ ups - Σ downs. Processes are joined by + and -."""

    drift = 0.0
    diffusion = 0.0
    ups: tuple["Jumps", ...] = ()
    downs: tuple["Jumps", ...] = ()

    @cached_property
    def mean(self) -> float:
        """E[X_1]. It is NaN if the jumps up and down both have an infinite mean."""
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
        return [(1, self)]

    @property
    def parts(self) -> tuple["Jumps", ...]:
        return self.ups + self.downs

    @property
    def signed_parts(self) -> list[tuple[int, "Jumps"]]:
        return [(1, part) for part in self.ups] + [(-1, part) for part in self.downs]

    def cumulant(self, k: int) -> float:
        """Of X_1."""
        own = {1: self.drift, 2: self.diffusion}.get(k, 0.0)
        up, down = (sum(part.jump_cumulant(k) for part in side) for side in (self.ups, self.downs))
        return own + up + (-1) ** k * down

    def cumulant_error(self, k: int) -> float:
        own = {1: abs(self.drift), 2: self.diffusion}.get(k, 0.0)
        return EPS * own + k * sum(p.precision * abs(p.jump_cumulant(k)) for p in self.parts)

    @cached_property
    def activity(self) -> float:
        """The Blumenthal-Getoor index: over a short time h, the noise is about h^(1/activity)."""
        return 2.0 if self.diffusion else max((part.index for part in self.parts), default=0.0)

    @property
    def has_bounded_variation(self) -> bool:
        return self.activity < 1

    @cached_property
    def jump_rate(self) -> float:
        return sum(part.intensity for part in self.parts)

    @cached_property
    def up_index(self) -> float:
        """Moments of the jumps up are infinite from this order on."""
        return min((part.tail_index for part in self.ups), default=math.inf)


def require_process(name: str, value: Any) -> LevyProcess:
    if not isinstance(value, LevyProcess):
        raise InvalidInput(
            f"{name} is {brief(value)}, which is not a Lévy process. Give one such as Drift(2), "
            "Brownian(drift=-1, variance=1) or CompoundPoisson(1, Exponential(mean=1))."
        )
    return value


class Sum(LevyProcess):
    """Independent processes, each with a sign."""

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
        return text[3:] if text[1] == "+" else "-" + text[3:]


def _signed(name: str, value: Any) -> float:
    result = arguments.within(name, value, -LARGEST, LARGEST)
    if 0 < abs(result) < SMALLEST:
        raise InvalidInput(f"{name} is {result:g}. Give 0, or a size of {SMALLEST:g} or more.")
    return result


class Drift(LevyProcess):
    """X_t = c·t. Subtract it to drain the queue at rate c."""

    def __init__(self, c: float) -> None:
        self.drift = _signed("Drift's rate", c)
        self._freeze(self.drift)


class Brownian(LevyProcess):
    """X_t is normal with mean drift·t and variance variance·t."""

    def __init__(self, *stray: Any, drift: float = 0.0, variance: float | None = None) -> None:
        usage = "Brownian(drift=..., variance=...)"
        arguments.by_keyword("Brownian", stray, usage, variance=variance)
        self.drift = _signed("Brownian's drift", drift)
        self.diffusion = self.variance = arguments.positive("Brownian's variance", variance)
        self._freeze(drift=self.drift, variance=self.variance)


class Jumps(LevyProcess, ABC):
    """A process that moves by jumps up alone. A subclass writes the four abstract methods."""

    index = 0.0  # see `activity`
    intensity = math.inf  # the rate of jumps
    tail_index = math.inf
    abscissa = 0.0  # the exponent is known to the right of -abscissa
    precision = 4 * EPS  # of the cumulants
    exponent_precision = 4 * EPS
    kinks: Array = NONE  # of the law of one jump
    typical = 1.0  # the size of a jump that matters

    @property
    def ups(self) -> tuple["Jumps", ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return (self,) if self.intensity else ()

    @abstractmethod
    def jump_cumulant(self, k: int) -> float: ...

    @abstractmethod
    def exponent(self, s: Complex) -> tuple[Complex, Complex]:
        """log E[e^{-s·X_1}] and its derivative, for s ≠ 0 with a real part above -abscissa."""

    @abstractmethod
    def rate_above(self, x: Array) -> Array:
        """The rate of jumps larger than x > 0."""

    @abstractmethod
    def increments(self, rng: np.random.Generator, durations: Array) -> Array:
        """Independent draws of X_t, one for each duration."""
