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
    """What the user says about a file, where the file itself leaves it unclear.

    Attributes
    ----------
    decimal : {"comma", "point"} or None
        The decimal mark.
    dates : {"day-first", "month-first", "year-first"} or None
        The order of the fields in a date such as `04/03/24`.
    units : mapping
        A unit, a scale or a form of times for each column that it names, such as `"min"`, `1000` or
        `"m:ss"`. It takes the place of what the file says.
    header : bool or None
        Whether a first line of numbers holds titles.
    in_study : bool
        Whether a message should spell an option as in a study file, and not as a flag.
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
        """Return the unit that was given for a column. A number is taken for its scale."""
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
        """Return the option that gives a column a unit, as the user would type it."""
        if self.in_study:
            return f'units = {{ "{column}" = "{unit}" }}'
        return f'--units "{column}={unit}"'
