"""The strategy `markov_models` keeps the promises of its docstring."""

import pytest
from hypothesis import given, settings

from queuecheck import InvalidInput, P, parse, solve, state
from queuecheck.models.markov import scouts
from queuecheck.validate.properties.search import search
from queuecheck.validate.strategies import markov_models

SEEDED = settings(max_examples=15, derandomize=True, deadline=None, database=None)


def test_the_simplest_example_is_mm1():
    model, _ = search(markov_models(), lambda model: True, 10, seed=1)
    assert model.variables == ("n",) and not model.is_discrete
    assert solve(model, P(state("n") == 3)).value == pytest.approx(0.5**4, rel=1e-9, abs=0)


@SEEDED
@given(markov_models(discrete=True, finite=True))
def test_the_options_hold_and_the_text_parses_back(model):
    assert model.is_discrete and parse(repr(model)) == model
    assert not scouts.survey(model).is_unbounded.any()
    assert solve(model, P(state("n") == 0)).value > 0


@SEEDED
@given(markov_models(load=(0.6, 0.7), scales=(1e-3, 1e3)))
def test_the_load_is_within_its_range(model):
    params = {"leaving": [1], "busy": [1], "speed": [1]} | model.params
    inflow, outflow = (
        params[rate] * sum(x / y for x, y in zip(params[factors], params["leaving"], strict=True))
        for rate, factors in (("lam", "busy"), ("mu", "speed"))
    )
    assert 0.6 - 1e-9 <= inflow / outflow <= 0.7 + 1e-9


def test_a_load_with_no_steady_state_is_refused():
    with pytest.raises(InvalidInput, match="load"):
        markov_models(load=(0.5, 1.5))
