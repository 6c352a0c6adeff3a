"""The intervals of tails, on times whose law is known. The file has a false-alarm rate of 1e-3."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from repairshop.results import TailQuestion
from repairshop.sim.statistics.sketches import Pool, sketch_of, thinned
from repairshop.sim.statistics.tails import Clustered, Episodes, Seen, Totals, thresholds


def seen_in(runs, question, slack=0.0):
    rng = np.random.default_rng(0)
    hits = np.array([(run[:, None] > thresholds(question, slack)).sum(axis=0) for run in runs])
    return Seen(Pool([thinned(sketch_of(run), rng) for run in runs]), hits, slack)


def intervals(runs, episodes=None, slack=0.0, unsettled=0.0, **points):
    question = TailQuestion(of="wait_time", **points)
    sample = Clustered(question, seen_in(runs, question, slack), episodes or Episodes(), "failure")
    return list(sample.intervals(dict.fromkeys(question.points, 0.05), unsettled).values())


def test_thinning_has_no_bias_at_an_atom_a_gap_or_the_far_end():
    rng = np.random.default_rng(1)
    times = np.concatenate([rng.random(3000), np.full(15, 0.5), 9 + rng.pareto(1, 2000)])
    whole, places = sketch_of(times), np.array([0.4999999, 0.5, 2, 8, 20, 300])
    sketches = [thinned(whole, rng) for _ in range(1000)]
    assert all(len(x.values) <= 500 and x.weights.sum() == len(times) for x in sketches)
    counts = np.array([x.weights @ (x.values[:, None] > places) for x in sketches])
    truth = (times[:, None] > places).sum(axis=0)
    assert (abs(counts.mean(axis=0) - truth) <= 4.5 * counts.std(axis=0) / 1000**0.5).all()
    stratum = np.ceil(np.sqrt(truth * (1 - truth / len(times))) / 2)
    assert (counts.var(axis=0) <= stratum**2 / 4).all()  # only one stratum is in doubt


def test_independent_totals_get_the_intervals_of_the_textbook():
    question = TailQuestion(of="outage_total", beyond=93.0, quantiles=(0.5, 0.99), within=500.0)
    sample = Totals(question, seen_in([np.arange(1.0, 101)], question))
    chance, median, last = sample.intervals(dict.fromkeys(question.points, 0.05)).values()
    assert chance == pytest.approx((0.07, *stats.binomtest(7, 100).proportion_ci()))
    assert median == (50, 40, 61)  # the order statistics in the tables for n = 100
    assert last == (99, 97, 500)


def test_strongly_dependent_times_are_covered():
    """Normal times, shifted, whose neighbours have a correlation of 0.9. Half of them are 0."""
    rng, trials, covered = np.random.default_rng(2), 200, 0
    truth = stats.norm.sf(1), stats.norm.sf(3), stats.norm.ppf(0.9)
    for _ in range(trials):
        noise = rng.normal(size=(10, 700)) * math.sqrt(1 - 0.9**2)
        runs = signal.lfilter([1], [1, -0.9], noise)[:, 100:].clip(min=0)
        found = intervals(runs, beyond=(1.0, 3.0), quantiles=0.9)
        covered += np.array([x.low <= y <= x.high for x, y in zip(found, truth, strict=True)])
    assert covered.min() >= stats.binom.ppf(1e-4, trials, 0.95)
    assert covered[[0, 2]].max() < trials  # as intervals that were far too wide would be


def test_what_was_never_seen_has_a_bound_that_allows_for_clusters():
    rng = np.random.default_rng(3)
    single = rng.random((20, 500))
    [alone], [together] = (intervals(x, beyond=2.0) for x in (single, single.repeat(10, axis=1)))
    assert alone[:2] == together[:2] == (0, 0)
    least = 1 - 0.025 ** (1 / single.size)
    assert least <= alone.high < 3 * least
    assert least <= together.high < 3 * least  # ten copies of each time tell nothing more


def test_episodes_that_were_not_seen_and_a_short_warm_up_widen_the_intervals():
    runs, points = np.random.default_rng(4).random((20, 500)), {"beyond": 0.9, "quantiles": 0.9}
    chance, quantile = intervals(runs, Episodes(rare=300), **points)
    assert chance.high == pytest.approx(chance.value + math.log(40) * 0.03 * (1 - chance.value))
    assert quantile.high == math.inf
    assert intervals(runs, unsettled=0.2, **points)[0][1:] == pytest.approx((0, 0.356), abs=0.01)
    assert [x[1:] for x in intervals(runs, unsettled=1, **points)] == [(0, 1), (0, math.inf)]


def test_a_few_times_in_one_run_say_next_to_nothing():
    runs = [np.array([1.0, 2.0, 3.0]), np.empty(0), np.empty(0)]
    chance, median = intervals(runs, beyond=1.5, quantiles=0.5)
    assert chance.low < 0.05
    assert chance.high > 0.95
    assert median == (2, 0, math.inf)


def test_times_that_differ_by_rounding_are_one():
    starts = np.random.default_rng(5).random((10, 400)) * 1e6
    runs = (starts + 0.1) - starts
    assert (runs > 0.1 * (1 + 1e-12)).any()
    at, before, median = intervals(runs, slack=1e-6, beyond=(0.1, 0.0999), quantiles=0.5)
    assert (at.value, before.value, median.value) == (0, 1, 0.1)
    assert 0.09999 < median.low <= 0.1 <= median.high < 0.10001
