"""Rounded data give the model behind them, and no rate that their clock could not show."""

import numpy as np
import pytest

from queuecheck.fitting.clock import tick_of
from queuecheck.models import Deterministic, Exponential, Poisson, Renewal
from queuecheck.validate import fit_arrivals, fit_service

EPOCH = 1.7e9


def poisson_timestamps(rate, count=5000, seed=1):
    return np.cumsum(np.random.default_rng(seed).exponential(1 / rate, count))


@pytest.mark.parametrize(
    ("timestamps", "tick"),
    [
        (np.floor(poisson_timestamps(0.3)), 1),
        (60 * np.floor(poisson_timestamps(20)), 60),
        (np.round(EPOCH + poisson_timestamps(5), 3), 0.001),
        (np.round(poisson_timestamps(0.01, 100), 3), 0.001),  # no two gaps are a tick apart
        (EPOCH + poisson_timestamps(5000), np.spacing(EPOCH)),
        (np.round(np.floor(64 * poisson_timestamps(20)) / 64, 3), 1 / 64),
        (45_000 + np.floor(poisson_timestamps(0.01)) / 86_400, 1 / 86_400),
        (poisson_timestamps(1), 0),
        (poisson_timestamps(1e9), 0),
    ],
)
def test_the_tick_is_read_from_the_gaps(timestamps, tick):
    assert tick_of(np.diff(timestamps)) == pytest.approx(tick, rel=1e-3, abs=0)


def test_short_gaps_within_periodic_bursts_are_not_ties():
    gaps = np.random.default_rng(1).exponential(1e-3, 1000)
    gaps[::5] += 1
    assert tick_of(gaps) == 0


@pytest.mark.parametrize("rate", [0.3, 2, 20])
def test_poisson_arrivals_are_recovered_from_whole_seconds(rate):
    fit = fit_arrivals(timestamps=EPOCH + np.floor(poisson_timestamps(rate, 10_000)))
    assert type(fit.model) is Poisson and fit.model.rate == pytest.approx(rate, rel=0.03)
    assert fit.resolution == 1 and "spread over their ticks" in fit.notes[0]


@pytest.mark.parametrize("places", [0, 1, 2, 6, None])
def test_tied_arrivals_make_no_stiff_map(places):
    sizes = np.random.default_rng(2).integers(1, 4, 2000)
    timestamps = np.repeat(poisson_timestamps(0.1, 2000), sizes)
    if places is not None:
        timestamps = np.round(EPOCH + timestamps, places)
    model = fit_arrivals(timestamps=timestamps, phases=2).model
    busiest = np.unique(timestamps, return_counts=True)[1].max()
    by_clock = np.inf if places is None else max(4, busiest) * 10**places
    assert np.abs(model.matrices).max() <= 1.001 * min(by_clock, 1024 * model.rate)
    # Batches of 1, 2 or 3 have mean 2, and so gaps with an SCV of 2 * 2 - 1.
    assert (model.rate, model.scv) == pytest.approx((0.2, 3), rel=0.1)


def test_fast_bursts_that_the_clock_resolves_are_kept():
    rng = np.random.default_rng(3)
    gaps = rng.exponential(np.where(rng.random(20_000) < 0.5, 1e-4, 2))
    fit = fit_arrivals(gaps=gaps, phases=2)
    assert np.abs(fit.model.matrices[0]).max() == pytest.approx(1e4, rel=0.1)
    assert fit.distance < 0.02


def test_a_resolution_of_zero_keeps_true_batches():
    timestamps = np.repeat(np.ceil(poisson_timestamps(1, 1000)), 5)
    exact = fit_arrivals(timestamps=timestamps, phases=2, resolution=0)
    assert exact.data["scv"] == pytest.approx(np.diff(timestamps).var() * exact.model.rate**2, 1e-3)
    assert exact.model.scv > 2 * fit_arrivals(timestamps=timestamps, phases=2).model.scv


@pytest.mark.parametrize("mean", [0.5, 2, 30])
def test_exponential_service_is_recovered_from_whole_seconds(mean):
    times = np.round(np.random.default_rng(4).exponential(mean, 20_000))
    model = fit_service(times, heavy_tail=False).model
    assert type(model) is Exponential and model.mean == pytest.approx(times.mean(), rel=1e-5)


@pytest.mark.parametrize(("places", "fastest"), [(0, 4), (1, 40), (12, 200)])
def test_services_of_zero_make_no_stiff_phase(places, fastest):
    rng = np.random.default_rng(5)
    times = np.round(rng.gamma(9, 1, 5000) * (rng.random(5000) < 0.7), places)
    model = fit_service(times).model
    assert model.tail_index == np.inf, "a power tail stands in for the zeros"
    assert np.abs(model.phases.generator).max() <= 1.001 * fastest
    assert model.mean == pytest.approx(times.mean(), rel=0.01)
    assert model.variance == pytest.approx(times.var(), rel=0.06)


def test_a_heavy_tail_is_found_in_rounded_times():
    fit = fit_service(np.round(3 * np.random.default_rng(6).pareto(2.5, 30_000)))
    assert fit.model.tail_index == pytest.approx(2.5, rel=0.1)


def test_constant_times_are_deterministic():
    assert fit_arrivals(gaps=[0.5] * 500).model == Renewal(Deterministic(0.5))
    assert fit_arrivals(timestamps=EPOCH + 0.1 * np.arange(5000)).model.gaps == Deterministic(0.1)
    assert fit_service([3] * 100).model == Deterministic(3)
    jittered = fit_service(np.random.default_rng(7).normal(3, 0.003, 500))
    assert (
        jittered.model.value == pytest.approx(3, rel=1e-3) and "vary by only" in jittered.notes[0]
    )
