"""Markovian arrivals: their stated moments against their sampler, and the errors for bad input."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from queuecheck import models as m
from queuecheck.models import parse
from queuecheck.simulate.queues import markov
from queuecheck.simulate.slow_modes.relaxation import dispersion

TEXTS = [
    "MAP([[-3.2, 0.2], [0.1, -0.6]], [[2.5, 0.5], [0.1, 0.4]])",
    "MMPP([[-0.2, 0.2], [0.1, -0.1]], [1.5, 0])",
    "BMAP([[[-3, 1], [0.5, -1]], [[0.5, 0.5], [0, 0.25]], [[0, 0], [0, 0]], [[0, 1], [0.25, 0]]])",
    "MarkedChain([[0, 1], [1, 0]], [2, 2], [0, 1])",
]


@pytest.mark.parametrize("text", TEXTS)
def test_the_sampler_has_the_stated_rate_variability_and_correlation(text):
    arrivals = parse(text)
    assert repr(arrivals) == text and pickle.loads(pickle.dumps(arrivals)) == arrivals
    rng, first = np.random.default_rng(1), markov.commonest_state(arrivals)
    gaps, _ = next(markov.gaps_and_states(arrivals, rng, first, 4_000_000))
    assert (1 / gaps.mean(), gaps.var() / gaps.mean() ** 2) == pytest.approx(
        (arrivals.rate, arrivals.scv), rel=0.01
    )
    seen = [np.corrcoef(gaps[lag:], gaps[:-lag])[0, 1] for lag in (1, 2, 3)]
    assert_allclose(arrivals.autocorrelation([1, 2, 3]), seen, rtol=0, atol=0.003)
    totals = gaps.reshape(-1, 400).sum(axis=1)
    assert dispersion(arrivals) == pytest.approx(totals.var() / 400 * arrivals.rate**2, rel=0.06)


def test_erlang_gaps_in_every_form():
    forms = (
        parse(TEXTS[3]),
        m.MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]]),
        m.Renewal(m.Erlang(2, rate=2)),
    )
    for arrivals in forms:
        assert (arrivals.rate, arrivals.scv, arrivals.autocorrelation(1)) == pytest.approx(
            (1, 0.5, 0)
        )
        assert_allclose(arrivals.matrices, forms[1].matrices, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MAP([[-1, 0.5], [1, -2]], [[0.4, 0], [0, 1]])", r"Row 0 of D0 \+ D1 sums to -0.1"),
        ("MAP([[-1, -0.5], [1, -2]], [[1.5, 0], [0, 1]])", r"D0\[0\]\[1\] is -0.5"),
        ("MAP([[-1, 0], [0, -2]], [[1, 0], [0, 2]])", "phase 0 never leads to phase 1"),
        ("MAP([[-1, 1], [1, -1]], [[0, 0], [0, 0]])", "nobody arrives"),
        ("MAP([[-1, 0], [1, -2]], [[1]])", "D1 is a 1 by 1 matrix"),
        ("MMPP([[-1, 2], [1, -1]], [1, 2])", "Row 0 of MMPP's generator sums to 1"),
        ("MMPP([[-1, 1], [1, -1]], [1, -2])", r"rates\[1\] is -2"),
        ("MarkedChain([[0.5, 0.4], [1, 0]], [1, 1], [1, 1])", "row 0.*0.9"),
        ("BMAP([-1])", "2 to"),
    ],
)
def test_bad_input(text, message):
    with pytest.raises(m.InvalidInput, match=message):
        parse(text)
