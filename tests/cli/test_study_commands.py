"""The commands `calibrate` and `compare`, and the options of long studies."""

from pathlib import Path

import pytest

import repairshop as rs

FEW = ["--seed", "1", "--replications", "4", "--horizon", "300", "--workers", "1"]
COMPILED = ["--engine", "compiled"]


def test_calibrate(run):
    ran = run("calibrate", "classic", "--trials=3", "--perturb", "mu=6", *FEW, "--format", "json")
    assert list(ran.json["rows"][0]) == ["measure", "coverage", "low", "high"]
    facts = [ran.json[key] for key in ("false_alarm_rate", "trials", "engine", "power")]
    assert (ran.status, facts) == (0, [0, 3, "compiled", 1])


def test_compare_takes_changes_or_another_model(run):
    by_change = run("compare", "classic", "--with", "c=2", *FEW, *COMPILED, "--format", "json").json
    assert list(by_change["rows"][0]) == ["measure", "first", "second", "value", "low", "high"]
    assert [by_change[key]["parameters"]["c"] for key in ("model", "second")] == [1, 2]

    Path("two.toml").write_text(rs.examples()["classic"].replace("c = 1", "c = 2"))
    by_file = run("compare", "classic", "two.toml", *FEW, *COMPILED, "--format", "json").json
    assert by_file["rows"] == by_change["rows"]
    assert "second design" in run("compare", "classic").err


@pytest.mark.parametrize("command", ["simulate", "validate", "reliability", "distribution"])
def test_the_compiled_engine_and_a_checkpoint(run, command):
    arguments = [command, "classic", *COMPILED, "--checkpoint", "kept", "--format", "json"]
    first = run(*arguments, "--seed", "1")
    assert (first.status, first.json["engine"]) == (0, "compiled")
    assert run(*arguments).json == first.json
    assert "kept" not in first.out
    other = run(*arguments, "--set", "c=2")
    assert (other.status, "another model" in other.err) == (2, True)


def test_batch_means_and_two_engines(run):
    assert "20 batches of one run" in run("simulate", "classic", "--batch-means", *COMPILED).out
    assert "two-sample" in run("validate", "classic", "--against", "compiled", *FEW).out
    assert run("validate", "classic", "--against", "simpy").status == 2
