"""The curve against worked values, SciPy's product limit, and a direct maximum over masses."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import repairshop as rs
from repairshop.fitting.curve import survival_curve
from repairshop.results import Posterior
from repairshop.results.fits import Durations


def rows(*given):
    """Each is entry, lower, upper and count. With no upper, the unit was still running."""
    entry, lower, upper, weights = np.array(given, float).T
    return Durations(
        np.fmax(lower, upper), ~np.isnan(upper), "hours", weights=weights, lower=lower, entry=entry
    )


def falls(curve):
    return np.column_stack([curve.since, curve.ages, curve.lasting])


LATE = rows((2, 5, 5, 1), (2, 7, None, 3), (5, 8, 8, 2), (6, 9, None, 1))
BROKEN = rows((1, 2, 2, 1), (3, 5, 5, 1), (3, 6, 6, 1), (4, 9, None, 2), (20, 30, 30, 1))
INSPECTED = rows((0, 0, 2, 1), (0, 2, 5, 2), (0, 5, None, 1))


@pytest.mark.parametrize(
    ("data", "start", "expected"),
    [
        (LATE, 2, [(5, 5, 3 / 4), (8, 8, 1 / 4)]),
        (rows((0, 0, 0, 1), (0, 0, None, 1), (0, 3, 3, 2)), 0, [(0, 0, 3 / 4), (3, 3, 0)]),
        (INSPECTED, 0, [(0, 2, 3 / 4), (2, 5, 1 / 4)]),
        (rows((0, 1, 4, 1), (0, 2, 6, 1)), 0, [(2, 4, 0)]),
        # The likelihood is p * p * 1 * (1 - p).
        (rows((0, 0, 2, 2), (0, 1, 4, 1), (0, 3, 5, 1)), 0, [(1, 2, 1 / 3), (3, 4, 0)]),
        # The fall comes before the entry at 3, where fewer are known to have outlasted it.
        (rows((0, 1, 6, 1), (0, 8, None, 1), (3, 8, None, 5)), 0, [(1, 3, 1 / 2)]),
        (rows((0, 1, 6, 1), (0, 3, None, 1), (3, 8, None, 1)), 0, [(1, 6, 1 / 2)]),
        (rows((0, 1, 6, 1), (0, 4, 4, 1), (0, 7, None, 2)), 0, [(4, 4, 1 / 2)]),
        (BROKEN, 3, [(5, 5, 3 / 4), (6, 6, 1 / 2)]),
        (rows((0, 2, None, 9), (4, 5, 7, 1), (4, 8, None, 1)), 4, [(5, 7, 1 / 2)]),
    ],
)
def test_worked_curves(data, start, expected):
    curve = survival_curve(data)
    assert curve.start == start
    assert falls(curve) == pytest.approx(np.array(expected), abs=1e-9)


def test_counts_give_scipys_curve_and_band_for_the_repeated_rows():
    rng = np.random.default_rng(1)
    times, ended, counts = rng.integers(1, 30, 60), rng.random(60) < 0.6, rng.integers(1, 5, 60)
    times[0], ended[0], times[1], ended[1] = 1, True, 40, False
    curve = survival_curve(Durations(times * 1.0, ended, None, weights=counts * 1.0))
    repeated = stats.CensoredData.right_censored(times.repeat(counts), ~ended.repeat(counts))
    right = stats.ecdf(repeated).sf
    limits = right.confidence_interval(method="log-log")
    for ours, theirs in zip((curve.lasting, *curve.band), (right, *limits), strict=True):
        assert curve.at(right.quantiles, ours) == pytest.approx(theirs.probabilities, rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_no_masses_on_a_fine_grid_are_more_likely(seed):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 6, 30) * (rng.random(30) < 0.6)
    lower = entry + rng.integers(1, 7, 30) * (rng.random(30) < 0.8)
    upper = lower + rng.integers(lower == entry, 4)
    upper = np.where(rng.random(30) < 0.3, np.nan, upper)
    data = rows((0, 12, None, 1), *zip(entry, lower, upper, rng.integers(1, 4, 30), strict=True))
    grid = np.arange(0.5, 16, 0.5)[:, None]
    inside = (grid > data.lower) & ((grid <= data.times) | ~data.observed)
    inside |= data.observed & (grid == data.times)
    watched = grid > data.entry

    def loss(masses):
        own, total = masses @ inside + 1e-300, masses @ watched
        slope = watched @ (data.weights / total) - inside @ (data.weights / own)
        return data.weights @ np.log(total / own), slope

    start, options = np.ones(len(grid)), {"ftol": 1e-15, "gtol": 1e-10}
    bounds = [(1e-12, None)] * len(grid)
    best = optimize.minimize(loss, start, jac=True, bounds=bounds, options=options)
    masses = -np.diff(np.r_[1, survival_curve(data).at(grid[:-1, 0]), 0])
    assert loss(masses)[0] == pytest.approx(best.fun, abs=1e-6)


def test_a_single_inspection_of_each_unit_gives_the_isotonic_regression():
    rng = np.random.default_rng(2)
    seen = np.sort(rng.uniform(0, 2, 400))
    failed = rng.weibull(2, 400) < seen
    curve = survival_curve(Durations(seen, failed, None, lower=np.where(failed, 0, seen)))
    right = 1 - optimize.isotonic_regression(failed * 1.0).x
    assert curve.at(seen) == pytest.approx(right, abs=1e-6)


def test_rounding_many_ages_keeps_the_curve(monkeypatch):
    monkeypatch.setattr("repairshop.fitting.curve.MOST_AGES", 200)
    rng = np.random.default_rng(3)
    lives, entry = rng.weibull(2, 40_000), np.maximum(rng.uniform(-1, 1, 40_000), 0)
    lives, entry = lives[lives > entry], entry[lives > entry]
    lower = entry + (lives - entry) // (every := rng.uniform(0.05, 0.4, len(lives))) * every
    curve = survival_curve(Durations(lower + every, lives > 0, None, lower=lower, entry=entry))
    assert len(curve.ages) <= 200
    # The largest error was below 0.022 for each of 300 seeds.
    assert curve.lasting == pytest.approx(np.exp(-(curve.ages**2)), abs=0.04)


@pytest.fixture(scope="module")
def fitted():
    return rs.fit([3, 5, 6, 9])


def drawn(fitted, data, **changes):
    result = dataclasses.replace(fitted, data={"": data}, **changes)
    return rs.plot.fit(result, Figure((7, 4.4)).add_subplot())


def test_the_laws_are_drawn_on_the_condition_of_the_curve(fitted):
    ax = drawn(fitted, BROKEN)
    x, y = next(x for x in ax.lines if x.get_label().startswith("exponential")).get_data()
    assert y == pytest.approx(np.exp(-(x - 3) / 5.75))
    assert "reach 3" in ax.get_ylabel()
    assert "leaves out 2" in ax.get_xlabel()


def test_the_plot_boxes_what_turnbull_leaves_open_and_wraps_its_title(fitted):
    ax = drawn(fitted, INSPECTED, origin="from a column with a very long name " * 4)
    assert ax.get_legend_handles_labels()[1][0] == "Turnbull"
    boxes = [path.get_extents().extents for path in ax.collections[0].get_paths()]
    assert boxes == pytest.approx(np.array([(0, 3 / 4, 2, 1), (2, 1 / 4, 5, 3 / 4)]))
    assert ax.get_tightbbox().x1 < ax.figure.bbox.x1


def test_a_long_tail_leaves_room_for_the_bulk_of_a_posterior():
    sample = stats.lognorm(3).ppf(np.linspace(0.0001, 0.9999, 2000))
    entry = SimpleNamespace(value=1, low=0.0028, high=358, dist="weibull")
    result = Posterior(
        model=None,
        entries={},
        parameters={"scale": entry},
        probabilities={},
        samples={"scale": sample},
        draws=2000,
        seed=1,
        exact=True,
    )
    ax = rs.plot.posterior(result, "scale", Figure().add_subplot())
    assert ax.get_xlim()[1] < 100
    assert "358" in ax.texts[0].get_text()
    assert "posterior median" in ax.get_legend_handles_labels()[1]
