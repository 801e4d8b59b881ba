"""A run as data: results.json and results.csv."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from ..studies.run import Run
from . import strict_json
from .plots import file_name

FORMAT = 1


def versions() -> dict[str, str]:
    """Of the packages on which the numbers depend."""
    return {name: version(name) for name in ("queuecheck", "numpy", "scipy", "numba")}


def records(run: Run) -> list[dict[str, Any]]:
    return [
        {
            "study": finding.study.title,
            "name": finding.claim.name,
            **vars(result),
            "formula": finding.claim.formula,
            "approximation": finding.claim.approximation,
            "bound": finding.claim.bound,
            "expect": finding.claim.expect,
            "erratum": finding.claim.reason,
            "source": finding.claim.source,
        }
        for finding in run.findings
        for result in finding.results
    ]


def as_json(run: Run) -> str:
    summary = {"status": run.status, "seed": run.seed, "alpha": run.alpha, "versions": versions()}
    figures = [{"file": file_name(n), **asdict(each)} for n, each in enumerate(run.figures, 1)]
    content = {"format": FORMAT, **summary, "results": records(run), "figures": figures}
    return strict_json.dumps(content, 1) + "\n"


def as_csv(run: Run) -> str:
    frame = pd.DataFrame(records(run), dtype=object)
    frame["parameters"] = [
        ", ".join(f"{name}={value}" for name, value in given.items())
        for given in frame["parameters"]
    ]
    first = ["study", "name", "parameters", "verdict", "claim", "solved", "value", "low", "high"]
    frame = frame.reindex(columns=[*first, *(name for name in frame if name not in first)])
    return frame.map(_inert).to_csv(index=False, lineterminator="\n")


def _inert(cell: Any) -> str:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return "" if cell is None else str(cell)
