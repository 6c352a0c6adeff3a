"""Simulation from time 0: values at given times, first outages and distributions.

A value is held to twice its 95% half-width, which a right one passes with a chance above 0.9999.
"""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import repairshop as rs
from repairshop.sim.statistics.intervals import proportion

QUICK = {"rng": 1, "workers": 1}
SIMPY = {"engine": "simpy", **QUICK}


def shop(count, life, repair=None, failed_at_start=0, **system):
    machines = [rs.Machines(count=count, life=life, failed_at_start=failed_at_start)]
    station = rs.Repair(time=repair) if repair else rs.Repair(crew=0)
    return rs.Shop(machines=machines, repair=station, **system)


def covers(estimate, exact, within=0.2):
    value, low, high = estimate
    return np.all((abs(value - exact) <= high - low) & (high - low <= 2 * within * exact))


def test_weibull_machines_start_new_and_are_never_repaired():
    life, times = stats.weibull_min(3, scale=10), np.array([9.0, 6.0])
    plant = shop(4, rs.Weibull(shape=3, scale=10), required=3)
    values = rs.simulate(plant, at=times, replications=1500, **QUICK)
    assert covers(values["failed"], 4 * life.cdf(times))
    assert covers(values["failure_rate"], 4 * life.cdf(times) / times)

    def survival(t):
        return stats.binom.sf(2, 4, life.sf(t))

    first = rs.reliability(plant, at=times, replications=1500, **SIMPY)
    assert covers(first["mttf"], integrate.quad(survival, 0, 40)[0], within=0.03)
    assert covers(first["reliability"], survival(times))
    spread = rs.distribution(plant, at=9, replications=1500, **SIMPY)
    assert all(covers(spread[n], stats.binom.pmf(n, 4, life.cdf(9)), 0.3) for n in range(5))


def test_an_event_at_the_very_time_has_happened():
    """The third failure comes at 0.1 + 0.1 + 0.1, which is a little above 0.3."""
    plant = shop(3, rs.Deterministic(mean=0.1), operating=1)
    values = rs.simulate(plant, at=[0, 0.29, 0.3], replications=2, **QUICK)
    assert values["failed"].value.tolist() == [0, 2, 3]
    first = rs.reliability(plant, at=[0.29, 0.3], replications=2, **SIMPY)
    assert first["reliability"].value.tolist() == [1, 0]
    assert first["mttf"].value == pytest.approx(0.3)


def test_a_system_that_starts_down():
    plant = shop(2, rs.Exponential(rate=1), rs.Exponential(rate=1), failed_at_start=1)
    first = rs.reliability(plant, at=0, **SIMPY)
    assert (first["mttf"], first["unreliability"].value, first.converged) == ((0, 0, 0), 1, True)
    values = rs.simulate(plant, at=[0, 1e-9], replications=5, **QUICK)
    assert (values["failed"].value[0], values["outage_rate"].value[1]) == (1, 0)


@pytest.mark.parametrize("options", [{"max_events": 50_000}, {"horizon": 30}], ids=str)
def test_a_system_that_never_goes_down_stops_at_a_cap_and_says_so(options):
    fixed = rs.Deterministic(mean=1)
    result = rs.reliability(shop(2, fixed, fixed, operating=1), at=5, **options, **SIMPY)
    value, low, high = result["mttf"]
    assert (math.isnan(value), low > 25, high, result.converged) == (True, True, math.inf, False)
    assert "lower bound" in result.warnings[0]
    assert result["unreliability"].value == 0 < result["unreliability"].high


def test_a_run_that_comes_to_rest_while_up_proves_mttf_infinite():
    plant = shop(2, rs.Exponential(rate=1), required=0)
    result = rs.validate(plant, reliability=True, at=1, tolerance=0.5, **QUICK)
    assert result["mttf"] == (math.inf,) * 4 + ("agree",)
    assert (result.verdict, result.converged) == ("agree", True)


def test_a_cap_is_inconclusive_unless_it_passes_the_exact_mttf():
    plant = shop(2, rs.Exponential(rate=1), rs.Exponential(rate=1), required=0)
    options = {"reliability": True, "max_events": 10_000, "rare": "off", **QUICK}
    assert rs.validate(plant, **options).verdict == "inconclusive"
    assert rs.validate(plant, against={"mttf": 0.5}, **options).verdict == "disagree"


def test_dear_outages_leave_part_of_the_cap_for_reliability():
    result = rs.reliability(rs.load("two-types"), at=2, max_events=60_000, rare="off", **SIMPY)
    assert not result.converged
    assert "before mttf" in result.warnings[0]
    assert any("only the first" in note for note in result.notes)
    assert result.events < 60_000


def test_an_unseen_outage_gets_a_bound_and_a_constant_gets_none():
    plant = shop(3, rs.Exponential(rate=1e-4), rs.Exponential(rate=1), required=1)
    result = rs.simulate(plant, at=1, replications=200, rare="off", **QUICK)
    assert result["unavailability"] == pytest.approx((0, 0, 1 - 0.025 ** (1 / 200)))
    assert result["outage_rate"].high > 0
    assert result["standby"] == (0, 0, 0)
    assert "unavailability" in result.notes[1]


def test_clopper_pearson():
    for hits in (0, 1, 7, 20):
        expected = stats.binomtest(hits, 20).proportion_ci(0.99)
        assert proportion(hits, 20, 0.01) == pytest.approx(expected, rel=1e-8)


@pytest.mark.long
def test_the_intervals_cover_as_often_as_they_say():
    """Of 150 studies, fewer than 131 cover with a chance of 1e-4 if each does with 95%."""
    plant = shop(3, rs.Exponential(rate=1), required=2)
    model = rs.Model(shop=plant, formulas={"ratio": "failed / operating"})
    p = -math.expm1(-0.5)
    exact = {"failed": 3 * p, "failure_rate": 6 * p, "ratio": p / (1 - p), "mttf": 5 / 6}
    hits = dict.fromkeys(exact, 0)
    for seed in range(150):
        found = {
            **rs.simulate(model, at=0.5, replications=20, rng=seed),
            **rs.reliability(model, replications=20, rng=seed, engine="simpy"),
        }
        for name, value in exact.items():
            hits[name] += found[name].low <= value <= found[name].high
    assert min(hits.values()) >= 131


def test_the_same_seed_on_one_worker_and_on_two():
    model = rs.load("imperfect-coverage")
    for function, options in [
        (rs.simulate, {"at": [1, 2], "precision": 0.5}),
        (rs.reliability, {"at": 1, "precision": 0.2, "engine": "simpy"}),
        (rs.distribution, {"at": 1, "of": "state", "replications": 120, "engine": "simpy"}),
    ]:
        one, two = (function(model, rng=3, workers=n, **options) for n in (1, 2))
        assert (one.rows, one.facts) == (two.rows, two.facts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": 2, "warmup": 1}, "nothing can be cut"),
        ({"at": 2, "horizon": 1}, "ends before time 2"),
        ({"at": 1e20}, "lost in rounding"),
        ({"at": 1e6, "max_events": 10_000}, "no room for ten"),
        ({"at": range(1001)}, "more than 1,000 times"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.simulate(rs.load("classic"), **options)
