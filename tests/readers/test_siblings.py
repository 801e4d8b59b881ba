"""The same values, as different people and programs save them."""

import datetime

import numpy as np
import pytest

from queuecheck.fitting.trace import read_trace
from queuecheck.models import InvalidInput
from queuecheck.readers.numbers import printed_in
from queuecheck.readers.options import Options
from queuecheck.readers.table import read_table, table_page
from queuecheck.readers.units import split_title
from queuecheck.validate import audit
from queuecheck.validate.studies.tables import table_lines
from queuecheck.validate.verdicts.claim import Claim

SERVICES = np.round(np.random.default_rng(150).exponential(30, 150) + 0.01, 2).tolist()
TOTAL, MEAN = round(sum(SERVICES), 2), round(sum(SERVICES) / 150, 2)
CALLS = "".join(f"C{100 + i},{service}⏎" for i, service in enumerate(SERVICES))


def services(path, column="service"):
    return read_trace(path, "service", column, None)[1].tolist()


@pytest.mark.parametrize(
    ("above", "below"),
    [
        (f",{TOTAL}⏎", ""),
        ("", f",{MEAN}"),
        ("", f"Keskiarvo,{MEAN}"),
        ("", f",{TOTAL}⏎,{MEAN}⏎,3.1"),
        ("", f",{MEAN}⏎,{TOTAL}"),
        ("", f"Total,{TOTAL}⏎Per call,{MEAN}"),
        ("", f"Mean,{MEAN}⏎Stdev,3⏎Skewness,2.1"),
    ],
)
def test_summaries_are_left_out(put, notices, above, below):
    assert services(put(f"call,service⏎{above}{CALLS}{below}")) == SERVICES
    assert "left out" in notices()


@pytest.mark.parametrize(
    "values", [[*SERVICES, round(MEAN + 0.02, 2)], [*SERVICES, MEAN, 5], [1, 2, 3] * 50 + [2]]
)
def test_a_value_near_the_mean_stays(put, notices, values):
    assert services(put("service⏎" + "⏎".join(map(str, values)))) == values
    assert not notices()


@pytest.mark.parametrize("summary", [np.sum, np.mean])
def test_a_log_loses_its_unlabelled_summary_too(put, notices, summary):
    times = 10 * np.arange(20)[:, None] + [0, 0, 8]
    rows = "⏎".join(",".join(map(str, row)) for row in (*times, summary(times, axis=0)))
    result = audit(put(f"arrival,start,departure⏎{rows}"))
    assert result and result.arrivals == 20 and "Line 22" in notices()


@pytest.mark.parametrize(
    "text",
    [
        "id,service,,⏎1,1.5,,Mean,2.5⏎2,2.5,,SD,1⏎3,3.5,,Total,7.5",
        '"id,service"⏎"1,1.5"⏎"2,2.5"⏎"3,3.5"',
        'id,"service⏎(s)"⏎1,1.5⏎2,2.5⏎3,3.5',
        "     gap service⏎   <num>   <num>⏎1:  4  1.5⏎2:  7  2.5⏎3:  5  3.5",
        "      gap  service⏎  1.    4      1.5⏎  2.    7      2.5⏎  3.    5      3.5",
        ". list⏎    | gap  service |⏎ 1. |   4    1.5 |⏎ 2. |   7    2.5 |⏎ 3. |   5    3.5 |",
        " Row │ gap    service⏎     │ Int64  Float64⏎ 1 │ 4  1.5⏎ 2 │ 7  2.5⏎ 3 │ 5  3.5",
        "service,unit⏎1.5,s⏎2500,ms⏎3.5,s",
        "service,unit⏎1.5,ICU⏎2.5,D⏎3.5,ICU",
        "service⏎0:0:1.5⏎0:0:2.5⏎0:0:3.5",
    ],
)
def test_what_programs_print(put, notices, text):
    assert services(put(text)) == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("text", ["service: 1.5, 2.5, 3.5", "{1.5, 2.5, 3.5}", "(1.5, 2.5, 3.5)"])
def test_a_series_keeps_its_ends(put, text):
    assert services(put(text), None) == [1.5, 2.5, 3.5]


def test_the_first_line_of_a_single_column(put, notices):
    assert services(put([[0], [1.5], [3], [2.5]], "pandas.xlsx"), None) == [1.5, 3, 2.5]
    assert services(put("150⏎" + "⏎".join(map(str, SERVICES))), None) == SERVICES
    assert services(put("0⏎1.5⏎3⏎2.5"), None) == [0, 1.5, 3, 2.5]
    assert "say --header" in notices()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("service⏎1.5⏎2.5⏎# ℹ 140 more rows", "rows are left out"),
        ("id;service⏎1;980⏎2;2.100⏎3;1.257", "decimals or thousands"),
        ("id,service⏎1,1.5 ± 0.1⏎2,2.5", "with its error"),
    ],
)
def test_refusals_name_the_cause(put, text, words):
    with pytest.raises(InvalidInput, match=words):
        services(put(text))


def test_an_unknown_stamp_is_not_called_a_number(put):
    with pytest.raises(InvalidInput, match="a date or a time in a known form"):
        read_trace(put("id,time⏎1,25/03 09:01:55⏎2,25/03 09:02:00"), "timestamps", "time", None)


@pytest.mark.parametrize(
    ("title", "scale", "time"),
    [
        *((title, 1, "minutes") for title in ("a..min.", "A_min_", "a （分）", "minutes_of_a")),
        *((title, 1, "milliseconds") for title in ("a <ms>", "aMS", "a (milli-seconds)", "a_ms_b")),
        *(
            (title, 1, "")
            for title in ("calls_per_hours", "last_5_days_a", "a (95% CI)", "a (x, s)")
        ),
        *((title, 0.01, "") for title in ("a（%）", "a (exact, %)", "a (% of calls)", "a in %")),
        ("a (in units of 0.001)", 0.001, ""),
        ("a (hundreds)", 100, ""),
        ("a (1/100 s)", 0.01, "seconds"),
    ],
)
def test_titles(title, scale, time):
    unit = split_title(title)[1]
    assert (float(unit.scale), unit.time) == (scale, time)


def test_a_cell_s_format_may_state_its_unit(put, notices):
    path = put([["time (s)", "service"], [0, 1.5], [7, 2]], "a.xlsx", '0.00" min"')
    assert read_trace(path, "timestamps", "time", "service")[1].tolist() == [90, 120]


@pytest.mark.parametrize(
    "form",
    [
        *("%d%m%Y%H%M%S", "%m%d%Y%H%M%S", "%Y%m%d%H%M%SZ", "%H.%M.%S", "Mo. %d.%m.%Y %H:%M:%S"),
        *("%Y年%m月%d日 %H時%M分%S秒", "%Y/%m/%d %Hh%Mm%Ss", "'%Y-%m-%d %H:%M:%S'"),
    ],
)
@pytest.mark.parametrize("count", [4, 500])
def test_stamps(put, notices, form, count):
    start, step = datetime.datetime(2024, 3, 25, 9, 1), datetime.timedelta(seconds=47)
    text = "time⏎" + "⏎".join((start + i * step).strftime(form) for i in range(count))
    assert read_trace(put(text), "timestamps", None, None)[0].tolist() == [47] * (count - 1)


@pytest.mark.parametrize(("days", "gap"), [((4, 4, 6, 6), 2 * 86400 + 60), ((4, 6, 4, 5), 60)])
def test_the_only_dates_count_if_the_rows_follow_them(put, notices, days, gap):
    rows = "".join(f"2024-03-0{day},09:0{i}:00⏎" for i, day in enumerate(days))
    gaps, _ = read_trace(put(f"Visit date,time⏎{rows}"), "timestamps", "time", None)
    assert gaps.tolist() == [60, gap, 60]


TAILS = [(0.5, 0, 0.5), (0.5, 2, 0.184), (0.8, 0, 0.8), (0.8, 2, 0.536)]
LATEX = r"\begin{tabular}{lcc}⏎$t$ & 0.5 & 0.8\\⏎0 & 0.5 & 0.8\\⏎2 & 0.184 & 0.536\\⏎\end{tabular}"
ROWS = "⏎0,0.5,0.8⏎2,0.184,0.536"


def tails(path, **keys):
    model = "Queue(Poisson(rho), Exponential(mean=1))"
    claim = Claim("a", model, "P(wait > t)", **(keys or {"down": "t", "across": "rho"}))
    return sorted((at["rho"], at["t"], each.value) for at, each in table_lines(path, claim)[0])


@pytest.mark.parametrize(
    "text",
    [
        *(LATEX.replace("0.184", f"0.184{end}") for end in (r"\cite{2}", r"\tn{1}", r"\kern1pt")),
        *(LATEX.replace("0.184", rf"0.18\{style}{{4}}") for style in ("textbf", "red")),
        LATEX.replace("0.184", r"$1.84\times{10}^{-1}$"),
        LATEX.replace("0.184", r"\scalebox{0.9}{0.184}"),
        LATEX.replace("0.184", r"\fontsize{8}{9}\selectfont 0.184"),
        LATEX.replace("$t$", r"\begin{minipage}[b]{\linewidth}t\end{minipage}"),
        LATEX.replace("&", "&&"),
        *(top + ROWS for top in ("t,x0_5,x0_8", "t,rho0.5,rho0.8", ",Load (%),⏎t,50,80")),
        "t 0.5 0.8⏎0 0.5 0.8⏎2 1.84e − 01 5.36 E-01",
    ],
)
def test_wide_tables(put, notices, text):
    assert tails(put(text)) == TAILS


def test_a_multirow_may_reach_upwards(put):
    rows = r"& 0 & 0.5\\⏎\multirow{-2}{*}{0.5} & 2 & 0.184\\⏎"
    rows += r"& 0 & 0.8\\⏎\multirow{-2}{*}{0.8} & 2 & 0.536\\"
    assert tails(put(rf"$\rho$ & t & tail\\⏎{rows}"), column="tail") == TAILS


@pytest.mark.parametrize("ending", ["$_{2}$", r"\e{3}"])
def test_a_command_lends_no_digit_to_a_number(put, ending):
    with pytest.raises(InvalidInput, match="not a number"):
        tails(put(LATEX.replace("0.184", "0.184" + ending)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\caption{The tail (in \%)}⏎" + LATEX, "mentions the scale"),
        ("t,0.5,0.8⏎0,50.0,80.0", "probabilities exceed 1"),
        ("t (k),0.5,0.8" + ROWS, "is not applied"),
        (r"rho \ t,0.5,0.8" + ROWS, "the other way round"),
    ],
)
def test_what_is_not_applied_gets_a_notice(put, notices, text, words):
    tails(put(text))
    assert words in notices()


def test_digits_inside_an_unknown_command_are_refused_with_that_cause(put):
    path = put(r"\begin{tabular}{cc}⏎t & tail \\⏎1 & 0.30\mark{3} \\⏎2 & 0.184 \\⏎\end{tabular}")
    options = Options(in_study=True)
    table = read_table(table_page(path, options), "tail", options)
    with pytest.raises(InvalidInput, match="unknown LaTeX command"):
        printed_in(table, table.find("tail"))
