"""The checks of a log's averages against the steady state of a model."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....analytic import Solution, solve
from ....models import Density, E, P, Quantile, Queue, Unsupported, blocked, sojourn, wait
from ....models.arguments import Array
from ....models.quantities import Quantity
from ....models.random_variables import Observable
from ....simulate import estimate
from ....simulate.experiment import Experiment
from ....simulate.outside import RecordedPath
from ....simulate.queues import limits
from ....simulate.slow_modes import allowance
from ....simulate.slow_modes.relaxation import relaxation
from ...verdicts.band import (
    LEAST_ATOL,
    MOST_ATOL,
    Band,
    judge_band,
    recorded_experiment,
    snap_to_atoms,
)
from ...verdicts.checking import claims_of
from ...verdicts.claimed_cdf import grid_for, solved_cdf
from ...verdicts.slips import HINT_ALPHA, likely_slip
from ...verdicts.trial import Terms, Trial, run_trial
from ...verdicts.verdict import Outcome, Verdict, margin_of
from .reading import Log

WAIT_DISTRIBUTION = "the distribution of wait"  # The name of that check in an audit.
SIMULATED = "simulation"  # The method of a true value that had to be simulated.


class Averages:
    """The waits, sojourn times and blockings of a log's customers, to be checked against a queue.

    `log` has the customers who finished, and `refused` those who were turned away. After `checks`
    has run, `doubts` says which checks the log could not support, and `left_out` is the number of
    customers who were dropped as a warm-up.

    `grain` is how far a duration may be off because the times were rounded, and `coarseness` is
    that as a fraction of a typical service time.
    """

    def __init__(self, log: Log, refused: Log, queue: Queue, warm_up: int | None) -> None:
        waits = log.starts - log.arrivals
        all_arrivals = np.append(log.arrivals, refused.arrivals)
        # The value of each observable for each customer, in order of arrival.
        self.values: dict[Any, Array] = {
            wait: np.where(waits > log.tick / 2, waits, 0.0),
            sojourn: log.departures - log.arrivals,
            blocked: (np.argsort(all_arrivals, kind="stable") >= len(waits)).astype(float),
        }
        self.queue = queue
        self.warm_up = warm_up
        self.left_out = 0
        self.doubts: list[str] = []
        self.grain = max(log.clock.grain, 1e-9 * queue.service.typical)
        self.coarseness = self.grain / queue.service.typical

    def checks(self, quantities: Any, fifo: bool, rtol: float, alpha: float) -> dict[str, Verdict]:
        """Return the verdict on each quantity, under its text. The checks share `alpha` equally.

        If `quantities` is None the default ones are checked, and with `fifo` the wait's whole
        distribution too.
        """
        with_band = quantities is None and fifo
        if quantities is None:
            quantities = self._default_quantities()
        share = alpha / max(len(quantities) + with_band, 1)
        found = {repr(each): self._check_average(each, rtol, share) for each in quantities}
        if with_band and self.values[wait].any():
            band = self._check_wait_distribution(min(max(rtol, LEAST_ATOL), MOST_ATOL), share)
            if band is not None:
                found[WAIT_DISTRIBUTION] = band
        return found

    def _default_quantities(self) -> list[Quantity]:
        """Return E(wait) if the queue has waiting room, and P(blocked) if anybody was blocked."""
        quantities: list[Quantity] = []
        if self.queue.capacity != self.queue.servers:
            quantities.append(E(wait))
        if self.values[blocked].any():
            quantities.append(P(blocked))
        if not quantities:
            self.doubts.append("Nobody can wait or is logged as blocked. Log those turned away.")
        return quantities

    def _check_wait_distribution(self, atol: float, alpha: float) -> Band | None:
        """Judge the waits by the solver's cdf, unless it has none or the times are too coarse."""
        try:
            grid = grid_for(solved_cdf(self.queue, wait, atol), is_count=False, atol=atol)
        except Unsupported:
            return None
        at_some_points = P(wait <= grid.points[:: len(grid.points) // 100 + 1])
        if np.max(self._rounding_error(at_some_points, alpha)) > atol / 2:
            self.doubts.append(
                f"The times are rounded to {self.grain:.2g}, too coarsely to check "
                f"{WAIT_DISTRIBUTION} to {atol:g}. Write more digits, or name the quantities."
            )
            return None
        run = self._experiment(P(wait <= grid.points), self.values[wait])
        return judge_band(run, grid, atol, alpha)

    def _experiment(self, quantity: Quantity, values: Array) -> Experiment:
        """Wrap the customers' values as an experiment, with the same safeguards as a simulation.

        The model says what the values alone cannot: how slowly the queue forgets, whether the
        estimator's variance is finite, and what the log may be too short to have met.
        """
        queue, observable = self.queue, quantity.observable
        source = RecordedPath(values, relaxation(queue), self.warm_up)
        order = limits.service_order_needed(queue, quantity)
        source.obstacle = limits.obstacle(queue, quantity, order, 0)
        coarsest = 1e-3 if isinstance(quantity, Density) else 0.3
        if observable is not blocked and self.coarseness > coarsest:
            source.obstacle = f"the times are rounded to {self.grain:.2g}, which is too coarse"
        source.support = self._support(observable)
        source.random = limits.is_random(queue)
        source.unseen = lambda extent, alpha: allowance.unseen(queue, observable, extent, alpha)
        self.left_out = len(self.values[observable]) - len(source.values)
        return recorded_experiment(source, quantity)

    def _support(self, observable: Observable) -> tuple[float, float]:
        """Return the least and the greatest value that the observable can take in the model.

        An end that the log goes beyond is dropped. Estimates are clipped to this range, which would
        otherwise hide the fault.
        """
        if observable is blocked:
            can_be_blocked = limits.support(self.queue, blocked)[1] or self.values[blocked].any()
            return 0.0, float(can_be_blocked)
        least, most = limits.support(self.queue, observable)
        values = self.values[observable]
        rounding = 2 * self.grain
        return (
            least if np.all(values >= least - rounding) else 0.0,
            most if np.all(values <= most + rounding) else np.inf,
        )

    def _truth(self, quantity: Quantity, alpha: float) -> Solution:
        """Solve the model, or else simulate it for far longer than the log, at level `alpha`."""
        try:
            return solve(self.queue, quantity)
        except Unsupported:
            size = max(10**7, 30 * len(self.values[wait]))
            own = estimate(self.queue, quantity, samples=size, seed=0, alpha=alpha)
            margin = margin_of(own.value, own.low, own.high)
            return Solution(own.value, margin, SIMULATED)

    def _rounding_error(self, quantity: Quantity, alpha: float) -> Array | float:
        """Return how far the rounding of the log's times can move the estimate at each point.

        In a mean the rounding errors cancel. A quantile can move by one grain, and a probability by
        the mass that lies just to either side of its point.
        """
        if quantity.observable is blocked or not isinstance(quantity, P) or self.coarseness < 1e-7:
            return self.grain if isinstance(quantity, Quantile) else 0.0
        reach = 2 * self.grain
        # An atom at the point itself, or at 0, stays where it is, so its mass is left out.
        beside = quantity.points[:, None] + reach * np.array([-1, -1e-3, 1e-3, 1])
        beside = np.maximum(beside, 0)
        truth = self._truth(P(quantity.observable <= beside.ravel()), alpha)
        cdf = truth.value.reshape(-1, 4)
        errors = truth.error.reshape(-1, 4).max(axis=1)
        # Simulated values come from one path, so their errors nearly cancel in a difference.
        slack = 0 if truth.method == SIMULATED else 2 * errors
        return np.maximum(cdf[:, 1] - cdf[:, 0], cdf[:, 3] - cdf[:, 2]) + slack

    def _snapped_values(self, quantity: Quantity) -> Array:
        """Return the customers' values, with those within a grain of a point of P moved onto it."""
        values = self.values[quantity.observable]
        if not isinstance(quantity, P) or quantity.observable is blocked:
            return values
        # A value moves once at most, so that `_rounding_error` allows for the whole move.
        points = np.unique(quantity.points[quantity.points > 2 * self.grain])
        return snap_to_atoms(values, points, atol=self.grain) if len(points) else values

    def _check_average(self, quantity: Quantity, rtol: float, alpha: float) -> Verdict:
        """Judge the model's value of one quantity by the log. A fail gets its likely slip."""
        truth = self._truth(quantity, alpha / 2)
        if truth.method == SIMULATED:
            alpha /= 2  # The other half went on the true value's own interval.
        claims, errors = claims_of(truth, quantity)
        errors = errors + self._rounding_error(quantity, alpha)
        terms = Terms(claims=claims, errors=errors, rtol=rtol, atol=0.0, alpha=alpha)
        run = self._experiment(quantity, self._snapped_values(quantity))
        found = replace(run_trial(Trial(terms, quantity, run)), engine="log")
        if found.verdict is not Outcome.FAIL:
            return found
        look = run.look(HINT_ALPHA)
        return replace(found, hint=likely_slip(self.queue, quantity, look.low, look.high))
