"""Comparisons of a solver's answer, which hold it to its own stated error."""

import numpy as np


def assert_solves(solution, truth, rtol=1e-10, atol=1e-280, slack=0.0):
    """The truth lies within the reported error, and that error is small.

    `slack` is the absolute error of the truth itself, beyond its rounding to a double.
    """
    truth = np.array(truth, dtype=float)
    assert np.shape(solution.value) == np.shape(solution.error) == truth.shape
    miss = np.abs(solution.value - truth)
    assert np.all(miss <= solution.error + slack + np.spacing(truth)), (solution, truth, miss)
    assert np.all(solution.error <= rtol * truth + atol), (solution, truth)


def assert_agree(solution, other, rtol=1e-10, atol=1e-280):
    """Two solutions lie within their errors of each other, and both errors are small."""
    assert_solves(solution, other.value, rtol, atol, slack=other.error)
    assert np.all(other.error <= rtol * np.asarray(other.value) + atol), other
