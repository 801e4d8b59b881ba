"""Theorem 4.1, evaluated term by term in time, from the heavy tail and nothing else."""

import numpy as np
import pytest
from scipy import integrate, linalg

from queuecheck import models as m
from queuecheck.analytic import correction_coefficients, solve
from queuecheck.models import P, Queue, wait, workload

BURSTY = m.MAP([[-3.2, 0.2], [0.1, -0.6]], [[2.5, 0.5], [0.1, 0.4]])
CYCLIC = m.MAP(
    -3 * np.eye(3) + 2 * np.roll(np.eye(3), 1, 1) + np.diag([0, 0.5, -1]), np.diag([1, 0.5, 2])
)


class NoTransform(m.Lomax):
    def _transform(self, s):
        raise AssertionError("the heavy component's transform was used")

    _tail_transform = continued = _transform


BULK, HEAVY, EPS = m.Exponential(rate=3), NoTransform(shape=1.6, scale=0.9), 0.02
SERVICE = m.Mixture([1 - EPS, EPS], [BULK, HEAVY])


def correction_on_a_grid(arrivals, observable, t, step):
    found = correction_coefficients(Queue(arrivals, SERVICE), observable)
    x = np.arange(0, 40 + step / 2, step)
    base = solve(Queue(arrivals, BULK), P(observable > x)).value
    density = solve(Queue(arrivals, BULK), m.Density(observable, x)).value

    def convolved(f, g):
        return step * (np.convolve(f, g)[: len(x)] - (f[0] * g + g[0] * f) / 2)

    def plus_base(tail, mass):
        return found.idle * tail + convolved(density, tail) + mass * base

    def terms(tail, mass, constant, with_y, with_s):
        total = constant * tail.astype(complex)
        for y, weight in zip(found.y, with_y, strict=True):
            total += weight * (mass * np.exp(-y * x) + convolved(y * np.exp(-y * x), tail))
        ahead = linalg.hankel(tail)
        for s, weight in zip(found.s, with_s, strict=True):
            total += weight * (tail - integrate.trapezoid(ahead * s * np.exp(-s * x), dx=step))
        return total[round(t / step)]

    mass = BULK.mean - HEAVY.mean
    once = plus_base(BULK.stop_loss(x) - HEAVY.stop_loss(x), mass)
    return (
        terms(base, 1, found.alpha, found.alpha_j, found.delta_i)
        + terms(once, mass, found.beta, found.beta_j, found.eta_i)
        + terms(plus_base(once, mass), mass, found.gamma, found.gamma_j, found.theta_i)
    ) / found.idle


@pytest.mark.parametrize(
    ("arrivals", "observable"),
    [(m.Renewal(m.Erlang(2, rate=4)), workload), (BURSTY, wait), (CYCLIC, workload)],
    ids=["the paper's", "bursty", "complex roots"],
)
def test_the_theorems_terms_add_up_to_the_correction(arrivals, observable):
    queue, quantity = Queue(arrivals, SERVICE), P(observable > 3)
    base, corrected = (solve(queue, quantity, m).value for m in ("phase_type", "corrected_ph"))
    coarse, fine = (correction_on_a_grid(arrivals, observable, 3, h) for h in (0.04, 0.02))
    assert (4 * fine - coarse) / 3 == pytest.approx((corrected - base) / EPS, rel=2e-4)


def test_poisson_arrivals_give_corollary_1():
    found = correction_coefficients(Queue(m.Poisson(2), SERVICE))
    expected = 2 * (BULK.mean - HEAVY.mean), 0, -2
    assert (found.alpha, found.beta, found.gamma) == pytest.approx(expected, abs=1e-8)
    assert len(found.y) == len(found.s) == 0


def test_refusals():
    with pytest.raises(m.InvalidInput, match="workload or wait"):
        correction_coefficients(Queue(BURSTY, SERVICE), m.sojourn)
    with pytest.raises(m.Unsupported, match="one server"):
        correction_coefficients(Queue(BURSTY, SERVICE, servers=2))
