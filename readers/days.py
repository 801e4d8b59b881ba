"""Which day a date means, and which day a time without a date falls on."""

import datetime
from itertools import pairwise

import numpy as np

from ..models.arguments import Array, Whole
from .stamps import DAY, full_year

_EPOCH = datetime.date(1970, 1, 1).toordinal()


def day_numbers(dates: Whole, order: str) -> Array:
    """Days since 1970, or NaN where there is no such date. A year of four digits that comes first
    settles the order by itself."""
    distinct, places = np.unique(dates, return_inverse=True)
    return np.array([_day_number(date, order) for date in distinct.tolist()])[places]


def _day_number(date: int, order: str) -> float:
    first, second, third = date // 10**8, date // 10**4 % 10**4, date % 10**4
    if first >= 100 or order == "year-first":
        year, month, day = first, second, third
    elif order == "day-first":
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    try:
        return (
            datetime.date(year if year >= 100 else full_year(year), month, day).toordinal() - _EPOCH
        )
    except ValueError:
        return np.nan


def likely_orders(dates: Whole, is_dotted: bool) -> list[str]:
    """The orders in which the most of these distinct dates exist, and which give different gaps.

    Dates with points are day-first wherever they can be. An order that spreads the dates over
    years, where another keeps them within one, is not meant.
    """
    days = {
        order: day_numbers(dates, order) for order in ("day-first", "month-first", "year-first")
    }
    most = max(np.isfinite(each).sum() for each in days.values())
    days = {order: each for order, each in days.items() if np.isfinite(each).sum() == most}
    if not most or (is_dotted and "day-first" in days):
        return ["day-first"]
    spans = {order: np.nanmax(each) - np.nanmin(each) for order, each in days.items()}
    distinct: dict[bytes, str] = {}
    for order, each in days.items():
        if spans[order] < min(spans.values()) + 350:
            distinct.setdefault((each - np.nanmin(each)).tobytes(), order)
    return list(distinct.values())


def turn_of_clock(columns: list[Array]) -> int:
    """The seconds after which these times of day repeat: half a day for 12:59, 1:00 with no PM."""
    times = np.concatenate(columns)
    times = times[np.isfinite(times)]
    has_twelve_hours = times.min() >= 3600 and 11 * 3600 <= times.max() < 13 * 3600
    falls = (np.diff(columns[0]), *(b - a for a, b in pairwise(columns)))
    return DAY // 2 if has_twelve_hours and any((each < -8 * 3600).any() for each in falls) else DAY


def counted_on(times: Array, turn: int) -> Array:
    """The times, with a turn added after each place where they fall back by over half of one."""
    is_known = np.isfinite(times)
    result = times.copy()
    result[is_known] += turn * np.cumsum(np.diff(times[is_known], prepend=0) < -turn / 2)
    return result


def following(times: Array, earlier: Array, turn: int) -> Array:
    """Times of day, each put on the day on which it follows its `earlier` time.

    One that lies a little before it stays there, since that is a fault to be reported.
    """
    slack = turn / 8
    return times + turn * np.ceil((earlier - slack - times) / turn)
