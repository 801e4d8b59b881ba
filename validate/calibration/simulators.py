"""Small simulators such as users write, each with a switch for its usual faults."""

from typing import Any

import numpy as np

from ...models.arguments import Array

Random = np.random.Generator
CUSTOMERS = 100_000


def waits(gaps: Array, services: Array) -> Array:
    """gaps[i] follows arrival i."""
    walk = np.cumsum(np.append(0, services[:-1] - gaps[:-1]))
    return walk - np.minimum.accumulate(walk)


def mean_wait(
    rng: Random, rate: float, service: Any = None, count: int = CUSTOMERS, more: float = 0.0
) -> float:
    """With exponential service by default. A tenth is left out as warm-up, unless the run is
    tiny."""
    gaps = rng.exponential(1 / rate, count)
    services = rng.exponential(1, count) if service is None else service(rng, count)
    return float(waits(gaps, services)[count // 10 * (count > 1000) :].mean()) + more


def one_seed(rng: Random, rate: float) -> float:
    draws = rng.exponential(1, CUSTOMERS + 1)
    return float(waits(draws[1:] / rate, draws[:-1]).mean())


def slotted(rng: Random, arrivals: float, services: float) -> float:
    """The number in the system, with all of a slot's arrivals and services netted at once."""
    return float(
        waits(rng.poisson(services, CUSTOMERS) + 0.0, rng.poisson(arrivals, CUSTOMERS) + 0.0).mean()
    )


def arrivals_by(rng: Random, end: float, only_finished: bool) -> int:
    """D/D/1 with gaps and services of 1, on [0, end)."""
    times = np.arange(1, end)
    return int(np.count_nonzero(times + only_finished < end))


def map_gap_moments(rng: Random, elementwise: bool) -> list[float]:
    """The mean and the second moment of a gap, for D0 = [[-2, 2], [0, -2]], D1 = [[0, 0], [2, 0]].

    The phase after an arrival comes from (-D0)^-1·D1. Taken entry by entry that is 0, and a sampler
    that looks for the first cumulative chance above its draw falls through to the last phase.
    """
    dwell, arriving = np.linalg.inv([[2, -2], [0, 2]]), np.array([[0, 0], [2, 0]])
    chances = np.cumsum((dwell * arriving if elementwise else dwell @ arriving)[0])
    phases = np.minimum(np.searchsorted(chances, rng.random(20_000)), 1)
    gaps = rng.gamma(2 - phases, 0.5)
    return [float(gaps.mean()), float(np.mean(gaps**2))]


def increment_variance(rng: Random, one_jump: bool) -> float:
    """Of a compound Poisson process at rate 50 with Exp(1) jumps, over a step of 0.02."""
    counts = rng.poisson(1, 50_000)
    return float(
        np.var(counts * rng.exponential(1, len(counts)) if one_jump else rng.gamma(counts))
    )


def reflected_brownian(rng: Random, deviation: float, step: float = 0.25) -> float:
    """The mean with drift -1. A step adds `deviation` times a normal, and a bridge's minimum."""
    changes = deviation * rng.standard_normal(CUSTOMERS) - step
    spread = np.sqrt(changes**2 + 2 * deviation**2 * rng.exponential(1, CUSTOMERS))
    walk = np.cumsum(changes)
    lows = walk - (changes + spread) / 2
    return float(np.mean((walk - np.minimum(np.minimum.accumulate(lows), 0))[1000:]))


def log(rng: Random, rate: float, count: int, fault: str = "") -> dict[str, Array]:
    """Of M/M/1, event by event."""
    draws = rng.exponential(1, count + 1)
    arrivals = np.cumsum(draws[:-1] / rate)
    services = draws[:-1] if fault == "one seed" else rng.exponential(1, count)
    starts, line, free, come = np.zeros(count), [], 0.0, 0
    while come < count or line:
        if come < count and (not line or arrivals[come] <= free):
            line.append(come)
            come += 1
            continue
        i = line.pop(-1 if fault == "lifo" else 0)
        starts[i] = max(free, arrivals[i])
        if fault == "idle" and starts[i] > arrivals[i] and come < count:
            starts[i] = arrivals[come]  # the line is looked at only when somebody arrives
        free = (arrivals[i] if fault == "overlap" else starts[i]) + services[i]
    return {"arrival": arrivals, "start": starts, "departure": starts + services}


def utilisation(rng: Random, rate: float, from_arrival: bool) -> float:
    gaps, services = rng.exponential(1 / rate, CUSTOMERS), rng.exponential(1, CUSTOMERS)
    return float(np.sum(services + from_arrival * waits(gaps, services)) / gaps.sum())
