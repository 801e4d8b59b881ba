"""The verdict on a claim that our solvers obey a law, such as Little's."""

from ..verdicts.claim import Claim
from ..verdicts.result import Result

DEFAULT_EXAMPLES = 100


def judge_law(claim: Claim, seed: int) -> Result:
    """Search drawn models for one in which the law is broken, and return the claim's only row."""
    from ..properties.laws import check_law

    examples = claim.examples or DEFAULT_EXAMPLES
    found = check_law(str(claim.law), examples, seed)
    return Result(
        verdict=found.verdict,
        solver=found.verdict,
        reason=found.reason[0].upper() + found.reason[1:],
        model="" if found.model is None else repr(found.model),
        quantity=claim.quantity,
        parameters={},
        claim=None,
        printed=None,
        rtol=0.0,
        atol=0.0,
        seed=seed,
        replay=f"queuecheck laws {claim.law} --examples={examples} --seed={seed}",
    )
