"""What the reports of the calibration and of the stress test share."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..report import folder, strict_json

Measured = dict[str, Any]


def write_pages(
    out: Path, pages: Mapping[str, Iterable[str]], data_file: str, measured: Measured, mark: str
) -> None:
    """Write each page from its blocks, and the measurements as JSON.

    Earlier files of those names are ours to replace only if their JSON has the key `mark`.
    """
    files = {name: ["\n\n".join(blocks) + "\n"] for name, blocks in pages.items()}
    files[data_file] = [strict_json.dumps(measured, 1) + "\n"]
    try:
        is_ours = mark in json.loads((out / data_file).read_bytes())
    except (OSError, ValueError, TypeError):
        is_ours = False
    folder.replace_files(out, files, list(files) if is_ours else [])


def made_by(command: str, measured: Measured) -> str:
    """The sentence that says how to make a page again."""
    versions = ", ".join(f"{name} {number}" for name, number in measured["versions"].items())
    return f"Made by `queuecheck {command} --seed {measured['seed']}`, with {versions}."
