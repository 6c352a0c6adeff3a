"""Exact answers for times that are not exponential, against theory and independent values."""

import json
import math
import tomllib
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from shops import phase_type_law, random_laws, random_shop, with_laws

import repairshop as rs
from repairshop.model.model import from_document

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text())
CLASSIC = rs.load("classic").shop
UNIT = rs.Exponential(rate=1)

# Each law with its Laplace transform.
TRANSFORMS = {
    "deterministic": (rs.Deterministic(mean=1 / 3), lambda s: mpmath.exp(-s / 3)),
    "gamma with a pole": (rs.Gamma(shape=0.3, scale=2), lambda s: (1 + 2 * s) ** -mpmath.mpf(0.3)),
    "erlang": (rs.Erlang(phases=4, mean=0.5), lambda s: (1 + s / 8) ** -4),
    "uniform": (
        rs.Uniform(low=0.125, high=0.625),
        lambda s: 2 * (mpmath.exp(-s / 8) - mpmath.exp(-5 * s / 8)) / s,
    ),
    "inverse gaussian": (
        rs.InverseGaussian(mean=0.5, shape=0.25),
        lambda s: mpmath.exp((1 - mpmath.sqrt(1 + 2 * s)) / 2),
    ),
    "empirical with a zero": (
        rs.Empirical(values=[0, 0.25, 0.25, 1]),
        lambda s: (1 + 2 * mpmath.exp(-s / 4) + mpmath.exp(-s)) / 4,
    ),
    "scipy, shifted": (stats.expon(0.25, 0.125), lambda s: mpmath.exp(-s / 4) / (1 + s / 8)),
    "scipy, discrete": (stats.poisson(0.5), lambda s: mpmath.exp((mpmath.exp(-s) - 1) / 2)),
    "scipy, of infinite variance": (
        stats.lomax(1.5, scale=0.25),
        lambda s: 1.5 * mpmath.exp(s / 4) * mpmath.expint(2.5, s / 4),
    ),
}


def repaired_in(law, shop=CLASSIC):
    return shop.replace(repair=shop.repair.replace(time=law))


def close(result, rel):
    return pytest.approx(dict(result), rel=rel, abs=1e-300, nan_ok=True)


@pytest.mark.parametrize(
    "entry",
    [entry for entry in REFERENCE if "repair_time" in entry],
    ids=lambda entry: f"{entry['model']} {entry['repair_time']['dist']}",
)
def test_the_reference_values(entry):
    document = tomllib.loads(rs.examples()[entry["model"]])
    document["repair"]["time"] = entry["repair_time"]
    result = rs.solve(from_document(document))
    assert (result.method, result.exact, result.error_estimate) == ("regenerative", True, None)
    assert {name: result[name] for name in entry["steady"]} == close(entry["steady"], 1e-6)


def test_takacs_with_a_fixed_repair_time():
    result = rs.solve(repaired_in(rs.Deterministic(mean=1 / 3)))
    assert result["utilization"] == pytest.approx(0.6874744898, abs=5e-11)


@pytest.mark.parametrize("machines", [2, 15, 60])
@pytest.mark.parametrize("name", TRANSFORMS)
def test_takacs_formula(name, machines):
    """The chance that the repairer is idle, which with 60 machines is as small as 1e-100."""
    law, transform = TRANSFORMS[name]
    shop = repaired_in(law, rs.load("classic").with_parameters(M=machines).shop)
    with mpmath.workdps(40):
        rate, product, total = mpmath.mpf(0.15), 1, 1
        for k in range(1, machines):
            product *= 1 / transform(k * rate) - 1
            total += math.comb(machines - 1, k) * product
        idle = float(1 / (1 + machines * rate * shop.repair.time.mean * total))
    result = rs.solve(shop, method="regenerative")
    assert result["utilization"] == pytest.approx(1 - idle, rel=1e-9)
    assert result["availability"] == pytest.approx(idle, rel=1e-8, abs=1e-30)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_the_mttf_of_a_machine_with_a_cold_spare(name):
    law, transform = TRANSFORMS[name]
    machines = [rs.Machines(count=2, life=rs.Exponential(rate=0.25))]
    result = rs.reliability(rs.Shop(machines=machines, operating=1, repair=rs.Repair(time=law)))
    assert result.exact
    assert result["mttf"] == pytest.approx(4 + 4 / float(1 - transform(mpmath.mpf(0.25))), rel=1e-9)


@pytest.mark.parametrize("name", ["classic", "working-breakdowns", "two-types", "f-policy"])
def test_erlang_repair_is_the_same_by_both_methods(name):
    shop = with_laws(
        rs.load(name).shop,
        lambda key, mean: rs.Erlang(phases=3, mean=mean) if key == "repair" else None,
    )
    shop = shop.replace(repair=shop.repair.replace(crew=1))
    by_phases, by_cycles = rs.solve(shop), rs.solve(shop, method="regenerative")
    assert (by_phases.method, by_cycles.method) == ("phase-type", "regenerative")
    assert by_phases.states > by_cycles.states
    assert dict(by_cycles) == close(by_phases, 1e-9)


@pytest.mark.parametrize("number", range(24))
def test_both_methods_agree_on_a_random_shop(number):
    shop = random_laws(np.random.default_rng([1, number]), "phase-type")
    shop = shop.replace(repair=shop.repair.replace(crew=1))
    for ask in rs.reliability, rs.solve, rs.distribution:
        try:
            by_phases = ask(shop, method="phase-type")
        except rs.NoSteadyStateError:
            break
        assert dict(ask(shop, method="regenerative")) == close(by_phases, 1e-9)


@pytest.mark.parametrize("number", range(24))
def test_an_exponential_time_in_disguise_changes_nothing(number):
    """Both phases end at the same rate, so any fault in carrying them shows, on every clock."""

    def disguised(_, mean):
        generator = np.array([[-3, 2], [0.5, -1.5]]) / mean
        return rs.PhaseType(initial=[0.25, 0.75], generator=generator.tolist())

    rng = np.random.default_rng([2, number])
    while (plain := random_shop(rng)).size > 4:
        pass
    shop = with_laws(plain, disguised)
    assert dict(rs.reliability(shop, at=2)) == close(rs.reliability(plain, at=2), 1e-9)
    later = rs.solve(shop, at=1.5)
    assert later.method == "phase-type"
    assert dict(later) == close(rs.solve(plain, at=1.5), 1e-9)
    states = rs.distribution(plain, of="state", at=1.5)
    assert dict(rs.distribution(shop, of="state", at=1.5)) == close(states, 1e-8)


@pytest.fixture
def every_phase(monkeypatch):
    """Insensitivity is the oracle of these tests, so the solver must not take that short cut."""

    def refuse(*_):
        raise rs.UnsupportedError

    monkeypatch.setattr("repairshop.analytic.dispatch.by_means", refuse)


@pytest.mark.usefixtures("every_phase")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("solver", ["auto", "aggregation"])
def test_without_spares_only_the_mean_life_matters(seed, solver):
    """The insensitivity of the finite-source queue."""
    life = phase_type_law(np.random.default_rng(seed), 1 / 0.15)
    plain = CLASSIC.replace(repair=CLASSIC.repair.replace(crew=2))
    result = rs.solve(plain.replace(machines=[rs.Machines(count=15, life=life)]), method=solver)
    assert dict(result) == close(rs.solve(plain), 1e-10)


@pytest.mark.usefixtures("every_phase")
def test_states_grow_as_a_polynomial_and_wide_chains_are_solved():
    life = rs.Erlang(phases=3, mean=20)
    result = rs.solve(CLASSIC.replace(machines=[rs.Machines(count=60, life=life)]))
    assert (result.states, result.solver) == (math.comb(63, 3), "aggregation")
    plain = rs.load("classic").with_parameters(M=60, **{"lambda": 0.05})
    assert dict(result) == close(rs.solve(plain), 1e-10)


@pytest.mark.usefixtures("every_phase")
def test_aggregation_copes_with_probabilities_beyond_floating_point():
    life = rs.Erlang(phases=2, mean=1e9)
    shop = CLASSIC.replace(machines=[rs.Machines(count=60, life=life)])
    plain = rs.load("classic").with_parameters(M=60, **{"lambda": 1e-9})
    found, known = rs.distribution(shop, method="aggregation"), rs.distribution(plain)
    assert known[60] == 0
    assert dict(found) == pytest.approx(dict(known), rel=1e-9, abs=1e-250)


def test_three_of_five_without_repair_follow_the_binomial_law():
    law = stats.gamma(3, scale=2)
    shop = rs.Shop(machines=[rs.Machines(count=5, life=law)], required=3, repair=rs.Repair(crew=0))
    result, times = rs.reliability(shop, at=[0.01, 4]), np.array([0.01, 4])
    assert result["unreliability"] == pytest.approx(stats.binom.sf(2, 5, law.cdf(times)), rel=1e-8)
    mean, _ = integrate.quad(lambda t: stats.binom.cdf(2, 5, law.cdf(t)), 0, 200, epsabs=1e-12)
    assert result["mttf"] == pytest.approx(mean, rel=1e-10)
    assert rs.solve(shop, at=4)["failed"] == pytest.approx(5 * law.cdf(4), rel=1e-10)


@pytest.mark.parametrize("method", ["auto", "runge-kutta", "squaring", "implicit"])
def test_every_machine_draws_its_own_first_phase(method):
    life = rs.Hyperexponential(probabilities=[0.3, 0.7], means=[1, 10])
    shop = rs.Shop(machines=[rs.Machines(count=4, life=life)], repair=rs.Repair(crew=0))
    result = rs.reliability(shop, at=2, method=method)
    assert result["reliability"] == pytest.approx(
        (0.3 * math.exp(-2) + 0.7 * math.exp(-0.2)) ** 4, rel=1e-7
    )
    terms = (stats.binom.pmf(k, 4, 0.3) / (k + (4 - k) / 10) for k in range(5))
    assert result["mttf"] == pytest.approx(sum(terms), rel=1e-12)


@pytest.mark.parametrize("interrupted", ["resume", "restart"])
@pytest.mark.parametrize("name", ["deterministic", "erlang", "uniform"])
def test_the_time_to_complete_a_repair_through_breakdowns(name, interrupted):
    law, transform = TRANSFORMS[name]
    breakdown = rs.Breakdown(
        uptime=rs.Exponential(rate=2), recovery=rs.Erlang(phases=2, mean=3), interrupted=interrupted
    )
    machines = [rs.Machines(count=1, life=UNIT)]
    result = rs.solve(rs.Shop(machines=machines, repair=rs.Repair(time=law), breakdown=breakdown))
    work = law.mean if interrupted == "resume" else float(1 / transform(mpmath.mpf(2)) - 1) / 2
    assert result["down_time"] == pytest.approx(work * (1 + 2 * 3), rel=1e-10)


@pytest.mark.parametrize("life", [rs.Erlang(phases=2, mean=3), rs.Uniform(low=2, high=4)], ids=str)
def test_a_displaced_machine_keeps_its_wear(life):
    """So it fails once in each mean life of operation, however often it is sent to standby."""
    machines = [
        rs.Machines(name="main", count=1, life=UNIT, repair=rs.Exponential(rate=5)),
        rs.Machines(name="spare", count=1, life=life, repair=rs.Exponential(rate=7)),
    ]
    result = rs.solve(rs.Shop(machines=machines, operating=1), phases=4)
    assert 7 * result["in_repair_spare"] == pytest.approx(result["operating_spare"] / 3, rel=1e-9)


def test_each_type_has_its_own_repair_law():
    """With one machine of each type, a repair is waited for if the other fails during it."""
    (first, one), (second, other) = TRANSFORMS["deterministic"], TRANSFORMS["inverse gaussian"]
    machines = [
        rs.Machines(name="a", count=1, life=UNIT, repair=first),
        rs.Machines(name="b", count=1, life=rs.Exponential(rate=2), repair=second),
    ]
    result = rs.solve(rs.Shop(machines=machines))
    clear_a, clear_b = float(one(mpmath.mpf(2))), float(other(mpmath.mpf(1)))
    repairs = np.linalg.solve([[1, clear_b - 1], [clear_a - 1, 1]], [1 / 3, 2 / 3])  # in a cycle
    cycle = 1 / 3 + repairs @ [first.mean, second.mean]
    assert result.method == "regenerative"
    assert result["availability"] == pytest.approx(1 / 3 / cycle, rel=1e-10)
    assert result["in_repair_b"] == pytest.approx(repairs[1] * second.mean / cycle, rel=1e-10)


def test_a_single_operating_machine_may_have_any_life():
    """Two machines with a cold spare: each cycle lasts the longer of a life and a repair."""
    machines = [rs.Machines(count=2, life=rs.Deterministic(mean=2))]
    result = rs.solve(rs.Shop(machines=machines, operating=1, repair=rs.Repair(time=UNIT, crew=1)))
    assert result.exact
    assert result["availability"] == pytest.approx(2 / (2 + math.exp(-2)), rel=1e-10)


def test_only_the_mean_of_a_reboot_matters_in_the_long_run():
    model = rs.load("imperfect-coverage")
    coverage = model.shop.coverage.replace(reboot=rs.Lognormal(mean=1 / 6, cv=3))
    result = rs.solve(model.shop.replace(coverage=coverage))
    assert result.exact
    assert dict(result) == close(rs.solve(model.shop), 1e-12)


def test_too_many_phases_are_left_to_the_regenerative_method():
    shop = repaired_in(rs.Erlang(phases=100, mean=1 / 3))
    result = rs.solve(shop, max_states=100)
    assert result.method == "regenerative"
    assert dict(result) == close(rs.solve(shop), 1e-9)


@pytest.mark.parametrize(
    ("changes", "options", "error", "message"),
    [
        ({"crew": 2}, {"method": "regenerative"}, rs.UnsupportedError, r"several.*repair\.time"),
        ({}, {"method": "regenerative", "at": 1}, rs.OptionError, "for the long run"),
        ({}, {"method": "phase-type"}, rs.UnsupportedError, "repair.time is not of phase type"),
        ({}, {"method": "regenerative", "phases": 4}, rs.OptionError, "fits none"),
        ({}, {"phases": 2}, rs.OptionError, "phases is 2. .* from 3"),
        ({"time": UNIT}, {"phases": 4}, rs.OptionError, "every time .* is exponential"),
        ({"crew": 9}, {"max_states": 99}, rs.TooLargeError, "limit is 99. Use simulate"),
        ({"crew": 9}, {"phases": 24}, rs.TooLargeError, "Use simulate"),
    ],
)
def test_a_refusal_names_its_cause(changes, options, error, message):
    repair = rs.Repair(time=rs.Deterministic(mean=0.3)).replace(**changes)
    with pytest.raises(error, match=message):
        rs.solve(CLASSIC.replace(repair=repair), **options)


@pytest.mark.usefixtures("every_phase")
def test_a_huge_shop_is_refused_before_anything_is_built(monkeypatch):
    monkeypatch.setattr("repairshop.analytic.chains.phase_chain.expand", None)
    for life in rs.Weibull(shape=2, mean=1), rs.Erlang(phases=200, mean=1):
        with pytest.raises(rs.TooLargeError, match=r"states, and the limit.*Use simulate"):
            rs.solve(CLASSIC.replace(machines=[rs.Machines(count=2000, life=life)]))


@pytest.mark.parametrize("option", [{"method": "phase-type"}, {"phases": 3}], ids=str)
def test_a_chain_has_no_laws_to_treat(option):
    with pytest.raises(rs.OptionError, match="only rates"):
        rs.solve(rs.Chain(start=0, moves=lambda s: [(1 - s, 1.0)], up=bool), **option)


def test_a_law_that_acts_only_at_the_start_leaves_no_mark():
    machines = [rs.Machines(count=2, life=rs.Exponential(rate=0), failed_at_start=1)]
    result = rs.solve(repaired_in(rs.Lognormal(mean=1, cv=1.5), CLASSIC.replace(machines=machines)))
    assert (result.exact, result["availability"]) == (True, 1)
