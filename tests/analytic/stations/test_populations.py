"""Queues with a finite population, against sums at high precision and against each other."""

import mpmath as mp
import numpy as np
import pytest

from assertions import assert_agree, assert_solves
from queuecheck import (
    LST,
    Density,
    Deterministic,
    E,
    Empirical,
    Exponential,
    Gamma,
    Lomax,
    P,
    Population,
    Queue,
    Uniform,
    Var,
    blocked,
    busy,
    busy_period,
    in_system,
    left_behind,
    sojourn,
    solve,
    throughput,
    wait,
)
from queuecheck.analytic.methods import METHODS
from queuecheck.models.coverage import features_of


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(40):
        yield


def agrees(queue, quantity, truth, method=None, rtol=1e-9):
    assert_solves(solve(queue, quantity, method), float(truth), rtol, atol=1e-250)


@pytest.mark.parametrize("members", [9, 1_000_000])
def test_engsets_loss_formula_holds_for_any_times(members):
    queue = Queue(Population(members, think=Uniform(0, members)), Deterministic(2), 5, 5)

    def full(sources):
        terms = [mp.binomial(sources, n) * (mp.mpf(4) / members) ** n for n in range(6)]
        return terms[-1] / mp.fsum(terms)

    agrees(queue, P(blocked), full(members - 1), "engset")
    agrees(queue, P(busy == 5), full(members), "engset")


def test_processor_sharing_agrees_with_mean_value_analysis():
    present = stay = mp.mpf(0)
    for members in range(1, 13):
        stay = 1.5 * (1 + present)
        present = members * stay / (stay + 20)
    service = Lomax(shape=3, scale=3)
    queue = Queue(Population(12, think=Deterministic(20)), service, discipline="ps")
    agrees(queue, E(sojourn), stay, "engset")
    agrees(queue, E(in_system), present, "engset")


def test_an_arrival_finds_what_one_member_fewer_would_leave():
    queue = Queue(Population(7, think=Gamma(0.5, mean=3)), Exponential(rate=0.5), 2)
    weights = [mp.ff(6, n) * (mp.mpf(2) / 3) ** n / 2 ** max(n - 1, 0) for n in range(7)]
    longer = [weights[n] * mp.gammainc(n - 1, 4, regularized=True) for n in range(2, 7)]
    agrees(queue, P(wait > 4), mp.fsum(longer) / mp.fsum(weights), "offered_wait")
    agrees(queue, P(left_behind == 6), weights[6] / mp.fsum(weights), "engset")


@pytest.mark.parametrize("members", [4, 5, 1_000_000])
def test_members_who_come_back_at_once_wait_for_a_round(members):
    queue = Queue(Population(members), Exponential(rate=2), 3)
    agrees(queue, E(wait), mp.mpf(members - 3) / 6, "offered_wait")
    agrees(queue, Var(wait), mp.mpf(members - 3) / 36, "offered_wait")
    one = Queue(Population(members), Uniform(0, 3))
    agrees(one, E(sojourn**2), 0.75 * members + (1.5 * members) ** 2, "repair_chain")


def takacs(members, think, transform):
    """The mean number of services in a busy period."""
    total = term = mp.mpf(1)
    for k in range(1, members):
        quiet = transform(mp.mpf(k) / think)
        term *= (1 - quiet) / quiet * (members - k) / k
        total += term
        if term < 1e-35 * total:
            break
    return total


@pytest.mark.parametrize(
    ("members", "think"), [(1, 3), (5, 8), (5, 1e7), (300, 290), (300, 0.5), (1_000_000, 2e6)]
)
@pytest.mark.parametrize(
    ("service", "transform"),
    [(Deterministic(1), lambda s: mp.exp(-s)), (Gamma(0.5, mean=1), lambda s: (1 + 2 * s) ** -0.5)],
)
def test_machine_repair_agrees_with_takacs(members, think, service, transform):
    queue = Queue(Population(members, think=Exponential(mean=think)), service)
    services = takacs(members, think, transform)
    rate = members / (members + think / services)
    for method in ("takacs", "repair_chain"):
        agrees(queue, E(throughput), rate, method)
    agrees(queue, E(wait), (members - 1) - think * (1 - 1 / services))
    if services < 1e200:
        agrees(queue, E(busy_period), services)


@pytest.mark.parametrize(("think", "capacity"), [(20, None), (3, None), (8, 4), (8, 2)])
def test_the_chain_at_departures_agrees_with_the_balance_equations(think, capacity):
    queue = Queue(Population(25, think=Exponential(mean=think)), Exponential(rate=1.5), 1, capacity)
    for quantity in (P(blocked), P(in_system > 3), Var(left_behind), Var(sojourn)):
        method = "offered_wait" if quantity == Var(sojourn) else "engset"
        assert_agree(solve(queue, quantity, "repair_chain"), solve(queue, quantity, method), 1e-9)


def test_one_of_two_machines_waits_for_what_is_left_of_a_repair():
    """Each repair is followed by an arrival of the other machine, which waits max(S - think, 0)."""
    queue = Queue(Population(2, think=Exponential(rate=0.5)), Deterministic(3))
    agrees(queue, P(wait > 1), -mp.expm1(-1))
    agrees(queue, P(sojourn <= 4), mp.exp(-1))
    agrees(queue, P(sojourn == 3), mp.exp(-1.5))
    agrees(queue, Density(wait, 2), mp.exp(-0.5) / 2)
    agrees(queue, LST(wait, 1), 2 * mp.exp(-1.5) - mp.exp(-3))
    heavy = queue.but(service=Lomax(shape=2.25, scale=1))
    square = mp.exp(0.5) * mp.expint(0.25, 0.5) / (1.25 * 0.25)
    agrees(heavy, E(wait**2), square, rtol=1e-8)
    assert solve(heavy, E(wait**3)).value == np.inf


def test_the_tail_for_a_fixed_repair_adds_up_to_the_mean():
    queue = Queue(Population(5, think=Exponential(mean=8)), Deterministic(1))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    points = np.arange(4)[:, None] + (nodes + 1) / 2
    tails = solve(queue, P(wait > points.ravel())).value.reshape(4, 8)
    assert np.sum(tails * weights / 2) == pytest.approx(0.34903616, abs=1e-9)


@pytest.mark.parametrize(
    ("queue", "quantity"),
    [
        # The newest overtake, so one member is never served.
        (Queue(Population(3), Exponential(rate=1), discipline="lcfs"), E(wait)),
        # Two members leave in one instant.
        (Queue(Population(4), Empirical([0, 1, 3])), E(left_behind)),
        # The members stay in step.
        (Queue(Population(3, think=Deterministic(2)), Deterministic(1), 3), Var(in_system)),
        (Queue(Population(3, think=Uniform(0, 2)), Deterministic(1)), E(wait)),
        (Queue(Population(3, think=Exponential(rate=1)), Uniform(0, 2), 2), E(wait)),
        (Queue(Population(3, think=Exponential(rate=1)), Uniform(0, 2), discipline="sjf"), E(wait)),
    ],
)
def test_what_is_sensitive_is_refused(queue, quantity):
    features = features_of(queue, quantity)
    covering = {each.name for each in METHODS if each.coverage.covers(queue, quantity, features)}
    assert not covering & {"engset", "offered_wait", "takacs", "repair_chain"}
