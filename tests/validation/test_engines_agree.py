"""SimPy against the exact engine, on random shops that mix every section.

The whole file has a false-alarm rate of 1e-3.
"""

import numpy as np
import pytest
from samples import misses, sample_of
from shops import SECTIONS, random_shop

import repairshop as rs
from repairshop.model.model import state_measures
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.subjects.shops import observer
from repairshop.statespace.readings import variables
from repairshop.statespace.space import explore

SIMULATED, TRACED = 60, 80


@pytest.fixture(scope="module")
def solved():
    rng, found = np.random.default_rng(2), []
    while len(found) < SIMULATED:
        shop = random_shop(rng)
        try:
            found.append(rs.solve(shop))
        except rs.NoSteadyStateError:
            continue
    return found


def test_the_draws_mix_every_section_with_several_types(solved):
    shops = [solution.model.shop for solution in solved]
    mixed = [shop for shop in shops if len(shop.machines) > 1]
    assert all(
        sum(getattr(shop, section) is not None for shop in mixed) >= 5 for section in SECTIONS
    )
    assert len({shop.retrial.discipline for shop in mixed if shop.retrial}) == 3


@pytest.mark.parametrize("number", range(SIMULATED))
def test_every_exact_value_lies_in_its_interval(solved, number):
    exact = solved[number]
    horizon = max(200 / exact["failure_rate"], 100 * exact["down_time"])
    sample = sample_of(exact.model, runs=40, horizon=horizon, seed=number)
    assert not misses(sample, exact, alpha=1e-3 / SIMULATED)
    assert not misses(sample, {"throughput": exact["throughput"]}, alpha=1e-6, within=0.15)

    places = ("waiting", "in_repair", "operating", "standby", "rebooting")
    machines = sum(sample.values.get(place, 0) for place in places)
    assert machines == pytest.approx(exact.model.shop.size, rel=1e-12)
    unbalanced = [run.totals["failure_rate"] - run.totals["throughput"] for run in sample.runs]
    assert np.abs(unbalanced).max() <= exact.model.shop.size


@pytest.mark.long
def test_every_step_of_simpy_is_a_move_of_the_chain(monkeypatch):
    """This needs no statistics, and takes in the start, the transient states and the traps."""
    path = []

    def spy(model, seen):
        path.extend(zip(*seen.values(), strict=True))
        return state_measures(model, seen)

    monkeypatch.setattr(observer, "state_measures", spy)
    rng, steps = np.random.default_rng(3), 0
    for seed in range(TRACED):
        shop = random_shop(rng)
        space = explore(shop, max_states=100_000)
        names = observer.variable_names(shop)
        states = list(zip(*map(variables(shop, space.states).get, names), strict=True))
        moves = {(states[a], states[b]) for a, b in zip(*space.moves[:2], strict=True)}

        path.clear()
        watcher = observer.Observer(rs.Model(shop=shop), Streams(seed))
        watcher.watch(1e-9)
        assert path == [states[0]], shop
        for events in range(1, 120):
            here = path[-1]
            watcher.watch(1e9, most_events=events)
            assert path[-1] == here or (here, path[-1]) in moves, shop
            steps += path[-1] != here
    assert steps > 50 * TRACED
