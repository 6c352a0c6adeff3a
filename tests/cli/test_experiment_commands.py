"""The commands about many designs, and their plots."""

from pathlib import Path

import pytest

from repairshop.sim.processes.station import Station

PROBLEM = [
    "--minimize",
    "10 * failed + 3 * mu + 4 * c",
    "--vary",
    "mu=1:10",
    "--vary",
    "c=1:3:integer",
]


@pytest.mark.parametrize(
    ("command", "columns"),
    [
        (["optimize", *PROBLEM, "--no-validate"], "measure,value"),
        (
            ["optimize", *PROBLEM, "--no-validate", "--method=pso", "--iterations=9"],
            "measure,value",
        ),
        (["sensitivity", "--of", "failed"], "parameter,measure,derivative,elasticity"),
        (["sweep", "--over", "mu=1:4:7", "--over", "c=1,2"], "mu,c,measure,value"),
        (["sweep", "--over", "mu=1:4:7", "--over", "M=1:7:7"], "mu,M,measure,value"),
        (["sweep", "--over", "c=1,2", "--at", "0:2:3"], "c,measure,time,value,average"),
        (
            ["sweep", "--over", "c=0,1,2", "--engine", "compiled"],
            "c,measure,value,low,high,problem",
        ),
        (["surrogate", "--over", "mu=1:4:9", "--of", "failed"], "mu,exact,predicted,use"),
    ],
)
def test_the_columns_and_the_plot(run, command, columns):
    ran = run(command[0], "classic", *command[1:], "--format", "csv", "--plot", "plot.png")
    assert (ran.status, ran.out.splitlines()[0]) == (0, columns)
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_keys_of_an_optimum(run):
    found = run("optimize", "two-types", "--no-validate", "--format", "json").json
    assert found["best"] == pytest.approx({"mu": 0.6728}, abs=1e-4)
    assert (found["validation"], found["options"]) == ("skipped", {"validate": False})
    assert found["objective"] == pytest.approx(120.6754, abs=1e-4)


def test_a_disagreement_gives_the_report_and_status_1(run, monkeypatch):
    monkeypatch.setattr(Station, "accepts", lambda station: station.busy <= station.crew)
    ran = run("optimize", "classic", *PROBLEM, "--workers", "1", "--format", "json")
    assert (ran.status, ran.json["verdict"]) == (1, "disagree")
    assert "no optimum can be trusted" in ran.err


@pytest.mark.parametrize(
    "command",
    [
        ["optimize", "classic", "--vary", "mu=1"],
        ["optimize", "classic"],
        ["sweep", "classic"],
        ["sweep", "classic", "--over", "mu=a:b"],
        ["surrogate", "classic", "--of", "failed"],
        ["reproduce", "classic"],
    ],
    ids=" ".join,
)
def test_a_wrong_request(run, command):
    ran = run(*command)
    assert (ran.status, ran.err.startswith("error: ")) == (2, True)
