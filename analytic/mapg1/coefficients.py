"""The coefficients of Theorem 4.1 of Vatamidou, Adan, Vlasiou and Zwart, which the paper omits.

Write v for the base model's transform, Δ = μ_p·F̃_p^e - μ_h·F̃_h^e, and w for the weights. The
first-order term of v is (v·A + v·Δ·B + v²·Δ·C)/(u·w), where A, B and C are rational. Their poles
are the zeros of u·M(s)^{-1}·w, which are the -y_j and the roots s_i. Each is its value at
infinity, plus multiples of y_j/(s + y_j) and of s_i/(s - s_i).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...models import InvalidInput, P, Queue, Unsupported, wait, workload
from ...models.arguments import Array, Complex
from ...models.errors import brief
from ...models.observables import Observable
from ...models.queue import require_question
from .boundary import boundary_of
from .corrected import idle_series, split
from .transform import Seen


@dataclass(frozen=True)
class Correction:
    """In the paper's letters. `idle` is its u·e, `y` has its y_j, and `s` its s_2 to s_N.

    `mismatch` is the largest relative difference seen between the sums and what they expand.
    """

    idle: float
    alpha: float
    beta: float
    gamma: float
    y: Complex
    alpha_j: Complex
    beta_j: Complex
    gamma_j: Complex
    s: Complex
    delta_i: Complex
    eta_i: Complex
    theta_i: Complex
    mismatch: float


def correction_coefficients(queue: Queue, observable: Observable = workload) -> Correction:
    """For the workload or the wait, and the service Mixture([1 - ε, ε], [phase-type, heavy])."""
    if observable is not wait and observable is not workload:
        raise InvalidInput(f"The observable is {brief(observable)}. Give workload or wait.")
    require_question(queue, P(observable > 0))
    if (queue.servers, queue.capacity) != (1, None) or not queue.arrivals.is_single_markovian:
        raise Unsupported(
            f"{brief(queue)} is not MAP/G/1. Give one server, no capacity or batches."
        )
    _, bulk, other = split(queue)
    base = Queue(queue.arrivals, bulk)
    seen = Seen(base, observable is wait, boundary_of(base))
    change, arriving = idle_series(base, other)[1].value, seen.known.arriving
    idle, weights = seen.known.idle.value, seen.weights
    empty = float(idle @ weights)

    def functions(s: Complex) -> Complex:
        served = (1 - s * bulk.continued(s)[0])[:, None, None] * arriving
        inverses = np.linalg.inv(s[:, None, None] * np.eye(len(idle)) + seen.known.silent + served)
        columns, trace = inverses @ weights, np.einsum("sij,ji->s", inverses, arriving)
        own, twice = columns @ idle, np.einsum("si,si->s", idle @ inverses @ arriving, columns)
        return empty * np.array([columns @ change, s * (trace * own - twice), -trace]) / own

    trace = float(np.trace(arriving))
    limits = np.array([change @ weights, empty * trace - idle @ arriving @ weights, -trace])
    poles, residues, mismatch = _expand(functions, limits, _zeros(seen))
    left, terms = poles.real < 0, np.real_if_close(residues / poles, 1e-9)
    poles = np.real_if_close(poles, 1e-9)
    alpha, beta, gamma = (limits - terms[:, ~left].sum(axis=1).real).tolist()
    (a, b, c), (d, e, f) = -terms[:, left], terms[:, ~left]
    return Correction(
        empty, alpha, beta, gamma, -poles[left], a, b, c, poles[~left], d, e, f, mismatch
    )


def _zeros(seen: Seen) -> Complex:
    """M(s)^{-1} is a corner of (s·I + H)^{-1}, and these are the zeros of that linear system."""
    service, known = seen.service.phases, seen.known
    assert service is not None
    left, sizes, right = np.linalg.svd(known.arriving)
    rank = int(np.sum(sizes > 1e-12 * sizes[0]))
    system = np.block(
        [
            [known.silent, np.kron((left * sizes)[:, :rank], service.initial)],
            [
                -np.kron(right[:rank], service.exits[:, None]),
                -np.kron(np.eye(rank), service.generator),
            ],
        ]
    )
    row, column = (np.pad(x, (0, len(system) - len(x))) for x in (known.idle.value, seen.weights))
    found = -np.linalg.eigvals(system - np.outer(column, row @ system) / (row @ column))
    return np.sort_complex(np.delete(found, np.argmin(np.abs(found))).astype(complex))


def _expand(
    functions: Callable[[Complex], Complex], limits: Array, zeros: Complex
) -> tuple[Complex, Complex, float]:
    """Residues come from small circles, and the result is tested away from them."""
    groups: list[list[complex]] = []
    for zero in zeros:
        near = [group for group in groups if abs(group[0] - zero) < 1e-4 * abs(zero)]
        near[0].append(zero) if near else groups.append([zero])
    poles = np.array([np.mean(group) for group in groups])
    turns = np.exp(2j * np.pi * (np.arange(48) + 0.5) / 48)
    distances = np.sort(np.abs(poles[:, None] - np.append(poles, 0)), axis=1)[:, 1]
    circles = 0.41 * distances[:, None] * turns
    residues = np.array(
        [(functions(p + c) * c).mean(axis=1) for p, c in zip(poles, circles, strict=True)]
    ).T
    points = np.outer(np.abs(poles), [0.53j + 0.1, 1.71j - 0.4]).ravel()
    exact = functions(points)
    scale = np.abs(exact).max()
    kept = np.abs(residues / poles).max(axis=0) > 1e-11 * scale
    poles, residues = poles[kept], residues[:, kept]
    expanded = limits[:, None] + residues @ (1 / (points - poles[:, None]))
    if not (mismatch := float(np.abs(expanded - exact).max() / scale)) < 1e-8:
        raise Unsupported(
            "Theorem 4.1 needs simple y_j and s_i, and this model's are repeated or too close. "
            'The method "corrected_ph" does not.'
        )
    return poles, residues, mismatch
