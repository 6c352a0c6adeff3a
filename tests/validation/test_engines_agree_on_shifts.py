"""The engines against each other, on random shops with shifts, switching failures and preemption.

They come with every kind of law, and half of them with rules. The whole file has a false-alarm rate
of 4e-3, a quarter each for the steady state on either simulator, the values over time, and the
shops that only the simulators can be compared on.
"""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from rules import random_plant
from samples import assert_within_errors, sample_of, steps_along
from shops import general_law, random_shop, with_features, with_laws

import repairshop as rs
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.base import Short
from repairshop.statespace.space import explore

DRAWS = {None: 8, "phase-type": 8, "regenerative": 4, "phase-type-fit": 4}
CASES = [(method, number) for method, count in DRAWS.items() for number in range(count)]
OVER_TIME, GENERAL, TRACED = 4, 4, 40

REFUSALS = rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError


def features(shop):
    there = {
        "shifts": shop.shifts,
        "switching": shop.switching,
        "preemption": shop.repair.order == "preemptive",
    }
    return {name for name, found in there.items() if found}


@cache
def solved(method, number):
    """The first shop of this seed that has a steady state by this method, and its feature."""
    rng = np.random.default_rng([15, number])
    needed = ["switching", "preemption", "shifts"][number % (2 if method == "regenerative" else 3)]
    options = {"method": method or "auto", "max_states": 1500}
    while True:
        shop = random_plant(rng, method)
        if needed not in features(shop):
            continue
        try:
            result = rs.solve(shop, phases=4 if method == "phase-type-fit" else None, **options)
        except (*REFUSALS, rs.OptionError):  # a draw may have no law to fit
            continue
        if method in (None, result.method):
            return result


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    ("method", "number"),
    [pytest.param(*case, marks=[pytest.mark.long] * (case[1] != 2)) for case in CASES],
)
def test_every_exact_value_lies_in_its_interval(method, number, engine):
    exact = solved(method, number)
    horizon = 400 if engine == "simpy" else 12_000  # whole periods, but for a 1,000th
    sample = sample_of(exact.model, runs=20, horizon=horizon, seed=number, engine=engine)
    assert_within_errors(sample, exact, alpha=1e-3 / len(CASES))
    assert sample.values["operating"] == pytest.approx(exact["operating"], rel=0.25)


@pytest.mark.long
@pytest.mark.parametrize("number", range(OVER_TIME))
def test_from_time_0(number, monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-3 / OVER_TIME / 4)
    model = solved([None, "phase-type"][number % 2], 2 + 3 * (number // 2)).model
    at = [0, model.shop.calendar.changes[0], 8]
    for engine, runs in (("simpy", 200), ("compiled", 5000)):
        options = {"rng": number, "replications": runs, "workers": 1, "engine": engine, "at": at}
        assert rs.validate(model, **options).verdict != "disagree"
        first = rs.validate(model, reliability=True, max_events=20_000, **options)
        assert first.verdict != "disagree"


@pytest.mark.long
@pytest.mark.parametrize("number", range(GENERAL))
def test_the_simulators_agree_when_no_time_is_of_phase_type(number, monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-3 / GENERAL)
    rng = np.random.default_rng([16, number])
    while True:
        shop = with_features(rng, random_shop(rng))
        kept = ["repair"] * (shop.repair.order == "preemptive")
        shop = with_laws(
            shop, lambda key, m, kept=kept: None if key in kept else general_law(rng, m)
        )
        try:
            options = {"horizon": 400, "replications": 20, "workers": 1}
            result = rs.validate(shop, against="compiled", rng=number, **options)
        except REFUSALS:
            continue
        assert result.verdict != "disagree", shop
        return


def test_with_fixed_times_both_simulators_have_the_very_same_history():
    """Tenths make many ties with the changes of shift. This needs no statistics."""
    rng, compared, times = np.random.default_rng(17), Counter(), np.arange(0, 300, 7) / 10
    while compared["shifts"] < 40:
        shop = with_laws(random_shop(rng), lambda _, m: rs.Deterministic(mean=round(m, 1)))
        shop = with_features(rng, shop).replace(repair=shop.repair, retrial=shop.retrial)
        if shop.operating and max(machines.count for machines in shop.machines) > 1:
            continue  # a standby would be picked at random
        if shop.coverage:
            shop = shop.replace(coverage=shop.coverage.replace(probability=0))
        if shop.switching:
            shop = shop.replace(switching=rs.Switching(failure=1))
        histories = []
        for engine in ("compiled", "simpy"):
            subject = as_subject(shop, engine)
            seen = subject.glances(Short(0, times.tolist(), math.inf), range(1), detailed=True)
            table = subject.state_table(seen.states)
            found = {name: [column[i] for i in seen.places[0]] for name, column in table.items()}
            histories.append(found | {name: x.tolist() for name, x in seen.counts.items()})
        assert histories[0] == histories[1], shop
        compared.update(features(shop))
    assert compared["switching"]


@pytest.mark.long
def test_every_step_of_simpy_is_a_move_of_the_chain():
    """This needs no statistics, and takes in the start, the transient states and the traps."""
    rng, steps, drawn = np.random.default_rng(18), 0, Counter()
    for seed in range(TRACED):
        shop = random_plant(rng)
        try:
            space = explore(shop, max_states=5000)
        except REFUSALS:
            continue
        steps += steps_along(space, seed)
        drawn.update(features(shop))
    assert steps > 100 * TRACED
    assert min(drawn[name] for name in ("shifts", "switching", "preemption")) >= 8
