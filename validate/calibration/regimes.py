"""Questions with known answers, where an interval is hardest to get right."""

from typing import NamedTuple


class Regime(NamedTuple):
    """The budget is short, as that is where an asymptotic interval is weakest. `rtol` is about what
    it can settle."""

    name: str
    engine: str
    model: str
    quantity: str
    rtol: float
    budget: float


def _mg1(rate: float, service: str = "Exponential(mean=1)", more: str = "") -> str:
    return f"Queue(Poisson({rate}), {service}{more})"


_SLOW = "Queue(MMPP([[-0.002, 0.002], [0.001, -0.001]], [0.9, 0.3]), Erlang(2, mean=1))"
_BURSTY = "Queue(MMPP([[-0.1, 0.1], [0.01, -0.01]], [2, 0.3]), Erlang(2, mean=1))"
_RARE_PHASE = "Queue(MMPP([[-1e-7, 1e-7], [1e-3, -1e-3]], [0.5, 0.7]), Exponential(mean=1))"
_BATCHES = "Queue(BMAP([-0.25, 0.1, 0, 0.15]), Uniform(0, 2))"
_HUGE = "Hyperexponential([0.999, 0.001], [1.25, 0.005])"
_PAPER = (
    "Queue(Renewal(Erlang(2, rate=5)), Mixture([0.99, 0.01], [Exponential(rate=3), AbateWhitt(2)]))"
)
_LOGNORMAL = "Lognormal(mu=-0.5, sigma=1)"
_CHAIN = (
    "MG1TypeChain([[[0.5, 0.1], [0.1, 0.3]], [[0.1, 0.1], [0.1, 0.2]], [[0.1, 0], [0, 0.2]], "
    "[[0, 0.1], [0.1, 0]]])"
)
_BROWNIAN = "LevyQueue(Brownian(drift=-1, variance=1))"
_GAMMA = "LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2), 0.5)"
_JUMPS = "CompoundPoisson(0.8, Erlang(2, mean=1)) - Drift(1)"

REGIMES = (
    Regime("M/M/1, load 0.1", "compiled", _mg1(0.1), "E(wait)", 0.05, 2e5),
    Regime("M/M/1, load 0.5", "compiled", _mg1(0.5), "E(in_system)", 0.02, 2e5),
    Regime("M/M/1, load 0.9", "compiled", _mg1(0.9), "E(wait)", 0.04, 6e5),
    Regime("M/M/1, load 0.99", "compiled", _mg1(0.99), "E(wait)", 0.1, 7e6),
    Regime(
        "M/D/1, load 0.8: a variance",
        "compiled",
        _mg1(0.8, "Deterministic(1)"),
        "Var(wait)",
        0.15,
        1e6,
    ),
    Regime("M/M/1 in SimPy", "simpy", _mg1(0.4), "E(wait)", 0.25, 8e3),
    Regime("50 servers", "compiled", _mg1(42, more=", servers=50"), "E(wait)", 0.25, 8e5),
    Regime(
        "20 servers, blocking",
        "compiled",
        _mg1(18, more=", servers=20, capacity=25"),
        "P(blocked)",
        0.12,
        3e5,
    ),
    Regime("A slowly switching MMPP", "compiled", _SLOW, "E(wait)", 0.15, 1e6),
    Regime("Batch arrivals", "compiled", _BATCHES, "E(wait)", 0.05, 2e5),
    Regime("Rare huge services", "compiled", _mg1(0.5, _HUGE), "E(wait)", 0.3, 2e6),
    Regime("Lognormal service", "compiled", _mg1(0.6, _LOGNORMAL), "E(wait)", 0.1, 5e5),
    Regime(
        "Pareto service, index 4.5",
        "compiled",
        _mg1(0.5, "Pareto(shape=4.5, minimum=1)"),
        "E(wait)",
        0.05,
        5e5,
    ),
    Regime(
        "Lomax service, index 2.5",
        "compiled",
        _mg1(0.5, "Lomax(shape=2.5, scale=1.5)"),
        "E(wait)",
        0.02,
        3e5,
    ),
    Regime("Infinite variance", "crossings", _PAPER, "P(workload > 5)", 0.2, 4e5),
    Regime("A probability of 2e-4", "compiled", _mg1(0.5), "P(wait > 15.6)", 0.6, 3e6),
    Regime("A 99% quantile", "compiled", _mg1(0.7), "Quantile(sojourn, 0.99)", 0.15, 2.5e5),
    Regime("A density", "compiled", _mg1(0.6, "Erlang(2, mean=1)"), "Density(wait, 1.5)", 0.1, 5e5),
    Regime(
        "1e-12, light tail", "tilting", _mg1(0.7, "Gamma(0.5, mean=1)"), "P(wait > 141)", 0.15, 3e5
    ),
    Regime(
        "3e-11, rare huge services",
        "tilting",
        _mg1(0.5, "Hyperexponential([0.99999, 0.00001], [1, 0.05])"),
        "P(wait > 320)",
        0.15,
        1e6,
    ),
    Regime("1e-12, bursty MMPP", "tilting", _BURSTY, "P(wait > 360)", 0.3, 4e5),
    Regime("2e-5, a rare phase", "tilting", _RARE_PHASE, "P(wait > 20)", 0.06, 3e5),
    Regime(
        "1e-12, Lomax",
        "conditional",
        _mg1(0.5, "Lomax(shape=4, scale=3)"),
        "P(wait > 3e4)",
        0.002,
        3e4,
    ),
    Regime(
        "1e-12, mild lognormal",
        "conditional",
        _mg1(0.7, "Lognormal(mu=0, sigma=0.5)"),
        "P(wait > 93)",
        0.08,
        1e5,
    ),
    Regime("An M/G/1-type chain", "compiled", _CHAIN, "E(level)", 0.05, 4e5),
    Regime(
        "Compound Poisson, at a time",
        "event_driven",
        f"LevyQueue({_JUMPS})",
        "P(workload.at(3) > 4)",
        0.15,
        3e4,
    ),
    Regime(
        "Compound Poisson, steady", "event_driven", f"LevyQueue({_JUMPS})", "E(workload)", 0.1, 8e3
    ),
    Regime("Brownian, by bridges", "bridge", _BROWNIAN, "E(workload.at(1))", 0.02, 2e4),
    Regime("Gamma, by sticks", "stick_breaking", _GAMMA, "E(workload.at(1))", 0.06, 8e3),
    Regime("Brownian, by Euler", "euler", _BROWNIAN, "E(workload.at(1))", 0.1, 5e3),
    Regime("Gamma, by Euler", "euler", _GAMMA, "E(workload.at(1))", 0.1, 4e3),
)
