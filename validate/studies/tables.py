"""Reading a printed table as the parameters and the claimed values of a claim's rows.

A long table has a column for each parameter and one for the values. A wide table has one parameter
down its side and one across its top, and is first turned into a long one.
"""

from pathlib import Path

from ...models import InvalidInput
from ...models.errors import brief, suggestion
from ...readers.columns import Columns
from ...readers.numbers import printed_in, time_unit_in
from ...readers.options import Options
from ...readers.printed import Printed
from ...readers.table import fill_down, read_table, table_page
from ...readers.units import NO_UNIT, split_title
from ...readers.wide import has_sub_columns, read_wide
from ..verdicts.claim import Claim
from .names import names_of_numbers

# Each line has the values of its parameters, and its printed value.
Lines = list[tuple[dict[str, float], Printed | None]]


def table_lines(path: Path, claim: Claim) -> tuple[Lines, str]:
    """Return the lines of the claim's table, and any notices about how it was read.

    A column is a parameter if the claim's model, quantity or definitions use its name.
    """
    options = Options(decimal=claim.decimal, units=claim.units, in_study=True)
    page = table_page(path, options, () if claim.column is None else claim.header)
    is_wide = claim.column is None or bool(claim.down or claim.across)
    if claim.column is not None and not is_wide and not claim.header:
        is_wide = has_sub_columns(page, claim.column)
    if claim.column is None or is_wide:
        table = read_wide(page, claim.down, claim.across, claim.column, options)
        target = len(table.titles) - 1
    else:
        table = read_table(page, claim.column, options, claim.header)
        target = table.choose(claim.column)
    parameters = _parameter_columns(table, claim, target)
    if is_wide and (unused := set(range(target)) - parameters.keys()):
        raise InvalidInput(
            f"{path} has the parameter {brief(table.titles[min(unused)])}, which the model and the "
            "quantity do not use. Name the table's parameters with down and across."
        )
    if len(table.lines) > 1 and not parameters:
        others = [title for i, title in enumerate(table.titles) if i != target and title]
        hint = suggestion("", others) if others else "Add a column for each parameter."
        raise InvalidInput(f"The model and the quantity use no column of {path}. {hint}")
    for place, name in parameters.items():
        if name == table.titles[place] and split_title(name)[1].scale != 1:
            table.units[place] = NO_UNIT  # A model that says rho_percent divides by 100 itself.
    fill_down(table, list(parameters))
    cells = {parameters[place]: printed_in(table, place) for place in sorted(parameters)}
    values = printed_in(table, target)
    lines: Lines = [
        ({name: numbers[i].value for name, numbers in cells.items()}, printed)
        for i, printed in enumerate(values)
    ]
    _require_likely_scale(table, claim, target, values)
    _announce_units(table, [*parameters, target])
    if not claim.approximation:
        _require_one_value_each(table, lines)
    return lines, " ".join(table.notices)


def _parameter_columns(table: Columns, claim: Claim, target: int) -> dict[int, str]:
    """Return the name of the parameter in each column that has one, under the column's index.

    `target` is the index of the column of claimed values, which is never a parameter.
    """
    texts = (claim.model, claim.quantity, *claim.define.values())
    elsewhere = {*claim.params, *claim.define, *(name for case in claim.cases for name in case)}
    names = sorted({name for text in texts for name in names_of_numbers(claim, text)})
    found = {name: table.find(name, loosely=name not in elsewhere) for name in names}
    places = {name: place for name, place in found.items() if place not in (None, target)}
    parameters = {
        place: name for name, place in places.items() if place is not None and name not in elsewhere
    }
    for name in places.keys() & elsewhere:
        if places[name] not in parameters or name in table.titles:
            raise InvalidInput(f"{name} is set here and is a column of {table.name} too. Keep one.")
    return parameters


def _require_likely_scale(table: Columns, claim: Claim, target: int, values: list[Printed]) -> None:
    """Object to probabilities above 1, which suggest that the column's scale was misunderstood.

    Some authors head a column `(×10³)` to say that they have multiplied it already, and that is
    refused. Others state a scale only in their text, and that earns a notice.
    """
    scale, title = table.unit(target).scale, table.title(target)
    if not scale or claim.units or not claim.quantity.lstrip().startswith("P("):
        return
    name = split_title(title)[0]
    exceeds_one = max(each.value - each.rounding for each in values) > 1
    if exceeds_one and scale <= 1:
        table.announce(
            "Some of its probabilities exceed 1. If they have a scale that is not applied, give "
            f"it, as in {table.options.spell_unit(name, '%')}."
        )
    elif exceeds_one:
        option = table.options.spell_unit(name, f"{float(1 / scale):g}")
        raise InvalidInput(
            f"{table.name}: multiplied by {float(scale):g}, as their title asks, the "
            f"probabilities exceed 1. If they have been multiplied already, say {option}."
        )


def _announce_units(table: Columns, places: list[int]) -> None:
    """Give a notice if these columns have different units of time, or hold durations like 3:20.

    No unit is converted here, because a model has no units and may convert a parameter itself.
    """
    units = {table.title(place): time_unit_in(table, place) for place in sorted(places)}
    stated = [f"{title!r} in {unit}" for title, unit in units.items() if unit]
    if len(set(units.values()) - {""}) > 1:
        table.announce(
            f"It has {' and '.join(stated)}. Each is used as it stands, so the model and the "
            "quantity must convert them."
        )
    for place in places:
        if table.texts(place).have(":"):
            table.announce(f"The durations under {table.title(place)!r} are read as seconds.")


def _require_one_value_each(table: Columns, lines: Lines) -> None:
    """Refuse two lines that print different values for the same parameters.

    Such a table has a further parameter, which the claim does not use.
    """
    seen: dict[tuple[float, ...], tuple[int, Printed]] = {}
    for number, (names, printed) in zip(table.lines.tolist(), lines, strict=True):
        assert printed is not None
        first, other = seen.setdefault(tuple(names.values()), (number, printed))
        if abs(other.value - printed.value) > other.rounding + printed.rounding:
            raise InvalidInput(
                f"{table.name}, lines {first} and {number}: they print {other.text} and "
                f"{printed.text} for the same {' and '.join(names)}. Use the parameter that tells "
                "them apart in the model, or correct one."
            )
