"""What a solver returns."""

from dataclasses import dataclass
from typing import Any

from ..models.display.fields import Displayed


@dataclass(frozen=True)
class Solution(Displayed):
    """An analytic answer. The true value lies within `error` of `value`.

    If `approximate` is set, that holds for the approximation's own value, not the model's.
    """

    value: Any
    error: Any
    method: str
    approximate: bool = False
