"""Erlang A and M/M/c+G against Palm's formulas and integrals at high precision."""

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
    Lomax,
    Mixture,
    P,
    Poisson,
    Population,
    Quantile,
    Queue,
    Uniform,
    Unsupported,
    Var,
    abandoned,
    blocked,
    busy,
    busy_period,
    in_queue,
    in_system,
    left_behind,
    served,
    sojourn,
    solve,
    throughput,
    utilisation,
    wait,
)
from queuecheck.analytic.methods import METHODS
from queuecheck.models.coverage import features_of


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(25):
        yield


def agrees(queue, quantity, truth, method=None, rtol=1e-10):
    assert_solves(solve(queue, quantity, method), float(truth), rtol, atol=1e-250)


def free_weight(offered, servers):
    """The weight of the states with a free server, if that of c - 1 customers is 1."""
    total = term = mp.mpf(1)
    for n in range(servers - 1, 0, -1):
        term *= n / offered
        total += term
        if term < 1e-30 * total:
            break
    return total


@pytest.mark.parametrize(
    ("rate", "servers", "impatience"),
    [
        (20_100, 10_000, 1.5),
        (19_000, 10_000, 0.01),
        (26_000, 10_000, 40),
        (7, 3, 2e6),
        (5, 3, 1e-7),
    ],
)
def test_erlang_a_agrees_with_palm(rate, servers, impatience):
    queue = Queue(
        Poisson(rate), Exponential(rate=2), servers, patience=Exponential(rate=impatience)
    )
    x, y = 2 * servers / mp.mpf(impatience), rate / mp.mpf(impatience)

    def longer(t):
        """The weight of an offered wait above t, which is an incomplete gamma function."""
        z = y * mp.exp(-impatience * mp.mpf(t))
        return y / x * mp.exp(y - z) * (z / y) ** x * mp.hyp1f1(1, x + 1, z, maxterms=10**6)

    total = free_weight(mp.mpf(rate) / 2, servers) + longer(0)
    giving_up = (1 + (1 - x / y) * longer(0)) / total
    for method in ("erlang_a", "offered_wait"):
        agrees(queue, P(abandoned), giving_up, method, rtol=3e-10)
        agrees(queue, E(wait), giving_up / impatience, method, rtol=3e-10)
    for t in (0, 3 / (servers + impatience)):
        agrees(queue, P(wait > t), mp.exp(-impatience * mp.mpf(t)) * longer(t) / total, rtol=3e-10)


def test_a_line_too_long_to_list_still_has_its_moments():
    queue = Queue(Poisson(12_000), Exponential(mean=1), 10_000, patience=Exponential(mean=1e5))
    agrees(queue, E(in_queue), 2e8, rtol=1e-8)  # The servers are as good as never idle.
    agrees(queue, Var(in_system), 1.2e9, rtol=1e-7)  # That leaves a Poisson count, less a constant.
    with pytest.raises(Unsupported, match="line may grow"):
        solve(queue, P(in_queue > 2e8), "erlang_a")


def test_patience_like_the_service_makes_the_count_poisson():
    times = Exponential(mean=0.5)
    queue = Queue(Poisson(5), times, 3, patience=times)
    chances = [mp.exp(-2.5) * mp.mpf(2.5) ** n / mp.factorial(n) for n in range(60)]
    for method in ("erlang_a", "impatient_line"):
        agrees(queue, Var(in_system), 2.5, method)
        agrees(queue, P(in_system == 40), chances[40], method)
        agrees(queue, P(left_behind < 2), chances[0] + chances[1], method)
    agrees(queue, Var(in_system), 2.5, "offered_wait")
    agrees(queue, E(in_system**3), 2.5**3 + 3 * 2.5**2 + 2.5, "offered_wait")
    agrees(queue, E(busy_period), mp.expm1(2.5) / 5)
    agrees(queue, P(utilisation == 1 / 3), chances[1])
    agrees(queue, P(utilisation >= 2 / 3), 1 - chances[0] - chances[1])
    agrees(queue, P(utilisation > 2 / 3), mp.fsum(chances[3:]))
    assert solve(queue, P(utilisation == 0.3333)).value == 0
    # Whatever its fate, a customer leaves at the same rate.
    agrees(queue, P(sojourn > 9), mp.exp(-18))
    agrees(queue, P(sojourn <= 2.0**-30), -mp.expm1(-(2.0**-29)))
    agrees(queue, Density(sojourn, 1), 2 * mp.exp(-2))
    agrees(queue, Var(sojourn), 0.25)
    agrees(queue, LST(sojourn, 6), 0.25)


# Each has its tail, the tail's integral and its kinks.
PATIENCES = {
    "fixed": (Deterministic(0.5), lambda x: int(x < 0.5), lambda x: min(x, 0.5), [0.5]),
    "uniform": (
        Uniform(0, 2),
        lambda x: max(1 - x / 2, 0),
        lambda x: x - x * x / 4 if x < 2 else 1,
        [2],
    ),
    "balking": (
        Mixture([0.25, 0.75], [Deterministic(0), Exponential(rate=1)]),
        lambda x: 0.75 * mp.exp(-x),
        lambda x: -0.75 * mp.expm1(-x),
        [1],
    ),
    "heavy": (
        Lomax(shape=1.5, scale=1),
        lambda x: (1 + x) ** -1.5,
        lambda x: 2 - 2 / mp.sqrt(1 + x),
        [1],
    ),
    "measured": (
        Empirical([0.125, 1]),
        lambda x: (int(x < 0.125) + int(x < 1)) / 2,
        lambda x: (min(x, 0.125) + min(x, 1)) / 2,
        [0.125, 1],
    ),
}


@pytest.mark.parametrize("name", PATIENCES)
def test_general_patience_agrees_with_the_integrals(name):
    patience, stays, stayed, kinks = PATIENCES[name]
    queue = Queue(Poisson(7), Exponential(rate=2), 3, patience=patience)

    def integral(function, start=0.0):
        edges = [start, *(each for each in [*kinks, 4, 30] if each > start)]
        return mp.quad(
            lambda x: function(x) * 7 * mp.exp(7 * stayed(x) - 6 * x),
            edges,
            method="gauss-legendre",
        )

    free = free_weight(mp.mpf(3.5), 3)
    total, staying = free + integral(lambda x: 1), free + integral(stays)
    t = 0.25
    agrees(queue, P(abandoned), 1 - staying / total)
    agrees(queue, E(throughput), 7 * staying / total)
    agrees(queue, E(wait), integral(stayed) / total)
    agrees(queue, E(wait.given(served) ** 2), integral(lambda x: x * x * stays(x)) / staying)
    agrees(queue, P(wait > 0.25), stays(mp.mpf(t)) * integral(lambda x: 1, t) / total)
    late = integral(lambda x: stays(mp.mpf(t)) - stays(x), t)
    agrees(queue, P(wait.given(abandoned) > 0.25), late / (total - staying))
    # Each length of the line has one term in the series of exp(7·stayed(x)).
    line_of_two = integral(lambda x: (7 * stayed(x)) ** 2 / 2 * mp.exp(-7 * stayed(x))) / total
    agrees(queue, P(in_queue == 2), line_of_two)


def test_a_fixed_patience_gives_the_wait_an_atom():
    queue = Queue(Poisson(10), Exponential(rate=1), 10, patience=Deterministic(0.5))
    share = solve(queue, P(abandoned)).value
    assert share == pytest.approx(0.10351735749, abs=1e-11)
    events = [wait == 0.5, wait >= 0.5, wait > 0.5, wait < 0.5, wait <= 0.5, wait != 0.5]
    found = [solve(queue, P(event)).value for event in events]
    np.testing.assert_allclose(found, [share, share, 0, 1 - share, 1, 1 - share], 1e-12, 1e-200)
    assert solve(queue, Quantile(wait, 0.95)).value == 0.5
    agrees(queue, LST(wait.given(abandoned), 3), mp.exp(-1.5))


def test_fixed_patience_at_ten_thousand_servers():
    queue = Queue(Poisson(10_050), Exponential(rate=1), 10_000, patience=Deterministic(0.125))
    beyond = 10_050 * mp.exp(6.25) / 10_000
    total = free_weight(mp.mpf(10_050), 10_000) + 201 * mp.expm1(6.25) + beyond
    agrees(queue, P(abandoned), beyond / total)


@pytest.mark.parametrize(
    ("arrivals", "capacity"),
    [
        (Poisson(130), 17),
        (Poisson(3), 40),
        (Population(30, think=Exponential(mean=0.2)), 14),
        (Population(30, think=Exponential(mean=0.2)), None),
        (Population(12), None),
    ],
)
def test_the_offered_wait_agrees_with_the_balance_equations(arrivals, capacity):
    queue = Queue(arrivals, Exponential(rate=9), 10, capacity, patience=Exponential(rate=4))
    balance = "engset" if isinstance(arrivals, Population) else "erlang_a"
    questions = {
        "offered_wait": [E(wait), E(sojourn), Var(busy)],
        "impatient_line": [P(blocked), P(in_system > 11), E(left_behind.given(abandoned))],
    }
    for method, quantities in questions.items():
        for quantity in quantities:
            one, other = solve(queue, quantity, balance), solve(queue, quantity, method)
            assert_agree(one, other, rtol=1e-9, atol=1e-20)


def test_abandonment_too_rare_for_a_double_is_refused():
    queue = Queue(Poisson(1), Exponential(rate=1), 100, patience=Deterministic(10))
    with pytest.raises(Unsupported, match="so few customers abandon"):
        solve(queue, E(wait.given(abandoned)), "offered_wait")


@pytest.mark.parametrize(
    ("options", "quantity"),
    [
        ({"discipline": "lcfs"}, P(wait > 1)),
        ({"discipline": "priority"}, P(wait > 1)),
        ({"discipline": "priority"}, P(wait.of("b") > 1)),
        ({"discipline": "random"}, E(wait.given(served))),
        ({"discipline": "lcfs", "patience": Deterministic(1)}, P(abandoned)),
        ({"discipline": "preemptive_priority"}, P(abandoned)),
        ({"discipline": "priority", "capacity": 5}, P(abandoned.of("a"))),
        ({"patience": {"a": Exponential(rate=1)}}, P(abandoned)),
        ({"patience": {"a": Exponential(rate=1), "b": Deterministic(1)}}, P(abandoned)),
        ({"service": {"a": Exponential(rate=2), "b": Exponential(rate=3)}}, P(abandoned)),
        ({}, E(in_system.of("a"))),
    ],
)
def test_no_option_is_ignored(options, quantity):
    arrivals = {"a": Poisson(1), "b": Poisson(2)}
    queue = Queue(arrivals, Exponential(rate=2), 2, patience=Exponential(rate=1)).but(**options)
    features = features_of(queue, quantity)
    covering = {each.name for each in METHODS if each.coverage.covers(queue, quantity, features)}
    for method in covering & {"erlang_a", "offered_wait", "impatient_line", "nested_classes"}:
        with pytest.raises(Unsupported):
            solve(queue, quantity, method)
