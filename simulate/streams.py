"""Random streams. Each is a function of the seed, the model and its place in the work."""

import hashlib
import secrets
from typing import Any

import numpy as np

from ..models import InvalidInput
from ..models.errors import brief


def settle_seed(seed: Any) -> int:
    """The caller's seed, or a fresh one that is short enough to type."""
    if seed is None:
        return secrets.randbelow(10**9)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**128:
        raise InvalidInput(f"seed is {brief(seed)}. Give a whole number from 0 to 2**128 - 1.")
    return int(seed)


class Streams:
    def __init__(self, seed: int, *question: object) -> None:
        digest = hashlib.sha256(repr((seed, *question)).encode()).digest()
        self._entropy = int.from_bytes(digest, "little")

    def generator(self, chunk: int, role: int) -> np.random.Generator:
        """`role` tells apart the inputs of one chunk, such as gaps and services."""
        sequence = np.random.SeedSequence(self._entropy, spawn_key=(chunk, role))
        return np.random.Generator(np.random.SFC64(sequence))
