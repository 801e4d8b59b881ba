"""What the reports of the calibration and of the stress test share."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..report import folder, strict_json
from ..report.outline import listed_versions
from .measurement import Measured


def write_pages(
    out: Path, pages: Mapping[str, Iterable[str]], data_file: str, measured: Measured, mark: str
) -> None:
    """Write each Markdown page from its blocks, and the measurements to `data_file` as JSON.

    Earlier files of those names are ours to replace only if their JSON has the key `mark`.
    """
    files = {name: ["\n\n".join(blocks) + "\n"] for name, blocks in pages.items()}
    files[data_file] = [strict_json.dumps(measured, indent=1) + "\n"]
    try:
        is_ours = mark in json.loads((out / data_file).read_bytes())
    except (OSError, ValueError, TypeError):
        is_ours = False
    folder.replace_files(out, files, list(files) if is_ours else [])


def made_by(command: str, measured: Measured) -> str:
    """Return the sentence that says how to make a page again."""
    versions = listed_versions(measured["versions"])
    return f"Made by `queuecheck {command} --seed {measured['seed']}`, with {versions}."


def terminal_table(titles: list[str], rows: list[list[str]]) -> str:
    """Return a table as plain text in aligned columns."""
    from tabulate import tabulate

    return tabulate(rows, titles, "plain", disable_numparse=True)
