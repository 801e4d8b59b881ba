"""The options that settle what a file leaves unclear."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from ..models import InvalidInput
from ..models.errors import brief
from .printed import read_printed
from .units import Unit, read_unit

DECIMALS = ("comma", "point")
DATE_ORDERS = ("day-first", "month-first", "year-first")


@dataclass(frozen=True)
class Options:
    """docs/reference/files.md describes them.

    `in_study` only changes how a message spells an option.
    """

    decimal: str | None = None
    dates: str | None = None
    units: Mapping[str, object] = field(default_factory=dict)
    header: bool | None = None
    in_study: bool = False

    def __post_init__(self) -> None:
        for name, known in ("decimal", DECIMALS), ("dates", DATE_ORDERS):
            if (given := getattr(self, name)) not in (None, *known):
                raise InvalidInput(
                    f"{name} is {brief(given)}. Give {' or '.join(map(repr, known))}."
                )
        for column in self.units:
            self.unit_of(column)

    def unit_of(self, column: str) -> Unit:
        """The unit that was given for a column. A number is its scale."""
        text = str(self.units[column])
        if (number := read_printed(text)) and 1e-100 < number.value < 1e100:
            return Unit(Decimal(repr(number.value)), form="plain")
        if unit := read_unit(text):
            return unit._replace(form=unit.form or "plain")
        raise InvalidInput(
            f"The unit of {brief(column)} is {brief(text)}. Give a unit of time such as ms or min, "
            "a factor such as 1000 or %, or one of h:mm, m:ss, hhmm and hhmmss."
        )

    def spell_unit(self, column: str, unit: str) -> str:
        """The option that gives a column a unit, as the user would type it."""
        if self.in_study:
            return f'units = {{ "{column}" = "{unit}" }}'
        return f'--units "{column}={unit}"'
