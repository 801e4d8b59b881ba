"""The pytest plugin: its options and hooks. Nothing numerical loads until a test asks for it.

Every pytest run in the environment loads this module, whatever its project and however old its
pytest. So the module uses nothing that old versions lack, unless studies are asked for.
"""

from __future__ import annotations

from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pytest

from .options import OPTIONS, SHARES, option, share_of

# These may match a pattern such as *.toml, but are never studies.
_SETTINGS_FILES = "pyproject.toml", "pytest.toml", ".pytest.toml"


def pytest_addoption(parser: pytest.Parser) -> None:
    """Offer each option both as a flag and as a key of the settings file."""
    group = parser.getgroup("queuecheck")
    for name, (_, default, words) in OPTIONS.items():
        with_default = f"{words} [default: {default}]" if default else words
        group.addoption(f"--queuecheck-{name}", help=with_default)
        parser.addini(f"queuecheck_{name}", words)


def pytest_configure(config: pytest.Config) -> None:
    """Refuse a bad option before any test runs, and collect studies if they are asked for."""
    for name in OPTIONS:
        option(config, name)
    if pattern := option(config, "studies"):
        if not hasattr(pytest, "Config"):  # It came in pytest 7, as did the hook below.
            raise pytest.UsageError(
                f"Collecting studies needs pytest 7 or later, and this is {pytest.__version__}. "
                "Upgrade it, or use queuecheck run."
            )
        config.pluginmanager.register(_StudyCollection(pattern), "queuecheck-studies")


class _StudyCollection:
    """The hook that makes tests of the study files whose names match a pattern."""

    def __init__(self, pattern: str) -> None:
        self._pattern = pattern

    def pytest_collect_file(
        self, file_path: Path, parent: pytest.Collector
    ) -> pytest.Collector | None:
        """Return a collector for the file if it is a study, and otherwise None."""
        if not fnmatch(file_path.name, self._pattern) or file_path.name in _SETTINGS_FILES:
            return None
        from .items import StudyFile

        return StudyFile.from_parent(parent, path=file_path)


def pytest_collection_finish(session: pytest.Session) -> None:
    """Count the tests that share alpha: those that use the fixture or come from a study.

    Each xdist worker collects every test, so all of them find the same number.
    """
    users = (
        "queuecheck" in getattr(item, "fixturenames", ()) or hasattr(item, "queuecheck_plan")
        for item in session.items
    )
    setattr(session.config, SHARES, max(sum(users), 1))


@pytest.fixture
def queuecheck(request: pytest.FixtureRequest) -> Any:
    """Provide check, check_distribution, check_simulator, audit and falsify as assertions.

    Each takes the arguments of its namesake in queuecheck, and fails the test unless its verdict is
    a pass. All the tests of a run share one alpha, which --queuecheck-alpha sets.
    """
    config = request.config
    if "queuecheck" not in request.node._fixtureinfo.names_closure:
        raise pytest.UsageError("Name queuecheck as an argument, so that it gets a share of alpha.")
    from .items import Asserter

    return Asserter(share_of(config), option(config, "seed"), option(config, "budget"))
