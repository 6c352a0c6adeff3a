"""The commands for values over time, reliability, distributions and export, and their plots."""

from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import repairshop as rs

FEW = ["--seed", "1", "--replications", "30"]
SIMPY = ["--engine", "simpy", *FEW]
NEVER_DOWN = """
system.required = 0
machines = [{ count = 2, life = { rate = 1 } }]
repair.time = { rate = 1 }
"""


@pytest.mark.parametrize(
    ("command", "columns"),
    [
        (["solve", "--at", "2"], "measure,time,value,average"),
        (["simulate", "--at", "2", *FEW], "measure,time,value,low,high"),
        (["validate", "--at", "2", *FEW], "measure,time,exact,value,low,high,verdict"),
        (["validate", "--reliability", *FEW], "measure,time,exact,value,low,high,verdict"),
        (["reliability"], "measure,time,value"),
        (["reliability", "--at", "2", *SIMPY], "measure,time,value,low,high"),
        (["distribution"], "failed,probability"),
        (["distribution", "--of", "up", "--at", "1", *SIMPY], "up,time,probability,low,high"),
        (["distribution", "--of", "state"], "failed,waiting,in_repair,up,probability"),
    ],
    ids=lambda value: " ".join(value[:3]) if isinstance(value, list) else "",
)
def test_columns_and_saved_results(run, command, columns):
    name, *options = command
    printed = run(name, "classic", *options, "--format", "csv")
    assert printed.out.splitlines()[0] == columns
    for path in ("saved.json", "saved.csv", "saved.txt"):
        run(name, "classic", *options, "--out", path)
        assert run(name, path, *options, "--format", "csv") == printed


def test_times_and_their_record(run):
    printed = run("solve", "classic", "--at", "0:0.3:4", "--at", "5", "--format", "json").json
    assert printed["options"] == {"at": [0, 0.1, 0.2, 0.3, 5]}
    assert printed["rows"] == rs.solve(rs.load("classic"), at=[0, 0.1, 0.2, 0.3, 5]).rows


def test_an_infinite_mttf(run):
    Path("plant.toml").write_text(NEVER_DOWN)
    exact = run("reliability", "plant.toml", "--format", "json")
    assert exact.json["rows"] == [{"measure": "mttf", "time": None, "value": "inf"}]
    simulated = ("reliability", "plant.toml", *SIMPY, "--format", "json")
    assert run(*simulated).json["rows"][0]["low"] == "inf"  # no state that it can reach is down
    capped = run(*simulated, "--max-events", "2000", "--rare", "off")
    [row] = capped.json["rows"]
    assert (exact.status, capped.status, row["value"], row["high"]) == (0, 3, None, "inf")
    assert "stopped at its cap" in capped.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["solve", "--at", "soon"], "FROM:TO:COUNT"),
        (["solve", "--at", "0:1:1"], "FROM:TO:COUNT"),
        (["solve", "--at", "0:1:inf"], "FROM:TO:COUNT"),
        (["solve", "--at=-1"], "0 or more"),
        (["solve", "--at", "nan"], "0 or more"),
        (["solve", "--plot", "a.png"], "needs --at"),
        (["solve", "--at", "1", "--draw", "failed"], "needs --plot"),
        (["simulate", "--at", "1", "--plot", "a.png", "--draw", "faild"], "Did you mean failed"),
        (["reliability", "--seed", "1"], "--engine simpy"),
        (["distribution", "--of", "states"], "Did you mean state"),
        (["distribution", "--of", "cost", *SIMPY], "no function of the state"),
        (["export", "--out", "chain", "--format", "csv"], "matrix-market"),
    ],
)
def test_refusals(run, command, message):
    ran = run(command[0], "classic", *command[1:])
    assert (ran.status, ran.out, list(Path().iterdir())) == (2, "", [])
    assert message in ran.err


def test_export_lists_its_files(run):
    ran = run("export", "f-policy", "--set", "q2=3", "--out", "a/b", "--format", "matrix-market")
    assert ran.status == 0
    assert set(map(Path, ran.out.split())) == set(Path("a/b").iterdir()) != set()


def test_a_long_table_is_whole_on_the_terminal_and_cut_in_a_notebook(run):
    printed = run("distribution", "classic", "--at", "0:1:100")
    assert len(printed.out.splitlines()) == 3 + 1600 + 2
    result = rs.distribution(rs.load("classic"), at=np.linspace(0, 1, 100))
    assert result._repr_html_().count("<tr>") == 301
    assert "first 300 rows" in repr(result)


@pytest.mark.parametrize(
    "command",
    [
        ["solve", "--at", "2", "--draw", "failed"],
        ["validate", "--at", "0:2:9", "--draw", "failed", "--draw", "throughput", *FEW],
        ["validate", "--reliability", *FEW],
        ["reliability", "--at", "1", *SIMPY],
        ["distribution", "--of", "state", "--at", "0:1:9"],
    ],
    ids=lambda command: command[0],
)
def test_pictures(run, command):
    assert run(command[0], "classic", *command[1:], "--plot", "a.png").status in (0, 3)
    assert plt.imread("a.png").std() > 0.05


def test_the_exact_curve_is_drawn_inside_the_band():
    """The band holds the exact values but for a false alarm, which has a chance of at most 1%."""
    matplotlib.use("agg")
    times = np.linspace(0.5, 4, 8)
    result = rs.validate(rs.load("classic"), at=times, rng=1, replications=200)
    ax = rs.plot.over_time(result, "throughput")
    [band], [curve] = ax.collections, (line for line in ax.lines if line.get_label() == "exact")
    x, y = curve.get_data()
    assert len(x) > 100
    assert np.interp(times, x, y) == pytest.approx(result["throughput"].exact)
    assert band.get_paths()[0].contains_points(np.c_[times, np.interp(times, x, y)][1:-1]).all()
    with pytest.raises(rs.OptionError, match="at given times"):
        rs.plot.over_time(rs.solve(rs.load("classic")))
    plt.close("all")


def test_labelled_curves_are_told_apart_and_mttf_is_shown():
    matplotlib.use("agg")
    model, ax = rs.load("imperfect-coverage"), None
    for spares in (1, 5):
        result = rs.reliability(model.with_parameters(S=spares), at=[0.01, 0.1, 10])
        ax = rs.plot.over_time(result, ax=ax, label=f"$S = {spares}")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$S = 1", "$S = 5"]
    assert len({line.get_color() for line in ax.lines}) == 2
    assert ax.get_xscale() == "log"
    assert "mttf" in rs.plot.over_time(result).get_title("left")
    plt.close("all")


def test_two_distributions_of_states_share_their_rows():
    matplotlib.use("agg")
    model, question = rs.load("two-types"), {"of": "state", "at": 5}
    exact = rs.distribution(model, **question)
    seen = rs.distribution(model, **question, engine="simpy", rng=1, replications=100)
    ax = rs.plot.distribution(seen, rs.plot.distribution(exact))
    assert len(ax.get_yticklabels()) == len(exact)
    bars = {round(bar.get_center()[1]): bar.get_width() for bar in ax.patches}
    points = zip(*ax.containers[-1].lines[0].get_data(), strict=True)
    drawn = sorted((bars[row], value) for value, row in points)
    assert drawn == sorted((exact[state], estimate.value) for state, estimate in seen.items())
    plt.close("all")
