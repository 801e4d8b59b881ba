"""Exact answers, each with a bound on its numerical error."""

from .levy.explicit import Term, explicit_terms, start_transform
from .levy.scale import scale_w, scale_z
from .solve import Solution, solve

__all__ = ["Solution", "Term", "explicit_terms", "scale_w", "scale_z", "solve", "start_transform"]
