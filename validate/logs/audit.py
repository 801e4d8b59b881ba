"""The audit of a customer log: first path by path, then statistically."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...analytic import Solution, solve
from ...models import E, InvalidInput, P, Queue, Unsupported, arguments, blocked, sojourn, wait
from ...models.arguments import Array
from ...models.errors import brief
from ...models.quantities import Quantity
from ...models.queue import MOST_PLACES, require_question
from ...simulate import estimate
from ...simulate.estimate import ALPHA, require_alpha
from ...simulate.outside import Recorded
from ...simulate.queues import limits
from ..band import FINEST, grid_for, judge_band, watch
from ..checking import RTOL, claims_of, require_tolerances
from ..slips import HINT_ALPHA, likely_slip
from ..trial import Terms, Trial, hear
from ..verdict import Outcome, Verdict, combine
from .inputs import input_faults
from .path import Fault, faults_of, split_blocked
from .reading import Log, read_log

WHOLE_LAW = "the distribution of wait"


@dataclass(frozen=True)
class Audit:
    """It is true only if it is a pass. `faults` has the first breach of each rule, earliest first.

    `checks` holds the verdicts on the log's averages, under the text of each quantity.
    """

    verdict: Outcome
    faults: list[Fault]
    checks: dict[str, Verdict]
    notes: list[str]
    arrivals: int
    blocked: int
    completions: int
    utilisation: float
    warm_up: int

    def __bool__(self) -> bool:
        return self.verdict is Outcome.PASS

    def __str__(self) -> str:
        path = [
            f"{f.kind}: {f.message}" + f" ({f.count:,} in all)" * (f.count > 1) for f in self.faults
        ]
        lines = [f"{line}." for line in path] or ["Every customer's path obeys the rules."]
        lines += [f"{name}: {verdict}" for name, verdict in self.checks.items()]
        counts = (
            f"{self.arrivals:,} arrivals, {self.blocked:,} blocked, {self.completions:,} finished"
        )
        return "\n".join([f"{self.verdict}: {counts}.", *lines, *self.notes])


def audit(
    log: Any,
    model: Queue | None = None,
    *,
    quantities: Sequence[Quantity] | None = None,
    columns: Mapping[str, Any] | None = None,
    servers: int | None = None,
    capacity: int | None = None,
    fifo: bool = True,
    warm_up: int | None = None,
    rtol: float = RTOL,
    alpha: float = ALPHA,
    node: Any = None,
    decimal: str | None = None,
) -> Audit:
    """`log` is a file, a DataFrame or Ciw's records, with each customer's three times.

    `columns` maps arrival, start, departure and id to its titles. Without a model, only the path
    is audited, for the given `servers` and `capacity`. With one, the `quantities` are checked too;
    by default the mean wait, its whole distribution, and the chance of being blocked.
    """
    servers, capacity = _shape(model, servers, capacity)
    rtol, alpha = require_tolerances(rtol, 0)[0], require_alpha(alpha)
    warm_up = None if warm_up is None else arguments.whole("warm_up", warm_up, 0, 10**9)
    _require_quantities(model, quantities)
    whole = read_log(log, columns, decimal, node)
    admitted, refused = split_blocked(whole, capacity)
    faults, notes = faults_of(admitted, refused, servers, capacity, fifo)
    checks, done = {}, admitted.departures < np.inf
    if done.any() and not any(fault.kind == "times" for fault in faults):
        lacks_blocked = capacity is not None and not len(refused.arrivals)
        faults += input_faults(admitted, refused, model, lacks_blocked, rtol, alpha / 2)
        if model is not None:
            paths = _Paths(admitted.only(done), refused, model, warm_up)
            checks = paths.checks(quantities, fifo, rtol, alpha / 2)
            warm_up = paths.removed
    outcomes = [Outcome.FAIL if faults else Outcome.PASS, *(v.verdict for v in checks.values())]
    if model is not None and not done.any():
        outcomes.append(Outcome.INCONCLUSIVE)
        notes.append("No customer has finished, so there are no averages to check.")
    counts = len(whole.arrivals), len(refused.arrivals), int(done.sum())
    return Audit(
        combine(outcomes), faults, checks, notes, *counts, _busy(admitted) / servers, warm_up or 0
    )


def _shape(model: Any, servers: Any, capacity: Any) -> tuple[int, int | None]:
    if model is None:
        count = arguments.whole("servers", 1 if servers is None else servers, 1, MOST_PLACES)
        return count, None if capacity is None else arguments.whole(
            "capacity", capacity, count, MOST_PLACES
        )
    if not isinstance(model, Queue):
        raise InvalidInput(f"The model is {brief(model)}. A log is audited against a Queue.")
    if (servers, capacity) != (None, None):
        raise InvalidInput("The model has its own servers and capacity. Leave those options out.")
    return model.servers, model.capacity


def _require_quantities(model: Queue | None, quantities: Any) -> None:
    if not isinstance(quantities, list | tuple | None):
        raise InvalidInput(f"quantities is {brief(quantities)}. Give a list, such as [E(wait)].")
    for quantity in [E(wait)] * (model is not None) if quantities is None else quantities:
        require_question(model, quantity)
        if quantity.observable not in (wait, sojourn, blocked):
            raise InvalidInput(
                f"A log is not checked for {quantity}. Ask about wait, sojourn or blocked."
            )


def _busy(log: Log) -> float:
    """The mean number in service, from the first arrival to the last event."""
    times = np.concatenate(log[:3])
    if not len(times) or not (length := np.ptp(times[times < np.inf])):
        return 0.0
    end = log.arrivals[0] + length
    return float(np.sum(np.minimum(log.departures, end) - np.minimum(log.starts, end)) / length)


class _Paths:
    """The finished customers' values, held against a model."""

    def __init__(self, log: Log, refused: Log, queue: Queue, warm_up: int | None) -> None:
        waits, every = log.starts - log.arrivals, np.append(log.arrivals, refused.arrivals)
        self.values: dict[Any, Array] = {
            wait: waits * (waits > log.tick / 2),
            sojourn: log.departures - log.arrivals,
            blocked: (np.argsort(every, kind="stable") >= len(waits)).astype(float),
        }
        self.queue, self.warm_up, self.removed = queue, warm_up, 0

    def checks(self, quantities: Any, fifo: bool, rtol: float, alpha: float) -> dict[str, Verdict]:
        with_band = quantities is None and fifo
        if quantities is None:
            quantities = [E(wait), *[P(blocked)] * bool(self.values[blocked].any())]
            quantities = quantities[self.queue.capacity == self.queue.servers :] or quantities
        share = alpha / max(len(quantities) + with_band, 1)
        found = {repr(each): self._average(each, rtol, share) for each in quantities}
        if with_band and self.values[wait].any():
            atol = min(max(rtol, FINEST), 0.5)
            try:
                grid = grid_for(lambda x: solve(self.queue, P(wait <= x)).value, False, atol)
            except Unsupported:
                return found
            found[WHOLE_LAW] = judge_band(self._run(P(wait <= grid.points)), grid, atol, share)
        return found

    def _run(self, quantity: Quantity) -> Any:
        queue, seen = self.queue, quantity.observable
        source = Recorded(self.values[seen], limits.relaxation(queue), self.warm_up)
        order = limits.service_order_needed(queue, quantity)
        source.obstacle = limits.obstacle(queue, quantity, order, 0)
        source.support, source.random = limits.support(queue, seen), limits.is_random(queue)
        source.unseen = lambda samples, alpha: limits.unseen(queue, seen, samples, alpha)
        self.removed = len(self.values[seen]) - len(source.values)
        return watch(source, quantity)

    def _average(self, quantity: Quantity, rtol: float, alpha: float) -> Verdict:
        try:
            truth = solve(self.queue, quantity)
        except Unsupported:
            alpha /= 2
            size = max(10**7, 30 * len(self.values[wait]))
            own = estimate(self.queue, quantity, samples=size, seed=0, alpha=alpha)
            margin = np.maximum(own.high - own.value, own.value - own.low)
            truth = Solution(own.value, margin, own.engine)
        terms = Terms(*claims_of(truth, self.queue, quantity), rtol, 0.0, alpha)
        hear([trial := Trial(terms, quantity, self._run(quantity))])
        assert trial.found is not None
        found = replace(trial.found, engine="log")
        if found.verdict is not Outcome.FAIL:
            return found
        look = trial.run.look(HINT_ALPHA)
        return replace(found, hint=likely_slip(self.queue, quantity, look.low, look.high))
