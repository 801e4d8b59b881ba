"""Exact answers, each with a bound on its numerical error."""

from .solve import Solution, solve

__all__ = ["Solution", "solve"]
