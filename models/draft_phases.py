"""Rows of `METHODS` for stations, and the families of questions that they cover."""

from typing import Any

from .coverage import ANY_STATION, POINTWISE
from .features import Feature

PHASE_TYPE_STATION = ANY_STATION.without(
    Feature.GENERAL_GAPS,
    Feature.GENERAL_SERVICE,
    Feature.GENERAL_THINKING,
    Feature.GENERAL_PATIENCE,
    Feature.GENERAL_VACATION,
    Feature.GENERAL_SETUP,
    Feature.SJF,
    Feature.SRPT,
)
PHASE_TYPE_FAMILIES = (
    PHASE_TYPE_STATION.without(Feature.WORKLOAD),
    PHASE_TYPE_STATION.without(*POINTWISE).needing(Feature.WORKLOAD),
)

ROWS: list[dict[str, Any]] = [
    {"name": "phase_chain", "module": "stations.translation.method", "coverage": coverage}
    for coverage in PHASE_TYPE_FAMILIES
]
