"""Results as DataFrames, and as tables in a notebook."""

from dataclasses import fields
from html import escape
from typing import Any

import numpy as np


class Displayed:
    """A dataclass whose arrays have one entry for each point."""

    def _fields(self: Any) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each point."""
        import pandas as pd

        given = self._fields()
        count = max((len(v) for v in given.values() if isinstance(v, np.ndarray)), default=1)
        columns = {
            k: v if isinstance(v, np.ndarray | tuple) else [v] * count for k, v in given.items()
        }
        return pd.DataFrame(columns)

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        listed = [k for k, v in self._fields().items() if isinstance(v, np.ndarray | tuple)]
        facts = {k: v for k, v in self._fields().items() if k not in listed and v not in ("", None)}
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{escape(_shown(value))}</td></tr>'
            for name, value in facts.items()
        )
        return f"<table>{rows}</table>" + (
            frame[listed].to_html(max_rows=20) if len(frame) > 1 else ""
        )


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
