"""Equality constraints and lists of choices, against a birth-death chain worked out by hand."""

import math
import tomllib

import numpy as np
import pytest
from spare_shop import COST, SPARES, TEXT, UNCHECKED, rate_for, unavailability

import repairshop as rs
from repairshop.model.model import from_document

BOX = {"S": range(3, 6), "mu": (0.1, 10)}


def cheapest(target, spares):
    designs = [{"S": s, "mu": rate_for(s, target)} for s in spares]
    return min(designs, key=lambda x: 2 * x["S"] + 5 * x["mu"])


@pytest.mark.parametrize(
    "options", [{}, {"method": "pso", "particles": 6, "iterations": 5, "repeats": 1}], ids=str
)
def test_two_nines_exactly(options):
    rule = "availability == 0.99"
    result = rs.optimize(SPARES, minimize=COST, subject_to=rule, vary=BOX, **options, **UNCHECKED)
    assert result.best == pytest.approx(cheapest(0.01, BOX["S"]), rel=1e-11)
    assert result.best == pytest.approx({"S": 4, "mu": 2.464213}, abs=5e-7)
    assert not result.warnings


@pytest.mark.parametrize(
    ("rule", "target", "rates", "digits"),
    [
        ("unavailability == 1e-9", 1e-9, (0.1, 1000), 12),
        ("1e-20 == unavailability", 1e-20, (0, 1e5), 12),
        ("availability == 0.999999999", 1e-9, (0.1, 1000), 6),  # all that a float has left
        ("log(availability / 0.99) == 0", 0.01, (0, 1e4), 11),
        (["availability == 0.99", "unavailability == 0.01"], 0.01, (1, 10), 11),
        ("availability == 0.9 or availability == 0.99", 0.01, (1, 10), 11),
    ],
    ids=str,
)
def test_an_equality_is_no_inequality_and_keeps_its_digits(rule, target, rates, digits):
    result = rs.optimize(SPARES, maximize="mu", subject_to=rule, vary={"mu": rates}, **UNCHECKED)
    assert result.best["mu"] == pytest.approx(rate_for(4, target), rel=10.0**-digits)


def test_along_a_curve_in_two_reals():
    """The equality fixes mu / lam at k, and 5 k lam + 0.1 / lam is least at lam^2 = 0.02 / k."""
    k, vary = rate_for(4, 1e-9) / 0.1, {"mu": (0.1, 1000), "lam": (1e-4, 1)}
    rules = ["unavailability == 1e-9", "1e6 * unavailability == 1e-3"]
    goal = "5 * mu + 0.1 / lam"
    result = rs.optimize(SPARES, minimize=goal, subject_to=rules, vary=vary, **UNCHECKED)
    assert result.objective == pytest.approx(2 * math.sqrt(0.5 * k), rel=1e-9)
    assert unavailability(4, **result.best) == pytest.approx(1e-9, rel=1e-12, abs=0)


def test_two_equalities_on_two_reals_and_an_integer():
    vary, rules = BOX | {"lam": (0.01, 1)}, ["availability == 0.99", "S + mu == 7"]
    result = rs.optimize(SPARES, maximize="lam", subject_to=rules, vary=vary, **UNCHECKED)
    best = max(
        ({"S": s, "mu": 7 - s, "lam": 0.1 * (7 - s) / rate_for(s, 0.01)} for s in BOX["S"]),
        key=lambda x: x["lam"],
    )
    assert result.best == pytest.approx(best, rel=1e-11)


def test_the_best_of_three_roots():
    rule = "(mu - 3) * (mu - 5) * (mu - 9) == 1"
    roots = np.sort(np.roots(np.polysub(np.poly([3, 5, 9]), [1])))
    options = {"subject_to": rule, "vary": {"mu": (0.1, 10)}, **UNCHECKED}
    found = rs.optimize(SPARES, minimize="abs(mu - 5.5)", **options)
    assert found.best["mu"] == pytest.approx(roots[1], rel=1e-12)


def test_an_equality_that_cannot_hold_says_why():
    nearest = 1 - unavailability(4, 1)
    options = {"minimize": COST, "subject_to": "availability == 0.99", **UNCHECKED}
    with pytest.raises(rs.ModelError, match=f"mu = 1, where availability is {nearest:.6g}"):
        rs.optimize(SPARES, vary={"mu": (0.1, 1)}, **options)
    with pytest.raises(rs.ModelError, match="seldom equals a number unless a real parameter"):
        rs.optimize(SPARES, vary={"mu": {2, 3}}, **options)


@pytest.mark.parametrize(
    "rates",
    [{4, 1, 2.5}, {"choices": [4, 1, 2.5, 4]}, {"choices": np.array([1, 2.5, 4])}],
    ids=["set", "table", "array"],
)
def test_a_list_is_picked_from(rates):
    designs = [{"S": s, "mu": mu} for s in (1, 3, 5) for mu in (1, 2.5, 4)]
    feasible = [x for x in designs if unavailability(*x.values()) <= 0.01]
    vary, rule = {"S": range(1, 6, 2), "mu": rates}, "availability >= 0.99"
    result = rs.optimize(SPARES, minimize=COST, subject_to=rule, vary=vary, **UNCHECKED)
    assert result.best == min(feasible, key=lambda x: 2 * x["S"] + 5 * x["mu"])
    assert (type(result.best["S"]), result.warnings) == (int, ())


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pso", "particles": 8, "iterations": 3},
        pytest.param(
            {"engine": "compiled", "replications": 2, "horizon": 50, "precision": 0.1},
            marks=pytest.mark.long,
        ),
    ],
    ids=["swarm", "simulated"],
)
def test_the_other_searches_pick_from_a_list_too(options):
    goal, vary = "abs(mu - 30) + failed", {"mu": {5, 20, 100}}
    assert rs.optimize(SPARES, minimize=goal, vary=vary, **options, **UNCHECKED).best == {"mu": 20}


def test_a_list_beside_a_real():
    vary, rule = {"lam": {0.05, 0.1, 0.4}, "mu": (0.1, 20)}, "availability == 0.99"
    result = rs.optimize(SPARES, minimize="mu + 0.3 / lam", subject_to=rule, vary=vary, **UNCHECKED)
    assert result.best == pytest.approx({"lam": 0.1, "mu": rate_for(4, 0.01)}, rel=1e-11)


@pytest.mark.parametrize(("rates", "best"), [([1, 4], 2), ((1, 4), 2), ({1, 4}, 1)], ids=str)
def test_a_pair_is_still_a_range(rates, best):
    result = rs.optimize(SPARES, minimize="(mu - 2) ** 2", vary={"mu": rates}, **UNCHECKED)
    assert result.best["mu"] == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ([1, 2, 4], r"a set to pick from, as in \{1, 2, 4\}"),
        (set(), "a set to pick from"),
        ({"choices": []}, "vary.mu.choices is empty"),
        ({"choices": 3}, "must be a list"),
        ({"choices": [1, math.inf]}, r"choices\[2\] is inf"),
        ({"choices": [1, 2], "max": 3}, "both choices and max"),
        ({"choice": [1, 2]}, "Did you mean choices"),
        ({"2 hours", "1 day"}, "unit"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_a_wrong_list(rates, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.optimize(SPARES, minimize="mu", vary={"mu": rates}, **UNCHECKED)


def test_durations_in_a_file_and_in_python():
    text = 'unit = "hours"' + TEXT.replace('rate = "mu"', 'mean = "mu"')
    text += """
    [optimize]
    maximize = "mu"
    subject_to = ["availability >= 0.99"]
    vary.mu.choices = ["1 day", "20 minutes", "30 minutes", 0.1]
    """
    model = from_document(tomllib.loads(text))
    assert 1 / 3 < 1 / rate_for(4, 0.01) < 1 / 2
    assert rs.optimize(model, **UNCHECKED).best == pytest.approx({"mu": 1 / 3})
    vary = {"mu": {"15 minutes", "1 hour"}}
    assert rs.optimize(model, vary=vary, **UNCHECKED).best == {"mu": 0.25}


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ('minimize = "mu"\nvary.mu = [1, 2]', r"vary.mu is .*choices = \["),
        ("minimize = []\nvary.mu.choices = [1]", "minimize is empty"),
        ('minimize = ["mu", "faild"]\nvary.mu.choices = [1]', r"minimize\[2\].*mean failed"),
        ('maximize = ["mu", true]\nvary.mu.choices = [1]', r"maximize\[2\] is true"),
    ],
)
def test_a_wrong_section(section, message):
    with pytest.raises(rs.ModelError, match=message):
        from_document(tomllib.loads(f"{TEXT}[optimize]\n{section}"))
