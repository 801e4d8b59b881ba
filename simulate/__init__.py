"""Simulated answers, each with a confidence interval that allows for dependent output."""

from .estimate import Estimate, estimate

__all__ = ["Estimate", "estimate"]
