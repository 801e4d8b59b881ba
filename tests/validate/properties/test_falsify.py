import json
import math

import numpy as np
import pytest

from queuecheck.cli import main
from queuecheck.models import (
    E,
    Erlang,
    Exponential,
    Gamma,
    InvalidInput,
    P,
    Poisson,
    Queue,
    Renewal,
    blocked,
    wait,
)
from queuecheck.validate import falsify

RANGES = {"lam": (0.05, 0.95), "m": (0.1, 3), "k": {"min": 1, "max": 6, "whole": True}}


def erlang(lam, m, k):
    return Queue(Poisson(lam), Erlang(k, mean=m))


def search(formula, **options):
    return falsify(formula, erlang, E(wait), RANGES, **{"seed": 1, "examples": 60} | options)


def right(lam, m, k):
    return lam * m**2 * (1 + 1 / k) / (2 * (1 - lam * m))


def test_a_right_formula_survives_and_unstable_models_are_skipped():
    found = search(right)
    assert found and found.examples >= 60 and found.skipped and not found.counterexample


def test_a_formula_for_exponential_service_shrinks_to_two_phases():
    found = search(lambda lam, m: right(lam, m, 1))
    assert found.verdict == "fail" and found.counterexample.parameters == {
        "lam": 0.5,
        "m": 1,
        "k": 2,
    }
    assert "exponential service" in found.reason


def test_a_formula_for_unit_rates():
    found = search(lambda lam, m, k: right(lam * m, 1, k))
    assert found.verdict == "fail" and found.counterexample.parameters["m"] != 1
    assert found == search(lambda lam, m, k: right(lam * m, 1, k))


def test_the_search_steers_toward_an_error_that_hides_in_a_corner():
    def spoilt(lam, m, k):
        return right(lam, m, k) * (
            1 + 0.02 * math.exp(-400 * ((lam - 0.31) ** 2 + (m - 0.7) ** 2 / 9) ** 0.5 / 8)
        )

    found = search(spoilt, approximation=True)
    assert found.verdict == "fail" and abs(found.worst.parameters["lam"] - 0.31) < 0.01


def test_kingmans_worst_error_is_found_with_its_place():
    def kingman(rho, shape):
        return rho / (1 - rho) * (1 / shape + 1) / 2

    def model(rho, shape):
        return Queue(Renewal(Gamma(shape, mean=1 / rho)), Exponential(mean=1))

    ranges = {"rho": (0.5, 0.95), "shape": (1, 2)}
    found = falsify(
        kingman, model, E(wait), ranges, approximation=True, rtol=0.3, seed=1, examples=30
    )
    # E2/M/1 at load 1/2 has the root (3 - √5)/2, and so the mean wait 1/φ.
    assert found and found.worst.parameters == {"rho": 0.5, "shape": 2}
    assert found.worst_error == pytest.approx(0.75 * (1 + 5**0.5) / 2 - 1)


def test_simulation_decides_where_no_solver_does_and_a_find_is_confirmed_afresh():
    def lossy(a):
        return Queue(Renewal(Gamma(0.5, rate=1)), Exponential(mean=a), capacity=1)

    options = {"examples": 8, "rtol": 0.05, "seed": 1}
    # An arrival is blocked if the gap before it is shorter than the rest of a service.
    good = falsify(lambda a: (a / (1 + a)) ** 0.5, lossy, P(blocked), {"a": (0.5, 3)}, **options)
    assert good and good.worst.engine == "compiled" and good.worst.alpha * good.examples < 0.0005
    bad = falsify(lambda a: a / (1 + a), lossy, P(blocked), {"a": 1}, **options)
    assert bad.verdict == "fail" and bad.counterexample.seed != bad.worst.seed
    assert bad.counterexample.low < 0.5**0.5 < bad.counterexample.high
    starved = falsify(lambda: 0.5**0.5, lossy, P(blocked), {"a": 1}, **options, budget=50)
    assert starved.verdict == "inconclusive"


@pytest.mark.parametrize("wrong", [lambda: 1 / 0, lambda: math.nan, lambda: [1, 2]])
def test_a_formula_with_no_value_is_a_counterexample(wrong):
    found = search(lambda lam, m, k: wrong() if k > 3 else right(lam, m, k))
    assert found.verdict == "fail" and found.counterexample.parameters["k"] == 4


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"lam": (2, 3), "m": 1, "k": 1}, "unstable"),
        ({"lam": (0.1, 0.2)}, "takes m"),
        ({**RANGES, "m": (3, 1)}, "m's max"),
    ],
)
def test_bad_input(params, words):
    with pytest.raises(InvalidInput, match=words):
        falsify(right, erlang, E(wait), params)


@pytest.mark.parametrize(
    ("formula", "status"), [("lam * m**2 / (1 - lam * m)", 0), ("lam / (1 - lam)", 1)]
)
def test_the_command(study, capsys, tmp_path, monkeypatch, formula, status):
    monkeypatch.chdir(tmp_path)
    params = "{ lam = { min = 0.05, max = 0.95 }, m = [1, 0.5] }"
    path = study(
        model='"Queue(Poisson(lam), Exponential(mean=m))"', formula=f'"{formula}"', params=params
    )
    with pytest.raises(SystemExit, match=str(status)):
        main(["falsify", str(path), "--examples=30", "--json"])
    (found,) = json.loads(capsys.readouterr().out)["results"]
    assert not status or found["counterexample"]["parameters"] == {"lam": 0.5, "m": 0.5}
    assert list(tmp_path.iterdir()) == [path]


def test_ranges_and_arrays_are_choices_and_an_end_may_be_no_model():
    found = falsify(
        lambda lam, k, m: lam * m**2 * (1 + 1 / k) / (2 * (1 - lam * m)),
        lambda lam, k, m: Queue(Poisson(lam), Erlang(k, mean=m)),
        E(wait),
        {"lam": (0, 1), "k": range(1, 5), "m": np.linspace(0.5, 1, 3)},
        examples=30,
        seed=1,
    )
    assert found and found.skipped
