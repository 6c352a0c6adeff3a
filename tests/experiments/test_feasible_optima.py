"""Constraints of every form, on every engine, against closed forms and brute force."""

import math
import tomllib

import cases
import numpy as np
import pytest
from scipy.optimize import brentq

import repairshop as rs
from repairshop.experiments import gate
from repairshop.model.model import from_document
from repairshop.sim.studies import warmup

UNCHECKED = {"validate": False, "rng": 1, "workers": 1}
SIMULATED = {"engine": "compiled", "replications": 6, "max_events": 400_000, **UNCHECKED}
PLAIN = SIMULATED | {"rare": "off"}
SHORT = {"replications": 2, "max_events": 100_000}
ONE = from_document(
    tomllib.loads("""
    parameters = { a = 1, b = 1, n = 1 }
    machines = [{ count = "n", life = { mean = "a" } }]
    repair.time.rate = "b"
    """)
)
"""With one machine, failed is 1 / (1 + a b)."""
PLANE = {"minimize": "a + 4 * b", "vary": {"a": (0.5, 12), "b": (0.5, 12)}}
RAID = {"minimize": "1 / mttr", "vary": {"mttr": (1e-3, 2000)}}


def raid(mttr):
    weights = [math.perm(8, k) * (mttr / 1e5) ** k for k in range(9)]
    return sum(weights[3:]) / sum(weights)


def longest_repair(limit):
    return brentq(lambda mttr: raid(mttr) / limit - 1, 1e-3, 2000, xtol=1e-15)


@pytest.mark.parametrize(
    ("rule", "a", "b"),
    [
        ("failed < 0.1", 6, 1.5),
        ("failed == 0.1", 6, 1.5),
        ("not failed > 0.1", 6, 1.5),
        ("0.05 <= failed <= 0.1", 6, 1.5),
        ("failed <= 0.1 and n == 1 and a <= 3", 3, 3),
        ("failed <= 0.1 and (a <= 3 or a >= 9)", 9, 1),
        ("failed <= 0.1 and not 3 < a < 9", 9, 1),
        ("failed <= 0.1 and a - b == 0", 3, 3),
        (lambda m: m["failed"] <= 0.1 and m["n"] == 1, 6, 1.5),
        (lambda m: np.all(np.array([m["failed"]]) <= 0.1), 6, 1.5),
        (lambda m: 0.1 - m["failed"] if m["a"] > 1 else math.nan, 6, 1.5),
    ],
)
def test_each_form_of_constraint(rule, a, b):
    result = rs.optimize(ONE, subject_to=rule, **PLANE, **UNCHECKED)
    assert result.best == pytest.approx({"a": a, "b": b}, rel=1e-4)
    assert result.objective == pytest.approx(a + 4 * b, rel=1e-7)
    assert result["failed"] <= 0.1 * (1 + 1e-12)
    assert not result.warnings


@pytest.mark.parametrize("method", ["auto", "pso"])
@pytest.mark.parametrize(
    "rule", ["n == 3", "n != 1 and n != 2", "0.1 * n == 0.3", "n > 2", lambda m: m["n"] == 3]
)
def test_conditions_on_integers(rule, method):
    swarm = {"iterations": 4} if method == "pso" else {}
    options = {"vary": {"n": range(1, 6)}, "method": method, **swarm, **UNCHECKED}
    assert rs.optimize(ONE, minimize="failed", subject_to=rule, **options).best == {"n": 3}


@pytest.mark.parametrize(
    ("rule", "limit"),
    [
        ("unavailability <= 1e-20", 1e-20),
        (lambda m: m["unavailability"] < 1e-11, 1e-11),
    ],
)
def test_a_tiny_limit_is_met_closely_one_design_at_a_time(rule, limit):
    result = rs.optimize(cases.raid6, subject_to=rule, **RAID, **UNCHECKED)
    assert result.best["mttr"] == pytest.approx(longest_repair(limit), rel=1e-7)


def test_a_constraint_that_jumps_is_met_on_a_line_and_has_a_warning_in_a_plane():
    options = {"subject_to": "where(failed <= 0.1, 1, 0) > 0.5", **UNCHECKED}
    line = rs.optimize(ONE, minimize="a", vary={"a": (0.5, 12)}, **options)
    assert line.best["a"] == pytest.approx(9, rel=1e-7)
    assert "constraint jumps" in rs.optimize(ONE, **PLANE, **options).warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subject_to": lambda m: None}, "returned None"),
        ({"subject_to": lambda m: m["a"] == 1}, "cannot hold reals equal"),
        ({"subject_to": lambda m: m["failed"] == 0.1}, "cannot hold reals equal"),
        ({"subject_to": lambda m: math.nan}, "No design is feasible"),
        ({"subject_to": "not failed != 0.1", "engine": "simpy"}, "a simulation cannot meet"),
        ({"subject_to": [f"a != {k}" for k in range(7)]}, "more than 64 ways"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, message):
    with pytest.raises(rs.RepairShopError, match=message):
        rs.optimize(ONE, **PLANE, **options, **UNCHECKED)


@pytest.mark.parametrize(
    "rule", ["failed <= 0.1", lambda m: m["failed"] <= 0.1], ids=["text", "bool"]
)
def test_a_simulated_optimum_keeps_a_margin_and_is_near_the_true_one(rule):
    """The true optimum is 9. The risk of a design below it is under 2.5%."""
    vary = {"a": (3, 20)}
    result = rs.optimize(ONE, minimize="a", vary=vary, subject_to=rule, precision=0.02, **SIMULATED)
    assert result["failed"].high <= 0.1
    assert 9 <= result.best["a"] < 9 * 1.08


def test_a_limit_that_no_simulation_can_show_is_refused():
    message = r"can be shown to meet.*unavailability is 0 \(0 to \d.*exact engine, raise max_events"
    with pytest.raises(rs.ModelError, match=message):
        rs.optimize(cases.raid6, subject_to="unavailability <= 1e-15", **RAID, **PLAIN | SHORT)


def test_integers_are_feasible_only_as_far_as_the_runs_show():
    """U is 5.6e-12, 4.6e-9, 3.2e-6 and 1.9e-3 with 5 to 8 disks needed."""
    options = {"vary": {"needed": range(5, 9)}, "maximize": "needed", **PLAIN}
    assert rs.optimize(cases.raid6, subject_to="unavailability <= 1e-4", **options).best == {
        "needed": 7
    }
    with pytest.raises(rs.ModelError, match="can be shown"):
        rs.optimize(cases.raid6, subject_to="unavailability <= 1e-10", **options)


@pytest.mark.parametrize("goal", [{"minimize": "unavailability"}, {"maximize": "availability"}])
def test_an_objective_that_never_moved_gives_no_optimum(goal):
    with pytest.raises(rs.ModelError, match="cannot tell the best designs apart"):
        rs.optimize(cases.raid6, vary={"mttr": range(1, 4)}, **goal, **PLAIN | SHORT)


def test_intervals_that_cannot_be_trusted_show_nothing(monkeypatch):
    options = {"minimize": "a", "vary": {"a": range(3, 4)}, "subject_to": "failed <= 0.5"}
    assert rs.optimize(ONE, **options, **SIMULATED).best == {"a": 3}
    needed = warmup.needed_warmup
    monkeypatch.setattr(
        warmup, "needed_warmup", lambda *a, **k: needed(*a, **k)._replace(adrift=("failed",))
    )
    with pytest.raises(rs.ModelError, match=r"can be shown.*\(0 to 1\)"):
        rs.optimize(ONE, **options, **SIMULATED)


def test_a_constraint_holds_throughout_the_error_of_a_fit():
    def plant(crew):
        machines = [rs.Machines(count=3, life=rs.Weibull(shape=2, mean=4))]
        repair = rs.Repair(time=rs.Exponential(mean=1), crew=crew)
        return rs.Shop(machines=machines, operating=2, repair=repair)

    fitted = rs.solve(plant(1), max_states=40)
    rule = f"failed <= {fitted['failed'] + fitted.errors['failed'] / 2}"
    options = {"minimize": "crew", "subject_to": rule, "max_states": 40, **UNCHECKED}
    assert rs.optimize(plant, vary={"crew": range(1, 3)}, **options).best == {"crew": 2}
    with pytest.raises(rs.ModelError, match="given the errors of the approximation"):
        rs.optimize(plant, vary={"crew": range(1, 2)}, **options)


def test_a_measure_that_agreed_only_by_its_floor_is_named(monkeypatch):
    monkeypatch.setattr(gate, "validate", lambda *a, **k: rs.validate(*a, engine="compiled", **k))
    options = {"vary": {"needed": range(5, 9)}, "maximize": "needed", "rng": 1, "workers": 1}
    rules = ["availability >= 1 - 1e-8", "waiting < 1"]
    result = rs.optimize(cases.raid6, subject_to=rules, **options)
    assert result.best == {"needed": 6}
    assert "Near zero at the optimum" in result.notes[0]
    assert "rests on waiting, of which" in result.warnings[0]
