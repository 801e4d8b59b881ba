"""The wait of a trace beside that of its fitted queue."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import optimize

from queuecheck import validate
from queuecheck.analytic import Solution
from queuecheck.fitting import prediction
from queuecheck.models import (
    MAP,
    Deterministic,
    Erlang,
    Exponential,
    InvalidInput,
    Mixture,
    P,
    Poisson,
    Queue,
    Renewal,
    Unsupported,
    wait,
)

# The search for a heavy tail takes most of the time of a fit, and these data have none.
fit_trace = partial(validate.fit_trace, heavy_tail=False)


def lindley(gaps, services):
    waits = [0.0]
    for gap, service in zip(gaps, services[:-1], strict=False):
        waits.append(max(waits[-1] + service - gap, 0))
    return np.array(waits)


def test_percentiles_against_lindley_and_the_closed_form():
    rng = np.random.default_rng(1)
    gaps, services = rng.exponential(3, 30_000), rng.exponential(2.1, 30_000)
    result = fit_trace(gaps=gaps, services=services)
    waits, load, mean = lindley(gaps, services), result.model.load, result.model.service.mean
    for p, pair in ((0.5, result.wait.median), (0.99, result.wait.percentile_99)):
        assert pair.trace == pytest.approx(np.quantile(waits, p, method="inverted_cdf"), rel=1e-9)
        exact = mean / (1 - load) * math.log(load / (1 - p))
        assert pair.fitted.value == pytest.approx(exact, rel=1e-7)
    assert result.wait.waiting.trace == pytest.approx(np.mean(waits > 0), abs=1e-4)
    assert result.warnings == ()


@pytest.mark.parametrize("seed", range(4))
def test_a_median_near_zero_is_no_reason_to_warn(seed):
    """At the default load half the customers wait, so the model's median is 0."""
    assert not fit_trace(services=np.random.default_rng(seed).exponential(2, 20_000)).warnings


def test_dependent_services_draw_a_warning():
    rng = np.random.default_rng(2)
    services = np.sort(rng.exponential(1, (20, 250)), axis=1).ravel()
    (warning,) = fit_trace(services=services, load=0.6).warnings
    assert "differ by 1.5 times" in warning and "99th percentile" in warning
    assert "Do not rely" in warning


def test_a_short_trace_is_named_as_the_cause():
    services = np.random.default_rng(3).exponential(1, 150)
    (warning,) = fit_trace(services=services, load=0.99).warnings
    assert "too short" in warning


def test_a_coarse_clock_is_named_as_the_cause():
    rng = np.random.default_rng(4)
    timestamps = np.floor(np.cumsum(rng.exponential(0.05, 5000)))
    (warning,) = fit_trace(timestamps=timestamps, services=rng.exponential(0.03, 5000)).warnings
    assert "ticks every 1 is too coarse" in warning
    (warning,) = fit_trace(services=np.round(rng.exponential(0.3, 5000))).warnings
    assert "ticks every 1 is too coarse" in warning


def test_an_overloaded_trace_gives_its_model_and_no_steady_state():
    rng = np.random.default_rng(5)
    gaps, services = rng.exponential(1, 500), rng.exponential(1.5, 500)
    result = fit_trace(gaps=gaps, services=services)
    assert result.model.load == pytest.approx(services.mean() / gaps.mean(), rel=1e-4)
    assert result.wait.median.trace > 50 and result.wait.median.fitted.value is None
    assert "no steady state" in result.warnings[0]


def test_rounding_in_doubles_is_no_wait():
    result = fit_trace(timestamps=0.1 * np.arange(300), services=[0.1] * 300)
    assert result.wait.waiting.trace == result.wait.percentile_99.trace == 0


def tail_at(queue, level):
    return prediction.predict(queue, lambda t: P(wait > t), np.array([level]), 1e-6, seed=1)[0]


def solver_that_is_unsure(queue, quantity):
    return Solution(np.array([0.899]), np.array([1.0]), "unsure")


def solver_that_refuses(queue, quantity):
    raise Unsupported("It is too hard.")


@pytest.mark.parametrize("solver", [solver_that_is_unsure, solver_that_refuses])
def test_simulation_stands_in_for_a_solver_without_an_answer(solver, monkeypatch):
    monkeypatch.setattr(prediction, "solve", solver)
    queue = Queue(Poisson(0.3), Exponential(mean=2))
    found = tail_at(queue, 5)
    assert found.method == "simulation" and "±" in str(found)
    assert found.low < 0.6 * math.exp(-1) < found.high < found.low + 0.01
    out_of_reach = tail_at(queue, 500)
    assert out_of_reach.value is None and "0.899" not in str(out_of_reach)


@pytest.mark.parametrize("gap", [2, 5, 12])
def test_the_bound_for_constant_gaps_holds_in_the_exponential_case(gap):
    waiting = optimize.brentq(lambda x: x - math.exp(-gap * (1 - x)), 0, 0.9)
    queue = Queue(Renewal(Deterministic(gap)), Exponential(mean=1))
    assert waiting < prediction._bounded(queue, P(wait > 0)).high < 2.1 * waiting


def test_constant_gaps_with_short_services_have_percentiles_of_zero():
    result = fit_trace(gaps=[20] * 200, services=np.random.default_rng(6).uniform(1, 4, 200))
    assert result.wait.percentile_99.fitted.value == 0 and not result.warnings
    assert str(result.wait.waiting.fitted).startswith("below ")


def test_a_stiff_model_gets_no_wrong_number():
    arrivals = MAP(
        [[-7.1381613132, 0, 0], [0, -20836515.44, 0], [0, 0, -4.139168]],
        [[7.1149, 7.3132e-06, 0.023254], [515.44, 4746000, 16090000], [0.018457, 0.088711, 4.032]],
    )
    service = Mixture([0.653151, 0.346849], [Erlang(4, mean=0.0517349), Erlang(16, mean=0.215384)])
    assert tail_at(Queue(arrivals, service), 0.011).value == pytest.approx(0.624, abs=0.004)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "no data"),
        ({"gaps": [1], "timestamps": [1]}, "both gaps and timestamps"),
        ({"gaps": [1] * 200, "services": [1] * 150}, "200 gaps but 150 service times"),
        ({"services": [1] * 200, "load": 1}, "The load is 1"),
    ],
)
def test_bad_arguments(given, message):
    with pytest.raises(InvalidInput, match=message):
        fit_trace(**given)
