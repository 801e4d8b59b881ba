"""Small simulators of stations such as users write, in which the calibration plants its faults.

Each takes a NumPy generator first and returns the result of one replication, as in `simulators`.
"""

import heapq
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ...models.arguments import Array
from .simulators import Random

CUSTOMERS = 4000
WARM_UP = 100


def _arrivals(rng: Random, rate: float) -> list[float]:
    return np.cumsum(rng.exponential(1 / rate, CUSTOMERS)).tolist()


def routine_sojourn(rng: Random, fault: str = "") -> float:
    """Return the mean sojourn of the routine customers at one server, whom urgent ones preempt.

    Urgent customers come at rate 0.3 and routine ones at rate 0.2, and every service takes 1.
    `fault` is "" for none, "no priority" for one line in order of arrival, or "restart" for an
    interrupted service that begins again.
    """
    arrivals = _arrivals(rng, 0.5)
    is_urgent = rng.random(CUSTOMERS) < 0.6
    left = [1.0] * CUSTOMERS  # Each customer still needs so much service.
    departures = np.full(CUSTOMERS, np.nan)
    urgent: deque[int] = deque()
    routine: deque[int] = deque()
    now = 0.0
    for newcomer, (arrival, goes_first) in enumerate(
        zip(arrivals, is_urgent.tolist(), strict=True)
    ):
        while (line := urgent or routine) and now + left[line[0]] <= arrival:
            now += left[line[0]]
            departures[line.popleft()] = now
        if line:
            left[line[0]] -= arrival - now
            if fault == "restart" and goes_first and line is routine:
                left[line[0]] = 1.0
        now = arrival
        (urgent if goes_first and fault != "no priority" else routine).append(newcomer)
    return float(np.nanmean((departures - arrivals)[~is_urgent][WARM_UP:]))


def _impatient_calls(rng: Random, in_service: bool) -> tuple[Array, NDArray[np.bool_]]:
    """Return each caller's wait in M/M/2+M, and whether the caller abandons.

    Calls come at rate 1.5, and service and patience have mean 1. With the fault `in_service`, a
    caller also hangs up when patience runs out during the service.
    """
    services, patiences = rng.exponential(1, (2, CUSTOMERS)).tolist()
    free_at = [0.0, 0.0]  # This is a heap of the times from which the agents are free.
    waits, abandons = [], []
    for arrival, service, patience in zip(_arrivals(rng, 1.5), services, patiences, strict=True):
        start, deadline = max(free_at[0], arrival), arrival + patience
        is_cut_off = in_service and deadline < start + service
        if start <= deadline:
            heapq.heapreplace(free_at, deadline if is_cut_off else start + service)
        waits.append(min(start, deadline) - arrival)
        abandons.append(start > deadline or is_cut_off)
    return np.array(waits[WARM_UP:]), np.array(abandons[WARM_UP:])


def abandoned_share(rng: Random, in_service: bool) -> float:
    """Return the share of callers who abandon. The fault `in_service` lets them do so too late."""
    return float(_impatient_calls(rng, in_service)[1].mean())


def impatient_wait(rng: Random, only_served: bool) -> float:
    """Return the callers' mean wait. The fault `only_served` leaves out those who abandon."""
    waits, abandons = _impatient_calls(rng, in_service=False)
    return float(waits[~abandons].mean() if only_served else waits.mean())


def wait_with_vacations(rng: Random, single: bool) -> float:
    """Return the mean wait at a server who goes away for 2 whenever the system is empty.

    Customers come at rate 0.3, and services are uniform from 0 to 2. With the fault `single`, a
    server who comes back to an empty system stays.
    """
    free_at = 0.0
    waits = []
    services = rng.uniform(0, 2, CUSTOMERS).tolist()
    for arrival, service in zip(_arrivals(rng, 0.3), services, strict=True):
        if arrival > free_at:
            vacations = 1 if single else math.ceil((arrival - free_at) / 2)
            free_at = max(free_at + 2 * vacations, arrival)
        waits.append(free_at - arrival)
        free_at += service
    return float(np.mean(waits[WARM_UP:]))
