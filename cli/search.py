"""The commands that search for a counterexample: `falsify` and `laws`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from . import options
from .output import STATUS, print_facts, print_json, print_verdict

if TYPE_CHECKING:
    from ..validate.properties.hunt import Search

FORMAT = 1


def _examples(default: int, words: str) -> options.Decorator:
    """Return the option `--examples` with this default and this help."""
    return click.option(
        "--examples", type=options.COUNT, default=default, show_default=True, help=words
    )


@click.command()
@click.argument("studies", metavar="STUDY...", nargs=-1, required=True, type=options.PATH)
@_examples(200, "Try this many choices of the parameters for each claim.")
@options.fixed_seed
@options.alpha("any wrong verdict in the whole search")
@options.budget(
    "each example, and four times as many to confirm a counterexample",
    default="a tenth of what check takes",
)
@options.as_json
def falsify(studies: tuple[Path, ...], as_json: bool, **settings: Any) -> int:
    """Search for parameters at which a formula is wrong.

    A STUDY is a TOML file of claims. Its parameters may be ranges, such as
    rho = { min = 0.5, max = 0.99 }. Each claim that has a formula is tried at many choices of its
    parameters, and a counterexample is printed with a command that replays it. A pass means that
    none was found, which is no proof.

    \b
    Example, on Kingman's approximation from the examples folder of queuecheck's source:
      queuecheck falsify examples/kingman.toml
    """
    from ..validate.studies.search import falsify_studies
    from ..validate.verdicts.verdict import combine, invert_for_erratum

    found, statuses = [], []
    for claim, search in falsify_studies(list(studies), **settings):
        found.append(asdict(search))
        is_erratum = claim.expect == "fail"
        statuses.append(invert_for_erratum(search.verdict) if is_erratum else search.verdict)
        if not as_json:
            _print_search(f"{claim.name} (a known erratum)" if is_erratum else claim.name, search)
    return _conclude(combine(statuses), found, as_json)


def _print_search(title: str, search: "Search") -> None:
    """Print the verdict of one search, any counterexample, and how much was tried."""
    print_verdict(search.verdict, title)
    print_facts(reason=search.reason[0].upper() + search.reason[1:])
    if example := search.counterexample:
        print_facts(model=example.model, replay=example.replay)
    skipped = f", and {search.skipped:,} unstable ones skipped" if search.skipped else ""
    print_facts(examples=f"{search.examples:,}{skipped}; seed {search.seed}")


def _conclude(status: str, results: list[dict[str, Any]], as_json: bool) -> int:
    """Print all the results as JSON if that is asked for, and return the exit status."""
    if as_json:
        print_json({"format": FORMAT, "status": status, "results": results})
    return STATUS[status]


@click.command()
@click.argument("names", metavar="[LAW]...", nargs=-1)
@_examples(100, "Try each law on this many drawn models.")
@options.fixed_seed
@options.workers
@options.as_json
def laws(
    names: tuple[str, ...], examples: int, seed: int, workers: int | None, as_json: bool
) -> int:
    """Test queuecheck's own solvers against laws such as Little's.

    A law is a relation that every right solver obeys. Each LAW is tried on models that are drawn at
    random, and one that breaks it is printed. With no LAW, all are tried, and the output gives
    their names.

    \b
    Example, for Little's law:
      queuecheck laws little --examples 10
    """
    from functools import partial

    from ..simulate.workers import Workers
    from ..validate.properties.laws import check_law
    from ..validate.properties.library import LAWS, require_law
    from ..validate.verdicts.verdict import combine

    for name in names:
        require_law(name)
    found = []
    with Workers(workers) as pool:
        tasks = ((name,) for name in names or LAWS)
        for result in pool.in_order(partial(check_law, examples=examples, seed=seed), tasks):
            found.append(vars(result) | {"model": result.model and repr(result.model)})
            if not as_json:
                print_verdict(result.verdict, f"{result.law}: {result.reason}")
    return _conclude(combine(each["verdict"] for each in found), found, as_json)
