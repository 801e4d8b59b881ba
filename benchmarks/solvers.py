"""Our solvers beside LINE, mpmath and the paper's own sum."""

import os
import warnings
from collections.abc import Iterator
from itertools import product
from statistics import geometric_mean
from typing import Any

import mpmath
import numpy as np

from queuecheck import models as m
from queuecheck.analytic import level_vectors, solve, truncation_bound
from queuecheck.validate import check
from timing import Row, require, span, timed

os.environ.update(LINE_JMT_DOWNLOAD="0", LINE_CLI_DOWNLOAD="0")


def blocks(phases: int, count: int, load: float) -> np.ndarray:
    """Rises fall like k^-3, and the phase mostly stays."""
    sizes = np.arange(1, count)
    weights = sizes**-3.0 / np.sum(sizes**-3.0)
    rising = load * np.linspace(0.75, 1.25, phases)[:, None] / (weights @ sizes)
    moves = 0.9 * np.eye(phases) + 0.05 * np.roll(np.eye(phases), 1, 1) + 0.05 / phases
    return np.concatenate([[(1 - rising) * moves], weights[:, None, None] * (rising * moves)])


def _line_levels(given: np.ndarray) -> np.ndarray:
    from line_solver.lib.thirdparty import smc
    from line_solver.lib.thirdparty.butools.mam import MG1StationaryDistr

    passage = np.matrix(smc.mg1_fi(np.hstack(given), mode="ShiftU-Based"))
    found = MG1StationaryDistr([np.matrix(block) for block in given], None, passage, 1000)
    return np.asarray(found).reshape(-1, given.shape[1])


def chains() -> Iterator[Row]:
    """From level 0, LINE's chain takes the same blocks one level higher."""
    ratios = []
    for phases, count, load in product((2, 10, 50, 200), (10, 100, 1000), (0.8, 0.999)):
        given, repeats = blocks(phases, count, load), 3 if phases * count < 20_000 else 1
        found, ours = timed(
            lambda a=given: level_vectors(m.MG1TypeChain(a, a), 1000), repeats, repeats > 1
        )
        levels, theirs = timed(lambda a=given: _line_levels(a), 1, not ratios)
        shared = min(len(levels) - 1, 50)
        agree = np.allclose(levels[1 : shared + 1], found.vectors[:shared], rtol=1e-5, atol=0)
        require(agree, f"{phases} phases, {count} blocks, load {load}")
        ratios.append(theirs / ours)
        work = f"Chain: {phases} phases, {count:,} blocks, load {load}"
        peer = f"LINE, {len(levels):,} levels: {span(theirs)}"
        yield Row(work, span(ours), peer, ratios[-1], 1)
    yield Row("G and 1,000 levels, geometric mean", "", "LINE", geometric_mean(ratios), 20)


def map_ph_1() -> Iterator[Row]:
    from line_solver.api.qsys import qsys_mmapgk1
    from line_solver.api.qsys.mapphc import qsys_mapphc

    for size in 2, 10:
        generator = 0.1 * (np.roll(np.eye(size), 1, 1) - np.eye(size))
        rates, points = 0.8 * np.linspace(0.5, 1.5, size), np.linspace(0.5, 50, 100)
        silent, arriving = generator - np.diag(rates), np.diag(rates)
        initial, moves = np.eye(size)[0], size * (np.eye(size, k=1) - np.eye(size))

        def own(given: Any = (silent, arriving, initial, moves, points)) -> Any:
            queue = m.Queue(m.MAP(*given[:2]), m.PhaseType(*given[2:4]))
            return solve(queue, m.P(m.wait > given[4])).value

        def first(given: Any = (silent, arriving, initial, moves, points)) -> Any:
            return qsys_mapphc(*given[:4], 1, w_points=given[4]).waitingTimeCCDF

        def second(given: Any = (silent, arriving, initial, moves, points)) -> Any:
            service = [given[3], np.outer(-given[3].sum(axis=1), given[2])]
            return 1 - np.array(qsys_mmapgk1([*given[:2], given[1]], [service], given[4]).waitCDF)

        tail, ours = timed(own, 20)
        correct = []
        # The first routine's state space grows too fast for it to finish the larger case.
        for name, routine in [("qsys_mapphc", first), ("qsys_mmapgk1", second)][size > 2 :]:
            with warnings.catch_warnings(action="ignore"):
                found, seconds = timed(routine)
            if np.allclose(np.ravel(found), tail, rtol=0, atol=1e-6):
                correct.append((seconds, name))
        require(correct, f"MAP/PH/1 with {size} phases")
        theirs, name = min(correct)
        work = f"MAP/PH/1, {size}×{size} phases, 100 points"
        yield Row(work, span(ours), f"LINE's {name}: {span(theirs)}", theirs / ours, 5)


def _lomax_excess(s: Any) -> Any:
    """The transform of the excess of Lomax(2.5, 1.5), which is Lomax(1.5, 1.5)."""
    return 1.5 * mpmath.exp(1.5 * s) * mpmath.expint(2.5, 1.5 * s)


def _lognormal_excess(s: Any) -> Any:
    """That of Lognormal(-0.5, 1), by quadrature along the ray on which s·x is real."""
    turn = 1j * mpmath.arg(s) + mpmath.log(abs(s)) - 0.5

    def integrand(u: Any) -> Any:
        return -mpmath.expm1(-mpmath.exp(u)) * mpmath.exp(-((u - turn) ** 2) / 2)

    middle = mpmath.re(turn)
    area = mpmath.quad(
        integrand, [middle + k for k in (-12, -4, 0, 4, 12)], method="gauss-legendre"
    )
    return area / mpmath.sqrt(2 * mpmath.pi) / s


def heavy_tails() -> Iterator[Row]:
    """mpmath inverts each point by itself, so it is timed on some of them."""
    points = np.geomspace(0.1, 1000, 100)
    for name, text, excess, stride in (
        ("Lomax", "Lomax(shape=2.5, scale=1.5)", _lomax_excess, 5),
        ("lognormal", "Lognormal(mu=-0.5, sigma=1)", _lognormal_excess, 25),
    ):

        def own(text: str = text) -> Any:
            return solve(m.Queue(m.Poisson(0.8), m.parse(text)), m.P(m.wait > points))

        def inverted(excess: Any = excess, stride: int = stride) -> list[float]:
            def tail(s: Any) -> Any:
                return (1 - (1 - mpmath.mpf(0.8)) / (1 - 0.8 * excess(s))) / s

            return [float(mpmath.invertlaplace(tail, x)) for x in points[::stride].tolist()]

        (found, ours), (tails, theirs) = timed(own, 5), timed(inverted, 1, warm=False)
        require(np.allclose(tails, found.value[::stride], rtol=1e-8, atol=0), name)
        require(np.all(found.error < 1e-8 * found.value), f"our stated error, {name}")
        peer = f"mpmath.invertlaplace: {span(theirs * stride)}"
        yield Row(f"M/{name}/1, 100 points", span(ours), peer, theirs * stride / ours, 100)


def theorem_3_1() -> Iterator[Row]:
    queue = m.parse("LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2), 1)")
    joint = m.JointLST(m.workload, alphas=np.linspace(0.1, 0.9, 16), rates=np.linspace(1, 4, 16))
    (a, ours), (b, theirs) = (
        timed(lambda how=how: solve(queue, joint, how), repeats)
        for how, repeats in (("recursion", 50), ("explicit_sum", 2))
    )
    require(abs(a.value - b.value) <= a.error + b.error, "Theorem 3.1")
    yield Row(
        "Theorem 3.1, n = 16", span(ours), f"the 2^n sum: {span(theirs)}", theirs / ours, 1000
    )


def own_targets() -> Iterator[Row]:
    """Work with no peer, which should take under a second."""
    gamma = m.parse("LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2), 1)")
    md1, given = m.Queue(m.Poisson(0.6), m.Deterministic(1)), blocks(10, 1000, 0.999)
    for work, task in {
        "Gamma input, a 200-point curve of the mean": lambda: solve(
            gamma, m.E(m.workload.at(np.linspace(0, 10, 200)))
        ),
        "Gamma input, a tail at an Erlang(4096) time": lambda: solve(
            gamma, m.P(m.workload.at(m.Erlang(4096, mean=1)) > 0.7)
        ),
        "Theorem 3.6 minimised for M/D/1, k = 50": lambda: truncation_bound(md1, 50),
        "Chain: 10 phases, 1,000 blocks, 10,000 levels": lambda: level_vectors(
            m.MG1TypeChain(given), 10_000
        ),
        "A 2% verdict on an M/D/1 tail of 1e-12": lambda: require(
            check(None, md1, m.P(m.wait > 29), rtol=0.02, seed=1), "the tail"
        ),
    }.items():
        seconds = timed(task)[1]
        yield Row(work, span(seconds), "one second", 1 / seconds, 1)
