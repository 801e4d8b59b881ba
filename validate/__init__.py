"""Verdicts on claims, with a stated chance of error."""

from .check import check
from .verdict import Outcome, Verdict

__all__ = ["Outcome", "Verdict", "check"]
