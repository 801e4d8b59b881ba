"""The entry point: what it refuses, and how it reads each quantity from a law."""

import math

import numpy as np
import pytest

import oracles
from assertions import assert_solves
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import E, P, Quantile, Queue, in_system, sojourn, wait

MM1 = Queue(m.Poisson(1.5), m.Exponential(rate=2))
MD1 = Queue(m.Poisson(0.5), m.Deterministic(1))


@pytest.mark.parametrize(
    ("model", "quantity", "kind", "message"),
    [
        ("Queue(Poisson(1.2), Exponential(mean=1))", "E(wait)", m.Unstable, "load 1.2.*capacity"),
        ("Queue(Poisson(49), Deterministic(1/49))", "E(wait)", m.Unstable, "load 1,"),
        ("Queue(Poisson(1), Deterministic(1), servers=2)", "E(wait)", m.Unsupported, "estimate"),
        ("Queue(Renewal(Uniform(1, 2)), Deterministic(1))", "E(wait)", m.Unsupported, "estimate"),
        ("Queue(Poisson(1), Uniform(0, 1), 1, 5)", "E(workload.at(1))", m.Unsupported, "No solver"),
        (repr(MD1), "E(level)", m.InvalidInput, "no level.*in_system"),
        ("Poisson(1)", "E(wait)", m.InvalidInput, "not a model"),
        (repr(MD1), "wait", m.InvalidInput, "not a quantity"),
        ("Queue(Poisson(1e-30), Deterministic(1e29))", "E(wait**20)", m.QueuecheckError, "unit of"),
        ("Queue(Poisson(1), Deterministic(1), capacity=501)", "P(wait > 1)", m.Unsupported, "500"),
        (
            "Queue(Poisson(1), Lomax(shape=3, scale=1), capacity=1e6)",
            "P(blocked)",
            m.Unsupported,
            "1,000,000 levels.*estimate",
        ),
    ],
)
def test_refusals(model, quantity, kind, message):
    with pytest.raises(kind, match=message):
        solve(m.parse(model), m.parse(quantity))


def test_methods_by_name():
    assert solve(MM1, E(wait)).method == "birth_death"
    assert solve(MM1, E(wait), "pollaczek_khinchine").method == "pollaczek_khinchine"
    with pytest.raises(m.InvalidInput, match="Did you mean 'birth_death'"):
        solve(MM1, E(wait), "birthdeath")
    with pytest.raises(m.Unsupported, match="Leave the method out"):
        solve(MD1, E(wait), "birth_death")


def test_comparisons_of_a_count():
    x = np.array([-1, 0, 1.5, 2])
    above, from_on = 0.75 ** np.array([0, 1, 2, 3]), 0.75 ** np.array([0, 0, 2, 2])
    for event, truth in [
        (in_system > x, above),
        (in_system >= x, from_on),
        (in_system <= x, 1 - above),
        (in_system < x, 1 - from_on),
        (in_system == x, from_on - above),
        (in_system != x, 1 - from_on + above),
    ]:
        assert_solves(solve(MM1, P(event)), truth)


def test_comparisons_at_an_atom():
    x = [-1, 0, 1]
    for event, truth in [
        (sojourn > x, [1, 1, 0.5]),
        (sojourn >= x, [1, 1, 1]),
        (sojourn <= x, [0, 0, 0.5]),
        (sojourn < x, [0, 0, 0]),
        (sojourn == x, [0, 0, 0.5]),
        (sojourn != x, [1, 1, 0.5]),
        (wait <= 0, 0.5),
        (wait == x, [0, 0.5, 0]),
    ]:
        assert_solves(solve(MD1, P(event)), truth, atol=1e-13)


def test_quantiles_of_a_time():
    p = np.array([0.1, 0.26, 0.9, 1 - 1e-12])
    assert_solves(solve(MM1, Quantile(wait, p)), np.maximum(2 * np.log(0.75 / (1 - p)), 0))
    assert_solves(solve(MM1, Quantile(sojourn, 1e-12)), -2 * math.log1p(-1e-12))


def test_quantiles_at_atoms_are_the_atoms():
    assert solve(MD1, Quantile(sojourn, [1e-9, 0.2, 0.499])).value.tolist() == [1, 1, 1]
    assert_solves(solve(MD1, Quantile(sojourn, [0.2, 0.5, 0.6])), [1, 1, 1 + 2 * math.log(1.2)])
    queue = Queue(m.Poisson(0.125), m.Empirical([0, 1, 3]))
    assert_solves(solve(queue, Quantile(sojourn, [0.1, 0.5, 0.8])), [0, 1, 3])


def test_a_quantile_on_a_flat_stretch_owns_up_to_it():
    queue = Queue(m.Poisson(1), m.Empirical([1, 3]), capacity=1)
    assert_solves(solve(queue, Quantile(sojourn, 0.5)), 1, atol=100)
    assert_solves(solve(queue, Quantile(sojourn, [0.499, 0.501])), [1, 3])


def test_quantiles_of_a_count_are_exact():
    p = np.array([0.1, 0.3, 0.99, 1 - 1e-12])
    assert_solves(solve(MM1, Quantile(in_system, p)), np.ceil(np.log1p(-p) / math.log(0.75)) - 1)
    cdf = np.cumsum(oracles.number_in_system(0.75, *oracles.gamma(0.5, 0.5), 20))
    queue, p = Queue(m.Poisson(0.75), m.Gamma(0.5, mean=1)), [0.2, 0.5, 0.95]
    assert_solves(solve(queue, Quantile(in_system, p)), np.searchsorted(cdf.astype(float), p))


def test_a_count_quantile_at_a_tie_is_the_lower_one():
    solution = solve(MM1, Quantile(in_system, 0.25))
    assert solution.value == 0 and solution.error <= 1


def test_infinite_moments():
    heavy = m.Pareto(shape=1.5, minimum=1)
    for quantity in (E(wait), m.Var(sojourn), E(in_system)):
        solution = solve(Queue(m.Poisson(0.2), heavy), quantity)
        assert (solution.value, solution.error) == (math.inf, 0)
    limited = Queue(m.Poisson(0.2), heavy, capacity=3)
    assert solve(limited, E(wait)).value < math.inf == solve(limited, E(m.workload)).value
