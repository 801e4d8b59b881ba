"""The level-increment truncation: its measured error, and the theory of its convergence."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from assertions import assert_solves
from chain_oracles import DOWN, RISE, corner, precise_stationary
from queuecheck.analytic import li_convergence, solve, truncate
from queuecheck.models import Decaying, MG1TypeChain, P, Truncation, Unsupported, level

ENTER = [[0.7], [0.6]]


def example(**shape):
    leave = Decaying([[1 / 6, 1 / 6]], **shape)
    return MG1TypeChain([DOWN, Decaying(RISE, **shape)], [2 / 3, leave], ENTER)


GEOMETRIC = example(ratio=1 / 3)
AS_FUNCTIONS = MG1TypeChain(
    lambda k: DOWN if k < 0 else 2 / 3 * 3.0**-k * RISE,
    lambda k: 3.0 ** -(k + 1) * np.ones((1, 2)) if k else 2 / 3,
    ENTER,
)


@pytest.mark.parametrize("chain", [GEOMETRIC, AS_FUNCTIONS], ids=["list", "functions"])
def test_theorem_2_1_in_a_known_case(chain):
    theory = li_convergence(chain)
    assert (chain.drift, theory.r, theory.f(40)) == pytest.approx((-0.46, 3, 1), rel=1e-9, abs=0)
    assert_allclose([*theory.c_A, *theory.c_B], [0.05, 0.2 / 3, 1 / 6], rtol=1e-9, atol=0)
    assert abs(theory.constant - 0.724637681159) < theory.error + 1e-12 < 1e-8
    assert_solves(solve(chain, P(level == 0)), 0.48235817968724, slack=1e-14)
    for cut, ratio in [(5, 0.7255621101), (10, 0.7246410208)]:
        assert_solves(solve(chain, Truncation(cut, "level_ratio")), ratio, rtol=1e-7, slack=1e-10)
    assert theory.n_star(1e-10) == math.ceil(1 + math.log(1e10 / 6 / 0.46, 3))


def test_the_corollaries_hold_at_every_level():
    theory, levels = li_convergence(GEOMETRIC), P(level == [0, 1, 3])
    relative = solve(GEOMETRIC.truncated(18), levels).value / solve(GEOMETRIC, levels).value - 1
    assert_allclose(relative, theory.predicted(18), rtol=1e-4, atol=0)
    assert_allclose(
        relative, theory.snl_constant * theory.snl_integrated_tail(18), rtol=1e-4, atol=0
    )
    beyond = np.array([1 - theory.snl_cdf(k) for k in range(35)])
    assert theory.snl_integrated_tail(2) == pytest.approx(beyond[3:].sum() / beyond.sum(), rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "f"),
    [({"power": 2}, lambda n: n**2), ({"log_power": 1}, lambda n: math.log(n + 1))],
    ids=["power", "logarithm"],
)
def test_the_ratio_closes_in_on_its_limit(shape, f):
    chain = example(ratio=0.25, **shape)
    theory = li_convergence(chain, f)
    ratios = [
        solve(chain, Truncation(n, "level_error")).value / theory.scale(n) for n in (10, 30, 90)
    ]
    misses = np.abs(np.array(ratios) / theory.constant - 1)
    assert misses[2] < misses[1] < misses[0]
    # What is left is of order 1/N.
    assert (3 * ratios[2] - ratios[1]) / 2 == pytest.approx(theory.constant, rel=0.01)


def test_the_heavy_tailed_formula():
    chain = example(power=-4)
    theory = li_convergence(chain)
    misses = [
        solve(chain, Truncation(n, "level_error")).value / theory.predicted(n) - 1
        for n in (40, 160)
    ]
    assert theory.r == 1 and 0 < misses[1] < misses[0] / 3 < 0.02


@pytest.mark.parametrize("cut", [2, 14, 30])
def test_the_measured_error_against_a_linear_solve_at_high_precision(cut):
    # At 30 the error is 1e-14, so this checks the magnified difference. Both chains get the same
    # doubles, and their diagonals are made to balance.
    def stationary(last):
        weights = 2 / 3 * 3.0 ** -np.arange(last + 1)
        weights[-1] *= 1.5
        up, leave = weights[:, None, None] * RISE, weights[1:, None, None] * np.full((1, 2), 0.5)
        return precise_stationary(corner([DOWN, *up], [[[2 / 3]], *leave], ENTER, 110))

    truth = np.abs(stationary(cut) - stationary(100)).sum()
    assert_solves(solve(GEOMETRIC, Truncation(cut)), truth, rtol=1e-4, slack=3e-16)


@pytest.mark.parametrize("tol", [0.9, 1e-3, 1e-9, 1e-40])
def test_truncate_gives_the_first_cut_that_is_good_enough(tol):
    found = truncate(GEOMETRIC, tol)
    assert found.error == solve(GEOMETRIC, Truncation(found.cut)).value <= tol
    assert found.cut == 1 or solve(GEOMETRIC, Truncation(found.cut - 1)).value > tol
    assert abs(found.cut - found.n_star) <= 1


def test_a_finite_list_is_cut_by_measurement_alone():
    chain = MG1TypeChain([0.7, 0.2, 0.09, 0.009, 0.001])
    assert [truncate(chain, tol).cut for tol in (0.1, 0.01, 1e-30)] == [1, 2, 3]
    assert truncate(chain, 1e-30).error == 0 and "2.3" in truncate(chain, 0.1).note


@pytest.mark.parametrize(
    ("chain", "f", "message"),
    [
        (
            MG1TypeChain([[[0, 0.6], [0.6, 0]], np.zeros((2, 2)), [[0, 0.4], [0.4, 0]]]),
            None,
            "2.1 fails.*2",
        ),
        (
            MG1TypeChain(lambda k: math.exp(-0.5) * 0.5 ** (k + 1) / math.gamma(k + 2)),
            None,
            "faster",
        ),
        (GEOMETRIC, lambda n: n**3, "do not settle"),
    ],
)
def test_the_assumption_that_fails_is_named(chain, f, message):
    with pytest.raises(Unsupported, match=message):
        li_convergence(chain, f)


def test_a_cut_that_cannot_be_verified_is_not_recommended():
    with pytest.raises(Unsupported, match="cannot be verified"):
        truncate(MG1TypeChain([DOWN, Decaying(RISE, power=-3)]), 1e-12)
