"""Files that could be read in a wrong way without any complaint."""

import numpy as np
import pytest

from queuecheck.fitting.trace import read_trace
from queuecheck.models import InvalidInput, Notice
from queuecheck.readers.event_times import read_event_times
from queuecheck.readers.options import Options
from queuecheck.readers.reader import read_columns
from queuecheck.validate import audit, read_matrix

# The true tails are 0.2195 at t = 1 and 0.0661 at t = 3.
QUESTION = {
    "model": '"Queue(Poisson(rho), Exponential(rate=1))"',
    "quantity": '"P(wait > t)"',
    "routes": '["solver"]',
    "table": '"file"',
}
LONG, NAMED = {"column": '"tail"'}, {"down": '"t"', "across": '"rho"'}
SQUARE = [[-3, 1], [2, -5]]


@pytest.mark.parametrize(
    ("text", "column", "decimal", "values"),
    [
        ("path,dur⏎/a,1.5⏎//b,2.5⏎%20d,4.5", "dur", None, [1.5, 2.5, 4.5]),
        ("id,dur⏎#1,1.5⏎# a note, 7⏎#2,2.5⏎#note", "dur", None, [1.5, 2.5]),
        ("dur,wait⏎s,ms⏎1.5,2⏎2.5,3", "dur", None, [1.5, 2.5]),
        ("Run 7⏎dur⏎------⏎1.5⏎2.5", "dur", None, [1.5, 2.5]),
        ("dur⏎1.250⏎980⏎2.100", "dur", "comma", [1250, 980, 2100]),
        ("id,dur⏎1,5e-3⏎2,7e-3", "dur", None, [0.005, 0.007]),
        ('who,dur⏎"Smith; J",1.5⏎"Li; K",2.5', "dur", None, [1.5, 2.5]),
        ("who,dur⏎a|b,1.5⏎c|d,2.5", "dur", None, [1.5, 2.5]),
        ("2024-03-31 01:59:58 1.5⏎2024-03-31 01:59:59 2", 1, None, [0, 1]),
        ("2024-03-31 01:59:58,25 1.5⏎2024-03-31 01:59:59,5 2", 1, None, [0.25, 1.5]),
    ],
)
def test_columns(put, text, column, decimal, values):
    table = read_columns(put(text), Options(decimal))
    assert read_event_times(table, [table.choose(column)])[0].values.tolist() == values


@pytest.mark.parametrize(
    ("text", "kind", "column", "words"),
    [
        ("dur⏎2.5⏎#DIV/0!⏎3.5", "service", None, "line 3.*#DIV/0!"),
        ("dur⏎2.5⏎#####⏎3.5", "service", None, "line 3"),
        ("dur⏎>100⏎2.5⏎3.5", "service", None, "line 2.*>100"),
        ("id,dur⏎1,lost⏎2,2.5⏎3,3.5", "service", "dur", "line 2.*lost"),
        ("dur;x⏎1.250;0,5⏎980;0,25⏎", "service", "dur", "line 2.*thousands"),
        ("1,5e-3⏎2,7e-3", "service", None, "one number or two"),
        ("at,dur⏎2026-01-01T10:00,1⏎2026-01-01T10:05,2", "gaps", "at", "times of day"),
        ("1700000000000000001⏎1700000000000000351", "timestamps", None, "Subtract the first"),
    ],
)
def test_traces_that_are_refused(put, text, kind, column, words):
    with pytest.raises(InvalidInput, match=words):
        read_trace(put(text), kind, column, None, None)


def test_logs(put):
    assert not audit(put("id,arrival,start,departure⏎A1,0,0,2⏎#2,1,1,3⏎A3,4,4,5"))
    numbered = {"arrival": 1, "start": 2, "departure": 3}
    assert audit(put("0,,⏎1,1,3⏎4,4,5"), columns=numbered).arrivals == 3
    assert audit(put("arrival,start,departure⏎0,,⏎1,1,3⏎4,4,5")).arrivals == 3
    with pytest.raises(InvalidInput, match="zone"):
        audit(put("arrival,start,end⏎2026-01-01T10:00Z,2026-01-01T11:00,2026-01-01T11:05"))


@pytest.mark.parametrize(
    "text",
    [
        "[-3 1; 2 -5]",
        "D0 = [-3, 1⏎ 2, -5];",
        "[[-3.  1.]⏎ [ 2. -5.]]",
        "[[-3, 1], [1 + 1, -5]]",
        "D0 = -3 1⏎ 2 -5",
        r"\begin{pmatrix} -3 & \frac{2}{2} \\ 2 & -5 \end{pmatrix}",
        "     [,1] [,2]⏎[1,]   -3    1⏎[2,]    2   -5",
        ",0,1⏎0,-3,1⏎1,2,-5",
        '"","V1","V2"⏎"1",-3,1⏎"2",2,-5',
        "# Created by Octave 9⏎# name: D0⏎# type: matrix⏎# rows: 2⏎# columns: 2⏎ -3 1⏎ 2 -5⏎",
    ],
)
def test_matrices(put, text):
    assert read_matrix(put(text, "d.mat")).tolist() == SQUARE


def test_a_caption_does_not_make_the_first_column_the_rows_names(put):
    assert read_matrix(put("Switching⏎0 1⏎1 0")).tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("D0 =⏎⏎ 1.0e+03 *⏎⏎ -2.0000 0.5000⏎ 1.0000 -3.0000", "line 3.*MATLAB's display"),
        ("Columns 1 through 2⏎ 1 2⏎ 3 4⏎Columns 3 through 4⏎ 1 2⏎ 3 4", "MATLAB's display"),
        ("A⏎%%MatrixMarket matrix coordinate real general⏎2 2 1⏎1 1 0.5", "no plain table"),
        ("# name: A⏎1 2⏎# name: B⏎3 4", "several variables"),
        ("0,1⏎-3,1⏎2,-5", "numbers of the columns"),
        ("[0,5 0,25]", "may mark decimals"),
        (r"\begin{pmatrix}⏎1\frac{1}{2} & 1 \\⏎0.2 & 0.8⏎\end{pmatrix}", "line 2.*1/2"),
        (r"\begin{pmatrix}⏎\sqrt{2} & 1 \\⏎0.2 & 0.8⏎\end{pmatrix}", "line 2.*sqrt"),
    ],
)
def test_matrices_that_are_refused(put, text, words):
    with pytest.raises(InvalidInput, match=words):
        read_matrix(put(text))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("# t rho tail⏎1 0.4 0.220⏎3 0.4 0.066", LONG),
        ("#\tt (min)\trho\ttail⏎1\t1\t0.4\t0.220⏎2\t3\t0.4\t0.066", LONG),
        ("t,rho (%),tail (%)⏎1,40,22.0⏎3,40,6.6", {"column": '"tail (%)"'}),
        ("t rho tail⏎1 0.4 2.20 × 10−1⏎3 0.4 6.6 × 10−2", LONG),
        ("Table 3. Tail of the wait⏎t \\ rho   0.4⏎1   0.220⏎3   0.066", {}),
        ("t   rho = 0.4⏎1   0.220⏎3   0.066", {}),
        ("| t\\rho | 0.4 |⏎|--|--|⏎| 1 | 0.220 |⏎| 3 | 0.066 |", {}),
        (r"\diagbox{$t$}{$\rho$} & 0.4 \\⏎$10^0$ & 0.220 \\⏎\label{r} 3 & 0.066 \\", {}),
        (
            r"\begin{tabular}{lll}⏎rho & t & tail \\⏎\multirow{2}{*}{0.4}⏎& 1 & 0.220 \\⏎"
            r"& 3 & 0.066⏎\end{tabular}⏎Some text.",
            LONG,
        ),
        ([[None, "t/rho", 0.4], [None, 1, 0.22], [None, 3, 0.066]], {}),
    ],
)
def test_tables(run, put, content, keys):
    put(content)
    rows = run(**QUESTION, **keys).findings[0].results
    assert [(row.parameters, row.claim, row.verdict) for row in rows] == [
        ({"t": 1, "rho": 0.4}, 0.22, "pass"),
        ({"t": 3, "rho": 0.4}, 0.066, "pass"),
    ]


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (
            r"\begin{tabular}{lll}⏎t & rho & tail \\⏎"
            r"\multicolumn{3}{c}{$c=2$} \\⏎1 & 0.4 & 0.013 \\",
            LONG,
            "line 3",
        ),
        ("t/rho,0.4⏎1,0.220⏎c = 2⏎1,0.013", {}, "line 3.*panel"),
        ("t,c,rho,tail⏎1,1,0.4,0.220⏎1,2,0.4,0.007", LONG, "lines 2 and 3"),
        ("t,Rho,tail⏎1,0.7,0.519", LONG | {"params": "{ rho = 0.4 }"}, "column of"),
        ("rho\\t,rho=0.4,rho=0.7⏎0.1,0.377,0.679", {}, "its titles name rho"),
        ("t,rho=0.4,lam=0.7⏎0.1,0.377,0.679", NAMED, "lam and rho"),
        ("t;rho;tail⏎1.000;0,4;0,000⏎10;0,4;0,001", LONG, "line 2.*thousands"),
        ("t;rho;tail⏎0,5;0,4;0,296⏎1.250;0,4;0,000", LONG, "line 3: the point"),
        ([["t/rho", 0.4], [1, 0.22], [3, "=0.4*EXP(-1.8)"]], {}, "B3.*never calculated"),
    ],
)
def test_tables_that_are_refused(run, put, content, keys, words):
    put(content)
    with pytest.raises(InvalidInput, match=words):
        run(**QUESTION, **keys)


@pytest.mark.parametrize("style", ["0.000_ ", "#,##0.000_);(#,##0.000)", '[Blue]0.000" s"'])
def test_a_cells_format_keeps_its_zeros(run, put, style):
    put([["t", "rho", "tail"], [1, 0.4, 0.2]], style=style)
    (row,) = run(**QUESTION, **LONG).findings[0].results
    assert (row.printed, row.verdict) == ("0.200", "fail")


def test_single_precision_keeps_its_own_digits(run, tmp_path):
    with (tmp_path / "file").open("wb") as file:
        np.save(file, np.array([[1, 0.4, 0.22]], np.float32))
    assert run(**QUESTION, **LONG, header='["t", "rho", "tail"]')


def test_the_report_says_that_cells_were_left_out(run, put):
    put("t/rho,0.4,0.5⏎1,0.220,-")
    with pytest.warns(Notice):
        assert "no value" in run(**QUESTION).findings[0].results[0].notice
