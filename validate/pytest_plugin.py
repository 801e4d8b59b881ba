"""The pytest plugin: its options and hooks. Nothing numerical loads until a test asks for it."""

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
SHARES = pytest.StashKey[int]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("queuecheck")
    for name, (_, default, words) in _OPTIONS.items():
        group.addoption(
            f"--queuecheck-{name}", help=words + f" [default: {default}]" * bool(default)
        )
        parser.addini(f"queuecheck_{name}", words)


def option(config: pytest.Config, name: str) -> Any:
    kind, default, _ = _OPTIONS[name]
    given = config.getoption(f"queuecheck_{name}") or config.getini(f"queuecheck_{name}")
    try:
        return kind(given) if given else default
    except ValueError:
        wanted = "whole number" if kind is int else "number"
        raise pytest.UsageError(f"--queuecheck-{name} is {given!r}. Give a {wanted}.") from None


def pytest_configure(config: pytest.Config) -> None:
    for name in _OPTIONS:
        option(config, name)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    pattern = option(parent.config, "studies")
    if not (pattern and fnmatch(file_path.name, pattern)) or file_path.name == "pyproject.toml":
        return None
    from .pytest_items import StudyFile

    return StudyFile.from_parent(parent, path=file_path)


def pytest_collection_finish(session: pytest.Session) -> None:
    """Each xdist worker collects every test, so all find the same number of shares."""
    users = (
        "queuecheck" in getattr(item, "fixturenames", ()) or hasattr(item, "queuecheck_plan")
        for item in session.items
    )
    session.config.stash[SHARES] = max(sum(users), 1)


def share_of(config: pytest.Config) -> float:
    return option(config, "alpha") / config.stash.get(SHARES, 1)


@pytest.fixture
def queuecheck(request: pytest.FixtureRequest) -> Any:
    """Checks that fail the test unless they pass, within the run's one error budget."""
    config = request.config
    if "queuecheck" not in request.node._fixtureinfo.names_closure:
        raise pytest.UsageError("Name queuecheck as an argument, so that it gets a share of alpha.")
    from .pytest_items import Asserter

    return Asserter(share_of(config), option(config, "seed"), option(config, "budget"))
