import json

import numpy as np
import pytest

from queuecheck.analytic import solve
from queuecheck.cli import main
from queuecheck.models import parse
from queuecheck.models.gth import stationary
from queuecheck.simulate import replay
from queuecheck.simulate.engines import ENGINES
from queuecheck.simulate.statistics import ratio
from queuecheck.simulate.workers import Workers
from queuecheck.validate import audit
from queuecheck.validate.calibration import simulators
from queuecheck.validate.calibration.campaign import Calibration, try_case
from queuecheck.validate.calibration.faults import catalogue
from queuecheck.validate.calibration.rates import count_errors
from queuecheck.validate.calibration.regimes import REGIMES


def test_every_engine_has_a_regime_and_there_are_enough_faults():
    assert {regime.engine for regime in REGIMES} == {engine.name for engine in ENGINES}
    assert sum(not case.is_control for case in catalogue()) >= 40


@pytest.mark.parametrize("regime", REGIMES, ids=lambda regime: regime.name)
def test_a_small_calibration(regime):
    counts = count_errors(regime, range(6))
    assert counts["ours 0.001 covered"] == 6 and not counts["ours 0.001 wrong"]
    assert counts["ours 0.05 settled"] and not counts["ours 0.05 unsound"]


@pytest.mark.parametrize("number", range(len(catalogue())), ids=lambda n: catalogue()[n].name)
def test_every_fault_is_caught_and_every_control_passes(number):
    found = try_case(number, 1)
    assert found["is_right"], found


def test_the_command_shows_that_the_usual_practices_err(tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["calibrate", "--runs=60", "--only=load 0.5", "--out", str(tmp_path)])
    assert "In no regime" in capsys.readouterr().out
    (regime,) = json.loads((tmp_path / "calibration.json").read_text())["regimes"]
    counts = regime["counts"]
    assert counts["ours 0.05 covered"] >= 55 and counts["t 0.05 covered"] < 45
    assert counts["ours 0.05 wrong"] <= 3 < 20 < min(counts["t 0.05 wrong"], counts["fixed wrong"])
    assert "| M/M/1, load 0.5 |" in (tmp_path / "calibration.md").read_text()


def test_calibration_notices_intervals_that_are_too_narrow(monkeypatch):
    monkeypatch.setattr(ratio, "_critical", lambda residuals, alpha: 1.0)
    assert Calibration(25, "load 0.5", 1).run(Workers())["status"] == "fail"


@pytest.mark.parametrize(
    ("model", "quantity", "right"),
    [
        ("Queue(Poisson(8), Exponential(rate=10))", "E(in_system)", 4),
        ("Queue(Poisson(0.9), Exponential(mean=1))", "E(wait)", 9),
        ("Queue(Poisson(0.8), Exponential(mean=1))", "E(wait)", 4),
        ("Queue(Poisson(0.1), scipy.stats.expon(scale=5))", "E(wait)", 5),
        ("Queue(Poisson(0.1), scipy.stats.expon(0.2))", "E(wait)", 0.244 / 1.76),
        ("Queue(Poisson(0.4), Pareto(shape=3, minimum=1))", "E(wait)", 1.5),
        ("Queue(Poisson(0.4), Lomax(shape=3, scale=1))", "E(wait)", 0.25),
        ("LevyQueue(Brownian(drift=-1, variance=1))", "E(workload)", 0.5),
        ("LevyQueue(StableProcess(index=2, scale=1) - Drift(1))", "E(workload)", 1),
        ("Queue(Poisson(0.2), Pareto(shape=1.5, minimum=1))", "E(wait)", np.inf),
        ("Queue(Poisson(0.5), Uniform(0, 2))", "P(in_system == 0)", 0.5),
        ("Queue(Poisson(0.5), Exponential(mean=1))", "E(wait**2)", 4),
        ("Queue(BMAP([-0.25, 0, 0.25]), Exponential(mean=1))", "E(wait)", 2),
        ("Queue(Poisson(0.5), Deterministic(1))", "P(wait <= 0)", 0.5),
        ("LevyQueue(CompoundPoisson(50, Exponential(rate=1)))", "Var(workload.at(0.02))", 2),
    ],
)
def test_we_give_the_right_value_where_others_erred(model, quantity, right):
    assert solve(parse(model), parse(quantity)).value == pytest.approx(right, rel=1e-9, abs=0)


def test_so_do_the_models_and_the_paths():
    arrivals = parse("MAP([[-2, 2], [0, -2]], [[0, 0], [2, 0]])")
    assert (arrivals.rate, arrivals.scv) == pytest.approx((1, 0.5))
    assert parse("Pareto(shape=2, minimum=1.5)").tail(1e9) == pytest.approx(
        2.25e-18, rel=1e-12, abs=0
    )
    e = 1e-17
    thirds = stationary(np.array([[0.5 - e, 0.5, e], [0.5, 0.5 - e, e], [e, e, 1 - 2 * e]]))
    assert thirds == pytest.approx([1 / 3] * 3)
    longest = parse("Quantile(wait, 0.99)")
    assert (replay([0.5, 9.5], [1] * 3, longest), replay([1, 1], [5] * 3, longest)) == (0.5, 8)
    assert audit({"arrival": [0, 1], "start": [0, 5], "departure": [5, None]}).utilisation == 1
    times = np.arange(1.0, 24)
    day = audit({"arrival": times, "start": times, "departure": [*times[1:], None]})
    assert (day.arrivals, day.completions) == (23, 22)


def test_the_planted_faults_give_the_wrong_values_that_people_reported():
    rng = np.random.default_rng(1)
    assert np.mean([simulators.slotted(rng, 8, 10) for _ in range(10)]) == pytest.approx(
        2.46, rel=0.02
    )
    assert simulators.one_seed(rng, 0.8) == pytest.approx(1.38, rel=0.02)
    early = [simulators.mean_wait(rng, 0.9, count=100) for _ in range(5000)]
    assert np.mean(early) == pytest.approx(4.59, rel=0.03)
    assert simulators.increment_variance(rng, True) == pytest.approx(3, rel=0.08)
