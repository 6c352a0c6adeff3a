"""Time laws against SciPy's distributions, and against closed forms."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, stats

import repairshop as rs
from repairshop.model.twin import twin_if_asked

GENERATOR = np.array([[-2.0, 1.0], [0.5, -3.0]])


def phase_type_cdf(times):
    return 1 - linalg.expm(np.multiply.outer(times, GENERATOR)).sum(axis=2) @ [0.3, 0.7]


def hyperexponential_cdf(times):
    return 1 - 0.9 * np.exp(-times) - 0.1 * np.exp(-times / 20)


def matching(law, theory):
    return law, theory.cdf, theory.mean()


@pytest.mark.parametrize(
    ("law", "cdf", "mean"),
    [
        matching(rs.Exponential(rate=0.2), stats.expon(scale=5)),
        matching(rs.Exponential(mean=0.2), stats.expon(scale=0.2)),
        matching(rs.Erlang(phases=3, mean=6), stats.erlang(3, scale=2)),
        matching(rs.Gamma(shape=2.5, mean=5), stats.gamma(2.5, scale=2)),
        matching(rs.Gamma(shape=0.5, scale=3), stats.gamma(0.5, scale=3)),
        matching(rs.Weibull(shape=0.5, mean=6), stats.weibull_min(0.5, scale=3)),
        matching(rs.Weibull(shape=3, scale=2), stats.weibull_min(3, scale=2)),
        matching(rs.Lognormal(mu=-1, sigma=0.5), stats.lognorm(0.5, scale=math.exp(-1))),
        matching(rs.Lognormal(mean=4, cv=3**0.5), stats.lognorm(math.log(4) ** 0.5, scale=2)),
        matching(rs.InverseGaussian(mean=5, shape=2), stats.invgauss(5 / 2, scale=2)),
        matching(rs.Uniform(low=2, high=8), stats.uniform(2, 6)),
        matching(rs.Repair(time=stats.lomax(3, scale=2)).time, stats.lomax(3, scale=2)),
        (rs.Hyperexponential(probabilities=[0.9, 0.1], means=[1, 20]), hyperexponential_cdf, 2.9),
        (rs.PhaseType(initial=[0.3, 0.7], generator=GENERATOR), phase_type_cdf, 2.95 / 5.5),
    ],
    ids=lambda case: getattr(case, "dist", ""),
)
def test_draws_follow_the_law(law, cdf, mean):
    """Kolmogorov-Smirnov, and then a t test that sees a slip of 1% in most of the means.

    The false-alarm rate is 1.1e-4 for each law.
    """
    assert law.mean == pytest.approx(mean, rel=1e-12)
    rng = np.random.default_rng(1)
    assert stats.kstest(law.sample(rng, 10_000), cdf).pvalue > 1e-4
    assert stats.ttest_1samp(law.sample(rng, 400_000), mean).pvalue > 1e-5


def survival(law):
    """From the keys that the sampler reads, by the definition of each law."""
    if law.dist == "gamma":
        return lambda t: mp.gammainc(law.shape, t / law.scale, regularized=True)
    if law.dist == "weibull":
        return lambda t: mp.exp(-((t / law.scale) ** law.shape))
    return lambda t: mp.ncdf((law.mu - mp.log(t)) / law.sigma)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        (rs.Gamma, {"shape": 3, "mean": 7}),
        (rs.Gamma, {"shape": 2, "scale": 7}),
        (rs.Weibull, {"shape": 0.6, "mean": 7}),
        (rs.Weibull, {"shape": 3.5, "scale": 7}),
        (rs.Lognormal, {"mean": 7, "cv": 3}),
        (rs.Lognormal, {"mu": -0.4, "sigma": 0.7}),
    ],
)
def test_the_keys_that_are_left_out_fit_those_that_are_given(kind, keys):
    """The moments are integrals of the survival function, by mpmath."""
    law = kind(**keys)
    assert {key: getattr(law, key) for key in keys} == keys
    above, cuts = survival(law), [0, 7, 70, 1e3, 1e8]
    assert law.mean == pytest.approx(float(mp.quad(above, cuts)), rel=1e-9)
    if kind is rs.Lognormal:
        square = float(mp.quad(lambda t: 2 * t * above(t), cuts))
        assert law.cv == pytest.approx(math.sqrt(square / law.mean**2 - 1), rel=1e-9)


def scipys(law):
    return rs.Repair(time=law).time


@pytest.mark.parametrize(
    ("law", "mean", "rate", "bounded", "atomic"),
    [
        (rs.Exponential(mean=4), 4, 0.25, False, False),
        (rs.Exponential(rate=0), math.inf, 0, False, False),
        (rs.Erlang(phases=1, mean=4), 4, 0.25, False, False),
        (rs.Erlang(phases=2, mean=4), 4, None, False, False),
        (rs.Gamma(shape=1, scale=4), 4, 0.25, False, False),
        (rs.Gamma(shape=2, scale=4), 8, None, False, False),
        (rs.Weibull(shape=1, mean=4), 4, 0.25, False, False),
        (rs.Lognormal(mean=4, cv=1), 4, None, False, False),
        (rs.Uniform(low=0, high=3), 1.5, None, True, False),
        (rs.Deterministic(mean=4), 4, None, True, True),
        (rs.Empirical(values=[0, 2, 7]), 3, None, True, True),
        (scipys(stats.gamma(2, scale=4)), 8, None, False, False),
        (scipys(stats.expon(loc=1)), 2, None, True, False),
        (scipys(stats.uniform(0, 3)), 1.5, None, True, False),
        (scipys(stats.poisson(4)), 4, None, True, True),
    ],
    ids=lambda case: getattr(case, "dist", ""),
)
def test_the_traits_by_which_the_engines_choose_their_methods(law, mean, rate, bounded, atomic):
    assert (law.mean, law.constant_rate, law.bounded, law.atomic) == (mean, rate, bounded, atomic)


def test_a_fixed_time_is_always_the_same():
    assert rs.Deterministic(mean=4).sample(np.random.default_rng(1), 3).tolist() == [4, 4, 4]


def test_the_exponential_twin_keeps_every_mean():
    never, fixed = rs.Exponential(rate=0), rs.Deterministic(mean=5)
    shop = rs.Shop(
        machines=[rs.Machines(count=2, life=rs.Gamma(shape=2, scale=4), standby_life=never)],
        repair=rs.Repair(time=rs.Uniform(low=1, high=3), crew=2),
        events=[rs.Event(name="visit", time=fixed)],
    )
    twin = twin_if_asked(shop, True).shop
    assert {key: law.constant_rate for key, law in twin.laws()} == {
        "machines[1].life": 1 / 8,
        "machines[1].standby_life": 0,
        "repair.time": 1 / 2,
        "events[1].time": 1 / 5,
    }
    assert (twin.size, twin.repair.crew, twin_if_asked(shop, False)) == (2, 2, None)


def test_empirical_values_are_equally_likely():
    """The false-alarm rate is 1e-4."""
    draws = rs.Empirical(values=[1, 4, 4]).sample(np.random.default_rng(1), 3000)
    assert set(draws) == {1, 4}
    assert stats.binomtest(int((draws == 1).sum()), 3000, 1 / 3).pvalue > 1e-4


def test_a_rate_of_zero_means_never():
    assert np.isinf(rs.Exponential(rate=0).sample(np.random.default_rng(1), 3)).all()


def test_scipys_exponential_is_known_by_any_name():
    laws = [stats.expon(scale=8), stats.gamma(1, scale=8), stats.weibull_min(1, scale=8)]
    others = [stats.expon(loc=1), stats.gamma(2), stats.lognorm(math.sqrt(math.log(2)))]
    rates = [rs.Repair(time=law).time.constant_rate for law in laws + others]
    assert rates == [0.125] * 3 + [None] * 3


def test_a_new_mean_replaces_the_key_that_it_conflicts_with():
    assert rs.Exponential(rate=2).replace(mean=4).rate == 0.25
    assert rs.Lognormal(mu=0, sigma=1).replace(mean=4).sigma == pytest.approx(1)


@pytest.mark.parametrize(
    ("law", "keys", "words"),
    [
        (rs.Exponential, {}, "needs rate, or mean"),
        (rs.Exponential, {"rate": 1, "mean": 1}, "but has rate and mean"),
        (rs.Exponential, {"rate": -1}, "rate is -1. It must be 0 or more"),
        (rs.Exponential, {"rate": math.nan}, "finite"),
        (rs.Exponential, {"rate": True}, "must be a number"),
        (rs.Exponential, {"rate": 1e-320}, "too large or too small"),
        (rs.Deterministic, {"mean": 0}, "above 0"),
        (rs.Erlang, {"phases": 2.5, "mean": 1}, "whole number"),
        (rs.Weibull, {"shape": 1e-5, "scale": 1}, "too large or too small"),
        (rs.Lognormal, {"mean": 1, "sigma": 1}, "needs mean and cv, or mu and sigma"),
        (rs.Uniform, {"low": 3, "high": 2}, "above low"),
        (rs.Hyperexponential, {"probabilities": [0.5, 0.4], "means": [1, 2]}, "sums to 0.9"),
        (rs.Hyperexponential, {"probabilities": [1], "means": [1, 2]}, "one mean for each"),
        (rs.PhaseType, {"initial": [1, 0], "generator": [[-1, 1], [1, -1]]}, "never ends"),
        (rs.PhaseType, {"initial": [1, 0], "generator": [[-1, 2], [0, -1]]}, "at most 0"),
        (rs.PhaseType, {"initial": [1, 0], "generator": [[-1]]}, "2 rows of 2"),
        (rs.Empirical, {"values": []}, "at least one value"),
        (rs.Repair, {"time": stats.norm(5)}, "positive axis"),
        (rs.Repair, {"time": stats.pareto(0.5)}, "must be finite"),
        (rs.Repair, {"time": 5}, r"Exponential\(mean=5\) or Exponential\(rate=5\)"),
    ],
)
def test_a_wrong_law_is_refused(law, keys, words):
    with pytest.raises(rs.ModelError, match=words):
        law(**keys)
