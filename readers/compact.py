"""Dates and times that are written as bare digits, such as `20240304090011` or `0950`.

These look like plain numbers, so a whole column is judged before any cell is taken for a stamp.
"""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from .cells import Cells
from .days import day_numbers
from .stamps import DAY, read_stamps


class Form(NamedTuple):
    """One way to write a stamp as bare digits.

    A cell in this form matches `pattern`. It has `width` digits before any fraction, once any
    leading zeros that a spreadsheet dropped are put back. `prefix` is the century, if the form
    leaves it out.
    """

    name: str
    pattern: str
    width: int
    prefix: str = ""

    @property
    def has_date(self) -> bool:
        """Whether the form has a date, and not just a time of day."""
        return "yy" in self.name

    @property
    def has_year_last(self) -> bool:
        """Whether the year comes last, so that the day and the month could be in either order."""
        return self.name.startswith("dd")

    def as_stamps(self, cells: Cells) -> Cells:
        """Rewrite the cells so that they cannot be numbers, with a T before the time.

        `950` becomes `T0950`, and `25032024090005` becomes `25/03/2024T090005`.
        """
        if self.width == 14:  # A point may separate date and time, as in `20240304.090011`.
            cells = cells.rewritten(lambda block: re.sub(r"(?m)^(\d{8})\.(?=\d{6}$)", r"\1", block))

        def spell(found: re.Match[str]) -> str:
            digits = self.prefix + found[1].zfill(self.width)
            date, clock = (digits[:8], digits[8:]) if self.has_date else ("", digits)
            if self.has_year_last:
                date = f"{date[:2]}/{date[2:4]}/{date[4:]}"
            return f"{date}T{clock or '0000'}{found[2] or ''}"

        # A cell is digits, and then perhaps a fraction. One of zeros, as in `950.0`, is dropped.
        return cells.rewritten(
            lambda block: re.sub(r"(?m)^(\d+)(?:[.,]0+|([.,]\d+))?$", spell, block)
        )


# A year from 1970 to 2099.
_YEAR = r"(?:19[7-9]|20\d)\d"
# The forms are tried in this order, and their names say what they match. The first may end in
# milliseconds or microseconds, and some in the `.0` of a number that was stored as a float.
_FORMS = (
    Form("yyyymmddhhmmss", rf"{_YEAR}\d{{10}}(?:\d{{3}}|\d{{6}}|[.,]\d+)?|\d{{8}}\.\d{{6}}", 14),
    Form("yyyymmddhhmm", rf"{_YEAR}\d{{8}}(?:\.0)?", 12),
    Form("ddmmyyyyhhmmss or mmddyyyyhhmmss", rf"\d{{3,4}}{_YEAR}\d{{6}}", 14),
    Form("ddmmyyyyhhmm or mmddyyyyhhmm", rf"\d{{3,4}}{_YEAR}\d{{4}}", 12),
    Form("yymmddhhmmss", r"[0-3]\d{11}(?:[.,]\d+)?", 12, prefix="20"),
    Form("yyyymmdd", rf"{_YEAR}\d{{4}}(?:\.0)?", 8),
    Form("hhmm", r"\d{3,4}(?:\.0)?", 4),
    Form("hhmmss", r"\d{5,6}(?:[.,]\d+)?", 6),
)
FORMS = {form.name: form for form in _FORMS}


def possible_forms(cell: str) -> list[Form]:
    """Return the forms that the cell could be in, by its length and by any year in it."""
    return [form for form in _FORMS if re.fullmatch(form.pattern, cell)]


def are_stamps(form: Form, columns: list[Cells], has_dates_beside: bool = False) -> bool:
    """Tell whether the cells are stamps of this form beyond reasonable doubt, and not numbers.

    Most plain numbers would have a month above 12 or minutes above 59, so many different valid
    stamps are proof. So is a leading zero, or, for times of day, a column of dates beside them.
    """
    # A few cells rule out most columns, at no cost.
    beginnings = [
        Cells([cells.blocks[0][:20_000].rpartition("\n")[0] or cells.blocks[0]])
        for cells in columns
    ]
    if _share_of_stamps(form, beginnings) < 0.5:
        return False
    share = _share_of_stamps(form, columns)
    if form.name.startswith("yyyy"):
        return share >= 0.9  # A few spoilt stamps are errors, and no reason to read numbers.
    if share < 1:
        return False
    if form.has_year_last and columns[0].search(r"\d{14}"):
        return True  # No Unix time has 14 digits.
    # For the form hhmm, `0950` is padded, `950` is unpadded, and `950.5` is not whole.
    is_padded = any(cells.search(rf"0\d{{{form.width - 1}}}(?:[.,]\d+)?") for cells in columns)
    is_unpadded = any(cells.search(rf"\d{{1,{form.width - 1}}}(?:[.,]\d+)?") for cells in columns)
    is_whole = not any(cells.search(r"\d+[.,]0*[1-9]\d*") for cells in columns)
    if has_dates_beside and (is_whole or is_padded):
        return True
    if is_padded and not is_unpadded and columns[0].first()[:2] != "00":
        return True
    # The values must vary enough that plain numbers would have given some invalid stamp.
    whole = {int(found[0]) for cell in columns[0] if (found := re.match("[0-9]+", cell))}
    endings, hundreds = {number % 100 for number in whole}, {number // 100 for number in whole}
    return len(whole) >= 40 and len(endings) >= 10 and len(hundreds) >= 3


def with_colons(columns: list[Cells]) -> list[Cells] | None:
    """Rewrite times of day such as `09.32.48`, which Nordic programs write, as `09:32:48`.

    The result is None if the cells are not of that form, or are more likely dates, as `25.03.24`.
    """
    clock = r"([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)"
    if not re.fullmatch(clock, columns[0].first()) or columns[0].search(rf"(?!{clock}$).+"):
        return None
    hours, _, seconds = map(set, zip(*(c.split(".") for c in columns[0] if c), strict=True))
    # A middle field of 00, or above 12, is no month.
    has_no_month = any(cells.search(r"\d+\.(?:00|1[3-9]|[2-5]\d)\.\d+") for cells in columns)
    # In a date the last field is the year, which takes fewer values than the first.
    if not has_no_month and len(seconds) <= max(len(hours), 2):
        return None
    spell = partial(re.compile(f"(?m)^{clock}$").sub, r"\1:\2:\3")
    return [cells.rewritten(spell) for cells in columns]


def _share_of_stamps(form: Form, columns: list[Cells]) -> float:
    """Return the share of the cells, apart from missing ones, that are valid in this form."""
    valid = count = 0
    for cells in columns:
        stamps = read_stamps(form.as_stamps(cells))
        is_valid = stamps.seconds <= DAY
        if form.has_date:
            orders = ("day-first", "month-first") if form.has_year_last else ("year-first",)
            is_valid &= np.isfinite([day_numbers(stamps.dates, each) for each in orders]).any(0)
        valid += is_valid.sum()
        count += (~np.isnan(stamps.seconds)).sum()
    return valid / max(count, 1)
