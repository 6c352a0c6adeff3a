"""Approximations and `--versus-exponential`, in results, commands and plots."""

import matplotlib
import matplotlib.pyplot as plt
import pytest

import repairshop as rs

FEW = ["--seed", "1", "--replications", "5", "--workers", "1"]
ROUGH = ["weibull-lives", "--phases", "3"]
VERSUS = ["lognormal-repair", "--versus-exponential"]
LOGNORMAL = rs.load("lognormal-repair")
PLAIN = LOGNORMAL.shop.replace(repair=rs.Repair(time=rs.Exponential(mean=1.2)))


@pytest.mark.parametrize(
    ("command", "columns"),
    [
        (["solve", *ROUGH], "measure,value,error"),
        (["solve", *ROUGH, "--at", "2"], "measure,time,value,error,average,average_error"),
        (["reliability", *ROUGH, "--at", "2"], "measure,time,value,error"),
        (["distribution", *ROUGH], "failed,probability,error"),
        (["validate", *ROUGH, *FEW], "measure,exact,error,value,low,high,verdict"),
        (["reliability", *VERSUS], "measure,time,value,exponential,change"),
        (["solve", *VERSUS], "measure,value,exponential,change"),
        (
            ["solve", *VERSUS, "--phases", "3", "--at", "2"],
            "measure,time,value,error,exponential,change,average,average_error,exponential_average",
        ),
        (
            ["simulate", *VERSUS, *FEW, "--at", "2"],
            "measure,time,value,low,high,exponential,exponential_low,exponential_high,change",
        ),
    ],
)
def test_the_columns(run, command, columns):
    assert run(*command, "--format", "csv").out.splitlines()[0] == columns


def test_only_an_approximation_has_an_error_estimate(run):
    exact = run("solve", "lognormal-repair", "--format", "json").json
    assert (exact["method"], exact["exact"]) == ("regenerative", True)
    assert "error_estimate" not in exact
    rough = run("solve", *ROUGH, "--format", "json").json
    assert (rough["method"], rough["exact"]) == ("phase-type-fit", False)
    assert rough["error_estimate"] == max(row["error"] / row["value"] for row in rough["rows"])
    assert rough["options"] == {"phases": 3}


def test_the_twin_is_the_shop_with_exponential_times(run):
    result, plain = rs.solve(LOGNORMAL, versus_exponential=True), rs.solve(PLAIN)
    assert (result, result.exponential) == (rs.solve(LOGNORMAL), plain)
    change = plain["failed"] / result["failed"] - 1
    assert result.rows[0]["change"] == pytest.approx(change)
    assert f"{change:+.1%}" in run("solve", *VERSUS).out


def test_a_simulated_twin_has_the_same_seed():
    options = {"rng": 3, "replications": 3, "horizon": 500, "workers": 1}
    result = rs.simulate(LOGNORMAL, versus_exponential=True, **options)
    assert result == rs.simulate(LOGNORMAL, **options)
    assert result.exponential == rs.simulate(PLAIN, **options)


def test_the_twin_keeps_formulas_and_clocks_that_never_end():
    never = rs.Machines(
        count=2, life=rs.Erlang(phases=2, mean=1), standby_life=rs.Exponential(rate=0)
    )
    model = rs.Model(
        shop=PLAIN.replace(machines=[never], operating=1), formulas={"x": "2 * failed"}
    )
    twin = rs.solve(model, versus_exponential=True).exponential
    assert twin["x"] == pytest.approx(2 * (1.2 + 2 * 1.44) / (1 + 1.2 + 1.44))


def test_only_a_shop_has_a_twin():
    with pytest.raises(rs.OptionError, match="time laws of a shop"):
        rs.solve(
            rs.Chain(start=0, moves=lambda s: [(1 - s, 1.0)], up=bool), versus_exponential=True
        )
    with pytest.raises(rs.OptionError, match="True or False"):
        rs.simulate(LOGNORMAL, versus_exponential="no")


def test_no_plot_calls_an_approximation_exact():
    matplotlib.use("agg")
    model, few = rs.load("weibull-lives"), {"rng": 1, "replications": 5, "workers": 1}
    for draw, result in [
        (rs.plot.over_time, rs.solve(model, at=[1, 2], phases=3)),
        (rs.plot.over_time, rs.validate(model, reliability=True, at=[1, 2], phases=3, **few)),
        (rs.plot.distribution, rs.distribution(model, phases=3)),
        (rs.plot.validation, rs.validate(model, phases=3, horizon=200, **few)),
    ]:
        figure = draw(result).figure
        words = " ".join(text.get_text() for text in figure.findobj(matplotlib.text.Text))
        plt.close(figure)
        assert "approximate" in words
        assert "exact" not in words
