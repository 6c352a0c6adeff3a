"""The compiled engine against the exact values and against SimPy, on random shops.

Each of the four statistical tests has a false-alarm rate of 1e-3 over all its shops.
"""

import math
import subprocess
import sys

import numpy as np
import pytest
from samples import misses, sample_of
from scipy import stats
from shops import general_law, random_laws, random_shop, with_laws

import repairshop as rs
from repairshop.sim.studies.replication import Plan, replicate
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.base import Short

pytestmark = pytest.mark.long

SHOPS = 20
COMPILED = {"engine": "compiled", "workers": 1}
CLASSIC = rs.load("classic")


def with_steady_state(draw, seed):
    rng = np.random.default_rng(seed)
    while True:
        try:
            as_subject(shop := draw(rng), "compiled").check_steady_state()
        except rs.NoSteadyStateError:
            continue
        return shop


@pytest.mark.parametrize("number", range(SHOPS))
@pytest.mark.parametrize("method", [None, "phase-type", "regenerative"])
def test_every_exact_value_lies_in_its_interval(method, number):
    draw = random_shop if method is None else lambda rng: random_laws(rng, method)
    exact = rs.solve(with_steady_state(draw, [8, number]))
    horizon = 20 * max(200 / exact["failure_rate"], 100 * exact["down_time"])
    sample = sample_of(exact.model, runs=40, horizon=horizon, seed=number, engine="compiled")
    assert not misses(sample, exact, alpha=1e-3 / SHOPS / 3)
    assert not misses(sample, {"throughput": exact["throughput"]}, alpha=1e-6, within=0.04)


@pytest.mark.parametrize("number", range(SHOPS))
def test_from_time_0_it_agrees_with_the_exact_values(number, monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-3 / SHOPS / 3)
    shop = random_laws(np.random.default_rng([9, number]), "phase-type")
    options = {"rng": number, "replications": 5000, **COMPILED}
    assert rs.validate(shop, at=[0, 0.7, 4], **options).verdict != "disagree"
    first = rs.validate(shop, reliability=True, at=[0.7, 4], max_events=100_000, **options)
    assert first.verdict != "disagree"

    exact = rs.distribution(shop, of="state", at=3)
    seen = rs.distribution(shop, of="state", at=3, **options)
    assert seen.keys() <= exact.keys()
    counts = [round(5000 * seen[state].value) if state in seen else 0 for state in exact]
    law = stats.binom(5000, list(exact.values()))
    tails = np.minimum(law.cdf(counts), law.sf(np.subtract(counts, 1)))
    assert tails.min() > 1e-3 / SHOPS / 3 / (2 * len(exact))


@pytest.mark.parametrize("number", range(12))
def test_with_any_law_on_every_clock_it_agrees_with_simpy(number, monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-3 / 12)

    def draw(rng):
        return with_laws(random_shop(rng), lambda _, mean: general_law(rng, mean))

    shop = with_steady_state(draw, [10, number])
    options = {"rng": number, "replications": 20, "horizon": 1000, "max_events": 200_000}
    result = rs.validate(shop, against="compiled", workers=1, **options)
    assert result.verdict != "disagree"
    assert result["throughput"].high < 1.3 * result["throughput"].low


@pytest.mark.parametrize("number", range(8))
def test_timing_every_clock_for_a_comparison_changes_no_value(number):
    exact = rs.solve(with_steady_state(random_shop, [11, number]))
    subject = as_subject(exact.model, "compiled", paired=True)
    horizon = 10 * max(200 / exact["failure_rate"], 100 * exact["down_time"])
    plan = Plan(subject, number, horizon / 10, horizon, math.inf)
    sample = subject.sample([replicate(plan, i)[0][0] for i in range(40)])
    assert not misses(sample, exact, alpha=1e-3 / 8)


def test_with_fixed_times_both_engines_have_the_very_same_history():
    """Tenths make many ties, which hold only up to rounding. This needs no statistics."""
    rng, compared, times = np.random.default_rng(12), 0, np.arange(0, 300, 7) / 10
    while compared < 100:
        shop = with_laws(random_shop(rng), lambda _, m: rs.Deterministic(mean=round(m, 1)))
        if shop.operating and max(machines.count for machines in shop.machines) > 1:
            continue  # a standby would be picked at random
        if shop.coverage:
            shop = shop.replace(coverage=shop.coverage.replace(probability=0))
        ours, theirs = (as_subject(shop, engine) for engine in ("compiled", "simpy"))
        plan = Short(0, times.tolist(), math.inf)
        one, other = (subject.glances(plan, range(1), detailed=True) for subject in (ours, theirs))
        for subject, seen, found in ((ours, one, mine := {}), (theirs, other, yours := {})):
            table = subject.state_table(seen.states)
            found |= {name: [column[i] for i in seen.places[0]] for name, column in table.items()}
            found |= {name: counts.tolist() for name, counts in seen.counts.items()}
        assert mine == yours, shop
        compared += 1


def test_the_steady_distribution():
    """Twice a 95% half-width is missed with a chance of about 2e-4, in each of 16 outcomes."""
    exact = rs.distribution(CLASSIC)
    seen = rs.distribution(CLASSIC, rng=1, replications=50, horizon=20_000, **COMPILED)
    assert len(seen) > 10
    for failed, (value, low, high) in seen.items():
        assert abs(value - exact[failed]) < high - low < 0.003


def test_it_says_whose_rules_it_shares():
    result = rs.validate(CLASSIC, rng=1, **COMPILED)
    assert (result.engine, result.verdict) == ("compiled", "agree")
    assert any("shares its rules with the exact engine" in note for note in result.notes)


def test_the_fates_of_a_run():
    machines = [rs.Machines(count=2, life=rs.Deterministic(mean=1))]
    shop = rs.Shop(machines=machines, operating=1, repair=rs.Repair(time=rs.Deterministic(mean=1)))
    endless = rs.reliability(shop, at=5, max_events=10_000, **COMPILED)
    assert (math.isnan(endless["mttf"].value), endless["reliability"].value) == (True, 1)
    assert not endless.converged
    assert rs.reliability(shop.replace(repair=rs.Repair(crew=0)), **COMPILED)["mttf"].value == 2
    idle = shop.replace(required=0, repair=rs.Repair(crew=0))
    assert rs.reliability(idle, **COMPILED)["mttf"].value == math.inf
    with pytest.raises(rs.OptionError, match="leaves no room"):
        rs.simulate(shop, at=1e6, max_events=10_000, **COMPILED)


def test_more_machines_than_a_block_of_draws():
    machines = [rs.Machines(count=40_000, life=rs.Weibull(shape=2, scale=1))]
    shop = rs.Shop(machines=machines, repair=rs.Repair(crew=0))
    result = rs.simulate(shop, at=0.5, rng=1, replications=4, **COMPILED)
    assert result["failed"].value == pytest.approx(40_000 * -math.expm1(-0.25), abs=5 * 42)


def test_an_average_is_evaluated_only_where_a_run_has_been():
    shop = CLASSIC.with_parameters(M=60, **{"lambda": 0.001}).shop
    options = {"rng": 1, "replications": 2, "horizon": 1000, **COMPILED}
    assert rs.simulate(rs.Model(shop=shop, averages={"x": "1 / operating"}), **options)["x"].value
    with pytest.raises(rs.ModelError, match=r"averages\.x"):
        rs.simulate(rs.Model(shop=shop, averages={"x": "1 / failed"}), **options)


def test_what_it_cannot_run_is_left_to_simpy(monkeypatch):
    monkeypatch.setattr("repairshop.sim.compiled.layout.MAX_STATES", 100)
    with pytest.raises(rs.TooLargeError, match=r"100 states.*simpy"):
        rs.simulate(CLASSIC.with_parameters(M=123), **COMPILED)
    with pytest.raises(rs.UnsupportedError, match="simpy"):
        rs.simulate(lambda env, rng, watch: None, **COMPILED)
    with pytest.raises(rs.NoSteadyStateError, match="trap"):
        rs.simulate(rs.load("f-policy").with_parameters(q2=3), **COMPILED)


def test_a_second_process_loads_the_kernel_from_disk():
    rs.simulate(CLASSIC, replications=2, **COMPILED)
    script = (
        "import repairshop as rs;"
        "rs.simulate(rs.load('classic'), rng=1, engine='compiled', workers=1);"
        "from repairshop.sim.compiled.kernel import advance;"
        "assert advance.stats.cache_hits and not advance.stats.cache_misses"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
