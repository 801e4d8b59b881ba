r"""Reading a wide table, which has one parameter down the side and another across the top.

Papers print tables in this way. The result has a row for each printed value:

    t \ rho,0.5,0.8                 t,rho,values
    0,0.500,0.800       becomes     0,0.5,0.500
    2,0.184,0.536                   0,0.8,0.800
                                    ...

`wide_levels` finds the rows of the header, and `wide_header` works out what they mean.
"""

import numpy as np

from ..models import InvalidInput
from .cells import Cells, is_missing
from .columns import Column, Columns
from .options import Options
from .page import Page
from .reader import columns_of_body
from .table import fill_down, read_rows, require_few_values
from .wide_header import find_wide_header
from .wide_levels import value_in

VALUES = "values"  # The title that the column of printed values is given.


def has_sub_columns(page: Page, label: str) -> bool:
    """Tell whether this is a wide table that names its parameters and has such sub-columns."""
    try:
        return len(find_wide_header(page, down=None, across=None, label=label).tops) > 1
    except InvalidInput:
        return False


def read_wide(
    page: Page, down: str | None, across: str | None, label: str | None, options: Options
) -> Columns:
    r"""Return a wide table in long form, whose last column holds the printed values.

    The parameters are named by `down` and `across`, by a corner such as `t \ rho`, or by titles
    such as `rho = 0.5`. `label` chooses among sub-columns such as Exact and Simulated.
    """
    wide = find_wide_header(page, down, across, label)
    printed = columns_of_body(page, wide.header, read_rows(page, wide.header, options), options)
    require_few_values(page.path, len(printed.lines) * len(wide.tops))
    fill_down(printed, wide.sides)
    sides = zip(*(printed.texts(place) for place in wide.sides), strict=True)
    values = zip(*(printed.texts(place) for place in wide.tops), strict=True)
    rows, lines, lines_of_blanks = [], [], []
    for number, side, cells in zip(printed.lines.tolist(), sides, values, strict=True):
        for top, cell in zip(wide.tops.values(), cells, strict=True):
            if is_missing(cell) or cell == "---":
                lines_of_blanks.append(number)
            else:
                rows.append([*(value_in(each) or each for each in side), *top, cell])
                lines.append(number)
    if not rows:
        raise InvalidInput(f"{page.path} has a header but no values. Add the printed ones.")
    if lines_of_blanks:
        printed.announce(
            f"{len(lines_of_blanks)} cells have no value, from line {lines_of_blanks[0]} on, "
            "and are not checked."
        )
    columns: list[Column] = [Cells.of(column) for column in zip(*rows, strict=True)]
    titles = [*wide.parameters, VALUES]
    return Columns(
        name=printed.name,
        titles=titles,
        units=wide.units,
        columns=columns,
        lines=np.array(lines),
        options=options,
        notices=printed.notices,
    )
