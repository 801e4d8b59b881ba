"""A run as one HTML page that needs no other file and no network."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..studies.results import Run
from . import outline
from .text import one_line


@cache
def _templates() -> Environment:
    """Return the Jinja environment for page.html, which escapes every value that it inserts."""
    return Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: one_line(value) if type(value) is str else value,
    )


def as_html(run: Run, pictures: Sequence[bytes]) -> Iterator[str]:
    """Yield the text of report.html in pieces, with the SVG `pictures` of its figures embedded."""
    encoded = [b64encode(picture).decode() for picture in pictures]
    page = _templates().get_template("page.html")
    return page.generate(run=run, outline=outline, pictures=encoded, zip=zip)
