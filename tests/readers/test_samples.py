"""Whole files, as publishers' classes and other programs wrote them."""

from pathlib import Path

import numpy as np
import pytest

from queuecheck.fitting.trace import read_trace
from queuecheck.validate import audit

SAMPLES = Path(__file__).with_name("samples")
QUESTION = {
    "model": '"Queue(Poisson(rho), Exponential(mean=1))"',
    "quantity": '"P(wait > t)"',
    "routes": '["solver"]',
}
WIDE, LONG = {"down": '"t"', "across": '"rho"'}, {"column": '"tail"'}


@pytest.mark.parametrize(
    ("name", "keys", "count"),
    [
        ("percent.xlsx", {"column": '"tail (%)"'}, 3),
        *((name, LONG, 2) for name in ("scale_title.csv", "long_matlab.txt", "long_unit_col.csv")),
        ("long_multirow_t.tex", LONG, 4),
        *((name, WIDE, 4) for name in ("springer.tex", "pdf_caption_below.txt", "md_star.md")),
        ("wide_pandas_pivot.csv", WIDE, 4),
        *((f"tex_{name}.tex", WIDE, 6) for name in ("bold", "botrule", "frac")),
        ("pdf_cdot.txt", WIDE, 6),
        ("tex_twolevel.tex", WIDE | {"column": '"Exact"'}, 4),
    ],
)
def test_tables_pass(run, notices, name, keys, count, monkeypatch):
    monkeypatch.setattr("queuecheck.validate.studies.plan.MOST_FIGURES", 0)
    rows = run(**QUESTION, **keys, table=f"'{SAMPLES / name}'").findings[0].results
    assert [row.verdict for row in rows] == ["pass"] * count


# The first four hold the same 200 customers, who arrive from 09:00:11 to 12:36:28.
GAP = (3 * 3600 + 36 * 60 + 17) / 199


@pytest.mark.parametrize(
    ("name", "arguments", "gap", "service"),
    [
        ("total_row.csv", ("service", "service", None), None, 5381.01 / 200),
        ("stamp_integer.csv", ("timestamps", "time", "service"), GAP, 27.39),
        ("mixed_units.csv", ("timestamps", "time", "service"), GAP, 5381.01 / 200),
        ("compact_stamp.csv", ("timestamps", None, None), GAP, None),
        ("tr_pandas_noidx.csv", ("service", None, None), None, 1.85),
        ("tr_row.csv", ("service", None, None), None, 1.85),
        ("tr_Rtable.txt", ("gaps", "gap", "service"), 3.7, 1.85),
        ("tr_hms.csv", ("service", None, None), None, (192 + 65 + 600) / 3),
        ("tr_1digit_hour.csv", ("timestamps", "time", None), 5, None),
        ("day_first.csv", ("timestamps", "arrival", None), 21 * 86400 + 206, None),
        ("x_dt_dur.xlsx", ("timestamps", "arrival", "duration"), 103, 31.5),
    ],
)
def test_traces_have_their_means(notices, name, arguments, gap, service):
    means = [0 if x is None else np.mean(x) for x in read_trace(SAMPLES / name, *arguments)]
    assert means == pytest.approx([gap or 0, service or 0], rel=1e-5, abs=0)


def test_a_log_with_the_day_first_passes(notices):
    assert audit(SAMPLES / "day_first.csv") and not notices()
