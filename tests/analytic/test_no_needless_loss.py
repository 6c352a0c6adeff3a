"""What is exact stays exact, and advice to simulate is given only where a run could answer."""

import math

import pytest

import repairshop as rs
from repairshop.analytic import advice
from repairshop.sim.studies.short_runs import MAX_TIMES
from repairshop.sim.subjects.shops.simpy_shop import STATES_SEARCHED_FOR_TRAPS

UNIT, FIXED = rs.Exponential(mean=1), rs.Deterministic(mean=1)


def plant(life, repair, *, count=2, crew=1, **sections):
    machines = [rs.Machines(count=count, life=life)]
    return rs.Shop(machines=machines, repair=rs.Repair(time=repair, crew=crew), **sections)


def refusal(ask, model, **options):
    with pytest.raises(rs.RepairShopError) as caught:
        ask(model, **options)
    return str(caught.value)


@pytest.mark.parametrize("options", [{}, {"method": "squaring", "versus_exponential": True}])
def test_times_do_not_cost_the_exact_mttf(options):
    """With a cold spare, each life after the first ends within the repair with the chance q."""
    shop = plant(rs.Exponential(mean=10), rs.Uniform(low=0, high=2), operating=1)
    result, q = rs.reliability(shop, at=[5, 50], **options), 1 - (1 - math.exp(-0.2)) / 0.2
    assert result["mttf"] == pytest.approx(10 + 10 / q, rel=1e-11)
    assert result.errors["mttf"] == 0
    assert [row["error"] is None for row in result.rows] == [True] + [False] * 4
    assert not result.exact
    assert "mttf is exact" in result.notes[0]


def test_a_fit_that_was_asked_for_covers_mttf_too():
    shop = plant(rs.Exponential(mean=10), FIXED, operating=1)
    assert rs.reliability(shop, at=5, phases=3).errors["mttf"] > 0


def test_a_refusal_at_times_points_to_the_exact_mttf():
    shop = plant(UNIT, rs.Erlang(phases=100, mean=1), operating=1)
    assert "mttf is exact" in refusal(rs.reliability, shop, at=1, max_states=50)
    assert rs.reliability(shop, max_states=50).exact


def test_a_system_with_no_way_down_needs_no_fit():
    result = rs.reliability(plant(FIXED, FIXED, count=40, crew=3, required=0), at=7)
    assert (result.exact, result["mttf"], result["unreliability"]) == (True, math.inf, 0)


def test_advice_stays_where_a_simulation_answers():
    shop = plant(rs.Deterministic(mean=3), UNIT, count=3, operating=2)
    assert refusal(rs.solve, shop).endswith(
        "Use simulate; or, if you know that it makes no difference, the method phase-type-fit."
    )
    assert rs.simulate(shop, rng=1, replications=3, horizon=100)["unavailability"].value > 0


def test_a_trap_is_named_though_the_search_stopped_short_of_it():
    shop = plant(UNIT, UNIT, count=30, n_policy=rs.NPolicy(threshold=31))
    assert refusal(rs.solve, shop, max_states=10) == refusal(rs.simulate, shop)


def test_a_time_beyond_any_run():
    shop = plant(FIXED, UNIT, count=3, operating=2)
    assert "lost in rounding" in refusal(rs.simulate, shop, at=2e9)
    message = refusal(rs.solve, shop, at=2e9)
    assert "Use, if you know that it makes no difference, the method phase-type-fit." in message
    assert "No simulation reaches time 2e+09" in message


@pytest.mark.parametrize(
    ("at", "kept", "words"),
    [
        (1e7, True, "choose the compiled engine"),
        (1e12, False, "Ask for an earlier time, or make the model smaller. A run to time 1e+12"),
    ],
)
def test_a_long_run_is_qualified_or_ruled_out(at, kept, words):
    shop = plant(rs.Exponential(mean=5), UNIT)
    layout = advice.Layout(rs.Model(shop=shop), "over time", 100)
    message = "Too long. Use simulate, or ask for an earlier time, or make the model smaller."
    message = advice.advised(message, shop, rs.solve(shop, at=at).question, layout)
    assert ("Use simulate" in message, words in message) == (kept, True)


def test_the_advice_can_be_followed_however_rare_the_outages():
    """Each of 3 failures in 1e8 is an outage if one of two others falls within its repair."""
    shop = plant(rs.Weibull(shape=2, mean=1e8), UNIT, count=3, required=2)
    assert "Use simulate" in refusal(rs.reliability, shop, max_states=3)
    found = rs.reliability(shop, engine="compiled", rng=1, workers=1)
    assert found["mttf"].value == pytest.approx(1e16 / 6, rel=0.1)


def test_neither_an_export_nor_a_chain_can_be_simulated(tmp_path):
    message = refusal(rs.export, rs.load("classic"), out=tmp_path, max_states=3)
    assert "simulate" not in message
    assert "Raise max_states" in message
    spokes = [(state, 1.0) for state in range(1, 6000)]  # too many for one level
    chain = rs.Chain(start=0, moves=lambda state: [(0, 1.0)] if state else spokes, up=bool)
    message = refusal(rs.solve, chain, method="level-elimination")
    assert "Use simulate" not in message
    assert "A Chain cannot be simulated" in message


def test_the_limits_are_those_of_the_simulator():
    assert (advice.MOST_TIMES, advice.SEARCHED_FOR_TRAPS) == (MAX_TIMES, STATES_SEARCHED_FOR_TRAPS)
    assert "1e+14" in refusal(rs.simulate, plant(UNIT, UNIT), at=1.1 * advice.LATEST)
    crowd = plant(UNIT, UNIT, count=advice.MOST_MACHINES + 1)
    assert "too large for the cap" in refusal(rs.simulate, crowd)
    assert "compiled engine" in refusal(rs.solve, crowd, max_states=advice.SEARCHED_FOR_TRAPS)
