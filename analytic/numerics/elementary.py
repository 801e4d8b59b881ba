"""Short formulas on plain arrays that several solvers share."""

import numpy as np
from scipy import special

from ...models.arguments import Array


def tail_sums(terms: Array) -> Array:
    """Return each term plus all later ones along the first axis, added from the far end."""
    return np.cumsum(terms[::-1], axis=0)[::-1]


def poisson_pmf(counts: np.ndarray, means: Array) -> Array:
    """Return Poisson probabilities by way of logarithms, broadcasting counts against means."""
    return np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))


def composite_rule(edges: Array, nodes: Array, weights: Array) -> tuple[Array, Array]:
    """Return the points and weights of a quadrature rule for [-1, 1], repeated on each panel."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
