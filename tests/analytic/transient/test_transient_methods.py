"""The time-dependent solvers against closed forms and against mpmath."""

from functools import reduce

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import coo_array, diags_array, kronsum
from scipy.stats import binom, poisson

from repairshop.analytic.transient import METHODS, evolve, runge_kutta, survival, uniformization
from repairshop.analytic.transient.laguerre import DEGREE, LENGTH, weights
from repairshop.errors import OptionError, SolverError, TooLargeError

STIFF = ("auto", "squaring", "implicit")
DISKS = coo_array([[0, 0.1, 0], [365, 0, 0.05], [0, 730, 0]])
SWITCH = (1, 1e4, 2e4)  # one machine that makes any chain stiff


def machines(count, failure, repair):
    """The number failed among machines that each have their own repairer."""
    k = np.arange(count, dtype=float)
    return diags_array([(count - k) * failure, (k + 1) * repair], offsets=[1, -1])


def side_by_side(*chains):
    """Independent chains as one, in which the last one's state changes fastest with the index."""
    return coo_array(reduce(lambda a, b: kronsum(b, a, format="csr"), chains))


def fleet(*groups):
    return side_by_side(*(machines(*group) for group in groups))


def fleet_law(groups, t):
    laws = []
    for count, failure, repair in groups:
        k, total = np.arange(count + 1), failure + repair
        down = -failure / total * np.expm1(-total * t)
        up = (repair + failure * np.exp(-total * t)) / total
        laws.append(binom.pmf(k, count, down) if down < up else binom.pmf(count - k, count, up))
    return reduce(np.kron, laws)


def precise(rates, t, stop=()):
    """p(t) and its mean, from the exponential of Q with a row added for the start."""
    n = rates.shape[0]
    with mpmath.workdps(80):
        a = mpmath.zeros(n + 1)
        for i, j, rate in zip(rates.row.tolist(), rates.col.tolist(), rates.data, strict=True):
            if i not in stop:
                a[i, j] += mpmath.mpf(float(rate)) * t
                a[i, i] -= mpmath.mpf(float(rate)) * t
        a[n, 0] = 1
        rows = np.array(mpmath.expm(a).tolist(), float)
    return rows[0, :n], rows[n, :n]


def random_rates(seed, decades):
    """Seven states, with loops, repeats and often several closed classes."""
    rng = np.random.default_rng(seed)
    source, target = rng.integers(7, size=(2, 13))
    source[:2] = 0
    return coo_array((10 ** rng.uniform(-decades, decades, 13), (source, target)), (7, 7))


def assert_matches_mpmath(rates, times, methods):
    expected = [precise(rates, t) for t in times]
    for method in methods:
        for moment, (p, mean) in zip(evolve(rates, times, method).moments, expected, strict=True):
            assert_allclose(moment.probabilities, p, rtol=1e-8, atol=1e-26, err_msg=method)
            assert_allclose(moment.averages, mean, rtol=1e-8, atol=1e-26, err_msg=method)
            assert min(moment.probabilities.min(), moment.averages.min()) >= 0


@pytest.mark.parametrize("seed", range(3))
def test_mild_chains_match_mpmath(seed):
    assert_matches_mpmath(random_rates(seed, 1), [0, 1e-4, 0.7, 60], METHODS)


@pytest.mark.parametrize("seed", range(5, 9))
def test_stiff_chains_match_mpmath(seed):
    assert_matches_mpmath(random_rates(seed, 4), [0.3, 1e5, 1e12], STIFF)


def test_two_traps_with_fast_moves_keep_their_shares():
    ends = [0, 0, 1, 2, 3, 4, 5], [1, 3, 2, 1, 4, 5, 3]
    rates = coo_array(([1e-4, 1e-13, 1e4, 3e4, 1e4, 2e4, 7e3], ends), (6, 6))
    assert_matches_mpmath(rates, [1e4, 1e18], STIFF)


@pytest.mark.parametrize("method", METHODS)
def test_many_uneven_times(method):
    times, total = np.geomspace(1e-9, 300, 300), 2.001
    moments = list(evolve(fleet((1, 0.001, 2)), times, method).moments)
    decay = total * times
    mean = np.where(decay < 1e-4, decay / 2 - decay**2 / 6, 1 + np.expm1(-decay) / decay)
    assert_allclose([m.probabilities[1] for m in moments], -np.expm1(-decay) / 2001, rtol=1e-8)
    assert_allclose([m.averages[1] for m in moments], mean / 2001, rtol=1e-8)


def test_uniformization_across_several_passes():
    [moment] = evolve(fleet((1, 1e-3, 0), (1, 25, 25)), [1000], "uniformization").moments
    assert moment.probabilities[:2].sum() == pytest.approx(np.exp(-1), rel=1e-10)
    assert moment.averages[:2].sum() == pytest.approx(1 - np.exp(-1), rel=1e-10)


@pytest.mark.parametrize(
    ("groups", "times", "method"),
    [
        ([(10, 1e-4, 1e4)], [1e-4, 1e5, 1e12, 1e300], "squaring"),
        ([(100, 0.01, 1), (100, 0.02, 1)], [0.1, 2], "uniformization"),
        ([(100_000, 1e-4, 1e4)], [1e-4, 1e5, 1e12], "implicit"),
        ([(30, 1e-4, 1e4), (30, 2e-4, 1e4), (30, 1e-4, 3e3)], [1e-4, 1e5, 1e12], "implicit"),
        ([(300, 1e-6, 2e-4), (30, 1e4, 2e4)], [1, 1e3, 1e5, 1e12], "implicit"),
    ],
)
def test_auto_gives_the_binomial_law(groups, times, method):
    evolution = evolve(fleet(*groups), times)
    assert evolution.method == method
    for t, moment in zip(times, evolution.moments, strict=True):
        assert_allclose(moment.probabilities, fleet_law(groups, t), rtol=1e-8, atol=1e-26)


@pytest.mark.parametrize("method", METHODS)
def test_a_long_pure_death_chain(method):
    """Its generator is one Jordan block, as far from normal as can be."""
    rates, times = coo_array(diags_array(np.ones(250), offsets=1)), [30, 170, 200]
    for t, moment in zip(times, evolve(rates, times, method).moments, strict=True):
        law = poisson.pmf(np.arange(250), t)
        assert_allclose(moment.probabilities[:-1], law, rtol=1e-8, atol=1e-26)
        mean = poisson.sf(np.arange(250), t) / t
        assert_allclose(moment.averages[:-1], mean, rtol=1e-8, atol=1e-26)


@pytest.mark.parametrize("method", STIFF)
def test_a_long_plateau_is_not_taken_for_the_steady_state(method):
    [_, late] = evolve(fleet((1, 1e-12, 0), SWITCH), [1, 1e12], method).moments
    assert late.probabilities[:2].sum() == pytest.approx(np.exp(-1), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_one_of_two_disks(method):
    result = survival(DISKS, np.arange(3) == 2, [1], method)
    assert result.unreliability[0] == pytest.approx(1.365541e-05, rel=1e-6)
    assert result.method == method


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_unreliability_after_several_rare_steps(method):
    rates, times = fleet((5, 1e-3, 40)), [1e-4, 1e-2, 5]
    result = survival(rates, np.arange(6) >= 3, times, method)
    assert_allclose(result.unreliability, [precise(rates, t, {3})[0][3] for t in times], rtol=1e-8)
    assert result.unreliability[0] < 1e-15


@pytest.mark.parametrize("method", STIFF)
def test_unreliability_of_a_stiff_chain(method):
    rates, times = fleet((3, 1e-4, 1e4)), [1, 1e5, 1e12, 1e21]
    result = survival(rates, np.arange(4) == 3, times, method)
    expected = np.array([precise(rates, t, {3})[0] for t in times])
    assert_allclose(result.unreliability, expected[:, 3], rtol=1e-8)
    assert_allclose(result.reliability, expected[:, :3].sum(axis=1), rtol=1e-8)


def test_unreliability_of_a_large_stiff_chain():
    """The thousands of other machines have no bearing on the three that matter."""
    core, times = machines(3, 1e-4, 1e4), [1e3, 1e5, 1e12]
    rates = side_by_side(core, machines(5000, 1e-6, 1e-3), machines(*SWITCH))
    result = survival(rates, np.arange(4 * 10_002) >= 3 * 10_002, times)
    expected = [precise(coo_array(core), t, {3})[0][3] for t in times]
    assert result.method == "implicit"
    assert_allclose(result.unreliability, expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("method", "last"),
    [("uniformization", 600), ("squaring", 600), ("runge-kutta", 45), ("implicit", 45)],
)
def test_a_tiny_reliability_keeps_its_digits(method, last):
    times = np.array([20, last])
    result = survival(fleet((1, 1, 0), (1, 9, 9)), np.arange(4) >= 2, times, method)
    assert_allclose(result.reliability, np.exp(-times), rtol=1e-7)


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_chains_in_which_nothing_happens(method):
    times = [0, 1e300]
    for rates in coo_array((1, 1)), coo_array([[5.0, 0], [1e9, 0]]):
        for moment in evolve(rates, times, method).moments:
            assert moment.probabilities[0] == moment.averages[0] == 1
    assert survival(DISKS, np.arange(3) == 0, times, method).unreliability.tolist() == [1, 1]
    never = survival(DISKS, np.zeros(3, bool), [0, 1], method)
    assert never.unreliability.tolist() == [0, 0]
    assert_allclose(never.reliability, 1)


def test_the_implicit_step_is_stable():
    """By the maximum principle, the imaginary axis is the worst of the left half plane."""
    z = 1j * np.geomspace(1e-3, 1e6, 5000)
    step = (z / (z - 1))[:, None] ** np.arange(DEGREE + 1) @ weights(float(LENGTH))
    assert abs(step).max() <= 1.0001
    assert abs(step[-1]) < 1e-9


@pytest.mark.parametrize(
    ("group", "method", "cure"),
    [
        ((10, 1e-4, 1e4), "runge-kutta", "squaring"),
        ((10, 1e-4, 1e4), "uniformization", "squaring"),
        ((20_000, 1e-4, 1e4), "squaring", "implicit"),
    ],
)
def test_a_hopeless_method_is_refused_at_once(group, method, cure):
    with pytest.raises(TooLargeError, match=f"The {method} method .* Use the {cure} method"):
        evolve(fleet(group), [1e5], method)


def test_a_chain_that_is_too_wide_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("repairshop.analytic.transient.stepper.LIMIT", 1.0)
    rates = fleet(*[(1, 1, 1)] * 12, SWITCH)
    with pytest.raises(TooLargeError, match=r"fill in.* other methods would take too long"):
        evolve(rates, [1e5])
    with pytest.raises(TooLargeError, match=r"fill in.* Use the uniformization method"):
        evolve(rates, [0.5], "implicit")


def test_lost_probability_fails_the_check(monkeypatch):
    one_tick = uniformization.one_tick
    monkeypatch.setattr(uniformization, "one_tick", lambda chain: one_tick(chain) * (1 - 1e-9))
    with pytest.raises(SolverError, match="residual"):
        list(evolve(DISKS, [1], "uniformization").moments)


def test_negative_probability_fails_the_check(monkeypatch):
    monkeypatch.setattr(runge_kutta, "_ABSOLUTE", 0.1)
    with pytest.raises(SolverError, match="residual"):
        list(evolve(fleet((30, 1, 0)), np.arange(1, 30), "runge-kutta").moments)


@pytest.mark.parametrize("rate", [np.inf, np.nan, -1.0])
def test_a_bad_rate_is_refused(rate):
    with pytest.raises(SolverError, match="rate"):
        evolve(coo_array([[0, rate], [1, 0]]), [1])


@pytest.mark.parametrize(
    ("times", "method"), [([1], "euler"), ([2, 1], "auto"), ([-1], "auto"), ([np.inf], "auto")]
)
def test_a_bad_option_is_refused(times, method):
    with pytest.raises(OptionError):
        evolve(DISKS, times, method)
