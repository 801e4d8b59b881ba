"""The exceptions of the whole project, and the wording that their messages share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class QueuecheckError(Exception):
    """The base of every error that queuecheck raises on purpose."""


class InvalidInput(QueuecheckError, ValueError):
    """An argument, an expression or a file is wrong."""


class Unstable(InvalidInput):
    """A steady-state question was asked of a model that has no steady state."""


class NoValue(InvalidInput):
    """An expression is well formed, but has no value at these numbers."""


class Unsupported(QueuecheckError):
    """The question makes sense, but no method here answers it."""


class Notice(UserWarning):
    """The input was changed a little to make it valid."""


def brief(value: object, width: int = 80) -> str:
    """The value's repr, cut to fit in a message."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"an integer of about {round(value.bit_length() * 0.30103)} digits"
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them all."""
    names = list(known)
    folded = {candidate.lower(): candidate for candidate in names}
    word = name[:100].lower()
    near = difflib.get_close_matches(word, folded, n=1, cutoff=0.65)
    near = near or [key for key in folded if len(word) > 2 and key.startswith(word)]
    if near:
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Choose from: {', '.join(names)}."


@contextmanager
def located(place: str) -> Iterator[None]:
    """Start the message of any error with where it arose."""
    try:
        yield
    except QueuecheckError as error:
        raise type(error)(f"{place}: {error}") from None


def with_causes(error: BaseException | None) -> Iterator[BaseException]:
    """The error, and then each one that led to it."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def was_interrupted(error: BaseException | None) -> bool:
    """Compiled code turns a Ctrl-C that arrives as it is entered into another error."""
    return any(isinstance(each, KeyboardInterrupt) for each in with_causes(error))
