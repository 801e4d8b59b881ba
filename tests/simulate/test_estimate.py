"""Estimates against closed forms, so that these tests need no solver."""

import math
import tracemalloc

import numpy as np
import pytest

from queuecheck.models import E, InvalidInput, Unstable, Unsupported, parse, wait
from queuecheck.simulate import estimate

MM1 = "Queue(Poisson(1.4), Exponential(rate=2))"  # the wait's tail is 0.7·exp(-0.6t)
MD1 = "Queue(Poisson(0.3), Deterministic(2))"
MM3 = "Queue(Poisson(4), Exponential(rate=2), servers=3)"  # Erlang C is 4/9
MM12 = "Queue(Poisson(3), Exponential(rate=2), capacity=2)"  # 4:6:9
LOSS = "Queue(Poisson(40), Uniform(0, 2), servers=40, capacity=40)"
ERLANG_B = 40**40 / math.factorial(40) / sum(40**k / math.factorial(k) for k in range(41))


def estimated(model, quantity, **options):
    return estimate(parse(model), parse(quantity), **{"seed": 1, "samples": 2e6, **options})


@pytest.mark.parametrize(
    ("model", "quantity", "truth"),
    [
        (MM1, "E(wait)", 0.7 / 0.6),
        (MM1, "E(wait**2)", 1.4 / 0.36),
        (MM1, "Var(sojourn)", 1 / 0.36),
        (MM1, "P(wait > [0, 1, 3])", 0.7 * np.exp([0, -0.6, -1.8])),
        (MM1, "P(wait == 0)", 0.3),
        (MM1, "P(sojourn <= 1)", 1 - math.exp(-0.6)),
        (MM1, "P(workload >= 2)", 0.7 * math.exp(-1.2)),
        (MM1, "P(in_system != 2)", 1 - 0.3 * 0.49),
        (MM1, "P(in_queue < 2)", 1 - 0.7**3),
        (MM1, "E(left_behind)", 0.7 / 0.3),
        (MM1, "LST(workload, [0.3, 2])", 0.3 + 0.42 / np.array([0.9, 2.6])),
        (MM1, "Quantile(wait, [0.5, 0.9])", np.log([1.4, 7]) / 0.6),
        (MM1, "Density(sojourn, [0, 1])", 0.6 * np.exp([0, -0.6])),
        (MD1, "P(sojourn == 2)", 0.4),
        (MD1, "P(wait > 2)", 1 - 0.4 * math.exp(0.6)),
        (MD1, "Density(wait, 2)", 0.12 * math.expm1(0.6)),
        (MM3, "P(wait > 0)", 4 / 9),
        (MM3, "E(in_queue)", 8 / 9),
        (MM3, "E(workload)", (2 + 8 / 9) / 2),
        (MM12, "P(blocked)", 9 / 19),
        (MM12, "E(wait)", 0.3),
        (MM12, "P(left_behind == 1)", 0.6),
        (LOSS, "P(blocked)", ERLANG_B),
        (LOSS, "E(in_system)", 40 * (1 - ERLANG_B)),
        ("Queue(Renewal(Deterministic(1.25)), Exponential(rate=1))", "E(wait)", 1.69273083992),
        ("Queue(Poisson(0.4), Pareto(shape=3, minimum=1))", "E(wait)", 1.5),
        ("Queue(Poisson(0.4), Pareto(shape=3, minimum=1))", "E(sojourn)", 3),
        ("Queue(Poisson(7e-7), Exponential(mean=1e6))", "E(wait)", 7e6 / 3),
        ("Queue(Poisson(7e8), Exponential(rate=1e9))", "E(workload)", 7e-9 / 3),
    ],
)
def test_the_interval_is_narrow_and_holds_the_truth(model, quantity, truth):
    found = estimated(model, quantity)
    assert found.caveat == ""
    assert np.shape(found.value) == np.shape(truth)
    assert np.all((found.low <= truth) & (truth <= found.high))
    assert np.all(found.high - found.low < 0.15 * truth)


@pytest.mark.parametrize(
    ("model", "quantity", "truth"),
    [
        (MM1, "Quantile(wait, 0.2)", 0),
        (MM1, "Quantile(in_system, 0.9)", 6),
        (MD1, "Quantile(sojourn, 0.3)", 2),
        (MM12, "Quantile(in_system, 0.99)", 2),
        (MM1, "P(blocked)", 0),
        (MM1, "P(sojourn > -1)", 1),
        (MM1, "P(in_system == 1.5)", 0),
        (MD1, "P(sojourn < 2)", 0),
        (LOSS, "E(wait)", 0),
        ("Queue(Renewal(Deterministic(2)), Deterministic(1))", "E(wait)", 0),
    ],
)
def test_answers_that_sit_on_an_atom_or_follow_from_the_model_are_exact(model, quantity, truth):
    found = estimated(model, quantity, samples=200_000)
    assert (found.low, found.value, found.high, found.caveat) == (truth, truth, truth, "")


@pytest.mark.parametrize(
    ("model", "quantity", "words", "high"),
    [
        (MM1, "P(wait > 40)", "too few events", 1),
        (
            "Queue(Renewal(Deterministic(2)), Exponential(mean=0.05))",
            "E(wait)",
            "too few events",
            math.inf,
        ),
        ("Queue(Poisson(0.01), Deterministic(1), servers=9)", "E(sojourn)", "same value", math.inf),
        ("Queue(Poisson(0.999), Exponential(rate=1))", "E(wait)", "too short", math.inf),
        ("Queue(Poisson(0.4), Lomax(shape=3.9, scale=2))", "E(in_queue)", "order 4", math.inf),
        ("Queue(Poisson(0.4), Lomax(shape=5.9, scale=2))", "Var(wait)", "order 6", math.inf),
        ("Queue(Poisson(0.4), AbateWhitt(1))", "P(sojourn > 1)", "order 2", 1),
        ("Queue(Renewal(AbateWhitt(1)), Uniform(0, 1))", "P(workload > 1)", "of the gaps", 1),
        (
            "Queue(Renewal(Empirical([1, 3])), Deterministic(1.5))",
            "Density(wait, 1)",
            "atoms",
            math.inf,
        ),
        ("Queue(Renewal(Gamma(0.05, mean=1)), Gamma(0.05, mean=1), 2)", "P(wait > 0)", "clock", 1),
    ],
)
def test_a_run_that_supports_no_interval_gives_none_and_says_why(model, quantity, words, high):
    found = estimated(model, quantity, samples=200_000, engine="compiled")
    assert words in found.caveat
    assert found.low <= 1 and found.high == high


def test_a_divergent_moment_is_infinite():
    found = estimated("Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))", "E(wait)", samples=1000)
    assert found.low == math.inf
    assert "is infinite" in found.caveat


def test_a_changed_estimator_says_what_it_assumes():
    assert (
        "idle times" in estimated("Queue(Poisson(0.4), Lomax(shape=3, scale=2))", "E(wait)").assumes
    )
    assert estimated(MM1, "E(wait)").assumes == ""


def test_a_service_that_the_run_never_draws_is_allowed_for():
    # One customer in 1e8 takes 1e4, which raises the mean wait from 1 to 1.5.
    service = "Mixture([1 - 1e-8, 1e-8], [Exponential(mean=1), Deterministic(1e4)])"
    found = estimated(f"Queue(Poisson(0.5), {service})", "E(wait)", samples=300_000)
    assert found.value < 1.05
    assert 1.5 < found.high < 2


def test_a_seed_replays_and_a_fresh_one_is_reported():
    first, other = (estimate(parse(MM1), E(wait), samples=100_000) for _ in range(2))
    assert first == estimate(parse(MM1), E(wait), samples=100_000, seed=first.seed)
    assert first.value != other.value
    assert 100_000 <= first.samples < 101_000


@pytest.mark.parametrize("quantity", ["E(in_system)", "Quantile(wait, 0.9)"])
def test_memory_does_not_grow_with_the_run(quantity):
    def peak(samples):
        tracemalloc.start()
        estimated(MM1, quantity, samples=samples)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    estimated(MM1, quantity, samples=1000)
    assert peak(5e6) < 1.5 * peak(5e5)


@pytest.mark.parametrize("samples", [1, 2, 3, 100])
@pytest.mark.parametrize(
    "quantity", ["Var(wait)", "Quantile(workload, 0.5)", "Density(sojourn, 1)"]
)
@pytest.mark.parametrize("model", [MM1, "Queue(Poisson(40), Uniform(0, 2), servers=50)"])
def test_a_tiny_run_gives_a_number_and_a_caveat(model, quantity, samples):
    found = estimated(model, quantity, samples=samples)
    assert found.caveat
    assert found.low <= found.value <= found.high


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"engine": "simpi"}, "Did you mean 'simpy'"),
        ({"samples": 0}, "samples is 0"),
        ({"samples": 1e30}, "samples is 1e\\+30"),
        ({"seed": -1}, "seed is -1"),
        ({"seed": 1.5}, "seed is 1.5"),
        ({"alpha": math.nan}, "alpha is nan"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InvalidInput, match=words):
        estimated(MM1, "E(wait)", **options)


def test_questions_without_an_engine_or_a_steady_state_are_refused():
    with pytest.raises(Unstable, match=r"load 1\.2"):
        estimated("Queue(Poisson(1.2), Exponential(rate=1))", "E(wait)")
    with pytest.raises(Unsupported, match="No engine"):
        estimated("Queue(Poisson(1), Uniform(0, 1), servers=2)", "E(workload.at(1))")
