"""The import paths of earlier releases, for modules that have moved since.

Programs import by these paths, and pickles name them. Each leads to the very module that took the
old one's place, so classes stay identical and nothing is loaded twice. Only the public
names in it are promised to stay.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

# A package's entry covers the modules in it too, but for those that have an entry above it.
MOVED = {
    "analytic.law": "analytic.solved_distribution",
    "analytic.mapg1.count_moments": "analytic.mapg1.departures",
    "analytic.phase_law": "analytic.phase_distribution",
    "models.distributions.excess": "models.distributions.base",
    "models.distributions.scipy_laws": "models.distributions.scipy_distributions",
    "models.lazy": "_lazy",
    "simulate.statistics.rows": "simulate.statistics.batches",
    "validate.band": "validate.verdicts.band",
    "validate.by_name": "validate.verdicts.by_name",
    "validate.checking": "validate.verdicts.checking",
    "validate.digits": "validate.verdicts.digits",
    "validate.figure": "models.display.figure",
    "validate.files.layout": "readers.page",
    "validate.files.moments": "readers.event_times",
    "validate.files": "readers",
    "validate.fitting": "fitting",
    "validate.logs": "validate.simulators.logs",
    "validate.properties.bridges": "validate.properties.cross_model_laws",
    "validate.properties.general": "validate.properties.single_model_laws",
    "validate.pytest_items": "validate.plugin.items",
    "validate.pytest_plugin": "validate.plugin.hooks",
    "validate.report.plots": "models.display.plots",
    "validate.shell": "models.commands",
    "validate.simulator": "validate.simulators.replications",
    "validate.slips": "validate.verdicts.slips",
    "validate.studies.batch": "validate.studies.job",
    "validate.studies.claim": "validate.studies.study_file",
    "validate.studies.judge": "validate.verdicts.judge",
    "validate.studies.run": "validate.run",
    "validate.suite": "validate.studies.suite",
    "validate.trial": "validate.verdicts.trial",
    "validate.variations": "validate.verdicts.variations",
    "validate.verdict": "validate.verdicts.verdict",
}


def present_path(path: str) -> str | None:
    """Where the module at a released path is now, or None if it has not moved."""
    for old, new in MOVED.items():
        prefix = f"{__package__}.{old}"
        if path == prefix or path.startswith(f"{prefix}."):
            return f"{__package__}.{new}{path.removeprefix(prefix)}"
    return None


class _MovedModules:
    """The finder and loader that Python's import system asks about each module."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        present = present_path(fullname)
        if present is None or find_spec(present) is None:
            return None
        return ModuleSpec(fullname, self, loader_state=present)  # pyright: ignore[reportArgumentType]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a blank module, which `exec_module` then replaces."""

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def keep_released_paths() -> None:
    """Put the finder first, or Python would load a moved package's modules a second time."""
    sys.meta_path.insert(0, _MovedModules())
