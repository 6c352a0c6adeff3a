"""A study that is stopped loses no finished work, and ends as if it had not been."""

import json
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from scipy import stats

import repairshop as rs
from repairshop.jobs.workers import Workers

CLASSIC = rs.load("classic")
SMALL = {"rng": 1, "workers": 1, "engine": "compiled"}
FIXED = {"replications": 4, "horizon": 200, "warmup": 20}
SAVED = Path(__file__).with_name("checkpoint-format-1")


def lamp(env, rng, watch, mean=2):
    life = env.timeout(rng.exponential(mean))
    watch.up(lambda: not life.processed)


STUDIES = {
    "steady": partial(rs.simulate, rs.load("two-types"), **SMALL),
    "in simpy": partial(rs.simulate, CLASSIC, rng=1, workers=1, **FIXED),
    "at": partial(rs.simulate, CLASSIC, at=[0, 2], precision=0.2, **SMALL),
    "twin": partial(rs.simulate, rs.load("lognormal-repair"), versus_exponential=True, **SMALL),
    "validate": partial(rs.validate, CLASSIC, **SMALL),
    "two engines": partial(rs.validate, CLASSIC, against="compiled", **FIXED, **SMALL),
    "reliability": partial(rs.reliability, CLASSIC, at=1, precision=0.2, **SMALL),
    "states": partial(rs.distribution, rs.load("f-policy"), of="state", replications=4, **SMALL),
    "states at": partial(rs.distribution, CLASSIC, of="state", at=2, replications=99, **SMALL),
    "compare": partial(rs.compare, CLASSIC, CLASSIC.with_parameters(c=2), **FIXED, **SMALL),
    "calibrate": partial(rs.calibrate, CLASSIC, trials=4, **FIXED, **SMALL),
    "own": partial(rs.reliability, lamp, rng=1, workers=1, replications=30),
}


def forbid_work(monkeypatch):
    def do(self, job, numbers, keep, events_each):
        assert not numbers

    monkeypatch.setattr(Workers, "_do", do)


def assert_same(one, other):
    assert (one, one.facts, one.notes) == (other, other.facts, other.notes)


@pytest.mark.parametrize("name", STUDIES)
def test_it_resumes_from_any_point_and_repeats_nothing(name, tmp_path, monkeypatch):
    study, work = STUDIES[name], tmp_path / "work.jsonl"
    unbroken = study()
    assert_same(study(checkpoint=tmp_path), unbroken)
    whole = work.read_bytes()
    work.write_bytes(whole[: len(whole) // 2 + 7])  # in the middle of a line
    assert_same(study(checkpoint=tmp_path), unbroken)
    forbid_work(monkeypatch)
    assert_same(study(checkpoint=tmp_path), unbroken)


def test_a_killed_command_resumes_with_its_seed(tmp_path):
    command = [sys.executable, "-m", "repairshop", "simulate", "classic", "--format", "json"]
    command += ["--replications", "40", "--horizon", "1000", "--warmup", "50", "--workers", "1"]
    work = tmp_path / "work.jsonl"
    with subprocess.Popen([*command, "--checkpoint", tmp_path], stdout=subprocess.DEVNULL) as first:
        while not (work.exists() and work.read_bytes().count(b"\n") >= 3):
            assert first.poll() is None
            time.sleep(0.01)
        first.kill()
    assert work.read_bytes().count(b"\n") < 40
    resumed = json.loads(subprocess.check_output([*command, "--checkpoint", tmp_path]))
    assert sum(line.endswith(b"]") for line in work.read_bytes().splitlines()) == 40
    unbroken = rs.simulate(CLASSIC, rng=resumed["seed"], replications=40, horizon=1000, warmup=50)
    assert resumed["rows"] == unbroken.rows


def test_a_damaged_line_is_done_again(tmp_path):
    result, work = STUDIES["in simpy"](checkpoint=tmp_path), tmp_path / "work.jsonl"
    work.write_bytes(b"\xff\0\n" + work.read_bytes().replace(b'"time":180.0', b'"time":190.0', 1))
    assert b"190.0" in work.read_bytes()
    assert_same(STUDIES["in simpy"](checkpoint=tmp_path), result)


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (CLASSIC.with_parameters(mu=3.0001), {}, "another model"),
        (CLASSIC, {"rng": 2}, "seed was 1, and is now 2"),
        (CLASSIC, {"engine": "simpy"}, "engine was"),
        (CLASSIC, {"horizon": None}, "horizon was 200, and is now left out"),
    ],
)
def test_another_study_is_refused_and_nothing_is_touched(model, change, message, tmp_path):
    rs.simulate(CLASSIC, checkpoint=tmp_path, **FIXED, **SMALL)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(rs.OptionError, match=message):
        rs.simulate(model, checkpoint=tmp_path, **FIXED | SMALL | change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_models_are_told_apart_by_what_they_do(tmp_path):
    def closure(mean):
        return lambda env, rng, watch: lamp(env, rng, watch, mean)

    def table(weights):
        law = stats.rv_discrete(values=([0.25, 0.5], weights))()
        return CLASSIC.shop.replace(repair=rs.Repair(time=law))

    for first, second in (closure(2), closure(3)), (table([0.5, 0.5]), table([0.4, 0.6])):
        options = {"engine": "simpy", "replications": 3, "checkpoint": tmp_path / str(id(first))}
        rs.reliability(first, **options)
        with pytest.raises(rs.OptionError, match="another model"):
            rs.reliability(second, **options)


@pytest.mark.parametrize(
    ("head", "message"),
    [('{"format": 2}', "format 2"), ("", "damaged"), ("[1]", "damaged"), (None, "but no")],
)
def test_a_folder_that_cannot_be_read(head, message, tmp_path):
    (tmp_path / ("work.jsonl" if head is None else "checkpoint.json")).write_text(head or "")
    with pytest.raises(rs.OptionError, match=message):
        rs.simulate(CLASSIC, checkpoint=tmp_path)


def test_a_checkpoint_of_format_1_opens_whole(tmp_path, monkeypatch):
    """The saved folder stands for users' own. Never write it anew: migrate instead."""
    shutil.copytree(SAVED, tmp_path / "saved")
    forbid_work(monkeypatch)
    result = rs.simulate(CLASSIC, checkpoint=tmp_path / "saved", **FIXED)
    lines = (SAVED / "work.jsonl").read_text().splitlines()
    totals = [dict(json.loads(x.split("\t")[2])[0][0]["tally"]["totals"]["dict"]) for x in lines]
    assert result["failed"].value == pytest.approx(sum(t["failed"] for t in totals) / (4 * 180))


def test_a_refused_study_does_not_claim_the_folder(tmp_path):
    with pytest.raises(rs.NoSteadyStateError):
        rs.simulate(CLASSIC.with_parameters(c=0), checkpoint=tmp_path)
    assert rs.simulate(CLASSIC, checkpoint=tmp_path, **FIXED, **SMALL).replications == 4
    with pytest.raises(rs.OptionError, match="path of a folder"):
        rs.simulate(CLASSIC, checkpoint="")
