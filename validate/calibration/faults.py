"""Mistakes that people make with queues, each beside the correct work that it spoils."""

import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...analytic import g_matrix, level_vectors
from ...models import E, InvalidInput, P, in_system, level, parse, wait, workload
from ..simulators.logs.audit import audit
from ..simulators.replications import check_simulator
from ..verdicts.band import check_distribution
from ..verdicts.checking import check
from ..verdicts.claim import Claim, Row
from ..verdicts.judge import Judgement
from ..verdicts.routes import SOLVER, precise_value
from . import simulators as own

RTOL = 0.01
SIZES = (0.02, 0.05, 0.2)

Attempt = Callable[..., Any]  # takes alpha and seed, and gives something with a verdict


class Case(NamedTuple):
    """A control is correct, and must not fail. A fault must fail, be refused or be flagged."""

    name: str
    where: str
    is_control: bool
    attempt: Attempt


def _mg1(rate: float, service: str = "Exponential(mean=1)", more: str = "") -> Any:
    return parse(f"Queue(Poisson({rate}), {service}{more})")


def _pair(name: str, where: str, attempt: Callable[..., Any], right: Any, wrong: Any) -> list[Case]:
    return [Case(name, where, ok, partial(attempt, x)) for ok, x in ((False, wrong), (True, right))]


def _by_solver(model: Any, quantity: Any, claim: float, alpha: float, seed: int) -> Any:
    row = Row(model, quantity, {}, {}, claim, 0.0, None)
    return Judgement(Claim("", routes=[SOLVER], approximation=True), row, seed).conclude()


def _formula(
    name: str, model: Any, quantity: str, right: float | None, wrong: Any, solver: bool = False
) -> list[Case]:
    """By simulation alone, unless that is out of reach. `wrong` may be a model to be solved."""
    model, asked = parse(model) if isinstance(model, str) else model, parse(quantity)

    def attempt(claim: Any, **options: Any) -> Any:
        claim = precise_value(claim, asked) if hasattr(claim, "admit") else claim
        if solver:
            return _by_solver(model, asked, claim, **options)
        return check(claim, model, asked, routes=["simulation"], workers=1, **options)

    return _pair(
        name, "formula, by the solver" if solver else "formula", attempt, right or model, wrong
    )


def _formulas() -> Iterator[Case]:
    half, erlang = _mg1(0.5), _mg1(0.6, "Erlang(2, mean=1)")
    mmpp = parse("Queue(MMPP([[-0.2, 0.2], [0.1, -0.1]], [1.2, 0.2]), Erlang(2, mean=1))")
    lomax, pareto = (
        _mg1(0.4, f"{name}(shape=3, {key}=1)")
        for name, key in (("Lomax", "scale"), ("Pareto", "minimum"))
    )
    blocks = np.array(
        [[[0.5, 0.1], [0.2, 0.3]], [[0.05, 0.15], [0.05, 0.05]], [[0.1, 0.1], [0.15, 0.25]]]
    )
    chain, swapped = (parse("MG1TypeChain(A)", {"A": a}) for a in (blocks, _transposed(blocks)))
    passage, rate = _g_and_r(chain)
    yield from _formula("Sojourn for wait", _mg1(0.8), "E(wait)", 4, 5)
    yield from _formula("Variance for second moment", half, "E(wait**2)", 4, 3)
    yield from _formula("A lost factor 2", erlang, "E(wait)", 1.125, 2.25)
    yield from _formula(
        "Rate for mean", _mg1(0.3, "Exponential(mean=2)"), "E(wait)", 3, 0.3 / (2 * 1.7)
    )
    yield from _formula("Exponential for Erlang service", erlang, "E(wait)", 1.125, 1.5)
    yield from _formula("Lomax for Pareto", pareto, "E(wait)", 1.5, lomax)
    yield from _formula(
        "Empty probability from M/G/∞",
        _mg1(0.5, "Uniform(0, 2)"),
        "P(in_system == 0)",
        0.5,
        math.exp(-0.5),
    )
    yield from _formula("Wrong cross term in a moment", half, "E(wait**2)", 4, 2)
    yield from _formula(
        "Batch rate in Little's law",
        "Queue(BMAP([-0.25, 0, 0.25]), Exponential(mean=1))",
        "E(wait)",
        2,
        4,
    )
    yield from _formula(
        "Time average for what arrivals see",
        mmpp,
        "E(wait)",
        None,
        precise_value(mmpp, E(workload)),
    )
    yield from _formula(
        "A MAP as a renewal process",
        mmpp,
        "E(wait)",
        None,
        parse("Queue(Renewal(G), S)", {"G": mmpp.arrivals.gaps, "S": mmpp.service}),
    )
    yield from _formula("A dropped atom", half, "P(wait > 2)", math.exp(-1) / 2, math.exp(-1))
    yield from _formula("Transposed blocks", chain, "E(level)", None, swapped)
    yield from _formula("G for R", chain, "P(level == 2)", rate, passage)
    yield from _formula(
        "Capacity without those in service",
        _mg1(0.9, more=", capacity=4"),
        "P(blocked)",
        None,
        _mg1(0.9, more=", capacity=5"),
    )
    yield from _formula(
        "One fast server for three",
        _mg1(2.1, more=", servers=3"),
        "E(wait)",
        None,
        _mg1(2.1, "Exponential(rate=3)"),
    )
    yield from _formula(
        "Erlang B for Erlang C", _mg1(1, more=", servers=2"), "P(wait > 0)", 1 / 3, 1 / 5
    )
    yield from _formula("> for ≥", half, "P(in_system >= 2)", 0.25, 0.125)
    yield from _formula(
        "Steady state for a transient",
        "LevyQueue(Brownian(drift=-1, variance=1))",
        "E(workload.at(0.5))",
        None,
        0.5,
    )
    yield from _formula(
        "Tail as 1 - cdf",
        _mg1(0.8),
        "P(wait > 200)",
        0.8 * math.exp(-40),
        1 - (1 - 0.8 * math.exp(-40)),
    )
    yield from _formula(
        "Asymptote for a heavy tail",
        _mg1(0.8, "Weibull(shape=0.5, scale=0.5)"),
        "P(wait > 300)",
        None,
        4 * (1 + 600**0.5) * math.exp(-(600**0.5)),
    )
    yield from _formula(
        "Divergent moment",
        _mg1(0.2, "Pareto(shape=1.5, minimum=1)"),
        "E(wait)",
        math.inf,
        -0.75,
        True,
    )
    yield from _formula("No stability check", _mg1(1.2), "E(wait)", None, -6)[:1]
    yield from _formula(
        "Inversion at 0", _mg1(0.5, "Deterministic(1)"), "P(wait <= 0)", 0.5, math.nan
    )
    yield from _formula(
        "Cancellation in a stationary vector", _weakly_coupled(), "P(level == 0)", 1 / 3, 0.5, True
    )
    for size in SIZES:
        for name, model, quantity in (
            ("A mean", _mg1(0.8), "E(wait)"),
            ("A tail", erlang, "P(wait > 2)"),
            ("A quantile", half, "Quantile(sojourn, 0.9)"),
            ("A tail of 1e-12", erlang, "P(wait > 49)"),
        ):
            wrong = precise_value(model, parse(quantity)) * (1 + size)
            yield from _formula(f"{name} {size:.0%} too high", model, quantity, None, wrong)[
                : 1 + (size == SIZES[0])
            ]


def _transposed(blocks: Any) -> Any:
    """With its rows scaled to sum to 1 again, as a careless reader would."""
    invert_for_erratum = blocks.transpose(0, 2, 1)
    return invert_for_erratum / invert_for_erratum.sum(axis=(0, 2))[:, None]


def _g_and_r(chain: Any) -> tuple[float, float]:
    """P(level == 2) of a QBD as π_1·G·1, and as π_1·R·1."""
    first, passage = level_vectors(chain, 1).vectors[0], g_matrix(chain).value
    local, up = chain.up.head
    rate = up @ np.linalg.inv(np.eye(len(up)) - local - up @ passage)
    return float(np.sum(first @ passage)), float(np.sum(first @ rate))


def _weakly_coupled(link: float = 1e-17) -> Any:
    """Three states that are equally likely, of which two are level 1. Higher levels are rarer
    still."""
    down = np.eye(2) * link
    local = [[0.5, 0.5], [0.5, 0.5]]
    blocks = {"A": [down, local, down * 1e-12], "B": [1, [[link, link]]], "D": [[link], [link]]}
    return parse("MG1TypeChain(A, B, D)", blocks)


def _simulator(
    name: str, truth: Any, quantity: Any, right: Any, wrong: Any, **more: Any
) -> list[Case]:
    def attempt(simulator: Any, **options: Any) -> Any:
        return check_simulator(simulator, truth, quantity, budget=3000, **options, **more)

    return _pair(name, "simulator", attempt, right, wrong)[: 1 + bool(right)]


def _simulators() -> Iterator[Case]:
    def mean(rate: float, service: Any = None, **options: Any) -> Any:
        return partial(own.mean_wait, rate=rate, service=service, **options)

    def pareto(shift: float) -> Any:
        return mean(0.4, lambda rng, n: shift + rng.pareto(6, n))

    brownian, exact = (
        parse("LevyQueue(Brownian(drift=-1, variance=1))"),
        partial(own.reflected_brownian, deviation=0.5),
    )
    slots, fast = partial(own.slotted, arrivals=8, services=10), _mg1(8, "Exponential(rate=10)")
    shifted = mean(0.1, lambda rng, n: 0.2 + rng.exponential(1, n))
    yield from _simulator("Time slots for events", fast, E(in_system), None, slots)
    yield from _simulator(
        "No warm-up", _mg1(0.9), E(wait), mean(0.9, count=10**6), mean(0.9, count=100)
    )
    yield from _simulator("Sojourn for wait", _mg1(0.6), E(wait), mean(0.6), mean(0.6, more=1))
    yield from _simulator(
        "One seed for gaps and services",
        _mg1(0.8),
        E(wait),
        mean(0.8),
        partial(own.one_seed, rate=0.8),
    )
    yield from _simulator(
        "One path for every replication",
        _mg1(0.5),
        E(wait),
        None,
        lambda _: own.mean_wait(np.random.default_rng(1), 0.5),
    )
    yield from _simulator(
        "Rate as SciPy's location",
        _mg1(0.1, "Exponential(rate=0.2)"),
        E(wait),
        mean(0.1, lambda rng, n: rng.exponential(5, n)),
        shifted,
    )
    yield from _simulator(
        "Lomax drawn for Pareto",
        _mg1(0.4, "Pareto(shape=6, minimum=1)"),
        E(wait),
        pareto(1),
        pareto(0),
    )
    yield from _simulator(
        "Stable(2) for a standard normal",
        brownian,
        E(workload),
        exact,
        partial(exact, deviation=0.5 * 2**0.5),
    )
    yield from _simulator("dt for √dt", brownian, E(workload), None, partial(exact, deviation=0.25))
    for name, truth, simulator, switch, more in (
        (
            "Unfinished customers dropped",
            23,
            partial(own.arrivals_by, end=24),
            "only_finished",
            {"random": False},
        ),
        (
            "Busy time counted from arrival",
            0.5,
            partial(own.utilisation, rate=0.5),
            "from_arrival",
            {},
        ),
        ("Elementwise product in a MAP sampler", [1, 1.5], own.map_gap_moments, "elementwise", {}),
        ("One jump times the jump count", 2, own.increment_variance, "one_jump", {}),
    ):
        right, wrong = (partial(simulator, **{switch: x}) for x in (False, True))
        yield from _simulator(name, truth, None, right, wrong, **more)
    for size in SIZES:
        yield from _simulator(
            f"Arrivals {size:.0%} too fast", _mg1(0.5), E(wait), None, mean(0.5 * (1 + size))
        )
        slow = mean(0.5, lambda rng, n, size=size: rng.exponential(1 + size, n))
        yield from _simulator(f"Services {size:.0%} too long", _mg1(0.5), E(wait), None, slow)


def _logs() -> Iterator[Case]:
    def attempt(fault: str, model: Any, count: int, alpha: float, seed: int, **more: Any) -> Any:
        log = own.log(np.random.default_rng(seed), 0.5, count, fault)
        return audit(log, model, alpha=alpha, rtol=0.05, **more)

    def band(fault: str, alpha: float, seed: int) -> Any:
        log = own.log(np.random.default_rng(seed), 0.5, 10**6, fault)
        return check_distribution(
            log["start"] - log["arrival"], cdf=_mg1(0.5), alpha=alpha, seed=seed
        )

    for name, fault in (
        ("Server idles while work waits", "idle"),
        ("Services overlap", "overlap"),
        ("LIFO for FIFO", "lifo"),
        ("One seed for gaps and services", "one seed"),
    ):
        yield Case(name, "log", False, partial(attempt, fault, None, 2000))
    yield Case("Capacity ignored", "log", False, partial(attempt, "", None, 2000, capacity=5))
    yield Case("A correct log", "log", True, partial(attempt, "", _mg1(0.5), 10**6))
    yield from _pair("LIFO for FIFO", "waits alone", band, "", "lifo")


def _rounded_rows(alpha: float, seed: int) -> Any:
    with warnings.catch_warnings(action="ignore"):
        chain = parse("MG1TypeChain([0.6, 0.2, 0.199995])")
    if chain.notice:
        raise InvalidInput(chain.notice)
    return check(None, chain, P(level == 0), routes=["simulation"], alpha=alpha, seed=seed)


def catalogue() -> list[Case]:
    return [
        *_formulas(),
        Case("Rounded rows", "model", False, _rounded_rows),
        *_simulators(),
        *_logs(),
    ]
