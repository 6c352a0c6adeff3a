"""Counts, intervals and late entry, against SurPyval and a likelihood written with scipy.stats."""

import numpy as np
import pytest
from scipy import optimize, stats

import repairshop as rs
from repairshop.analytic.laws.quadrature import in_scipy

ROLES = {"lower": "lower", "upper": "upper", "entry": "entry", "count": "count"}
TABLE = {
    "lower": [0, 0, 40, 80, 80, 55, 130, 171, 120, 200, 160, 95],
    "upper": [40, 80, 80, 120, 160, 55, 130, 171, np.inf, np.inf, 200, np.inf],
    "entry": [0, 0, 10, 0, 60, 20, 100, 0, 30, 150, 90, 0],
    "count": [2, 3, 5, 9, 4, 1, 2, 1, 6, 3, 4, 2],
}
LAWS = {
    "exponential": lambda mean: stats.expon(scale=mean),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
}


def loglik(law, table):
    lower, upper, entry, count = (np.asarray(table[name], float) for name in ROLES)
    chances = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
    return np.log(chances / law.sf(entry)) @ count


def mixed(rows, seed):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 60, rows) * (rng.random(rows) < 0.5)
    life = 100 * ((entry / 100) ** 1.7 + rng.exponential(size=rows)) ** (1 / 1.7)
    inspected, stop = rng.random(rows) < 0.5, entry + rng.uniform(50, 200, rows)
    lower = np.where(inspected, entry + (life - entry) // 25 * 25, life)
    return {
        "lower": np.where(life > stop, stop, lower),
        "upper": np.where(life > stop, np.inf, lower + 25 * inspected),
        "entry": entry,
        "count": rng.integers(1, 4, rows),
    }


@pytest.fixture(scope="module")
def fitted():
    return rs.fit(TABLE, **ROLES)


@pytest.mark.parametrize(
    ("dist", "expected"),
    [
        ("exponential", {"mean": 96.45692}),
        ("weibull", {"shape": 1.796263, "scale": 117.72}),
        ("gamma", {"shape": 2.900763, "scale": 36.78148}),
        ("lognormal", {"mu": 4.526005, "sigma": 0.5967398}),
    ],
)
def test_estimates_match_those_of_surpyval_0_32(fitted, dist, expected):
    found = {key: x.value for key, x in fitted[dist].parameters.items()}
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("rows", [25, 8000])
def test_each_estimate_is_the_peak_of_the_likelihood_of_every_row(rows):
    result = rs.fit(table := mixed(rows, 1), **ROLES)
    assert len(result) == 5
    for dist, found in result.items():
        assert found.loglik == pytest.approx(loglik(in_scipy(found.law), table), rel=1e-10)
        best = {key: x.value for key, x in found.parameters.items()}
        for key, value in best.items():
            back, on = (
                loglik(LAWS[dist](**best | {key: value * (1 + step)}), table) - found.loglik
                for step in (-1e-4, 1e-4)
            )
            assert on < 0
            assert abs(1e-4 * (on - back) / (2 * (on + back))) < 1e-6  # to the parabola's top


@pytest.mark.parametrize(("rows", "dists"), [(25, [*LAWS]), (8000, ["weibull"])])
def test_the_profile_falls_by_the_allowance_at_each_end(rows, dists):
    result = rs.fit(table := mixed(rows, 2), **ROLES)
    n = result.observations - result.censored
    allowed = n / 2 * np.log1p(stats.t.ppf(0.975, n - 1) ** 2 / (n - 1))

    def profile(dist, key, value):
        others = {k: x.value for k, x in result[dist].parameters.items() if k != key}

        def loss(x):
            moved = {k: start * np.exp(x) for k, start in others.items()}
            return -loglik(LAWS[dist](**moved, **{key: value}), table)

        return -optimize.minimize_scalar(loss, bounds=(-0.9, 0.9), method="bounded").fun

    for dist in dists:
        for key, (_, *ends) in result[dist].parameters.items():
            falls = [result[dist].loglik - profile(dist, key, end) for end in ends]
            assert falls == pytest.approx([allowed] * 2, abs=5e-3), (dist, key)


def test_a_count_is_as_many_rows(fitted):
    rows = {name: np.repeat(TABLE[name], TABLE["count"]) for name in ("lower", "upper", "entry")}
    spelled_out = rs.fit(rows, lower="lower", upper="upper", entry="entry")
    for dist, law in fitted.items():
        assert spelled_out[dist].loglik == pytest.approx(law.loglik)
        for key, x in law.parameters.items():
            assert spelled_out[dist].parameters[key] == pytest.approx(x)
    assert fitted.summary.endswith(
        "of which 11 censored, 27 known to an interval, 25 entered late."
    )


def test_early_failures_among_many_survivors_have_a_fit_that_admits_its_reach():
    times, ended = np.array([1, 25, 400] + [9000] * 200), np.arange(203) < 3
    result = rs.fit({"hours": times, "failed": ended}, event="failed")
    shape = optimize.brentq(
        lambda k: 1 / k + np.log(times[:3]).mean() - np.average(np.log(times), weights=times**k),
        0.01,
        1,
    )
    assert result["weibull"].law.shape == pytest.approx(shape, rel=1e-6)
    assert "rests on the form of the law" in " ".join(result.notes)


def test_a_narrow_ridge_is_followed_past_a_plateau():
    """Late entry gives the plateau, and a million survivors the ridge."""
    table = {
        "lower": [1113, 1124, 1126, 1138],
        "upper": [1113, 1124, np.inf, np.inf],
        "entry": [150, 840, 1050, 130],
        "count": [1, 1, 10**6, 10**6],
    }
    found = rs.fit(table, **ROLES)["lognormal"]
    for end in found.parameters["mu"][1:]:
        with np.errstate(all="ignore"):
            sigmas = np.geomspace(1e-3, 20, 20_000)[:, None]
            fall = found.loglik - np.nanmax(loglik(LAWS["lognormal"](end, sigmas), table))
        assert fall == pytest.approx(np.log1p(stats.t.ppf(0.975, 1) ** 2), abs=0.02)


def test_an_end_that_the_data_leave_open_is_infinite_and_can_be_saved(run, tmp_path):
    (tmp_path / "log.csv").write_text("hours,failed\n3,1\n8,1\n20,1\n9,1\n30,0\n30,0\n")
    mean = rs.fit("log.csv", event="failed")["inverse_gaussian"].parameters["mean"]
    assert 0 < mean.low < mean.value < mean.high == np.inf
    saved = run("fit", "log.csv", "--event", "failed", "--format", "json").json
    assert saved["parameters"]["inverse_gaussian"]["mean"]["high"] == "inf"
