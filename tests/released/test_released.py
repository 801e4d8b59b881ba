"""Files as release 0.1.0 (commit fd76f90) wrote or read them still open whole.

The files in 0.1.0/ are never edited. That release made results.json by running study.toml against
a baseline, calibration.json by `calibrate --runs 3 --only Pareto`, and texts.json with `repr`.
"""

import json
from pathlib import Path

import pytest

from queuecheck.models import parse
from queuecheck.validate import load_results, run_studies, write_report
from queuecheck.validate.calibration import report

RELEASE = Path(__file__).parent / "0.1.0"


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def assert_holds_all_of(old, new, place="the file"):
    """New keys may appear, but no old value may go or change."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place} has lost {key}"
            assert_holds_all_of(value, new[key], f"{place}[{key!r}]")
    elif isinstance(old, list):
        assert len(old) == len(new), place
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_holds_all_of(*pair, f"{place}[{index}]")
    else:
        assert old == new, place


@pytest.mark.parametrize("entry", stored(RELEASE / "texts.json"), ids=lambda e: e["text"][:40])
def test_the_text_of_a_model_or_quantity_keeps_its_meaning(entry):
    """The text must also come back the same, since seeds and baselines go by it."""
    parsed = parse(entry["text"])
    assert repr(parsed) == entry["text"]
    for name in entry.keys() - {"text"}:
        assert getattr(parsed, name) == pytest.approx(entry[name], rel=1e-9, abs=0)


def test_results_open_and_are_written_again_with_nothing_lost(tmp_path):
    run = load_results(RELEASE / "results.json")
    assert run.figures and run.changes
    write_report(run, tmp_path)
    assert_holds_all_of(stored(RELEASE / "results.json"), stored(tmp_path / "results.json"))


def test_the_study_asks_the_same_questions_and_its_results_are_a_baseline():
    run = run_studies(RELEASE / "study.toml", baseline=RELEASE / "results.json")
    assert (run.status, run.changes) == ("pass", [])
    rows = [row for finding in run.findings for row in finding.results]
    assert len(rows) == len(stored(RELEASE / "results.json")["results"]) == 17


def test_a_calibration_gives_its_pages_again(tmp_path):
    measured = stored(RELEASE / "calibration.json")
    assert measured["regimes"] and measured["faults"]
    report.write(measured, tmp_path)
    assert_holds_all_of(measured, stored(tmp_path / "calibration.json"))
    for part, page in ("regimes", "calibration.md"), ("faults", "detection.md"):
        text = (tmp_path / page).read_text(encoding="utf-8")
        assert all(each["name"] in text for each in measured[part])
