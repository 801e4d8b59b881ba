"""Verdicts on claims, with a stated chance of error."""

from typing import TYPE_CHECKING

from ..models.lazy import lazy_names
from .check import check
from .verdict import Outcome, Verdict

if TYPE_CHECKING:
    from .fitting.arrivals import fit_arrivals
    from .fitting.sample import Fit
    from .fitting.service import fit_service

__all__ = ["Fit", "Outcome", "Verdict", "check", "fit_arrivals", "fit_service"]

__getattr__, __dir__ = lazy_names(
    __name__,
    __all__,
    {
        "fitting.arrivals": ("fit_arrivals",),
        "fitting.sample": ("Fit",),
        "fitting.service": ("fit_service",),
    },
)
