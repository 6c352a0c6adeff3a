"""SimPy against the exact engine from time 0, on random shops with traps and crews of 0 too.

Each random shop takes its share of a false-alarm rate of 1e-3. The reports on the examples have
the product's own rate of at most 1% each.
"""

import math

import numpy as np
import pytest
from scipy import stats
from shops import random_shop

import repairshop as rs

pytestmark = pytest.mark.long

SHOPS, RUNS = 30, 300


@pytest.mark.parametrize("number", range(SHOPS))
def test_a_random_shop(number, monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-3 / SHOPS / 3)
    shop = random_shop(np.random.default_rng([7, number]))
    options = {"rng": number, "replications": RUNS, "workers": 1}
    assert rs.validate(shop, at=[0, 0.7, 4], **options).verdict != "disagree"
    first = rs.validate(shop, reliability=True, at=[0.7, 4], max_events=20_000, **options)
    assert first.verdict != "disagree"

    exact = rs.distribution(shop, of="state", at=3)
    seen = rs.distribution(shop, of="state", at=3, engine="simpy", **options)
    assert seen.question.heads == exact.question.heads
    assert seen.keys() <= exact.keys()
    counts = [round(RUNS * seen[state].value) if state in seen else 0 for state in exact]
    law = stats.binom(RUNS, list(exact.values()))
    tails = np.minimum(law.cdf(counts), law.sf(np.subtract(counts, 1)))
    assert tails.min() > 1e-3 / SHOPS / 3 / (2 * len(exact))


def test_rates_are_compared_as_averages_and_so_are_their_formulas():
    model = rs.Model(shop=rs.load("classic").shop, formulas={"net": "9 * throughput - failed"})
    result, exact = rs.validate(model, at=0.5, rng=1, tolerance=0.2), rs.solve(model, at=0.5)
    assert result.verdict == "agree"
    assert result["throughput"].exact == exact.average["throughput"]
    assert result["throughput"].high < exact["throughput"]
    assert result["net"].exact == pytest.approx(9 * exact.average["throughput"] - exact["failed"])


def test_a_rate_at_time_0_is_undefined_on_both_sides():
    row = rs.validate(rs.load("classic"), at=0, rng=1, replications=2)["failure_rate"]
    assert (math.isnan(row.exact), math.isnan(row.value), row.verdict) == (True, True, "agree")


@pytest.mark.parametrize("question", [{"at": 2}, {"reliability": True}], ids=str)
def test_a_perturbed_model_disagrees(question):
    result = rs.validate(rs.load("imperfect-coverage"), perturb={"lambda": 0.2}, rng=1, **question)
    assert result.verdict == "disagree"


def test_the_steady_distribution_of_states_with_their_order():
    """Twice a 95% half-width is missed with a chance of about 2e-4, in each of some 20 states."""
    life = rs.Exponential(rate=0.6)
    shop = rs.Shop(
        machines=[
            rs.Machines(name="a", count=1, life=life),
            rs.Machines(name="b", count=2, life=life),
        ],
        repair=rs.Repair(time=rs.Exponential(rate=2)),
        breakdown=rs.Breakdown(uptime=life, recovery=rs.Exponential(rate=2), threshold=2),
    )
    exact = rs.distribution(shop, of="state")
    seen = rs.distribution(shop, of="state", engine="simpy", rng=1, replications=50, horizon=400)
    assert list(seen) == list(exact)
    assert {"a b", "b a"} <= set(seen.to_frame()["order"])
    for state, (value, low, high) in seen.items():
        assert abs(value - exact[state]) < high - low < 0.03
