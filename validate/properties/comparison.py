"""A solver under examination, and comparisons that allow for the errors that it reports."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...analytic import solve
from ...analytic.numerics.bounded import Bounded
from ...models import Unsupported
from ...models.errors import brief, was_interrupted
from ...models.quantities import Quantity
from ...models.queue import Model

SHARP = 1e-6  # a comparison with a larger relative error proves little

Solver = Callable[[Model, Quantity], Any]


class Broken(Exception):
    """A law does not hold."""


class Examiner:
    """An answer that states no error is taken to have the relative error `rtol`."""

    def __init__(self, solver: Solver, rtol: float) -> None:
        self.solver, self.rtol = solver, rtol
        self.comparisons = self.sharp = 0
        self.kind: type = Model  # of the example in hand

    @property
    def is_own(self) -> bool:
        return self.solver is solve

    def __call__(self, model: Model, quantity: Quantity, method: str | None = None) -> Bounded:
        """`method` is for our own solver only."""
        try:
            answer = solve(model, quantity, method) if self.is_own else self.solver(model, quantity)
            if answer is None or answer is NotImplemented:
                raise Unsupported()
            value = np.asarray(getattr(answer, "value", answer), float)
        except Unsupported:
            raise
        except Exception as error:
            if was_interrupted(error):
                raise KeyboardInterrupt from None
            # A solver that was written for one kind of model may well trip over another.
            is_foreign = type(model) is not self.kind and isinstance(
                error, AttributeError | TypeError
            )
            if not self.is_own and (is_foreign or isinstance(error, NotImplementedError)):
                raise Unsupported() from None
            raise Broken(f"{brief(quantity)} raised {type(error).__name__}: {error}") from error
        if value.shape != quantity.shape or np.isnan(value).any():
            raise Broken(f"{brief(quantity)} gave {brief(answer)}")
        assumed = self.rtol * np.where(np.isfinite(value), np.abs(value), 0)
        # A probability may well have been found as 1 less another.
        return Bounded(value, getattr(answer, "error", assumed + 1e-15 * (not quantity.power)))

    def each(self, model: Model, ask: Callable[[Any], Quantity], points: Any) -> Bounded:
        """A user's solver is asked about one point at a time."""
        if self.is_own:
            return self(model, ask(points))
        return Bounded.join(self(model, ask(float(x))) for x in points)

    def at_most(self, what: str, low: Any, high: Any, either: bool = False) -> None:
        low, high = Bounded.of(low), Bounded.of(high)
        a, b, slack = np.broadcast_arrays(low.value, high.value, low.error + high.error)
        with np.errstate(invalid="ignore"):
            slack = np.where(np.isfinite(a - b), slack, 0)
            wrong = (a > b + slack) | (either & (b > a + slack))
        self.comparisons += 1
        self.sharp += bool(np.any(slack <= SHARP * np.abs(b)))
        if wrong.any():
            a, b, slack = (float(x[wrong][0]) for x in (a, b, slack))
            sign = "is not" if either else "exceeds"
            raise Broken(f"{what}: {a:.15g} {sign} {b:.15g}, and the errors allow {slack:.2g}")

    def same(self, what: str, first: Any, second: Any) -> None:
        self.at_most(what, first, second, either=True)
