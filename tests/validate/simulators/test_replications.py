import random

import numpy as np
import pytest

from queuecheck.models import E, InvalidInput, parse, wait
from queuecheck.validate import check_simulator
from queuecheck.validate.calibration.simulators import mean_wait, waits

MM1 = parse("Queue(Poisson(0.4), Exponential(mean=1))")


def test_against_our_solver():
    assert check_simulator(mean_wait, MM1, E(wait), params={"rate": 0.4}, seed=1)
    wrong = check_simulator(mean_wait, MM1, E(wait), params={"rate": 0.4, "more": 1}, seed=1)
    assert wrong.verdict == "fail" and "sojourn time" in wrong.hint


def test_against_a_formula_for_a_model_that_we_do_not_know():
    def longest(rng, n):
        return rng.exponential(size=(50, n)).max(axis=1).mean()

    def harmonic(n):
        return sum(1 / k for k in range(1, n + 1))

    options = {"params": {"n": 5}, "seed": 1}
    assert check_simulator(longest, harmonic, **options)
    assert check_simulator(longest, lambda n: harmonic(n - 1), **options).verdict == "fail"


def test_lists_and_negative_results():
    found = check_simulator(lambda rng: rng.normal([-3, 0], 0.1), [-3, 0.2], atol=0.05, seed=1)
    assert found.each[1] == "fail" and found.low[0] < -3 < found.high[0]


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: float("nan"), "returned nan"),
        (lambda: [1, 2], "the shape (2,)"),
        (lambda: None, "returned None"),
        (lambda: [1, [2]], "where the claim is one number"),
    ],
)
def test_a_misbehaving_simulator_is_reported_with_what_replays_it(result, words):
    def simulator(rng, share):
        return result() if rng.random() < share else rng.random()

    found = check_simulator(simulator, 0.5, params={"share": 0.02}, seed=5)
    number = next(i for i in range(999) if np.random.default_rng([5, i]).random() < 0.02)
    assert found.verdict == "fail" and words in found.reason
    assert "share=0.02" in found.reason and f"default_rng([5, {number}])" in found.reason


def test_a_formula_that_raises_is_reported():
    found = check_simulator(lambda rng, x: 1, lambda x: 1 / x, params={"x": 0}, seed=3)
    assert found.verdict == "fail" and "x=0" in found.reason and "seed 3" in found.reason


@pytest.mark.parametrize("value", [0.6667, 1])
def test_identical_replications_are_flagged_and_never_pass(value):
    found = check_simulator(lambda rng: value, value, seed=1, budget=500)
    assert found.verdict == "inconclusive" and "identical" in found.reason
    assert check_simulator(lambda rng: value, value, seed=1, random=False)


def test_a_simulator_that_ignores_its_generator_is_noted():
    own = random.Random(1)
    assert "no seed replays it" in check_simulator(lambda rng: own.random(), 0.5, rtol=0.2).assumes


def test_skewed_results_keep_the_error_rate():
    """The claim is just outside the tolerance, on the side where a t-interval errs most."""
    options = {"atol": 0.3, "rtol": 0, "alpha": 0.05, "budget": 200}
    found = [
        check_simulator(lambda r: r.exponential() ** 2, 1.699, seed=s, **options)
        for s in range(150)
    ]
    assert np.mean([not v.low <= 2 <= v.high for v in found]) <= 0.05
    assert np.mean([not v.caveat for v in found]) > 0.3


@pytest.mark.parametrize("args", [(1, 1), (mean_wait, MM1), (mean_wait, None), (mean_wait, "x")])
def test_bad_input(args):
    with pytest.raises(InvalidInput):
        check_simulator(*args)


def stationary_waits(rng, excess):
    """The mean of 500 independent waits at load 0.5."""
    return excess(rng, (rng.geometric(0.5, 500) - 1).sum()).sum() / 500


def test_infinite_variance_gives_no_verdict():
    model = parse("Queue(Poisson(0.5), Lomax(shape=2.2, scale=1.2))")
    params = {"excess": lambda rng, count: 1.2 * rng.pareto(1.2, count)}
    found = check_simulator(stationary_waits, model, E(wait), params=params, seed=2)
    assert found.verdict == "inconclusive" and "variance is infinite" in found.reason


def test_long_services_that_were_not_met_are_allowed_for():
    model = parse("Queue(Poisson(0.5), Hyperexponential([1 - 1e-6, 1e-6], [1, 1 / 300]))")
    options = {"params": {"rate": 0.5}, "budget": 100}  # its runs stand for those that meet none
    found = [check_simulator(mean_wait, model, E(wait), seed=s, **options) for s in range(5)]
    assert all(each.verdict == "inconclusive" and each.high > each.claim for each in found)
    assert "less than once in 10 " in check_simulator(lambda r: r.normal(), 9, seed=1).assumes


def test_a_few_seeds_are_flagged_and_a_few_counts_are_not():
    def stuck(rng):
        return np.random.default_rng(rng.integers(5)).exponential(size=100).mean()

    assert "a few seeds" in check_simulator(stuck, 1, rtol=0.1, seed=1).reason
    assert check_simulator(lambda rng: rng.choice([0, 2, 7]) / 3 + 0.1, 1.1, rtol=0.2, seed=1)


def test_the_replay_gives_the_same_numbers():
    def simulator(rng, mean, spread):
        return rng.normal(mean, spread)

    params = {"mean": 1, "spread": 0.2}
    found = check_simulator(
        simulator, lambda mean: 1.1 * mean, params=params, alpha=1e-6, rtol=0.05, seed=4
    )
    names = {"check_simulator": lambda _, **options: check_simulator(simulator, 1.1, **options)}
    assert eval(found.replay, names) == found


def modulated_mean_wait(rng, entering, leaving, rates, time):
    """Lindley's recursion for a two-phase MMPP/M/1 that starts in its steady phase."""
    phase, now, arrivals = int(rng.random() < entering / (entering + leaving)), 0.0, []
    while now < time:
        stay = min(rng.exponential(1 / (entering, leaving)[phase]), time - now)
        arrivals.append(now + np.sort(rng.uniform(0, stay, rng.poisson(rates[phase] * stay))))
        phase, now = 1 - phase, now + stay
    gaps = np.diff(np.concatenate(arrivals))
    return waits(gaps, rng.exponential(1, len(gaps))).mean()


def modulated(entering, leaving, rates):
    generator = [[-entering, entering], [leaving, -leaving]]
    return parse(f"Queue(MMPP({generator}, {rates}), Exponential(mean=1))")


@pytest.mark.parametrize(("time", "budget"), [(2e5, 150), (2e4, 2000), (2e3, 10_000)])
def test_a_rare_phase_is_allowed_for(time, budget):
    phases = {"entering": 1e-7, "leaving": 1e-3, "rates": [0.5, 3]}
    options = {"params": phases | {"time": time}, "budget": budget, "seed": 1}
    found = check_simulator(modulated_mean_wait, modulated(**phases), E(wait), **options)
    assert found.verdict == "inconclusive"


def test_common_phases_leave_the_verdict_sharp():
    phases = {"entering": 0.01, "leaving": 0.1, "rates": [0.3, 1.2]}
    options = {"params": phases | {"time": 2e4}, "rtol": 0.05, "seed": 1}
    assert check_simulator(modulated_mean_wait, modulated(**phases), E(wait), **options)
    lighter = modulated(0.01, 0.1, [0.3, 1])
    assert check_simulator(modulated_mean_wait, lighter, E(wait), **options).verdict == "fail"


def workload_at_ten(rng, rare, paths, more=0.0):
    """The mean over exact paths of M/G/1 at rate 0.5, where a rare service takes 1e6."""
    times = np.minimum(np.cumsum(rng.exponential(2, (paths, 40)), axis=1), 10)
    services = np.where(rng.random(times.shape) < rare, 1e6, rng.exponential(1, times.shape))
    later = np.cumsum((services * (times < 10))[:, ::-1], axis=1)[:, ::-1]
    return np.max(later - (10 - times), axis=1).mean() + more


@pytest.mark.parametrize("paths", [1, 100])
@pytest.mark.parametrize(
    "model",
    ["Queue(Poisson(0.5), {service})", "LevyQueue(CompoundPoisson(0.5, {service}) - Drift(1))"],
)
def test_a_rare_service_is_allowed_for_at_a_time_too(model, paths):
    service = "Mixture([0.9999999, 1e-7], [Exponential(mean=1), Deterministic(1e6)])"
    question = parse(model.format(service=service)), parse("E(workload.at(10))")
    options = {"params": {"rare": 1e-7, "paths": paths}, "budget": 1500, "seed": 1}
    assert check_simulator(workload_at_ten, *question, **options).verdict == "inconclusive"


def test_an_ordinary_simulator_at_a_time_gets_a_verdict():
    question = parse("Queue(Poisson(0.5), Exponential(mean=1))"), parse("E(workload.at(10))")
    params = {"rare": 0, "paths": 200}
    options = {"rtol": 0.02, "seed": 1}
    assert check_simulator(workload_at_ten, *question, params=params, **options)
    wrong = check_simulator(workload_at_ten, *question, params=params | {"more": 0.05}, **options)
    assert wrong.verdict == "fail"
