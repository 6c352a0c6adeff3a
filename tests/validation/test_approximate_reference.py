"""`validate` against an approximation. Each report has a false-alarm rate of at most 1%."""

import pytest

import repairshop as rs
from repairshop.validation.verdicts import compare

WORN = rs.load("weibull-lives")


@pytest.mark.parametrize(
    ("estimate", "error", "verdict"),
    [
        ((1.02, 1.01, 1.03), 0.0, "disagree"),
        ((1.02, 1.01, 1.03), 0.02, "agree"),
        ((0.98, 0.97, 0.99), 0.02, "agree"),
        ((1.04, 1.03, 1.05), 0.02, "disagree"),
        ((1.00, 0.99, 1.01), 0.06, "inconclusive"),
    ],
)
def test_a_verdict_allows_for_the_error_but_a_large_one_proves_nothing(estimate, error, verdict):
    assert compare(1, rs.Estimate(*estimate), 0.05, 0.01, error).verdict == verdict


def test_a_poor_fit_is_inconclusive_and_not_wrong():
    result = rs.validate(WORN.with_parameters(shape=5), phases=3, rng=1, precision=0.1, workers=1)
    row = result["unavailability"]
    assert not row.low <= row.exact <= row.high
    assert result.verdict == "inconclusive"
    assert (result.facts["exact"], result.facts["method"]) == (False, "phase-type-fit")
    assert "The reference is approximate" in result.notes[0]
    assert result.errors == result.solution.errors


def test_a_perturbed_model_still_disagrees():
    result = rs.validate(WORN, phases=6, perturb={"mu": 0.44}, rng=1, workers=1)
    assert result.verdict == "disagree"


def test_over_time_a_formula_gets_the_errors_of_what_is_simulated():
    model = rs.Model(shop=WORN.shop, formulas={"net": "9 * throughput - failed"})
    result = rs.validate(model, at=[5, 9], phases=4, rng=1, replications=20, workers=1)
    errors, averaged = result.solution.errors, result.solution.average_errors["throughput"]
    assert result.errors["throughput"] == pytest.approx(averaged)
    assert result.errors["net"] == pytest.approx(9 * averaged + errors["failed"])
