"""The finished customers' values in a log, held against a model."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....analytic import Solution, solve
from ....models import Density, E, P, Quantile, Queue, Unsupported, blocked, sojourn, wait
from ....models.arguments import Array
from ....models.observables import Observable
from ....models.quantities import Quantity
from ....simulate import estimate
from ....simulate.outside import Recorded
from ....simulate.queues import limits
from ....simulate.slow_modes import allowance
from ....simulate.slow_modes.relaxation import relaxation
from ...verdicts.band import FINEST, grid_for, judge_band, watch
from ...verdicts.checking import claims_of
from ...verdicts.routes import precise_value
from ...verdicts.slips import HINT_ALPHA, likely_slip
from ...verdicts.trial import Terms, Trial, run_until_decided
from ...verdicts.verdict import Outcome, Verdict
from .reading import Log

WHOLE_LAW = "the distribution of wait"
SIMULATED = "simulation"


class Averages:
    """`doubts` lists the checks that the log cannot support."""

    def __init__(self, log: Log, refused: Log, queue: Queue, warm_up: int | None) -> None:
        waits, every = log.starts - log.arrivals, np.append(log.arrivals, refused.arrivals)
        self.values: dict[Any, Array] = {
            wait: waits * (waits > log.tick / 2),
            sojourn: log.departures - log.arrivals,
            blocked: (np.argsort(every, kind="stable") >= len(waits)).astype(float),
        }
        self.queue, self.warm_up, self.removed = queue, warm_up, 0
        self.grain, self.doubts = max(log.clock.grain, 1e-9 * queue.service.typical), []
        self.coarseness = self.grain / queue.service.typical

    def checks(self, quantities: Any, fifo: bool, rtol: float, alpha: float) -> dict[str, Verdict]:
        with_band = quantities is None and fifo
        if quantities is None:
            quantities = [E(wait), *[P(blocked)] * bool(self.values[blocked].any())]
            quantities = quantities[self.queue.capacity == self.queue.servers :]
            if not quantities:
                self.doubts.append(
                    "Nobody can wait or is logged as blocked. Log those turned away."
                )
        share = alpha / max(len(quantities) + with_band, 1)
        found = {repr(each): self._average(each, rtol, share) for each in quantities}
        if with_band and self.values[wait].any():
            atol = min(max(rtol, FINEST), 0.5)
            try:
                grid = grid_for(
                    lambda x: precise_value(self.queue, P(wait <= x), atol=atol / 100), False, atol
                )
            except Unsupported:
                return found
            whole = P(wait <= grid.points)
            some = P(wait <= grid.points[:: len(grid.points) // 100 + 1])
            if np.max(self._blur(some, share)) > atol / 2:
                self.doubts.append(
                    f"The times are rounded to {self.grain:.2g}, too coarsely to check {WHOLE_LAW} "
                    f"to {atol:g}. Write more digits, or name the quantities."
                )
            else:
                found[WHOLE_LAW] = judge_band(
                    self._run(whole, self.values[wait]), grid, atol, share
                )
        return found

    def _run(self, quantity: Quantity, values: Array) -> Any:
        queue, seen = self.queue, quantity.observable
        source = Recorded(values, relaxation(queue), self.warm_up)
        order = limits.service_order_needed(queue, quantity)
        source.obstacle = limits.obstacle(queue, quantity, order, 0)
        if seen is not blocked and self.coarseness > (
            1e-3 if isinstance(quantity, Density) else 0.3
        ):
            source.obstacle = f"the times are rounded to {self.grain:.2g}, which is too coarse"
        source.support, source.random = self._support(seen), limits.is_random(queue)
        source.unseen = lambda extent, alpha: allowance.unseen(queue, seen, extent, alpha)
        self.removed = len(self.values[seen]) - len(source.values)
        return watch(source, quantity)

    def _support(self, observable: Observable) -> tuple[float, float]:
        """The model's range, unless the log leaves it. The range would then hide that fault."""
        if observable is blocked:
            can_be_blocked = limits.support(self.queue, blocked)[1] or self.values[blocked].any()
            return 0.0, float(can_be_blocked)
        least, most = limits.support(self.queue, observable)
        values, rounding = self.values[observable], 2 * self.grain
        return (
            least if np.all(values >= least - rounding) else 0.0,
            most if np.all(values <= most + rounding) else np.inf,
        )

    def _truth(self, quantity: Quantity, alpha: float) -> Solution:
        try:
            return solve(self.queue, quantity)
        except Unsupported:
            size = max(10**7, 30 * len(self.values[wait]))
            own = estimate(self.queue, quantity, samples=size, seed=0, alpha=alpha)
            margin = np.maximum(own.high - own.value, own.value - own.low)
            return Solution(own.value, margin, SIMULATED)

    def _blur(self, quantity: Quantity, alpha: float) -> Array | float:
        """How far the clock's rounding can move the answer. In a mean it cancels."""
        if quantity.observable is blocked or not isinstance(quantity, P) or self.coarseness < 1e-7:
            return self.grain * isinstance(quantity, Quantile)
        reach, x = 2 * self.grain, quantity.points[:, None]
        beside = x + reach * np.array([-1, -1e-3, 1e-3, 1])  # an atom at x itself is kept there
        beside = np.maximum(beside, 0)  # and so is the one at 0
        truth = self._truth(P(quantity.observable <= beside.ravel()), alpha)
        cdf, errors = truth.value.reshape(-1, 4), truth.error.reshape(-1, 4).max(axis=1)
        # Simulated values come from one path, so their errors nearly cancel in a difference.
        slack = 0 if truth.method == SIMULATED else 2 * errors
        return np.maximum(cdf[:, 1] - cdf[:, 0], cdf[:, 3] - cdf[:, 2]) + slack

    def _onto_points(self, quantity: Quantity) -> Array:
        """A difference of two times misses an atom by rounding, on either side."""
        values = self.values[quantity.observable]
        if isinstance(quantity, P) and quantity.observable is not blocked:
            for point in quantity.points[quantity.points > 2 * self.grain]:
                values = np.where(np.abs(values - point) <= self.grain, point, values)
        return values

    def _average(self, quantity: Quantity, rtol: float, alpha: float) -> Verdict:
        truth = self._truth(quantity, alpha / 2)
        alpha /= 2 if truth.method == SIMULATED else 1
        claims, errors = claims_of(truth, self.queue, quantity)
        terms = Terms(claims, errors + self._blur(quantity, alpha), rtol, 0.0, alpha)
        run_until_decided(
            [trial := Trial(terms, quantity, self._run(quantity, self._onto_points(quantity)))]
        )
        assert trial.found is not None
        found = replace(trial.found, engine="log")
        if found.verdict is not Outcome.FAIL:
            return found
        look = trial.run.look(HINT_ALPHA)
        return replace(found, hint=likely_slip(self.queue, quantity, look.low, look.high))
