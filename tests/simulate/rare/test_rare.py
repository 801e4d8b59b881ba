import numpy as np
import pytest

from queuecheck.analytic import solve
from queuecheck.models import P, Unsupported, parse, sojourn, wait, workload
from queuecheck.simulate import estimate
from queuecheck.simulate.engines import choose_engine
from queuecheck.simulate.rare.cells import cells_of
from queuecheck.validate import check

MAP = "MAP([[-3, 1, 0], [0, -2, 0.5], [0.2, 0, -1]], [[0.5, 0, 1.5], [1, 0.5, 0], [0, 0.8, 0]])"


@pytest.mark.parametrize(
    ("model", "event", "engine"),
    [
        ("Poisson(0.8), Exponential(mean=1)", wait > 137, "tilting"),
        ("Poisson(600), Deterministic(0.001)", wait >= 0.029, "tilting"),
        ("Poisson(0.6), Weibull(shape=2, scale=1)", workload > 25, "tilting"),
        ("Renewal(Pareto(shape=1.5, minimum=1)), Exponential(mean=2)", workload > 400, "tilting"),
        ("Renewal(Deterministic(1)), Exponential(mean=0.7)", sojourn > 36, "tilting"),
        (f"{MAP}, Erlang(2, mean=0.5)", sojourn > 25, "tilting"),
        ("Renewal(Deterministic(12)), Exponential(mean=1)", wait > 15, "tilting"),
        ("Renewal(Uniform(5, 9)), Exponential(mean=1)", sojourn > 27, "tilting"),
        ("Poisson(0.5), Hyperexponential([1 - 1e-6, 1e-6], [1, 0.01])", wait > 1500, "tilting"),
        (f"{MAP}, Hyperexponential([1 - 1e-6, 1e-6], [2, 0.01])", workload > 1500, "tilting"),
        ("Poisson(1e-4), Gamma(0.5, mean=1)", sojourn > 45, "tilting"),
        (
            "MMPP([[-0.1, 0.1], [0.001, -0.001]], [3, 0.3]), Erlang(2, mean=1)",
            wait > 500,
            "tilting",
        ),
        ("Poisson(0.8), Lomax(shape=2.5, scale=1.5)", wait > 4e8, "conditional"),
        ("Poisson(0.3), Pareto(shape=1.5, minimum=1)", workload > 1e24, "conditional"),
        ("Poisson(0.8), Lognormal(mu=0, sigma=0.5)", wait > 200, "conditional"),
        ("Poisson(0.3), Weibull(shape=0.7, scale=1)", wait > 150, "conditional"),
    ],
)
def test_a_far_tail_is_settled_by_an_engine_that_check_picks(model, event, engine):
    question = parse(f"Queue({model})"), P(event)
    truth = solve(*question).value
    right, wrong = (check(truth * c, *question, rtol=0.02, seed=1) for c in (1, 1.05))
    assert truth < 1e-9 and (right.verdict, wrong.verdict, right.engine) == ("pass", "fail", engine)
    assert right.low < truth < right.high and engine in right.assumes


@pytest.mark.parametrize("observable", [wait, workload, sojourn])
@pytest.mark.parametrize(
    ("model", "engine"),
    [
        ("Renewal(Lognormal(mu=0, sigma=1)), Uniform(0.2, 2)", "tilting"),
        ("Renewal(Empirical([0.1, 0.3, 2])), Empirical([0.2, 0.9])", "tilting"),
        (f"{MAP}, Gamma(0.5, mean=0.4)", "tilting"),
        (
            "Poisson(0.4), Mixture([0.5, 0.5], [Deterministic(2), Lomax(shape=5, scale=3)])",
            "conditional",
        ),
    ],
)
def test_they_agree_with_plain_simulation_where_both_work(model, engine, observable):
    question = parse(f"Queue({model})"), P(observable > [3, 0, -1, 1.2])
    if (engine, observable) == ("conditional", sojourn):
        with pytest.raises(Unsupported):
            estimate(*question, engine=engine)
        return
    plain = estimate(*question, engine="compiled", samples=3e6, seed=1)
    own = estimate(
        *question, engine=engine, samples=5e5 if engine == "conditional" else 3e6, seed=1
    )
    assert np.all((own.low <= plain.high) & (plain.low <= own.high))
    assert np.all(own.high - own.low <= 0.06 * own.value) and np.all(plain.high - plain.low < 0.02)


@pytest.mark.parametrize(
    ("model", "quantity"),
    [
        ("Poisson(0.5), Exponential(mean=1)", "P(wait > 2)"),
        ("Poisson(0.5), Lomax(shape=5, scale=4)", "P(wait > 2)"),
        ("Poisson(1), Exponential(mean=1), servers=2", "P(wait > 30)"),
        ("Renewal(Deterministic(1)), Uniform(0, 1)", "P(wait > 30)"),
    ],
)
def test_plain_simulation_stays_the_default_elsewhere(model, quantity):
    assert choose_engine(parse(f"Queue({model})"), parse(quantity), None).name == "compiled"


def test_beyond_its_tables_an_engine_says_so():
    found = check(1e-200, parse("Queue(Poisson(0.5), Exponential(mean=1))"), P(wait > 920), seed=1)
    assert found.verdict == "inconclusive" and "1e-100" in found.reason


@pytest.mark.parametrize("text", ["Gamma(0.3, mean=2)", "Erlang(500, mean=1)", "Uniform(1, 3)"])
def test_the_histogram_has_its_distributions_transform(text):
    distribution = parse(text)
    assert cells_of(distribution).mean() == pytest.approx(distribution.mean, rel=1e-7)
    assert np.exp(cells_of(distribution).log_growth(-0.5)) == pytest.approx(
        distribution.transform(0.5), rel=1e-5
    )


def test_a_tail_that_counts_its_atom():
    """The wait is a simple random walk in steps of 0.1, which rises once in four."""
    model = parse("Queue(Renewal(Deterministic(0.2)), Empirical([0.1, 0.1, 0.1, 0.3]))")
    assert check(3.0**-20, model, P(wait >= 2), seed=1)
    assert check(3.0**-21, model, P(wait > 2), seed=1)
