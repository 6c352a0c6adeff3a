"""Sparse LU: its pins, the count of its fill, and when it is chosen."""

import numpy as np
import pytest
from exact_chains import birth_death, precise_stationary, shop_chain, slopes
from scipy.sparse import coo_array, csc_array, diags_array, kronsum
from scipy.sparse.linalg import splu

import repairshop as rs
from repairshop.analytic.steady import costs, sparse_lu
from repairshop.analytic.steady.first_passage import mean_passage_time
from repairshop.analytic.steady.lu_fill_in import ORDERING, column_counts, minimum_degree
from repairshop.analytic.steady.stationary import ELIMINATION, SPARSE_LU, stationary


def queues(size, *ratios):
    """Independent queues of `size` states each: their rates, levels and probabilities."""
    rates, levels, weights = coo_array((1, 1)), np.zeros(1, int), np.ones(1)
    for ratio in ratios:
        rates = kronsum(slopes((size - 1, ratio)), rates)
        levels = np.add.outer(levels, np.arange(size)).ravel()
        weights = np.outer(weights, ratio ** np.arange(size)).ravel()
    return coo_array(rates), levels, weights / weights.sum()


@pytest.fixture
def factorizations(monkeypatch):
    sizes = []
    monkeypatch.setattr(sparse_lu, "splu", lambda a, **k: sizes.append(a.shape) or splu(a, **k))
    return sizes


@pytest.mark.parametrize(
    "ratios", [(0.01, 0.02), (100, 50), (0.01, 100), (1, 1)], ids=["light", "heavy", "both", "flat"]
)
def test_any_load_takes_one_factorization(ratios, factorizations):
    rates, levels, expected = queues(60, *map(float, ratios))
    probabilities = stationary(rates, levels, SPARSE_LU).probabilities
    np.testing.assert_allclose(probabilities, expected, rtol=1e-12)
    assert len(factorizations) == 1


def test_a_rare_pin_costs_only_time(monkeypatch):
    monkeypatch.setattr(sparse_lu, "often_visited", lambda chances: 0)
    rates, levels, expected = queues(40, 1e3, 1e4)
    probabilities = stationary(rates, levels, SPARSE_LU).probabilities
    np.testing.assert_allclose(probabilities, expected, rtol=1e-12, atol=1e-260)


@pytest.mark.parametrize("depth", [3, 9, 11, 12, 13, 16, 40, 200])
@pytest.mark.parametrize("humps", [2, 4])
def test_humps_are_weighed_rightly_however_deep_the_valleys(depth, humps):
    rates = slopes(*[(depth, 0.1), (depth + 1, 10.0)] * (humps - 1))
    weights = np.cumprod([1, *rates.diagonal(1)])
    probabilities = stationary(rates, None, SPARSE_LU).probabilities
    np.testing.assert_allclose(probabilities, weights / weights.sum(), rtol=1e-11)


@pytest.mark.parametrize(
    ("rates", "reason"),
    [
        (slopes((40, 1e-10), (41, 1e10)), "too small for floating point"),
        (birth_death([1, 1e-15] * 20 + [1], [1, 1e-15] * 20 + [1]), "almost never moves"),
    ],
    ids=["valley", "many humps"],
)
def test_what_it_cannot_weigh_is_refused_or_left_to_elimination(rates, reason, monkeypatch):
    with pytest.raises(rs.SolverError, match=reason):
        stationary(rates, None, SPARSE_LU)
    monkeypatch.setattr(costs, "_NARROW", 0)
    monkeypatch.setattr(costs, "_QUICK_CUBES", 0)
    assert stationary(slopes((80, 0.5))).method == SPARSE_LU
    solved = stationary(rates)
    assert solved.method == ELIMINATION
    np.testing.assert_allclose(solved.probabilities, precise_stationary(rates), 1e-12, 1e-300)


@pytest.mark.parametrize("changes", [{}, {"mu": 1e3, "gamma": 1e3, "lambda": 1e-9}, {"mu": 4}])
def test_the_methods_agree_on_a_shop(changes):
    shop = rs.load("two-types").with_parameters(N=25, **changes).shop
    rates, levels, down = shop_chain(shop)
    by_levels, by_lu = (stationary(rates, levels, m) for m in (ELIMINATION, SPARSE_LU))
    np.testing.assert_allclose(by_lu.probabilities, by_levels.probabilities, rtol=1e-12)
    means = [mean_passage_time(rates, down, levels, m).mean for m in (ELIMINATION, SPARSE_LU)]
    assert means[0] == pytest.approx(means[1], rel=1e-12)


@pytest.mark.parametrize("density", [0, 0.005, 0.02, 0.2])
def test_the_fill_is_counted_exactly(density):
    linked = np.random.default_rng(3).random((150, 150)) < density
    counts = column_counts(*linked.nonzero(), 150)
    filled = linked | linked.T | np.eye(150, dtype=bool)
    for k in range(150):
        filled[k:, k:] |= np.outer(filled[k:, k], filled[k, k:])
    assert sorted(counts) == sorted(np.tril(filled).sum(axis=0))


def test_the_count_is_that_of_the_factors():
    rates, _, _ = queues(9, 1.0, 1.0, 1.0)
    place = minimum_degree(rates)
    counts = column_counts(place[rates.row], place[rates.col], len(place))
    matrix = csc_array(diags_array(np.full(len(place), 7.0)) - rates)
    factors = splu(matrix, ORDERING, 0, relax=1, options={"SymmetricMode": True})
    assert counts.sum() == factors.L.nnz


@pytest.mark.parametrize(
    ("size", "ratios", "method"),
    [(5000, [0.99], ELIMINATION), (30, [0.5, 2.0], ELIMINATION), (260, [0.9, 1.1], SPARSE_LU)],
    ids=["long", "small", "wide"],
)
def test_the_shape_chooses_the_method(size, ratios, method):
    rates, _, expected = queues(size, *ratios)
    solved = stationary(rates)
    assert solved.method == method
    np.testing.assert_allclose(solved.probabilities, expected, rtol=1e-11)


def test_a_tree_is_solved_although_its_levels_are_wide():
    child = np.arange(1, 2**16 - 1)
    ends = np.concatenate([(child - 1) // 2, child]), np.concatenate([child, (child - 1) // 2])
    rates = coo_array((np.ones(2 * len(child)), ends))
    np.testing.assert_allclose(stationary(rates).probabilities, 1 / (2**16 - 1), rtol=1e-12)
    with pytest.raises(rs.TooLargeError, match=r'5,000 states in a level.*"auto"'):
        stationary(rates, None, ELIMINATION)


def test_a_state_that_all_others_lead_to_is_no_obstacle(monkeypatch):
    """A disaster at rate 1 strikes two queues, which start afresh after a repair at rate 3."""
    monkeypatch.setattr(costs, "_FEW_LOOPS", 0)
    lattice, _, _ = queues(140, 1.5, 0.5)
    n = lattice.shape[0]
    ends = np.r_[lattice.row, np.arange(n), n], np.r_[lattice.col, np.full(n, n), 0]
    solved = stationary(coo_array((np.r_[lattice.data, np.ones(n), 3], ends)))
    assert solved.probabilities[n] == pytest.approx(0.25, rel=1e-12)


@pytest.mark.parametrize(("limit", "reason"), [("MAX_ENTRIES", "GB"), ("MAX_WORK", "minutes")])
def test_too_much_fill_is_refused_before_any_factorization(
    limit, reason, monkeypatch, factorizations
):
    rates, levels, _ = queues(8, 0.5, 0.5, 0.5)
    monkeypatch.setattr(costs, "_SAFE_CUBES", 0)
    monkeypatch.setattr(costs, limit, 1000)
    with pytest.raises(rs.TooLargeError, match=f"512 states.*sparse LU.*{reason}"):
        stationary(rates, levels, SPARSE_LU)
    assert not factorizations


def test_a_random_graph_is_refused_before_it_is_even_ordered(monkeypatch):
    monkeypatch.delattr(costs, "minimum_degree")
    rng, nodes = np.random.default_rng(4), np.arange(100_000)
    targets = np.concatenate([np.roll(nodes, 1), rng.permutation(nodes)])
    monkeypatch.setattr(costs, "MAX_AGGREGATED", 99_999)
    with pytest.raises(rs.TooLargeError, match=r"elimination.*aggregation.*sparse LU.*simulate"):
        stationary(coo_array((np.ones(len(targets)), (np.tile(nodes, 2), targets))))
