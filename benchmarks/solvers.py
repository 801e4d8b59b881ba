"""Benchmarks of our solvers beside LINE, mpmath and an explicit sum."""

import os
import warnings
from collections.abc import Iterator
from itertools import product
from statistics import geometric_mean
from typing import Any

import mpmath
import numpy as np

from queuecheck import check, level_vectors, solve, truncation_bound
from queuecheck import models as m
from timing import Comparison, duration, require, timed

os.environ.update(LINE_JMT_DOWNLOAD="0", LINE_CLI_DOWNLOAD="0")


def blocks(phases: int, count: int, load: float) -> np.ndarray:
    """Return `count` blocks of an M/G/1-type chain at about this load, starting with A_-1.

    The probability of block k falls like k^-3, and the phase mostly stays as it is.
    """
    sizes = np.arange(1, count)
    weights = sizes**-3.0 / np.sum(sizes**-3.0)
    rising = load * np.linspace(0.75, 1.25, phases)[:, None] / (weights @ sizes)
    moves = 0.9 * np.eye(phases) + 0.05 * np.roll(np.eye(phases), 1, 1) + 0.05 / phases
    return np.concatenate([[(1 - rising) * moves], weights[:, None, None] * (rising * moves)])


def _line_levels(given: np.ndarray) -> np.ndarray:
    """Return the stationary vector of each level, from the routines that LINE bundles."""
    from line_solver.lib.thirdparty import smc
    from line_solver.lib.thirdparty.butools.mam import MG1StationaryDistr

    passage = np.matrix(smc.mg1_fi(np.hstack(given), mode="ShiftU-Based"))
    found = MG1StationaryDistr([np.matrix(block) for block in given], None, passage, 1000)
    return np.asarray(found).reshape(-1, given.shape[1])


def chains() -> Iterator[Comparison]:
    """Compare the time for G and 1,000 stationary vectors with LINE's, on chains of many sizes.

    From level 0, LINE's chain takes the same blocks one level higher, so ours is given them as B.
    """
    ratios = []
    for phases, count, load in product((2, 10, 50, 200), (10, 100, 1000), (0.8, 0.999)):
        given = blocks(phases, count, load)
        repeats = 3 if phases * count < 20_000 else 1
        found, ours = timed(
            lambda a=given: level_vectors(m.MG1TypeChain(a, a), 1000), repeats, warm=repeats > 1
        )
        levels, theirs = timed(lambda a=given: _line_levels(a), repeats=1, warm=not ratios)
        shared = min(len(levels) - 1, 50)
        agree = np.allclose(levels[1 : shared + 1], found.vectors[:shared], rtol=1e-5, atol=0)
        require(agree, f"{phases} phases, {count} blocks, load {load}")
        ratios.append(theirs / ours)
        work = f"Chain: {phases} phases, {count:,} blocks, load {load}"
        peer = f"LINE, {len(levels):,} levels: {duration(theirs)}"
        yield Comparison(work, duration(ours), peer, ratios[-1], target=1)
    yield Comparison(
        "G and 1,000 levels, geometric mean", "", "LINE", geometric_mean(ratios), target=20
    )


def map_ph_1() -> Iterator[Comparison]:
    """Compare the tail of the wait in MAP/PH/1 with the fastest of LINE's routines that agrees."""
    for size in 2, 10:
        yield _map_ph_1(size)


def _map_ph_1(size: int) -> Comparison:
    """Time an MMPP with `size` phases in a cycle, and Erlang service with as many phases."""
    from line_solver.api.qsys import qsys_mmapgk1
    from line_solver.api.qsys.mapphc import qsys_mapphc

    generator = 0.1 * (np.roll(np.eye(size), 1, 1) - np.eye(size))
    arriving = np.diag(0.8 * np.linspace(0.5, 1.5, size))
    silent = generator - arriving
    initial, moves = np.eye(size)[0], size * (np.eye(size, k=1) - np.eye(size))
    points = np.linspace(0.5, 50, 100)

    def own() -> Any:
        queue = m.Queue(m.MAP(silent, arriving), m.PhaseType(initial, moves))
        return solve(queue, m.P(m.wait > points)).value

    def by_mapphc() -> Any:
        return qsys_mapphc(silent, arriving, initial, moves, 1, w_points=points).waitingTimeCCDF

    def by_mmapgk1() -> Any:
        service = [moves, np.outer(-moves.sum(axis=1), initial)]
        return 1 - np.array(qsys_mmapgk1([silent, arriving, arriving], [service], points).waitCDF)

    routines = {"qsys_mapphc": by_mapphc, "qsys_mmapgk1": by_mmapgk1}
    if size > 2:
        del routines["qsys_mapphc"]  # Its state space grows too fast for it to finish.
    tail, ours = timed(own, repeats=20)
    correct = []
    for name, routine in routines.items():
        with warnings.catch_warnings(action="ignore"):
            found, seconds = timed(routine)
        if np.allclose(np.ravel(found), tail, rtol=0, atol=1e-6):
            correct.append((seconds, name))
    require(correct, f"MAP/PH/1 with {size} phases")
    theirs, name = min(correct)
    work = f"MAP/PH/1, {size}×{size} phases, 100 points"
    peer = f"LINE's {name}: {duration(theirs)}"
    return Comparison(work, duration(ours), peer, theirs / ours, target=5)


def _lomax_excess(s: Any) -> Any:
    """Return the transform of the excess of Lomax(2.5, 1.5), which is Lomax(1.5, 1.5)."""
    return 1.5 * mpmath.exp(1.5 * s) * mpmath.expint(2.5, 1.5 * s)


def _lognormal_excess(s: Any) -> Any:
    """Return the transform of the excess of Lognormal(-0.5, 1).

    It is found by quadrature along the ray on which s·x is real.
    """
    turn = 1j * mpmath.arg(s) + mpmath.log(abs(s)) - 0.5

    def integrand(u: Any) -> Any:
        return -mpmath.expm1(-mpmath.exp(u)) * mpmath.exp(-((u - turn) ** 2) / 2)

    middle = mpmath.re(turn)
    area = mpmath.quad(
        integrand, [middle + k for k in (-12, -4, 0, 4, 12)], method="gauss-legendre"
    )
    return area / mpmath.sqrt(2 * mpmath.pi) / s


def heavy_tails() -> Iterator[Comparison]:
    """Compare the tail of the wait with mpmath's inversion of the Pollaczek–Khinchine transform.

    mpmath inverts each point by itself, so it is timed on every `stride`-th point and scaled up.
    """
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

        found, ours = timed(own, repeats=5)
        tails, theirs = timed(inverted, repeats=1, warm=False)
        require(np.allclose(tails, found.value[::stride], rtol=1e-8, atol=0), name)
        require(np.all(found.error < 1e-8 * found.value), f"our stated error, {name}")
        peer = f"mpmath.invertlaplace: {duration(theirs * stride)}"
        yield Comparison(
            f"M/{name}/1, 100 points", duration(ours), peer, theirs * stride / ours, target=100
        )


def theorem_3_1() -> Iterator[Comparison]:
    """Compare the recursion for a Lévy queue's joint transform with its sum of 2^n terms."""
    queue = m.parse("LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2), 1)")
    joint = m.JointLST(m.workload, alphas=np.linspace(0.1, 0.9, 16), rates=np.linspace(1, 4, 16))
    a, ours = timed(lambda: solve(queue, joint, "recursion"), repeats=50)
    b, theirs = timed(lambda: solve(queue, joint, "explicit_sum"), repeats=2)
    require(abs(a.value - b.value) <= a.error + b.error, "Theorem 3.1")
    yield Comparison(
        "Theorem 3.1, n = 16",
        duration(ours),
        f"the 2^n sum: {duration(theirs)}",
        theirs / ours,
        target=1000,
    )


def own_targets() -> Iterator[Comparison]:
    """Time work that has no peer. Each task should take under a second."""
    gamma = m.parse("LevyQueue(GammaProcess(shape=1, rate=1) - Drift(2), 1)")
    md1 = m.Queue(m.Poisson(0.6), m.Deterministic(1))
    given = blocks(10, 1000, 0.999)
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
        yield Comparison(work, duration(seconds), "one second", 1 / seconds, target=1)
