import json
import xml.etree.ElementTree as ET

import pytest

from queuecheck.models import InvalidInput, Notice
from queuecheck.validate import write_report

CURVES = {
    "model": '"LevyQueue(Brownian(drift=-1, variance=1), start=x)"',
    "quantity": '"E(workload.at(t))"',
    "params": "{ x = [0, 0.55], t = [1, 0.3] }",
    "plot": '"t"',
}


def test_the_figure_shows_the_dip_below_the_steady_mean(run, tmp_path):
    finished = run(**CURVES, plot_line='"E(workload)"', name='"<b>$x^$ -- & $"')
    write_report(finished, out := tmp_path / "out")
    figure = json.loads((out / "results.json").read_text())["claims"][0]["figure"]
    empty, above = figure["series"]
    assert (empty["label"], above["x"], figure["line"]) == ("x = 0", [0.3, 1], pytest.approx(0.5))
    assert empty["curve"] == sorted(empty["curve"]) and len(empty["curve"]) > 50
    assert above["low"][0] < above["curve"][0] < above["high"][0] < 0.5
    assert ET.parse(out / "figure-1.svg").getroot().tag.endswith("svg")
    assert "](figure-1.svg)" in (out / "report.md").read_text()


def test_a_parameter_that_must_be_whole_is_drawn_at_its_rows(run):
    model = '"Queue(Poisson(0.5), Exponential(rate=1), servers=c)"'
    (figure,) = run(
        model=model, params="{ c = [1, 3] }", plot='"c"', formula='"1"', routes='"solver"'
    ).figures
    assert (figure.series[0].curve_x, figure.series[0].claimed) == ([1, 3], [1, 1])


def test_old_figures_go_and_a_users_own_stay(run, tmp_path):
    (out := tmp_path / "out").mkdir()
    plain = run(formula='"1"', routes='"solver"')
    write_report(plain, out)
    (out / "figure-1.svg").write_text("mine")
    with pytest.warns(Notice, match="kept as"):
        write_report(run(**CURVES), out)
    write_report(plain, out)
    (kept,) = out.glob("*.bak")
    assert kept.read_text() == "mine" and not (out / "figure-1.svg").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"plot": '"time"'}, "no numeric parameter"),
        ({"plot": '"step"'}, "euler"),
        ({"plot": None, "plot_line": '"1"'}, "no plot"),
        ({"plot_line": '"E(wrkload)"'}, "'workload'"),
        ({"params": '{ x = "range(11)", t = 1 }'}, "11 curves"),
    ],
)
def test_a_bad_plot_is_refused_before_the_run(run, keys, message):
    with pytest.raises(InvalidInput, match=f"Mine.*{message}"):
        run(**CURVES | keys)


def test_approximations_are_drawn_with_their_relative_errors(run):
    service = "Mixture([0.99, 0.01], [Exponential(rate=3), AbateWhitt(2)])"
    keys = {"model": f'"Queue(Poisson(1), {service})"', "quantity": '"P(wait > t)"'}
    keys |= {"params": "{ t = [1, 5] }", "plot": '"t"', "plot_methods": '["corrected_ph"]'}
    (figure,) = run(**keys, formula='"1"', routes='"solver"', bound='"upper"').figures
    (exact, corrected), errors = figure.series, figure.below.series[1]
    assert errors.curve[-1] == pytest.approx(abs(corrected.curve[-1] / exact.curve[-1] - 1))
    assert 1e-4 < errors.curve[-1] < 0.05
