import warnings

import openpyxl
import pytest

from queuecheck.models import Notice


@pytest.fixture
def put(tmp_path):
    """Writes text, in which ⏎ ends a line; or rows as a workbook, whose last cells get a style."""

    def write(content, name="file", style=None):
        path = tmp_path / name
        if isinstance(content, str):
            path.write_text(content.replace("⏎", "\n"), encoding="utf-8")
            return path
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
            if style:
                book.active.cell(book.active.max_row, len(row)).number_format = style
        book.save(path)
        return path

    return write


@pytest.fixture
def notices():
    """Gives the text of the notices so far. Any other warning is an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", Notice)
        yield lambda: " ".join(str(each.message) for each in caught)
