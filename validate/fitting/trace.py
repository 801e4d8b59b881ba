"""Gaps and service times from a file."""

from pathlib import Path

import numpy as np

from ...models import InvalidInput
from ...models.arguments import Array
from ..files.columns import Columns, read_columns


def read_trace(
    path: Path, kind: str, column: str | None, service_column: str | None, decimal: str | None
) -> tuple[Array | None, Array | None]:
    """The gaps and the service times, where the file has them."""
    if kind == "service" and column and service_column:
        raise InvalidInput(
            "Both columns would be service times. Say gaps or timestamps, or drop one."
        )
    columns = read_columns(path, decimal)
    if kind == "service":
        return None, _durations(columns, column or service_column, False)
    gaps = _durations(columns, column, kind == "timestamps")
    return gaps, None if service_column is None else _durations(columns, service_column, False)


def _durations(columns: Columns, column: str | None, between: bool) -> Array:
    if columns.holds_times(place := columns.choose(column, "--column")) and not between:
        raise InvalidInput(f"{columns.name} holds times of day. Say that they are timestamps.")
    values = columns.numbers(place)
    durations = np.diff(values) if between else values
    if between and durations.any() and np.spacing(values.max()) > 1e-3 * np.abs(durations).mean():
        raise InvalidInput(
            f"{columns.name} has timestamps near {values.max():.3g}, whose last digits a double "
            "cannot hold. Subtract the first from all of them."
        )
    if (durations < 0).any():
        row = int(np.argmax(durations < 0)) + between
        fault = "is negative. Give times of 0 or more"
        if between:
            fault = "is before the timestamp above it. Sort them, or say that they are gaps"
        raise InvalidInput(f"{columns.place(row)}: {values[row]:.12g} {fault}.")
    return durations
