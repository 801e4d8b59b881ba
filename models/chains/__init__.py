"""Markov chains of M/G/1 type."""

from .chain import MG1TypeChain
from .reading import Decaying

__all__ = ["Decaying", "MG1TypeChain"]
