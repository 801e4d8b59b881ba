"""Intervals miss no more often than they say, and are not so wide that they never do."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from queuecheck.models import parse
from queuecheck.simulate import estimate
from queuecheck.simulate.statistics.ratio import CORRELATED, ratio_interval

RUNS, ALPHA = 300, 0.2


@pytest.mark.parametrize(
    ("model", "quantity", "truth", "samples"),
    [
        ("Queue(Poisson(0.9), Exponential(rate=1))", "E(wait)", 9, 200_000),
        ("Queue(Poisson(0.7), Exponential(rate=1))", "P(wait > 9)", 0.7 * math.exp(-2.7), 80_000),
        ("Queue(Poisson(0.5), Exponential(rate=1))", "Var(in_system)", 2, 80_000),
        ("Queue(Poisson(0.5), Exponential(rate=1))", "Quantile(sojourn, 0.5)", math.log(4), 20_000),
        ("Queue(Poisson(0.5), Lognormal(mu=-0.5, sigma=1))", "E(wait)", math.e / 2, 200_000),
        ("Queue(Poisson(20), Uniform(0, 2), 20, 20)", "P(blocked)", 0.158891961542, 40_000),
    ],
)
def test_coverage_on_dependent_output(model, quantity, truth, samples):
    question = parse(model), parse(quantity)
    runs = [estimate(*question, samples=samples, seed=s, alpha=ALPHA) for s in range(RUNS)]
    misses = sum(not run.low <= truth <= run.high for run in runs)
    assert not any(run.caveat for run in runs)
    assert misses > 0
    assert stats.binomtest(misses, RUNS, ALPHA, "greater").pvalue > 0.01


def interval(scores, controls=None, uses_batch_means=False):
    controls = np.empty((len(scores), 0)) if controls is None else controls
    weights = np.ones(len(scores))
    return ratio_interval(
        scores, None, weights, controls, 0.05, uses_batch_means=uses_batch_means, random=True
    )


def test_symmetric_batches_give_students_interval():
    batches = 10 + stats.norm.ppf((np.arange(500) + 0.5) / 500)
    expected = stats.t.ppf(0.975, 499) * stats.sem(batches)
    assert interval(batches[:, None]).margin[0] == pytest.approx(expected, rel=0.003)


def test_controls_narrow_the_interval_and_add_no_bias():
    rng = np.random.default_rng(0)
    found = []
    for _ in range(400):
        draws = rng.standard_exponential((1000, 1))  # enough effective batches for a regression
        found.append((interval(draws**2, draws - 1), interval(draws**2)))
    values = [controlled.value[0] for controlled, _ in found]
    assert abs(np.mean(values) - 2) < 3 * stats.sem(values)
    assert np.std(values) < 0.6 * np.std([plain.value[0] for _, plain in found])


def test_correlated_batches_are_refused():
    batches = 10 + signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=500))
    assert interval(batches[:, None], uses_batch_means=True).caveats[0] == CORRELATED
