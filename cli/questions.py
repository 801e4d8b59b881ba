"""The commands that ask one question of one model."""

from typing import Any

import click

from . import options
from .output import STATUS, print_columns, print_facts, print_json, print_verdict


def _question(model: str, quantity: str, settings: dict[str, Any]) -> tuple[Any, Any]:
    from ..models import parse

    names = options.named_files(settings)
    settings.pop("decimal")
    return parse(model, names), parse(quantity)


def _print_points(quantity: Any, columns: dict[str, list[str]]) -> None:
    if quantity.shape:
        print_columns({"at": [f"{x:.10g}" for x in quantity.places], **columns})
    else:
        print_facts(**{name: cells[0] for name, cells in columns.items()})


def _listed(values: Any) -> list[float]:
    return values.tolist() if hasattr(values, "tolist") else [values]


def _solved(values: Any, errors: Any) -> list[str]:
    from ..validate.verdicts.digits import to_error

    pairs = zip(_listed(values), _listed(errors), strict=True)
    return [to_error(value, error, 12) for value, error in pairs]


def _simulated(result: Any) -> dict[str, list[str]]:
    from ..validate.verdicts.digits import interval, to_error

    rows = list(zip(*map(_listed, (result.value, result.low, result.high)), strict=True))
    return {
        "value": [to_error(value, (high - low) / 2) for value, low, high in rows],
        "interval": [interval(low, high) for _, low, high in rows],
    }


@click.command()
@click.argument("model")
@click.argument("quantity")
@click.option("--method", metavar="NAME", help="A solver. By default the best that applies.")
@options.solver_budget(30)
@options.files
@options.decimal
@options.as_json
def solve(
    model: str,
    quantity: str,
    method: str | None,
    budget: float | None,
    as_json: bool,
    **settings: Any,
) -> int:
    """The analytic answer, with its numerical error."""
    from .. import analytic

    question = _question(model, quantity, settings)
    limits = {} if budget is None else {"budget": budget}
    solution = analytic.solve(*question, method, **limits)
    if as_json:
        print_json(vars(solution))
        return 0
    shown, errors = _solved(solution.value, solution.error), _listed(solution.error)
    _print_points(question[1], {"value": shown, "error": [f"{error:.2g}" for error in errors]})
    print_facts(method=solution.method + " (an approximation)" * solution.approximate)
    return 0


@click.command()
@click.argument("model")
@click.argument("quantity")
@click.option(
    "--samples", type=options.COUNT, help="Customers or paths.  [default: about a second's worth]"
)
@options.engine
@options.seed
@options.alpha
@options.workers
@options.scheduler
@options.files
@options.decimal
@options.as_json
def estimate(model: str, quantity: str, as_json: bool, **settings: Any) -> int:
    """The simulated answer, with a confidence interval."""
    from .. import simulate

    question = _question(model, quantity, settings)
    result = simulate.estimate(*question, **settings)
    if as_json:
        print_json(vars(result))
        return 0
    _print_points(question[1], _simulated(result))
    print_facts(
        caveat=result.caveat,
        assumes=result.assumes,
        alpha=f"{result.alpha:g}",
        samples=f"{result.samples:,} ({result.engine})",
        seed=result.seed,
    )
    return 0


@click.command()
@click.argument("model")
@click.argument("quantity")
@click.option("--claim", metavar="X", help="A number or a list. By default our solver's answer.")
@click.option("--cdf", metavar="FORMULA", help="In x, for the whole law of an observable.")
@click.option("--pmf", metavar="FORMULA", help="In k, for the whole law of a count.")
@options.rtol
@click.option("--atol", default=0.0, show_default=True, help="The absolute tolerance.")
@click.option(
    "--routes",
    metavar="NAMES",
    multiple=True,
    help="simulation, solver, or both with a comma between.  [default: both]",
)
@options.alpha
@options.engine
@options.seed
@options.budget
@options.workers
@options.scheduler
@options.files
@options.decimal
@options.as_json
def check(model: str, quantity: str, claim: str | None, as_json: bool, **settings: Any) -> int:
    """A verdict on a claim, by simulation and with the solver beside it."""
    from .. import validate
    from ..models import InvalidInput, parse

    question = _question(model, quantity, settings)
    routes = [name.strip() for given in settings["routes"] for name in given.split(",")]
    settings["routes"] = routes or None
    formulas = {name: text for name in ("cdf", "pmf") if (text := settings.pop(name)) is not None}
    if formulas:
        if claim is not None:
            raise InvalidInput("Both --claim and a whole distribution are given. Keep one.")
        return _check_distribution(question, formulas, as_json, settings)
    claimed = None if claim is None else parse(claim)
    if claim is not None and claimed is None:
        raise InvalidInput("The claim is None. Give a number, or leave out --claim.")
    result = validate.check(claimed, *question, **settings)
    if as_json:
        print_json(vars(result))
        return STATUS[result.verdict]
    print_verdict(result.verdict, f"{result.reason} {result.hint}".rstrip())
    columns = {"claim": [f"{x:.10g}" for x in _listed(result.claim)]}
    if result.engine:
        columns |= _simulated(result)
    if result.method:
        columns["solver"] = _solved(result.solved, result.solved_error)
    if question[1].shape:
        columns["verdict"] = list(result.each)
    _print_points(question[1], columns)
    print_facts(
        assumes=result.assumes,
        method=result.method,
        alpha=f"{result.alpha:g} ({result.guarantee})" if result.engine else "",
        samples=f"{result.samples:,} ({result.engine})" if result.engine else "",
        replay=result.replay,
    )
    return STATUS[result.verdict]


def _check_distribution(
    question: tuple[Any, Any], formulas: dict[str, str], as_json: bool, settings: dict[str, Any]
) -> int:
    from .. import validate
    from ..validate.studies.formula import evaluate

    def function(text: str) -> Any:
        return lambda x: evaluate(text, {"x": x, "k": x}, {}, None)[0]

    settings["atol"] = settings["atol"] or settings["rtol"]
    del settings["rtol"]
    claims = {name: function(text) for name, text in formulas.items()}
    result = validate.check_distribution(*question, **claims, **settings)
    if as_json:
        print_json(vars(result))
    else:
        print_verdict(result.verdict, result.reason)
        print_facts(samples=f"{result.samples:,} ({result.engine})", seed=result.seed)
    return STATUS[result.verdict]
