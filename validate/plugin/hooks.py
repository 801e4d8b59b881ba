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

_SETTINGS_FILES = "pyproject.toml", "pytest.toml", ".pytest.toml"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("queuecheck")
    for name, (_, default, words) in OPTIONS.items():
        group.addoption(
            f"--queuecheck-{name}", help=words + f" [default: {default}]" * bool(default)
        )
        parser.addini(f"queuecheck_{name}", words)


def pytest_configure(config: pytest.Config) -> None:
    for name in OPTIONS:
        option(config, name)
    if pattern := option(config, "studies"):
        if not hasattr(pytest, "Config"):  # it came with the hook below, in pytest 7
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
        if not fnmatch(file_path.name, self._pattern) or file_path.name in _SETTINGS_FILES:
            return None
        from .items import StudyFile

        return StudyFile.from_parent(parent, path=file_path)


def pytest_collection_finish(session: pytest.Session) -> None:
    """Each xdist worker collects every test, so all find the same number of shares."""
    users = (
        "queuecheck" in getattr(item, "fixturenames", ()) or hasattr(item, "queuecheck_plan")
        for item in session.items
    )
    setattr(session.config, SHARES, max(sum(users), 1))


@pytest.fixture
def queuecheck(request: pytest.FixtureRequest) -> Any:
    """Checks that fail the test unless they pass, within the run's one error budget."""
    config = request.config
    if "queuecheck" not in request.node._fixtureinfo.names_closure:
        raise pytest.UsageError("Name queuecheck as an argument, so that it gets a share of alpha.")
    from .items import Asserter

    return Asserter(share_of(config), option(config, "seed"), option(config, "budget"))
