"""The files of a report."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

from ...models.display import plots
from ...models.display.figure import Figure
from ...simulate.workers import Workers
from ..studies.results import Run
from . import folder
from .data import as_csv, as_json
from .junit import as_junit
from .latex import as_latex
from .markdown import as_markdown
from .outline import figure_name
from .page import as_html

PAGE, RESULTS = "report.html", "results.json"
KINDS = ("svg", "pdf")

WRITERS: dict[str, Callable[..., Iterable[str]]] = {
    PAGE: as_html,
    "report.md": as_markdown,
    "tables.tex": as_latex,
    "junit.xml": as_junit,
    "results.csv": as_csv,
    RESULTS: as_json,
}


def write_report(run: Run, out: str | Path) -> None:
    """Write every file of the report, with no solving or simulation."""
    folder.require_writable(Path(out), WRITERS, [])
    with folder.held(Path(out)), Workers(None) as workers:
        write(run, Path(out), workers)


def write(run: Run, out: Path, workers: Workers) -> None:
    pictures = list(workers.in_order(_pictures, ((figure,) for figure in run.figures)))
    contents: dict[str, Iterable[str | bytes]] = {
        figure_name(number, kind): [picture]
        for number, own in enumerate(pictures, 1)
        for kind, picture in zip(KINDS, own, strict=True)
    }
    for name, writer in WRITERS.items():
        contents[name] = writer(run, [svg for svg, _ in pictures]) if name == PAGE else writer(run)
    folder.replace_files(out, contents, _earlier_files(out))


def _pictures(figure: Figure) -> list[bytes]:
    return [plots.as_picture(figure, kind) for kind in KINDS]


def _earlier_files(out: Path) -> list[str]:
    """Those of the report that the folder holds, if it holds one."""
    try:
        stored = json.loads((out / RESULTS).read_bytes(), object_hook=_without_rows)
        count = sum(bool(claim["figure"]) for claim in stored.get("claims", []))
        figures = [figure_name(n + 1, kind) for n in range(count) for kind in KINDS]
        return [*WRITERS, *figures] if "queuecheck" in stored["versions"] else []
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return []


def _without_rows(entry: dict[str, object]) -> object:
    return None if "verdict" in entry else entry
