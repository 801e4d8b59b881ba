"""Finding which day a date means, and on which day a time without a date falls.

A date here is its three fields packed into one number, as in `stamps.Stamps`.
"""

import datetime
from itertools import pairwise

import numpy as np

from ..models.arguments import Array, Whole
from .stamps import DAY, full_year

_EPOCH = datetime.date(1970, 1, 1).toordinal()


def day_numbers(dates: Whole, order: str) -> Array:
    """Return the days since 1970, or NaN where there is no such date in this `order`.

    `order` is "day-first", "month-first" or "year-first". It is ignored for a date that starts with
    a year of four digits.
    """
    distinct, places = np.unique(dates, return_inverse=True)
    return np.array([_day_number(date, order) for date in distinct.tolist()])[places]


def _day_number(date: int, order: str) -> float:
    """Unpack one date, and count its days since 1970."""
    first, second, third = date // 10**8, date // 10**4 % 10**4, date % 10**4
    if first >= 100 or order == "year-first":
        year, month, day = first, second, third
    elif order == "day-first":
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    if year < 100:
        year = full_year(year)
    try:
        return datetime.date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return np.nan


def likely_orders(dates: Whole, is_dotted: bool) -> list[str]:
    """Return the orders of day, month and year in which these distinct dates could be meant.

    They are the orders in which the most dates exist. Of orders that give the same gaps only the
    first is returned, so a single result settles the matter.

    Dates with points (`is_dotted`) are day-first wherever they can be. An order is dropped if it
    spreads the dates over about a year more than another does.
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


def period_of_clock(columns: list[Array]) -> int:
    """Return the seconds after which these times of day repeat: a day, or half of one.

    It is half a day if all lie from 1:00 to 12:59 and they fall back somewhere by over 8 hours, as
    from `12:59` to `1:00` with no PM.
    """
    times = np.concatenate(columns)
    times = times[np.isfinite(times)]
    has_twelve_hours = times.min() >= 3600 and 11 * 3600 <= times.max() < 13 * 3600
    falls = (np.diff(columns[0]), *(b - a for a, b in pairwise(columns)))
    if has_twelve_hours and any((each < -8 * 3600).any() for each in falls):
        return DAY // 2
    return DAY


def unwrapped(times: Array, period: int) -> Array:
    """Return the times with a period added from each fall of over half a period onwards.

    So 23:58, 00:01 becomes 23:58, 24:01.
    """
    is_known = np.isfinite(times)
    result = times.copy()
    result[is_known] += period * np.cumsum(np.diff(times[is_known], prepend=0) < -period / 2)
    return result


def on_day_following(times: Array, earlier: Array, period: int) -> Array:
    """Return the times of day, each put on the day on which it follows its `earlier` time.

    A time that lies before it by up to an eighth of a period stays there, since a start just before
    an arrival is a fault to be reported.
    """
    slack = period / 8
    return times + period * np.ceil((earlier - slack - times) / period)
