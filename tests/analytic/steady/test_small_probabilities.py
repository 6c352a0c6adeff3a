"""Tiny probabilities and huge times to failure of shops, against a solution in many digits."""

from functools import cache

import numpy as np
import pytest
from exact_chains import precise_passage, precise_stationary, shop_chain
from scipy.sparse import coo_array

import repairshop as rs
from repairshop.analytic.steady.first_passage import mean_passage_time
from repairshop.analytic.steady.stationary import METHODS, stationary


def at(rate):
    return rs.Exponential(rate=rate)


def shop(count, life, repair, failed=0, crew=1, **sections):
    machines = [rs.Machines(count=count, life=at(life), failed_at_start=failed)]
    repair = rs.Repair(time=at(repair), crew=crew)
    return rs.Shop(machines=machines, operating=2, repair=repair, **sections)


SHOPS = {
    "stiff": shop(18, 1e-9, 1e3),
    "long": shop(150, 0.03, 1, crew=2, rush=rs.Rush(above=100, speed=1.5)),
    "started half failed": shop(70, 1e-3, 2, failed=35),
    "stiff, with retrials and vacations": shop(
        19, 1e-9, 1e3, retrial=rs.Retrial(time=at(1e3)), vacation=rs.Vacation(duration=at(50))
    ),
    "breakdowns and an N-policy": shop(
        36,
        1e-6,
        5,
        n_policy=rs.NPolicy(threshold=4),
        breakdown=rs.Breakdown(uptime=at(1e-9), recovery=at(1e3), speed=0.25),
    ),
    "an F-policy and a working vacation": shop(
        25,
        1e-7,
        30,
        f_policy=rs.FPolicy(capacity=24, reopen_at=20, startup=at(1e3)),
        vacation=rs.Vacation(duration=at(1e-3), speed=0.5),
    ),
}

solvers = pytest.mark.parametrize(
    ("method", "own_levels"), [(method, own) for method in METHODS for own in (False, True)]
)


@cache
def steady(name):
    rates, levels, down = shop_chain(SHOPS[name])
    return rates, levels, down, by_level(rates, levels)


def by_level(rates, levels):
    """The precise solution, found in the order of the levels, which keeps it quick."""
    place = levels.argsort().argsort()
    return precise_stationary(coo_array((rates.data, (place[rates.row], place[rates.col]))))[place]


@cache
def first_outage(name):
    rates, levels, down = shop_chain(SHOPS[name], until_outage=True)
    return rates, levels, down, precise_passage(rates, down)


@solvers
@pytest.mark.parametrize("name", SHOPS)
def test_every_probability(name, method, own_levels):
    rates, levels, _, expected = steady(name)
    assert 1e-250 < expected.min() < 1e-180
    solved = stationary(rates, None if own_levels else levels, method)
    np.testing.assert_allclose(solved.probabilities, expected, rtol=1e-12)


@pytest.mark.parametrize("name", SHOPS)
def test_unavailability(name):
    _, _, down, expected = steady(name)
    assert expected[down].sum() < 1e-170
    unavailability = rs.solve(SHOPS[name])["unavailability"]
    assert unavailability == pytest.approx(expected[down].sum(), rel=1e-12, abs=0)


@solvers
@pytest.mark.parametrize("name", SHOPS)
def test_the_time_to_the_first_outage(name, method, own_levels):
    rates, levels, down, expected = first_outage(name)
    assert expected > 1e170
    passage = mean_passage_time(rates, down, None if own_levels else levels, method)
    assert passage.mean == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_heavy_load_with_reboots(method):
    model = rs.load("imperfect-coverage").with_parameters(M=65, mu=0.004)
    rates, levels, down = shop_chain(model.shop)
    expected = by_level(rates, levels)
    assert expected[~down].sum() < 1e-180
    probabilities = stationary(rates, levels, method).probabilities
    np.testing.assert_allclose(probabilities, expected, rtol=1e-12)
