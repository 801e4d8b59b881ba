"""Rows of `METHODS` for stations, and the families of questions that they cover."""

from typing import Any

ROWS: list[dict[str, Any]] = []
