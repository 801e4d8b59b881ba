"""Stamps that are written as bare digits, such as 20240304090011 or 0950."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from .cells import Cells
from .days import day_numbers
from .stamps import read_stamps


class Form(NamedTuple):
    """A cell matches `pattern`. `width` digits, after zeros are put in front, come before any
    fraction; and `prefix` and a T after the date make it a stamp that cannot be a number."""

    name: str
    pattern: str
    width: int
    prefix: str = ""

    @property
    def has_date(self) -> bool:
        return "yy" in self.name

    @property
    def has_year_last(self) -> bool:
        """Then the day and the month may come in either order, as they may between strokes."""
        return self.name.startswith("dd")

    def spelt(self, cells: Cells) -> Cells:
        if self.width == 14:  # a point may part the date from the time
            cells = cells.rewritten(lambda block: re.sub(r"(?m)^(\d{8})\.(?=\d{6}$)", r"\1", block))

        def spell(found: re.Match[str]) -> str:
            digits = self.prefix + found[1].zfill(self.width)
            date, clock = (digits[:8], digits[8:]) if self.has_date else ("", digits)
            if self.has_year_last:
                date = f"{date[:2]}/{date[2:4]}/{date[4:]}"
            return f"{date}T{clock or '0000'}{found[2] or ''}"

        return cells.rewritten(
            lambda block: re.sub(r"(?m)^(\d+)(?:[.,]0+|([.,]\d+))?$", spell, block)
        )


_YEAR = r"(?:19[7-9]|20\d)\d"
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
    return [form for form in _FORMS if re.fullmatch(form.pattern, cell)]


def fits(form: Form, columns: list[Cells], has_dates_beside: bool = False) -> bool:
    """Whether the cells are stamps of this form beyond reasonable doubt, and not plain numbers.

    Most plain numbers have a month above 12 or minutes above 59, so many valid stamps are proof.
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
        return share >= 0.9  # a spoilt stamp is an error, and no reason to read numbers
    if share < 1:
        return False
    if form.has_year_last and columns[0].search(r"\d{14}"):
        return True  # no Unix time has that many digits
    is_padded = any(cells.search(rf"0\d{{{form.width - 1}}}(?:[.,]\d+)?") for cells in columns)
    is_unpadded = any(cells.search(rf"\d{{1,{form.width - 1}}}(?:[.,]\d+)?") for cells in columns)
    is_whole = not any(cells.search(r"\d+[.,]0*[1-9]\d*") for cells in columns)
    if has_dates_beside and (is_whole or is_padded):
        return True
    if is_padded and not is_unpadded and columns[0].first()[:2] != "00":
        return True
    whole = {int(found[0]) for cell in columns[0] if (found := re.match("[0-9]+", cell))}
    endings, hundreds = {number % 100 for number in whole}, {number // 100 for number in whole}
    return len(whole) >= 40 and len(endings) >= 10 and len(hundreds) >= 3


def with_colons(columns: list[Cells]) -> list[Cells] | None:
    """Nordic programs write 09.32.48. None if the cells are rather dates, such as 25.03.24."""
    clock = r"([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)"
    if not re.fullmatch(clock, columns[0].first()) or columns[0].search(rf"(?!{clock}$).+"):
        return None
    hours, _, seconds = map(set, zip(*(c.split(".") for c in columns[0] if c), strict=True))
    has_no_month = any(cells.search(r"\d+\.(?:00|1[3-9]|[2-5]\d)\.\d+") for cells in columns)
    if not has_no_month and len(seconds) <= max(len(hours), 2):  # years change slower than days
        return None
    spell = partial(re.compile(f"(?m)^{clock}$").sub, r"\1:\2:\3")
    return [cells.rewritten(spell) for cells in columns]


def _share_of_stamps(form: Form, columns: list[Cells]) -> float:
    valid = count = 0
    for cells in columns:
        stamps = read_stamps(form.spelt(cells))
        is_valid = stamps.seconds <= 86400
        if form.has_date:
            orders = ("day-first", "month-first") if form.has_year_last else ("year-first",)
            is_valid &= np.isfinite([day_numbers(stamps.dates, each) for each in orders]).any(0)
        valid, count = valid + is_valid.sum(), count + (~np.isnan(stamps.seconds)).sum()
    return valid / max(count, 1)
