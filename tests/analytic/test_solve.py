"""`solve` against reference figures, product forms, and cycles that can be worked out by hand."""

import json
import math
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

import repairshop as rs

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text())
EXPONENTIAL = [entry for entry in REFERENCE if "states" in entry]


def rate(value):
    return rs.Exponential(rate=value)


def shop(count=1, life=0.5, repair=2, crew=1, **sections):
    machines = [rs.Machines(count=count, life=rate(life))]
    return rs.Shop(machines=machines, repair=rs.Repair(time=rate(repair), crew=crew), **sections)


def close(expected, rel=1e-12):
    return pytest.approx(float(expected), rel=rel, abs=0)


def birth_and_death(births, deaths):
    weights = [1]
    for birth, death in zip(births, deaths, strict=True):
        weights.append(weights[-1] * birth / death)
    total = sum(weights)
    return [weight / total for weight in weights]


def test_the_reference_has_the_five_published_models():
    assert [entry["states"] for entry in EXPONENTIAL] == [17, 76, 20, 77, 59]


@pytest.mark.parametrize("entry", EXPONENTIAL, ids=lambda entry: entry["model"])
def test_reference_figures(entry):
    model = rs.load(entry["model"])
    solution = rs.solve(model)
    assert solution.states == entry["states"]
    assert list(solution) == list(model.measures)
    assert {type(value) for value in solution.values()} == {float}
    for name, value in entry["steady"].items():
        assert solution[name] == close(value, rel=1e-9), name


def test_two_rates_has_a_product_form():
    failures = [
        Fraction(3, 2) * min(16 - n, 10) + Fraction(7, 10) * max(6 - n, 0) for n in range(16)
    ]
    repairs = [n * Fraction(5, 2) if n <= 4 else 4 * Fraction(7, 2) for n in range(1, 17)]
    p = birth_and_death(failures, repairs)
    flows = [p[n] * failures[n] for n in range(16)]
    solution = rs.solve(rs.load("two-rates"))
    assert solution["failed"] == close(sum(n * p[n] for n in range(17)))
    assert solution["no_queue"] == close(sum(p[:5]))
    assert solution["unavailability"] == close(p[16])
    assert solution["outage_rate"] == close(flows[15])
    assert solution["wait_probability"] == close(sum(flows[4:]) / sum(flows))


def test_failures_do_not_see_time_averages():
    solution = rs.solve(shop(count=6, life=0.05, repair=0.5))
    assert solution["utilization"] == pytest.approx(0.5155, abs=5e-5)
    assert solution["wait_probability"] == pytest.approx(0.4360, abs=5e-5)


def test_rates_twelve_orders_apart_keep_tiny_probabilities():
    p = birth_and_death([Fraction(n, 10**9) for n in range(15, 0, -1)], [1000] * 15)
    solution = rs.solve(shop(count=15, life=1e-9, repair=1e3, required=1))
    assert p[15] < 1e-160
    assert solution["unavailability"] == close(p[15])
    assert solution["waiting"] == close(sum((n - 1) * p[n] for n in range(1, 16)))
    assert solution["wait_time"] == close(solution["waiting"] / solution["failure_rate"])


@pytest.mark.parametrize(("life", "crew"), [(1e-3, 1), (1, 1), (1, 1000), (1e-2, 12)])
def test_a_thousand_machines(life, crew):
    failures = [mpmath.mpf(life) * n for n in range(1000, 0, -1)]
    p = birth_and_death(failures, [min(n, crew) for n in range(1, 1001)])
    solution = rs.solve(shop(count=1000, life=life, repair=1, crew=crew, required=500))
    assert solution["failed"] == close(sum(n * p[n] for n in range(1001)), rel=1e-11)
    assert solution["unavailability"] == close(sum(p[501:]), rel=1e-11)


def test_a_valley_deeper_than_floating_point_between_two_peaks():
    # The crew slows down beyond a backlog of 40, just enough for both ends to matter.
    life, slow = Fraction(1, 10**12), 1.3e-21
    deaths = [1 if n <= 40 else Fraction(slow) for n in range(1, 81)]
    p = birth_and_death([life * n for n in range(80, 0, -1)], deaths)
    assert float(p[40]) == 0 < float(p[80])
    valley = shop(count=80, life=1e-12, repair=1, required=1, rush=rs.Rush(above=40, speed=slow))
    assert rs.solve(valley)["unavailability"] == close(p[80])


# One machine works for a mean time of 2, and its repair takes 1/2.
DOWN_TIMES = {
    "a retrial is never needed": ({"retrial": rs.Retrial(time=rate(4))}, 1 / 2, 0),
    "waking a queue": ({"n_policy": rs.NPolicy(threshold=1)}, 1 / 2, 0),
    "waking an orbit": (
        {"n_policy": rs.NPolicy(threshold=1), "retrial": rs.Retrial(time=rate(4))},
        1 / 4 + 1 / 2,
        1,
    ),
    "never asleep": (
        {"n_policy": rs.NPolicy(threshold=0), "retrial": rs.Retrial(time=rate(4))},
        1 / 2,
        0,
    ),
    "repeated vacations": ({"vacation": rs.Vacation(duration=rate(1))}, 1 + 1 / 2, 1),
    "one vacation, which outlasts the life one time in three": (
        {"vacation": rs.Vacation(duration=rate(1), repeat=False)},
        1 / 3 + 1 / 2,
        1 / 3,
    ),
    "three breakdowns for each unit of work": (
        {"breakdown": rs.Breakdown(uptime=rate(3), recovery=rate(5))},
        1 / 2 * (1 + 3 / 5),
        0,
    ),
    "a station that is broken 3/8 of the time, at full speed": (
        {"breakdown": rs.Breakdown(uptime=rate(3), recovery=rate(5), speed=1, while_idle=True)},
        1 / 2,
        0,
    ),
    "the last machine is always covered": (
        {"coverage": rs.Coverage(probability=0, reboot=rate(1))},
        1 / 2,
        0,
    ),
    "closed admission doubles the speed": (
        {"f_policy": rs.FPolicy(capacity=1, reopen_at=0, startup=rate(1), speed=2)},
        1 / 4,
        0,
    ),
}


@pytest.mark.parametrize(("sections", "down_time", "waits"), DOWN_TIMES.values(), ids=DOWN_TIMES)
def test_the_cycle_of_one_machine(sections, down_time, waits):
    solution = rs.solve(shop(**sections))
    startup = 1 if "f_policy" in sections else 0
    assert solution["down_time"] == close(down_time)
    assert solution["wait_probability"] == close(waits)
    assert solution["throughput"] == close(1 / (2 + down_time + startup))


def test_an_uncovered_failure_waits_though_the_repairer_is_free():
    # Both work (1), reboot (1), then one is in repair (1/2.5), and one time in five both fail.
    solution = rs.solve(shop(count=2, crew=2, coverage=rs.Coverage(probability=0, reboot=rate(1))))
    second_failures = 0.2 / 0.8
    assert solution["wait_probability"] == close(1 / (1 + second_failures))
    assert solution["wait_time"] == close(1 / (1 + second_failures))


def test_the_machine_that_wakes_the_crew_starts_only_if_a_repairer_is_left():
    policy = rs.NPolicy(threshold=2)
    assert rs.solve(shop(count=2, crew=1, n_policy=policy))["wait_probability"] == close(1)
    # With two repairers only the first of each cycle waits, and a cycle has 2 + 1/4 failures.
    assert rs.solve(shop(count=2, crew=2, n_policy=policy))["wait_probability"] == close(1 / 2.25)


@pytest.mark.parametrize("crew", [1, 2])
def test_fcfs_with_several_types_has_a_product_form(crew):
    # With one repair rate, each order of the failed machines weighs the product of their rates.
    lives = {"a": Fraction(1, 4), "b": Fraction(1, 2), "c": Fraction(3)}
    machines = [rs.Machines(name=n, count=2, life=rate(float(x))) for n, x in lives.items()]
    weights = {}
    for failed in ((a, b, c) for a in range(3) for b in range(3) for c in range(3)):
        ways = math.prod(
            math.comb(2, n) * x**n for n, x in zip(failed, lives.values(), strict=True)
        )
        served = math.prod(min(n, crew) * 2 for n in range(1, sum(failed) + 1))
        weights[failed] = ways * math.factorial(sum(failed)) / served
    solution = rs.solve(rs.Shop(machines=machines, repair=rs.Repair(time=rate(2), crew=crew)))
    for i, name in enumerate(lives):
        expected = sum(failed[i] * w for failed, w in weights.items()) / sum(weights.values())
        assert solution[f"failed_{name}"] == close(expected)


@pytest.mark.parametrize(
    ("order", "sections"),
    [
        ("fcfs", {"vacation": rs.Vacation(duration=rate(1))}),
        ("priority", {"n_policy": rs.NPolicy(threshold=3)}),
        ("fcfs", {"retrial": rs.Retrial(time=rate(1), discipline="oldest")}),
        ("fcfs", {"retrial": rs.Retrial(time=rate(1), discipline="each")}),
    ],
)
def test_two_names_for_one_type_change_no_total(order, sections):
    sections = sections | {"coverage": rs.Coverage(probability=0.6, reboot=rate(3)), "operating": 4}
    whole = rs.solve(shop(count=5, crew=2, **sections))
    machines = [rs.Machines(name=name, count=n, life=rate(0.5)) for name, n in [("a", 2), ("b", 3)]]
    repair = rs.Repair(time=rate(2), crew=2, order=order)
    split = rs.solve(rs.Shop(machines=machines, repair=repair, **sections))
    # Under priority the machine that wakes the crew may overtake one that has waited.
    for name in whole.keys() - ({"wait_probability"} if order == "priority" else set()):
        assert split[name] == close(whole[name]), name


def test_priority_serves_earlier_types_first():
    machines = [rs.Machines(name=name, count=1, life=rate(1)) for name in "abc"]
    solution = rs.solve(
        rs.Shop(machines=machines, repair=rs.Repair(time=rate(1), order="priority"))
    )
    assert solution["waiting_a"] < solution["waiting_b"] < solution["waiting_c"]


def test_a_shop_that_never_fails_has_no_time_per_failure():
    machines = [rs.Machines(count=3, life=rate(0), failed_at_start=2)]
    solution = rs.solve(rs.Shop(machines=machines, repair=rs.Repair(time=rate(1))))
    assert (solution.states, solution["availability"], solution["failure_rate"]) == (3, 1, 0)
    assert all(math.isnan(solution[n]) for n in ("wait_probability", "wait_time", "down_time"))


def test_an_average_need_not_be_defined_in_a_transient_state():
    # Both start failed, but admission closes at the first failure ever after.
    machines = [rs.Machines(count=2, life=rate(0.5), failed_at_start=2)]
    policy = rs.FPolicy(capacity=1, reopen_at=0, startup=rate(1))
    plant = rs.Shop(machines=machines, repair=rs.Repair(time=rate(2)), f_policy=policy)
    solution = rs.solve(rs.Model(shop=plant, averages={"load": "1 / operating"}))
    assert solution["load"] == close((2 / 2 + 0.5 / 1) / 2.5)
