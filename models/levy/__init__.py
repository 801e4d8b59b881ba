"""Lévy processes, and the queue that one of them drives."""

from .jumps import CompoundPoisson, GammaProcess, InverseGaussianProcess, StableProcess
from .process import Brownian, Drift, LevyProcess
from .queue import LevyQueue
from .times import perturbed_rates

__all__ = [
    "Brownian",
    "CompoundPoisson",
    "Drift",
    "GammaProcess",
    "InverseGaussianProcess",
    "LevyProcess",
    "LevyQueue",
    "StableProcess",
    "perturbed_rates",
]
