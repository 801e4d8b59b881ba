"""Priorities, LCFS, random order and pauses, against formulas and explicit Markov chains."""

import math
from functools import cache
from typing import Any

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, splu

from queuecheck import (
    LST,
    Density,
    Deterministic,
    E,
    Erlang,
    Exponential,
    Lognormal,
    Lomax,
    P,
    Poisson,
    Quantile,
    Queue,
    Uniform,
    Unsupported,
    Var,
    in_queue,
    in_system,
    left_behind,
    sojourn,
    solve,
    wait,
    workload,
)

WARD = Queue(
    {"urgent": Poisson(0.3), "routine": Poisson(0.25)},
    {"urgent": Deterministic(1), "routine": Lognormal(mu=0, sigma=0.5)},
    discipline="priority",
)
PLAIN = Queue(Poisson(0.7), Uniform(0, 2))


def assert_close(queue, quantity, expected, rtol=1e-9):
    found = solve(queue, quantity)
    assert found.method in ("decomposition", "delay_cycles", "random_order")
    np.testing.assert_allclose(found.value, expected, rtol=rtol, atol=0)
    assert np.all(found.error <= 1e-7 * np.abs(found.value))


@pytest.mark.parametrize(
    ("queue", "quantity", "expected"),
    [
        (WARD, E(wait.of("urgent")), 0.50870022691),
        (WARD, E(wait.of("routine")), 1.2207451296),
        (WARD, E(wait), (0.3 * 0.50870022691 + 0.25 * 1.2207451296) / 0.55),
        (WARD, E(in_queue), 0.3 * 0.50870022691 + 0.25 * 1.2207451296),
        (WARD.but(discipline="preemptive_priority"), E(sojourn.of("routine")), 2.839528634),
        (PLAIN.but(discipline="lcfs"), E(wait**2), 21.316872428),
        (PLAIN.but(discipline="random"), E(wait**2), 9.8385565052),
        (PLAIN.but(vacation=Erlang(2, mean=3)), E(wait), 3.8055555556),
        (PLAIN.but(setup=Deterministic(3)), E(wait), 3.5394265233),
    ],
)
def test_classical_values(queue, quantity, expected):
    assert_close(queue, quantity, expected)


def chain(start, moves) -> tuple[list[Any], Any]:
    """The states that can be reached from `start`, and the generator that `moves` gives them."""
    states, places, entries = [start], {start: 0}, []
    for state in states:
        for target, rate in moves(state):
            if target not in places:
                places[target] = len(states)
                states.append(target)
            entries += [(places[state], places[target], rate), (places[state],) * 2 + (-rate,)]
    rows, columns, rates = zip(*entries, strict=True)
    return states, sparse.csc_array((rates, (rows, columns)), shape=(len(states),) * 2)


def stationary(generator):
    rest = splu(generator[1:, 1:].T.tocsc()).solve(-generator[[0], 1:].toarray().ravel())
    return np.append(1, rest) / (1 + rest.sum())


RATES, SPEEDS, RETURN, START_UP = (0.21, 0.13), (1.7, 0.8), 0.9, 1.3
PAUSES = {
    "none": {},
    "vacation": {"vacation": Exponential(rate=RETURN)},
    "setup": {"setup": Exponential(rate=START_UP)},
    "both": {"vacation": Exponential(rate=RETURN), "setup": Exponential(rate=START_UP)},
}


def station_moves(pauses, interrupts, rates=RATES, most=26):
    """The moves of (number of each class, what the server does), where a class is 0 or 1."""
    resting = "vacation" if "vacation" in pauses else "idle"

    def choose(counts):
        if not any(counts):
            return counts, resting
        return counts, 0 if counts[0] else 1

    def wake(counts):
        return (counts, "setup") if "setup" in pauses else choose(counts)

    def moves(state):
        counts, doing = state
        for k, rate in enumerate(rates):
            more = tuple(n + (i == k) for i, n in enumerate(counts))
            if sum(more) > most:
                continue
            if doing == "idle":
                yield wake(more), rate
            else:
                yield (choose(more) if interrupts and doing == 1 else (more, doing)), rate
        if doing == "vacation" and any(counts):
            yield wake(counts), RETURN
        if doing == "setup":
            yield choose(counts), START_UP
        if doing in (0, 1):
            yield choose(tuple(n - (i == doing) for i, n in enumerate(counts))), SPEEDS[doing]

    return ((0,) * len(rates), resting), moves


@pytest.mark.parametrize("pause", PAUSES)
@pytest.mark.parametrize("discipline", ["priority", "preemptive_priority"])
def test_counts_by_class_agree_with_a_chain(discipline, pause):
    queue = Queue(
        {"a": Poisson(RATES[0]), "b": Poisson(RATES[1])},
        {"a": Exponential(rate=SPEEDS[0]), "b": Exponential(rate=SPEEDS[1])},
        discipline=discipline,
        **PAUSES[pause],
    )
    states, generator = chain(*station_moves(PAUSES[pause], discipline != "priority"))
    weights = stationary(generator)
    present = np.array([counts for counts, _ in states]).T
    for k, name in enumerate("ab"):
        waiting = present[k] - [doing == k for _, doing in states]
        for observable, values in (in_system, present[k]), (in_queue, waiting):
            own = observable.of(name)
            assert_close(queue, P(own == [0, 1, 4]), np.bincount(values, weights)[[0, 1, 4]], 1e-7)
            assert_close(queue, E(own**2), weights @ values**2, 1e-7)
        assert_close(queue, E(workload.of(name)), weights @ present[k] / SPEEDS[k], 1e-7)
    assert_close(queue, E(left_behind), weights @ present.sum(axis=0), 1e-7)
    each = [(speed / (speed + 0.4)) ** n for speed, n in zip(SPEEDS, present, strict=True)]
    assert_close(queue, LST(workload, 0.4), weights @ (each[0] * each[1]), 1e-7)
    assert_close(queue, LST(workload.of("a"), 0.4), weights @ each[0], 1e-7)


@cache
def tagged_wait(discipline, pause):
    """The phases of an arrival's wait in M/M/1, as (initial probabilities, sub-generator).

    A phase is the number of rivals who wait, and what the server does.
    """
    lam, most, pauses = 0.6, 45, PAUSES[pause]
    states, generator = chain(*station_moves(pauses, False, rates=(lam,), most=most))

    def choose(rivals):
        chance = {"random": 1 / (rivals + 1)}.get(discipline, float(rivals == 0))
        return [("served", chance), *([((rivals - 1, 0), 1 - chance)] if rivals else [])]

    def moves(state):
        if state == "start":
            for ((count,), doing), weight in zip(states, stationary(generator), strict=True):
                rivals = 0 if discipline == "lcfs" else count - (doing == 0)
                if doing != "idle":
                    yield (rivals, doing), weight
                elif "setup" in pauses:
                    yield (0, "setup"), weight
        elif state != "served":
            rivals, doing = state
            if discipline != "fcfs" and rivals < most:
                yield (rivals + 1, doing), lam
            rate = {"vacation": RETURN, "setup": START_UP, 0: SPEEDS[0]}[doing]
            is_early = doing == "vacation" and "setup" in pauses
            for target, chance in [((rivals, "setup"), 1)] if is_early else choose(rivals):
                yield target, rate * chance

    phases, rates = chain("start", moves)
    kept = [i for i, phase in enumerate(phases) if phase not in ("start", "served")]
    return rates[[0]].toarray().ravel()[kept], rates[kept][:, kept].tocsc()


@pytest.mark.parametrize(
    ("discipline", "pause"),
    [(d, p) for d in ("fcfs", "lcfs", "random") for p in PAUSES if (d, p) != ("fcfs", "none")],
)
def test_waits_agree_with_a_tagged_customers_chain(discipline, pause):
    queue = Queue(Poisson(0.6), Exponential(rate=SPEEDS[0]), discipline=discipline, **PAUSES[pause])
    initial, generator = tagged_wait(discipline, pause)
    column = ones = np.ones(len(initial))
    for k in range(1, 5):
        column = k * splu(-generator).solve(column)
        assert_close(queue, E(wait**k), initial @ column)
    state = expm_multiply(3.5 * generator.T, initial)
    assert_close(queue, P(wait > [0, 3.5]), [initial.sum(), state.sum()])
    if discipline != "random" or pause == "none":
        assert_close(queue, Density(wait, [0, 3.5]), np.array([initial, state]) @ -generator @ ones)


@pytest.mark.parametrize("pause", [{}, {"vacation": Uniform(1, 2), "setup": Deterministic(1)}])
def test_the_transform_of_random_order_has_its_moments(pause):
    queue = Queue(Poisson(0.4), Uniform(0.5, 2), discipline="random", **pause)
    s = 1e-3
    taylor = 1 + sum(
        (-s) ** k / math.factorial(k) * solve(queue, E(wait**k)).value for k in range(1, 7)
    )
    assert_close(queue, LST(wait, s), taylor, 1e-12)


@pytest.mark.parametrize("discipline", ["priority", "preemptive_priority"])
def test_one_class_with_priority_is_fcfs(discipline):
    plain = Queue(Poisson(0.3), Deterministic(2))
    for quantity in (
        P(wait > [0, 2, 5, 100]),
        P(sojourn == 2),
        P(sojourn <= [2, 3]),
        Quantile(sojourn, [0.2, 0.9]),
        P(in_system > [0, 3, 200]),
        P(in_queue == [0, 7]),
        Var(in_system),
        LST(in_queue, 0.3),
    ):
        assert_close(plain.but(discipline=discipline), quantity, solve(plain, quantity).value)


def test_an_overloaded_class_keeps_the_server_busy():
    """The classes below it are never served, and the server never pauses."""
    queue = Queue(
        {"a": Poisson(0.3), "b": Poisson(0.1), "c": Poisson(5), "d": Poisson(1)},
        {
            "a": Deterministic(1),
            "b": Exponential(mean=2),
            "c": Deterministic(4),
            "d": Lomax(shape=1.5, scale=1),
        },
        discipline="priority",
        vacation=Deterministic(100),
    )
    residual = 0.3 * 0.5 + 0.2 * 2 + 0.5 * 2
    assert_close(queue, E(wait.of("a")), residual / 0.7)
    assert_close(queue, E(wait.of("b")), residual / 0.7 / 0.5)
    assert_close(queue, P(wait.of("a") > 0), 1)
    assert_close(queue.but(discipline="preemptive_priority"), E(wait.of("a")), 0.15 / 0.7)


def test_a_constant_setup_gives_the_wait_an_atom():
    queue = Queue(Poisson(0.5), Exponential(mean=1), setup=Deterministic(3))
    idle = 0.5 / (1 + 1.5)
    assert_close(queue, P(wait == 3), idle)
    assert_close(queue.but(discipline="lcfs"), P(wait == 3), idle * math.exp(-1.5))
    # The first arrival is chosen from among itself and a Poisson number of others.
    assert_close(queue.but(discipline="random"), P(wait == 3), idle * -math.expm1(-1.5) / 1.5)
    just_above = solve(queue, P(wait < 3)).value + idle / 2
    assert solve(queue, Quantile(wait, just_above)).value == 3


def test_preemptive_lcfs_has_geometric_counts():
    queue = WARD.but(
        service={"urgent": Deterministic(1), "routine": Lomax(shape=1.5, scale=1)},
        discipline="preemptive_lcfs",
    )
    n = np.array([0, 3, 150])
    assert_close(queue, P(in_system == n), 0.2 * 0.8**n)
    assert_close(queue, P(in_queue > n), 0.8 ** (n + 2))
    assert_close(queue, P(left_behind.of("urgent") > n), 0.6 ** (n + 1))
    assert_close(queue, E(in_queue.of("urgent")), 0.8 * 1.5)
    assert_close(queue, E(sojourn.of("routine")), 2 / 0.2)
    assert_close(queue, E(workload.of("urgent")), 1.5 * 0.5)
    assert solve(queue, Var(sojourn.of("urgent"))).value == math.inf


@pytest.mark.parametrize(
    ("discipline", "heavy", "observable", "first_infinite"),
    [
        ("priority", "b", wait.of("a"), 3),
        ("priority", "a", in_system.of("b"), 3),
        ("preemptive_priority", "b", wait.of("a"), None),
        ("preemptive_priority", "b", sojourn.of("b"), 3),
        ("preemptive_priority", "a", in_queue.of("b"), 3),
        ("lcfs", "b", wait.of("a"), 3),
        ("random", "b", sojourn, 3),
        ("preemptive_lcfs", "b", wait.of("a"), 4),
        ("preemptive_lcfs", "b", in_system, None),
    ],
)
def test_moments_are_infinite_from_the_right_order(discipline, heavy, observable, first_infinite):
    service = {"a": Uniform(0, 1), "b": Uniform(0, 1), heavy: Lomax(shape=3.5, scale=2)}
    queue = Queue({"a": Poisson(0.3), "b": Poisson(0.4)}, service, discipline=discipline)
    infinite = [k for k in range(1, 6) if solve(queue, E(observable**k)).value == math.inf]
    assert min(infinite, default=None) == first_infinite


def test_the_total_count_under_priorities_has_only_a_mean():
    with pytest.raises(Unsupported, match="only its mean"):
        solve(WARD, Var(in_system), method="delay_cycles")
