"""A form that a table may have, a trace and a log may have too, at any length."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from queuecheck.fitting.trace import read_trace
from queuecheck.models import InvalidInput
from queuecheck.readers import body
from queuecheck.readers.numbers import numbers_in, printed_in
from queuecheck.readers.options import Options
from queuecheck.readers.reader import read_columns
from queuecheck.readers.table import read_table, table_page
from queuecheck.validate import audit
from queuecheck.validate.simulators.logs.reading import read_log

HEADER = "id,arrival,start,end"
ROWS = "1,0.5,0.5,1.25⏎2,1.0,1.25,2.5⏎3,3.0,3.0,4.75"
CLEAN = f"{HEADER}⏎{ROWS}"
NAMED = CLEAN.replace("⏎", "⏎p")
SPACED = CLEAN.replace(",", " ")
ENDS = [1.25, 2.5, 4.75]


def as_table(path):
    options = Options(in_study=True)
    table = read_table(table_page(path, options), "end", options)
    return [printed.value for printed in printed_in(table, table.find("end"))]


def as_trace(path):
    return read_trace(path, "service", "end", None)[1].tolist()


def as_log(path):
    return read_log(path, None, Options(), None).departures.tolist()


READERS = pytest.mark.parametrize("read", [as_table, as_trace, as_log])
QUIET = {
    "comments": f"% made, by hand⏎// run 7⏎{HEADER}⏎# a, b⏎{ROWS}⏎%end",
    "numpy's header": f"# {SPACED}",
    "a comment above numpy's": f"# the end of each⏎# {CLEAN}",
    "details of an export": f"Exported,2024-03-04⏎Seed,7⏎Runs,100⏎⏎{CLEAN}",
    "details between spaces": f"Seed: 7⏎Runs: 100⏎Load: 0.5⏎Servers: 1⏎{SPACED}",
    "a caption that names the column": f"Table 3. The end times⏎{SPACED}",
    "Excel's separator": "sep=;⏎" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": SPACED.replace(".", ","),
    "decimal commas in quotes": f'{HEADER}⏎1,"0,5","0,5","1,25"⏎2,1,"1,25","2,5"⏎3,3,3,"4,75"',
    "groups above the titles": f"Customer,Times,,⏎{CLEAN}",
    "R's write.table": '"arrival" "start" "end"⏎"1" 0.5 0.5 1.25⏎"2" 1 1.25 2.5⏎"3" 3 3 4.75',
    "the same with commas": 'arrival,start,end⏎"a",0.5,0.5,1.25⏎"b",1,1.25,2.5⏎"c",3,3,4.75',
    "R's print": "  arrival start  end⏎1     0.5  0.50 1.25⏎2     1.0  1.25 2.50⏎"
    "3     3.0  3.00 4.75",
    "a tibble": "# A tibble: 3 × 3⏎  arrival start   end⏎    <dbl> <dbl> <dbl>⏎"
    "1  0.5  0.5  1.25⏎2  1  1.25  2.5⏎3  3  3  4.75",
    "pandas' index": CLEAN.removeprefix("id"),
    "pandas' print": "    arrival  start   end⏎id⏎1       0.5   0.50  1.25⏎"
    "2       1.0   1.25  2.50⏎3       3.0   3.00  4.75",
    "MATLAB's table": "T =⏎⏎  3×4 table⏎⏎" + SPACED.replace("end⏎", "end⏎__ _______ _____ ___⏎⏎"),
    "titles of two words": "customer name  arrival time  start  end⏎Ann Lee  0.5  0.5  1.25⏎"
    "Bo  1  1.25  2.5⏎Cy van Dam  3  3  4.75",
    "names with numbers": "job    arrival  start  end⏎Job 1  0.5  0.5  1.25⏎Job 2  1  1.25  2.5⏎"
    "Job 3  3  3  4.75",
    "a database's box": "+--+--+⏎| " + CLEAN.replace(",", " | ").replace("⏎", " |⏎+==+⏎| ") + " |",
    "a drawn box": "┌──┬──┐⏎│ " + CLEAN.replace(",", " ┆ ").replace("⏎", " │⏎│ ") + " │⏎└──┴──┘",
    "Markdown": CLEAN.replace(",", " | ")
    .replace("end⏎", "**end**⏎-|-|-|-⏎")
    .replace("2.5", "*2.5*"),
    "LaTeX": CLEAN.replace(",", " & ").replace("⏎", r" \\ \hline⏎"),
    "a scale that is undone": f"{HEADER} (%)⏎1,0.5,0.5,125⏎2,1,1.25,250%⏎3,3,3,475",
    "a row of units": f"{HEADER}⏎-,-,-,%⏎1,0.5,0.5,125⏎2,1,1.25,250⏎3,3,3,475",
    "a sample's size": CLEAN.replace("end", "end (10^6 runs)"),
    "a confidence level": CLEAN.replace("end", "end (95% CI)"),
    "per mille": f"{HEADER} [‰]⏎1,0.5,0.5,1250⏎2,1,1.25,2500⏎3,3,3,4750",
    "notations": CLEAN.replace(",1.25⏎", ",5/4⏎")
    .replace("2.5", "25 · 10⁻¹")
    .replace("4.75", "４.７５"),
    "a line break in a name": NAMED.replace("p2", '"Ann⏎Lee, jr"'),
    "a line break in the last": NAMED.replace("p3", '"Ann⏎Lee jr"'),
    "a customer called Max": NAMED.replace("p3", "Max"),
    "a customer at table 3": NAMED.replace("p3", "Table 3"),
    "a class called average": NAMED.replace("p1", "average").replace("p3", "average"),
    "spaces after the commas": CLEAN.replace(",", ", "),
    "a kind like a unit": "arrival start end kind⏎.5 .5 1.25 s⏎1 1.25 2.5 h⏎3 3 4.75 all",
    "a last id with letters": CLEAN.replace("⏎3,", "⏎A3,"),
    "series along the rows": "arrival,0.5,1,3⏎start,0.5,1.25,3⏎end,1.25,2.5,4.75",
}
ANNOUNCED = {
    **{
        label: (f"{CLEAN}⏎{label},4.5,4.75,8.5", "Line 5.*summary")
        for label in (
            "Total",
            "SUM",
            "Mean",
            "Average:",
            "Grand Total",
            "Summe",
            "合计",
            "Std. dev.",
        )
    },
    "a total under names": (f"{NAMED}⏎Total,4.5,4.75,8.5", "summary"),
    "a total in the last column": (f"{CLEAN}⏎,,Total,8.5", "summary"),
    "a total between spaces": (f"{SPACED}⏎Grand total 8.5", "summary"),
    "statistics under names": (f"{NAMED}⏎Mean,1.5,1.6,2.8⏎Min,0.5,0.5,1.25⏎Max,3,3,4.75", "2 more"),
    "any label under a summary": (f"{CLEAN}⏎⏎Mean wait,,,2.8⏎90th percentile,,,4.3", "1 more"),
    "an unknown label for an id": (f"{CLEAN}⏎Celkem,4.5,4.75,8.5", "Line 5.*summary"),
    "no label for an id": (f"{CLEAN}⏎,1.5,1.6,2.8", "Line 5.*summary"),
    "a phrase under names": (f"{NAMED}⏎Average of all times,1.5,1.6,2.8", "Line 5.*summary"),
    "a note of one word": (f"{SPACED}⏎aRounded.", "a note"),
    "a numbered footnote": (f"{SPACED}⏎1 Exact values.", "a note"),
    "a subtotal": (CLEAN.replace("⏎3,", "⏎Subtotal,1.5,1.75,3.75⏎3,"), "Line 4.*summary"),
    "a day's total": (NAMED.replace("⏎p3,", "⏎Monday Total,1.5,1.75,3.75⏎p3,"), "Line 4"),
    "a note": (f"{CLEAN}⏎Note: from 10,000 runs, at load 0.5", "Line 5.*a note"),
    "prose": (f"{CLEAN}⏎⏎All were measured twice.⏎See Smith, 2019, for more", "1 more"),
    "a caption below": (f"{SPACED}⏎Table 2: Times in the M/M/1 queue.", "a note"),
    "a count of rows": (f"{SPACED}⏎⏎[3 rows x 4 columns]", "a note"),
    "a note among the rows": (CLEAN.replace("⏎3,", "⏎(continued)⏎3,"), "Line 4"),
    "a note at the side": (CLEAN.replace(",2.5", ",2.5,,check this"), "beside"),
    "a header on each page": (CLEAN.replace("⏎3,", f"⏎{HEADER}⏎3,"), "repeated header"),
    **{
        f"the mark {mark}": (CLEAN.replace("2.5", f"2.5{mark}") + f"⏎{mark} Rounded up", "Footnote")
        for mark in ("*", "**", " †", "ᵃ", "^a", "[1]", "²", " (b)")
    },
    "a mark between spaces": (SPACED.replace("2.5", "2.5 *"), "Footnote"),
    **{
        title: (f"id,arrival,start,{title}⏎1,0.5,0.5,1250⏎2,1,1.25,2500⏎3,3,3,4750", "by 0.001")
        for title in (
            *("end (x10^-3)", "end (×10⁻³)", "end [1e-3]", "end (10−3)", "end × 10^-3"),
            *("end (E-03)", "end (per 1000 calls)"),
            *("10³ × end", "1000*end", "end / 10^-3", "end (per 1000)", "end (in units of 10^-3)"),
        )
    },
    **{
        title: (f"id,arrival,start,{title}⏎1,0.5,0.5,.00125⏎2,1,1.25,.0025⏎3,3,3,.00475", "by 1000")
        for title in ("end (×10³)", "end (x1000)", "end (thousands)", "end ('000)", "end/10³")
    },
}


@READERS
@pytest.mark.parametrize("text", QUIET.values(), ids=QUIET)
def test_forms_that_need_no_notice(put, notices, read, text):
    assert read(put(text)) == ENDS
    assert not notices()


@READERS
@pytest.mark.parametrize(("text", "words"), ANNOUNCED.values(), ids=ANNOUNCED)
def test_forms_that_are_read_with_a_notice(put, notices, read, text, words):
    assert read(put(text)) == pytest.approx(ENDS, rel=1e-15, abs=0)
    assert re.search(words, notices())


@READERS
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("⏎3,", "⏎With two servers⏎3,"), "line 4"),
        (CLEAN.replace("4.75", "lost"), "line 4.*lost"),
        (CLEAN.replace("2.5", "2,5"), "line 3: it has 5 cells"),
        (CLEAN.replace("2.5", "2.5 ± 0.1"), "line 3.*±"),
        (CLEAN.replace("⏎1,", '⏎"1,'), "line 2.*open quote"),
        (CLEAN.replace("end", "end × 10³"), "multiplied by its factor or divided.*units"),
        (CLEAN.replace("end", "end (×60)"), "multiplied by its factor or divided"),
        (CLEAN.replace(",", ";").replace("2.5", "2,500"), "line 3.*decimals or thousands"),
        (f"{HEADER}⏎1,0:01,0:01,0:02⏎2,0:03,0:03,x", "line [23]"),
        (f"{HEADER}⏎Total,1,1,1", "no rows"),
    ],
)
def test_what_all_refuse(put, notices, read, text, words):
    with pytest.raises(InvalidInput, match=words):
        read(put(text))


@READERS
@pytest.mark.parametrize("size", [1, 30])
def test_the_size_of_a_block_changes_nothing(put, notices, read, size, monkeypatch):
    monkeypatch.setattr(body, "BLOCK", size)
    monkeypatch.setattr(body, "ROWS_IN_BLOCK", 0)
    for text in (*QUIET.values(), *(text for text, _ in ANNOUNCED.values())):
        assert read(put(text)) == pytest.approx(ENDS, rel=1e-15, abs=0), text


def comma_log(count):
    """A right log as R's write.csv2 saves it. Its last customer is unfinished."""
    rng = np.random.default_rng(1)
    arrivals, work = np.cumsum(rng.exponential(2, count)), np.cumsum(rng.exponential(1, count))
    ends = work + np.maximum.accumulate(arrivals - np.append(0, work[:-1]))
    starts = np.maximum(arrivals, np.append(0, ends[:-1]))
    rows = [f"{a:.3f};{s:.3f};{e:.3f}" for a, s, e in zip(arrivals, starts, ends, strict=True)]
    rows[-1] = rows[-1].rpartition(";")[0] + ";NA"
    return "\n".join(['"arrival";"start";"departure"', *rows]).replace(".", ",")


@pytest.mark.parametrize("decimal", [None, "comma"])
def test_a_long_log_with_decimal_commas(put, decimal):
    found = audit(put(comma_log(270_000)), decimal=decimal)
    assert found and found.completions == 269_999


@pytest.mark.parametrize(
    ("last", "first"), [("2,5", 1.25), ("2,500.5", 1250), ("1,000,000", 1250), ("1.000,5", 1.25)]
)
def test_the_last_of_many_cells_settles_the_decimal_mark(put, last, first):
    columns = read_columns(put("n;x⏎" + "1;1,250⏎" * 200_000 + f"2;{last}"))
    assert numbers_in(columns, 1)[0] == first


@pytest.mark.parametrize("cell", ["1 234,5", "1\u00a0234,5", "1.234,5", "1,234.5", "1'234.5"])
def test_marks_between_thousands(put, cell):
    assert numbers_in(read_columns(put(f"n;x⏎1;{cell}⏎2;7")), 1).tolist() == [1234.5, 7]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5),
    st.sampled_from(["{!r}", "{:.3e}", "{:.0f}", "{:,.2f}", "{:.1%}"]),
    st.sampled_from([";", "\t", "  ", " | "]),
    st.sampled_from(["comma", "point"]),
)
def test_numbers_are_read_as_python_reads_them(put, values, style, delimiter, mark):
    cells = [style.format(value) for value in values]
    expected = [float(cell.replace(",", "").replace("%", "e-2")) for cell in cells]
    if mark == "comma":
        cells = [cell.translate(str.maketrans(".,", ",.")) for cell in cells]
    text = "⏎".join([f"n{delimiter}x", *(f"{n}{delimiter}{cell}" for n, cell in enumerate(cells))])
    columns = read_columns(put(text), Options(mark))
    assert numbers_in(columns, 1).tolist() == expected
    assert [printed.value for printed in printed_in(columns, 1)] == expected


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " ", "|"])
@pytest.mark.parametrize("odd_line", ["", "# paused", "Total,7,8,9", "7,8.5,9.5,", "7,NA,9.5,1e1"])
def test_plain_lines_are_read_alike_together_and_one_by_one(put, monkeypatch, delimiter, odd_line):
    lines = [f"{i},{i / 8},{i / 7:.3e},{i + 0.25}" for i in range(1, 4000)]
    lines.insert(2500, odd_line)
    path = put("\n".join([HEADER, *lines]).replace(",", delimiter))

    def read():
        with warnings.catch_warnings(action="ignore"):
            table = read_columns(path, Options(), ["start"])
        cells = [list(table.texts(place)) for place in range(4)]
        return cells, table.lines.tolist(), table.notices

    together = read()
    monkeypatch.setattr(body, "plain_columns", lambda *_: None)
    assert together == read()
    assert together[0][3][-1] == "3999.25"
