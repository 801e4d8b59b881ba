"""M/G/1-type chains solved without the solvers' code, and a strategy that makes them."""

import numpy as np
from flint import arb_mat, ctx
from hypothesis import strategies as st

from queuecheck.models import MG1TypeChain

DOWN, RISE = np.array([[0.5, 0.2], [0.1, 0.5]]), np.array([[0.2, 0.1], [0.1, 0.3]])


def corner(A, B, B_down, last):
    """The transition matrix on the levels up to `last`, which also gets what would go higher."""
    m0, m = len(B[0]), len(A[0])
    matrix = np.zeros((m0 + last * m,) * 2)

    def states(level):
        level = min(level, last)
        return slice(m0 + (level - 1) * m, m0 + level * m) if level else slice(0, m0)

    for k, block in enumerate(B):
        matrix[states(0), states(k)] += block
    for level in range(1, last + 1):
        for k, block in enumerate(A, -1):
            matrix[states(level), states(level + k)] += block if level + k else B_down
    return matrix


def precise_stationary(matrix):
    """By a linear solve at 600 bits, with each diagonal entry made to balance its row."""
    size = len(matrix)
    with ctx.workprec(600):
        system = arb_mat(np.asarray(matrix).T.tolist())
        for i in range(size):
            system[i, i] = -sum(system[j, i] for j in range(size) if j != i)
        for j in range(size):
            system[0, j] = 1
        found = system.solve(arb_mat([[int(i == 0)] for i in range(size)]), algorithm="approx")
        return np.array([float(entry.mid()) for entry in found.entries()])


def precise_qbd(A, levels):
    """The masses of a reflecting QBD's first levels and its mean, by logarithmic reduction."""
    size = len(A[0])
    with ctx.workprec(600):
        down, local, up = (arb_mat(np.asarray(block).tolist()) for block in A)
        one, ones = arb_mat(np.eye(size).tolist()), arb_mat([[1]] * size)
        for i in range(size):
            local[i, i] += 1 - ((down + local + up) * ones)[i, 0]
        low, high = ((one - local).inv() * block for block in (down, up))
        passage, carry = low, high
        for _ in range(150):
            keep = (one - low * high - high * low).inv().mid()
            low, high = (keep * low * low).mid(), (keep * high * high).mid()
            passage, carry = (passage + carry * low).mid(), (carry * high).mid()
        rate = up * (one - local - up * passage).inv()
        total, system = (one - rate).inv(), (down + local + rate * down - one).transpose()
        for j in range(size):
            system[0, j] = (total * ones)[j, 0]
        first = system.solve(arb_mat([[int(i == 0)] for i in range(size)])).transpose()
        masses = [float((first * rate**k * ones)[0, 0].mid()) for k in levels]
        return masses, float((first * rate * total * total * ones)[0, 0].mid())


def loaded(blocks, load):
    """Non-negative blocks made into stochastic ones, with rises of `load` times the falls."""
    blocks, steps = np.array(blocks), np.arange(-1, len(blocks) - 1)
    low, high = 1e-20, 1e20
    for _ in range(70):
        trial = blocks * np.where(steps < 0, middle := (low * high) ** 0.5, 1)[:, None, None]
        trial /= trial.sum(axis=(0, 2))[:, None]
        generator = trial.sum(axis=0) - np.diag(trial.sum(axis=(0, 2)))
        generator[:, 0] = 1
        flows = trial.sum(axis=2) @ np.linalg.solve(generator.T, np.eye(len(generator))[0])
        low, high = (middle, high) if steps[1:] @ flows[1:] > load * flows[0] else (low, middle)
    return trial


@st.composite
def chains(draw):
    """A chain, and the blocks that made it."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    m0, m, count = draw(st.integers(1, 3)), draw(st.integers(1, 3)), draw(st.integers(3, 5))
    A = loaded(rng.random((count, m, m)) ** 4 + 1e-3, draw(st.floats(0.05, 0.999)))
    B = [rng.random((m0, m0)), *rng.random((draw(st.integers(1, 4)), m0, m))]
    B = [block / sum(each.sum(axis=1) for each in B)[:, None] for block in B]
    B_down = rng.dirichlet(np.ones(m0), m) * A[0].sum(axis=1)[:, None]
    return MG1TypeChain(A, B, B_down), (A, B, B_down)
