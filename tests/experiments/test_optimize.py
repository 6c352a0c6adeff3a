"""The optimizer against independently recomputed optima, and against brute force."""

import tomllib

import numpy as np
import pytest

import repairshop as rs
from repairshop.analytic.chains.rate_batch import Batch
from repairshop.experiments import gate
from repairshop.model.model import from_document
from repairshop.sim.processes.station import Station

CLASSIC, COVERAGE = rs.load("classic"), rs.load("imperfect-coverage")
UNCHECKED = {"validate": False, "rng": 1}
COST = {"minimize": "10 * failed + 3 * mu", "vary": {"mu": (1, 10)}}


def assert_the_published_optimum(result):
    assert result.best == pytest.approx({"S": 5, "mu": 4.2683, "gamma": 2.9672}, abs=1e-4)
    assert result.objective == pytest.approx(637.675, abs=5e-4)


def test_the_default_method():
    assert_the_published_optimum(result := rs.optimize(COVERAGE, **UNCHECKED))
    assert type(result.best["S"]) is int
    assert (
        result.objective
        == result["cost"]
        == rs.solve(COVERAGE.with_parameters(**result.best))["cost"]
    )
    assert (result.validation, result.warnings) == ("skipped", ())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.long
def test_the_swarm_from_ten_seeds(seed):
    result = rs.optimize(COVERAGE, method="pso", validate=False, rng=seed)
    assert_the_published_optimum(result)
    assert len(result.swarms) == 3
    assert all((np.diff(course) <= 0).all() for course in result.swarms)


def test_too_many_integers_are_left_to_the_swarm_and_polished():
    vary = {"S": range(1, 11), "M": range(15, 40), "mu": (0.1, 10), "gamma": (0.1, 20)}
    result = rs.optimize(COVERAGE, vary=vary, iterations=15, repeats=1, **UNCHECKED)
    assert result.method == "pso, polished"
    assert result.best == pytest.approx({"S": 5, "M": 15, "mu": 4.2683, "gamma": 2.9672}, abs=1e-4)
    assert "bound of M" in result.warnings[0]


@pytest.mark.parametrize("method", ["auto", "pso"])
def test_a_constraint_that_binds(method):
    """The cheapest repair rate is the one that just meets the target."""
    target = rs.solve(CLASSIC.with_parameters(mu=6))["availability"]
    result = rs.optimize(
        CLASSIC,
        minimize="mu",
        vary={"mu": (1, 10)},
        subject_to=f"availability >= {target!r}",
        method=method,
        **UNCHECKED,
    )
    assert result.best["mu"] == pytest.approx(6, rel=1e-6)
    assert result["availability"] >= target * (1 - 1e-14)


def test_any_function_from_parameters_to_a_shop():
    def plant(spares, crew):
        machines = [rs.Machines(count=5 + spares, life=rs.Exponential(rate=0.2))]
        return rs.Shop(
            machines=machines, operating=5, repair=rs.Repair(time=rs.Exponential(rate=1), crew=crew)
        )

    def cost(m):
        return 3 * m["spares"] + 5 * m["crew"] + 100 * m["unavailability"]

    designs = [{"spares": s, "crew": c} for s in range(7) for c in range(1, 4)]
    known = [{**design, **rs.solve(plant(**design))} for design in designs]
    best = min((m for m in known if m["wait_time"] < 0.1), key=cost)
    vary = {"spares": range(7), "crew": range(4)}
    result = rs.optimize(
        plant, vary=vary, minimize=cost, subject_to=lambda m: m["wait_time"] < 0.1, **UNCHECKED
    )
    assert (result.objective, best.items() >= result.best.items()) == (cost(best), True)
    assert "7 designs had no answer" in result.notes[1]
    assert "trap" in result.notes[1]


def test_nothing_feasible():
    with pytest.raises(rs.ModelError, match=r"meets availability > 0.99. The nearest has mu = 10"):
        rs.optimize(CLASSIC, subject_to="availability > 0.99", **COST, **UNCHECKED)
    with pytest.raises(rs.ModelError, match=r"No design is feasible.*crew is 0"):
        rs.optimize(CLASSIC.with_parameters(c=0), **COST, **UNCHECKED)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"mu": (1, 2)}}, "one of minimize and maximize"),
        ({"minimize": "failed"}, "which parameters to vary"),
        (COST | {"vary": {"muu": (1, 2)}}, "Did you mean mu"),
        (COST | {"vary": {"mu": (2, 1)}}, "below the min"),
        (COST | {"vary": {"mu": (1, 2), "c": (1, 4)}}, "c must be whole"),
        (COST | {"minimize": "faild"}, "Did you mean failed"),
        (COST | {"subject_to": "failed"}, "must be a comparison"),
        (COST | {"particles": 9}, "for the swarm"),
        (COST | {"horizon": 9}, "no option of the exact engine"),
    ],
)
def test_a_wrong_request(options, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.optimize(CLASSIC, **options, **UNCHECKED)


def test_a_disagreement_between_the_engines_stops_it(monkeypatch):
    monkeypatch.setattr(Station, "accepts", lambda station: station.busy <= station.crew)
    monkeypatch.setattr("repairshop.experiments.search.descent.descend", None)
    with pytest.raises(rs.DisagreementError, match="at the start, and did so again") as stop:
        rs.optimize(CLASSIC, rng=1, workers=1, **COST)
    assert stop.value.report.verdict == "disagree"


def test_a_false_alarm_does_not_and_the_optimum_is_checked_too(monkeypatch):
    calls = []

    def first_is_wrong(model, rng, **options):
        calls.append((model.parameters["mu"], rng))
        wrong = {"mu": 9} if len(calls) == 1 else None
        return rs.validate(model, rng=rng, perturb=wrong, engine="compiled", **options)

    monkeypatch.setattr(gate, "validate", first_is_wrong)
    result = rs.optimize(CLASSIC, rng=1, workers=1, **COST)
    rates, seeds = zip(*calls, strict=True)
    assert (rates, len({*seeds})) == ((3, 3, result.best["mu"]), 3)
    assert result.validation == "agree"
    assert "did not repeat" in result.notes[0]


@pytest.mark.long
def test_the_compiled_engine_lands_near_the_exact_optimum_with_lognormal_repair():
    """The interval on fresh seeds, at twice its width, has a false-alarm rate of about 2e-4."""
    document = tomllib.loads(rs.examples()["imperfect-coverage"])
    document["repair"]["time"] = {"dist": "lognormal", "mean": "1 / mu", "cv": 1.5}
    model, vary = from_document(document), {"S": range(4, 7), "mu": (1, 10)}
    exact = rs.optimize(model, vary=vary, **UNCHECKED)
    found = rs.optimize(model, vary=vary, engine="compiled", workers=1, **UNCHECKED)
    truth, (low, high) = (
        rs.solve(model.with_parameters(**found.best))["cost"],
        found.objective_interval,
    )
    assert exact.objective <= truth < 1.005 * exact.objective
    assert abs(found.objective - truth) < high - low <= 0.01 * found.objective
    assert found.converged


def test_simpy_feeds_it_too():
    options = {"replications": 2, "horizon": 100, "precision": 0.2, "workers": 1, **UNCHECKED}
    result = rs.optimize(
        CLASSIC, minimize="failed + 0.5 * c", vary={"c": range(1, 4)}, engine="simpy", **options
    )
    assert result.best == {"c": 2}


@pytest.mark.parametrize("name", list(rs.examples())[:6])
def test_a_batch_gives_what_solve_gives(name):
    model = rs.load(name)
    names = list(dict.fromkeys(parameter for parameter, _ in rs.sensitivity(model, of="failed")))
    rng = np.random.default_rng(1)
    values = {n: model.parameters[n] * rng.uniform(0.2, 1.1, 4) for n in names}
    found, sound = Batch(model, names, 1000).measures(values)
    assert sound.all()
    for i in range(4):
        one = rs.solve(model.with_parameters(**{n: x[i] for n, x in values.items()}))
        assert {m: found[m][i] for m in one} == pytest.approx(dict(one), rel=1e-11)


def test_a_batch_follows_means_derived_parameters_and_averages_and_knows_its_limits():
    document = tomllib.loads(rs.examples()["imperfect-coverage"])
    document["parameters"]["mttr"] = "1 / mu"
    document["repair"]["time"] = {"mean": "mttr"}
    document["averages"]["late"] = "failed * mttr > 1"
    model = from_document(document)
    values = {"mu": np.array([2.5, -1, 3]), "c": np.array([0.5, 0.5, 1])}
    found, sound = Batch(model, values, 1000).measures(values)
    one = rs.solve(model.with_parameters(mu=2.5, c=0.5))
    assert sound.tolist() == [True, False, False]
    assert {m: found[m][0] for m in one} == pytest.approx(dict(one), rel=1e-11)
