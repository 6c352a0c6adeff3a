"""Fits where lives and repairs are far apart, so that outages rest on the very ends of the laws."""

import cases
import numpy as np
import pytest
from renewal import cold_spare_truth, mirror_unreliability
from scipy import stats

import repairshop as rs
from repairshop.analytic.fits.coxian_fit import as_phases, gaps, odds_of, slopes
from repairshop.analytic.fits.races import Races
from repairshop.analytic.fits.window import Window
from repairshop.analytic.laws.quadrature import points_of
from repairshop.analytic.settings import Settings
from repairshop.analytic.solve import solve_with
from repairshop.results import Question


def pair(life, repair):
    machines = [rs.Machines(count=2, life=life)]
    return rs.Shop(machines=machines, operating=1, repair=rs.Repair(time=repair))


def assert_within(result, name, truth, share=np.inf):
    assert np.all(abs(result[name] - truth) <= result.errors[name])
    assert np.all(result.errors[name] < share * truth)


@pytest.mark.parametrize(("mtbf", "truth"), [(1e6, 1.467100e-8), (5e4, 2.380179e-6)])
def test_a_cold_spare_rests_on_the_first_sliver_of_a_life(mtbf, truth):
    shop = cases.cold_spare(mtbf)
    integrated = cold_spare_truth(shop.machines[0].life, shop.repair.time)[0]
    assert integrated == pytest.approx(truth, rel=1e-6)
    assert_within(rs.solve(shop, phases=12), "unavailability", truth, 0.05)


def test_so_does_a_mirror_at_given_times():
    truth = np.array([mirror_unreliability(720), mirror_unreliability(2160)])
    assert truth == pytest.approx([3.83e-6, 6.36e-6], rel=0.01)
    result = rs.reliability(cases.mirror(), at=[720, 2160], phases=12)
    assert_within(result, "unreliability", truth, 0.05)


@pytest.mark.parametrize("phases", [3, 8])
def test_several_failures_in_one_repair_rest_on_its_far_tail(phases):
    result = rs.solve(cases.long_repairs(1e5), phases=phases)
    assert_within(result, "unavailability", 1.722801e-12)
    assert result["unavailability"] == pytest.approx(1.722801e-12, rel=0.05 if phases > 3 else 1)


@pytest.mark.parametrize(
    "life", [rs.Weibull(shape=3.5, mean=1e5), rs.Lognormal(cv=0.5, mean=300)], ids=str
)
def test_a_fit_that_cannot_follow_the_law_says_so(life):
    repair = rs.Gamma(shape=2, mean=1)
    unavailability, mttf = cold_spare_truth(life, repair)
    steady, first = (ask(pair(life, repair), phases=3) for ask in (rs.solve, rs.reliability))
    assert_within(steady, "unavailability", unavailability)
    assert_within(first, "mttf", mttf)
    assert "no digit" in steady.warnings[-1]
    assert "no digit" in first.warnings[-1]


def test_an_answer_with_no_digit_is_refused():
    shop = pair(rs.Lognormal(cv=0.3, mean=3000), rs.Lognormal(cv=0.5, mean=1))
    with pytest.raises(rs.UnsupportedError, match=r"no digit.*simulate.*phase-type-fit"):
        rs.reliability(shop, max_states=20)


def test_a_value_that_is_0_has_no_absurd_share():
    machines = [rs.Machines(count=1, life=rs.Deterministic(mean=2))]
    result = rs.solve(rs.Shop(machines=machines, repair=rs.Repair(crew=0)), at=0.2, phases=32)
    assert result["failed"] <= result.errors["failed"] < 1e-3
    assert "error of 100% or more" in result.summary


def test_a_similar_shop_keeps_the_fits_across_the_edge_of_a_window():
    edge = 24 * 2**12.1234 / 3
    below, above = (cases.cold_spare(edge * factor) for factor in (1 - 1e-6, 1 + 1e-6))
    one, other = (rs.solve(shop, phases=3) for shop in (below, above))
    assert one.phases.windows != other.phases.windows
    same = solve_with(above, Question(), Settings(orders=one.phases))
    assert same["unavailability"] == pytest.approx(one["unavailability"], rel=1e-5)


def test_the_odds_of_phases_and_their_slopes():
    """A sum of K phases of one rate has the negative binomial chance to end within j ticks."""
    races = Races.of(Window(-10, 20, 8), points_of(rs.Weibull(shape=2, mean=1), 1))
    logs = np.log([2.5, 2.5, 2.5, 0.1, 0.3, 0.6])
    chance = 2.5 / (2.5 + races.rates[races.stream])
    won = stats.nbinom.cdf(races.ticks - 1, np.c_[[1, 2, 3]], chance).T @ [0.1, 0.3, 0.6]
    lost = stats.nbinom.sf(races.ticks - 1, np.c_[[1, 2, 3]], chance).T @ [0.1, 0.3, 0.6]
    odds = np.log(won / lost)
    assert odds_of(logs, races) == pytest.approx(odds)
    assert as_phases(logs).exits == pytest.approx([0.25, 2.5 / 3, 2.5])

    logs += np.linspace(1, 0, 6)
    steps = [gaps(logs + h, races, odds) - gaps(logs - h, races, odds) for h in 1e-6 * np.eye(6)]
    assert slopes(logs, races, odds) == pytest.approx(np.transpose(steps) / 2e-6, abs=1e-6)


def test_a_calendar_keeps_a_beat_that_its_fit_has_lost():
    """At a time t after a visit, each machine is down with a chance of 1 - exp(-t / 100)."""
    visit = rs.Event(name="visit", time=rs.Deterministic(mean=30), renew={"waiting": "waiting"})
    machines = [rs.Machines(count=3, life=rs.Exponential(mean=100))]
    shop = rs.Shop(machines=machines, repair=rs.Repair(crew=0), events=[visit])
    times = np.array([61, 601, 6001, 6029])
    result = rs.solve(shop, at=times, phases=32)
    truth = -3 * np.expm1(-(times % 30) / 100)
    assert (abs(result["failed"] - truth) <= result.errors["failed"]).all()
    mean = 3 * (1 + np.expm1(-0.3) / 0.3)  # over a round
    assert abs(result.average["failed"][-1] - mean) < result.average_errors["failed"][-1] < mean / 5
    assert "failed" in result.warnings[0]


def test_so_does_a_fixed_life_whose_repairs_are_brief():
    """The fifth repair ends at 150 plus five repair times, and starts after four."""
    machines = [rs.Machines(count=1, life=rs.Deterministic(mean=30))]
    shop = rs.Shop(machines=machines, repair=rs.Repair(time=rs.Exponential(mean=0.3)))
    result = rs.solve(shop, at=151.4)
    assert abs(result["failed"] - stats.poisson.pmf(4, 1.4 / 0.3)) < result.errors["failed"]
