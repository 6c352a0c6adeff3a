"""Cumulative hazards against SciPy's distributions, far into both tails."""

import math

import numpy as np
import pytest
from scipy import stats

import repairshop as rs
from repairshop.model.laws import Law
from repairshop.model.scipy_law import ScipyLaw
from repairshop.sim.rare.hazards import CERTAIN, hazard_of, prospects

TWINS = {
    "weibull": (rs.Weibull(shape=0.7, scale=3), stats.weibull_min(0.7, scale=3)),
    "lognormal": (rs.Lognormal(mu=1, sigma=1.5), stats.lognorm(1.5, scale=math.e)),
    "gamma": (rs.Gamma(shape=0.4, scale=3), stats.gamma(0.4, scale=3)),
    "erlang": (rs.Erlang(phases=5, mean=10), stats.gamma(5, scale=2)),
    "uniform": (rs.Uniform(low=0, high=6), stats.uniform(0, 6)),
    "inverse gaussian": (rs.InverseGaussian(mean=8, shape=2), stats.invgauss(4, scale=2)),
    "mixture": (rs.Hyperexponential(probabilities=[0.3, 0.7], means=[2, 2]), stats.expon(0, 2)),
    "phases": (rs.PhaseType(initial=[1, 0], generator=[[-2, 2], [0, -2]]), stats.gamma(2, 0, 0.5)),
    "scipy": (ScipyLaw(frozen=stats.lomax(2.5)), stats.lomax(2.5)),
}


@pytest.mark.parametrize("name", TWINS)
def test_the_hazard_and_its_inverse(name):
    law, twin = TWINS[name]
    hazards = np.array([1e-9, 1e-3, 0.7, 5, 15 if law.bounded else 40])
    ages = np.where(hazards < 1, twin.ppf(-np.expm1(-hazards)), twin.isf(np.exp(-hazards)))
    assert hazard_of(law).at(ages) == pytest.approx(hazards, rel=1e-5)
    assert hazard_of(law).age_at(hazards) == pytest.approx(ages, rel=1e-5)
    ends = hazard_of(law).at(np.array([0.0, 1e200]))
    assert ends == pytest.approx([0, CERTAIN], rel=1e-14, abs=0)  # exp(log(x)) rounds


@pytest.mark.parametrize(
    "law",
    [
        rs.Empirical(values=[1, 1, 2, 3]),
        ScipyLaw(frozen=stats.binom(2, 0.5, loc=1)),
        ScipyLaw(frozen=stats.rv_discrete(values=([1, 2, 3], [0.5, 0.25, 0.25]))()),
    ],
    ids=["empirical", "whole", "listed"],
)
def test_a_clock_on_an_atom_can_still_end_there_unless_it_is_past(law):
    hazard, two = hazard_of(law), np.full(2, 2 - 1e-13)
    ages = hazard.settled(two, past=np.array([False, True]))
    assert np.exp(-hazard.at(ages)) == pytest.approx([0.75 if law.mean == 2 else 0.5, 0.25])
    assert hazard.age_at(hazard.at(ages) + 1e-6).tolist() == [2, 3]


def test_prospects_are_those_of_the_exponential_law_with_the_same_moment():
    """A fixed time has a second moment of r^2, and an exponential one of 2 m^2."""
    found = prospects(hazard_of(rs.Deterministic(mean=4)), 2.0)(np.array([0.0, 4 * 0.1]))
    assert np.exp(found) == pytest.approx(np.array([1, 0.9]) / math.sqrt(2), rel=1e-3)
    memoryless = prospects(hazard_of(TWINS["mixture"][0]), 3.0)(np.array([0.0, 30]))
    assert np.exp(memoryless) == pytest.approx([1, 1], rel=0.02)


class Dice(Law, frozen=True):
    dist = "dice"
    mean: float = 3.5

    def sample(self, rng, size):
        return rng.integers(1, 7, size).astype(float)


def test_a_law_that_can_only_be_drawn_is_left_to_plain_runs():
    machines = [rs.Machines(count=3, life=rs.Exponential(mean=1e5))]
    shop = rs.Shop(machines=machines, required=1, repair=rs.Repair(time=Dice()))
    result = rs.simulate(shop, rng=1, workers=1, engine="compiled")
    assert result["unavailability"].value == 0 < result["unavailability"].high
    assert any("Dice gives draws, but no survival function" in note for note in result.notes)
