"""M/G/1-type chains: their text, the sums of their blocks, and the errors for bad blocks."""

import math
import pickle

import numpy as np
import pytest
from scipy import special

from chain_oracles import DOWN, RISE
from queuecheck import models as m
from queuecheck.analytic import solve
from queuecheck.models import Decaying, E, MG1TypeChain, level, parse

ZERO, EYE = np.zeros((2, 2)), np.eye(2)


def test_text_and_pickles():
    chain = parse("MG1TypeChain([0.7, 0.1, Decaying(0.2, ratio=0.5, power=-1)], [0.5, 0.5])")
    assert parse(repr(chain)) == chain == pickle.loads(pickle.dumps(chain))
    assert parse(f"{chain!r}.truncated(1)").drift == pytest.approx(-0.5)
    function = MG1TypeChain(lambda k: DOWN if k < 0 else 0.75 * 0.25**k * RISE)
    copy = pickle.loads(pickle.dumps(function))
    assert copy == function and solve(copy, E(level)) == solve(function, E(level))


@pytest.mark.parametrize(("start", "order"), [(0, 0), (3, 1), (1000, 1), (10**7, 0), (0, 2)])
def test_sums_of_a_heavy_tail_against_hurwitzs_zeta(start, order):
    blocks = MG1TypeChain([0.9, Decaying(0.1, power=-3.2)]).up
    polynomial = np.poly(start + 1 + np.arange(order)) / math.factorial(order) if order else [1]
    truth = sum(c * special.zeta(3.2 - order + i, start + 1) for i, c in enumerate(polynomial))
    assert blocks.beyond(start, order)[0, 0] == pytest.approx(
        0.1 * truth / special.zeta(3.2), rel=1e-11, abs=0
    )


def test_a_function_that_ends_abruptly():
    chain = MG1TypeChain(lambda k: 0.999 if k < 0 else 1e-6 * (k < 1000))
    assert chain.drift == pytest.approx(0.4995 - 0.999) and not chain.up.is_endless


@pytest.mark.parametrize(
    ("blocks", "mean"),
    [
        ([0.6667, 0.1111, 0.2223], 0.2223 / 0.4444),
        ([0.7, 0.2, 0.099995], 0.099995 / 0.600005),
        ([2.001, -3.001, 1.001], 1.001),
    ],
)
def test_printed_rounding_is_repaired_with_a_notice(blocks, mean):
    with pytest.warns(m.Notice, match="Row 0 of the A_k sums to"):
        chain = MG1TypeChain(blocks)
    assert solve(chain, E(level)).value == pytest.approx(mean, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([DOWN, RISE, [[0, 0, 0]]],), "A_1 is 1 by 3"),
        (([DOWN, RISE], [1, [[0, 0]]]), "Give B_down, 2 by 1"),
        (([DOWN, RISE], [0.5, [[0.5]]], [[0.7], [0.6]]), "B_1 is 1 by 1"),
        (([DOWN, RISE + 0.1, [[0, 0], [-0.1, 0]]],), "A_1 has -0.1 in row 1, column 0"),
        (([DOWN, [[np.nan, 0], [0, 0]]],), r"A_0\[0\]\[0\] is nan"),
        (([DOWN, 0.9 * RISE],), "Row 0 of the A_k sums to 0.97"),
        (([0.33, 0.33, 0.33],), "sums to 0.99.*1/3"),
        (([0.6, 0.1, 0.3], [0.5, 0.4]), "Row 0 of the B_k sums to 0.9"),
        (([0.6, 0.1, 0.3], [0.5, 0.5], 0.5), "Row 0 of B_down"),
        (([0.6 * EYE, ZERO, 0.4 * EYE],), r"1\.1\(ii\).*phase 0 never leads to phase 1"),
        (([0.6, 0.1, 0.3], [1, 0]), r"1\.1\(i\).*phase 0 of level 1"),
        (([0.6, 0.4],), r"1\.1\(i\)"),
        (
            ([0.6, 0.1, 0.3], [np.diag([0.5, 0.5]), [[0.5], [0.5]]], [[0.6, 0]]),
            "phase 1 of level 0",
        ),
        ((lambda k: [0.6, 0.1, 0.3][k + 1],), "fails at k = 2.*IndexError"),
        ((0.5,), "list of two or more"),
    ],
)
def test_errors_name_the_block_and_the_row(arguments, message):
    with pytest.raises(m.InvalidInput, match=message):
        MG1TypeChain(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.3, 0.4, 0.3],), r"1\.1\(iv\).*drift is 0 "),
        (([DOWN, ZERO, ZERO, RISE],), r"1\.1\(iv\).*Row 1"),
        (([0.9, Decaying(0.1, power=-2)],), r"1\.1\(iv\).*inf"),
        (([0.6, 0.1, 0.3], [0.5, Decaying(0.5, power=-1.5)]), r"1\.1\(iii\)"),
    ],
)
def test_a_chain_with_no_steady_state(arguments, message):
    with pytest.raises(m.Unstable, match=message):
        solve(MG1TypeChain(*arguments), E(level))
