"""Fits against closed forms, SciPy's own censored fit, and the stated rates of error."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import optimize, stats

import repairshop as rs
from repairshop.analytic.laws.quadrature import in_scipy
from repairshop.fitting.ranking import rank
from repairshop.results.fits import Durations

LIVES = 900 * np.random.default_rng(1).weibull(2, 60)
LOG = {"hours": np.minimum(LIVES, 1000), "failed": LIVES < 1000}


@pytest.fixture(scope="module")
def censored():
    return rs.fit(LOG, event="failed")


def test_closed_forms_without_censoring():
    result, n, logs = rs.fit(LIVES), len(LIVES), np.log(LIVES)
    shape = optimize.brentq(
        lambda k: 1 / k + logs.mean() - np.average(logs, weights=LIVES**k), 1, 9
    )
    assert result["weibull"].law.shape == pytest.approx(shape, rel=1e-8)
    assert result["lognormal"].law.sigma == pytest.approx(logs.std(), rel=1e-8)
    assert result["inverse_gaussian"].law.shape == pytest.approx(
        1 / np.mean(1 / LIVES - 1 / LIVES.mean()), rel=1e-8
    )
    for dist in ("exponential", "gamma", "inverse_gaussian"):
        assert result[dist].mean == pytest.approx(LIVES.mean(), rel=1e-8)
    mu = result["lognormal"].parameters["mu"]
    assert mu[1:] == pytest.approx(stats.ttest_1samp(logs, 0).confidence_interval(), rel=1e-7)
    assert result["exponential"].parameters["mean"].low == pytest.approx(
        2 * LIVES.sum() / stats.chi2.ppf(0.975, 2 * n)
    )
    assert result["exponential"].aic == pytest.approx(2 + 2 * n * (math.log(LIVES.mean()) + 1))


@pytest.mark.parametrize(
    ("dist", "family"),
    [
        ("weibull", stats.weibull_min),
        ("lognormal", stats.lognorm),
        ("gamma", stats.gamma),
        ("inverse_gaussian", stats.invgauss),
    ],
)
def test_censored_fits_match_scipy(censored, dist, family):
    data = stats.CensoredData.right_censored(LOG["hours"] / 1000, ~LOG["failed"])
    assert censored[dist].mean == pytest.approx(1000 * family.mean(*family.fit(data, floc=0)), 1e-3)
    law, times, ended = in_scipy(censored[dist].law), LOG["hours"], LOG["failed"]
    loglik = law.logpdf(times[ended]).sum() + law.logsf(times[~ended]).sum()
    assert censored[dist].loglik == pytest.approx(loglik, rel=1e-10)


def test_units_that_have_not_failed_count_as_censored(censored):
    assert (censored.observations, censored.censored) == (60, (LIVES >= 1000).sum())
    assert censored["exponential"].mean == pytest.approx(LOG["hours"].sum() / LOG["failed"].sum())
    assert [x.aic for x in censored.values()] == sorted(x.aic for x in censored.values())
    assert censored.rejects_exponential
    assert "The data reject the exponential law" in repr(censored)


def test_five_failures_and_a_hundred_survivors_have_a_finite_fit():
    result = rs.fit(
        {"t": [1, 2, 3, 4, 5] + [6] * 100, "e": [1] * 5 + [0] * 100}, event="e", column="t"
    )
    assert result["exponential"].mean == pytest.approx(123)
    assert {"weibull", "lognormal", "gamma"} <= result.keys()
    assert all(math.isfinite(x.mean + x.aic) for x in result.values())


def test_no_failure_gives_a_bound():
    with pytest.raises(rs.LogError, match=r"its mean is above 200\.285"):  # 600 / -ln 0.05
        rs.fit({"hours": [6] * 100, "e": [0] * 100}, event="e")


@pytest.mark.parametrize("factor", [3.6e6, 1e-9])
def test_another_unit_changes_only_the_scale(censored, factor):
    other = rs.fit(LOG | {"hours": LOG["hours"] * factor}, event="failed")
    assert list(other) == list(censored)
    for dist, fitted in censored.items():
        assert other[dist].mean == pytest.approx(factor * fitted.mean, rel=1e-7)
        assert other[dist].aic - other.best.aic == pytest.approx(fitted.aic - censored.best.aic)


def test_the_pasted_line_has_the_reported_mean(censored, tmp_path):
    for fitted in censored.values():
        text = rs.examples()["classic"].replace('{ rate = "mu" }', fitted.time)
        (path := tmp_path / "plant.toml").write_text(text)
        assert rs.load(path).shop.repair.time.mean == pytest.approx(fitted.mean, rel=1e-6)


def test_zeros_are_counted_and_mentioned():
    result = rs.fit([0, 0, 2, 3, 7, 12])
    assert result["exponential"].mean == 4
    law = in_scipy(result["weibull"].law)
    expected = 2 * law.logcdf(1) + law.logpdf([2, 3, 7, 12]).sum()
    assert result["weibull"].loglik == pytest.approx(expected)
    assert "Durations of zero: 2" in " ".join(result.notes)


@pytest.mark.parametrize("times", [[4], [4, 4, 4]])
def test_one_value_fits_only_the_exponential_and_says_so(times):
    result = rs.fit(times)
    assert list(result) == ["exponential"]
    assert "no maximum" in result.notes[0]


@pytest.mark.parametrize("sigma", [1e-3, 4])
def test_very_narrow_and_very_wide_data(sigma):
    times = np.random.default_rng(2).lognormal(0, sigma, 200)
    result = rs.fit(times)
    assert len(result) == 5
    assert result["lognormal"].law.sigma == pytest.approx(np.log(times).std(), rel=1e-6)


def test_a_large_log_is_fitted_on_every_row():
    times = np.random.default_rng(4).lognormal(1, 0.7, 20_000)
    assert rs.fit(times)["lognormal"].law.sigma == pytest.approx(np.log(times).std(), rel=1e-8)


def test_groups_are_fitted_apart():
    log = {"kind": ["a", "B", "A", "b", "c"], "hours": [2, 10, 4, 30, 5], "e": [1, 1, 1, 1, 0]}
    result = rs.fit(log, by="kind", event="e")
    assert (result["a", "exponential"].mean, result.groups["B"]["exponential"].mean) == (3, 20)
    assert result.warnings[0].startswith("c: Every duration is censored")
    assert rs.fit(log, by="kind", group="b", event="e")["exponential"].mean == 20
    with pytest.raises(rs.OptionError, match="groups"):
        _ = result.best


@pytest.mark.long
def test_the_test_and_the_intervals_keep_their_word():
    """Each of the two checks raises a false alarm for at most 1 seed in 1,000."""
    rng, rejected, covered = np.random.default_rng(3), 0, 0
    for _ in range(trials := 80):
        lives = rng.exponential(size=40)
        ranking = rank(Durations(np.minimum(lives, 2), lives < 2, None))
        shape = ranking.laws["weibull"].parameters["shape"]
        rejected, covered = (
            rejected + ranking.rejects_exponential,
            covered + (shape.low < 1 < shape.high),
        )
    assert stats.binomtest(rejected, trials, 0.05, alternative="greater").pvalue > 1e-3
    assert stats.binomtest(covered, trials, 0.95).pvalue > 1e-3


def test_the_plot_has_the_product_limit_curve():
    ax = rs.plot.fit(rs.fit({"hours": [1, 2, 3, 4], "e": [1, 0, 1, 0]}, event="e"))
    assert ax.lines[0].get_ydata() == pytest.approx([1, 3 / 4, 3 / 4, 3 / 8, 3 / 8])
    plt.close(ax.figure)
