import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from chain_oracles import DOWN, RISE, chains
from queuecheck.analytic import solve
from queuecheck.models import LST, Decaying, E, MG1TypeChain, P, Quantile, Var, level
from queuecheck.simulate import estimate
from queuecheck.simulate.chains import walk
from queuecheck.validate import check

CHAIN = MG1TypeChain(
    [DOWN, Decaying(RISE, ratio=0.5)],
    [np.full((3, 3), 0.2), np.full((3, 2), 0.2)],
    [[0.7, 0, 0], [0, 0.2, 0.4]],
)


@pytest.mark.parametrize(
    "quantity",
    [E(level), Var(level), P(level == [0, 4]), LST(level, 0.3), Quantile(level, 0.9)],
    ids=repr,
)
def test_the_solver_passes_and_a_wrong_claim_fails(quantity):
    assert check(None, CHAIN, quantity, rtol=0.02, seed=1)
    assert check(1.1 * solve(CHAIN, quantity).value, CHAIN, quantity, seed=1).verdict == "fail"


@settings(max_examples=20)
@given(chains())
def test_any_chain_is_covered(made):
    found = estimate(made[0], P(level > [0, 2]), samples=500_000, alpha=1e-5, seed=1)
    truth = solve(made[0], P(level > [0, 2])).value
    assert np.all((found.low <= truth) & (truth <= found.high))


def test_coverage_with_slowly_switching_phases():
    switch = np.array([[-1, 1], [1, -1]]) / 300
    chain = MG1TypeChain([np.diag([0.3, 0.7]), switch + np.diag([0.35, 0.2]), np.diag([0.35, 0.1])])
    truth = solve(chain, E(level)).value
    runs = [estimate(chain, E(level), samples=400_000, alpha=0.1, seed=i) for i in range(100)]
    misses = sum(not run.low <= truth <= run.high for run in runs)
    assert not any(run.caveat for run in runs)
    assert stats.binomtest(misses, 100, 0.1, alternative="greater").pvalue > 0.01


def test_a_phase_too_rare_to_be_seen_is_allowed_for():
    local = [[0.2 - 1e-9, 1e-9], [1e-4, 0.1 - 1e-4]]
    chain = MG1TypeChain([np.diag([0.6, 0.1]), local, np.diag([0.2, 0.8])])
    assert solve(chain, E(level)).value > 0.55  # it is 0.5 without that phase
    assert not check(0.5, chain, E(level), budget=10**7, seed=1)
    assert check(None, chain, E(level), budget=10**7, seed=1).verdict != "fail"


def test_heavy_tails_are_owned_up_to():
    chain = MG1TypeChain([0.9, Decaying(0.1, power=-3.5)])
    assert "variance is infinite" in check(None, chain, E(level), seed=1).reason
    assert check(None, chain, P(level == 0), seed=1)


def test_the_walk_reads_nothing_beyond_its_arrays_where_level_0_has_more_phases(monkeypatch):
    """Compiled code checks no index, so the step is run as plain Python, which does."""
    compiled = estimate(CHAIN, E(level), samples=2000, seed=1)
    monkeypatch.setattr(walk, "_step", walk._step.py_func)
    assert estimate(CHAIN, E(level), samples=2000, seed=1) == compiled
