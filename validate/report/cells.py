"""A claim's rows as a table of text: claimed, solved and simulated values side by side."""

import pandas as pd

from .. import digits
from ..studies.judge import Result
from ..studies.run import Finding


def side_by_side(finding: Finding) -> pd.DataFrame:
    """Parameters that are the same in every row are left to `fixed_parameters`."""
    fixed = fixed_parameters(finding)
    varying = [
        {k: str(v) for k, v in r.parameters.items() if k not in fixed} for r in finding.results
    ]
    evidence = [_evidence(result, finding.is_erratum) for result in finding.results]
    return pd.concat([pd.DataFrame(varying), pd.DataFrame(evidence)], axis=1).fillna("")


def fixed_parameters(finding: Finding) -> dict[str, object]:
    first = finding.results[0].parameters
    return {
        name: value
        for name, value in first.items()
        if all(result.parameters.get(name) == value for result in finding.results)
    }


def _evidence(result: Result, is_erratum: bool) -> dict[str, str]:
    claimed = solved = simulated = interval = "–"
    if result.claim is not None:
        claimed = result.printed or f"{result.claim:.10g}"
    if result.solved is not None:
        solved = digits.to_error(result.solved, result.solved_error or 0)
    if result.value is not None and result.low is not None and result.high is not None:
        simulated = digits.to_error(result.value, (result.high - result.low) / 2)
        interval = digits.interval(result.low, result.high)
    routes = {"solver": result.solver, "simulation": result.simulation}
    deciding = [name for name, outcome in routes.items() if outcome is result.verdict]
    verdict = "erratum" if is_erratum and result.verdict == "fail" else str(result.verdict)
    return {
        "Claimed": claimed,
        "Solved": solved,
        "Simulated": simulated,
        "Interval": interval,
        "Verdict": verdict,
        "By": "both" if len(deciding) == 2 else "".join(deciding) or "–",
        "Routes agree": {True: "yes", False: "NO", None: "–"}[result.routes_agree],
    }
