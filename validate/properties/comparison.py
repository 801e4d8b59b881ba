"""A solver under examination, and comparisons that allow for the errors that it reports."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ...analytic import solve
from ...analytic.numerics.bounded import Bounded
from ...models import Unsupported
from ...models.errors import brief, was_interrupted
from ...models.quantities import Quantity
from ...models.queue import Model
from ...simulate import estimate
from ..verdicts.verdict import margin_of

# A comparison is sharp if its errors are within this fraction. A looser one proves little.
SHARP_RTOL = 1e-6
# A law that may be simulated gives our solver this many seconds of work, and then simulates.
SOLVER_BUDGET = 0.5
SAMPLES = 200_000
ALPHA = 1e-9  # A search makes thousands of comparisons, and none should fail by chance.

Solver = Callable[[Model, Quantity], Any]


class LawBroken(Exception):
    """The solver's answers break a law, or the solver crashed. The message says how."""


class Examiner:
    """A solver as the laws see it: they call it for answers, and have it compare them.

    Answers carry their errors, and one that states none is taken to have the relative error `rtol`.
    `comparisons` counts the comparisons made so far, and `sharp` those of them whose errors were
    small enough to mean much. With `may_simulate`, a question that our own solver does not answer
    quickly is simulated, and `simulated` counts those.
    """

    def __init__(self, solver: Solver, rtol: float, may_simulate: bool = False) -> None:
        self.solver = solver
        self.may_simulate = may_simulate
        self.simulated = 0
        self.rtol = rtol
        self.comparisons = 0
        self.sharp = 0
        self.example_type: type = Model  # The type of the model in which a law is being tried.

    @property
    def is_own(self) -> bool:
        """Whether the solver is queuecheck's own `solve`."""
        return self.solver is solve

    def __call__(self, model: Model, quantity: Quantity, method: str | None = None) -> Bounded:
        """Return the solver's answer with its error. `method` reaches our own solver only.

        Raises `Unsupported` if the solver does not cover the question, and `LawBroken` if it
        crashes, or gives NaN or the wrong shape.
        """
        try:
            answer = self._answer(model, quantity, method)
            if answer is None or answer is NotImplemented:
                raise Unsupported()
            value = np.asarray(getattr(answer, "value", answer), float)
        except Unsupported:
            raise
        except Exception as error:
            if was_interrupted(error):
                raise KeyboardInterrupt from None
            # A solver that was written for one kind of model may well trip over another.
            is_other_kind = type(model) is not self.example_type
            is_foreign = is_other_kind and isinstance(error, AttributeError | TypeError)
            if not self.is_own and (is_foreign or isinstance(error, NotImplementedError)):
                raise Unsupported() from None
            raise LawBroken(f"{brief(quantity)} raised {type(error).__name__}: {error}") from error
        if value.shape != quantity.shape or np.isnan(value).any():
            raise LawBroken(f"{brief(quantity)} gave {brief(answer)}")
        assumed = self.rtol * np.where(np.isfinite(value), np.abs(value), 0)
        if not quantity.power:
            assumed = assumed + 1e-15  # A probability may well have been found as 1 less another.
        return Bounded(value, getattr(answer, "error", assumed))

    def _answer(self, model: Model, quantity: Quantity, method: str | None) -> Any:
        if not self.is_own:
            return self.solver(model, quantity)
        if not self.may_simulate:
            return solve(model, quantity, method)
        with suppress(Unsupported):
            return solve(model, quantity, method, budget=SOLVER_BUDGET)
        found = estimate(model, quantity, samples=SAMPLES, alpha=ALPHA, seed=0, workers=1)
        if found.caveat:
            return None
        self.simulated += 1
        return Bounded(found.value, margin_of(found.value, found.low, found.high))

    def each(self, model: Model, quantity_at: Callable[[Any], Quantity], points: Any) -> Bounded:
        """Answer `quantity_at(x)` for all the points. A user's solver gets one point at a time."""
        if self.is_own:
            return self(model, quantity_at(points))
        return Bounded.join(self(model, quantity_at(float(x))) for x in points)

    def at_most(self, what: str, low: Any, high: Any, both_ways: bool = False) -> None:
        """Raise `LawBroken` if `low` exceeds `high` anywhere, by more than their errors together.

        `what` names the comparison in the message. With `both_ways`, the reverse is tested too.
        """
        low, high = Bounded.of(low), Bounded.of(high)
        a, b, slack = np.broadcast_arrays(low.value, high.value, low.error + high.error)
        with np.errstate(invalid="ignore"):
            slack = np.where(np.isfinite(a - b), slack, 0)
            wrong = (a > b + slack) | (both_ways & (b > a + slack))
        self.comparisons += 1
        self.sharp += bool(np.any(slack <= SHARP_RTOL * np.abs(b)))
        if wrong.any():
            a, b, slack = (float(x[wrong][0]) for x in (a, b, slack))
            sign = "is not" if both_ways else "exceeds"
            raise LawBroken(f"{what}: {a:.15g} {sign} {b:.15g}, and the errors allow {slack:.2g}")

    def same(self, what: str, first: Any, second: Any) -> None:
        """Raise `LawBroken` if the two differ anywhere by more than their errors together."""
        self.at_most(what, first, second, both_ways=True)
