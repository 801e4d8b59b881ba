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
from ...models.coverage import MAP_G_1
from ...models.errors import brief
from ...models.queue import require_question
from ...models.random_variables import Observable
from .boundary import boundary_of
from .corrected import idle_series, split_service
from .transform import MapWorkload


@dataclass(frozen=True)
class Correction:
    """The coefficients of Theorem 4.1 of Vatamidou, Adan, Vlasiou and Zwart, in its letters.

    `correction_coefficients` returns this. The arrays are complex if the poles are.

    Attributes
    ----------
    idle : float
        The probability that the observable is 0 in the phase-type base model. For the workload it
        is the paper's u·e.
    alpha, beta, gamma : float
        The constant terms of the theorem's three partial-fraction expansions.
    y : ndarray
        The y_j, where the -y_j are the poles in the left half-plane.
    alpha_j, beta_j, gamma_j : ndarray
        The coefficients in the three expansions that belong to each y_j.
    s : ndarray
        The roots s_2 to s_N, which are the poles in the right half-plane.
    delta_i, eta_i, theta_i : ndarray
        The coefficients in the three expansions that belong to each s_i.
    mismatch : float
        The largest relative difference seen between the expansions and the functions that they
        expand.

    Examples
    --------
    Poisson arrivals have one phase, and so no root s_i.

    >>> from queuecheck import Correction, correction_coefficients, parse
    >>> service = "Mixture([0.99, 0.01], [Exponential(rate=1), AbateWhitt(2)])"
    >>> found = correction_coefficients(parse(f"Queue(Poisson(0.6), {service})"))
    >>> isinstance(found, Correction), len(found.s), found.mismatch < 1e-8
    (True, 0, True)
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
    """Compute the coefficients of the corrected phase-type approximation of a MAP/G/1 queue.

    These are the coefficients of the paper's Theorem 4.1, which it does not print. For the
    approximation itself, use `solve` with `method="corrected_ph"`.

    Parameters
    ----------
    queue : Queue
        A stable queue with one server, no capacity and single Markovian arrivals. Its service time
        is `Mixture([1 - eps, eps], [phase_type, heavy])`.
    observable : Observable, default workload
        Either `workload` or `wait`.

    Returns
    -------
    Correction
        The poles and the coefficients. They do not depend on ε.

    Raises
    ------
    InvalidInput
        If the service time is not a mixture of two distributions, the first of them phase-type.
    Unsupported
        If the queue is not MAP/G/1, or if its poles are repeated or too close to tell apart.

    Notes
    -----
    The residues come from small circles around the poles, and the resulting expansions are tested
    at other points. Only the mean and the tail of the heavy component are used.

    References
    ----------
    Vatamidou, Adan, Vlasiou and Zwart, *Corrected phase-type approximations for the workload of the
    MAP/G/1 queue with heavy-tailed service times*.

    Examples
    --------
    The base model here is M/M/1 at load 0.6, which is idle with probability 0.4.

    >>> from queuecheck import correction_coefficients, parse
    >>> service = "Mixture([0.99, 0.01], [Exponential(rate=1), AbateWhitt(2)])"
    >>> found = correction_coefficients(parse(f"Queue(Poisson(0.6), {service})"))
    >>> round(found.idle, 9), round(found.gamma, 9)
    (0.4, -0.6)
    """
    if observable is not wait and observable is not workload:
        raise InvalidInput(f"The observable is {brief(observable)}. Give workload or wait.")
    require_question(queue, P(observable > 0))
    if not MAP_G_1.covers_model(queue):
        raise Unsupported(
            f"{brief(queue)} is not MAP/G/1. Give one server, no capacity or batch arrivals."
        )
    _, bulk, other = split_service(queue)
    base = Queue(queue.arrivals, bulk)
    solved = MapWorkload(base, observable is wait, boundary_of(base))
    change = idle_series(base, other)[1].value
    arriving = solved.boundary.arriving
    idle, weights = solved.boundary.idle.value, solved.weights
    empty = float(idle @ weights)

    def functions(s: Complex) -> Complex:
        """Return the rational functions A, B and C of the module's docstring, at each s."""
        served = (1 - s * bulk.continued(s)[0])[:, None, None] * arriving
        inverses = np.linalg.inv(
            s[:, None, None] * np.eye(len(idle)) + solved.boundary.silent + served
        )
        columns = inverses @ weights
        trace = np.einsum("sij,ji->s", inverses, arriving)
        own = columns @ idle
        twice = np.einsum("si,si->s", idle @ inverses @ arriving, columns)
        return empty * np.array([columns @ change, s * (trace * own - twice), -trace]) / own

    trace = float(np.trace(arriving))
    limits = np.array([change @ weights, empty * trace - idle @ arriving @ weights, -trace])
    poles, residues, mismatch = _expand(functions, limits, _zeros(solved))
    left = poles.real < 0
    terms = np.real_if_close(residues / poles, 1e-9)
    poles = np.real_if_close(poles, 1e-9)
    alpha, beta, gamma = (limits - terms[:, ~left].sum(axis=1).real).tolist()
    alpha_j, beta_j, gamma_j = -terms[:, left]
    delta_i, eta_i, theta_i = terms[:, ~left]
    return Correction(
        idle=empty,
        alpha=alpha,
        beta=beta,
        gamma=gamma,
        y=-poles[left],
        alpha_j=alpha_j,
        beta_j=beta_j,
        gamma_j=gamma_j,
        s=poles[~left],
        delta_i=delta_i,
        eta_i=eta_i,
        theta_i=theta_i,
        mismatch=mismatch,
    )


def _zeros(solved: MapWorkload) -> Complex:
    """Return the candidates for the zeros of u·M(s)^{-1}·w, other than 0.

    M(s)^{-1} is a corner of (s·I + H)^{-1} for a constant matrix H, so they are the zeros of a
    linear system, which are eigenvalues.
    """
    service, boundary = solved.service.phases, solved.boundary
    assert service is not None
    left, sizes, right = np.linalg.svd(boundary.arriving)
    rank = int(np.sum(sizes > 1e-12 * sizes[0]))
    system = np.block(
        [
            [boundary.silent, np.kron((left * sizes)[:, :rank], service.initial)],
            [
                -np.kron(right[:rank], service.exits[:, None]),
                -np.kron(np.eye(rank), service.generator),
            ],
        ]
    )
    row, column = (
        np.pad(x, (0, len(system) - len(x))) for x in (boundary.idle.value, solved.weights)
    )
    found = -np.linalg.eigvals(system - np.outer(column, row @ system) / (row @ column))
    return np.sort_complex(np.delete(found, np.argmin(np.abs(found))).astype(complex))


def _expand(
    functions: Callable[[Complex], Complex], limits: Array, zeros: Complex
) -> tuple[Complex, Complex, float]:
    """Expand rational functions with these `limits` at infinity into partial fractions.

    Return the poles among `zeros`, the residues, and the relative mismatch. The residues come from
    small circles, and the result is tested away from those circles.
    """
    groups: list[list[complex]] = []
    for zero in zeros:
        near = [group for group in groups if abs(group[0] - zero) < 1e-4 * abs(zero)]
        if near:
            near[0].append(zero)
        else:
            groups.append([zero])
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
    mismatch = float(np.abs(expanded - exact).max() / scale)
    if not mismatch < 1e-8:
        raise Unsupported(
            "Theorem 4.1 needs simple y_j and s_i, and this model's are repeated or too close. "
            'The method "corrected_ph" does not.'
        )
    return poles, residues, mismatch
