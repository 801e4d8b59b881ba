"""Reading the files that users bring, as tables of numbers and times.

One reader serves printed tables, traces, logs and matrices, so a new form of cell or row is added
once for all of them. It announces what it leaves out or converts, and where a file could mean two
things it raises an error that names the option that settles it.

A file's way to its numbers starts at `reader.read_columns`. Take this one:

    Exported on Monday
    id;service (min)
    1;2,5
    2;1,25
    Total;3,75

1. `formats` turns the file into delimited text. For that, `source` unpacks it, `text` decodes it,
and `workbook`, `markup`, `latex` and `listings` rewrite their own formats. `arrays` reads NumPy's
and MATLAB's files, `sparse` reads SciPy's and `matrix_market` its own. These skip steps 2 to 4.
2. `page` studies the first lines. With `splitting` it finds that semicolons separate the cells, and
that a row of data has two of them. `kinds` tells it which cells look like values.
3. `header` finds the titles on line 2, and `units` splits the second into `service` and minutes.
4. `body` collects the rows below, and `rows` tells it that the last is a summary to leave out.
5. The result is a `columns.Columns`, in which each column is still text, packed as `cells.Cells`.
6. `numbers` parses a column when it is asked for. `decimals` finds that the commas mark decimals,
and `amounts` and `printed` read any cell that is not a plain number. A column of points in time
goes to `event_times` instead, which uses `stamps`, `compact` and `days`.

For a trace or a log, `summaries` then drops totals that have no label, and `conversion` brings the
columns to one unit. `table`, `wide` and `matrices` take the same steps for a long table, a wide
table and a matrix. `options` holds what the user says where a file is unclear.

These words are used throughout:

- A *place* is the index of a column, from 0. Lines are numbered from 1.
- A *value* is a cell that reads as a number, a duration, a date or a time.
- An *entry* is a value, or a cell that stands in for one: a missing one such as `NA`, or a *spoilt*
  one such as `>100` or `#DIV/0!`.
- A *stamp* is a date, a time of day or both, as text.
- A *block* of text is a run of lines that are handled together, for speed.
"""

from typing import TYPE_CHECKING

from .._lazy import lazy_names

__all__ = ["read_blocks", "read_matrix"]

if TYPE_CHECKING:
    from .matrices import read_blocks, read_matrix
else:
    # Studies use this package for plain text too, and should not wait for pandas.
    __getattr__ = lazy_names(__name__, {".matrices": ["read_blocks", "read_matrix"]})


def __dir__() -> list[str]:
    return __all__
