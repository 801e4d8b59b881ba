"""The rows of a claim: one for each combination of its parameters."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from ...models import InvalidInput, arguments, parse
from ...models.errors import NoValue, brief, located
from ...models.interpreter import names_in
from ...models.quantities import Quantity
from ...models.queue import Model, require_question
from ...readers.matrices import read_named
from ...readers.printed import Printed, read_printed
from ...readers.source import file_of
from ...simulate.estimate import choose_engine
from ..properties.ranges import read_range
from ..verdicts.claim import Claim, Row, Values, shown_value
from ..verdicts.routes import SIMULATION
from . import formula
from .study_file import Digits, Study
from .tables import table_lines

MOST_ROWS = 100_000


class Grid:
    """A claim's rows, which can be counted before any is built."""

    def __init__(self, study: Study, claim: Claim) -> None:
        self.study, self.claim = study, claim
        self.place = f"{study.path}, claim {brief(claim.name)}"
        with located(self.place):
            self.ranges = {
                k: read_range(k, v) for k, v in claim.params.items() if isinstance(v, dict)
            }
            self.axes = {k: _axis(k, v) for k, v in claim.params.items() if k not in self.ranges}
            matrices, blocks = (
                {k: self._beside(v) for k, v in own.items()}
                for own in (claim.matrices, claim.blocks)
            )
            self.files = read_named(matrices, blocks, claim.decimal)
            self.cases = [
                {name: _value(name, given) for name, given in case.items()} for case in claim.cases
            ] or [{}]
            self.size = len(self.cases) * math.prod(map(len, self.axes.values()))
            self.lines: list[tuple[Values, Printed | None]] = [({}, None)]
            self.notice = ""
            if self.table_path is not None:
                self.lines, self.notice = table_lines(self.table_path, claim)
            self.size *= len(self.lines)
            if self.size > MOST_ROWS:
                raise InvalidInput(
                    f"Its parameters make {brief(self.size)} rows. The limit is {MOST_ROWS:,}: "
                    "shorten the lists, or give chosen combinations as cases."
                )
            self.values = _printed_values(claim.value, self.size)

    @property
    def table_path(self) -> Path | None:
        return None if self.claim.table is None else self._beside(self.claim.table)

    @property
    def inputs(self) -> list[Path]:
        claim = self.claim
        names = filter(None, (claim.table, *claim.matrices.values(), *claim.blocks.values()))
        return [self.study.path, *(file_of(self._beside(name)) for name in names)]

    def _beside(self, name: str) -> Path:
        return self.study.path.parent / name.replace("\\", "/")

    def rows(self) -> Iterator[Row]:
        for name in self.ranges:
            raise InvalidInput(
                f"{self.place}: {name} is a range, which queuecheck falsify searches. To run it, "
                'give a list, or text such as "linspace(0.1, 0.9, 5)".'
            )
        combinations = product(self.lines, self.cases, product(*self.axes.values()))
        for index, ((cells, printed), case, chosen) in enumerate(combinations):
            names = {**cells, **case, **dict(zip(self.axes, chosen, strict=True))}
            at = ", ".join(
                f"{name} = {brief(shown_value(value), 40)}" for name, value in names.items()
            )
            with located(f"{self.place}, at {at}" if at else self.place):
                yield self.row(names, self.values[index] if self.values else printed)

    def question(self, names: Values) -> tuple[Model, Quantity]:
        claim, known = self.claim, {**self.files, **names}
        for name in (names_in(claim.model) | names_in(claim.quantity)) & claim.define.keys():
            known[name] = formula.define(name, names, _needed(claim.define, name))
        model, quantity = parse(claim.model, known), parse(claim.quantity, known)
        require_question(model, quantity)
        return model, quantity

    def row(self, names: Values, printed: Printed | None = None) -> Row:
        claim, (model, quantity) = self.claim, self.question(names)
        if quantity.shape:
            raise InvalidInput(
                f"{brief(quantity)} has several points, but a row holds one number. "
                "Name the point, as in P(wait > t), and list it in params."
            )
        if SIMULATION in claim.routes:
            choose_engine(model, quantity, claim.engine, selective=False)
        claimed, error, fault = printed.value if printed else None, 0.0, ""
        if claim.formula is not None:
            definitions = _needed(claim.define, claim.formula)
            try:
                claimed, error = formula.evaluate(
                    claim.formula, names, definitions, model, claim.solver_budget
                )
            except NoValue as cause:
                fault = f"The formula has no value here: {cause}"
        shown = {name: shown_value(value) for name, value in names.items()}
        return Row(model, quantity, names, shown, claimed, error, printed, fault, self.notice)


def _needed(definitions: dict[str, str], text: str) -> dict[str, str]:
    """The definitions that `text` depends on, in their order."""
    wanted = names_in(text)
    for name in reversed(definitions):
        wanted |= names_in(definitions[name]) if name in wanted else set()
    return {name: definition for name, definition in definitions.items() if name in wanted}


def _value(name: str, given: Any) -> Any:
    if isinstance(given, str):
        with located(name):
            return parse(given)
    if isinstance(given, list):
        return [_value(name, item) for item in given]
    if isinstance(given, dict):
        raise InvalidInput(
            f"{name} is {brief(given)}. Give a number, a list, or text such as "
            '"linspace(0.1, 0.9, 5)".'
        )
    return arguments.number(name, given)


def _axis(name: str, given: Any) -> list[Any]:
    value = _value(name, given)
    if isinstance(value, list) and not value:
        raise InvalidInput(f"{name} is an empty list, which leaves no rows. Give it a value.")
    return value if isinstance(value, list) else [value]


def _printed_values(given: Any, size: int) -> list[Printed]:
    if given is None:
        return []
    result = []
    for item in given if isinstance(given, list) else [given]:
        if not (printed := read_printed(item.text if isinstance(item, Digits) else str(item))):
            raise InvalidInput(f"value holds {brief(item)}. Give a number, as it is printed.")
        result.append(printed)
    if len(result) != size:
        raise InvalidInput(
            f"value has {len(result):,} numbers, but the parameters make {size:,} rows. "
            "Give one for each row."
        )
    return result
