"""The speed and memory of the chain solvers, and of the truncation bound."""

import resource
import time

import numpy as np

from queuecheck.analytic import g_matrix, level_vectors, truncation_bound
from queuecheck.models import Deterministic, MG1TypeChain, Poisson, Queue


def blocks(phases: int, count: int, load: float) -> np.ndarray:
    """Rises fall like k^-3, and the phase mostly stays."""
    sizes = np.arange(1, count)
    weights = sizes**-3.0 / np.sum(sizes**-3.0)
    rising = load * np.linspace(0.75, 1.25, phases)[:, None] / (weights @ sizes)
    moves = 0.9 * np.eye(phases) + 0.05 * np.roll(np.eye(phases), 1, 1) + 0.05 / phases
    return np.concatenate([[(1 - rising) * moves], weights[:, None, None] * (rising * moves)])


def main() -> None:
    level_vectors(MG1TypeChain(blocks(2, 3, 0.5)), 1)
    cases = [(2, 1000, 1000), (10, 1000, 1000), (10, 1000, 10_000), (10, 1000, 100_000)]
    for phases, count, levels in [*cases, (50, 100, 1000), (200, 10, 1000), (200, 1000, 1000)]:
        given = blocks(phases, count, 0.999)
        began = time.perf_counter()
        found = level_vectors(chain := MG1TypeChain(given), levels)
        seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF)
        print(
            f"{phases:4} phases {count:5} blocks {levels:7} levels {seconds:7.3f} s  "
            f"residual {g_matrix(chain).residual:.0e}  stated error {found.error:.0e}  "
            f"peak {peak.ru_maxrss / 1e6:.2f} GB"
        )
    truncation_bound(Queue(Poisson(0.5), Deterministic(1)), 5)
    began = time.perf_counter()
    bound = truncation_bound(Queue(Poisson(0.6), Deterministic(1)), 50).bound
    print(f"Theorem 3.6 for M/D/1 at k = 50: {bound:.4g} in {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    main()
