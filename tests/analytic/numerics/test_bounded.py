"""Error bounds hold against exact fractions."""

import operator
from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from queuecheck.analytic.numerics.bounded import Bounded, recurrence


@st.composite
def uncertain(draw):
    """A number with an error, and a truth at one end of its range."""
    value = draw(st.floats(0.01, 100)) * draw(st.sampled_from([-1, 1]))
    error = abs(value) * draw(st.sampled_from([0, 1e-9, 0.25]))
    return Bounded(value, error), Fraction(value) + Fraction(error) * draw(st.sampled_from([-1, 1]))


def assert_holds(result, truth):
    # The bound is itself rounded.
    assert abs(Fraction(float(result.value)) - truth) <= float(result.error) * (1 + 1e-12)


@given(uncertain(), uncertain())
def test_arithmetic(a, b):
    for operation in (operator.add, operator.sub, operator.mul, operator.truediv):
        assert_holds(operation(a[0], b[0]), operation(a[1], b[1]))


@given(uncertain(), uncertain(), st.lists(uncertain(), min_size=1, max_size=8))
def test_sums_and_recurrences(first, factor, terms):
    joined, truth = Bounded.join(term for term, _ in terms), first[1]
    for _, term in terms:
        truth = factor[1] * truth + term
    assert_holds(recurrence(first[0], factor[0], joined)[-1], truth)
    for total in (joined.sum(), joined.cumsum()[-1], joined.sums_from()[0]):
        assert_holds(total, sum(term for _, term in terms))


def test_a_divisor_that_may_be_zero_leaves_nothing_known():
    assert (1 / Bounded(1, 2)).error == np.inf
