import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuecheck.models import InvalidInput
from queuecheck.readers.numbers import printed_in
from queuecheck.readers.options import Options
from queuecheck.readers.printed import read_printed
from queuecheck.readers.table import read_table, table_page

CLEAN = "t,tail\n0.5,0.460\n1,0.271\n"


def contents(tmp_path, data):
    (path := tmp_path / "table.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    options = Options(in_study=True)
    table = read_table(table_page(path, options), "tail", options)
    times, tails = (printed_in(table, table.find(name)) for name in ("t", "tail"))
    return [(t.value, p.value, p.rounding) for t, p in zip(times, tails, strict=True)]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",,\n\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", ", ", "   ")),
        CLEAN.replace(",", ";").replace(".", ","),
        f"Table 3, the tail of the wait (é)\n\n{CLEAN}".encode("cp1252"),
        f"Tail\n{CLEAN}# the end\n",
        '" T ",Tail\n"0,5","0,460"\n1,"0,271"',
        "| t | tail |\n|---|:---:|\n| 0.5 | 46.0% |\n| 1 | 2.71 × 10−1 |",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    assert contents(tmp_path, data) == [(0.5, 0.46, 0.0005), (1, 0.271, 0.0005)]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("t,tails\n1,2", "Did you mean 'tails'"),
        ("t,tail\n", "no rows"),
        ("", "empty"),
        ("t,tail\n1,0.2\n2,\n", "line 3: .* is empty"),
        ("t,tail\n1,nan\n", "line 2: .* not a number"),
        ("t,tail\n1,0,271\n", "line 2: it has 3 cells"),
        ("t;tail\n1,000;1\n", "decimals or thousands"),
        ("t,tail,tail\n1,2,3\n", "two columns"),
        ("1,2\nt,tail\n1,2\n", "line 1: numbers stand above"),
        (b"PK\x03\x04\x00\x00", "Cannot unpack"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, data, words):
    with pytest.raises(InvalidInput, match=words):
        contents(tmp_path, data)


@pytest.mark.parametrize(
    ("text", "value", "rounding"),
    [("120", 120, 0.5), ("4.2030e-005", 4.203e-5, 5e-10), ("−1.76 × 10⁻⁶", -1.76e-6, 5e-9)],
)
def test_printed_digits(text, value, rounding):
    assert read_printed(text)[:2] == (value, rounding)


@pytest.mark.parametrize("text", ["0.27²", "1 2", "1e999", "0.2*", "1,5", "", "--1"])
def test_what_is_not_one_number(text):
    assert read_printed(text) is None


@given(st.floats(-1e12, 1e12), st.sampled_from(["{:.3e}", "{:.0f}", "{:.2f}", "{:.1%}"]))
def test_a_number_lies_in_the_rounding_interval_of_its_print(number, style):
    printed = read_printed(style.format(number))
    assert abs(printed.value - number) <= printed.rounding + 1e-15 * abs(number)
