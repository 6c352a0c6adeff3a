"""`validate` and `calibrate` on tails. Each check of a correct model has a false-alarm rate of 1%.

Those that stop at a given number of replications take a single look.
"""

import math
from collections import OrderedDict

import pytest

import repairshop as rs
from repairshop.sim.processes.station import Station

UNIT = rs.Exponential(rate=1)
PAIR = rs.Shop(machines=[rs.Machines(count=2, life=UNIT)], repair=rs.Repair(time=UNIT))
QUICK = {"rng": 1, "workers": 1, "engine": "compiled"}
SHORT = {"replications": 20, "horizon": 200, "max_events": 50_000}


def test_the_exact_side_chooses_the_points():
    exact = rs.tail(PAIR, of="wait_time")
    for against in (None, exact):
        result = rs.validate(PAIR, of="wait_time", against=against, tolerance=0.2, **QUICK)
        assert result.verdict == "agree"
        assert result.question == exact.question
        truth = [0.5 * math.exp(-x) for x in result.question.beyond]
        assert result["wait_time"].exact == pytest.approx(truth)


def test_a_queue_served_from_its_back_keeps_the_mean_and_changes_the_tail(monkeypatch):
    admit = Station.admit

    def push_in(station, machine):
        admit(station, machine)
        for line in (station.waiting, machine.fleet.waiting):
            OrderedDict.move_to_end(line, machine, last=False)

    busy = PAIR.replace(machines=[rs.Machines(count=5, life=rs.Exponential(rate=0.4))])
    options = {"rng": 1, "workers": 1, "tolerance": 0.25, **SHORT, "horizon": 400}
    assert rs.validate(busy, of="wait_time", quantiles=0.6, **options).verdict == "agree"
    monkeypatch.setattr(Station, "admit", push_in)
    assert rs.validate(busy, **options)["wait_time"].verdict == "agree"
    assert rs.validate(busy, of="wait_time", quantiles=0.6, **options).verdict == "disagree"


def test_a_small_chance_of_an_outage_has_no_floor():
    safe = PAIR.replace(machines=[rs.Machines(count=6, life=rs.Exponential(mean=50))], operating=2)
    result = rs.validate(safe, of="outage_total", within=10, beyond=0, max_events=500_000, **QUICK)
    assert result["outage_total"].high < 0.001
    assert result.verdict == "inconclusive"
    assert any("too rare" in line for line in result.warnings)


def test_against_known_values():
    ask = {"of": "wait_time", "beyond": 0, "quantiles": 0.9, "tolerance": 0.3, **SHORT, **QUICK}
    result = rs.validate(PAIR, against={"wait_time": [0.5, math.log(10)]}, **ask)
    assert result["wait_time"].verdict.tolist() == ["agree", "disagree"]


def test_against_a_chain_and_a_second_model():
    def moves(failed):
        yield from [(failed + 1, 2 - failed)] * (failed < 2) + [(failed - 1, 1)] * (failed > 0)

    events = [
        rs.Event(name="break_one", time=UNIT, clocks="2 - x", set={"x": "x + 1"}),
        rs.Event(name="mend", time=UNIT, when="x > 0", set={"x": "x - 1"}),
    ]
    rules = rs.Rules(variables={"x": 0}, events=events, up="x == 0")
    for against in (rules, rs.Chain(start=0, moves=moves, up=lambda failed: failed == 0)):
        for ask in ({"of": "outage_length"}, {"of": "outage_total", "within": 4}):
            result = rs.validate(PAIR, against=against, beyond=2, **ask, **QUICK)
            assert result.verdict == "agree"
            assert result.reference is not None
    with pytest.raises(rs.OptionError, match=r"second model.*only a shop with machines"):
        rs.validate(PAIR, of="wait_time", against=rules)


def test_against_the_compiled_engine_if_asked_or_if_the_solver_refuses():
    for how in ({"against": "compiled"}, {"max_states": 2, "quantiles": 0.9}):
        result = rs.validate(PAIR, of="down_time", rng=1, workers=1, tolerance=0.5, **how, **SHORT)
        assert result.method == "compiled"
        assert result.engine == "simpy"
        assert result.verdict != "disagree"
        assert result.rows[0]["verdict"] == "agree"
        assert all(row["error"] < (row["high"] - row["low"]) / 2 for row in result.rows)


def test_an_approximate_reference_is_allowed_its_error():
    model = PAIR.replace(repair=rs.Repair(time=rs.Weibull(mean=1, shape=1.5)))
    result = rs.validate(model, of="down_time", beyond=[1, 2], phases=6, tolerance=0.2, **QUICK)
    assert result.verdict == "agree"
    assert not result.exact
    assert (result.errors["down_time"] == result.solution.errors["down_time"]).all()


@pytest.mark.long
def test_the_command_detects_a_perturbation_and_writes_its_report(run, tmp_path):
    ran = run(
        *("validate", "classic", "--of", "down_time", "--beyond", "0:4:90", "--quantiles", "0.9"),
        *("--perturb", "mu=3.3", "--engine", "compiled", "--seed", "1", "--workers", "1"),
        *("--report", "check.html", "--format", "json"),
    )
    assert ran.status == 1
    assert ran.json["verdict"] == "disagree"
    page = (tmp_path / "check.html").read_text()
    assert "--of down_time" in page
    assert "--quantiles 0.9" in page
    assert page.count("<img") == 1  # so many rows are drawn only as a curve
    assert "exceeds each value" in page


@pytest.mark.long
def test_calibration_counts_each_point():
    result = rs.calibrate(
        rs.load("classic"),
        of="outage_total",
        within=5,
        beyond=3,
        quantiles=0.5,
        trials=30,
        replications=500,
        perturb={"mu": 6},
        **QUICK,
    )
    assert [row["quantile"] for row in result.rows] == [None, 0.5]
    assert result["outage_total"].coverage.min() >= 0.75  # which fails with a chance of 2e-4
    assert result.power == 1
    assert result.false_alarm_rate <= 0.1


@pytest.mark.parametrize("check", [rs.validate, rs.calibrate])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"of": "wait_time", "at": 1}, "checks a tail, and at something else"),
        ({"of": "wait_time", "reliability": True}, "and reliability something else"),
        ({"beyond": 0}, "beyond is for the tail of a time, so it needs of"),
        ({"within": 1}, "within is for the tail"),
        ({"of": "outage_total"}, "needs within"),
        ({"of": "wait_time", "rare": "on"}, "no steered runs"),
        ({"of": "wait_time", "batch_means": True}, "a tail needs replications"),
        ({"of": "wait_time", "against": {"wait_time": 1}}, "give beyond or quantiles"),
        ({"of": "wait_time", "beyond": [0, 1], "against": {"wait_time": 1}}, "list of 2 numbers"),
        ({"of": "wait_time", "beyond": 0, "against": {"down_time": 1}}, "not simulated"),
        ({"of": "wait_time", "against": rs.solve(PAIR)}, "not the exact answer"),
    ],
)
def test_refusals(check, arguments, words):
    with pytest.raises(rs.OptionError, match=words):
        check(PAIR, **arguments)
