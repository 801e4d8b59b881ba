"""Command lines for a user to paste, quoted for the shells of the system that runs them."""

import re
import shlex
import sys
from typing import Any

from .expression import text_of
from .quantities import Quantity
from .queue import Model

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+", re.ASCII)


def command(name: str, model: Model, quantity: Quantity, options: dict[str, Any]) -> str:
    """Write the shell command `queuecheck NAME MODEL QUANTITY`, with a flag for each option."""
    texts = {key: each if isinstance(each, str) else text_of(each) for key, each in options.items()}
    flags = (f"--{key}={quote(text)}" for key, text in texts.items())
    return " ".join(["queuecheck", name, quote(repr(model)), quote(repr(quantity)), *flags])


def quote(argument: str) -> str:
    """Quote `argument` so that this system's shell passes it on as one argument."""
    return _quote_for_windows(argument) if sys.platform == "win32" else shlex.quote(argument)


def _quote_for_windows(argument: str) -> str:
    """Put an argument in double quotes, unless it has only plain characters.

    Both cmd.exe and PowerShell take brackets, commas, < and > literally in double quotes. They
    still expand %name% and $name there, which the text of a model or a quantity has only if a rule
    takes two remainders with no spaces between them.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(argument):
        return argument
    # A program reads backslashes before a double quote as escapes, so those are doubled.
    escaped = re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + 2 * found[2], argument)
    return f'"{escaped}"'
