"""The plugin's options, from pytest's command line or from its settings file."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import pytest

# Each option's type, default and help.
OPTIONS = {
    "seed": (int, 1, "The seed of every check."),
    "alpha": (float, 0.001, "The chance of any wrong verdict in the whole test run."),
    "budget": (float, None, "The most samples for one verdict."),
    "studies": (str, None, "Collect study files whose names match this, such as '*.toml'."),
}
# What an error message asks for, by the option's type.
_WANTED = {int: "a whole number", float: "a number", str: "a pattern of names, as text"}
# The attribute of pytest's configuration that holds the number of tests which share alpha.
SHARES = "queuecheck_shares"


def option(config: pytest.Config, name: str) -> Any:
    """Return an option's value: from the command line, else the settings file, else its default."""
    kind, default, _ = OPTIONS[name]
    key = f"queuecheck_{name}"
    source = f"--queuecheck-{name}"
    given = config.getoption(key)
    if not given:
        source = key
        given = _from_settings_file(config, key)
    if given == "":
        return default
    # A number is read through its text, so that neither true nor 7.5 passes for a seed.
    if isinstance(given, str) or kind is not str:
        with suppress(ValueError):
            return kind(str(given))
    raise pytest.UsageError(f"{source} is {given!r}. Give {_WANTED[kind]}.")


def _from_settings_file(config: pytest.Config, key: str) -> Any:
    """Return a key's value in pytest's settings file, or "" if the file does not set it.

    In its native TOML, pytest allows a key only one type. Our keys take 7 and "7" alike, so a value
    that pytest refuses is read from the file itself.
    """
    try:
        return config.getini(key)
    except (TypeError, pytest.UsageError):  # Which one depends on pytest's version.
        import tomllib

        assert config.inipath is not None
        document = tomllib.loads(config.inipath.read_text(encoding="utf-8"))
        tables = document.get("pytest", {}), document.get("tool", {}).get("pytest", {})
        return next(table[key] for table in tables if key in table)


def share_of(config: pytest.Config) -> float:
    """Return the part of alpha that one test may spend. All the tests that use it get the same."""
    return option(config, "alpha") / getattr(config, SHARES, 1)
