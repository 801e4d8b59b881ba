import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuecheck import models as m
from queuecheck.analytic import Solution, solve
from queuecheck.models.stations.stability import is_surely_stable
from queuecheck.validate import check_laws
from queuecheck.validate.properties import comparison
from queuecheck.validate.properties.library import LAWS
from queuecheck.validate.properties.search import search
from queuecheck.validate.strategies import stations

X = m.Exponential(mean=1)
WARDS = st.just(m.Queue({"a": m.Poisson(0.3), "b": m.Poisson(0.2)}, X, discipline="priority"))
CENTRES = st.just(m.Queue(m.Poisson(2.5), m.Exponential(mean=0.7), 2, capacity=6, patience=X))
WORKSHOPS = st.just(m.Queue(m.Population(5, think=m.Exponential(mean=3)), X, 2, capacity=4))


@settings(max_examples=30)
@given(stations(servers=[1, 3, math.inf], capacity=[None, 2], load=(0.6, 0.7), arrivals="map"))
def test_a_station_is_stable_and_keeps_to_its_load(queue):
    assert is_surely_stable(queue) and m.parse(repr(queue)) == queue
    offered = sum(each.offered for each in queue.classes)
    assert 0.6 - 1e-9 <= (queue.load or offered) <= 0.7 + 1e-9


@settings(max_examples=20)
@given(stations(patience=True, pauses=True, populations=True, overload=True))
def test_an_option_that_is_asked_for_is_always_there(queue):
    assert queue.patience and (queue.vacation or queue.setup) and is_surely_stable(queue)
    assert any(isinstance(each.arrivals, m.Population) for each in queue.classes)


def test_stations_shrink_to_the_options_that_matter():
    found = search(stations(), lambda queue: queue.setup, examples=20, seed=1)
    assert found[0] == m.Queue(m.Poisson(0.5), X, setup=X)


@pytest.mark.parametrize("options", [{"patience": X}, {"arrivals": "poison"}, {"load": (0.5, 2)}])
def test_a_wrong_argument_is_refused_at_once(options):
    with pytest.raises(m.InvalidInput):
        stations(**options)


def about(observable):
    return lambda queue, quantity: quantity.observable.plain is observable


@pytest.mark.parametrize(
    ("law", "models", "when", "factor"),
    [
        ("work_conservation", WARDS, lambda x, q: x.discipline == "priority", 1 + 1e-6),
        ("conservation_law", WARDS, lambda x, q: q.observable.of_names == ("b",), 1 + 1e-6),
        ("little_by_class", WARDS, lambda x, q: q.observable.is_count, 1 + 1e-6),
        ("fates", CENTRES, about(m.abandoned), 1 + 1e-5),
        ("head_count", WARDS, about(m.busy), 1 + 1e-6),
        ("utilisation_law", CENTRES, about(m.utilisation), 1 + 1e-6),
        ("response_time_law", WORKSHOPS, about(m.sojourn), 1 + 1e-6),
        ("abandonment_rate", CENTRES, about(m.abandoned), 1 + 1e-6),
        ("srpt_is_optimal", WARDS, lambda x, q: x.discipline == "srpt", 1.5),
        ("station_time_scale", CENTRES, lambda x, q: x.service.mean > 0.7, 1 + 1e-6),
    ],
)
def test_each_law_holds_for_us_and_notices_a_fault(law, models, when, factor):
    def skewed(model, quantity):
        found = solve(model, quantity)
        return Solution(found.value * (factor if when(model, quantity) else 1), found.error, "")

    assert check_laws(laws=law, models=models, examples=5, seed=2)[0]
    (found,) = check_laws(skewed, laws=law, models=models, examples=5, seed=2)
    assert found.verdict == "fail" and repr(found.model) in found.reason


def test_a_law_is_simulated_where_no_solver_applies(monkeypatch):
    hard = m.Queue(m.Poisson(1), m.Uniform(0, 2), 2, discipline="srpt", patience=X)
    options = {"laws": "head_count", "models": st.just(hard), "examples": 1, "seed": 1}
    (found,) = check_laws(**options)
    assert found and "Simulation gave 3" in found.reason

    # An engine that counts everybody present as busy and as waiting breaks the law.
    def miscounted(model, quantity, **settings):
        return estimate(model, m.E(m.in_system), **settings)

    estimate = comparison.estimate
    monkeypatch.setattr(comparison, "estimate", miscounted)
    ask = comparison.Examiner(solve, 0, may_simulate=True)
    with pytest.raises(comparison.LawBroken):
        LAWS["head_count"].check(ask, hard, 1)


def test_the_laws_of_plain_queues_pass_over_stations():
    found = check_laws(laws=["little", "pasta", "kingman"], models=WARDS, examples=3, seed=1)
    assert [each.verdict for each in found] == ["inconclusive"] * 3


def test_a_users_solver_is_given_stations_only_on_request():
    seen = []
    found = check_laws(lambda model, quantity: seen.append(model), examples=2, seed=1)
    assert "fates" not in [each.law for each in found]
    assert all(each.is_plain for each in seen if isinstance(each, m.Queue))
