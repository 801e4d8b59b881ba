import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from queuecheck.models import Exponential, InvalidInput, in_system, parse, sojourn, wait, workload
from queuecheck.validate import check_distribution
from queuecheck.validate.calibration.simulators import waits

MM1 = parse("Queue(Poisson(0.6), Exponential(mean=1))")


def fifo(x):
    return 1 - 0.6 * math.exp(-0.4 * x)


def lifo(x):
    """A customer who waits does so for a busy period."""

    def density(t):
        return (
            special.ive(1, 2 * t * 0.6**0.5) * math.exp(-t * (1 - 0.6**0.5) ** 2) / (t * 0.6**0.5)
        )

    return 0.4 + 0.6 * (integrate.quad(density, 0, x)[0] if x else 0)


@pytest.mark.parametrize(
    ("observable", "claim", "verdict"),
    [
        (wait, {"cdf": fifo}, "pass"),
        (wait, {}, "pass"),
        (wait, {"cdf": lifo}, "fail"),
        (wait, {"cdf": lambda x: fifo(x) * (x > 0)}, "fail"),
        (wait, {"cdf": lambda x: min(fifo(x), 0.97)}, "fail"),
        (wait, {"cdf": lambda x: fifo(2.3) if 2.1 < x < 2.3 else fifo(x)}, "fail"),
        (wait, {"cdf": lambda x: min(fifo(x), 0.97) if x < 1e6 else 1}, "fail"),
        (sojourn, {"cdf": Exponential(rate=0.4)}, "pass"),
        (sojourn, {"cdf": stats.expon(scale=2.8)}, "fail"),
        (in_system, {"pmf": lambda k: 0.4 * 0.6**k}, "pass"),
        (in_system, {"pmf": stats.poisson(1.5)}, "fail"),
        (in_system, {"pmf": [0.4, 0.24, 0.144]}, "fail"),
        (in_system, {"pmf": {k: 0.4 * 0.6**k for k in range(20)}}, "pass"),
    ],
)
def test_a_claimed_distribution(observable, claim, verdict):
    assert check_distribution(MM1, observable, **claim, seed=1, budget=1e7).verdict == verdict


@pytest.mark.parametrize(
    ("model", "observable"),
    [
        ("Queue(Poisson(1.5), Empirical([0.1, 0.3, 0.7]))", sojourn),
        ("LevyQueue(Brownian(drift=-1, variance=1), 1)", workload.at(0.5)),
    ],
)
def test_atoms_inside_the_range_and_other_engines(model, observable):
    assert check_distribution(parse(model), observable, atol=0.03, seed=1)


@pytest.mark.parametrize(
    ("cdf", "words"),
    [
        (lambda x: 1 / x, "ZeroDivisionError"),
        (lambda x: math.nan, "no probability"),
        (lambda x: 1 - fifo(x), "falls"),
    ],
)
def test_what_is_no_cdf_fails(cdf, words):
    found = check_distribution(MM1, cdf=cdf, seed=1)
    assert found.verdict == "fail" and words in found.reason


def test_a_starved_band_is_inconclusive():
    found = check_distribution(MM1, cdf=fifo, seed=1, budget=20_000)
    assert found.verdict == "inconclusive" and found.budget_needed > 20_000


def test_the_band_covers_dependent_data_where_kolmogorovs_does_not():
    ours = classic = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        data = waits(rng.exponential(1 / 0.6, 50_000), rng.exponential(1, 50_000))
        band = check_distribution(data, cdf=fifo, atol=0.1, alpha=0.05)
        assert band and band.points[0] == 0
        ours += np.any((band.low > band.claim) | (band.high < band.claim))
        classic += np.abs(band.value - band.claim).max() > 1.36 / 50_000**0.5
    assert ours <= 3 and classic > 20


@pytest.mark.parametrize(
    ("subject", "options"),
    [
        ([1, 2], {}),
        ([1, -2], {"cdf": fifo}),
        (MM1, {"pmf": [1]}),
        (MM1, {"cdf": 3}),
        (MM1, {"atol": 0}),
    ],
)
def test_bad_input(subject, options):
    with pytest.raises(InvalidInput):
        check_distribution(subject, **options)


def test_a_pmf_with_gaps_or_a_last_atom():
    rng = np.random.default_rng(1)
    evens = 2 * rng.poisson(1, 400_000)
    assert check_distribution(evens, in_system, pmf=lambda k: stats.poisson.pmf(k / 2, 1))
    few = rng.choice([0, 1, 5], 400_000, p=[0.5, 0.3, 0.2])
    assert check_distribution(few, in_system, pmf={0: 0.5, 1: 0.3, 5: 0.2})
    few[::40] = 9
    assert not check_distribution(few, in_system, pmf={0: 0.5, 1: 0.3, 5: 0.2})


@pytest.mark.parametrize("room", [3, 4, 6])
def test_a_formula_is_not_read_beyond_the_capacity(room):
    def verdict(load, **claim):
        model = parse(f"Queue(Poisson({load}), Exponential(rate=1), capacity={room})")
        return check_distribution(model, in_system, atol=0.03, seed=1, **claim).verdict

    assert verdict(2, pmf=lambda k: 2**k / (2 ** (room + 1) - 1)) == "pass"
    assert verdict(1, cdf=lambda k: (k + 1) / (room + 1)) == "pass"
    assert verdict(1, cdf=lambda k: (k + 1) / room) == "fail"


def test_an_atom_that_is_blurred_by_the_clock():
    rng = np.random.default_rng(1)
    times, values = 1e5 * rng.random(200_000), rng.choice([0.3, 0.7], 200_000)
    assert check_distribution(times + values - times, cdf=parse("Empirical([0.3, 0.7])"), atol=0.02)
