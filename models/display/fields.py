"""Results as DataFrames, and as tables in a notebook."""

from dataclasses import fields
from html import escape
from typing import Any

import numpy as np


class Displayed:
    """A base for result dataclasses, which gives them `to_frame` and a table in a notebook.

    Each field that is an array or a tuple has one entry for each point of the quantity.
    """

    def _fields(self: Any) -> dict[str, Any]:
        """The dataclass's fields by name, without copying their values."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def to_frame(self) -> Any:
        """The result as a pandas DataFrame, with a column per field and a row per point."""
        import pandas as pd

        given = self._fields()
        count = max((len(v) for v in given.values() if isinstance(v, np.ndarray)), default=1)
        columns = {
            k: v if isinstance(v, np.ndarray | tuple) else [v] * count for k, v in given.items()
        }
        return pd.DataFrame(columns)

    def _repr_html_(self) -> str:
        """What a notebook shows: a table of the single values, then one of the points if many."""
        frame = self.to_frame()
        given = self._fields()
        listed = [k for k, v in given.items() if isinstance(v, np.ndarray | tuple)]
        facts = {k: v for k, v in given.items() if k not in listed and v not in ("", None)}
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{escape(_shown(value))}</td></tr>'
            for name, value in facts.items()
        )
        points = frame[listed].to_html(max_rows=20) if len(frame) > 1 else ""
        return f"<table>{rows}</table>{points}"


def _shown(value: Any) -> str:
    """A value as text for a table, with a float cut to ten significant digits."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
