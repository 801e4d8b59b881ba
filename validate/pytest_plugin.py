"""The pytest plugin: its options and hooks. Nothing numerical loads until a test asks for it.

Every pytest run in the environment loads this module, whatever its project and however old its
pytest. So the module uses nothing that old versions lack, unless studies are asked for.
"""

from __future__ import annotations

from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pytest

_OPTIONS = {
    "seed": (int, 1, "The seed of every check."),
    "alpha": (float, 0.001, "The chance of any wrong verdict in the whole test run."),
    "budget": (float, None, "The most samples for one verdict."),
    "studies": (str, None, "Collect study files whose names match this, such as '*.toml'."),
}
_WANTED = {int: "a whole number", float: "a number", str: "a pattern of names, as text"}
_SETTINGS_FILES = "pyproject.toml", "pytest.toml", ".pytest.toml"
_SHARES = "queuecheck_shares"  # the attribute of the configuration that counts the shares of alpha


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("queuecheck")
    for name, (_, default, words) in _OPTIONS.items():
        group.addoption(
            f"--queuecheck-{name}", help=words + f" [default: {default}]" * bool(default)
        )
        parser.addini(f"queuecheck_{name}", words)


def option(config: pytest.Config, name: str) -> Any:
    kind, default, _ = _OPTIONS[name]
    source, given = f"--queuecheck-{name}", config.getoption(f"queuecheck_{name}")
    if not given:
        source, given = f"queuecheck_{name}", _setting(config, f"queuecheck_{name}")
    if given == "":
        return default
    # A number is read through its text, so that neither true nor 7.5 passes for a seed.
    if isinstance(given, str) or kind is not str:
        with suppress(ValueError):
            return kind(str(given))
    raise pytest.UsageError(f"{source} is {given!r}. Give {_WANTED[kind]}.")


def _setting(config: pytest.Config, key: str) -> Any:
    """In its native TOML, pytest allows a key only one type. Ours take 7 and "7" alike."""
    try:
        return config.getini(key)
    except (TypeError, pytest.UsageError):  # which of them depends on the version
        import tomllib

        assert config.inipath is not None
        document = tomllib.loads(config.inipath.read_text(encoding="utf-8"))
        tables = document.get("pytest", {}), document.get("tool", {}).get("pytest", {})
        return next(table[key] for table in tables if key in table)


def pytest_configure(config: pytest.Config) -> None:
    for name in _OPTIONS:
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
        from .pytest_items import StudyFile

        return StudyFile.from_parent(parent, path=file_path)


def pytest_collection_finish(session: pytest.Session) -> None:
    """Each xdist worker collects every test, so all find the same number of shares."""
    users = (
        "queuecheck" in getattr(item, "fixturenames", ()) or hasattr(item, "queuecheck_plan")
        for item in session.items
    )
    setattr(session.config, _SHARES, max(sum(users), 1))


def share_of(config: pytest.Config) -> float:
    return option(config, "alpha") / getattr(config, _SHARES, 1)


@pytest.fixture
def queuecheck(request: pytest.FixtureRequest) -> Any:
    """Checks that fail the test unless they pass, within the run's one error budget."""
    config = request.config
    if "queuecheck" not in request.node._fixtureinfo.names_closure:
        raise pytest.UsageError("Name queuecheck as an argument, so that it gets a share of alpha.")
    from .pytest_items import Asserter

    return Asserter(share_of(config), option(config, "seed"), option(config, "budget"))
