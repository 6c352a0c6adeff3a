"""The test for a trend, against all orders of a few gaps and against its stated level."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from repairshop.fitting.trend import trend, trend_warning


def test_z_and_p_are_those_of_all_orders_within_units():
    histories = [[9, 4, 4, 0], [5], [300, 200, 100]]

    def total(histories):
        ranks = (stats.rankdata(x) / (len(x) + 1) - 0.5 for x in histories)
        return sum(r * math.log(k) for some in ranks for k, r in enumerate(some, 1))

    totals = np.array(
        [total(x) for x in itertools.product(*map(itertools.permutations, histories))]
    )
    z, p = trend(np.concatenate(histories) * 1.0, np.repeat([7, 8, 20], [4, 1, 3]))
    assert z == pytest.approx(total(histories) / totals.std())
    assert p == pytest.approx(np.mean(abs(totals) >= abs(total(histories)) - 1e-12), abs=0.007)


@pytest.mark.parametrize(("power", "word"), [(3, "shrink"), (1 / 3, "grow")])
def test_a_power_law_process_gets_a_warning(power, word):
    ages = np.random.default_rng(1).exponential(size=(10, 12)).cumsum(axis=1) ** (1 / power)
    warning = trend_warning(np.diff(ages, prepend=0).ravel(), np.arange(120) // 12)
    assert all(x in warning for x in ("trend", word, "p < 0.001", "as good as new"))


@pytest.mark.parametrize(
    ("gaps", "units"),
    [
        ([], []),
        ([3], [0]),
        (range(50), range(50)),
        ([0] * 50, [0] * 50),
        (np.diff(np.arange(300) * 0.1), [0] * 299),
        ([2, 1] * 4, np.arange(8) // 2),  # one time in eight by chance, though z is 2
    ],
)
def test_no_evidence_gives_no_warning(gaps, units):
    assert trend_warning(np.array(gaps, float), np.array(units, int)) is None


def test_unequal_units_watched_for_a_set_time_warn_one_time_in_twenty():
    """A right test fails this for one seed in a thousand."""
    rng, alarms = np.random.default_rng(2), 0
    for _ in range(400):
        gaps = (rng.weibull(0.7, (20, 60)) * rng.lognormal(0, 0.7, (20, 1))).round(1)
        closed = gaps.cumsum(axis=1) < 8
        alarms += trend_warning(gaps[closed], np.nonzero(closed)[0]) is not None
    assert stats.binomtest(alarms, 400, 0.05).pvalue > 1e-3
