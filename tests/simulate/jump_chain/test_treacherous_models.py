"""Where a run would miss what matters, a check is inconclusive at once, and says why."""

import math

import numpy as np
import pytest

from queuecheck import E, MarkovChain, MarkovModel, Move, P, check, estimate, state, time_to

n, i = state("n"), state("i")
ARRIVAL, SERVICE = Move("n += 1", rate=0.5), Move("n -= 1", rate=1, when="n > 0")


def of_n(*moves, start=0):
    return MarkovModel({"n": start}, moves)


def two_wells(barrier, capacity):
    """The queue drains below the barrier, and fills above it."""
    return of_n(
        Move("n += 1", rate=f"0.5 if n < {barrier} else 2", when=f"n < {capacity}"), SERVICE
    )


def breakdowns(failure, repair):
    moves = [
        ARRIVAL,
        Move("n -= 1", rate=1, when="n > 0 and up == 1"),
        Move("up = 0", rate=failure, when="up == 1"),
        Move("up = 1", rate=repair, when="up == 0"),
    ]
    return MarkovModel({"n": 0, "up": 1}, moves)


def chain(rates):
    return MarkovChain(generator=rates - np.diag(np.sum(rates, axis=1)))


QUEUE = of_n(ARRIVAL, SERVICE)
TWO_BLOCKS = chain([[0, 1, 0, 0], [2, 0, 1e-5, 0], [0, 0, 0, 1], [1e-5, 0, 3, 0]])
HIDDEN_LEAP = of_n(Move("n += 100000 if n == 26 else 1", rate=0.5), SERVICE)
DETOUR = chain([[0, 1, 1e-9], [0, 0, 0], [1e-9, 0, 0]])
PENALTY = "n + (1e12 if n >= {} else 0)"

# Each has the value that a plain run would show, which is far from the truth, and the reason.
CASES = {
    "a second well": (two_wells(24, 42), E(n), 1, "can linger near the state (n = 4"),
    "a well with no way back": (two_wells(60, 126), E(n), 1, "did not come back"),
    "a long repair": (breakdowns(1e-9, 1e-5), E(n), 1, '"up = 0" has hardly fired'),
    "a huge batch": (
        of_n(ARRIVAL, SERVICE, Move("n += 100000", rate=1e-10)),
        E(n),
        1,
        '"n += 100000" has hardly fired',
    ),
    "a leap within a common move": (HIDDEN_LEAP, E(n), 1, "very large in rare states"),
    "a rare penalty": (QUEUE, E(state(PENALTY.format(35))), 1, "very large in rare states"),
    "a rare penalty at a time": (
        of_n(Move("n += 1", rate=1)),
        E(state(PENALTY.format(14)).at(1)),
        1,
        "very large in rare states",
    ),
    "a value that is rarely undefined": (QUEUE, E(state("1 / (35 - n)")), 0.03, "state (n = 35)"),
    "two blocks": (TWO_BLOCKS, E(i), 1 / 3, "from 1 to 2 has hardly fired"),
    "a rare end": (chain([[0, 1, 0], [1, 0, 1e-12], [0, 0, 0]]), E(i), 0.5, "can end in the state"),
    "a drift that begins far out": (
        of_n(Move("n += 1", rate="0.5 if n < 200 else 1.2"), SERVICE),
        E(n),
        1,
        "n grows without bound",
    ),
    "an overload": (of_n(Move("n += 1", rate=1.1), SERVICE), P(n > 9), 1, "no steady state"),
    "a long detour": (DETOUR, E(time_to(i == 1)), 1, "from 0 to 2 has hardly fired"),
    "an explosion": (of_n(Move("n += 1", rate="n**2"), start=1), E(n.at(0.02)), 1.02, "explode"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_value_that_a_run_would_show_is_inconclusive(name):
    model, quantity, apparent, reason = CASES[name]
    found = check(apparent, model, quantity, routes=["simulation"], seed=1, budget=10**7)
    assert found.verdict == "inconclusive"
    assert reason in found.reason
    assert found.samples < 10**6


@pytest.mark.parametrize("repair", [1e-2, 3e-3, 1e-3])
def test_the_interval_holds_the_effect_of_breakdowns_that_never_came(repair):
    """The mean is that of Yechiali and Naor's queue with breakdowns."""
    failure = 0.01 * repair**2
    down = failure / (failure + repair)
    truth = (0.5 + 0.5 * down / (failure + repair)) / (0.5 - down)
    found = estimate(breakdowns(failure, repair), E(n), samples=3e5, seed=1, alpha=0.5)
    assert found.low < truth < found.high


def test_an_event_that_may_never_happen_has_an_infinite_mean():
    model = chain([[0, 1, 1e-13], [0, 0, 0], [0, 0, 0]])
    found = check(1, model, E(time_to(i == 1)), routes=["simulation"], seed=1)
    assert found.verdict == "fail" and found.value == math.inf
