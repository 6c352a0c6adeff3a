"""The mean time to a first passage, on chains that are no shop."""

import math

import numpy as np
import pytest
from exact_chains import birth_death, precise_passage, random_chain, slopes
from scipy.sparse import coo_array

import repairshop as rs
from repairshop.analytic.steady.first_passage import mean_passage_time
from repairshop.analytic.steady.stationary import METHODS


def last(rates):
    return np.arange(rates.shape[0]) == rates.shape[0] - 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_from_any_level_to_targets_in_many(seed, method):
    rng = np.random.default_rng(seed)
    rates, levels = random_chain(rng, [3, 1, 5, 40, 2, 4, 6, 1, 3])
    target = np.isin(np.arange(len(levels)), rng.integers(1, len(levels), 4))
    generator = (rates - np.diag(rates.sum(axis=1)))[np.ix_(~target, ~target)]
    expected = np.linalg.solve(-generator, np.ones(len(generator)))[0]
    for given in (levels, None):
        passage = mean_passage_time(coo_array(rates), target, given, method)
        assert passage.mean == pytest.approx(expected, rel=1e-10)
        assert passage.method == method
        assert passage.residual < 1e-13


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 2, 1000])
def test_a_chain_that_only_climbs(size, method):
    rates = birth_death(np.arange(size, 0, -1), np.zeros(size))
    passage = mean_passage_time(rates, last(rates), np.arange(size + 1), method)
    assert passage.mean == pytest.approx(math.fsum(1 / np.arange(1, size + 1)), rel=1e-13)


def test_a_start_in_the_target_takes_no_time():
    assert mean_passage_time(birth_death([1], [1]), np.array([True, False])).mean == 0


@pytest.mark.parametrize(
    ("rates", "target"),
    [
        ([[0, 1], [1, 0]], [0, 0]),
        ([[0, 0], [1, 0]], [0, 1]),
        ([[5, 0], [0, 0]], [0, 1]),
        ([[0, 1, 1e-300], [0, 0, 0], [0, 0, 0]], [0, 1, 0]),
        ([[0, 1, 1, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]], [0, 1, 0, 0]),
    ],
    ids=["no target", "no move", "only a loop", "an unlikely dead end", "a closed class"],
)
def test_any_chance_of_never_arriving_makes_it_infinite(rates, target):
    passage = mean_passage_time(coo_array(np.array(rates, float)), np.array(target, bool))
    assert passage.mean == math.inf


def test_what_lies_beyond_a_target_or_out_of_reach_does_not_count():
    rates = coo_array(([4, 0, 7, 1], ([0, 0, 1, 3], [1, 2, 2, 2])), (4, 4))
    assert mean_passage_time(rates, np.arange(4) == 1, np.array([0, 1, 5, 6])).mean == 0.25


def test_a_detour_too_unlikely_for_floating_point_still_counts():
    """From 90, a chance of 1e-400 leads to a stay of 1e500 near 0, and the rest to the end."""
    rates = slopes((50, 1e-10), (40, 1e10), (60, 2.0))
    names = np.roll(np.arange(151), 90)
    renamed = coo_array((rates.data, (names[rates.row], names[rates.col])))
    expected = precise_passage(renamed, np.arange(151) == names[-1])
    passage = mean_passage_time(renamed, np.arange(151) == names[-1], names.argsort())
    assert expected > 1e90
    assert passage.mean == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("steps", [31, 32, 33, 100])
def test_a_mean_beyond_floating_point_is_an_error(steps, method):
    rates = slopes((steps, 1e-10))
    with pytest.raises(rs.SolverError, match=r"finite, but above 1e\+[23]"):
        mean_passage_time(rates, last(rates), None, method)


def test_a_bad_method_is_refused_even_where_none_is_needed():
    with pytest.raises(rs.OptionError, match="method"):
        mean_passage_time(birth_death([1], [1]), np.ones(2, bool), method="fast")
