"""Where the states of a diagram stand. Neighbours are about one unit apart."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ...arguments import Array
from .diagram import State

Links = NDArray[np.intp]

_MOST_SPLIT = 8  # With more variables than this, only a few ways to split them are tried.
_MOST_ON_A_RING = 8


def on_a_grid(states: list[State], links: Links) -> Array:
    """Place states by their variables, some of which number the columns and the others the rows.

    `links` has the places in `states` of each arrow's two ends. The variables are split in the way
    that gives short arrows and a picture that is wider than it is tall.
    """
    values = np.array(states)
    counts = [len(set(column)) for column in values.T.tolist()]
    varying = [i for i in sorted(range(len(counts)), key=lambda i: -counts[i]) if counts[i] > 1]
    grids = [
        np.column_stack([_ranks(values, across), _ranks(values, up)])
        for across, up in _splits(varying)
    ]
    return min(grids, key=lambda places: _untidiness(places, links))


def _splits(variables: list[int]) -> Iterator[tuple[list[int], list[int]]]:
    """Ways to choose the variables of the columns and those of the rows."""
    yield variables, []
    for size in range(1, len(variables)):
        is_few = len(variables) <= _MOST_SPLIT
        for across in combinations(variables, size) if is_few else [variables[:size]]:
            yield list(across), [each for each in variables if each not in across]


def _ranks(values: Array, variables: list[int]) -> Array:
    """For each state, the rank of its values of these variables among those of all the states."""
    keys = [tuple(row) for row in values[:, variables].tolist()]
    rank = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([rank[key] for key in keys], float)


def _untidiness(places: Array, links: Links) -> float:
    """The mean length of the arrows, with an extra cost for a picture that is large or tall."""
    lengths = np.linalg.norm(places[links[:, 0]] - places[links[:, 1]], axis=1)
    width, height = places.max(axis=0)
    return lengths.sum() / max(len(links), 1) + 0.1 * max(width, 1.5 * height) + 0.01 * height


def by_links(states: list[State], links: Links) -> Array:
    """Place the states of a matrix, whose numbers need not say which are neighbours.

    They stand in a line if the arrows mostly join close numbers, as in a queue. Otherwise a few
    stand on a ring, and more stand so that linked states are close.
    """
    count = len(states)
    ranks = _ranks(np.array(states), [0])
    spans = np.abs(ranks[links[:, 0]] - ranks[links[:, 1]])
    angles = np.pi - 2 * np.pi * (ranks + 0.5 * (1 - count % 2)) / count - np.pi / 2 * (count % 2)
    is_dense = len(links) > count * (count - 1) / 2
    if np.all(spans <= 1) or (not is_dense and spans.mean() <= 1.8 and spans.max() < count - 1):
        return np.column_stack([ranks, np.zeros(count)])
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) / (2 * np.sin(np.pi / count))
    if count <= _MOST_ON_A_RING or is_dense:
        return 1.25 * ring
    return _by_stress(ring, links)


def _by_stress(ring: Array, links: Links) -> Array:
    """Make distances on the page match those along the arrows, as nearly as they can.

    This is the method of Gansner, Koren and North, "Graph drawing by stress majorization", with
    all the states moved at once. It starts from classical scaling, and `ring` parts any ties.
    """
    count = len(ring)
    hops = np.where(np.eye(count), 0, np.inf)
    hops[links[:, 0], links[:, 1]] = hops[links[:, 1], links[:, 0]] = 1
    for middle in range(count):
        hops = np.minimum(hops, hops[:, [middle]] + hops[[middle]])
    centring = np.eye(count) - 1 / count
    sizes, directions = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    places = directions[:, :-3:-1] * np.sqrt(np.abs(sizes[:-3:-1])) + 0.01 * ring
    weights = (1 - np.eye(count)) / np.maximum(hops, 1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        units, _ = _directions_and_distances(places)
        places = inverse @ np.einsum("ij,ijk->ik", weights * hops, units)
    for _ in range(200):  # Push apart any two states that are less than a unit from each other.
        units, distances = _directions_and_distances(places)
        places = places + np.einsum("ij,ijk->ik", 0.3 * np.maximum(1.1 - distances, 0), units)
    return places * np.where(places[0] > 0, -1, 1)  # The start is towards the lower left.


def _directions_and_distances(places: Array) -> tuple[Array, Array]:
    differences = places[:, None] - places
    distances = np.linalg.norm(differences, axis=2)
    return differences / np.maximum(distances, 1e-12)[..., None], distances
