"""Optimizing mttf, values at a time, averages and tails, and the gate that covers each of them."""

import json
import math
from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq

import repairshop as rs
from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.tails.passage import Passage
from repairshop.analytic.tails.total import Total
from repairshop.experiments import gate
from repairshop.validation import averages
from tests.experiments.test_quantities import LAMBDA, MU, chain, down_at, mean_down, one_machine

LATE = "beyond(down_time, 2)"
FOR_LATE = math.log(20) / 2  # the mu at which 5% are late


def optimize(model=None, **options):
    usual = {"vary": {"mu": (0.5, 9)}, "minimize": "mu", "validate": False, "rng": 1, "workers": 1}
    if "maximize" in options:
        del usual["minimize"]
    return rs.optimize(model or one_machine(), **usual | options)


def spared(S=1, lam=LAMBDA):
    """Cold spares and no crew, so it has no steady state, and its mttf is (S + 1) / lam."""
    machines = rs.Machines(count=1 + S, life=rs.Exponential(rate=lam))
    repair = rs.Repair(crew=0, time=rs.Exponential(rate=1))
    return rs.Shop(machines=[machines], operating=1, repair=repair)


@pytest.mark.parametrize(
    ("rule", "at", "mu"),
    [
        (f"{LATE} == 0.05", None, FOR_LATE),
        ("unavailability <= 0.05", 1, brentq(lambda x: down_at(1, mu=x) - 0.05, 0.5, 9)),
        (
            "average(availability) >= 0.95",
            1,
            brentq(lambda x: mean_down(1, mu=x) - 0.05, 0.5, 9),
        ),
    ],
)
def test_the_edge_of_a_constraint_is_where_theory_puts_it(rule, at, mu):
    best = optimize(subject_to=rule, at=at)
    assert best.best["mu"] == pytest.approx(mu, rel=1e-6)
    assert best.at == at


def test_a_function_may_read_a_quantile_of_one_type():
    best = optimize(
        vary={"mu": {1.49, 1.5}}, subject_to=lambda m: 2 - m["quantile(down_time_press,0.95)"]
    )
    assert dict(best) == {"quantile(down_time_press,0.95)": pytest.approx(math.log(20) / 1.5)}


def test_the_total_outage_of_a_chain_takes_its_period_from_either_place():
    for rule, at in ("beyond(outage_total, 0)", 2), ("beyond(outage_total, 0, 2)", None):
        best = optimize(
            chain, vary={"lam": {0.052, 0.053}}, maximize="lam", subject_to=f"{rule} <= 0.1", at=at
        )
        assert best[rule] == pytest.approx(-math.expm1(-2 * 0.052))


@pytest.mark.parametrize(
    "rule",
    [
        "mttf >= 19",
        lambda m: m["mttf"] - 19,
        lambda m: m.get("mttf", 0) >= 19,
        lambda m: m["S"] > 1 and m["mttf"] >= 19,  # which the first design does not read
    ],
)
def test_mttf_needs_no_steady_state(rule):
    goal = "S" if isinstance(rule, str) else lambda m: m["S"]
    best = optimize(spared, vary={"S": range(6)}, minimize=goal, subject_to=rule)
    assert dict(best) == {"mttf": pytest.approx(20)}
    assert best.best == {"S": 3}


def test_a_function_that_reads_everything_or_nothing_still_gets_the_steady_state():
    seen = []
    optimize(vary={"mu": {1, 2}}, minimize=lambda m: seen.append(dict(m)) or m["mu"])
    assert all("wait_time" in known for known in seen)
    assert optimize(vary={"mu": {1, 2}}, minimize=lambda m: m["mu"])["down_time"] == pytest.approx(
        1
    )


def test_a_function_of_the_steady_state_is_searched_in_batches_as_its_expression_is():
    """The size of the swarm depends on whether the first design was solved in a batch."""
    one, other = (
        optimize(minimize=goal, method="pso", iterations=2, repeats=1)
        for goal in ("failed", lambda m: m["failed"])
    )
    assert one.history == other.history
    assert one.evaluations == other.evaluations > 60


def test_a_parameter_hides_the_quantity_of_its_name():
    def made(mttf=5.0):
        return chain(1 / mttf)

    rule = "reliability >= 0.5"
    best = optimize(made, vary={"mttf": (1, 9)}, minimize="mttf", subject_to=rule, at=2)
    assert best.objective == pytest.approx(2 / math.log(2), rel=1e-6)
    assert list(best) == ["reliability"]


def test_an_infinite_mttf_meets_a_limit_and_is_no_objective():
    model, vary = one_machine().with_parameters(lam=0), {"mu": (0.5, 9)}
    rules = ["mttf / 24 >= 1000", f"mu >= {MU}"]
    assert optimize(model, vary=vary, subject_to=rules).best["mu"] == pytest.approx(MU)
    with pytest.raises(rs.ModelError, match="with lam = 0, where mttf is infinite"):
        optimize(vary={"lam": {0, 1}}, maximize="mttf - lam")


def test_a_front_of_spares_against_reliability():
    front = optimize(spared, vary={"S": range(3)}, minimize=["S", "unreliability"], at=5)
    assert front["unreliability"] == pytest.approx(1 - np.cumsum([1, 1, 0.5]) / math.e)


def test_a_file_may_hold_the_whole_problem():
    def with_search(**search):
        usual = {"minimize": "mu", "vary": {"mu": {"min": 0.5, "max": 9}}}
        return one_machine("hours", optimize=usual | search)

    rules = ["beyond(down_time, 120 minutes) <= 0.05", "reliability > 0.5"]
    model = with_search(subject_to=rules, at="3 hours")
    best = rs.optimize(model, vary={"mu": {1.49, 1.5, 2}}, validate=False, workers=1)
    assert best.best["mu"] == 1.5  # the first above FOR_LATE
    assert best["reliability"] == pytest.approx(math.exp(-3 * LAMBDA))
    with pytest.raises(rs.ModelError, match=r"subject_to\[1\].*Did you mean down_time"):
        with_search(subject_to=["beyond(downtime, 2) < 1"])
    with pytest.raises(rs.OptionError, match="changes with what is varied"):
        rs.optimize(with_search(at="1 / mu"))


def test_the_commands_take_a_time(run):
    words = ["classic", "--set", "M=1", "--at", "2", "--format", "json"]
    problem = ["--vary", "lambda=0.34,0.35", "--maximize", "lambda", "--no-validate", "--seed", "1"]
    _, out, _ = run("optimize", *words, *problem, "--subject-to", "reliability >= 0.5")
    assert json.loads(out)["best"]["lambda"] == 0.34  # the edge is log(2) / 2
    _, out, _ = run("sensitivity", *words, "--of", "reliability", "--by", "lambda")
    assert json.loads(out)["rows"][0]["elasticity"] == pytest.approx(-0.3)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"subject_to": "reliability > 0.5"}, rs.OptionError, "needs a time"),
        ({"minimize": lambda m: m["reliability"]}, rs.OptionError, "needs a time"),
        ({"subject_to": "mttf > 1", "at": 3}, rs.OptionError, "no effect on mttf"),
        ({"subject_to": "wait_time < 1", "at": 3}, rs.OptionError, "no value at a time"),
        ({"at": [1, 2]}, rs.OptionError, "takes one"),
        ({"subject_to": "mttf > 1", "engine": "compiled"}, rs.UnsupportedError, "not mttf"),
        ({"minimize": lambda m: m[LATE], "engine": "simpy"}, rs.UnsupportedError, "not beyond"),
        ({"at": 3, "engine": "simpy"}, rs.UnsupportedError, "values at a time"),
    ],
)
def test_a_refusal_names_its_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        optimize(**options)


# The gate


@pytest.fixture
def quick_gate(monkeypatch):
    """On the compiled engine. A check has a false alarm in 1% of cases, and it takes two."""
    as_subject = averages.as_subject
    monkeypatch.setattr(gate, "validate", partial(rs.validate, engine="compiled", tolerance=0.15))
    monkeypatch.setattr(averages, "_TOLERANCE", 0.15)
    monkeypatch.setattr(averages, "as_subject", lambda model: as_subject(model, "compiled"))


def spoil(monkeypatch, owner, name, change):
    sound = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: change(sound(*arguments)))


def _blurred(field):
    def change(evolution):
        moments = [x._replace(**{field: (getattr(x, field) + 0.5) / 2}) for x in evolution.moments]
        return evolution._replace(moments=moments)

    return change


FAULTS = {
    "mttf": (Markov, "time_to_outage", lambda x: (1.5 * x[0], *x[1:])),
    "reliability": (Markov, "survival", lambda x: x._replace(reliability=0.7 * x.reliability)),
    "availability": (Markov, "evolve", _blurred("probabilities")),
    "average(availability)": (Markov, "evolve", _blurred("averages")),
    "beyond(down_time, 1)": (Passage, "beyond", lambda x: 0.7 * x),
    "beyond(outage_total, 0.5)": (Total, "beyond", lambda x: 0.7 * x),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_gate_sees_a_fault_that_the_steady_state_hides(name, monkeypatch, quick_gate):
    spoil(monkeypatch, *FAULTS[name])
    at = None if name in ("mttf", "beyond(down_time, 1)") else 3
    with pytest.raises(rs.DisagreementError, match="at the start") as caught:
        optimize(subject_to=f"{name} > 0", at=at, validate=True)
    assert name == "availability" or name in str(caught.value)
    assert gate.validate(one_machine(), rng=1, workers=1).verdict == "agree"


def test_a_sound_model_passes_a_check_of_each_question(monkeypatch, quick_gate):
    monkeypatch.setattr(gate, "validate", partial(gate.validate, tolerance=0.35))
    rules = ["failed < 1", "average(availability) > 0", "reliability < mttf", f"{LATE} < 1"]
    best = optimize(vary={"mu": {0.5}}, subject_to=rules, at=3, validate=True)
    ends = ["", ": average(availability)", ": reliability, mttf", f": {LATE}"]
    assert list(best.checks) == [where + end for where in ("start", "optimum") for end in ends]
    assert best.validation == "agree"
    assert not best.warnings


def test_a_quantity_that_is_too_rare_to_check_is_named(monkeypatch):
    quickly = {"engine": "compiled", "max_events": 100_000}
    monkeypatch.setattr(gate, "validate", partial(rs.validate, **quickly))
    rare = "beyond(down_time, 20)", "beyond(outage_total, 9, 10)"
    best = optimize(vary={"mu": {MU}}, subject_to=[f"{x} < 1e-3" for x in rare], validate=True)
    said = " ".join(best.warnings)
    assert f"rests on {rare[0]}, of which the cross-check shows only" in said
    assert f"rests on {rare[1]}, which could not be cross-checked. What decides it is too" in said
    assert best.validation == "inconclusive"


def test_an_average_near_one_is_checked_by_what_it_lacks(monkeypatch, quick_gate):
    monkeypatch.setattr(gate, "validate_averages", partial(gate.validate_averages, max_events=9000))
    model, rule = one_machine().with_parameters(lam=1e-9), "average(availability) > 0.9"
    best = optimize(model, vary={"mu": {MU}}, subject_to=rule, at=3, validate=True)
    assert "rests on 1 - average(availability), which could not be" in " ".join(best.warnings)


def test_an_approximate_limit_holds_throughout_its_error():
    """No repair ends before time 0.5, so the limit is just what lam = 0.2 gives."""
    model = one_machine(time={"dist": "uniform", "low": 0.5, "high": 1.5})
    name, limit = "average(unavailability)", mean_down(0.5, mu=0)
    best = optimize(
        model, vary={"lam": {0.1, 0.2}}, maximize="lam", subject_to=f"{name} <= {limit}", at=0.5
    )
    assert best.best["lam"] == 0.1
    assert abs(best[name] - mean_down(0.5, 0.1, 0)) <= best.errors[name]
