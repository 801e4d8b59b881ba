"""M/M/c with priorities and other orders, against transforms and against Markov chains."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy.linalg import expm

from queuecheck import (
    LST,
    Density,
    E,
    Exponential,
    P,
    Poisson,
    Queue,
    abandoned,
    in_queue,
    in_system,
    sojourn,
    solve,
    wait,
)

ERLANG_C = mp.mpf(288) / 445  # This is for 3 servers and 2.4 erlangs.


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(25):
        yield


def station(first, second, discipline="priority", **options):
    arrivals = {"a": Poisson(first), "b": Poisson(second)}
    return Queue(arrivals, Exponential(rate=2), 3, discipline=discipline, **options)


def assert_close(queue, quantity, truth, method, rtol=1e-10):
    np.testing.assert_allclose(solve(queue, quantity, method).value, float(truth), rtol, atol=0)


# The spectrum has a pole, has none, and has one at its very edge.
@pytest.mark.parametrize("first", [2, 4.5, 3.84])
@pytest.mark.parametrize("discipline", ["priority", "lcfs"])
def test_the_wait_is_a_geometric_number_of_busy_periods(first, discipline):
    queue = station(first, 4.8 - first, discipline)
    overtaking, ahead = (first, mp.mpf(0.8)) if discipline == "priority" else (4.8, 0)

    def transform(s):
        low, high = ((mp.sqrt(6) + sign * mp.sqrt(overtaking)) ** 2 for sign in (-1, 1))
        period = (6 + overtaking + s - mp.sqrt(s + low) * mp.sqrt(s + high)) / (2 * overtaking)
        return 1 - ERLANG_C + ERLANG_C * (1 - ahead) * period / (1 - ahead * period)

    def stay(s):
        return transform(s) * 2 / (2 + s)

    cases = {
        LST(wait.of("b"), 0.7): transform(0.7),
        E(sojourn.of("b") ** 2): mp.diff(stay, 0, 2),
        P(wait.of("b") > 40): mp.invertlaplace(lambda s: (1 - transform(s)) / s, 40),
        P(sojourn.of("b") <= 0.001): mp.invertlaplace(lambda s: stay(s) / s, 0.001),
        P(sojourn.of("b") > 2): mp.invertlaplace(lambda s: (1 - stay(s)) / s, 2),
        Density(sojourn.of("b"), 1): mp.invertlaplace(stay, 1),
    }
    if discipline == "priority":
        cases[P(in_queue.of("b") == 0)] = transform(4.8 - first)
        cases[E(in_queue.of("b"))] = -(4.8 - first) * mp.diff(transform, 0)
    for quantity, truth in cases.items():
        assert_close(queue, quantity, truth, "exponential_mixture", rtol=1e-9)


def test_random_order_agrees_with_the_chain_of_a_tagged_customer():
    others = np.arange(200.0)
    generator = np.diag(np.full(199, 4.8), 1) + np.diag(6 * others[1:] / (others[1:] + 1), -1)
    generator -= 10.8 * np.eye(200)
    queue = station(2, 2.8, "random")
    for t in (0, 0.3, 8):
        tail = ERLANG_C * float(0.2 * 0.8**others @ expm(generator * t).sum(axis=1))
        assert_close(queue, P(wait > t), tail, "exponential_mixture")


@pytest.mark.parametrize("load", [1e-6, 0.5, 1 - 2.0**-20])
@pytest.mark.parametrize(("discipline", "share"), [("lcfs", 1), ("random", 0.5)])
def test_second_moments_at_any_load(load, discipline, share):
    queue = Queue(Poisson(load), Exponential(rate=1), discipline=discipline)
    found = solve(queue, E(wait**2), "exponential_mixture")
    truth = 2 * load / (1 - load) ** 2 / (1 - share * load)
    assert abs(found.value - truth) <= found.error <= 1e-7 * truth


def test_a_stable_class_above_an_overloaded_one_always_finds_the_servers_busy():
    queue = station(2, 9)
    assert_close(queue, P(wait.of("a") > 0.5), np.exp(-2), "exponential_mixture")
    assert_close(queue, E(sojourn.of("a")), 0.75, "nested_classes")


def stationary(states, moves):
    """The steady state of the chain on these states. Moves that lead out of them are left out."""
    place = {state: i for i, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for state in states:
        for target, rate in moves(*state):
            if target in place:
                generator[place[state], [place[target], place[state]]] += rate, -rate
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(len(states))[0])


def test_preemptive_means_agree_with_the_chain():
    def moves(a, b):
        first, second = min(a, 3), min(b, max(3 - a, 0))
        arrivals = [((a + 1, b), 0.9), ((a, b + 1), 1.1)]
        return [*arrivals, ((a - 1, b), 2 * first), ((a, b - 1), 2 * second)]

    states = list(itertools.product(range(17), range(28)))
    mean = stationary(states, moves) @ np.array(states)[:, 1]
    queue = station(0.9, 1.1, "preemptive_priority")
    assert_close(queue, E(in_system.of("b")), mean, "nested_classes", rtol=1e-9)


def test_priorities_with_patience_agree_with_the_chain():
    def moves(busy, a, b):
        if busy < 3:
            return [((busy + 1, 0, 0), 7), ((busy - 1, 0, 0), 2 * busy)]
        taken = (3, a - 1, b) if a else (3, 0, b - 1) if b else (2, 0, 0)
        leaving = [((3, a - 1, b), 3 * a), ((3, a, b - 1), 3 * b)]
        return [((3, a + 1, b), 3), ((3, a, b + 1), 4), (taken, 6), *leaving]

    states = [(n, 0, 0) for n in range(3)] + list(itertools.product([3], range(16), range(20)))
    chances = stationary(states, moves)
    _, first, second = chances @ np.array(states)
    queue = station(3, 4, patience=Exponential(rate=3))
    assert_close(queue, P(abandoned.of("b")), 3 * second / 4, "nested_classes")
    assert_close(queue, E(in_queue), first + second, "erlang_a")
    assert_close(queue, E(wait.of("a")), first / 3, "offered_wait")
    assert_close(queue, P(wait.of("a") > 0), chances[3:].sum(), "offered_wait")
