"""Date-times, times of day, durations and units, in traces and in logs."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest

from queuecheck.fitting.trace import read_trace
from queuecheck.models import InvalidInput
from queuecheck.readers.options import Options
from queuecheck.validate import audit, fit_arrivals, fit_service, fit_trace
from queuecheck.validate.simulators.logs.reading import read_log

GAPS = np.random.default_rng(1).integers(1, 200, 300)
# They pass midnight, and with it the end of a month.
START = datetime.datetime(2024, 3, 31, 20, 59, 7)
DATE_TIMES = [START + datetime.timedelta(seconds=int(s)) for s in np.append(0, np.cumsum(GAPS))]
STYLES = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M:%S UTC"),
    *("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%d-%m-%y %H:%M:%S"),
    *("%y-%m-%d %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%d %B %Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"),
    *("%a, %d %b %Y %H:%M:%S GMT", "%a %b %d %H:%M:%S %Y", "%b %d %H:%M:%S", "%d%b%Y:%H:%M:%S"),
    *(
        "[%d/%b/%Y:%H:%M:%S +0100]",
        "%Y年%m月%d日 %H:%M:%S",
        "%Y-%m-%d_%H-%M-%S",
        "%m/%d/%Y, %H:%M:%S",
    ),
    *("%Y%m%d%H%M%S", "%Y%m%d%H%M%S000", "%Y%m%dT%H%M%SZ", "%Y%m%d_%H%M%S", "%y%m%d%H%M%S"),
    "%Y%m%d.%H%M%S",
    *("%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S,000", "%H%M%S", "%Y-%m-%d %H:%M:%S,000"),
]


def gaps_of(path, column=None, **options):
    return read_trace(path, "timestamps", column, None, Options(**options))[0].tolist()


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("line", ["{}", "7;{};x", '7,"{}"'])
def test_stamps_in_every_style(put, notices, style, line):
    header = line.format("time").replace("7", "n")
    text = "⏎".join([header, *(line.format(each.strftime(style)) for each in DATE_TIMES)])
    assert gaps_of(put(text), "time") == GAPS.tolist()
    assert "in seconds" in notices()


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("time,service", "%Y-%m-%d %H:%M:%S,57"),
        ("time service", "%Y-%m-%d %H:%M:%S 57"),
        ("date time service", "%d/%m/%Y %I:%M:%S %p 57"),
        ("time service", "%d-%b-%Y %H:%M:%S 57 s"),
        ("time service", "%H:%M:%S 0 days 00:00:57"),
        ("date,time,service", "%d/%m/%Y,%H:%M:%S,00:00:57"),
        ("Datum;Time;service (min)", "%d.%m.%Y;%H:%M:%S;0,95"),
        ("date,time,service_ms", "%Y%m%d,%H%M%S,57000"),
    ],
)
def test_stamps_beside_service_times(put, notices, header, line):
    text = "⏎".join([header, *(date_time.strftime(line) for date_time in DATE_TIMES)])
    gaps, services = read_trace(put(text), "timestamps", "time", "service")
    assert gaps.tolist() == GAPS.tolist() and set(services) == {57}


@pytest.mark.parametrize(
    ("text", "options", "gaps"),
    [
        ("2024-03-04 9:00:00⏎2024-03-04 10:00:05.25", {}, [3605.25]),
        ("2024-03-31 01:59:00+01:00⏎2024-03-31 03:01:00+02:00", {}, [120]),
        ("2024-10-27 02:59:00 CEST⏎2024-10-27 02:01:00 CET", {}, [120]),
        ("3/4/2024 23:59⏎3/5/2024⏎3/5/2024 0:02", {"dates": "month-first"}, [60, 120]),
        ("at (dd/mm/yyyy)⏎3/4/2024 0:00⏎3/5/2024 0:00", {}, [30 * 86400]),
        ("04/03/2024 09:00⏎04/03/2024 09:02", {}, [120]),
        ("4. März 2024 09:00⏎4. März 2024 09:02", {}, [120]),
        ("12:58⏎12:59⏎1:01", {}, [60, 120]),
        ("23:58⏎24:01⏎25:00", {}, [180, 3540]),
        ("59:58.5⏎61:00.0", {}, [61.5]),
        ("3:20⏎4:00", {"units": {"1": "m:ss"}}, [40]),
        ("0950⏎1005", {}, [900]),
        ("950⏎1005", {}, [55]),
        ("950⏎1005", {"units": {"1": "hhmm"}}, [900]),
        ("20240304090011⏎20240304090140", {"units": {"1": "1"}}, [129]),
        ("0 days 00:00:01⏎1 days 00:00:02", {}, [86401]),
        ("0⏎1.5⏎2.5⏎4.5", {}, [1.5, 1, 2]),
        ("0⏎1700.5⏎1701.5⏎1703.5", {}, [1, 2]),
        ("0⏎1.5⏎2.5⏎4.5", {"header": True}, [1, 2]),
    ],
)
def test_timestamps(put, notices, text, options, gaps):
    assert gaps_of(put(text), **options) == gaps


@pytest.mark.parametrize("first", [0, 950, 90_000, 20_240_304, 202_403_040_900])
def test_plain_whole_numbers_are_no_stamps(put, notices, first):
    for gaps in GAPS, GAPS[:60] // 8, np.full(12, 100):
        text = "⏎".join(map(str, first + np.append(0, np.cumsum(gaps))))
        if first < 10**7 or gaps is GAPS:
            assert gaps_of(put(text)) == gaps.tolist()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("04/03/2024 23:59⏎05/03/2024 00:01", "line 1.*--dates day-first or --dates month-first"),
        ("25/03/2024 09:00⏎26/03/2024 09:00⏎03/27/2024 09:00", "line 3.*exists"),
        ("2024-02-28 09:00⏎2024-02-30 09:00", "line 2.*exists"),
        ("2024-02-28 09:00⏎2024-02-28 09:61", "line 2.*09:61"),
        ("2024-02-28 09:00⏎09:05", "line 2.*with a date"),
        ("16:59⏎09:00", "line 2.*new day"),
        ("2024-03-04 09:00:11,57⏎2024-03-04 09:01:40,9", "one number or two"),
        ("20240304090011⏎" * 20 + "20240304096011", "line 21"),
    ],
)
def test_unclear_timestamps(put, notices, text, words):
    with pytest.raises(InvalidInput, match=words):
        gaps_of(put(text))


@pytest.mark.parametrize(
    ("cells", "unit", "values"),
    [
        ("0:03:20⏎00:00:01.5⏎26:00:00", "seconds", [200, 1.5, 93600]),
        ("59:10⏎1:02:03", "seconds", [3550, 3723]),
        ("3:20,5⏎0:01,0", "seconds", [200.5, 1]),
        ("0 days 00:03:20⏎1 day, 0:00:01⏎1.00:00:02", "seconds", [200, 86401, 86402]),
        ("PT3M20S⏎PT0.5S⏎P1DT1H", "seconds", [200, 0.5, 90000]),
        ("3m20s⏎1 h 2 min⏎250ms⏎0", "seconds", [200, 3720, 0.25, 0]),
        ("3.5 mins⏎2 mins", "minutes", [3.5, 2]),
        ("(mm:ss)⏎3:20⏎0:01", "seconds", [200, 1]),
        ("[h:mm]⏎3:20⏎0:01", "seconds", [12000, 60]),
        ("ms⏎3⏎2", "milliseconds", [3, 2]),
    ],
)
def test_durations(put, notices, cells, unit, values):
    assert read_trace(put(f"length⏎{cells}"), "service", None, None)[1].tolist() == values
    assert f"The model is in {unit}" in notices()


@pytest.mark.parametrize(
    ("cells", "words"),
    [("3:20⏎0:01", "line 2.*length=h:mm.*length=m:ss"), ("0:03:20⏎15", "line 3.*with a unit")],
)
def test_unclear_durations(put, cells, words):
    with pytest.raises(InvalidInput, match=words):
        read_trace(put(f"length⏎{cells}"), "service", None, None)


@pytest.mark.parametrize(
    ("header", "first", "scales", "words"),
    [
        ("time,service⏎s,min", 0, (1, 60), "converted from minutes.*model is in seconds"),
        ("time,service⏎# [h],[min]", 0, (3600, 60), "model is in seconds"),
        ("TIME (MS),Service in sec", 0, (0.001, 1), "model is in seconds"),
        ("time,service⏎seconds since start,min per call", 0, (1, 60), "model is in seconds"),
        ("time_min,service / min", 0, (1, 1), "model is in minutes"),
        ("time (10³ s),serviceMs", 0, (1000, 0.001), "model is in seconds"),
        ("time,service (min)", 0, (1, 1), "'time' states no unit.*--units"),
        ("time,service (ms)", 1_700_000_000, (1, 0.001), "counted in seconds"),
        ("time,service", 45365, (1, 1), "look like dates that are counted in days"),
        ("time (1000 s),service (s)", 0, (1000, 1), "multiplied by 1000"),
        ("time,service (s)", 45365, (86400, 1), "counted in days"),
    ],
)
def test_units_are_brought_to_one(put, notices, header, first, scales, words):
    path = put(f"{header}⏎{first + 1},0.5⏎{first + 3},2")
    gaps, services = read_trace(path, "timestamps", "time", "service")
    assert (gaps[0] / 2, services[0] / 0.5) == scales
    assert re.search(words, notices())


@pytest.mark.parametrize("style", ["[h]:mm:ss", "h:mm:ss", "mm:ss"])
def test_a_workbooks_times(put, notices, style):
    rows = [["at", "clock", "length"]]
    rows += [
        [m, m.time(), days] for m, days in zip(DATE_TIMES[::100], (1 / 64, 1.5, 0), strict=False)
    ]
    path, gaps = put(rows, style=style), GAPS[:200].reshape(2, -1).sum(axis=1).tolist()
    assert gaps_of(path, "at") == gaps_of(path, "clock") == gaps
    assert read_trace(path, "service", "length", None)[1].tolist() == [1350, 129600, 0]


SERVICES = [1.5, 2.25, 0.75, 3.5] * 15
LINES = "⏎".join(map(str, SERVICES))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"0⏎{LINES}", "pandas.*--no-header"),
        (",0⏎" + "⏎".join(f"{i},{x}" for i, x in enumerate(SERVICES)), "^$"),
        ('"","x"⏎' + "⏎".join(f'"{i}",{x}' for i, x in enumerate(SERVICES, 1)), "^$"),
        ('"x"⏎' + "⏎".join(f'"{i}" {x}' for i, x in enumerate(SERVICES, 1)), "^$"),
        (f"{LINES}⏎⏎120", "Line 62 .* total"),
        (f"{LINES}⏎Total⏎120.0", "summary"),
        (f"{LINES}⏎Mean: 2.0", "summary"),
        (f"{LINES}⏎Total,120", "left out"),
        *((LINES.replace("⏎", mark), "^$") for mark in (",", ", ", " ", ";", "\t")),
        ("service," + LINES.replace("⏎", ","), "^$"),
        ("service⏎" + LINES.replace("⏎", ";").replace(".", ","), "^$"),
        (str(SERVICES), "^$"),
        (repr(np.array(SERVICES)), "^$"),
        (str(np.array(SERVICES)), "^$"),
        (f"x <- c({str(SERVICES)[1:-1]})", "^$"),
        (f"x = [{LINES}];", "^$"),
        ("x = " + LINES.replace("⏎", " "), "^$"),
        (f"{LINES}⏎Mean⏎2.0", "summary"),
        (
            " [1] "
            + " ".join(map(str, SERVICES[:40]))
            + "⏎[41] "
            + " ".join(map(str, SERVICES[40:])),
            "^$",
        ),
    ],
    ids=lambda text: text[:12],
)
def test_a_series_as_programs_write_it(put, notices, text, words):
    assert read_trace(put(text), "service", None, None)[1].tolist() == SERVICES
    assert re.search(words, notices())


def test_a_first_row_of_zero_and_one(put, notices):
    path = put("0,1⏎" + "2.5,0.5⏎" * 5)
    assert len(read_trace(path, "gaps", "1", "2")[0]) == 5 and "--no-header" in notices()
    assert len(read_trace(path, "gaps", "1", "2", Options(header=False))[0]) == 6
    assert len(read_trace(put("0,1⏎" + "2.5,0.5⏎3,2⏎" * 2), "gaps", "1", "2")[0]) == 5
    assert read_trace(put("0⏎1.5⏎2"), "gaps", None, None)[0].tolist() == [0, 1.5, 2]
    assert read_trace(put("0⏎1⏎0⏎2"), "service", None, None)[1].tolist() == [0, 1, 0, 2]


INDEX = pd.DatetimeIndex(DATE_TIMES)


@pytest.mark.parametrize(
    "timestamps",
    [
        DATE_TIMES,
        [date_time.time() for date_time in DATE_TIMES],
        [date_time.replace(tzinfo=datetime.UTC) for date_time in DATE_TIMES],
        [date_time.strftime("%d/%m/%Y %H:%M:%S") for date_time in DATE_TIMES],
        INDEX,
        list(INDEX),
        pd.Series(INDEX.tz_localize("UTC").tz_convert("Asia/Kolkata")),
        INDEX - INDEX[0],
        np.array(DATE_TIMES, "datetime64[s]"),
        list(np.array(DATE_TIMES, "datetime64[ms]")),
    ],
    ids=range(10),
)
def test_pythons_own_timestamps(notices, timestamps):
    fit = fit_arrivals(timestamps=timestamps, phases=1, resolution=0)
    assert fit.model.rate == pytest.approx(1 / GAPS.mean(), rel=1e-5) and "seconds" in notices()


@pytest.mark.parametrize(
    "times",
    [
        np.diff(DATE_TIMES).tolist(),
        pd.Series(INDEX).diff()[1:],
        (1000 * GAPS).astype("timedelta64[ms]"),
        list(GAPS.astype("timedelta64[s]")),
        [f"{gap / 60!r} min" for gap in GAPS.tolist()],
    ],
    ids=range(5),
)
def test_pythons_own_durations(notices, times):
    fit = fit_service(times, phases=1, heavy_tail=False)
    assert fit.data["mean"] == pytest.approx(GAPS.mean(), rel=1e-12) and "seconds" in notices()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"services": INDEX}, "Say that they are timestamps"),
        ({"gaps": pd.Series(INDEX).diff()}, "row 1.*is empty"),
        ({"timestamps": [*DATE_TIMES, None]}, "row 302"),
        ({"services": [-datetime.timedelta(seconds=5)]}, "-5 is negative"),
    ],
)
def test_pythons_own_times_that_are_refused(notices, data, words):
    with pytest.raises(InvalidInput, match=words):
        fit_trace(**data)


TIMES = "arrival,start,departure"


@pytest.mark.parametrize(
    "text",
    [
        f"{TIMES}⏎09:55,09:55,10:05⏎09:57,10:05,10:10⏎10:06,10:10,",
        f"{TIMES}⏎23:55,23:55,00:05⏎23:57,00:05,00:10⏎00:06,00:10,",
        f"{TIMES}⏎00:06,00:10,⏎23:57,00:05,00:10⏎23:55,23:55,00:05",
        f"{TIMES}⏎12:55,12:55,1:05⏎12:57,1:05,1:10⏎1:06,1:10,",
        f"{TIMES}⏎11:55 AM,11:55 AM,12:05 PM⏎11:57 AM,12:05 PM,12:10 PM⏎12:06 PM,12:10 PM,NA",
        f"{TIMES}⏎0955,0955,1005⏎0957,1005,1010⏎1006,1010,",
        f"date,{TIMES}⏎31/03/2024,23:55,23:55,0:05⏎31/03/2024,23:57,0:05,0:10⏎1/4/2024,0:06,0:10,",
        f"{TIMES}⏎2024-03-04 23:55,23:55,00:05⏎2024-03-04 23:57,00:05,00:10⏎"
        "2024-03-05 00:06,00:10,",
        "arrival_date,arrival_time,start_time,end_date,end_time⏎"
        "2024-03-04,2355,2355,2024-03-05,0005⏎"
        "2024-03-04,2357,0005,2024-03-05,0010⏎2024-03-05,0006,0010,,",
        "arrival (s),start (min),departure (ms)⏎0,0,600000⏎120,10,900000⏎660,15,",
    ],
    ids=range(10),
)
def test_a_logs_times_of_day(put, notices, text):
    log = read_log(put(text), None, Options(), None)
    assert np.array(log[:3]).T.tolist() == [[0, 0, 600], [120, 600, 900], [660, 900, np.inf]]


def test_a_log_whose_dates_need_an_option(put):
    path = put(f"{TIMES}⏎04/03/2024 23:59,04/03/2024 23:59,05/03/2024 00:01")
    with pytest.raises(InvalidInput, match="day-first or month-first"):
        audit(path)
    assert read_log(path, None, Options(dates="day-first"), None).departures == [120]


def test_a_stopwatchs_minutes_and_seconds(put, notices):
    path = put(f"{TIMES}⏎00:05,00:05,01:35")
    assert (
        read_log(path, None, Options(), None).departures == [5400] and "arrival=m:ss" in notices()
    )
    given = Options(units={"arrival": "m:ss"})
    assert read_log(path, None, given, None).departures == [90]


def test_a_start_just_before_the_arrival_is_a_fault_and_no_new_day(put):
    assert audit(put(f"{TIMES}⏎09:05,09:04,09:10")).faults[0].kind == "times"


def test_days_without_dates_are_not_laid_over_each_other(put):
    day = "".join(f"⏎{hour}:00,{hour}:00,{hour}:30" for hour in range(9, 17))
    with pytest.raises(InvalidInput, match=r"line 10.*column called date"):
        audit(put(TIMES + day * 3))


def test_joined_runs_are_not_laid_over_each_other(put, notices):
    with pytest.raises(InvalidInput, match=r"line 4.*each run"):
        audit(put(f"{TIMES}⏎0,0,2⏎1,2,3⏎" * 2))


def test_columns_that_are_rounded_in_different_units_raise_no_false_alarm(put, notices):
    assert audit(put("arrival (s),start (s),departure (min)⏎0,0,1.67⏎50,100,2.33⏎60,140,3.01"))
