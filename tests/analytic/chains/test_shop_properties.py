"""What must hold in every shop, on seeded draws that mix all sections."""

import numpy as np
import pytest
from shops import SECTIONS, random_shop

import repairshop as rs
from repairshop.analytic.chains.generator import transition_rates
from repairshop.analytic.steady.stationary import stationary
from repairshop.statespace.readings import variables
from repairshop.statespace.space import explore
from repairshop.statespace.states import total

SHOPS = [random_shop(np.random.default_rng([7, draw])) for draw in range(250)]


def same(value):
    return pytest.approx(value, rel=1e-11, abs=1e-14)


@pytest.fixture(scope="module")
def cases():
    """Each shop with its state space, and its solution or None for a refusal."""
    cases = []
    for shop in SHOPS:
        try:
            solution = rs.solve(shop)
        except rs.NoSteadyStateError:
            solution = None
        cases.append((shop, explore(shop, max_states=100_000), solution))
    return cases


@pytest.fixture(scope="module")
def solved(cases):
    return [case for case in cases if case[2] is not None]


def test_the_solved_draws_cover_every_section_and_option(solved):
    shops = [shop for shop, _, _ in solved]
    assert 150 < len(shops) < len(SHOPS)

    def seen(section, key):
        return {getattr(part, key) for shop in shops if (part := getattr(shop, section))}

    for first in SECTIONS:
        for second in SECTIONS:
            assert any(
                getattr(shop, first) and getattr(shop, second) and len(shop.machines) > 1
                for shop in shops
            ), (first, second)
    assert {len(shop.machines) for shop in shops} == seen("repair", "crew") == {1, 2, 3}
    assert seen("repair", "order") == {"fcfs", "priority"}
    assert seen("retrial", "discipline") == {"each", "oldest", "oldest_per_type"}
    assert seen("breakdown", "interrupted") == {"resume", "restart"}
    assert seen("breakdown", "while_idle") == seen("vacation", "repeat") == {True, False}
    assert seen("coverage", "probability") > {0, 1}
    assert seen("f_policy", "recovery_threshold") > {None}
    for section, key in [("vacation", "speed"), ("breakdown", "speed"), ("n_policy", "threshold")]:
        assert seen(section, key) > {0}
    for key in ("count", "standby_life", "repair", "failed_at_start"):
        given = {bool(getattr(machines, key)) for shop in shops for machines in shop.machines}
        assert given == {True, False}


def test_no_move_makes_or_loses_a_machine(cases):
    for shop, space, _ in cases:
        states, moves = space.states, space.moves
        assert min(column.min() for column in variables(shop, states).values()) >= 0, shop
        assert total(states.in_repair).max() <= shop.repair.crew, shop
        change = states.failed[:, moves.target] - states.failed[:, moves.source]
        assert (total(np.maximum(change, 0)) == space.count("failure_rate")).all(), shop
        assert (total(np.maximum(-change, 0)) == space.count("throughput")).all(), shop


def test_machines_are_conserved(solved):
    for shop, _, s in solved:
        assert s["failed"] + s["operating"] + s["standby"] == same(shop.size), shop
        assert s["waiting"] + s["in_repair"] + s.get("rebooting", 0) == same(s["failed"]), shop
        assert s["availability"] + s["unavailability"] == same(1), shop
        for machines in shop.machines if len(shop.machines) > 1 else ():
            parts = [s[f"{count}_{machines.name}"] for count in ("failed", "operating", "standby")]
            assert sum(parts) == same(machines.count), shop


def test_flows_balance(solved):
    for shop, _, s in solved:
        assert s["failure_rate"] == same(s["throughput"]), shop
        if shop.f_policy or shop.coverage:
            continue  # they pause the clocks whose rates are summed below
        suffixes = [f"_{m.name}" for m in shop.machines] if len(shop.machines) > 1 else [""]
        wear = sum(
            s[f"operating{suffix}"] * m.life.rate
            + s[f"standby{suffix}"] * (m.standby_life.rate if m.standby_life else 0)
            for suffix, m in zip(suffixes, shop.machines, strict=True)
        )
        assert s["failure_rate"] == same(wear), shop
        if shop.breakdown and shop.breakdown.threshold == 0:
            assert s["breakdown_rate"] == same(s["broken"] * shop.breakdown.recovery.rate), shop


def test_the_level_solver_agrees_with_a_dense_solve(solved):
    small = [case for case in solved if len(case[1]) <= 1000]
    assert len(small) > 0.9 * len(solved)
    for shop, space, solution in small:
        rates, failed = transition_rates(space), total(space.states.failed)
        balance = (rates.toarray() - np.diag(rates.sum(axis=1))).T
        balance[0] = 1
        expected = np.linalg.solve(balance, np.eye(len(space))[0])
        probabilities = stationary(rates, failed).probabilities
        np.testing.assert_allclose(
            probabilities, expected, rtol=1e-8, atol=1e-11, err_msg=str(shop)
        )
        assert solution["failed"] == pytest.approx(expected @ failed, rel=1e-8), shop


def test_a_shop_is_refused_just_when_some_state_leads_to_no_repair(cases):
    for shop, space, solution in cases:
        source, target = space.moves.source, space.moves.target
        hopeful = np.zeros(len(space), bool)
        gained = source[space.count("throughput") > 0]
        while gained.size:
            hopeful[gained] = True
            gained = source[hopeful[target] & ~hopeful[source]]
        assert hopeful.all() == (solution is not None), shop
