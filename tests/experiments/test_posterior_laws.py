"""Posteriors of Weibull, lognormal and gamma laws, against closed forms and sums over a grid."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import repairshop as rs

SHARES = [0.5, 0.025, 0.975]
TIMES = 50 * np.random.default_rng(1).weibull(2, 25)
WEIBULL = '{ dist = "weibull", shape = "k", scale = "a" }'
MODEL = """
[parameters]
a = 40.0
k = 1.5
mu = 0.2
{more}

[system]
operating = 1

[[machines]]
count = {count}
life = {life}

[repair]
time = {repair}
"""


@pytest.fixture
def model(tmp_path):
    def model(life=WEIBULL, repair='{ rate = "mu" }', count=1, more=""):
        path = tmp_path / "shop.toml"
        path.write_text(MODEL.format(life=life, repair=repair, count=count, more=more))
        return rs.load(path)

    return model


def posterior(model, data, **options):
    return rs.posterior(model, data, **{"draws": 100, "rng": 1, "workers": 1} | options)


def quantiles(grid, density):
    below = integrate.cumulative_trapezoid(density, grid, initial=0)
    return np.interp(SHARES, below / below[-1], grid)


def test_a_lognormal_law_has_the_student_and_chi_squared_posteriors(model):
    shop = model('{ dist = "lognormal", mu = "m", sigma = "k" }', more="m = 3.0")
    found, logs, n = posterior(shop, {"m": TIMES}).parameters, np.log(TIMES), len(TIMES)
    assert found["m"][:3] == pytest.approx(
        stats.t(n - 1, logs.mean(), stats.sem(logs)).ppf(SHARES), abs=5e-4
    )
    sigmas = np.sqrt(n * logs.var() / stats.chi2.isf(SHARES, n - 1))
    assert found["k"][:3] == pytest.approx(sigmas, rel=5e-4)
    assert (found["k"].law, found["k"].dist) == ("machines[1].life", "lognormal")


def test_a_known_weibull_shape_leaves_a_gamma_posterior(model):
    result = posterior(model('{ dist = "weibull", shape = 2, scale = "a" }'), {"a": TIMES})
    scales = np.sqrt((TIMES**2).sum() / stats.gamma.isf(SHARES, len(TIMES)))
    assert result.parameters["a"][:3] == pytest.approx(scales, rel=5e-4)
    assert "taken as known" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("life", "law"),
    [
        (WEIBULL, lambda a, k: stats.weibull_min(k, scale=a)),
        (
            '{ dist = "weibull", shape = "k", mean = "a" }',
            lambda a, k: stats.weibull_min(k, scale=a / special.gamma(1 + 1 / k)),
        ),
        ('{ dist = "gamma", shape = "k", scale = "a" }', lambda a, k: stats.gamma(k, scale=a)),
        (
            '{ dist = "lognormal", mean = "a", cv = "k" }',
            lambda a, k: stats.lognorm(np.sqrt(np.log1p(k**2)), scale=a / np.sqrt(1 + k**2)),
        ),
    ],
)
def test_counts_intervals_late_entry_and_priors_match_a_sum_over_a_grid(model, life, law):
    rows = {
        "from": [0, 20, 40, 31, 55, 60],
        "to": [20, 40, 60, 31, None, 90],
        "n": [2, 7, 6, 1, 4, 2],
        "entry": [0, 0, 10, 5, 30, 30],
    }
    log = rs.Log(rows, lower="from", upper="to", count="n", entry="entry")
    found = posterior(model(life), {"a": log}, prior={"a": (3, 0.1), "k": (4, 3)}).parameters
    scales, shapes = np.geomspace(3, 200, 400), np.geomspace(0.15, 9, 300)
    each = law(scales[:, None], shapes)
    density = np.outer(stats.gamma.pdf(0.1 * scales, 3), stats.gamma.pdf(3 * shapes, 4))
    for low, high, n, entry in zip(*rows.values(), strict=True):
        chance = each.pdf(low) if low == high else each.sf(low) - each.sf(high or np.inf)
        density *= (chance / np.maximum(each.sf(entry), 1e-300)) ** n
    for name, grid, other, rows in (
        ("a", scales, shapes, density),
        ("k", shapes, scales, density.T),
    ):
        expected = quantiles(grid, integrate.trapezoid(rows, other))
        assert found[name][:3] == pytest.approx(expected, rel=3e-3), name
    assert (found["a"].observations, found["a"].censored) == (22, 4)


def test_the_draws_keep_the_dependence_of_shape_and_scale(model):
    """The mean of a gamma law is known far better than its shape or its scale."""
    shop = model('{ dist = "gamma", shape = "k", scale = "a" }')
    samples = posterior(shop, {"k": TIMES}).samples
    means = samples["a"] * samples["k"]
    assert np.log(means).std() < 0.5 * np.log(samples["k"]).std()
    assert samples["availability"] == pytest.approx(means / (means + 5))


@pytest.mark.parametrize(
    "repair", ['{ mean = "a" }', '{ dist = "lognormal", mean = "a / 10", cv = "k" }']
)
def test_each_draw_is_what_solve_gives(model, repair):
    shop = model('{ rate = "mu" }', repair, count=2)
    result = posterior(shop, {"a": TIMES / 10})
    assert result["throughput"].plug_in / result["in_repair"].plug_in == pytest.approx(
        10 / TIMES.mean(), rel=0.1
    )
    drawn = {name: result.samples[name][7] for name in result.parameters}
    for name, value in rs.solve(shop.with_parameters(**drawn)).items():
        assert result.samples[name][7] == pytest.approx(value, rel=1e-9), name


def test_a_function_gives_what_its_file_gives(model):
    def shop(a, k=1.5):
        machines = [rs.Machines(count=1, life=rs.Weibull(shape=k, scale=a))]
        return rs.Shop(
            machines=machines, operating=1, repair=rs.Repair(time=rs.Exponential(mean=5))
        )

    assert posterior(shop, {"a": TIMES})["availability"] == pytest.approx(
        posterior(model(), {"k": TIMES})["availability"]
    )


def test_a_rate_from_intervals_has_the_posterior_of_their_likelihood(model):
    """With 7 of 12 ended by 10, exp(-10 mu) would be beta but for the prior, 1 / root mu."""
    log = rs.Log({"from": [0, 10], "to": [10, None], "n": [7, 5]}, lower=1, upper=2, count=3)
    grid = np.linspace(1e-6, 0.5, 5000)
    expected = quantiles(grid, stats.beta.pdf(np.exp(-10 * grid), 6, 8) / np.sqrt(grid))
    found = posterior(model(), {"mu": log}).parameters["mu"]
    assert found[:3] == pytest.approx(expected, rel=1e-3)


def test_a_log_that_leaves_the_spread_to_the_prior_says_so(model):
    few = rs.Log({"t": [100, 700, 2500, 8760], "e": [1, 1, 1, 0], "n": [1, 1, 1, 200]},
                 column="t", event="e", count="n")  # fmt: skip
    late = rs.Log({"t": 60 + TIMES[:12], "entry": [60] * 12}, column="t", entry="entry")
    for log in (few, late):
        assert "depend on the default prior" in " ".join(posterior(model(), {"a": log}).warnings)
    assert not posterior(model(), {"a": few}, prior={"k": (20, 20)}).warnings[2:]
    assert not posterior(model(), {"a": TIMES}).warnings


def test_a_log_that_speaks_against_the_model_gets_a_warning(model):
    fixed = model('{ dist = "weibull", shape = 0.7, scale = "a" }')
    assert "rejects a shape of 0.7" in posterior(fixed, {"a": TIMES}).warnings[0]
    skewed = np.random.default_rng(2).lognormal(3, 1, 300)
    assert "rejects the weibull law" in posterior(model(), {"a": skewed}).warnings[0]


@pytest.mark.parametrize(
    ("laws", "data", "message"),
    [
        ({}, {"a": [4, 4, 4]}, "wide open"),
        ({}, {"a": rs.Log({"t": [4, 5], "e": [0, 0]}, column="t", event="e")}, "wide open"),
        ({}, {"a": TIMES, "k": TIMES[1:]}, "different logs"),
        ({"life": '{ dist = "weibull", shape = 2, scale = "a + 5" }'}, {"a": TIMES}, "no multiple"),
        (
            {"life": '{ dist = "weibull", shape = "k", scale = "k" }'},
            {"k": TIMES},
            "both the scale",
        ),
        ({"repair": '{ dist = "gamma", shape = "k", scale = 1 }'}, {"k": TIMES}, "not clear"),
        ({"life": '{ dist = "uniform", low = 0, high = "a" }'}, {"a": TIMES}, "sets no Weibull"),
    ],
)
def test_refusals(model, laws, data, message):
    with pytest.raises(rs.OptionError, match=message):
        posterior(model(**laws), data)


def test_the_command_names_each_law(model, run, tmp_path):
    model()
    (tmp_path / "lives.csv").write_text("\n".join(map(str, TIMES)))
    command = "posterior shop.toml --data a=lives.csv --draws 100 --workers 1 --format json"
    assert run(*command.split()).json["parameters"]["k"]["dist"] == "weibull"
