"""`validate` where the solver has no good answer. Each report has a false-alarm rate of 1%."""

import math

import numpy as np
import pytest
from scipy import stats

import repairshop as rs
from repairshop.validation.verdicts import compare, two_sample

pytestmark = pytest.mark.long

CLASSIC, WORN = rs.load("classic"), rs.load("weibull-lives")
QUICK = {"rng": 1, "workers": 1, "tolerance": 0.15}
NAN, INF = math.nan, math.inf


def test_a_shop_that_the_solver_refuses_is_still_checked():
    result = rs.validate(WORN, max_states=20, engine="compiled", **QUICK)
    assert (result.verdict, result.engine, result.method) == ("agree", "simpy", "compiled")
    assert not result.exact
    assert "The solver has no answer" in result.notes[1]


def test_so_is_one_whose_approximation_is_too_rough():
    result = rs.validate(WORN, max_states=100, **QUICK)
    assert (result.verdict, result.method) == ("agree", "compiled")


def test_a_perturbed_model_disagrees_and_a_short_run_is_inconclusive():
    wrong = rs.validate(CLASSIC, against="compiled", perturb={"mu": 3.3}, **QUICK)
    assert wrong.verdict == "disagree"
    short = rs.validate(CLASSIC, against="compiled", replications=3, horizon=300, **QUICK)
    assert short.verdict == "inconclusive"


@pytest.mark.parametrize("question", [{"at": [0, 6]}, {"reliability": True, "at": 20}], ids=str)
def test_from_time_0(question):
    assert rs.validate(WORN, against="compiled", **question, **QUICK).verdict == "agree"


def test_too_large_for_both_the_refusal_is_the_solvers(monkeypatch):
    monkeypatch.setattr("repairshop.sim.compiled.layout.MAX_STATES", 10)
    with pytest.raises(rs.TooLargeError, match="max_states"):
        rs.validate(CLASSIC.with_parameters(M=41), max_states=10)


@pytest.mark.parametrize("spread", [0.2, 1, 5])
def test_the_two_sample_interval_covers(spread):
    """The false-alarm rate is 1e-3."""
    rng = np.random.default_rng(1)

    def estimate(draws):
        return rs.Estimate(draws.mean(), *stats.ttest_1samp(draws, 0).confidence_interval())

    pairs = [
        (estimate(rng.normal(size=5)), estimate(rng.normal(0, spread, 20))) for _ in range(400)
    ]
    missed = sum(not two_sample(a, b).low <= b.value <= two_sample(a, b).high for a, b in pairs)
    assert missed > 0
    assert stats.binomtest(missed, 400, 0.05, alternative="greater").pvalue > 1e-3 / 3


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        ((NAN, NAN, NAN), (NAN, NAN, NAN), "agree"),
        ((NAN, 5, INF), (NAN, 50, INF), "inconclusive"),
        ((NAN, 5, INF), (7, 6, 8), "inconclusive"),
        ((INF, INF, INF), (INF, INF, INF), "agree"),
        ((7, 6, 8), (INF, INF, INF), "inconclusive"),
    ],
)
def test_runs_that_were_cut_short_prove_nothing(ours, theirs, verdict):
    joined = two_sample(rs.Estimate(*ours), rs.Estimate(*theirs))
    assert compare(theirs[0], joined, 0.05, 0).verdict == verdict
