"""Arrivals whose phases are equally common, so that none of them is the commonest."""

import numpy as np
import pytest
from scipy import optimize

from queuecheck.analytic import solve
from queuecheck.models import E, parse, wait


@pytest.mark.parametrize("service", ["Uniform(0, 2)", "Deterministic(1)", "Gamma(0.5, mean=1)"])
@pytest.mark.parametrize("rate", [1, 1.8])
def test_the_mean_wait_with_erlang_gaps(service, rate):
    """The formula for E2/G/1, from the positive root of its characteristic equation."""
    distribution = parse(service)
    root = optimize.brentq(
        lambda s: rate * np.sqrt(distribution.transform(s)) + rate - s, rate, 2 * rate
    )
    spare = 2 / rate - distribution.mean
    truth = (distribution.moment(2) - 2 / rate**2) / (2 * spare) + 1 / root
    queue = parse(f"Queue(Renewal(Erlang(2, rate={rate})), {service})")
    assert solve(queue, E(wait)).value == pytest.approx(truth, rel=1e-9, abs=0)
