import numpy as np
import pytest

from queuecheck.models import (
    E,
    Exponential,
    InvalidInput,
    P,
    Poisson,
    Quantile,
    Var,
    blocked,
    in_system,
    wait,
)
from queuecheck.simulate import replay


def test_a_path_that_can_be_followed_by_hand():
    gaps, services = [1, 1, 20], [5, 5, 5]
    assert replay(gaps, services, E(wait)) == 4
    assert replay(gaps, services, P(wait > [0, 4])) == pytest.approx([2 / 3, 1 / 3])
    assert replay(gaps, services, E(in_system)) == pytest.approx(27 / 22)
    assert replay(gaps, services, E(wait), servers=2) == 1
    assert replay(gaps, services, P(blocked), capacity=2) == pytest.approx(1 / 3)


def test_a_long_trace_against_the_unrolled_recursion():
    rng = np.random.default_rng(1)
    gaps, services = rng.exponential(1, 40_001), rng.uniform(0, 1.7, 40_001)
    walk = np.append(0, np.cumsum(services - gaps)[:-1])
    waits = walk - np.minimum.accumulate(walk)
    found = [replay(gaps, services, q) for q in (E(wait), Var(wait), Quantile(wait, 0.9))]
    quantile = np.quantile(waits, 0.9, method="inverted_cdf")
    assert found == pytest.approx([waits.mean(), waits.var(), quantile], rel=1e-9)


def test_one_side_may_be_a_model():
    services = np.random.default_rng(2).exponential(1, 300_000)
    assert replay(Poisson(0.5), services, E(wait), seed=1) == pytest.approx(1, rel=0.05)
    with pytest.raises(InvalidInput, match="Neither"):
        replay(Poisson(0.5), Exponential(rate=1), E(wait))
    with pytest.raises(InvalidInput, match="2 gaps but 5 services"):
        replay([1, 1], [1] * 5, E(wait))
