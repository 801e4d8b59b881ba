"""A printed table's lines, as the parameters and the values of a claim."""

from pathlib import Path

from ...models import InvalidInput
from ...models.errors import brief, suggestion
from ...models.interpreter import names_in
from ...models.text import MODEL_NAMES
from ..files.printed import Printed
from ..files.table import Table, read_table
from ..files.wide import read_wide
from .claim import Claim

Lines = list[tuple[dict[str, float], Printed | None]]


def table_lines(path: Path, claim: Claim) -> tuple[Lines, str]:
    """The columns that the claim names are its parameters. With the lines comes any notice."""
    texts = (claim.model, claim.quantity, *claim.define.values())
    if claim.column is None:
        table = read_wide(path, claim.down, claim.across, claim.decimal)
        target = len(table.header) - 1
    else:
        table = read_table(path, claim.column, claim.decimal, claim.header)
        target = table.find(claim.column)
        assert target is not None
    elsewhere = {*claim.params, *claim.define, *(name for case in claim.cases for name in case)}
    names = sorted({name for text in texts for name in names_in(text)} - MODEL_NAMES.keys())
    places = {
        name: place for name in names if (place := table.find(name)) is not None and place != target
    }
    columns = {place: name for name, place in places.items() if name not in elsewhere}
    for name in places.keys() & elsewhere:
        if places[name] not in columns or name in table.header:
            raise InvalidInput(f"{name} is set here and is a column of {path} too. Keep one.")
    if claim.column is None and (unused := set(range(target)) - columns.keys()):
        raise InvalidInput(
            f"{path} has the parameter {brief(table.header[min(unused)])}, which the model and the "
            "quantity do not use. Name the table's parameters with down and across."
        )
    if len(table.lines) > 1 and not columns:
        others = [title for i, title in enumerate(table.header) if i != target and title]
        hint = suggestion("", others) if others else "Add a column for each parameter."
        raise InvalidInput(f"The model and the quantity use no column of {path}. {hint}")
    cells = {columns[place]: table.numbers(place) for place in sorted(columns)}
    lines: Lines = [
        ({name: numbers[i].value for name, numbers in cells.items()}, printed)
        for i, printed in enumerate(table.numbers(target))
    ]
    if not claim.approximation:
        _require_one_value_each(table, lines)
    return lines, table.notice


def _require_one_value_each(table: Table, lines: Lines) -> None:
    """Otherwise the table has a parameter that the claim has lost."""
    seen: dict[tuple[float, ...], tuple[int, Printed]] = {}
    for (number, _), (names, printed) in zip(table.lines, lines, strict=True):
        assert printed is not None
        first, other = seen.setdefault(tuple(names.values()), (number, printed))
        if abs(other.value - printed.value) > other.rounding + printed.rounding:
            raise InvalidInput(
                f"{table.path}, lines {first} and {number}: they print {other.text} and "
                f"{printed.text} for the same {' and '.join(names)}. Use the parameter that tells "
                "them apart in the model, or correct one."
            )
