"""Simulated answers, each with a confidence interval that allows for dependent output."""

from .estimate import Estimate, estimate, plain_euler
from .replay import replay

__all__ = ["Estimate", "estimate", "plain_euler", "replay"]
