"""The audit of a customer log: first path by path, then statistically."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....models import E, InvalidInput, Queue, arguments, blocked, sojourn, wait
from ....models.errors import brief
from ....models.quantities import Quantity
from ....models.queue import MOST_PLACES, require_question
from ....readers.options import Options
from ....simulate.estimate import ALPHA, require_alpha
from ...verdicts.checking import RTOL, require_tolerances
from ...verdicts.verdict import Outcome, Verdict, combine
from .averages import Averages
from .inputs import BLUR, FEWEST, input_faults
from .path import Fault, faults_of, split_blocked
from .reading import Log, read_log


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
    dates: str | None = None,
    units: Mapping[str, Any] | None = None,
    header: bool | None = None,
) -> Audit:
    """`log` is a file, a DataFrame or Ciw's records, with each customer's three times.

    `columns` maps arrival, start, departure and id to its titles. Without a model, only the path
    is audited, for the given `servers` and `capacity`. With one, the `quantities` are checked too;
    by default the mean wait, its whole distribution, and the chance of being blocked. `decimal`,
    `dates`, `units` and `header` settle what a file cannot show.
    """
    servers, capacity = _shape(model, servers, capacity)
    rtol, alpha = require_tolerances(rtol, 0)[0], require_alpha(alpha)
    warm_up = None if warm_up is None else arguments.whole("warm_up", warm_up, 0, 10**9)
    _require_quantities(model, quantities)
    if not isinstance(units, Mapping | None):
        raise InvalidInput(f"units is {brief(units)}. Give a dict, such as {{'arrival': 'min'}}.")
    whole = read_log(log, columns, Options(decimal, dates, units or {}, header), node)
    whole = whole._replace(clock=whole.clock.under(model))
    admitted, refused = split_blocked(whole, capacity)
    faults, notes, doubts = faults_of(admitted, refused, servers, capacity, fifo)
    checks, done = {}, admitted.departures < np.inf
    if done.any() and not any(fault.kind == "times" for fault in faults):
        lacks_blocked = capacity is not None and not len(refused.arrivals)
        faults += input_faults(admitted, refused, model, lacks_blocked, rtol, alpha / 2)
        notes += _coarseness(admitted.only(done))
        if model is not None:
            averages = Averages(admitted.only(done), refused, model, warm_up)
            checks = averages.checks(quantities, fifo, rtol, alpha / 2)
            warm_up, doubts = averages.removed, doubts + averages.doubts
    if model is not None and not done.any():
        doubts.append("No customer has finished, so there are no averages to check.")
    outcomes = [Outcome.FAIL if faults else Outcome.PASS, *(v.verdict for v in checks.values())]
    outcomes, notes = outcomes + [Outcome.INCONCLUSIVE] * len(doubts), notes + doubts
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


def _coarseness(log: Log) -> list[str]:
    grain = log.clock.grain
    if len(log.starts) < FEWEST or BLUR * grain < np.mean(log.departures - log.starts):
        return []
    return [
        f"The times are rounded to about {grain:.2g}, which can hide a correlation or a wrong law. "
        "Write them with more digits."
    ]


def _busy(log: Log) -> float:
    """The mean number in service, from the first arrival to the last event."""
    times = np.concatenate(log[:3])
    if not len(times) or not (length := np.ptp(times[times < np.inf])):
        return 0.0
    end = log.arrivals[0] + length
    return float(np.sum(np.minimum(log.departures, end) - np.minimum(log.starts, end)) / length)
