"""Random streams. Each is a function of the seed, the model and its place in the work."""

import hashlib
import secrets
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.errors import brief


def settle_seed(seed: Any) -> int:
    """Return the caller's seed once it is checked, or a fresh one that is short enough to type."""
    if seed is None:
        return secrets.randbelow(10**9)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**128:
        raise InvalidInput(f"seed is {brief(seed)}. Give a whole number from 0 to 2**128 - 1.")
    return int(seed)


class Streams:
    """Independent random generators, all derived from a seed and the `repr` of a question.

    A chunk's draws do not depend on who simulates it or when, so a seed gives the same numbers with
    any number of workers.
    """

    def __init__(self, seed: int, *question: object) -> None:
        digest = hashlib.sha256(repr((seed, *question)).encode()).digest()
        self._entropy = int.from_bytes(digest, "little")

    def generator(self, chunk: int, role: int) -> np.random.Generator:
        """Return a new generator for one input of the chunk with this number.

        `role` tells apart the inputs of one chunk, such as interarrival and service times.
        """
        sequence = np.random.SeedSequence(self._entropy, spawn_key=(chunk, role))
        return np.random.Generator(np.random.SFC64(sequence))
