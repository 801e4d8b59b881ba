"""What a solver returns."""

from dataclasses import dataclass
from typing import Any

from ..models.display.fields import Displayed


@dataclass(frozen=True)
class Solution(Displayed):
    """An analytic answer with its numerical error, as `solve` returns it.

    Attributes
    ----------
    value : float or ndarray
        The answer. It is an array if the quantity was asked at an array of points, and `inf` for an
        infinite moment.
    error : float or ndarray
        An estimate of the absolute numerical error, of the same shape. The true value lies within
        `error` of `value`.
    method : str
        The name of the method that gave the answer.
    approximate : bool
        Whether the method is an approximation, such as `"corrected_ph"`. If so, `error` is the
        distance from the approximation's own exact value, and not from the model's.

    Examples
    --------
    The mean wait in M/M/1 is ρ/(μ - λ).

    >>> from queuecheck import E, Exponential, Poisson, Queue, Solution, solve, wait
    >>> solution = solve(Queue(Poisson(0.8), Exponential(rate=1)), E(wait))
    >>> isinstance(solution, Solution)
    True
    >>> print(round(solution.value, 9), solution.error < 1e-9, solution.method)
    4.0 True birth_death
    """

    value: Any
    error: Any
    method: str
    approximate: bool = False
