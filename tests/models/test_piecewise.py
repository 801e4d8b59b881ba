"""Tables of functions, against closed forms."""

import numpy as np
from numpy.testing import assert_allclose

from queuecheck.models.piecewise import fit


def test_a_fit_keeps_relative_accuracy_and_knows_its_error():
    table, x = fit(lambda x: np.exp(-x), np.array([0.0, 600.0]), 1e-9), np.linspace(0, 500, 997)
    assert np.all(np.abs(table(x) - np.exp(-x)) <= 2 * table.error(x))
    assert np.all(table.error(x) < 1e-10 * np.exp(-x))
    assert_allclose(table.integral_from(x), np.exp(-x), rtol=1e-11, atol=0)
    assert_allclose(table.remaining_area(x), np.exp(-x), rtol=1e-11, atol=0)
    assert_allclose(table.integral_to(x), -np.expm1(-x), rtol=1e-13, atol=0)
    s = np.array([0.5, 3j, 1 + 1e5j])
    assert_allclose(table.transform(s), 1 / (1 + s), rtol=1e-11, atol=0)
    assert table(np.array([-1.0, 600.0])).tolist() == [0, 0]


def test_a_fit_finds_a_kink_that_it_is_not_told_of():
    table, x = fit(lambda x: abs(x - 0.3) + 1, np.array([0.0, 1.0]), 1e-14), np.arange(999) / 999
    assert_allclose(table(x), abs(x - 0.3) + 1, rtol=1e-12, atol=0)


def test_a_bounded_spread_keeps_the_small_end_of_a_polynomial():
    table = fit(lambda x: 1 + x**12, np.array([0.0, 1000.0]), 1e-9, spread=100)
    assert_allclose(table(np.array([0.0, 1.0, 2.0])), [1, 2, 4097], rtol=1e-12, atol=0)
