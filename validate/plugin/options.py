"""The plugin's options, from pytest's command line or from its settings file."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import pytest

OPTIONS = {
    "seed": (int, 1, "The seed of every check."),
    "alpha": (float, 0.001, "The chance of any wrong verdict in the whole test run."),
    "budget": (float, None, "The most samples for one verdict."),
    "studies": (str, None, "Collect study files whose names match this, such as '*.toml'."),
}
_WANTED = {int: "a whole number", float: "a number", str: "a pattern of names, as text"}
SHARES = "queuecheck_shares"  # the attribute of the configuration that counts the shares of alpha


def option(config: pytest.Config, name: str) -> Any:
    kind, default, _ = OPTIONS[name]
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


def share_of(config: pytest.Config) -> float:
    return option(config, "alpha") / getattr(config, SHARES, 1)
