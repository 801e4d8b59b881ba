"""How the rows of a run are grouped into jobs."""

from queuecheck.validate.studies.plan import Plan

MODEL = 'model = "Queue(Poisson(0.5), Exponential(mean=1))"'
LAW = '[[claim]]\nlaw = "little"'
SOLVED = f'[[claim]]\n{MODEL}\nquantity = "E(wait)"\nvalue = 1.0\nroutes = ["solver"]'
TAILS = f'[[claim]]\n{MODEL}\nquantity = "P(wait > t)"\nparams = {{ t = "linspace(1, 5, 60)" }}'


def test_the_tails_of_one_model_share_a_job_whatever_claims_come_before(tmp_path):
    for claims in [LAW, SOLVED, TAILS], [SOLVED, LAW, TAILS]:
        path = tmp_path / "study.toml"
        path.write_text("\n".join(claims), encoding="utf-8")
        assert sorted(map(len, Plan([path])._jobs())) == [1, 1, 60]
