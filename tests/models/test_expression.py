"""Models and quantities are immutable values."""

import pickle
import pydoc

import numpy as np
import pytest
from hypothesis import given

import example_models
from queuecheck import models as m


@given(example_models.distributions | example_models.queues | example_models.quantities)
def test_text_and_pickle_give_the_same_value_back(value):
    for copy in (m.parse(repr(value)), pickle.loads(pickle.dumps(value))):
        assert copy == value and hash(copy) == hash(value) and type(copy) is type(value)


@given(example_models.distributions)
def test_text_keeps_every_digit(distribution):
    copy = m.parse(repr(distribution))
    assert (copy.mean, copy.tail(0.7)) == (distribution.mean, distribution.tail(0.7))


def test_different_values_differ():
    assert m.Exponential(rate=2) != m.Exponential(mean=2)
    assert m.P(m.wait > 1) != m.P(m.wait >= 1)
    assert m.Empirical(np.arange(5000)) != m.Empirical(
        np.where(np.arange(5000) == 2500, 0, range(5000))
    )


def test_nothing_can_be_changed():
    samples = np.array([1.0, 2.0])
    distribution = m.Empirical(samples)
    samples[0] = 9
    assert distribution.mean == 1.5
    with pytest.raises(AttributeError, match="immutable"):
        distribution.mean = 2
    with pytest.raises(ValueError, match="read-only"):
        distribution.samples[0] = 9


def test_observables_keep_their_identity_in_a_pickle():
    assert pickle.loads(pickle.dumps(m.E(m.wait))).observable is m.wait


def test_a_comparison_can_be_written_from_either_side():
    assert m.P(np.array([1, 2]) < m.wait) == m.P(m.wait > [1, 2])


def test_help_shows_an_observables_own_docstring():
    assert "less the service that it receives" in pydoc.render_doc(m.wait)
    assert "until its service starts" not in pydoc.render_doc(m.sojourn)
