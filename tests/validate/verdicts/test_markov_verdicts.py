"""Whole distributions, hints and other people's simulators, for Markov models."""

import math

import pytest

from queuecheck import (
    E,
    Exponential,
    InvalidInput,
    MarkovChain,
    MarkovModel,
    Move,
    Notice,
    Poisson,
    Queue,
    Unsupported,
    check,
    check_distribution,
    check_simulator,
    falsify,
    state,
    time_to,
    wait,
)
from queuecheck.validate.verdicts import routes


def mm1(load):
    return MarkovModel({"n": 0}, [Move("n += 1", load), Move("n -= 1", 1, "n > 0")])


n, i = state("n"), state("i")
WEATHER = MarkovChain(transitions=[[0.9, 0.1], [0.5, 0.5]])
# It leaves 0 at rate 4, and for 1 with probability 3/4.
RACE = MarkovModel({"n": 0}, [Move("n = 1", 3, "n == 0"), Move("n = 2", 1, "n == 0")])


def band(*args, **options):
    return check_distribution(*args, **options, atol=0.05, seed=1, budget=10**6)


@pytest.mark.parametrize(
    ("model", "observable", "kind", "claim", "right", "wrong"),
    [
        (mm1(0.5), n, "pmf", lambda r, k: (1 - r) * r**k, 0.5, 0.6),
        (mm1(0.5), state("n / 2"), "cdf", lambda r, x: 1 - r ** (2 * x // 1 + 1), 0.5, 0.6),
        (WEATHER, state("i + 1"), "pmf", lambda p, k: {1: 1 - p, 2: p}.get(k, 0), 1 / 6, 0.3),
        (
            WEATHER,
            time_to(i == 1),
            "pmf",
            lambda p, k: p * (1 - p) ** (k - 1) if k else 0,
            0.1,
            0.2,
        ),
        (RACE, time_to(n == 1), "cdf", lambda p, t: -p * math.expm1(-4 * t), 0.75, 1),
    ],
    ids=["count", "halves", "two values", "steps", "may never happen"],
)
def test_a_whole_distribution(model, observable, kind, claim, right, wrong):
    assert band(model, observable, **{kind: lambda x: claim(right, x)}).verdict == "pass"
    assert band(model, observable, **{kind: lambda x: claim(wrong, x)}).verdict == "fail"


def test_a_band_does_not_ignore_negative_values():
    with pytest.raises(Unsupported, match="can be negative"):
        band(mm1(0.5), state("n - 1"), pmf=lambda k: 0.25 * 0.5**k if k else 0.75)


def test_a_bad_model_is_not_blamed_on_the_claim():
    with pytest.raises(InvalidInput, match="closed classes"):
        check(5, RACE, E(n), seed=1)
    with pytest.raises(InvalidInput, match="closed classes"):
        band(RACE, n, pmf=[2])


def test_a_solver_that_objects_to_a_queue_does_not_cost_the_verdict(monkeypatch):
    def objecting(model, quantity):
        raise InvalidInput("A rate is out of range.")

    monkeypatch.setattr(routes, "solve_quickly", objecting)
    with pytest.warns(Notice, match="simulation alone"):
        assert routes.second_opinion(Queue(Poisson(0.5), Exponential(mean=1)), E(wait)) is None


@pytest.mark.parametrize(
    ("claim", "model", "quantity", "hint"),
    [
        (1, mm1(0.5), E(n.at(1)), "the steady state"),
        (8, mm1(0.5), E(time_to(n > 2)), ">= in place of > in the event"),
        (11, WEATHER, E(time_to(i == 1)), "one step too many"),
        (0.14, WEATHER, E(i.at(1)), "one step later"),
        (0.14, WEATHER, E(i.between(0, 2)), "the end of the window"),
    ],
)
def test_likely_slips(claim, model, quantity, hint):
    assert hint in check(claim, model, quantity, routes=["solver"]).hint


def test_falsify_skips_the_models_with_no_steady_state():
    found = falsify(lambda load: load / (1 - load), mm1, E(n), {"load": [0.5, 2]}, seed=1)
    assert (found.verdict, found.examples, found.skipped) == ("pass", 1, 1)


@pytest.mark.parametrize(("ratio", "verdict"), [(0.5, "pass"), (0.6, "fail")])
def test_a_simulator_is_held_to_a_markov_model(ratio, verdict):
    def simulator(rng):
        return rng.geometric(1 - ratio, 2000).mean() - 1

    found = check_simulator(simulator, mm1(0.5), E(n), seed=1)
    assert found.verdict == verdict
    assert "do not move the mean" in found.assumes
