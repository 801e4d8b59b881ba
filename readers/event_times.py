"""Reading columns of points in time, which may be numbers, date-times or times of day.

A trace has one such column. A log has several, such as arrival, start and departure, whose times
follow one another in each row. A time of day takes its date from a column beside it if there is
one, and otherwise the order of the times shows where midnight is passed.
"""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..models import InvalidInput
from ..models.arguments import Array
from ..models.errors import brief
from . import compact
from .amounts import UNCLEAR_COLON
from .cells import Cells
from .columns import Columns, Instants, Measured
from .days import day_numbers, likely_orders, on_day_following, period_of_clock, unwrapped
from .numbers import measured_in
from .options import DATE_ORDERS
from .stamps import DAY, Stamps, read_stamps, shape_of
from .units import name_key, title_key

# The words for a date and for a time in a title, in several languages.
_DATE_WORDS = r"date|day|datum|fecha|data|jour|tag|日期|日付"
_TIME_WORDS = r"time|uhrzeit|zeit|heure|hora|ora|tijd|时间|時刻"


def read_event_times(columns: Columns, places: Sequence[int]) -> list[Measured]:
    """Return the points in time in the columns at `places`, which follow one another in each row.

    Only the first column must be complete, and a time that is missing in another is NaN. Numbers
    are returned as they are. Date-times and times of day become seconds since the first column's
    earliest whole second.
    """
    texts = _texts_of_stamps(columns, places)
    if texts is None:
        kind = "a number"
        if re.search(r"\d:\d\d", _first_text(columns, places[0])):
            kind = "a date or a time in a known form, such as 2024-03-25 09:00:05"
        return [
            measured_in(columns, place, may_lack=i > 0, kind=kind) for i, place in enumerate(places)
        ]
    form = columns.unit(places[0]).form
    stamps = [
        _stamps(columns, place, texts[i], may_lack=i > 0, form=form)
        for i, place in enumerate(places)
    ]
    _require_like_zones(columns, stamps)
    stamps = [_with_dates_beside(columns, places, i, own) for i, own in enumerate(stamps)]
    if stamps[0].dates.any():
        seconds = _dated_seconds(columns, places, stamps)
    else:
        for place, own in zip(places, stamps, strict=True):
            columns.require(place, own.dates == 0, False, "a time of day alone, as the first are")
        _announce_doubtful_hours(columns, places[0], stamps[0])
        seconds = _undated_seconds(columns, [own.seconds for own in stamps])
    origin = seconds[0].min()
    pairs = zip(seconds, stamps, strict=True)
    return [Measured(whole - origin + own.fractions, "seconds") for whole, own in pairs]


def _first_text(columns: Columns, place: int) -> str:
    """Return the column's first cell as text, by which the form of the others is judged."""
    column = columns.columns[place]
    return str(column[0]) if isinstance(column, np.ndarray) else columns.texts(place).first()


def _texts_of_stamps(columns: Columns, places: Sequence[int]) -> list[Cells | Instants] | None:
    """Return the columns in a form that `_stamps` reads, or None if they hold plain numbers.

    Times such as `09.32.48` and bare digits such as `0950` are rewritten on the way.
    """
    given = [columns.columns[place] for place in places]
    if isinstance(given[0], Instants) or shape_of(_first_text(columns, places[0])):
        is_text = all(isinstance(own, Cells) for own in given) and not columns.options.dates
        if is_text and (clocks := compact.with_colons([*map(columns.texts, places)])):
            return [*clocks]
        pairs = zip(places, given, strict=True)
        return [own if isinstance(own, Instants) else columns.texts(at) for at, own in pairs]
    unit = columns.unit(places[0])
    if unit.form in ("hhmm", "hhmmss"):
        return [compact.FORMS[unit.form].as_stamps(columns.texts(place)) for place in places]
    if unit.time or unit.form == "plain" or unit.scale != 1:
        return None
    for form in compact.possible_forms(_first_text(columns, places[0])):
        texts = [columns.texts(place) for place in places]
        has_dates = not form.has_date and _place_of_dates(columns, places, 0) is not None
        if compact.are_stamps(form, texts, has_dates):
            title = columns.title(places[0])
            columns.announce(
                f"Times such as {texts[0].first()} are read as {form.name}. If they are plain "
                f"numbers, say {columns.options.spell_unit(title, '1')}."
            )
            return [form.as_stamps(cells) for cells in texts]
    return None


def _stamps(
    columns: Columns, place: int, cells: Cells | Instants, may_lack: bool, form: str = ""
) -> Stamps:
    """Parse one column of stamps, and refuse a cell that is none, or that alone lacks a date.

    `form` is that of the first column of times, and holds where this column states none.
    """
    if isinstance(cells, Instants):
        stamps = _stamps_of_instants(cells)
    else:
        stamps = read_stamps(cells, columns.unit(place).form or form)
    columns.require(place, np.isfinite(stamps.seconds), may_lack, "a date or a time")
    if stamps.dates.any():
        is_dated = (stamps.dates > 0) | np.isnan(stamps.seconds)
        columns.require(place, is_dated, False, "a time with a date, as the others are")
    return stamps


def _stamps_of_instants(instants: Instants) -> Stamps:
    """Return date-times as stamps that all have the date 1970-01-01, and seconds since then."""
    whole = instants.times.astype("datetime64[s]")
    second = np.timedelta64(1, "s")
    is_known = ~np.isnat(whole)
    return Stamps(
        dates=np.where(is_known, 1970_0001_0001, 0),
        seconds=(whole - np.datetime64(0, "s")) / second,
        fractions=(instants.times - whole) / second,
        has_zone=is_known & instants.has_zone,
    )


def _require_like_zones(columns: Columns, stamps: list[Stamps]) -> None:
    """Raise `InvalidInput` unless all the times have a time zone, or none has."""
    for own in stamps:
        differs = (own.has_zone != stamps[0].has_zone[0]) & np.isfinite(own.seconds)
        if differs.any():
            raise InvalidInput(
                f"{columns.where(int(np.argmax(differs)))}: some times have a zone and others do "
                "not. Give all of them one."
            )


def _place_of_dates(columns: Columns, places: Sequence[int], i: int) -> int | None:
    """Return the place of the column that has the dates for the times at `places[i]`, or None.

    That is the column whose title has the same stem, as `start_date` for `start_time`. For the
    first column of times it may also be a plain `date`, an untitled column just before it, or the
    only other column of dates, such as `visit_date`, if the rows go through that day by day.
    """

    def stem(place: int, words: str) -> str:
        return re.sub(words, "", name_key(columns.titles[place]))

    others = [place for place in range(len(columns.titles)) if place not in places]
    titled = [place for place in others if re.search(_DATE_WORDS, title_key(columns.titles[place]))]
    candidates = [at for at in titled if stem(at, _DATE_WORDS) == stem(places[i], _TIME_WORDS)]
    if i == 0:
        candidates += [at for at in titled if not stem(at, _DATE_WORDS)]
        candidates += [at for at in others if at == places[0] - 1 and not columns.titles[at]]
        claimed = {stem(place, _TIME_WORDS) for place in places}
        free = [at for at in titled if stem(at, _DATE_WORDS) not in claimed]
        if len(free) == 1 and not candidates and _is_day_by_day(columns, free[0]):
            candidates = free
    for place in candidates:
        forms = compact.possible_forms(_first_text(columns, place))
        if columns.holds_dates(place) or compact.FORMS["yyyymmdd"] in forms:
            return place
    return None


def _is_day_by_day(columns: Columns, place: int) -> bool:
    """Tell whether each date fills a single run of rows, two or more long on average.

    A date of birth or a due date would not.
    """
    runs = [date for date, _ in groupby(columns.texts(place))]
    return len(runs) == len(set(runs)) <= len(columns.lines) / 2


def _with_dates_beside(columns: Columns, places: Sequence[int], i: int, own: Stamps) -> Stamps:
    """Give the times at `places[i]` the dates of another column, if they have none and it does."""
    if own.dates.any() or (place := _place_of_dates(columns, places, i)) is None:
        return own
    cells = columns.columns[place]
    if not isinstance(cells, Instants):
        cells = compact.FORMS["yyyymmdd"].as_stamps(columns.texts(place))
    dates = _stamps(columns, place, cells, may_lack=True)
    columns.require(place, np.isfinite(dates.seconds) | np.isnan(own.seconds), False, "a date")
    whole_days = DAY * (dates.seconds // DAY) if isinstance(cells, Instants) else 0
    return own._replace(dates=dates.dates, seconds=own.seconds + whole_days)


def _dated_seconds(columns: Columns, places: Sequence[int], stamps: list[Stamps]) -> list[Array]:
    """Return each column's whole seconds since 1970, given that the first column has dates.

    A time without a date is put on the day on which it follows the earlier times of its row.
    """
    order = _date_order(columns, places, stamps)
    result = []
    for place, own in zip(places, stamps, strict=True):
        if own.dates.any():
            seconds = DAY * day_numbers(own.dates, order) + own.seconds
            is_right = np.isfinite(seconds) | np.isnan(own.seconds)
            columns.require(place, is_right, False, f"on a date that exists, read {order}")
        else:
            seconds = on_day_following(own.seconds, np.fmax.reduce(result), DAY)
        result.append(seconds)
    return result


def _date_order(columns: Columns, places: Sequence[int], stamps: list[Stamps]) -> str:
    """Return the order of day, month and year: as the user or the title says, or as dates show.

    If two orders remain that give different gaps, the error asks for the option.
    """
    beside = None if columns.holds_dates(places[0]) else _place_of_dates(columns, places, 0)
    place = places[0] if beside is None else beside
    order = columns.options.dates or columns.unit(place).form
    if order in DATE_ORDERS:
        return order
    dates = np.unique(np.concatenate([np.unique(own.dates) for own in stamps]))
    first = _first_text(columns, place)
    is_dotted = bool(re.search(r"\d\. ?\d\d?\. ?\d", first))  # As in `25.03.2024`.
    orders = likely_orders(dates[dates > 0], is_dotted)
    if len(orders) > 1:
        remedy = f"Say --dates {orders[0]} or --dates {orders[1]}."
        if columns.line_word == "row":
            remedy = "Convert them first, with pandas.to_datetime and their format."
        raise InvalidInput(
            f"{columns.where(0)}: dates such as {brief(first, 40)} could be {orders[0]} or "
            f"{orders[1]}, and none of them shows which. {remedy}"
        )
    return orders[0]


def _announce_doubtful_hours(columns: Columns, place: int, stamps: Stamps) -> None:
    """Give a notice if times such as `00:20`, read as hours and minutes, may be a stopwatch's.

    They may be if they start within the first hour of the day, or go past 24 hours.
    """
    first = _first_text(columns, place)
    is_like_stopwatch = stamps.seconds[0] < 3600 or stamps.seconds.max() > DAY
    if is_like_stopwatch and re.fullmatch(UNCLEAR_COLON, first) and not columns.unit(place).form:
        option = columns.options.spell_unit(columns.title(place), "m:ss")
        columns.announce(
            f"Times such as {first} are read as hours and minutes. If they are minutes and "
            f"seconds, say {option}."
        )


def _undated_seconds(columns: Columns, clocks: list[Array]) -> list[Array]:
    """Return each column's seconds since the first midnight, from times of day with no dates.

    Within a row, each time is put after the one before it. Between rows, the first column that is
    in order shows where midnight is passed.
    """
    if np.nanmax(np.concatenate(clocks)) > DAY:  # A stopwatch or a timetable counts on past 24:00.
        return clocks
    period = period_of_clock(clocks)
    times = [clocks[0]]
    for clock in clocks[1:]:
        times.append(on_day_following(clock, np.fmax.reduce(times), period))
    for clock, own in zip(clocks, times, strict=True):
        counted = unwrapped(clock, period)
        if np.all(np.diff(counted[np.isfinite(counted)]) >= 0) or len(clocks) == 1:
            shift = counted - own
            # A row that lacks this time goes with the nearest row above that has it.
            above = np.maximum.accumulate(np.where(np.isfinite(shift), np.arange(len(shift)), 0))
            shift = np.nan_to_num(shift[above])
            if np.isfinite(counted).any():
                break
    else:
        shift = _shift_into_one_session(columns, clocks[0], period)
    result: list[Array] = [own + shift for own in times]
    passes = np.fmax.reduce(np.array(result) - np.array(clocks)) > shift.min()
    if passes.any():
        turning_point = "midnight" if period == DAY else "12:59"
        columns.announce(
            f"The times have no dates, and are taken to pass {turning_point} where they fall back, "
            f"first at {columns.line_word} {columns.lines[np.argmax(passes)]}."
        )
    return result


def _shift_into_one_session(columns: Columns, clock: Array, period: int) -> Array:
    """Return the seconds to add to times of day that are in no order, to make them one session.

    The session starts after the longest pause, which must be at least half the clock's period.
    Times that mostly rise, and fall far back now and then, are of several days and are refused.
    """
    ordered = np.sort(clock)
    pauses = np.diff(ordered, prepend=ordered[-1] - period)
    row = int(np.argmax(np.diff(clock, prepend=0) < 0))
    starts_again = np.diff(clock).min() < -np.ptp(clock) / 2 and np.mean(np.diff(clock) < 0) < 0.2
    if pauses.max() < period / 2 or (starts_again and len(clock) >= 20):
        raise InvalidInput(
            f"{columns.where(row)}: the times of day fall back, so it is unclear on which day each "
            "lies. Add a column called date; or, if they are of one day, sort the rows by time."
        )
    return np.where(clock < ordered[np.argmax(pauses)], float(period), 0.0)
