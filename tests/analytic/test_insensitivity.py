"""Shops whose steady state needs only the means, and shops that merely look like them."""

import math

import cases
import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln, logsumexp
from shops import SECTIONS, phase_type_law, random_shop, with_laws

import repairshop as rs

WORN, WIDE = rs.Weibull(shape=2, mean=10), rs.Lognormal(mean=1, cv=3)
STAGED, QUICK = rs.Erlang(phases=2, mean=10), rs.Exponential(mean=1)


def plant(life=WORN, repair=QUICK, *, count=3, crew=1, **sections):
    machines = [rs.Machines(count=count, life=life)]
    return rs.Shop(machines=machines, repair=rs.Repair(time=repair, crew=crew), **sections)


def two_types(life, first, second, *, crew=1, order="fcfs", counts=(2, 2), **sections):
    machines = [
        rs.Machines(name="a", count=counts[0], life=life, repair=first),
        rs.Machines(
            name="b", count=counts[1], life=life.replace(mean=3 * life.mean), repair=second
        ),
    ]
    return rs.Shop(machines=machines, repair=rs.Repair(crew=crew, order=order), **sections)


def product_form(count, crew, load):
    """The chance of n failed goes as load^n / (count - n)! / the product of min(i, crew) to n."""
    n = np.arange(count + 1)
    logs = n * math.log(load) - gammaln(count - n + 1) - np.log(n.clip(1, crew)).cumsum()
    return np.exp(logs - logsumexp(logs))


def close(expected, rel=1e-9):
    return pytest.approx(dict(expected), rel=rel, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("shop", "unavailability"), [(cases.wind_farm(), 3.49847e-4), (cases.mirror(), 5.759724e-10)]
)
def test_the_hard_cases_are_exact_and_say_why(shop, unavailability):
    result = rs.solve(shop)
    assert (result.method, result.exact, result.states) == ("insensitive", True, shop.size + 1)
    assert result["unavailability"] == pytest.approx(unavailability, rel=2e-6)
    assert "machines[1].life only through its mean" in result.notes[0]


@pytest.mark.parametrize(
    ("life", "repair", "count", "crew"),
    [
        (rs.Weibull(shape=1.5, mean=8000), rs.Exponential(mean=72), 200, 4),
        (rs.Weibull(shape=0.5, mean=1e12), QUICK, 6, 2),
        (rs.Lognormal(mean=1e4, cv=10), QUICK, 20_000, 3),  # most probabilities underflow
        (rs.Erlang(phases=500, mean=10), QUICK, 40, 3),
        (rs.Deterministic(mean=10), QUICK, 5, 2),
        (stats.pareto(1.5), QUICK, 5, 1),
        (WORN, WIDE, 30, 30),
        (WORN, rs.Deterministic(mean=1), 4, 9),
        (rs.Deterministic(mean=10), rs.Uniform(low=1, high=2), 4, 4),
    ],
)
def test_a_shop_without_spares_has_the_product_form(life, repair, count, crew):
    shop = plant(life, repair, count=count, crew=crew, required=count - 3)
    mean = shop.machines[0].life.mean
    p, result = product_form(count, crew, repair.mean / mean), rs.solve(shop)
    failed = p @ np.arange(count + 1)
    expected = {
        "failed": failed,
        "unavailability": p[4:].sum(),
        "throughput": (count - failed) / mean,
        "outage_rate": p[3] * (count - 3) / mean,
    }
    assert result.method == "insensitive"
    assert {name: result[name] for name in expected} == close(expected)


@pytest.mark.parametrize("counts", [(2, 3), (60, 90)], ids=str)
def test_machines_with_a_repairer_each_are_independent(counts):
    life, fixed = rs.Weibull(shape=3, mean=1000), rs.Deterministic(mean=2)
    shop = two_types(life, WIDE, fixed, crew=sum(counts), counts=counts)
    a, b = (
        stats.binom(n, p).pmf(range(n + 1))
        for n, p in zip(counts, (1 / 1001, 2 / 3002), strict=True)
    )
    result = rs.distribution(shop)
    assert result.method == "insensitive"
    assert [*result.values()][:40] == pytest.approx(np.convolve(a, b)[:40], rel=1e-9, abs=0)


def event(name, time=None, **keys):
    return rs.Event(name=name, time=time, **keys)


def with_power(time):
    """Beside the machines, two generators of which one runs, with a fitter of their own."""
    events = [
        event("trip", QUICK, when="out < 2", set={"out": "out + 1"}),
        event("mend", time, when="out > 0", set={"out": "out - 1"}),
    ]
    return plant(STAGED, variables={"out": 0}, events=events, up="out < 2 and failed < 2")


SHORT = rs.Erlang(phases=2, mean=1)
HOLDS = {
    "rush": plant(STAGED, crew=2, rush=rs.Rush(above=1, speed=0.3)),
    "rush and a repairer each": plant(STAGED, SHORT, crew=3, rush=rs.Rush(above=1, speed=2)),
    "shared load": plant(STAGED, speeds={"life": "3 / operating"}),
    "stopped in an outage": plant(STAGED, required=2, speeds={"life": "up"}),
    "types with one repair rate": two_types(STAGED, QUICK, QUICK, crew=2),
    "reboots": plant(STAGED, coverage=rs.Coverage(probability=0.8, reboot=SHORT)),
    "spares and a repairer each": plant(QUICK, SHORT, crew=3, operating=2),
    "phases beside it": with_power(SHORT),
}
FAILS = {
    "a spare": plant(STAGED, operating=2),
    "a spare that is hardly needed": plant(STAGED.replace(mean=1e14), operating=2),
    "a queue": plant(STAGED, SHORT, crew=2),
    "a queue that hardly forms": plant(rs.Exponential(mean=1e14), SHORT, crew=2),
    "two repair rates": two_types(STAGED, QUICK, rs.Exponential(mean=2)),
    "rates a hair apart": two_types(STAGED, QUICK, rs.Exponential(mean=1 + 1e-7)),
    "two rates, very reliable": two_types(STAGED.replace(mean=1e13), QUICK, rs.Exponential(mean=2)),
    "priority": two_types(STAGED, QUICK, QUICK, order="priority"),
    "a threshold": plant(STAGED, n_policy=rs.NPolicy(threshold=2)),
    "retrials": plant(STAGED, retrial=rs.Retrial(time=QUICK)),
    "working vacations": plant(STAGED, vacation=rs.Vacation(duration=QUICK, speed=0.9)),
    "very rare breakdowns": plant(
        STAGED, breakdown=rs.Breakdown(uptime=rs.Exponential(mean=1e15), recovery=QUICK, speed=0.5)
    ),
    "very rare restarts": plant(
        QUICK,
        SHORT,
        crew=3,
        breakdown=rs.Breakdown(
            uptime=rs.Exponential(mean=1e15), recovery=QUICK, speed=1, interrupted="restart"
        ),
    ),
    "very rare renewals": plant(
        STAGED, events=[event("swap", rs.Exponential(mean=1e15), renew={"operating": 1})]
    ),
    "a batch of repairs": plant(
        STAGED, events=[event("all", after="repair", renew={"waiting": 9})]
    ),
    "shifts": plant(STAGED, shifts=rs.Shifts(period=2, on=[[0, 1]])),
}


@pytest.mark.parametrize("shop", HOLDS.values(), ids=HOLDS)
def test_what_is_recognised_matches_the_chain_with_every_phase(shop):
    result, whole = rs.solve(shop), rs.solve(shop, method="phase-type")
    assert (result.method, whole.method) == ("insensitive", "phase-type")
    assert result.states < whole.states
    assert dict(result) == close(whole)


@pytest.mark.parametrize("shop", FAILS.values(), ids=FAILS)
def test_a_near_miss_is_refused(shop):
    with pytest.raises(rs.UnsupportedError, match="Leave the method out"):
        rs.solve(shop, method="insensitive")


def test_a_law_that_matters_is_never_replaced_by_its_mean():
    with pytest.raises(rs.UnsupportedError, match=r"more than the mean of events\[2\]\.time"):
        rs.solve(with_power(WIDE), method="insensitive")


def test_clocks_that_start_together_are_not_independent():
    """The later of two Erlang times with a mean of 1 ends after 11/8 on average, and not 3/2."""
    events = [
        event("go", QUICK, when="a + b == 0", set={"a": 1, "b": 1}),
        event("first", SHORT, when="a", set={"a": 0}),
        event("second", SHORT, when="b", set={"b": 0}),
    ]
    result = rs.solve(rs.Rules(variables={"a": 0, "b": 0}, events=events))
    assert result["go_rate"] == pytest.approx(1 / (1 + 11 / 8), rel=1e-10)


FIXED = rs.Deterministic(mean=10)


@pytest.mark.parametrize(
    "shop",
    [
        plant(FIXED, rs.Deterministic(mean=1), crew=3),
        plant(rs.Empirical(values=[10, 20]), rs.Empirical(values=[5, 10]), crew=3),
        plant(FIXED, required=3, speeds={"life": "up"}),
        plant(WORN, variables={"x": 0}, events=[event(n, FIXED, set={"x": "1 - x"}) for n in "ab"]),
    ],
    ids=["fixed", "lattice", "stopped together", "two calendars"],
)
def test_times_that_can_keep_in_step_are_refused(shop):
    with pytest.raises(rs.UnsupportedError, match="keep in step"):
        rs.solve(shop, method="insensitive")


def test_a_race_that_is_always_lost_keeps_the_shop_from_its_steady_state():
    events = [
        event("reset", rs.Uniform(low=1, high=2), when="x == 0", set={"x": 1}),
        event("again", QUICK, when="x == 1", set={"x": 0}),
        event("escape", rs.Uniform(low=3, high=4), when="x == 0", set={"x": 2}),
    ]
    with pytest.raises(rs.UnsupportedError, match="first states"):
        rs.solve(plant(variables={"x": 0}, events=events), method="insensitive")


def test_a_fault_may_hide_between_two_regimes():
    """With 400 machines, the way from few failed to all failed is too unlikely to check."""
    life, rush = rs.Weibull(shape=2, mean=400_000), rs.Rush(above=100, speed=1.56e-5)
    with pytest.raises(rs.UnsupportedError, match="too rare to check"):
        rs.solve(plant(life, count=400, rush=rush), method="insensitive")


def plain_shop(rng):
    """A random shop, mostly without spares and with few sections, so that many are insensitive."""
    while (shop := random_shop(rng)).size > 4 or not shop.repair.crew:
        pass
    changes = {name: None for name in SECTIONS if rng.random() < 0.6}
    if rng.random() < 0.8:
        changes |= {"operating": None}
    if rng.random() < 0.4:
        changes |= {"repair": shop.repair.replace(crew=shop.size)}
    if rng.random() < 0.3:
        changes |= {"speeds": {str(rng.choice(["life", "repair"])): "1 + failed / 2"}}
    return shop.replace(**changes)


def check_random_shop(rng):
    """Whether it was recognised; or None if it has no steady state or is too large to compare."""
    twin = plain_shop(rng)
    shop = with_laws(twin, lambda _, x: phase_type_law(rng, x) if rng.random() < 0.5 else None)
    try:
        whole = rs.solve(shop, method="phase-type", max_states=1000)
    except (rs.NoSteadyStateError, rs.TooLargeError):
        return None
    try:
        result = rs.solve(shop, method="insensitive")
    except rs.UnsupportedError:
        return False
    assert dict(result) == close(whole)
    return result.method == "insensitive" or None


def test_random_shops_match_the_chain_with_every_phase():
    found = [check_random_shop(np.random.default_rng(seed)) for seed in range(24)]
    assert min(found.count(True), found.count(False)) >= 5


def test_the_first_outage_and_the_course_over_time_still_feel_the_law():
    shop = plant(STAGED, count=2, required=2)
    # The first of two Erlang lives with a mean of 10 ends after 6.25 on average, and not after 5.
    assert rs.reliability(shop)["mttf"] == pytest.approx(6.25, rel=1e-10)
    assert rs.solve(shop, at=1).method == "phase-type"
    for ask, options in (rs.reliability, {}), (rs.solve, {"at": 1}):
        with pytest.raises(rs.OptionError, match="steady state alone"):
            ask(shop, method="insensitive", **options)


def test_a_named_method_still_runs():
    shop = plant(count=1)
    for method in "regenerative", "phase-type-fit":
        assert rs.solve(shop, method=method).method == method
    assert rs.solve(shop, phases=3).method == "phase-type-fit"
    result = rs.solve(shop, method="sparse-lu")
    assert (result.method, result.solver) == ("insensitive", "sparse-lu")
