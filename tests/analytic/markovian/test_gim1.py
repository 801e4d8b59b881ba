"""GI/M/1 against its root, found by bisection at high precision."""

import mpmath as mp
import pytest
from scipy import stats

import oracles
from assertions import assert_solves
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import E, P

GAPS = {  # each with mean 1
    "deterministic": (m.Deterministic(1), lambda s: mp.exp(-s)),
    "batches": (m.Empirical([0, 0, 3]), lambda s: (2 + mp.exp(-3 * s)) / 3),
    "uniform": (m.Uniform(0.5, 1.5), lambda s: -mp.exp(-s / 2) * mp.expm1(-s) / s),
    "bursty": (m.Gamma(1 / 64, mean=1), oracles.gamma(1 / 64, 1 / 64)[1]),
    "lomax": (m.Lomax(shape=1.5, scale=0.5), oracles.lomax(1.5, 0.5)[1]),
    "abate-whitt": (m.AbateWhitt(1), oracles.abate_whitt(1)[1]),
    "scipy": (stats.weibull_min(0.5, scale=0.5), oracles.root_weibull(0.5)[1]),
}


@pytest.mark.parametrize("name", GAPS)
@pytest.mark.parametrize("load", [2.0**-20, 0.03125, 0.75, 1 - 2.0**-13])
def test_against_the_root(name, load):
    gaps, transform = GAPS[name]
    queue = m.Queue(m.Renewal(gaps), m.Exponential(mean=load))
    with mp.workdps(40):
        sigma, gap = oracles.geometric_ratio(transform, 1 / mp.mpf(load))
        cases = [
            (E(m.wait), sigma * load / gap),
            (P(m.sojourn > 2 * load), mp.exp(-2 * gap)),
            (P(m.workload > load), load * mp.exp(-gap)),
            (P(m.left_behind > [0, 3]), [sigma, sigma**4]),
            (P(m.in_system == [0, 3]), [1 - load, load * gap * sigma**2]),
            (E(m.in_queue), load * sigma / gap),
        ]
    for quantity, truth in cases:
        assert_solves(solve(queue, quantity), truth, rtol=1e-7 if load > 0.99 else 1e-10)
