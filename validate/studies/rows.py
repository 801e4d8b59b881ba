"""The rows of a claim: one for each combination of its parameters."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from ...models import InvalidInput, arguments, parse
from ...models.errors import NoValue, brief, located
from ...models.quantities import Quantity
from ...models.queue import Model, require_question
from ...models.stations.options import Discipline
from ...models.text import parse_about
from ...readers.matrices import read_named
from ...readers.printed import Printed, read_printed
from ...readers.source import file_of
from ...simulate.engines import choose_engine
from ..properties.ranges import read_range
from ..verdicts.claim import Claim, Row, Values, shown_value
from ..verdicts.routes import SIMULATION
from . import formula
from .names import definitions_needed, definitions_used, require_none_hidden, require_one_value
from .study_file import Digits, Study
from .tables import table_lines

MOST_ROWS = 100_000


class Grid:
    """The rows of one claim, which can be counted before any is built.

    The rows are all the combinations of an entry of `lines`, one of `cases`, and one value from
    each of `axes`. The last axis varies fastest.

    Attributes
    ----------
    place : str
        The file and the claim, with which an error message begins.
    lines : list
        The parameters and the printed value in each line of the claim's table. Without a table it
        has one empty line.
    cases : list of dict
        The claim's chosen combinations of parameters. Without any it has one empty case.
    axes : dict
        The list of values of each parameter in `params`.
    ranges : dict
        The parameters in `params` that are ranges. Only a search for a counterexample takes those.
    files : dict
        The matrices and blocks that the claim reads from files, under their names.
    values : list of Printed
        The claim's `value` for each row, if it has that key.
    notice : str
        What the reader of the table has to say about it.
    size : int
        The number of rows.
    """

    def __init__(self, study: Study, claim: Claim) -> None:
        self.study, self.claim = study, claim
        self.place = f"{study.path}, claim {brief(claim.name)}"
        with located(self.place):
            self.ranges = {
                name: read_range(name, given)
                for name, given in claim.params.items()
                if isinstance(given, dict)
            }
            self.axes = {
                name: _parameter_values(name, given)
                for name, given in claim.params.items()
                if name not in self.ranges
            }
            matrices = {name: self._beside_study(file) for name, file in claim.matrices.items()}
            blocks = {name: self._beside_study(file) for name, file in claim.blocks.items()}
            self.files = read_named(matrices, blocks, claim.decimal)
            self.cases = [
                {name: _parameter_value(name, given) for name, given in case.items()}
                for case in claim.cases
            ] or [{}]
            self.lines: list[tuple[Values, Printed | None]] = [({}, None)]
            self.notice = ""
            if claim.table is not None:
                self.lines, self.notice = table_lines(self._beside_study(claim.table), claim)
            self.size = len(self.lines) * len(self.cases) * math.prod(map(len, self.axes.values()))
            if self.size > MOST_ROWS:
                raise InvalidInput(
                    f"Its parameters make {brief(self.size)} rows. The limit is {MOST_ROWS:,}: "
                    "shorten the lists, or give chosen combinations as cases."
                )
            self.values = _printed_values(claim.value, self.size)

    @property
    def inputs(self) -> list[Path]:
        """The study file, and every file that the claim reads."""
        claim = self.claim
        names = filter(None, (claim.table, *claim.matrices.values(), *claim.blocks.values()))
        return [self.study.path, *(file_of(self._beside_study(name)) for name in names)]

    def _beside_study(self, name: str) -> Path:
        """Return the path of a file that the study names, with either kind of slash."""
        return self.study.path.parent / name.replace("\\", "/")

    def rows(self) -> Iterator[Row]:
        """Build the rows one by one. An error in a row says at which parameters it arose."""
        if self.ranges:
            name = next(iter(self.ranges))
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
        """Return the claim's model and quantity at these values of its parameters."""
        claim = self.claim
        model = parse(claim.model, self._values_for(claim.model, names))
        values = self._values_for(claim.quantity, names, model)
        try:
            quantity = parse_about(model, claim.quantity, values)
        except InvalidInput:
            require_none_hidden(claim.quantity, values)
            raise
        require_question(model, quantity)
        require_one_value(claim, model, names)
        return model, quantity

    def _values_for(self, text: str, names: Values, model: Model | None = None) -> Values:
        """Return the files, the parameters, and those definitions that a model or quantity uses."""
        defined = {
            name: formula.define(name, names, definitions_needed(self.claim, name), model)
            for name in definitions_used(self.claim, text)
        }
        return {**self.files, **names, **defined}

    def row(self, names: Values, printed: Printed | None = None) -> Row:
        """Build the row at these values of the parameters, and evaluate any formula there.

        A formula that has no value there gives a row that will fail. Any other fault is bad input.
        """
        claim = self.claim
        model, quantity = self.question(names)
        if quantity.shape:
            raise InvalidInput(
                f"{brief(quantity)} has several points, but a row holds one number. "
                "Name the point, as in P(wait > t), and list it in params."
            )
        if SIMULATION in claim.routes:
            # This refuses a question that no engine takes, before the run begins.
            choose_engine(model, quantity, claim.engine, selective=False)
        claimed = printed.value if printed else None
        error = 0.0
        fault = ""
        if claim.formula is not None:
            definitions = definitions_needed(claim, claim.formula)
            try:
                claimed, error = formula.evaluate(
                    claim.formula, names, definitions, model, claim.solver_budget
                )
            except NoValue as cause:
                fault = f"The formula has no value here: {cause}"
        return Row(
            model=model,
            quantity=quantity,
            names=names,
            parameters={name: shown_value(value) for name, value in names.items()},
            claimed=claimed,
            error=error,
            printed=printed,
            fault=fault,
            notice=self.notice,
        )


def _parameter_value(name: str, given: Any) -> Any:
    """Turn what the TOML gives for a parameter into its value.

    Text is parsed as an expression, unless it is the name of a discipline.
    """
    if isinstance(given, str):
        if given in list(Discipline):
            return given
        with located(name):
            return _parsed(given)
    if given == math.inf:
        return math.inf
    if isinstance(given, list):
        return [_parameter_value(name, item) for item in given]
    if isinstance(given, dict):
        raise InvalidInput(
            f"{name} is {brief(given)}. Give a number, a list, or text such as "
            '"linspace(0.1, 0.9, 5)".'
        )
    return arguments.number(name, given)


def _parsed(text: str) -> Any:
    """Parse a parameter's text. An unknown word alone may be meant as a discipline or a class."""
    try:
        return parse(text)
    except InvalidInput as error:
        if not text.isidentifier():
            raise
        raise InvalidInput(
            f"{error} A discipline is one of {', '.join(Discipline)}. The name of a class takes a "
            f"second pair of quotes, as in \"'{text}'\"."
        ) from None


def _parameter_values(name: str, given: Any) -> list[Any]:
    """Return the values that an entry of `params` takes. A single value makes a list of one."""
    value = _parameter_value(name, given)
    if isinstance(value, list) and not value:
        raise InvalidInput(f"{name} is an empty list, which leaves no rows. Give it a value.")
    return value if isinstance(value, list) else [value]


def _printed_values(given: Any, size: int) -> list[Printed]:
    """Read the key `value` as one printed number for each of `size` rows, with its digits kept."""
    if given is None:
        return []
    result = []
    for item in given if isinstance(given, list) else [given]:
        printed = read_printed(item.text if isinstance(item, Digits) else str(item))
        if not printed:
            raise InvalidInput(f"value holds {brief(item)}. Give a number, as it is printed.")
        result.append(printed)
    if len(result) != size:
        raise InvalidInput(
            f"value has {len(result):,} numbers, but the parameters make {size:,} rows. "
            "Give one for each row."
        )
    return result
