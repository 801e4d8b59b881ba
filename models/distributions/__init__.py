"""Distributions on [0, ∞), for service times, interarrival times and the sizes of jumps."""

from .abate_whitt import AbateWhitt
from .base import Distribution
from .discrete import Deterministic, Empirical
from .gamma import Erlang, Exponential, Gamma
from .lognormal import Lognormal
from .mixture import Mixture
from .phase_type import Coxian, Hyperexponential, Hypoexponential, PhaseType
from .power import Lomax, Pareto
from .uniform import Uniform
from .weibull import Weibull

# The text form knows every name listed here.
__all__ = [
    "AbateWhitt",
    "Coxian",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hyperexponential",
    "Hypoexponential",
    "Lognormal",
    "Lomax",
    "Mixture",
    "Pareto",
    "PhaseType",
    "Uniform",
    "Weibull",
]
