"""Derivatives at kinks, near them, and near a bound, against closed forms."""

import math
import tomllib
from fractions import Fraction
from unittest.mock import Mock

import pytest

import repairshop as rs
from repairshop.analytic import dispatch
from repairshop.model.model import document_of, from_document

NONE = math.nan
SLOPE = -1 / 9  # of U = 1 / (1 + mu) at mu = 2


def machine(x, repair='{ rate = "x" }', more="", count="1"):
    """One machine with a life of mean 1, so that U = 1 / (1 + its rate of repair)."""
    text = f"""
    parameters.x = {x!r}
    machines = [{{ count = {count}, life = {{ rate = 1 }} }}]
    repair.time = {repair}
    {more}
    """
    return from_document(tomllib.loads(text))


def assert_sides(model, measure, left, right, rel=1e-6):
    result = rs.sensitivity(model, by="x", of=measure)
    if left == right:
        assert result["x", measure].derivative == pytest.approx(left, rel=rel, abs=0)
        assert not result.one_sided
        return
    assert all(map(math.isnan, result["x", measure]))
    expected = pytest.approx((left, right), rel=rel, abs=1e-12, nan_ok=True)
    assert result.one_sided["x", measure] == expected
    assert (result.rows[0]["left"], result.rows[0]["right"]) == expected
    assert f"no derivative of {measure} by x" in repr(result)


@pytest.mark.parametrize(
    ("formula", "left", "right"),
    [
        ("min(x, 2)", 1, 0),
        ("1e6 * x + max(x, 2)", 1e6, 1e6 + 1),
        ("abs(x - 2)", -1, 1),
        ("where(x < 2, x, 3 * x - 4)", 1, 3),
        ("x + (x > 2)", 1, NONE),
        ("x + (x >= 2 and not x > 3)", NONE, 1),
        ("x == 2", NONE, float("nan")),
        ("sqrt(abs(x - 2))", NONE, float("nan")),
        ("max(failed - 1 / 3, 0)", SLOPE, 0),
        ("max(x, 2)^2 - 4 * max(x, 2)", 0, 0),
        ("min(x, 2.000000001)", 1, 1),
        ("x + (x > 1.999999999)", 1, 1),
        ("(x - 2)^3", 0, 0),
        ("exp(1e7 * (x - 2))", 1e7, 1e7),
        ("x^x / log(x)", *[4 + 4 / math.log(2) - 2 / math.log(2) ** 2] * 2),
    ],
)
def test_formulas(formula, left, right):
    assert_sides(machine(2, more=f'formulas.f = "{formula}"'), "f", left, right)


PLACES = {
    "rate": ('{{ rate = "{}" }}', ""),
    "speed": ("{{ rate = 1 }}", 'speeds.repair = "{}"'),
    "derived": ('{{ rate = "y" }}', 'parameters.y = "{}"'),
    "fixed time": ('{{ dist = "deterministic", mean = "1 / ({})" }}', ""),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("rate", "left", "right"),
    [
        ("min(x, 2)", SLOPE, 0),
        ("where(x > 2, 5, x)", SLOPE, NONE),
        ("min(x, 2.000001)", SLOPE, SLOPE),
        ("where(x > 1.99999999, x, 9)", SLOPE, SLOPE),
        ("2 * exp(1e4 * (x - 2))", 2e4 * SLOPE, 2e4 * SLOPE),
    ],
)
def test_the_numbers_of_a_shop(place, rate, left, right):
    model = machine(2, *(text.format(rate) for text in PLACES[place]))
    assert_sides(model, "unavailability", left, right)


def test_a_count_that_steps():
    model = machine(2, count='"where(x > 2, 2, 1)"')
    assert_sides(model, "failed", SLOPE, NONE)


def test_an_average_with_a_kink_spoils_no_other_measure():
    model = machine(2, more='averages.a = "failed * min(x, 2)"')
    assert_sides(model, "a", 1 / 3 + 2 * SLOPE, 2 * SLOPE)
    assert_sides(model, "failed", SLOPE, SLOPE)


def test_a_condition_that_is_near_its_threshold():
    events = 'events = [{ name = "e", time = { rate = "x" }, when = "failed < x - 1" }]'
    assert_sides(machine(2 + 1e-7, more=events), "e_rate", 1, 1)
    with pytest.raises(rs.OptionError, match="no derivative by x"):
        rs.sensitivity(machine(2, more=events), by="x")


def test_a_kink_in_a_law_that_is_fitted_anew(monkeypatch):
    """With a repairer each, a machine is down for 1 / (1 + m) of the time, where m = 3 / 2 is its
    mean life. The solver is kept from knowing that.
    """
    monkeypatch.setattr(dispatch, "by_means", Mock(side_effect=rs.UnsupportedError("")))
    document = document_of(machine(2, "{ rate = 1 }", "", 2))
    document["machines"][0]["life"] = {"dist": "uniform", "low": 1, "high": "min(x, 2)"}
    document["repair"]["crew"] = 2
    result = rs.sensitivity(from_document(document), of="failed", max_states=30)
    assert result.one_sided["x", "failed"] == pytest.approx((-1 / 2.5**2, 0), rel=0.01)
    assert "2%" in result.notes[-1]


@pytest.mark.parametrize(("x", "way"), [(0, "right"), (1, "left")])
def test_the_end_of_a_range(x, way):
    """A pair whose standby fails to start with the chance x has A = 2 / (3 + x)."""
    more = 'system.operating = 1\nswitching.failure = "x"'
    result = rs.sensitivity(machine(x, "{ rate = 1 }", more, count=2))
    assert result["x", "availability"].derivative == pytest.approx(-2 / (3 + x) ** 2, rel=1e-6)
    assert f"to the {way}" in " ".join(result.notes)


RAID = """
machines = [{ count = 8, life = { mean = "mtbf" } }]
system.required = 6
averages.yield = "0.95 * up"
[formulas]
down = "1 - availability"
income = "1000 * availability"
nines = "-log(1 - availability + 1e-90)"
"""


@pytest.mark.parametrize("mtbf", [10**5, 10**7, 10**9, 10**20])
def test_an_availability_near_1(mtbf):
    """The birth and death chain in fractions, with a step of 1e-30."""

    def unavailability(life):
        weights = [math.perm(8, k) * (24 / life) ** k for k in range(9)]
        return sum(weights[3:]) / sum(weights)

    u, step = unavailability(Fraction(mtbf)), Fraction(1, 10**30)
    slope = float((unavailability(mtbf + step) - u) / step)
    text = f"parameters.mtbf = {mtbf:e}\nrepair.time.mean = 24\n{RAID}"
    result = rs.sensitivity(from_document(tomllib.loads(text)))
    factors = {"availability": -1, "yield": -0.95, "down": 1, "income": -1000, "nines": -1 / u}
    for name, factor in factors.items():
        assert result["mtbf", name].derivative == pytest.approx(factor * slope, rel=1e-8, abs=0)
    assert result["mtbf", "down"].elasticity == pytest.approx(slope * mtbf / u, rel=1e-8)


@pytest.mark.parametrize("law", ["exponential", "deterministic"])
def test_measures_near_their_bounds(law):
    """A cold spare, with repairs of mean x. U is x^2, or x^2 / 2 if they are fixed."""
    repair, x = f'{{ dist = "{law}", mean = "x" }}', 1e-9
    more = 'system.operating = 1\nformulas.short = "1 - operating"'
    result = rs.sensitivity(machine(x, repair, more, count=2), by="x")
    slope = -2 * x if law == "exponential" else -x
    for name in ("availability", "operating"):
        assert result["x", name].derivative == pytest.approx(slope, rel=1e-6, abs=0)
    assert result["x", "short"].elasticity == pytest.approx(2, rel=1e-6)


def test_a_chance_of_waiting_near_1():
    """A failure finds the repairer free with the chance 1 / (1 + 2 r + 2 r^2), for r = 1 / x."""
    x = 1e-9
    result = rs.sensitivity(machine(x, count=3), of="wait_probability")
    slope = -(2 * x**2 + 4 * x) / (x**2 + 2 * x + 2) ** 2
    assert result["x", "wait_probability"].derivative == pytest.approx(slope, rel=1e-6, abs=0)
