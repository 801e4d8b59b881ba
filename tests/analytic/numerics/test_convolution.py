"""The compiled integrals of tables, against closed forms."""

import numpy as np

from assertions import assert_solves
from queuecheck.analytic.numerics.convolution import as_table, convolve, correlate, shifted_sum
from queuecheck.models.piecewise import fit

SLOW, FAST = (
    as_table(fit(lambda x, r=r: np.exp(-r * x), np.array([0, 200.0]), 1e-9)) for r in (1, 3)
)
X = np.array([1e-12, 0.7, 25, 150])


def test_convolution():
    assert_solves(convolve(SLOW, FAST, X), -np.exp(-X) * np.expm1(-2 * X) / 2)


def test_correlation():
    assert_solves(correlate(FAST, SLOW, X), np.exp(-X) / 4)


def test_shifted_sum():
    truth = np.exp(-X) * (2 + 5 * np.exp(25) * (X >= 25))
    assert_solves(shifted_sum(SLOW, np.array([0, 25.0]), np.array([2, 5.0]), X), truth)
