"""The commands that search for a counterexample."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from . import options
from .output import STATUS, print_facts, print_json, print_verdict

FORMAT = 1


def _examples(default: int) -> Any:
    return click.option(
        "--examples",
        type=options.COUNT,
        default=default,
        show_default=True,
        help="How many to try.",
    )


@click.command()
@click.argument(
    "studies", metavar="STUDY...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@_examples(200)
@options.fixed_seed
@options.alpha
@click.option("--budget", type=options.COUNT, help="The most samples for one simulated example.")
@options.as_json
def falsify(studies: tuple[Path, ...], as_json: bool, **settings: Any) -> int:
    """Search a study's ranges for a counterexample."""
    from ..validate.studies.search import falsify_studies
    from ..validate.verdicts.verdict import combine, invert_for_erratum

    found, statuses = [], []
    for claim, search in falsify_studies(list(studies), **settings):
        found.append(asdict(search))
        statuses.append(
            invert_for_erratum(search.verdict) if claim.expect == "fail" else search.verdict
        )
        if not as_json:
            print_verdict(
                search.verdict, claim.name + " (a known erratum)" * (claim.expect == "fail")
            )
            print_facts(reason=search.reason[0].upper() + search.reason[1:])
            if example := search.counterexample:
                print_facts(model=example.model, replay=example.replay)
            skipped = f", and {search.skipped:,} unstable ones skipped" * bool(search.skipped)
            print_facts(examples=f"{search.examples:,}{skipped}; seed {search.seed}")
    if as_json:
        print_json({"format": FORMAT, "status": combine(statuses), "results": found})
    return STATUS[combine(statuses)]


@click.command()
@click.argument("names", metavar="[LAW]...", nargs=-1)
@_examples(100)
@options.fixed_seed
@options.workers
@options.as_json
def laws(
    names: tuple[str, ...], examples: int, seed: int, workers: int | None, as_json: bool
) -> int:
    """Try our own solvers against the library of laws."""
    from functools import partial

    from ..simulate.workers import Workers
    from ..validate.properties.laws import LAWS, check_law, require_law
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
    status = combine(each["verdict"] for each in found)
    if as_json:
        print_json({"format": FORMAT, "status": status, "results": found})
    return STATUS[status]
