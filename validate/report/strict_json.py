"""JSON that any parser reads: infinity is the string "inf", and NaN is refused."""

import json
import math
from typing import Any

import numpy as np


def dumps(value: Any, indent: int | None = None) -> str:
    """Return the JSON of a value, which may hold NumPy's numbers and arrays, and infinities."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False)


def _plain(value: Any) -> Any:
    """Replace NumPy's types by Python's, and each infinity by its string, at any depth."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value
