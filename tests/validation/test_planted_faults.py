"""A fault in any of the user's rules, on either side, makes the engines disagree.

Without a fault they must agree. That has a false-alarm rate of 1e-3 for the whole file.
"""

import inspect
import textwrap

import pytest
from samples import misses, sample_of

import repairshop as rs
from repairshop.sim.processes.events import TimedEvent, UserEvent
from repairshop.sim.processes.plant import Plant
from repairshop.sim.processes.settling import Settler
from repairshop.sim.processes.station import Station
from repairshop.statespace import clocks, readings
from repairshop.statespace.effects import firing, settling, station

pytestmark = pytest.mark.long

UNIT, QUICK = rs.Exponential(rate=1), rs.Exponential(rate=3)


def shop(life=UNIT, **keys):
    machines = [rs.Machines(count=3, life=life)]
    return rs.Shop(**{"machines": machines, "repair": rs.Repair(time=QUICK), **keys})


def event(name, **keys):
    return rs.Event(name=name, time=UNIT, **keys)


FLIP = event("flip", set={"x": "1 - x"})
TYPES = [rs.Machines(name=name, count=2, life=UNIT) for name in "ab"]
CASES = [rs.Case(chance=0.8, set={"x": 0}), rs.Case(chance=0.2, set={"x": 1})]
RIVALS = [
    event("arm", set={"armed": 1}),
    rs.Event(name="first", when="armed", set={"armed": 0}),
    rs.Event(name="second", when="armed", set={"armed": 0}),
]
SNATCH = rs.Event(name="snatch", when="x and waiting", renew={"waiting": 1}, set={"x": 0})

# For each rule: a model, and a slip in SimPy and one on counts, as (function, right, wrong).
FAULTS = {
    "speeds": (
        shop(speeds={"repair": "failed"}),
        (Plant.speed_with, "factor.at(self.state)", "1"),
        (clocks._paced, "rule.constant != 1", "False"),
    ),
    "both factors of a type": (
        shop(machines=TYPES, speeds={"life": 0.5, "life_a": 3}),
        (Plant.speed_with, "in factors:", "in factors[-1:]:"),
        (clocks._paced, "in factors:", "in factors[-1:]:"),
    ),
    "on_duty": (
        shop(repair=rs.Repair(time=UNIT, crew=2, on_duty="1 + (waiting > 1)")),
        (Station.accepts, "self.busy < self.on_duty()", "self.busy <= self.on_duty()"),
        (station.accepted, "on_duty - busy", "on_duty + 1 - busy"),
    ),
    "up": (
        shop(up="failed != 1"),
        (Plant.is_up, "self.rules and self.rules.up", "False"),
        (readings.is_up, "shop.up is not None", "False"),
    ),
    "set reads the state before": (
        rs.Rules(variables={"x": 0, "y": 1}, events=[event("swap", set={"x": "y", "y": "x"})]),
        (
            UserEvent.happen,
            "{name: rule.at(state) for name, rule in case.set.items()}",
            "((name, rule.at(state)) for name, rule in case.set.items())",
        ),
        (firing.fire, "= values[name]", "= case.set[name].over(before, len(paths))"),
    ),
    "when": (
        shop(events=[event("look", when="failed > 1")]),
        (TimedEvent.keep_clocks, "if rules.when.at(self.state)", "if True"),
        (clocks._events, "settled, live)", "settled, live) | True"),
    ),
    "clocks": (
        shop(events=[event("look", clocks="2 * failed")]),
        (TimedEvent.keep_clocks, "rules.clocks.at(self.state)", "1"),
        (clocks._events, "event.clocks.constant != 1", "False"),
    ),
    "speed": (
        shop(events=[event("look", speed="2 * failed")]),
        (TimedEvent.keep_clocks, "rules.speed.at(self.state)", "1.0"),
        (clocks._events, "factors=(event.speed,)", "factors=()"),
    ),
    "cases": (
        rs.Rules(variables={"x": 0}, events=[event("draw", cases=CASES)]),
        (UserEvent.draw_case, "cases[self.plant", "cases[::-1][self.plant"),
        (settling.chances, "len(states))", "len(states))[::-1]"),
    ),
    "fail": (
        shop(events=[event("shock", fail={"operating": 3})]),
        (UserEvent.happen, "in failing:", "in list(failing)[:1]:"),
        (firing._fail, 'paths.pop(("fail", place))', 'paths.pop(("fail", place)).clip(max=1)'),
    ),
    "fail picks before renew": (
        shop(events=[event("sweep", fail={"operating": 2}, renew={"operating": 3})]),
        (UserEvent.happen, "case.fail, taken={}", "case.fail, taken=self.pick(case.renew, {})"),
        (firing._count_picks, '("renew", case.renew)):', '("renew", case.renew))[::-1]:'),
    ),
    "renew of failed machines": (
        shop(events=[event("relief", renew={"waiting": 2, "in_repair": 1})]),
        (UserEvent.happen, "in renewing:", "in list(renewing)[:0]:"),
        (firing._renew, "-= number", "-= 0"),
    ),
    "renew of working machines": (
        shop(rs.Erlang(phases=4, mean=1), events=[event("service", renew={"operating": 3})]),
        (UserEvent.renew, "machine.draw_lives()", "pass"),
        (firing._pick, "in case.renew:", "in ():"),
    ),
    "a renewal lets the crew rest": (
        shop(
            n_policy=rs.NPolicy(threshold=3),
            repair=rs.Repair(time=rs.Exponential(rate=0.3)),
            events=[event("relief", when="in_repair", renew={"waiting": 3, "in_repair": 1})],
        ),
        (
            UserEvent.renew,
            "machine.release()",
            "machine.release(); self.plant.station.may_rest = False",
        ),
        (firing._renew, "(RETURNS, MAY_REST)", "(RETURNS,)"),
    ),
    "the first instant event fires": (
        rs.Rules(variables={"armed": 0}, events=RIVALS),
        (Settler.first_due, "in self.instant", "in self.instant[::-1]"),
        (settling.first_due, "(due == NONE_DUE) & ", ""),
    ),
    "instant events come before the steps": (
        shop(variables={"x": 0}, events=[event("arm", set={"x": 1}, speed=9), SNATCH]),
        (Settler.come_to_rest, "fired: list[str] = []", "fired = []; self.plant.take_steps()"),
        (settling.settle, "settled = []", "settled = []; five_steps(paths)"),
    ),
    "a reboot pauses events": (
        shop(
            coverage=rs.Coverage(probability=0.5, reboot=UNIT),
            variables={"x": 0},
            events=[FLIP],
        ),
        (Settler.pause_clocks, "event.run_at(0.0)", "pass"),
        (clocks.clocks, "np.where(rebooting, 0.0,", "np.where(rebooting, 1.0 * bool(clock.event),"),
    ),
}


def plant(monkeypatch, function, right, wrong):
    source = textwrap.dedent(inspect.getsource(function))
    assert right in source
    scope = dict(function.__globals__)
    exec("from __future__ import annotations\n" + source.replace(right, wrong), scope)
    monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)


def simulated(rule):
    return sample_of(FAULTS[rule][0], runs=16, horizon=100)


def disagreements(sample, exact):
    return misses(sample, exact, alpha=1e-3 / len(FAULTS))


@pytest.mark.parametrize("rule", FAULTS)
def test_a_fault_on_either_side_is_caught(rule, monkeypatch):
    model, in_simpy, on_counts = FAULTS[rule]
    exact, sample = rs.solve(model), simulated(rule)
    assert not disagreements(sample, exact)
    with monkeypatch.context() as patch:
        plant(patch, *in_simpy)
        assert disagreements(simulated(rule), exact)
    plant(monkeypatch, *on_counts)
    assert disagreements(sample, rs.solve(model))
