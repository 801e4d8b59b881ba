"""A calibration as tables."""

from collections.abc import Iterator
from pathlib import Path

from scipy import stats

from ..report.text import markdown_table, shortened
from .pages import Measured, made_by, write_pages
from .rates import ALPHAS

FILES: tuple[str, ...] = ("calibration.md", "detection.md", "calibration.json")


def write(measured: Measured, out: Path) -> None:
    pages = {FILES[0]: _calibration(measured), FILES[1]: _detection(measured)}
    write_pages(out, pages, FILES[2], measured, mark="regimes")


def _rate(counts: dict[str, int], method: str, name: str, interval: bool = True) -> str:
    if not (runs := counts.get(f"{method} runs")):
        return "–"
    count = counts.get(f"{method} {name}", 0)
    low, high = stats.binomtest(count, runs).proportion_ci()
    return f"{100 * count / runs:.1f}" + f" ({100 * low:.1f}–{100 * high:.1f})" * interval


def _totals(measured: Measured) -> str:
    regimes = measured["regimes"]

    def total(name: str) -> int:
        return sum(each["counts"].get(name, 0) for each in regimes)

    wrong = " and ".join(f"{total(f'ours {alpha} wrong'):,} at alpha = {alpha}" for alpha in ALPHAS)
    unsound = [each["name"] for each in regimes if not each["is_sound"]]
    verdict = f"Errors are significantly above alpha in: {'; '.join(unsound)}."
    return (
        f"{total('verdicts'):,} verdicts on {total('runs'):,} independent runs in {len(regimes)} "
        f"regimes. Runs with any wrong verdict: {wrong}. "
        + (verdict if unsound else "In no regime are errors significantly above alpha.")
    )


def _caught(measured: Measured) -> str:
    faults, controls = (
        [c for c in measured["faults"] if c["is_control"] == x] for x in (False, True)
    )
    good = [sum(case["is_right"] for case in cases) for cases in (faults, controls)]
    return (
        f"{good[0]} of {len(faults)} faults are caught, and {good[1]} of {len(controls)} "
        f"controls pass."
    )


def summary(measured: Measured) -> str:
    from tabulate import tabulate

    columns = [(f"ours {ALPHAS[0]}", "covered"), *((f"ours {a}", "wrong") for a in ALPHAS)]
    columns += [(f"t {ALPHAS[0]}", "covered"), ("fixed", "wrong")]
    rows = [
        [r["name"], *(_rate(r["counts"], *c, c[0][0] == "o") for c in columns)]
        for r in measured["regimes"]
    ]
    titles = [
        "% of runs",
        "95% covers",
        *(f"wrong at {a}" for a in ALPHAS),
        "t covers",
        "fixed wrong",
    ]
    lines = [tabulate(rows, titles, "plain", disable_numparse=True), "", _totals(measured)] * bool(
        rows
    )
    missed = (
        f"{c['name']} ({c['where']}): {c['outcome']}"
        for c in measured["faults"]
        if not c["is_right"]
    )
    return "\n".join([*lines, *[_caught(measured)] * bool(measured["faults"]), *missed])


def _command(measured: Measured) -> str:
    return made_by(f"calibrate --runs {measured['runs']}", measured)


def _calibration(measured: Measured) -> Iterator[str]:
    regimes = measured["regimes"]
    yield "# Calibration"
    yield f"**{_totals(measured)}**"
    yield (
        "Each run is one simulation of a question that our solvers answer. Seven claims are tried "
        "on it at each level: the truth, and on both sides 0.99, 1.01 and 2 tolerances away. A run "
        "counts as wrong if any of the seven verdicts is. Figures are percentages of runs, with "
        "95% binomial intervals. *Covers* is for the interval at the end of the budget. *Settled* "
        "says that the truth passed and both claims at 2 tolerances failed."
    )
    for alpha in ALPHAS:
        yield f"## At alpha = {alpha}"
        ours, naive = f"ours {alpha}", f"t {alpha}"
        rows = (
            [
                each["name"],
                *(_rate(counts, ours, name) for name in ("covered", "wrong pass", "wrong fail")),
                *(_rate(counts, ours, name, False) for name in ("settled", "unsound")),
                *(_rate(counts, naive, name) for name in ("covered", "wrong")),
            ]
            for each in regimes
            for counts in [each["counts"]]
        )
        titles = ["Regime", "Covers", "Wrong pass", "Wrong fail", "Settled", "No interval"]
        yield markdown_table([*titles, "t-interval covers", "t-interval wrong"], rows)
    yield (
        "The t-interval takes the samples of the same run to be independent. It is left out where "
        "the estimator is no plain mean."
    )
    yield "## A fixed percentage"
    yield (
        "This practice passes a claim if the estimate of the same run is within the "
        "tolerance of it. "
        "At the edge it is bound to be wrong, so its errors on the three clear claims are "
        "shown too."
    )
    methods = "fixed", *(f"ours {alpha}" for alpha in ALPHAS[:1])
    rows = (
        [
            r["name"],
            _rate(r["counts"], "fixed", "wrong"),
            *(_rate(r["counts"], m, "clearly wrong") for m in methods),
        ]
        for r in regimes
    )
    yield markdown_table(
        ["Regime", "Wrong", "Wrong on a clear claim", "Ours on a clear claim"], rows
    )
    yield "## The regimes"
    rows = (
        [
            r["name"],
            r["engine"],
            f"{r['quantity']} in {r['model']}",
            f"{r['rtol']:.1%}",
            f"{r['budget']:,.0f}",
        ]
        for r in regimes
    )
    yield markdown_table(["Regime", "Engine", "Question", "Tolerance", "Budget"], rows)
    yield _command(measured)


def _detection(measured: Measured) -> Iterator[str]:
    yield "# Detection"
    yield f"**{_caught(measured)}**"
    yield (
        "Each fault is planted in a formula, a simulator or a log, and a control is the same work "
        "done right. The tolerance is 1%, and 5% for logs. A formula is judged by simulation alone "
        "unless it says otherwise. All cases share an error budget of 0.001."
    )
    controls = {
        (c["name"], c["where"]): c["outcome"] for c in measured["faults"] if c["is_control"]
    }
    rows = [
        [
            c["name"],
            c["where"],
            c["outcome"],
            controls.pop((c["name"], c["where"]), "–"),
            shortened(c["said"], 170),
        ]
        for c in measured["faults"]
        if not c["is_control"]
    ]
    rows += [[name, where, "–", outcome, ""] for (name, where), outcome in controls.items()]
    yield markdown_table(["Fault", "In", "Outcome", "Control", "What queuecheck adds"], rows)
    yield _command(measured)
