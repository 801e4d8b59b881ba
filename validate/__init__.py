"""Verdicts on claims, with a stated chance of error."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .band import Band, check_distribution
    from .checking import check
    from .files.matrices import read_blocks, read_matrix
    from .fitting.arrivals import fit_arrivals
    from .fitting.queue import TraceFit, fit_trace
    from .fitting.sample import Fit
    from .fitting.service import fit_service
    from .logs.audit import Audit, audit
    from .properties.falsify import falsify
    from .properties.hunt import Search
    from .properties.laws import LawResult, check_laws
    from .report.data import load_results
    from .report.writers import write_report
    from .simulator import check_simulator
    from .studies.results import Run
    from .studies.run import run_studies
    from .verdict import Outcome, Verdict

__all__ = [
    "Audit",
    "Band",
    "Fit",
    "LawResult",
    "Outcome",
    "Run",
    "Search",
    "TraceFit",
    "Verdict",
    "audit",
    "check",
    "check_distribution",
    "check_laws",
    "check_simulator",
    "falsify",
    "fit_arrivals",
    "fit_service",
    "fit_trace",
    "load_results",
    "read_blocks",
    "read_matrix",
    "run_studies",
    "write_report",
]

# Every pytest run imports this package for its plugin, so nothing loads until it is used.
_MODULES = {
    "band": ("Band", "check_distribution"),
    "checking": ("check",),
    "files.matrices": ("read_blocks", "read_matrix"),
    "fitting.arrivals": ("fit_arrivals",),
    "fitting.queue": ("TraceFit", "fit_trace"),
    "fitting.sample": ("Fit",),
    "fitting.service": ("fit_service",),
    "logs.audit": ("Audit", "audit"),
    "properties.falsify": ("falsify",),
    "properties.hunt": ("Search",),
    "properties.laws": ("LawResult", "check_laws"),
    "report.data": ("load_results",),
    "report.writers": ("write_report",),
    "simulator": ("check_simulator",),
    "studies.results": ("Run",),
    "studies.run": ("run_studies",),
    "verdict": ("Outcome", "Verdict"),
}


def __getattr__(name: str) -> Any:
    if name == "strategies":
        return import_module(".strategies", __name__)
    from ..models.lazy import lazy_names

    return lazy_names(__name__, __all__, _MODULES)[0](name)


def __dir__() -> list[str]:
    return __all__
