"""Small simulators such as users write, in which the calibration plants its faults.

Each takes a NumPy generator first, and returns the result of one replication. Most have an argument
that switches a usual mistake on.
"""

from typing import Any

import numpy as np

from ...models.arguments import Array

Random = np.random.Generator
CUSTOMERS = 100_000


def waits(gaps: Array, services: Array) -> Array:
    """Return each customer's wait at one server that starts empty, by Lindley's recursion.

    `gaps[i]` is the time from arrival i to the next.
    """
    walk = np.cumsum(np.append(0, services[:-1] - gaps[:-1]))
    return walk - np.minimum.accumulate(walk)


def mean_wait(
    rng: Random, rate: float, service: Any = None, count: int = CUSTOMERS, more: float = 0.0
) -> float:
    """Return the mean wait of `count` customers in M/G/1, with `more` added to it.

    `service(rng, count)` draws the service times, which by default are exponential with mean 1.
    The first tenth of the customers is left out as warm-up, unless there are 1,000 or fewer.
    """
    gaps = rng.exponential(1 / rate, count)
    services = rng.exponential(1, count) if service is None else service(rng, count)
    warm_up = count // 10 if count > 1000 else 0
    return float(waits(gaps, services)[warm_up:].mean()) + more


def one_seed(rng: Random, rate: float) -> float:
    """Return the mean wait in a faulty M/M/1, where one draw gives a gap and the next service."""
    draws = rng.exponential(1, CUSTOMERS + 1)
    return float(waits(draws[1:] / rate, draws[:-1]).mean())


def slotted(rng: Random, arrivals: float, services: float) -> float:
    """Return the mean number in a faulty M/M/1 that nets each time slot's arrivals and services.

    `arrivals` and `services` are the mean counts in one slot.
    """
    served = rng.poisson(services, CUSTOMERS).astype(float)
    arrived = rng.poisson(arrivals, CUSTOMERS).astype(float)
    return float(waits(served, arrived).mean())  # The count follows Lindley's recursion too.


def arrivals_by(rng: Random, end: float, only_finished: bool) -> int:
    """Count the arrivals before `end` in D/D/1 with gaps and services of 1.

    The fault `only_finished` counts a customer only on departure.
    """
    arrivals = np.arange(1, end)
    counted_at = arrivals + 1 if only_finished else arrivals
    return int(np.count_nonzero(counted_at < end))


def map_gap_moments(rng: Random, elementwise: bool) -> list[float]:
    """Return the mean and the second moment of the interarrival times of a small MAP.

    The MAP has D0 = [[-2, 2], [0, -2]] and D1 = [[0, 0], [2, 0]], and the phase after an arrival is
    drawn from (-D0)^-1·D1. The fault `elementwise` multiplies entry by entry, which gives 0. A
    sampler that seeks the first cumulative probability above its draw then ends in the last phase.
    """
    dwell, arriving = np.linalg.inv([[2, -2], [0, 2]]), np.array([[0, 0], [2, 0]])
    cumulative = np.cumsum((dwell * arriving if elementwise else dwell @ arriving)[0])
    phases = np.minimum(np.searchsorted(cumulative, rng.random(20_000)), 1)
    gaps = rng.gamma(2 - phases, 0.5)
    return [float(gaps.mean()), float(np.mean(gaps**2))]


def increment_variance(rng: Random, one_jump: bool) -> float:
    """Return the variance of a compound Poisson process's increment over a step of 0.02.

    Jumps come at rate 50, and are exponential with mean 1. The fault `one_jump` draws a single jump
    and multiplies it by the number of jumps.
    """
    counts = rng.poisson(1, 50_000)
    increments = counts * rng.exponential(1, len(counts)) if one_jump else rng.gamma(counts)
    return float(np.var(increments))


def reflected_brownian(rng: Random, deviation: float, step: float = 0.25) -> float:
    """Return the long-run mean of reflected Brownian motion with drift -1.

    `deviation` is the standard deviation of one step. The minimum within each step is drawn from
    that of a Brownian bridge, so the reflection has no discretisation bias.
    """
    changes = deviation * rng.standard_normal(CUSTOMERS) - step
    spread = np.sqrt(changes**2 + 2 * deviation**2 * rng.exponential(1, CUSTOMERS))
    walk = np.cumsum(changes)
    lows = walk - (changes + spread) / 2
    return float(np.mean((walk - np.minimum(np.minimum.accumulate(lows), 0))[1000:]))


def log(rng: Random, rate: float, count: int, fault: str = "") -> dict[str, Array]:
    """Return the arrival, start and departure times of `count` customers in M/M/1.

    The mean service time is 1. `fault` is "" for none, or one of these:

    - "idle": a customer who has to wait starts only at the next arrival.
    - "overlap": the server counts a service from the customer's arrival, and so is free too early.
    - "lifo": the last to come is served first.
    - "one seed": one draw gives both a customer's interarrival time and service time.
    """
    draws = rng.exponential(1, count + 1)
    arrivals = np.cumsum(draws[:-1] / rate)
    services = draws[:-1] if fault == "one seed" else rng.exponential(1, count)
    starts = np.zeros(count)
    line = []
    free_at = 0.0  # The server is free from this time on.
    arrived = 0  # So many customers have arrived.
    while arrived < count or line:
        if arrived < count and (not line or arrivals[arrived] <= free_at):
            line.append(arrived)
            arrived += 1
            continue
        i = line.pop(-1 if fault == "lifo" else 0)
        starts[i] = max(free_at, arrivals[i])
        if fault == "idle" and starts[i] > arrivals[i] and arrived < count:
            starts[i] = arrivals[arrived]  # The line is looked at only when somebody arrives.
        free_at = (arrivals[i] if fault == "overlap" else starts[i]) + services[i]
    return {"arrival": arrivals, "start": starts, "departure": starts + services}


def utilisation(rng: Random, rate: float, from_arrival: bool) -> float:
    """Return the busy share of M/M/1. The fault `from_arrival` counts waiting as busy time too."""
    gaps = rng.exponential(1 / rate, CUSTOMERS)
    services = rng.exponential(1, CUSTOMERS)
    busy = services + waits(gaps, services) if from_arrival else services
    return float(np.sum(busy) / gaps.sum())
