"""Equalities, lists and fronts on the command line."""

from pathlib import Path

import pytest

import repairshop as rs

MODEL = """
unit = "hours"
parameters = { S = 4, mu = 2.0, life = "10 hours" }
system.operating = 10
machines = [{ count = "10 + S", life = { mean = "life" } }]
repair.time.rate = "mu"
"""
COST = ["--minimize", "2 * S + 5 * mu"]


@pytest.fixture
def optimize(run):
    Path("spares.toml").write_text(MODEL, encoding="utf-8")
    return lambda *words: run("optimize", "spares.toml", "--no-validate", *words)


def test_an_equality(optimize):
    """`test_equalities.py` derives these figures."""
    box = ["--vary", "S=3:5:integer", "--vary", "mu=0.1:10"]
    found = optimize(*COST, *box, "--subject-to", "availability == 0.99", "--format", "json").json
    assert found["best"] == pytest.approx({"S": 4, "mu": 2.464213}, abs=5e-7)
    assert found["options"]["minimize"] == COST[1]


@pytest.mark.parametrize(
    ("vary", "goal", "best"),
    [
        ("mu=1,2,4", "abs(mu - 2.5)", 2),
        ("mu=1,4", "abs(mu - 2)", 1),
        ("mu=1,2:4:3", "abs(mu - 2.9)", 3),
        ("life=8 hours,1 day,1 week", "abs(life - 30)", 24),
    ],
)
def test_a_list(optimize, vary, goal, best):
    found = optimize("--minimize", goal, "--vary", vary, "--format", "json").json
    assert [*found["best"].values()] == [best]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("mu=1,,2", "a list to pick from"),
        ("mu=1,2:integer", "a list to pick from"),
        ("life=6,9,12 months", "6 has no unit"),
        ("mu=1 day,2 days", "rate"),
    ],
)
def test_a_wrong_list(optimize, vary, message):
    ran = optimize(*COST, "--vary", vary)
    assert ran.status == 2
    assert message in ran.err


def test_a_front_as_a_table_a_plot_and_a_record(optimize):
    words = [*COST, "--minimize", "unavailability", "--vary", "S=0,2", "--vary", "mu=1,4"]
    ran = optimize(*words, "--out", "front.csv", "--plot", "front.svg")
    header, *rows = Path("front.csv").read_text(encoding="utf-8").splitlines()
    assert (ran.status, header) == (0, "S,mu,2 * S + 5 * mu,unavailability,record")
    assert [x[:3] for x in rows] == ["0,1", "2,1", "0,4", "2,4"]
    assert "<svg" in Path("front.svg").read_text(encoding="utf-8")
    assert rs.load("front.csv").shop == rs.load("spares.toml").shop
    found = optimize(*COST, "--maximize", "availability", *words[4:], "--format", "json").json
    assert found["goals"] == {COST[1]: "minimize", "availability": "maximize"}
    assert (found["complete"], len(found["rows"])) == (True, 4)
