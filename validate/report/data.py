"""A run as data: results.json, results.csv and a DataFrame."""

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import asdict, fields
from itertools import islice
from pathlib import Path
from typing import Any

from ...models import InvalidInput
from ...models.display.figure import Figure, Series
from ...models.errors import brief
from ...readers.source import MOST_DATA_BYTES
from ...readers.text import read_text
from ..studies.results import Change, Finding, Run
from ..verdicts.claim import Claim
from ..verdicts.result import Result
from . import strict_json
from .text import one_line

FORMAT = 1


def as_json(run: Run) -> Iterator[str]:
    """With a line for each row."""
    summary = {"status": run.status, "seed": run.seed, "alpha": run.alpha, "versions": run.versions}
    changes = None if run.changes is None else [vars(change) for change in run.changes]
    yield strict_json.dumps({"format": FORMAT, **summary, "changes": changes})[:-1]
    plain = vars(Claim(""))
    claims = (
        {"study": f.study, "rows": len(f.results), "figure": f.figure and asdict(f.figure)}
        | {key: value for key, value in vars(f.claim).items() if value != plain[key]}
        for f in run.findings
    )
    for name, entries in ("results", run.records()), ("claims", claims):
        yield f',\n"{name}": ['
        yield from (f"{',' * (i > 0)}\n{strict_json.dumps(each)}" for i, each in enumerate(entries))
        yield "\n]"
    yield "}\n"


def load_results(path: str | Path) -> Run:
    """The run that a results.json holds. The path may be that of its folder."""
    file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    text = read_text(file, MOST_DATA_BYTES)
    try:
        stored = json.loads(text)
        if (version := stored["format"]) != FORMAT:
            raise InvalidInput(
                f"{file} has the format {brief(version)}, and this version reads {FORMAT}. "
                "Upgrade queuecheck, or make the file again."
            )
        results = map(Result.read, stored["results"])
        findings = [_finding(each, results) for each in stored["claims"]]
        if next(results, None) or not findings:
            raise ValueError("its claims do not account for its rows")
        changes = stored.get("changes") and [Change(**each) for each in stored["changes"]]
        return Run(
            findings, int(stored["seed"]), float(stored["alpha"]), {**stored["versions"]}, changes
        )
    except InvalidInput:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InvalidInput(
            f"{file} is not a whole results.json: {cause}. Give one that queuecheck run wrote."
        ) from None


def _finding(stored: dict[str, Any], results: Iterator[Result]) -> Finding:
    known = {each.name: stored[each.name] for each in fields(Claim) if each.name in stored}
    own = list(islice(results, stored["rows"]))
    if not 0 < len(own) == stored["rows"]:
        raise ValueError("some of its rows are missing")
    return Finding(stored["study"], Claim(**{"name": "", **known}), own, _figure(stored["figure"]))


def _figure(stored: dict[str, Any] | None) -> Figure | None:
    if stored is None:
        return None

    def number(value: Any) -> Any:
        return [number(x) for x in value] if isinstance(value, list) else value and float(value)

    series = [
        Series(**{key: value if key == "label" else number(value) for key, value in each.items()})
        for each in stored["series"]
    ]
    own = {"series": series, "below": _figure(stored["below"]), "line": number(stored["line"])}
    return Figure(**stored | own)


def as_csv(run: Run) -> Iterator[str]:
    for index, record in enumerate(run.records()):
        record["parameters"] = ", ".join(f"{k}={v}" for k, v in record["parameters"].items())
        rows = [*[list(record)] * (index == 0), map(_inert, record.values())]
        csv.writer(line := io.StringIO(), lineterminator="\n").writerows(rows)
        yield line.getvalue()


def _inert(cell: Any) -> str:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = one_line(cell)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
