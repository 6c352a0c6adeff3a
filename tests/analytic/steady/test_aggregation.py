"""Aggregation: stiff and nearly decomposable chains, its own checks, and when it is chosen."""

import numpy as np
import pytest
from exact_chains import birth_death, slopes
from scipy.sparse import coo_array, csr_array, kronsum

import repairshop as rs
from repairshop.analytic.steady import costs
from repairshop.analytic.steady.aggregation import iteration
from repairshop.analytic.steady.aggregation.guess import Guess
from repairshop.analytic.steady.aggregation.tiers import Tier
from repairshop.analytic.steady.first_passage import mean_passage_time
from repairshop.analytic.steady.flow_balance import residual
from repairshop.analytic.steady.stationary import AGGREGATION, ELIMINATION, SPARSE_LU, stationary


def together(*lines):
    """Independent birth-death chains: their rates, and their probabilities in product form."""
    rates, logs = coo_array((1, 1)), np.zeros(1)
    for line in lines:
        rates = kronsum(line, rates)
        ratios = np.append(1, line.diagonal(1) / line.diagonal(-1))
        logs = np.add.outer(logs, np.log(ratios).cumsum()).ravel()
    weights = np.exp(logs - logs.max())
    return coo_array(rates), weights / weights.sum()


def halves(link):
    """Two sets of 6 states, between which the chain moves at rates of `link` and twice that."""
    return birth_death([1] * 5 + [link] + [1] * 5, [1] * 5 + [2 * link] + [1] * 5)


LINES = {
    "flat": [slopes((11, 1.0))] * 3,
    "stiff": [1e-9 * slopes((11, 0.5)), slopes((11, 0.9)), 1e6 * slopes((11, 1.5))],
    "nearly decomposable": [halves(1e-7), halves(1e-17), halves(1e-200)],
    "steep": [slopes((11, 1e-30)), slopes((11, 1e9)), slopes((11, 0.1))],
    "a valley of 1e-400": [slopes((40, 1e-10), (40, 1e10), (1, 3.0)), slopes((11, 0.5))],
    "many humps": [slopes(*[(3, 1e-6), (3, 1e6)] * 6)] * 2,
    "a hypercube": [10.0 ** (k % 5) * slopes((1, 0.02 * k)) for k in range(1, 11)],
}


@pytest.mark.parametrize("name", LINES)
def test_against_the_product_form(name):
    rates, expected = together(*LINES[name])
    probabilities = stationary(rates, None, AGGREGATION).probabilities
    np.testing.assert_allclose(probabilities, expected, rtol=1e-11, atol=1e-300)


@pytest.mark.parametrize("decades", [0, 3, 20])
def test_a_torus_of_one_way_streets_against_elimination(decades):
    across, along = np.indices((20, 20)).reshape(2, -1)
    targets = np.concatenate([(across + 1) % 20 * 20 + along, across * 20 + (along + 1) % 20])
    speeds = 10 ** np.random.default_rng(5).uniform(-decades, 0, 800)
    rates = coo_array((speeds, (np.tile(np.arange(400), 2), targets)))
    ours, direct = (stationary(rates, None, m).probabilities for m in (AGGREGATION, ELIMINATION))
    np.testing.assert_allclose(ours, direct, rtol=1e-11)


def test_a_line_that_falls_by_a_hundred_thousand_powers_of_ten():
    probabilities = stationary(slopes((10_000, 1e-10)), None, AGGREGATION).probabilities
    np.testing.assert_allclose(probabilities[:25], (1 - 1e-10) * 1e-10 ** np.arange(25), rtol=1e-12)


def test_levels_of_one_state_are_balanced_exactly_with_restarts():
    """Births at rate 1, and a catastrophe at rate 3."""
    n = np.arange(1, 50)
    rates = csr_array((np.repeat([1.0, 3.0], 49), (np.r_[n - 1, n], np.r_[n, 0 * n])))
    guess = Guess(rates)
    with np.errstate(divide="ignore"):
        guess.balance_levels(np.arange(50))
    np.testing.assert_allclose(guess.probabilities()[:-1], 0.75 * 0.25 ** (n - 1), rtol=1e-12)


def test_a_huge_time_to_a_corner_against_elimination():
    rates, _ = together(slopes((9, 1e-3)), 1e-4 * slopes((9, 1e-2)), slopes((9, 0.5)))
    corner = np.arange(1000) == 999
    ours, direct = (mean_passage_time(rates, corner, None, m) for m in (AGGREGATION, ELIMINATION))
    assert direct.mean > 1e45
    assert ours.mean == pytest.approx(direct.mean, rel=1e-11)


def test_a_wrong_answer_that_balances_is_refused(monkeypatch):
    """Without the coarser tiers, sweeps settle each half and never weigh the two."""
    rates, expected = together(halves(1e-20), slopes((3, 1.0)))
    monkeypatch.setattr(Tier, "cycle", Tier.swept)
    with pytest.raises(rs.SolverError, match="two starts"):
        stationary(rates, None, AGGREGATION)
    monkeypatch.setattr(iteration, "_confirm", lambda tier: None)
    unconfirmed = stationary(rates, None, AGGREGATION).probabilities
    assert residual(csr_array(rates), unconfirmed) < 1e-12
    assert abs(unconfirmed / expected - 1).max() > 0.1


def test_a_direct_method_takes_over_if_it_does_not_settle(monkeypatch):
    rates, expected = together(*LINES["flat"])
    monkeypatch.setattr("repairshop.analytic.steady.stationary.is_narrow", lambda widths: False)
    monkeypatch.setattr("repairshop.analytic.steady.stationary.is_thick", lambda *chain: True)
    assert stationary(rates).method == AGGREGATION
    monkeypatch.setattr(iteration, "_MOST_CYCLES", 0)
    with pytest.raises(rs.SolverError, match="does not settle"):
        stationary(rates, None, AGGREGATION)
    solved = stationary(rates)
    assert solved.method == SPARSE_LU
    np.testing.assert_allclose(solved.probabilities, expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("shape", "thick"), [((40, 40, 40), True), ((300, 300), False), ((12, 12, 12), False)], ids=str
)
def test_only_a_large_lattice_of_three_dimensions_is_thick(shape, thick):
    rates, _ = together(*(slopes((side - 1, 1.0)) for side in shape))
    assert costs.is_thick(csr_array(rates), np.bincount(sum(np.indices(shape)).ravel())) == thick


def test_a_state_next_to_all_others_does_not_make_a_line_thick():
    n = np.arange(1, 20_000)
    rates = csr_array((np.ones(2 * len(n)), (np.r_[n - 1, n], np.r_[n, 0 * n])))
    assert not costs.is_thick(rates, np.array([1, len(n)]))


def test_levels_too_wide_for_a_direct_method_pass_while_their_states_are_few():
    limits = costs.LevelLimits(9)
    limits.add(np.arange(9).repeat(100_000))
    with pytest.raises(rs.TooLargeError, match="too wide"):
        limits.add(np.full(1_200_000, 9))


def test_the_cluster():
    cluster = rs.load("cluster")
    solved = rs.solve(cluster, method=AGGREGATION)
    assert solved["unavailability"] == pytest.approx(3.5491113968e-4, rel=1e-10)
    ours, direct = (rs.reliability(cluster, method=m)["mttf"] for m in (AGGREGATION, ELIMINATION))
    assert ours == pytest.approx(direct, rel=1e-11)


@pytest.mark.long
def test_a_large_cluster():
    """benchmarks/cluster.py goes on to N = 128."""
    solved = rs.solve(rs.load("cluster").with_parameters(N=64))
    assert solved.solver == AGGREGATION
    assert solved["unavailability"] == pytest.approx(1.297219291e-3, abs=5e-13)
