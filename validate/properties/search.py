"""One seeded Hypothesis search, which returns what it finds and leaves no files behind."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity, configuration
from hypothesis.errors import Flaky, Unsatisfiable
from hypothesis.strategies import SearchStrategy

from ...models import arguments

Example = TypeVar("Example")
Evidence = TypeVar("Evidence")

# The variable of `hypothesis.configuration` that holds the folder for its caches.
_HOME = "__hypothesis_home_directory"


class _Found(Exception):
    """An example has a fault. Raising this makes Hypothesis shrink the example."""


def require_examples(examples: Any) -> int:
    """Check and return the number of examples that a user asked a search to draw."""
    return arguments.whole("examples", examples, 1, 10**6)


def search(
    strategy: SearchStrategy[Example],
    fault: Callable[[Example], Evidence | None],
    examples: int,
    seed: int,
) -> tuple[Example, Evidence] | None:
    """Return the simplest example for which `fault` gives evidence, together with that evidence.

    Hypothesis draws up to `examples` examples, and shrinks the first for which `fault` returns
    anything but None. If there is none, the result is None. The user's own Hypothesis profile has
    no effect.
    """
    last = None

    @hypothesis.seed(seed)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.target, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=[
            HealthCheck.too_slow,
            HealthCheck.filter_too_much,
            HealthCheck.nested_given,
            HealthCheck.data_too_large,
            HealthCheck.large_base_example,
        ],
        verbosity=Verbosity.quiet,
    )
    @hypothesis.given(strategy)
    def attempt(example: Example) -> None:
        nonlocal last
        if (evidence := fault(example)) is not None:
            last = example, evidence
            raise _Found()

    with _isolated_hypothesis(), suppress(_Found, Flaky, Unsatisfiable):
        attempt()
    return last


@contextmanager
def _isolated_hypothesis() -> Iterator[None]:
    """Keep a search from touching the user's folder, or depending on what else is imported.

    Hypothesis would write caches into the working folder. It would also mix the constants of all
    loaded source files into its draws, so that a seed would not replay a search.
    """
    from hypothesis.internal.conjecture import providers

    with ExitStack() as patches:
        try:
            folder = patches.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        except OSError:  # Hypothesis does without its caches where it cannot write them.
            folder = os.devnull
        patches.enter_context(mock.patch.object(configuration, _HOME, Path(folder), create=True))
        if constants := getattr(providers, "Constants", None):
            patch = mock.patch.object(providers, "_get_local_constants", constants, create=True)
            patches.enter_context(patch)
            cache = getattr(providers, "CONSTANTS_CACHE", None)
            if cache is not None:
                fresh = type(cache)(1024)
                patches.enter_context(mock.patch.object(providers, "CONSTANTS_CACHE", fresh))
        yield
