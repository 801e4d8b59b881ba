"""Tables, traces and matrices, however they were saved."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from queuecheck.models import InvalidInput, Notice
from queuecheck.readers import source
from queuecheck.readers.numbers import numbers_in, printed_in
from queuecheck.readers.options import Options
from queuecheck.readers.reader import read_columns
from queuecheck.readers.table import read_table, table_page
from queuecheck.validate import read_blocks, read_matrix

WIDE = "t \\ rho,0.5,0.8\n0,0.500,0.800\n2,0.184,0.536\n"
LATEX = r"""\begin{tabular}{lrr} \toprule
 & \multicolumn{2}{c}{Load} \\
$t \backslash \rho$ & 0.5 & 0.8 \\ \midrule
0 & $5.00 \times 10^{-1}$ & \textbf{0.800} \\
2 & 18.4\% & 0.536 \\ \bottomrule
\end{tabular}"""
QUESTION = {
    "model": '"Queue(Poisson(rho), Exponential(rate=1))"',
    "quantity": '"P(wait > t)"',
    "routes": '["solver"]',
    "table": '"table"',
}
NAMED = {"down": '"t"', "across": '"rho"'}
BLOCKS = np.array([[[0.4, 0.2], [0.3, 0.4]], [[0, 0.1], [0, 0]], [[0.1, 0.2], [0.1, 0.2]]])


def saved(save):
    save(data := io.BytesIO())
    return data.getvalue()


def workbook(rows, style="0.000"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in (cell for row in book.active.iter_rows(min_row=2, min_col=2) for cell in row):
        cell.number_format = style
    return saved(book.save)


def zipped(**members):
    def save(data):
        with zipfile.ZipFile(data, "w") as archive:
            for name, text in members.items():
                archive.writestr(name, text)

    return saved(save)


def put(tmp_path, data, name="table"):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (WIDE, {}),
        (LATEX, {}),
        (f"```latex\n{LATEX}\n```", {}),
        (f"```\n{WIDE}```\n", {}),
        (gzip.compress(WIDE.encode("utf-16")), {}),
        (zipped(a=WIDE, b="x"), {"table": '"table::a"'}),
        (workbook([["t/rho", 0.5, 0.8], [0, 0.5, 0.8], [2, 0.184, 0.536]]), {}),
        ("Table 2\n\nT;rho = 0,5;rho = 0,8\r\n0;0,500;0,800\r\n\r\n2;0,184;0,536", {}),
        ("|  | 0.5 | 0.8 |\n|--|--|--|\n| 0 | 0.500 | 0.800 |\n| 2 | 0.184 | 0.536 |", NAMED),
        ("   0.5    0.8\n0  0.500  0.800\n2  0.184  0.536", NAMED),
        ("Zeit,ρ=0.5,ρ=0.8\nt=0,0.500,0.800\nt=2,0.184,0.536", NAMED),
        (
            "0,0.5,0.500\n0,0.8,0.800\n2,0.5,0.184\n2,0.8,0.536",
            {"header": '["t", "rho", "p"]', "column": '"p"'},
        ),
    ],
    ids=range(12),
)
def test_a_wide_table_gives_the_same_rows(run, tmp_path, data, keys, monkeypatch):
    monkeypatch.setattr("queuecheck.validate.studies.plan.MOST_FIGURES", 0)
    put(tmp_path, data)
    rows = run(**QUESTION | keys).findings[0].results
    found = [(r.parameters["t"], r.parameters["rho"], r.claim, r.atol, r.verdict) for r in rows]
    cells = [(0, 0.5, 0.5), (0, 0.8, 0.8), (2, 0.5, 0.184), (2, 0.8, 0.536)]
    assert found == [(*cell, 0.0005, "pass") for cell in cells]


def test_a_gap_in_a_wide_table_is_announced(run, tmp_path):
    put(tmp_path, WIDE.replace("0.184", "–"))
    with pytest.warns(Notice, match="line 3"):
        assert len(run(**QUESTION).findings[0].results) == 3


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        (WIDE.replace("t \\ rho", "t"), {}, "line 1: .*across = "),
        (WIDE.replace("rho", "load"), {}, "'load', which the model"),
        (WIDE.replace("0.184", "0.l84"), {}, "line 3: .*0.l84"),
        ("t 0.5 0.8\n0 0.500 0.800\n2 0.536", NAMED, "line 3: it has 2 cells"),
        ("t,tail\n0,0.5\n", {}, "both table and column"),
        ("t,tail\n0,0.5\n1,0.3\n", {}, "both table and column"),
        (WIDE.replace("rho,0.5,0.8", "rho,0.5,O.8"), NAMED, "line 1: 'O.8' is no value"),
        (saved(lambda data: np.save(data, np.ones((2, 3)))), {"column": '"p"'}, "header = "),
    ],
    ids=range(8),
)
def test_an_unclear_table_names_the_line_and_the_remedy(run, tmp_path, data, keys, words):
    put(tmp_path, data)
    with pytest.raises(InvalidInput, match=words):
        run(**QUESTION | keys)


@pytest.mark.parametrize(("decimal", "value"), [("comma", 1.25), ("point", 1250)])
def test_the_decimal_option_settles_a_comma(tmp_path, decimal, value):
    path = put(tmp_path, "t;w\n1;1,250\n")
    options = Options(decimal)
    assert printed_in(read_table(table_page(path, options), "w", options), 1)[0].value == value
    assert numbers_in(read_columns(path, Options(decimal)), 1).tolist() == [value]
    with pytest.raises(InvalidInput, match=r"line 2.*decimal"):
        numbers_in(read_columns(path), 1)


def lines(matrix, mark=","):
    return "\n".join(mark.join(map(str, row)) for row in matrix) + "\n"


def cells():
    (row := np.empty(3, object))[:] = list(BLOCKS)
    return row


@pytest.mark.parametrize(
    "data",
    [
        lines(np.hstack(BLOCKS)),
        "\n".join(lines(block, "  ") for block in BLOCKS),
        lines(np.hstack(BLOCKS), ";").replace(".", ","),
        str(BLOCKS.tolist()),
        workbook(np.hstack(BLOCKS).tolist()),
        saved(lambda data: np.save(data, BLOCKS)),
        *(
            saved(lambda data, a=a: savemat(data, {"A": a}))
            for a in (np.hstack(BLOCKS), np.dstack(BLOCKS), cells())
        ),
    ],
    ids=range(9),
)
def test_blocks_as_a_list_or_side_by_side(tmp_path, data):
    assert np.array_equal(read_blocks(put(tmp_path, data)), BLOCKS)


def test_a_model_takes_its_matrices_from_files(run, tmp_path):
    put(tmp_path, "0.6 0.1 0.3", "a.txt")
    keys = {"model": '"MG1TypeChain(A)"', "quantity": '"E(level)"', "blocks": '{ A = "a.txt" }'}
    assert run(**keys, formula='"1"', routes='["solver"]')
    assert read_matrix(put(tmp_path, "−1.5 × 10−1\t2\n3\t4e-003\n")).tolist() == [
        [-0.15, 2],
        [3, 0.004],
    ]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("1,2,3\n4,5,6\n", "does not divide"),
        ("1,2,3,4\n4,5,,1\n", "line 2.*is empty"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "'-v7'"),
        (saved(lambda data: savemat(data, {"A": 1, "B": 2})), "table::A"),
        (saved(lambda data: np.save(data, np.array([{}], object))), "Cannot read"),
        ("[[1, 2], [3]]", "equal length"),
    ],
    ids=range(6),
)
def test_what_holds_no_blocks_is_refused(tmp_path, data, words):
    with pytest.raises(InvalidInput, match=words):
        read_blocks(put(tmp_path, data))


@pytest.mark.parametrize(
    "data",
    [
        "0.5\n1.25\n2e-3\n",
        "Gaps of 3 March\n\ngap\r\n0,5\r\n1,25\r\n2e-3".encode("utf-16"),
        "# made by hand\n50%\n1.25\n\n2 × 10−3\n",
        gzip.compress(b"0.5\r1.25\r0.002"),
        saved(lambda data: savemat(data, {"S": [0.5, 1.25, 0.002]})),
    ],
    ids=range(5),
)
def test_a_trace_reads_the_same(tmp_path, data):
    columns = read_columns(put(tmp_path, data))
    assert numbers_in(columns, columns.choose(None)).tolist() == [0.5, 1.25, 0.002]


def test_a_size_past_the_limit_is_refused_before_it_is_read(tmp_path):
    with (path := tmp_path / "big").open("wb") as file:
        file.truncate(source.MOST_DATA_BYTES + 1)
    with pytest.raises(InvalidInput, match="The limit is 1,000,000,000"):
        read_columns(path)
    with pytest.raises(InvalidInput, match="when unpacked"):
        table_page(put(tmp_path, gzip.compress(bytes(source.MOST_BYTES + 1), 1)), Options())
