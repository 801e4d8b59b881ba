"""Figures that were computed elsewhere, by other methods."""

import pytest

from assertions import assert_agree, assert_solves
from queuecheck.analytic import solve, start_transform
from queuecheck.models import parse

BROWNIAN, GAMMA = "Brownian(drift=-1, variance=1)", "GammaProcess(shape=1, rate=1) - Drift(2)"
FALLING = "Drift(1) - CompoundPoisson(2, Exponential(rate=1))"
PHASES = "workload.at(Hypoexponential([1, 2.5, 0.7, 4]))"
JOINT = "JointLST(workload, alphas=[0.3, 0.2, 0.6, 0.9], rates=[1, 2.5, 0.7, 4])"
MM1 = "CompoundPoisson(0.8, Exponential(rate=1)) - Drift(1)"

# To 12 digits, at high precision.
VALUES = [
    (BROWNIAN, 0, "E(workload.at(1))", 0.424660216656),
    (BROWNIAN, 0, "LST(workload.at(1), 0.5)", 0.822850537292),
    (BROWNIAN, 0, "P(workload.at(1) > 1)", 0.0904177735665),
    (BROWNIAN, 2, "E(workload.at(0.5))", 1.50723043872),
    (BROWNIAN, 2, "LST(workload.at(0.5), 0.5)", 0.499046577773),
    (BROWNIAN, 2, "P(workload.at(0.5) > 1)", 0.76027747639),
    (GAMMA, 0, "E(workload.at(1))", 0.324352066566),
    (GAMMA, 0, "LST(workload.at(1), 1)", 0.825807792604),
    (GAMMA, 1, "E(workload.at(0.6))", 0.454941614583),
    (GAMMA, 1, "LST(workload.at(0.6), 1)", 0.747755789819),
    (GAMMA, 2, "E(workload.at(4))", 0.524583335386),
    (GAMMA, 2, "LST(workload.at(4), 1)", 0.756860333211),
    (MM1, 2, "E(workload.at(5))", 1.8321512051),
    (GAMMA, 1, "LST(workload.at(Erlang(8, mean=1)), 0.7)", 0.810398914914),
    (GAMMA, 1, "LST(workload.at(Erlang(50, mean=1)), 0.7)", 0.819553987026),
    (GAMMA, 1, JOINT, 0.590078656826),
    (GAMMA, 1, "LST(workload.at(Coxian([1, 3, 2], [0.6, 0.5])), 0.7)", 0.770144039004),
    (FALLING, 1, f"Density({PHASES}, 0.4)", 0.670072308198),
    (FALLING, 1, f"Density({PHASES}, 2)", 0.163169909169),
    (FALLING, 30, f"Density({PHASES}, 27)", 0.0976846291483),
]


def ask(net_input, start, quantity, method=None):
    return solve(parse(f"LevyQueue({net_input}, {start})"), parse(quantity), method)


@pytest.mark.parametrize(("net_input", "start", "quantity", "value"), VALUES)
def test_twelve_digits(net_input, start, quantity, value):
    assert_solves(ask(net_input, start, quantity), value, slack=5e-12 * value)


@pytest.mark.parametrize(
    ("c", "ruin"), [(0.9, 0.57207), (0.95, 0.18715), (1, 0.02749), (1.05, 0.00186)]
)
def test_thorin_and_wikstads_ruin_probabilities(c, ruin):
    net_input = f"CompoundPoisson(1, Exponential(rate=1)) - Drift({c})"
    assert_solves(ask(net_input, 0, "P(workload.at(1000) > 100)"), ruin, slack=5e-6)


def test_corollary_3_1():
    found = start_transform(parse(BROWNIAN), rates=[1, 2.5, 0.7], alpha=0.5, beta=6)
    assert_solves(found, 0.134796043755, slack=5e-13)


@pytest.mark.parametrize(
    ("net_input", "n", "alpha", "printed", "computed"),
    [
        (BROWNIAN, 7, 0.7, 0.77196, 0.7719549),
        (BROWNIAN, 8, 0.7, 0.77237, 0.7717056),
        (GAMMA, 4, 1, 0.92467, 0.8354833),
    ],
)
def test_the_errata_in_the_papers_tables_by_three_routes(net_input, n, alpha, printed, computed):
    quantity = f"LST(workload.at(Hypoexponential(perturbed_rates({n}, 1))), {alpha})"
    first = ask(net_input, 0, quantity, "inversion")
    for method in ("recursion", "explicit_sum"):
        assert_agree(first, ask(net_input, 0, quantity, method))
    assert_solves(first, computed, slack=5e-8)
    assert abs(first.value - printed) > 5e-6 + first.error
