"""What the command `fit` prints."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .output import complain, print_columns, print_facts, print_json

if TYPE_CHECKING:
    from ..fitting.comparison import Comparison, Pair
    from ..validate import Fit, TraceFit

# The version of the layout that `--json` prints.
FORMAT = 1


def print_fit(result: "TraceFit") -> None:
    """Print the model, then each fit beside its data, the two waits, and any warnings.

    The model has the first line to itself, so that it can be passed to another command.
    """
    click.echo(f"{result.model!r}\n")
    for name, fit in result.fits.items():
        _print_one_fit(name, fit)
        click.echo()
    wait = result.wait
    rows = wait.percentiles | {"P(wait > 0)": wait.waiting}
    rows |= {f"P(wait > {level:g})": pair for level, pair in wait.tail.items()}
    print_columns(
        {
            "The wait, and P(wait > t)": list(rows),
            "trace": [f"{pair.trace:.3g}" for pair in rows.values()],
            "fitted": [str(pair.fitted) for pair in rows.values()],
        }
    )
    if not wait.waiting.trace:
        print_facts(note="nobody waits when the trace is replayed")
    if any(pair.fitted.method == "simulation" for pair in rows.values()):
        print_facts(note="where no solver was accurate enough, the fitted queue was simulated")
    if len(result.fits) == 1:
        print_facts(queue=repr(wait.queue))
    for warning in result.warnings:
        print_facts(warning=warning)


def _print_one_fit(name: str, fit: "Fit") -> None:
    """Print the statistics of the arrivals or of the service times, beside those of their fit."""
    print_columns(
        {
            f"{name}, {fit.count:,} values": list(fit.data),
            "data": [f"{value:.5g}" for value in fit.data.values()],
            "fitted": [f"{value:.5g}" for value in fit.fitted.values()],
        }
    )
    chosen = (f"{key.replace('_', ' ')} {value:.5g}" for key, value in fit.parameters.items())
    print_facts(
        distance=f"{fit.distance:.2g}: the largest gap between the two cdfs",
        resolution=f"{fit.resolution:.6g}" if fit.resolution else "",
        chosen=", ".join(chosen),
    )
    for note in fit.notes:
        print_facts(note=note)


def print_fit_as_json(result: "TraceFit", plot: Path) -> None:
    """Print the whole result as one JSON object, and repeat its warnings on standard error."""
    print_json(
        {
            "format": FORMAT,
            "model": repr(result.model),
            **{name: _fit_as_json(fit) for name, fit in result.fits.items()},
            "wait": _wait_as_json(result.wait),
            "warnings": result.warnings,
            "plot": str(plot),
        }
    )
    for warning in result.warnings:
        complain(f"Warning: {warning}")


def _fit_as_json(fit: "Fit") -> dict[str, Any]:
    """Return the fields of a fit, with its model as text and without its figure."""
    fields = {name: value for name, value in vars(fit).items() if name != "figure"}
    return fields | {"model": repr(fit.model)}


def _wait_as_json(wait: "Comparison") -> dict[str, Any]:
    """Return the comparison of the waits, with P(wait > t) as lists that go with `levels`."""
    tail = [_pair_as_json(pair) for pair in wait.tail.values()]
    waiting = _pair_as_json(wait.waiting)
    return {
        "queue": repr(wait.queue),
        "median": _pair_as_json(wait.median),
        "percentile_99": _pair_as_json(wait.percentile_99),
        "waiting": waiting,
        "levels": list(wait.tail),
        **{key: [row[key] for row in tail] for key in waiting},
    }


def _pair_as_json(pair: "Pair") -> dict[str, Any]:
    """Return the trace's value and the model's value, interval and method, as one object."""
    value, low, high, method = pair.fitted
    return {"trace": pair.trace, "fitted": value, "low": low, "high": high, "method": method}
