"""Level elimination on chains that are no shop, and what both methods have in common."""

import numpy as np
import pytest
from exact_chains import birth_death, precise_stationary, random_chain, slopes
from scipy.linalg import null_space
from scipy.sparse import coo_array, csr_array

import repairshop as rs
from repairshop.analytic.steady import dense_elimination
from repairshop.analytic.steady import level_elimination as solver
from repairshop.analytic.steady.flow_balance import residual
from repairshop.analytic.steady.stationary import ELIMINATION, METHODS, stationary

WIDTHS = [[1], [2], [7], [1, 1, 1], [3, 1, 5, 2], [60, 130, 2, 101, 49], [230, 3]]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("widths", WIDTHS, ids=str)
def test_against_the_null_space(widths, method):
    rates, levels = random_chain(np.random.default_rng(1), widths)
    (expected,) = null_space((rates - np.diag(rates.sum(axis=1))).T).T
    for given in (levels + 5, None):
        solved = stationary(coo_array(rates), given, method)
        assert solved.method == method
        np.testing.assert_allclose(solved.probabilities, expected / expected.sum(), rtol=1e-9)


@pytest.mark.parametrize("small", [2, 48], ids=["by halves", "by pivots"])
def test_a_stiff_chain_against_many_digits(small, monkeypatch):
    monkeypatch.setattr(dense_elimination, "_SMALL", small)
    rates, levels = random_chain(np.random.default_rng(2), [3, 5, 4, 2, 5, 3, 4, 4], -9, 3)
    rates[levels[:, None] < levels] *= 1e-12
    probabilities = stationary(coo_array(rates), levels, ELIMINATION).probabilities
    assert probabilities.min() < 1e-60
    np.testing.assert_allclose(probabilities, precise_stationary(coo_array(rates)), rtol=1e-13)


def test_the_lowest_level_may_hold_a_state_too_rare_for_floating_point():
    rates = np.array([[0, 1, 0, 0], [1e-200, 0, 1, 0], [0, 1e-200, 0, 1], [0, 0, 3, 0]])
    probabilities = stationary(coo_array(rates), np.zeros(4, int), ELIMINATION).probabilities
    np.testing.assert_allclose(probabilities, [0, 0.75e-200, 0.75, 0.25], rtol=1e-15)


def test_a_long_chain_of_uneven_levels_against_many_digits():
    rates, levels = random_chain(np.random.default_rng(3), [1, 3, 2] * 45)
    ranking = levels.argsort()
    expected = precise_stationary(coo_array(rates[np.ix_(ranking, ranking)]))
    probabilities = stationary(coo_array(rates), levels, ELIMINATION).probabilities
    np.testing.assert_allclose(probabilities[ranking], expected, rtol=1e-13)


def test_a_long_chain_is_halved_and_keeps_its_digits(monkeypatch):
    loops, mean_times = [], solver.mean_times
    monkeypatch.setattr(solver, "mean_times", lambda *a: loops.append(1) or mean_times(*a))
    size, ratio = 100_000, 1 - 2.0**-8
    probabilities = stationary(slopes((size - 1, ratio)), np.arange(size)).probabilities
    np.testing.assert_allclose(probabilities, (1 - ratio) * ratio ** np.arange(size), rtol=1e-10)
    assert 0 < len(loops) < 100


@pytest.mark.parametrize("start", [0, 150, 300])
def test_a_hump_is_found_beyond_a_valley_too_deep_for_floating_point(start):
    """From 150 the levels fold, so that one side dwarfs the other within each of them."""
    rates = slopes((150, 1.0), (50, 2.0**-30), (50, 2.0**30), (50, 1.0))
    names = np.roll(np.arange(301), start)
    renamed = coo_array((rates.data, (names[rates.row], names[rates.col])))
    probabilities = stationary(renamed, None, ELIMINATION).probabilities[names]
    np.testing.assert_allclose(probabilities, precise_stationary(rates), rtol=1e-13, atol=1e-300)
    assert probabilities[0] == pytest.approx(probabilities[-1])


def test_levels_are_derived_afresh_if_state_0_is_all_but_out_of_reach():
    """A ring, with a drift towards 60 from both sides and a one-way street from 0 to 90."""
    rates = birth_death([0] * 30 + [1e12] * 30 + [1] * 30, [1] * 60 + [1e12] * 30).tolil()
    rates[0, 90] = 1
    rates = coo_array(rates)
    probabilities = stationary(rates, None, ELIMINATION).probabilities
    np.testing.assert_allclose(probabilities, precise_stationary(rates), rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize("method", METHODS)
def test_every_state_may_lead_back_to_state_0(method):
    """Births at rate 99, and a catastrophe at rate 1."""
    size = 10_000
    n = np.arange(1, size)
    ends = np.concatenate([n - 1, n]), np.concatenate([n, 0 * n])
    rates = coo_array((np.repeat([99, 1], size - 1), ends))
    probabilities = stationary(rates, None, method).probabilities
    np.testing.assert_allclose(probabilities[:-1], 0.01 * 0.99 ** (n - 1), rtol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_transient_states_and_the_diagonal_count_for_nothing(method):
    rates = np.array([[-1.0, 1, 0, 0], [0, 9, 2, 0], [0, 6, 0, 0], [0, 0, 1, 0]])
    for levels in (np.arange(4), None):
        probabilities = stationary(coo_array(rates), levels, method).probabilities
        np.testing.assert_allclose(probabilities, [0, 0.75, 0.25, 0], rtol=1e-15)


def test_repeated_entries_add_up():
    rates = coo_array(([1, 2, 1], ([0, 0, 1], [1, 1, 0])))
    np.testing.assert_allclose(stationary(rates).probabilities, [0.25, 0.75], rtol=1e-15)


def test_two_closed_classes_are_refused():
    with pytest.raises(rs.NoSteadyStateError, match="2 closed classes"):
        stationary(coo_array(np.array([[0, 0, 0], [1.0, 0, 1], [0, 0, 0]])))


def test_bad_arguments():
    with pytest.raises(ValueError, match="skips a level"):
        stationary(coo_array(np.ones((3, 3))), np.arange(3))
    with pytest.raises(ValueError, match="negative"):
        stationary(birth_death([1], [-1]))
    with pytest.raises(rs.OptionError, match=r"'lu'.*sparse-lu"):
        stationary(birth_death([1], [1]), method="lu")


@pytest.mark.parametrize("method", ["auto", *METHODS])
@pytest.mark.parametrize("rate", [np.inf, np.nan])
def test_a_rate_that_is_no_number_is_an_error(rate, method):
    with pytest.raises(rs.SolverError, match="floating point"):
        stationary(birth_death([1, rate], [1, 1]), method=method)


def test_the_residual_sees_an_error_in_a_rare_state():
    rates = csr_array(np.array([[0, 1e-100], [1, 0]]))
    assert residual(rates, np.array([1, 1e-100])) == 0
    assert residual(rates, np.array([1, 1.001e-100])) == pytest.approx(1e-3)
    assert residual(rates, np.array([2, 2e-100])) == 1


@pytest.mark.parametrize("factor", [1 + 1e-6, np.nan, -1])
def test_a_bad_residual_is_an_error_or_a_turn_for_the_other_method(factor, monkeypatch):
    mean_times = solver.mean_times
    monkeypatch.setattr(solver, "mean_times", lambda *blocks: factor * mean_times(*blocks))
    rates = birth_death([1, 1], [2, 2])
    with pytest.raises(rs.SolverError, match="residual"):
        stationary(rates, np.arange(3), ELIMINATION)
    solved = stationary(rates, np.arange(3))
    assert solved.method == "sparse-lu"
    np.testing.assert_allclose(solved.probabilities, np.array([4, 2, 1]) / 7, rtol=1e-15)
