"""The options that settle how a file is read, and a file that is too large."""

import errno
import json

import pytest

LOG = "arrival,start,departure\n04/03/2024 23:59,04/03/2024 23:59,05/03/2024 00:01\n"


def test_the_option_that_an_error_names_settles_it(command, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    status, _, error = command("audit", "log.csv")
    assert status == 2 and "--dates day-first" in error
    assert command("audit", "log.csv", "--dates", "day-first")[0] == 0


def test_fit_says_which_unit_its_model_is_in(command, tmp_path):
    (tmp_path / "trace.csv").write_text("length\n" + "3:20\n" * 100)
    status, _, error = command("fit", "trace.csv", "--kind=service")
    assert status == 2 and '--units "length=m:ss"' in error
    status, out, error = command(
        "fit", "trace.csv", "--kind=service", "--units=length=m:ss", "--json"
    )
    assert json.loads(out)["model"] == "Deterministic(200)" and "is in seconds" in error


@pytest.mark.parametrize(
    ("unit", "words"), [("min", "names no column"), ("x=min", "no column 'x'"), ("1=yard", "yard")]
)
def test_a_wrong_unit_is_refused(command, tmp_path, unit, words):
    (tmp_path / "log.csv").write_text("arrival,start,departure\n0,0,1\n")
    status, _, error = command("audit", "log.csv", "--units", unit)
    assert status == 2 and words in error


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        ImportError("libfoo.so: failed to map segment from shared object"),
    ],
)
def test_a_lack_of_memory_is_no_fault_of_ours(command, monkeypatch, error):
    def load(*_):
        raise error

    monkeypatch.setattr("queuecheck.readers.reader.load", load)
    status, _, message = command("audit", "log.csv")
    assert status == 2 and "not enough memory" in message
