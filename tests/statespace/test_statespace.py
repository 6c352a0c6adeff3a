"""The rules on counts where a steady state cannot show them, and the search for states."""

import numpy as np
import pytest
from scipy.sparse.csgraph import breadth_first_order

import repairshop as rs
from repairshop.analytic.chains.generator import transition_rates
from repairshop.statespace.clocks import ClockName, Timer, clocks
from repairshop.statespace.effects.endings import start
from repairshop.statespace.graphs import graph
from repairshop.statespace.readings import is_up
from repairshop.statespace.search import frontier as search
from repairshop.statespace.search.keys import Packing
from repairshop.statespace.space import explore
from repairshop.statespace.states import FIELDS, order_of
from repairshop.statespace.timing import Timing

UNIT = rs.Exponential(rate=1)


def two_types(counts=(3, 3), failed=(0, 0), crew=1, **sections):
    machines = [
        rs.Machines(name=name, count=count, life=UNIT, failed_at_start=n)
        for name, count, n in zip("ab", counts, failed, strict=True)
    ]
    return rs.Shop(machines=machines, repair=rs.Repair(time=UNIT, crew=crew), **sections)


def contents(states):
    """Each state as a tuple that does not depend on how states and orders were numbered."""
    rows = np.vstack([getattr(states, name) for name in FIELDS]).T.tolist()
    return [(*row[:-1], states.orders[row[-1]] if states.orders else ()) for row in rows]


@pytest.mark.parametrize(
    ("sections", "in_repair", "waiting"),
    [
        ({}, [2, 1], [0, 2]),
        ({"vacation": rs.Vacation(duration=UNIT)}, [0, 0], [2, 3]),
        ({"n_policy": rs.NPolicy(threshold=3)}, [2, 1], [0, 2]),
        ({"n_policy": rs.NPolicy(threshold=6)}, [0, 0], [2, 3]),
        ({"n_policy": rs.NPolicy(threshold=3), "retrial": rs.Retrial(time=UNIT)}, [0, 2], [2, 1]),
        ({"n_policy": rs.NPolicy(threshold=1), "retrial": rs.Retrial(time=UNIT)}, [1, 2], [1, 1]),
        ({"f_policy": rs.FPolicy(capacity=1, reopen_at=0, startup=UNIT)}, [2, 1], [0, 2]),
        ({"coverage": rs.Coverage(probability=0, reboot=UNIT)}, [2, 1], [0, 2]),
    ],
)
def test_machines_that_start_failed_arrive_one_by_one(sections, in_repair, waiting):
    state = start(two_types(failed=(2, 3), crew=3, **sections)).states
    assert state.in_repair.ravel().tolist() == in_repair
    assert state.waiting.ravel().tolist() == waiting
    assert state.closed[0] == ("f_policy" in sections)


def test_a_reboot_pauses_every_other_clock_and_removes_none():
    shop = two_types(
        breakdown=rs.Breakdown(uptime=UNIT, recovery=UNIT),
        coverage=rs.Coverage(probability=0.5, reboot=UNIT),
    )
    states = explore(shop, max_states=10_000).states
    rebooting = states.take(np.flatnonzero(states.rebooting))
    found = clocks(shop, rebooting)
    assert [clock.name.kind for clock in found if clock.running.any()] == [Timer.REBOOT]
    assert {clock.name.kind for clock in found if clock.count.any()} == {
        Timer.REBOOT,
        Timer.RECOVERY,
        Timer.REPAIR,
        Timer.UPTIME,
        Timer.LIFE,
    }
    assert [clock.name for clock in found] == sorted(clock.name for clock in found)


@pytest.mark.parametrize("interrupted", ["resume", "restart"])
def test_only_a_restart_redraws_the_work(interrupted):
    breakdown = rs.Breakdown(uptime=UNIT, recovery=UNIT, interrupted=interrupted)
    space = explore(two_types(breakdown=breakdown), max_states=10_000)
    breakdowns = space.count("breakdown_rate") > 0
    assert breakdowns.any()
    dropped = Timing(space, np.arange(len(space))).dropped(ClockName(Timer.REPAIR))
    breakdowns &= space.states.in_repair[0, space.moves.source] > 0
    assert ((dropped > 0) == (breakdowns & (interrupted == "restart"))).all()


def test_a_space_is_refilled_with_other_rates_and_speeds():
    model = rs.load("f-policy")
    space = explore(model.shop, max_states=100)
    other = model.with_parameters(mu_b=7, mu_v=0.1, beta2=9, xi=3).shop
    refilled = transition_rates(space.refilled(other)).toarray()
    assert (refilled == transition_rates(explore(other, max_states=100)).toarray()).all()
    assert (refilled != transition_rates(space).toarray()).any()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("f-policy", {"F": 7}),
        ("f-policy", {"mu_v": 0}),
        ("f-policy", {"xi": 0}),
        ("imperfect-coverage", {"c": 1}),
    ],
)
def test_a_count_or_a_zero_needs_a_new_space(name, change):
    model = rs.load(name)
    with pytest.raises(ValueError, match="differ"):
        explore(model.shop, max_states=100).refilled(model.with_parameters(**change).shop)


DEEP = {
    "coverage": rs.load("imperfect-coverage").with_parameters(M=150).shop,
    "no coverage": rs.load("imperfect-coverage").with_parameters(M=150, c=0).shop,
    "up and down": rs.load("f-policy").with_parameters(M=150, F=60, q1=40).shop,
    "n-policy": rs.load("working-breakdowns").with_parameters(M=150, N=70).shop,
    "large crew": rs.load("classic").with_parameters(M=200, c=120).shop,
    "ordered": two_types(counts=(60, 1), failed=(50, 0), operating=1),
}


@pytest.mark.parametrize("shop", DEEP.values(), ids=DEEP)
def test_scouting_saves_rounds_and_changes_no_state(shop, monkeypatch):
    scouted_rounds, plain_rounds = [], []
    scouted = explore(shop, max_states=10_000, watch=scouted_rounds.append)
    monkeypatch.setattr(search, "scout", lambda shop, packing, latest, *_: latest)
    plain = explore(shop, max_states=10_000, watch=plain_rounds.append)
    assert sorted(contents(scouted.states)) == sorted(contents(plain.states))
    assert len(scouted_rounds) < len(plain_rounds)


def test_a_deep_space_takes_few_rounds():
    rounds = []
    shop = rs.load("imperfect-coverage").with_parameters(M=24_995).shop
    assert len(explore(shop, max_states=10**6, watch=rounds.append)) == 4 * 25_000 - 3
    assert len(rounds) < 250


def test_states_of_many_types_need_several_words():
    machines = [rs.Machines(name=f"t{i}", count=20_000, life=UNIT) for i in range(12)]
    policy = rs.FPolicy(capacity=2, reopen_at=0, startup=UNIT)
    shop = rs.Shop(machines=machines, repair=rs.Repair(time=UNIT), f_policy=policy)
    states = explore(shop, max_states=1000).states
    assert Packing(shop, states.orders).pack(states).itemsize > 8
    # Open or closed with none or one failed, and closed with two.
    assert len(set(contents(states))) == len(states) == 2 * (1 + 12) + 12 * 12


@pytest.mark.parametrize("shop", DEEP.values(), ids=DEEP)
def test_a_search_until_the_outage_finds_just_what_comes_before_it(shop):
    spares = min(shop.size - 1, 100)
    shop = rs.Shop(**{**dict(shop), "operating": shop.size - spares, "required": None})
    whole = explore(shop, max_states=100_000)
    live = is_up(shop, whole.states)[whole.moves.source]
    edges = graph(whole.moves.source[live], whole.moves.target[live], len(whole))
    before = breadth_first_order(edges, 0, return_predecessors=False)
    cut = explore(shop, max_states=100_000, until_outage=True)
    assert sorted(contents(cut.states)) == sorted(contents(whole.states.take(before)))
    assert len(cut.moves.source) == np.isin(whole.moves.source[live], before).sum()
    assert is_up(shop, cut.states)[cut.moves.source].all()


@pytest.mark.parametrize(("failed", "states"), [(0, 52), (51, 1)])
def test_a_huge_shop_with_few_spares_has_few_states_until_the_outage(failed, states):
    machines = [rs.Machines(count=10**6, life=UNIT, failed_at_start=failed)]
    shop = rs.Shop(machines=machines, operating=10**6 - 50, repair=rs.Repair(time=UNIT))
    assert len(explore(shop, max_states=states, until_outage=True)) == states


def test_the_order_of_the_waiting_types_is_spelled_out():
    states = explore(two_types(failed=(2, 2)), max_states=1000).states
    orders = order_of(states)
    assert orders[0] == (0, 1, 1)
    assert {(), (1, 0, 1, 0, 1)} <= set(orders)
    assert [[order.count(i) for order in orders] for i in (0, 1)] == states.waiting.tolist()
    assert order_of(explore(rs.load("two-types").shop, max_states=1000).states) is None
