"""Fits recover the parameters of data that NumPy made, without our own samplers."""

import numpy as np
import pytest

from queuecheck.analytic import solve
from queuecheck.models import MMPP, Exponential, InvalidInput, P, Poisson, Queue, parse, wait
from queuecheck.validate import fit_arrivals, fit_service


def test_a_bulk_and_a_pareto_tail_are_recovered():
    rng, size = np.random.default_rng(1), 200_000
    heavy = 2 * (1 + rng.pareto(2.5, size))
    fit = fit_service(np.where(rng.random(size) < 0.02, heavy, rng.exponential(1 / 3, size)))
    bulk, tail = fit.model.components
    assert fit.model.weights[1] == pytest.approx(0.02, rel=0.1)
    assert (tail.shape, tail.minimum) == pytest.approx((2.5, 2), rel=0.06)
    assert bulk.mean == pytest.approx(1 / 3, rel=0.02)
    assert fit.distance < 1.63 / size**0.5
    assert parse(repr(fit.model)) == fit.model
    queue = Queue(Poisson(1), fit.model)
    methods = "phase_type", "corrected_ph", "corrected_ph2", None
    tails = np.array([solve(queue, P(wait > 10), method).value for method in methods])
    assert np.all(np.diff(np.abs(tails - tails[-1])) < 0)


def test_light_data_get_no_heavy_tail():
    fit = fit_service(np.random.default_rng(2).gamma(3, 0.5, 20_000))
    assert (fit.model.k, fit.model.mean) == (3, pytest.approx(1.5, rel=0.02))
    assert "no heavy tail" in fit.notes[0]


def mmpp_timestamps(rng, leaving, rates, stays):
    phase = np.arange(stays) % 2
    lengths = rng.exponential(1 / np.array(leaving)[phase])
    counts = rng.poisson(np.array(rates)[phase] * lengths)
    starts = np.cumsum(lengths) - lengths
    return np.sort(starts.repeat(counts) + lengths.repeat(counts) * rng.random(counts.sum()))


def test_an_mmpp_is_recovered_from_its_timestamps():
    truth = MMPP([[-0.1, 0.1], [0.05, -0.05]], [4, 0.5])
    times = mmpp_timestamps(np.random.default_rng(3), [0.1, 0.05], [4, 0.5], 12_000)
    fit = fit_arrivals(timestamps=times)
    assert fit.parameters["phases"] == 2
    assert (fit.model.rate, fit.model.scv) == pytest.approx((truth.rate, truth.scv), rel=0.04)
    lags = [1, 2, 5]
    assert fit.model.autocorrelation(lags) == pytest.approx(truth.autocorrelation(lags), abs=0.015)
    ours, theirs = (
        solve(Queue(each, Exponential(mean=0.3)), P(wait > 3)).value for each in (fit.model, truth)
    )
    assert ours == pytest.approx(theirs, rel=0.15)


def test_independent_gaps_get_the_simplest_model():
    rng = np.random.default_rng(4)
    assert type(fit_arrivals(gaps=rng.exponential(2, 50_000)).model) is Poisson
    assert fit_arrivals(gaps=rng.gamma(3, 1, 50_000)).model.gaps.k == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_service([1.0, 2.0, 3.0]), "3 positive values, which are too few"),
        (lambda: fit_service([1.0] * 200 + [-2.0]), r"\[200\] is -2, which is negative"),
        (lambda: fit_service(1 + np.random.default_rng(5).pareto(0.7, 5000)), "mean is infinite"),
        (lambda: fit_arrivals(), "exactly one of gaps and timestamps"),
        (lambda: fit_arrivals(timestamps=[0, 2, 1]), "before the one above it"),
        (lambda: fit_arrivals(timestamps=[7] * 500), "0 in 499 of 499 cases"),
        (lambda: fit_arrivals(timestamps=[7]), "0 positive values"),
        (lambda: fit_service([1, 2] * 99, resolution=-1), "The resolution is -1"),
    ],
)
def test_bad_data(call, message):
    with pytest.raises(InvalidInput, match=message):
        call()
