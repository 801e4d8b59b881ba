"""Printed tables, as publishers, PDF readers and programs give them."""

import re

import pytest

from queuecheck.models import InvalidInput
from queuecheck.readers import table
from queuecheck.validate.studies.study_file import read_study
from queuecheck.validate.studies.tables import table_lines

QUESTION = {
    "model": '"Queue(Poisson(rho), Exponential(mean=1))"',
    "quantity": '"P(wait > t)"',
    "routes": '["solver"]',
    "table": '"file"',
}
NAMED, LONG = {"down": '"t"', "across": '"rho"'}, {"column": '"tail"'}
EXACT = NAMED | {"column": '"Exact"'}
# P(wait > t) = rho exp(-(1 - rho) t), to three places.
CELLS = {(0, 0.5): 0.5, (0, 0.8): 0.8, (2, 0.5): 0.184, (2, 0.8): 0.536}
BODY = r"0 & 0.500 & 0.800 \\⏎2 & 0.184 & 0.536 \\"
PAIRS = "0,0.500,0.501,0.800,0.799⏎2,0.184,0.183,0.536,0.537"


def tabular(rows, opening=r"\begin{tabular}{lll}", closing=r"\end{tabular}"):
    return f"{opening}⏎{rows}⏎{closing}"


@pytest.fixture
def cells(study, put):
    def read(content, keys, style=None):
        path = put(content, style=style)
        (claim,) = read_study(study(**QUESTION | keys)).claims
        lines, _ = table_lines(path, claim)
        return {tuple(names[n] for n in sorted(names, reverse=True)): p for names, p in lines}

    return read


FORMS = {
    "Springer": (
        tabular(
            r"\hline\noalign{\smallskip}⏎$t$ & 0.5 & 0.8 \\⏎\noalign{\smallskip}\hline"
            rf"\noalign{{\smallskip}}⏎{BODY}⏎\noalign{{\smallskip}}\hline"
        ),
        NAMED,
    ),
    "Springer Nature": (
        r"\begin{table}[ht]⏎\caption{Tail of $W$, 95\% CI,⏎for 2 \& more}\label{t}⏎"
        + tabular(
            rf"\toprule⏎$t \backslash \rho$ & $\frac{{1}}{{2}}$ & $\tfrac45$ \\⏎"
            rf"\midrule⏎{BODY}⏎\botrule",
            r"\begin{tabular*}{\textwidth}{@{\extracolsep{\fill}}lcc@{}}",
            r"\end{tabular*}⏎\footnotetext{Source: 10 runs}⏎\end{table}",
        ),
        {},
    ),
    "IOP": (tabular(rf"\br⏎$t$ & \00.5 & 0.8\\⏎\mr⏎{BODY}⏎\br"), NAMED),
    "APS": (
        r"\begin{ruledtabular}⏎"
        + tabular(rf"\textrm{{$t$}}&⏎\multicolumn{{1}}{{c}}{{0.5}}&⏎0.8\\⏎\colrule⏎{BODY}")
        + r"⏎\end{ruledtabular}",
        NAMED,
    ),
    "INFORMS": (
        r"\TABLE{Tails\label{t}}⏎{"
        + tabular(rf"\hline\up⏎$t$ & $\rho=0.5$ & $\rho=0.8$ \down\\ \hline⏎{BODY}")
        + "}⏎{Some 2 notes.}",
        {},
    ),
    "IEEE": (
        tabular(
            r"\hline\hline⏎\bfseries $t$ & \multicolumn{2}{|c|}{\textbf{$\rho$}}\\ \cline{2-3}⏎"
            rf" & \textbf{{\textit{{0.5}}}} & {{\bf 0.8}}\\[2pt] \Xhline{{1pt}}⏎{BODY}",
            r"\begin{tabular}[c]{|p{1cm}|>{\centering\arraybackslash}m{2cm}|c|}",
        ),
        {},
    ),
    "siunitx and colours": (
        tabular(
            r"\toprule[1pt] \rowcolor[gray]{0.9} {$t$} & {0.5} & {0.8} \\ \cmidrule(lr){2-3}⏎"
            r"\rule{0pt}{2ex}0 & \num{5.00e-1} & \cellcolor{red!20}{0.800} \\ \addlinespace[2pt]⏎"
            r"2 & \SI{18.4}{\percent} & \textcolor{blue}{\underline{0.536}} \\",
            r"\begin{tabularx}{\linewidth}{X*{2}{S[table-format=1.3]}}",
            r"\end{tabularx}",
        ),
        NAMED,
    ),
    "AAS": (
        rf"\tablehead{{\colhead{{$t$}} & \colhead{{0.5}} & \colhead{{0.8}}}}⏎"
        rf"\startdata⏎{BODY}\enddata",
        NAMED,
    ),
    "decimals in a column of their own": (
        tabular(
            r"t & \multicolumn{2}{c}{0.5} & 0&8\\⏎0 & 0&500 & 0&800\\⏎2 & 0&184 & 0&536",
            r"\begin{tabular}{@{}p{1cm}|*{2}{r@{.}l}}",
        ),
        NAMED,
    ),
    "pandas' print of two levels": (
        "        tail⏎rho t⏎0.5 0  0.500⏎    2  0.184⏎0.8 0  0.800⏎    2  0.536",
        LONG,
    ),
    "one line": (tabular(rf"t & .5 & .8 \\ {BODY}").replace("⏎", " "), NAMED),
    "a cell of two lines": (
        tabular(
            rf"\begin{{tabular}}[c]{{@{{}}l@{{}}}}Time\\ $t$\end{{tabular}} & .5 & .8 \\ {BODY}"
        ),
        NAMED,
    ),
    "decimal commas": (tabular(rf"t & 0.5 & 0.8 \\ {BODY}".replace(".", "{,}")), NAMED),
    "marks and notes": (
        tabular(
            r"t & 0.5$^a$ & 0.8 \\⏎0 & 0.500\tnote{1} & $0.800^{*}$ \\⏎"
            r"2 & 0.184\textsuperscript{b} & 0.536$^\dagger$ \\ \hline⏎"
            r"\multicolumn{3}{l}{\footnotesize $^a$ From 10 runs.} \\"
        ),
        NAMED,
    ),
    "a caption below": ("t 0.5 0.8⏎0 0.500 0.800⏎2 0.184 0.536⏎Table 2: Tail in M/M/1.", NAMED),
    "a bare caption between rows": ("t 0.5 0.8⏎0 0.500 0.800⏎Table 2.⏎2 0.184 0.536", NAMED),
    "a short caption": ("Table 2⏎t 0.5 0.8⏎0 0.500 0.800⏎2 0.184 0.536⏎Table 2", NAMED),
    "a PDF's powers": ("t ρ = 0.5 ρ = 0.8⏎0 5.00 · 10−1 0·800⏎2 1.84×10−1 5.36(−1)", {}),
    "a PDF's two rows": ("ρ⏎Time t 0.5 0.8⏎0 0.500 0.800⏎2 0.184 0.536", NAMED),
    "Markdown": (
        "| t | rho=0.5 | rho=0.8 |⏎|:--|--:|--:|⏎| 0 | **0.500** | 0.800 |⏎"
        "| 2 | 0.184* | 0.536<sup>a</sup> |⏎⏎\\* Rounded.",
        {},
    ),
    "pandas' pivot": ("rho,0.5,0.8⏎t,,⏎0,0.500,0.800⏎2,0.184,0.536", {}),
    "the same, named": ("rho,0.5,0.8⏎t,,⏎0,0.500,0.800⏎2,0.184,0.536", NAMED),
    "the same, printed": ("rho    0.5    0.8⏎t⏎0    0.500  0.800⏎2    0.184  0.536", {}),
    "the same, with a level": (",tail,tail⏎rho,0.5,0.8⏎t,,⏎0,0.500,0.800⏎2,0.184,0.536", {}),
    "its margins": (
        "rho,0.5,0.8,All⏎t,,,⏎0,0.500,0.800,0.65⏎2,0.184,0.536,0.36⏎All,0.3,0.6,0.5",
        {},
    ),
    "R's names": ('"t","X0.5","X0.8"⏎0,0.500,0.800⏎2,0.184,0.536', NAMED),
    "R's row numbers": ('"","t","rho_0.5","rho_0.8"⏎"1",0,0.500,0.800⏎"2",2,0.184,0.536', NAMED),
    "R's matrix": ('"0.5" "0.8"⏎"0" 0.500 0.800⏎"2" 0.184 0.536', NAMED),
    "the same with commas": ('"0.5","0.8"⏎"0",0.500,0.800⏎"2",0.184,0.536', NAMED),
    "a caption with a value": (
        "M/M/1, mu = 1⏎rho,t,tail⏎.5,0,.500⏎.5,2,.184⏎.8,0,.800⏎.8,2,.536",
        LONG,
    ),
    "a numbered caption": ("Run 7⏎  0.5 0.8⏎0 0.500 0.800⏎2 0.184 0.536", NAMED),
    "R's xtabs": ("   rho⏎t     0.5   0.8⏎  0 0.500 0.800⏎  2 0.184 0.536", {}),
    "numpy's header": ("# t 0.5 0.8⏎0 0.500 0.800⏎2 0.184 0.536", NAMED),
    "scales in the corner": ("t (×10³) \\ rho (%),50,80⏎0,0.500,0.800⏎0.002,0.184,0.536", {}),
    "the same, renamed": ("time (×10³),50%,80%⏎0,0.500,0.800⏎0.002,0.184,0.536", NAMED),
    "a scale above": (",Tail (%),⏎t,0.5,0.8⏎0,50.0,80.0⏎2,18.4,53.6", NAMED),
    "a scale below": ("t,0.5,0.8⏎s,%,%⏎0,50.0,80.0⏎2,18.4,53.6", NAMED),
    "a given scale": ("t,0.5,0.8⏎0,500,800⏎2,184,536", NAMED | {"units": "{ values = 1e-3 }"}),
    "sub-columns": (
        tabular(
            r" & \multicolumn{2}{c}{$\rho=0.5$} & \multicolumn{2}{c}{$\rho=0.8$}\\⏎"
            r"$t$ & Exact & Sim. & Exact & Sim.\\⏎" + PAIRS.replace(",", " & ").replace("⏎", r"\\⏎")
        ),
        EXACT,
    ),
    "the same, by column alone": (
        f"t,rho=0.5,,rho=0.8⏎,Exact,Sim.,Exact,Sim.⏎{PAIRS}",
        {"column": '"exact"'},
    ),
    "the same from a PDF": (
        "ρ = 0.5 ρ = 0.8⏎t Exact Sim. Exact Sim.⏎" + PAIRS.replace(",", " "),
        EXACT,
    ),
    "labels above": (
        ",Sim.,,Exact,⏎t,0.5,0.8,0.5,0.8⏎0,0.5,0.7,0.500,0.800⏎2,0.1,0.5,0.184,0.536",
        EXACT,
    ),
    "MATLAB's table": (
        "  rho   t   tail⏎  ___   _   _____⏎⏎  0.5   0   0.500⏎  0.5   2   0.184⏎  0.8   0   0.800⏎"
        "  0.8   2   0.536",
        LONG,
    ),
    "pandas' multirow": (
        tabular(
            r"& & tail \\⏎$\rho$ & $t$ & \\⏎\multirow[t]{2}{*}{0.5} & 0 & 0.500\\⏎ & 2 & 0.184\\⏎"
            r"\cline{1-3}⏎\multirow[t]{2}{*}{0.8} & 0 & 0.800\\⏎ & 2 & 0.536\\"
        ),
        LONG,
    ),
    "blanks that repeat": ("ρ,t (s),tail (%)⏎0.5,0,50.0⏎,2,18.4⏎0.8,0,80.0⏎,2,53.6", LONG),
    "the same, aligned": (
        "rho  t   tail⏎0.5  0  0.500⏎     2  0.184⏎0.8  0  0.800⏎     2  0.536",
        LONG,
    ),
    "a group's scale": (
        ",,Tail (%),⏎rho,t,tail,sim⏎.5,0,50.0,1⏎.5,2,18.4,1⏎.8,0,80.0,1⏎.8,2,53.6,1",
        LONG,
    ),
}


@pytest.mark.parametrize(("content", "keys"), FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_cells(cells, notices, content, keys):
    found = cells(content, keys)
    assert {place: printed.value for place, printed in found.items()} == CELLS
    assert {printed.rounding for printed in found.values()} == {0.0005}


@pytest.mark.parametrize("title", ["100 P(W>t)", "100×P(W>t)", "P(W>t) in %", "% late", "tail_pct"])
def test_titles_of_percentages(cells, notices, title):
    (printed,) = cells(f"rho,t,{title}⏎0.5,2,18.4", {"column": f'"{title}"'}).values()
    assert printed[:2] == (0.184, 0.0005)


def test_a_model_that_names_the_percentage_gets_it_undivided(cells):
    model = '"Queue(Poisson(rho_pct / 100), Exponential(mean=1))"'
    assert list(cells("rho_pct,t,tail⏎50,2,0.184", LONG | {"model": model})) == [(2, 50)]


def test_a_second_parameter_across_the_top(cells):
    model = '"Queue(Poisson(rho), Exponential(mean=1), servers=c)"'
    found = cells(",c=1,,c=2⏎t,0.5,0.8,0.5,0.8⏎0,0.5,0.8,0.1,0.23", NAMED | {"model": model})
    assert {place: printed.value for place, printed in found.items()} == {
        (0, 0.5, 1): 0.5,
        (0, 0.8, 1): 0.8,
        (0, 0.5, 2): 0.1,
        (0, 0.8, 2): 0.23,
    }


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (f"t,0.5,,0.8⏎,Exact,Sim.,Exact,Sim.⏎{PAIRS}", NAMED, "line 2.*'Sim.'.*column = \"Exact\""),
        (f"t,0.5,,0.8⏎,Formula,Sim.,Formula,Sim.⏎{PAIRS}", EXACT, "no sub-column 'Exact'"),
        ("t,0.5,0.8⏎O,0.500,0.800⏎2,0.184,0.536", NAMED, "line 2.*'O'"),
        ("t,0.5,0.8⏎0,0,500,0,800⏎2,0,184,0,536", NAMED, "column 4 has no title.*decimal commas"),
        ("t,0.5,0.8⏎0,0.500,0.800", EXACT, "no sub-columns"),
        ("t,0.5,0.8⏎-,%,‰⏎0,50,800", NAMED, "different scales"),
        ("rho,t,tail (×10³)⏎0.5,10,3.37", LONG, 'exceed 1.*units = { "tail" = "0.001" }'),
        ("rho t tail⏎0.5 0 0.500⏎2 0.184⏎0.8 0 0.800", LONG, "line 3: it has 2 cells"),
        ("traffic load rho t tail⏎0.5 0 0.500⏎0.5 2 0.184", LONG, "line 1.*5 words"),
        ("rho,t,tail⏎,0,0.500⏎0.5,2,0.184", LONG, "line 2.*is empty"),
        ("rho,t,tail⏎0.5,0,0.5", LONG | {"units": '{ tial = "%" }'}, "Did you mean 'tail'"),
        ("rho,t,tail⏎0.5,0,0.5", LONG | {"units": '{ tail = "furlongs" }'}, "Give a unit"),
    ],
)
def test_what_is_unclear_names_the_remedy(cells, notices, content, keys, words):
    with pytest.raises(InvalidInput, match=words):
        cells(content, keys)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Table 1. Tails (in %)⏎rho,t,tail⏎0.5,0,50.0", "Line 1 mentions the scale.*not applied"),
        ("rho,t (min),tail⏎0.5,0,50.0⏎Note: all ×10⁻².", "Line 3 mentions the scale"),
        ("rho (h),t (min),tail⏎0.5,0,0.5", "hours and .* minutes.*must convert"),
        ("rho,t,tail⏎0.5,0 s,0.5⏎0.5,0 min,0.5", "converted to seconds"),
        ("rho,t,tail⏎0.5,0:00:00,0.5", "read as seconds"),
    ],
)
def test_what_may_be_meant_otherwise_is_announced(cells, notices, content, words):
    assert list(cells(content, LONG)) == [(0, 0.5)]
    assert re.search(words, notices())


@pytest.mark.parametrize(
    ("title", "style", "value"),
    [("tail (%)", "0.0%", 0.3032653298563167), ("tail", '0.0"%"', 30.3), ("tail (%)", "0.0", 30.3)],
)
def test_a_workbooks_percentage_is_divided_once(run, put, title, style, value):
    put([["rho", "t", title], [0.5, 1, value]], style=style)
    (row,) = run(**QUESTION, column=f'"{title}"').findings[0].results
    assert row.verdict == "pass" and row.claim == pytest.approx(0.303, abs=5e-4)


def test_a_scale_in_a_title_reaches_the_verdict_and_the_report(run, put, notices):
    put("rho,t (×10³),tail⏎0.999,1,0.368⏎0.999,2,0.135")
    rows = run(**QUESTION, **LONG).findings[0].results
    assert [(row.parameters["t"], row.verdict) for row in rows] == [(1000, "pass"), (2000, "pass")]
    assert "multiplied by 1000" in rows[0].notice


@pytest.mark.parametrize("keys", [LONG, NAMED])
def test_too_many_rows_are_refused_before_any_is_split(cells, keys, monkeypatch):
    monkeypatch.setattr(table, "Page", None)
    with pytest.raises(InvalidInput, match="more than 101,000 rows"):
        cells("rho,t,tail⏎" + "0.5,1,0.3⏎" * 1_500_000, keys)
