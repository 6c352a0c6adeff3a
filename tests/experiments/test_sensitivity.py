"""Derivatives against theory, and against central differences of `solve`."""

import tomllib

import pytest

import repairshop as rs
from repairshop.analytic.chains.markov import Markov
from repairshop.model.model import from_document

CLASSIC = rs.load("classic")
STEPS = {-2: 1, -1: -8, 1: 8, 2: -1}  # a central difference of the fourth order


def assert_matches_differences(model, result, **options):
    centre = rs.solve(model, **options)
    for name in dict.fromkeys(name for name, _ in result):
        x = model.parameters[name]
        near = [
            rs.solve(model.with_parameters(**{name: x + k * 1e-4 * x}), **options) for k in STEPS
        ]
        for measure, value in centre.items():
            slope = sum(w * s[measure] for w, s in zip(STEPS.values(), near, strict=True)) / (
                12e-4 * x
            )
            noise = 2e-11 * abs(value) / x  # of the differences themselves
            assert result[name, measure].derivative == pytest.approx(slope, rel=1e-6, abs=noise)


@pytest.mark.parametrize(
    "name", [*list(rs.examples())[:7], "mixed-standbys", "storms", "two-stations"]
)
def test_every_exact_example(name):
    result = rs.sensitivity(model := rs.load(name))
    assert result.method == ("differences" if name == "lognormal-repair" else "adjoint")
    assert_matches_differences(model, result)


def test_an_approximation_keeps_its_fits_and_says_what_it_is():
    result = rs.sensitivity(model := rs.load("weibull-lives"), max_states=600)
    assert (result.exact, result.solution.phases) == (False, {"machines[1].life": 6})
    assert_matches_differences(model, result, phases=6)
    assert result["shape", "unavailability"].derivative < 0


def test_a_shape_between_two_fits_takes_its_derivative_from_one():
    """2.00499 goes with the fit of 2.00, and a step above it with that of 2.01."""
    inside, edge = (
        rs.sensitivity(
            rs.load("weibull-lives").with_parameters(shape=x), by="shape", max_states=600
        )
        for x in (2.0049, 2.00499)
    )
    assert edge["shape", "failed"] == pytest.approx(inside["shape", "failed"], rel=1e-3)
    assert not any("2%" in note for note in edge.notes)


def test_a_law_that_must_be_fitted_anew_says_so():
    document = tomllib.loads(rs.examples()["weibull-lives"])
    document["machines"][0]["life"] = {"dist": "uniform", "low": 0.5, "high": "2 * life"}
    result = rs.sensitivity(from_document(document), by="life", max_states=200)
    assert result["life", "failed"].derivative < 0
    assert "2%" in result.notes[-1]


def test_one_machine_by_hand():
    result = rs.sensitivity(CLASSIC.with_parameters(M=1), of="unavailability")
    assert list(result) == [("lambda", "unavailability"), ("mu", "unavailability")]
    assert result["lambda", "unavailability"] == pytest.approx((3 / 3.15**2, 3 / 3.15), rel=1e-9)


def test_a_tiny_probability_keeps_its_digits():
    """Ten machines must fail together, so the elasticity is all but 10."""
    document = tomllib.loads(rs.examples()["classic"]) | {"system": {"required": 6}}
    result = rs.sensitivity(from_document(document).with_parameters(**{"lambda": 1e-9}))
    assert result["lambda", "unavailability"].elasticity == pytest.approx(10, rel=1e-6)


def test_phases_need_no_more_solves_either(monkeypatch):
    document = tomllib.loads(rs.examples()["two-types"])
    document["repair"]["time"] = {"dist": "erlang", "phases": 3, "mean": "1 / mu"}
    solves, long_run = [], Markov.long_run
    monkeypatch.setattr(Markov, "long_run", lambda *a: solves.append(1) or long_run(*a))
    result = rs.sensitivity(model := from_document(document))
    assert (result.method, len(solves)) == ("adjoint", 3)  # one is the test for insensitivity
    assert_matches_differences(model, result)


def test_a_change_that_ends_insensitivity_gives_an_approximate_derivative():
    """The lives count only by their means while both types have the same repair rate."""
    worn = {"name": "a", "count": 2, "life": {"dist": "weibull", "shape": 2, "mean": "life"}}
    plain = {"name": "b", "count": 1, "life": {"mean": 4}, "repair": {"rate": "mu"}}
    tables = {"parameters": {"life": 5, "mu": 1}, "repair": {"time": {"rate": 1}}}
    model = from_document(tables | {"machines": [worn, plain]})
    assert rs.sensitivity(model, by="life").exact
    result = rs.sensitivity(model, by="mu", of="failed", max_states=2000)
    low, high = (rs.solve(model.with_parameters(mu=x), phases=6)["failed"] for x in (0.99, 1.01))
    assert result["mu", "failed"].derivative == pytest.approx((high - low) / 0.02, rel=0.01)
    assert not result.exact


def test_at_the_end_of_a_range_it_looks_to_one_side():
    model = rs.load("imperfect-coverage").with_parameters(c=1)
    result, near = (rs.sensitivity(m, of="cost") for m in (model, model.with_parameters(c=0.9999)))
    assert result.method == "adjoint and differences"
    assert result["c", "cost"].derivative == pytest.approx(near["c", "cost"].derivative, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (CLASSIC, {"by": "M"}, "must be whole"),
        (CLASSIC, {"of": "faild"}, "Did you mean failed"),
        (CLASSIC.shop, {}, "no continuous parameter"),
    ],
)
def test_a_wrong_request(model, options, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.sensitivity(model, **options)
