import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from queuecheck.analytic import Solution, solve
from queuecheck.models import E, InvalidInput, P, Unsupported, parse, wait
from queuecheck.validate import Outcome, check
from queuecheck.validate.verdicts.verdict import decide

MM1 = parse("Queue(Poisson(0.8), Exponential(rate=1))")


def test_the_right_mean_passes():
    found = check(4, MM1, E(wait), seed=1)
    assert found and found.verdict == "pass"
    assert 3.96 <= found.low < 4 < found.high <= 4.04
    assert found.guarantee == "asymptotic"
    assert found.samples < 5e6  # without control variates it takes over 2e7
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("claim", [4.1, 3.9, 5, 0, -6, math.inf])
def test_a_wrong_mean_fails(claim):
    found = check(claim, MM1, E(wait), seed=1)
    assert not found and found.verdict == "fail"


@pytest.mark.parametrize("budget", [10, 1000, 30_000, 200_000])
def test_a_starved_budget_is_inconclusive_and_names_one_that_is_enough(budget):
    found = check(4, MM1, E(wait), seed=1, budget=budget)
    assert not found and found.verdict == "inconclusive"
    assert "budget ended" in found.reason
    assert check(4, MM1, E(wait), seed=1, budget=max(found.budget_needed, 1))
    assert found.budget_needed < 1e9


def test_an_event_that_never_happens_is_no_pass():
    found = check(1e-9, MM1, P(wait > 100), atol=0.1, seed=1, budget=200_000, engine="compiled")
    assert found.verdict == "inconclusive"
    assert "too few events" in found.reason


def test_a_claim_of_zero_asks_for_an_absolute_tolerance():
    found = check(0, MM1, P(wait > 100), seed=1, budget=100_000, engine="compiled")
    assert "Give an atol" in found.reason
    assert check(0, MM1, P(wait > 100), seed=1).verdict == "fail"  # tilting sees the event


def test_infinite_variance_is_said_at_once():
    model = parse("Queue(Poisson(0.5), Lomax(shape=2.5, scale=1.5))")
    found = check(None, model, parse("E(in_queue)"), seed=1)
    assert found.verdict == "inconclusive"
    assert "variance is infinite" in found.reason
    assert found.budget_needed is None and found.samples < 1e6


def test_a_finite_claim_for_an_infinite_mean_fails():
    model = parse("Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))")
    assert check(7, model, E(wait), seed=1).verdict == "fail"
    assert check(math.inf, model, E(wait), seed=1).verdict == "inconclusive"


def test_an_impossible_claim_fails_with_certainty():
    found = check(1.2, MM1, P(wait > 100), seed=1, engine="compiled")
    assert (found.verdict, found.guarantee) == ("fail", "finite-sample")


def test_without_a_claim_the_solver_is_checked():
    found = check(None, MM1, E(wait), seed=1)
    assert found and found.claim == solve(MM1, E(wait)).value
    with pytest.raises(Unsupported, match="Give a claim"):
        check(None, parse("Queue(Poisson(1), Uniform(0, 2), servers=2)"), E(wait))


def test_a_solvers_error_enters_the_interval():
    found = check(Solution(4.0, 0.05, "rough"), MM1, E(wait), seed=1, budget=5e6)
    assert found.verdict == "inconclusive"
    assert found.high - found.low > 0.1


def test_an_array_passes_only_if_every_point_does():
    times = np.array([0, 1, 5])
    truth = 0.8 * np.exp(-0.2 * times)
    assert check(truth, MM1, P(wait > times), seed=1).each == ("pass",) * 3
    found = check(truth * [1, 1.1, 1], MM1, P(wait > times), seed=1)
    assert found.verdict == found.each[1] == "fail"
    assert found.reason.startswith("at 1,")


@pytest.mark.parametrize(("truth_over_claim", "wrong"), [(1.0501, "pass"), (1.0499, "fail")])
def test_wrong_verdicts_at_the_edge_of_the_tolerance_stay_within_alpha(truth_over_claim, wrong):
    model, runs = parse("Queue(Poisson(0.5), Exponential(rate=1))"), 100
    options = {"rtol": 0.05, "alpha": 0.2, "budget": 1e6}
    verdicts = [check(1 / truth_over_claim, model, E(wait), seed=s, **options) for s in range(runs)]
    count = sum(found.verdict == wrong for found in verdicts)
    # One side is at stake, and an interval spends half of alpha on each.
    assert stats.binomtest(count, runs, 0.1, "greater").pvalue > 0.05


def test_alpha_is_shared_among_the_looks():
    short, long = (check(9, MM1, E(wait), seed=1, budget=budget) for budget in (2**16, 1e12))
    assert short.samples == long.samples
    assert long.high - long.low > 1.15 * (short.high - short.low)


@given(*[st.integers(-20, 20)] * 2, *[st.integers(0, 10)] * 2)
def test_the_rule_against_trying_every_value(claim, low, delta, width):
    close = {abs(value - claim) <= delta for value in range(low, low + width + 1)}
    expected = "inconclusive" if len(close) == 2 else "pass" if True in close else "fail"
    assert decide(claim, delta, low, low + width) == expected
    assert decide(claim, delta, low, low + width, sound=False) is not Outcome.PASS


@pytest.mark.parametrize(
    ("claim", "options", "words"),
    [
        (math.nan, {}, "claim is nan"),
        ("4", {}, "not a number"),
        ([4, 4], {}, "has 2 values"),
        (4, {"rtol": 5}, "0.01 means 1%"),
        (4, {"atol": -1}, "atol is -1"),
        (4, {"alpha": 0.95}, "alpha is 0.95"),
        (4, {"budget": 0}, "budget is 0"),
    ],
)
def test_bad_input_is_named(claim, options, words):
    with pytest.raises(InvalidInput, match=words):
        check(claim, MM1, E(wait), **options)


@pytest.mark.parametrize("quantity", ["E(in_system)", "E(workload)", "P(in_system > 0)"])
def test_a_load_too_low_for_the_clock_gives_no_verdict(quantity):
    result = check(None, parse("Queue(Poisson(1e-12), Exponential(mean=1))"), parse(quantity))
    assert result.verdict == "inconclusive" and "clock" in result.reason


def test_a_service_time_that_underflows_is_still_positive():
    queue = parse("Queue(Poisson(0.5), Gamma(0.01, mean=1))")
    assert check(1, queue, parse("P(sojourn > 0)"), rtol=1e-6, seed=1)
