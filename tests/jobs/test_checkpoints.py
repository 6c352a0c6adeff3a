"""A study that is stopped loses no finished work, and ends as if it had not been."""

import json
import random
import shutil
import subprocess
import sys
import threading
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import cases
import pytest
from scipy import stats

import repairshop as rs
from repairshop.jobs.workers import Workers
from repairshop.sim.studies import regimes

CLASSIC = rs.load("classic")
SMALL = {"rng": 1, "workers": 1, "engine": "compiled"}
FIXED = {"replications": 4, "horizon": 200, "warmup": 20}
SAVED = Path(__file__).with_name("checkpoint-format-1")


def lamp(env, rng, watch, mean=2):
    life = env.timeout(rng.exponential(mean))
    watch.up(lambda: not life.processed)


def blinker(env, rng, watch):
    def blink():
        while True:
            yield env.timeout(rng.exponential())
            state.reverse()

    state = [True, False]
    env.process(blink())
    watch.up(lambda: state[0])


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
    "sweep": partial(rs.sweep, CLASSIC, {"c": [0, 1]}, of=["failed", "waiting"], workers=1),
    "sweep at": partial(rs.sweep, CLASSIC, {"c": [1, 2]}, at=[1, 2], replications=9, **SMALL),
    "rare": partial(rs.simulate, cases.raid6(), replications=4, **SMALL),
    "rare by a time": partial(rs.reliability, cases.mirror(), at=9, replications=9, **SMALL),
    "own steady": partial(rs.simulate, blinker, rng=1, workers=1, **FIXED),
    "own": partial(rs.reliability, lamp, rng=1, workers=1, replications=30),
}


def forbid_work(monkeypatch, but=None):
    """`but` is the function of the only jobs that may run."""
    really_do = Workers._do

    def do(self, job, numbers, keep, events_each):
        assert not numbers or job.func is but
        really_do(self, job, numbers, keep, events_each)

    monkeypatch.setattr(Workers, "_do", do)


def assert_same(one, other):
    assert (one, one.facts, one.notes) == (other, other.facts, other.notes)
    assert one.warnings == other.warnings


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Fills a folder with the checkpoint of a whole study, and gives its result. Each runs once."""

    @cache
    def once(name):
        folder = tmp_path_factory.mktemp("finished")
        return folder, STUDIES[name](checkpoint=folder)

    def into(folder, name):
        original, result = once(name)
        shutil.copytree(original, folder, dirs_exist_ok=True)
        return result

    return into


@pytest.mark.parametrize("name", STUDIES)
def test_it_resumes_from_any_point_and_repeats_nothing(name, finished, tmp_path, monkeypatch):
    study, work = STUDIES[name], tmp_path / "work.jsonl"
    unbroken = study()
    assert_same(finished(tmp_path, name), unbroken)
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
    assert sum(line.endswith(b"]") for line in work.read_bytes().splitlines()) == 40 + regimes.RUNS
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
    forbid_work(monkeypatch, but=regimes._way_back)  # it has no pilots from the extremes
    result = rs.simulate(CLASSIC, checkpoint=tmp_path / "saved", **FIXED)
    lines = (SAVED / "work.jsonl").read_text().splitlines()
    totals = [dict(json.loads(x.split("\t")[2])[0][0]["tally"]["totals"]["dict"]) for x in lines]
    assert "has work by repairshop 0.1.0, and" in result.warnings[0]
    assert result["failed"].value == pytest.approx(sum(t["failed"] for t in totals) / (4 * 180))


def test_a_refused_study_does_not_claim_the_folder(tmp_path):
    with pytest.raises(rs.NoSteadyStateError):
        rs.simulate(CLASSIC.with_parameters(c=0), checkpoint=tmp_path)
    assert rs.simulate(CLASSIC, checkpoint=tmp_path, **FIXED, **SMALL).replications == 4
    with pytest.raises(rs.OptionError, match="path of a folder"):
        rs.simulate(CLASSIC, checkpoint="")


def line_of(name, result):
    text = f"{name}\t{json.dumps(result)}".encode()
    return b"%08x\t%s\n" % (zlib.crc32(text), text)


def misshapen(value, rng):
    """The same JSON, with some part of it, at any depth, replaced by one of another kind."""
    if isinstance(value, list | dict) and value and rng.random() < 0.75:
        key = rng.choice([*value] if isinstance(value, dict) else range(len(value)))
        value = value.copy()
        value[key] = misshapen(value[key], rng)
        return value
    others = [None, {"x": 1}, {"tally": {}}, {"array": ["a"]}, [[], [None]]]
    return rng.choice(others + [7] * isinstance(value, list) + ["a"] * isinstance(value, float))


@pytest.mark.parametrize("name", STUDIES)
def test_a_line_of_valid_json_in_the_wrong_shape_is_done_again(name, finished, tmp_path):
    study, work, rng = STUDIES[name], tmp_path / "work.jsonl", random.Random(1)
    unbroken = finished(tmp_path, name)
    lines = [line.split("\t")[1:] for line in work.read_text().splitlines()]
    work.write_bytes(
        b"".join(
            line_of(job, misshapen(json.loads(result), rng))
            for job, result in lines
            for _ in range(20)
        )
    )
    assert_same(study(checkpoint=tmp_path), unbroken)


@pytest.mark.parametrize("part", ["totals", "least", "weights"])
def test_a_tally_that_lacks_a_measure_is_done_again(part, tmp_path):
    result, work = STUDIES["in simpy"](checkpoint=tmp_path), tmp_path / "work.jsonl"
    _, job, text = work.read_text().splitlines()[0].split("\t")
    del (saved := json.loads(text))[0][0]["tally"][part]["dict"][0]
    work.write_bytes(line_of(job, saved))
    assert_same(STUDIES["in simpy"](checkpoint=tmp_path), result)


def test_a_folder_in_use_is_refused_though_it_has_no_work_yet(tmp_path):
    begun, go_on = threading.Event(), threading.Event()

    def slow(c):
        begun.set()
        go_on.wait(60)
        return CLASSIC.with_parameters(c=c)

    study = partial(rs.sweep, over={"c": [1, 2]}, workers=1, checkpoint=tmp_path)
    with ThreadPoolExecutor(1) as thread:
        first = thread.submit(study, slow)
        assert begun.wait(60)
        command = ["sweep", "two-rates", "--over", "c=1,2", "--checkpoint", tmp_path]
        second = subprocess.run([sys.executable, "-m", "repairshop", *command], capture_output=True)
        try:
            with pytest.raises(rs.OptionError, match="in use by another run"):
                study(rs.load("two-rates"))
        finally:
            go_on.set()
    assert (second.returncode, b"in use by another run" in second.stderr) == (2, True)
    assert study(slow) == first.result() == rs.sweep(CLASSIC, {"c": [1, 2]})


def test_a_folder_that_two_studies_have_written_to_is_refused(tmp_path):
    for name in "classic", "two-rates":
        rs.sweep(rs.load(name), {"c": [1, 2]}, checkpoint=tmp_path / name)
    with (tmp_path / "classic" / "work.jsonl").open("ab") as work:
        work.write((tmp_path / "two-rates" / "work.jsonl").read_bytes())
    with pytest.raises(rs.OptionError, match="two studies have written to it"):
        rs.sweep(CLASSIC, {"c": [1, 2]}, checkpoint=tmp_path / "classic")


def test_a_file_system_without_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    def no_locks(*_, **__):
        raise OSError(37, "No locks available")

    monkeypatch.setattr("filelock.FileLock.acquire", no_locks)
    assert "cannot be locked" in STUDIES["in simpy"](checkpoint=tmp_path).warnings[0]


@pytest.mark.parametrize("name", ["in simpy", "validate", "compare", "calibrate", "sweep"])
def test_work_by_other_code_is_never_used_in_silence(name, finished, tmp_path, monkeypatch):
    study, work = STUDIES[name], tmp_path / "work.jsonl"
    unbroken = finished(tmp_path, name)
    work.write_bytes(work.read_bytes().splitlines(keepends=True)[0])
    with monkeypatch.context() as later:
        later.setattr("repairshop.jobs.checkpoint.build", lambda: "other streams")
        resumed = study(checkpoint=tmp_path)
    assert resumed == unbroken
    assert "(other streams). Their rules or random streams may differ" in resumed.warnings[0]
    assert "(other streams), and this is" in study(checkpoint=tmp_path).warnings[0]


def test_a_changed_rule_is_another_build_though_the_version_stays(tmp_path):
    shutil.copytree(Path(rs.__file__).parent, tmp_path / "repairshop")
    command = [sys.executable, "-c", "from repairshop.jobs.maker import build; print(build())"]
    before = subprocess.check_output(command, cwd=tmp_path)
    with (tmp_path / "repairshop" / "sim" / "processes" / "plant.py").open("a") as rules:
        rules.write("COVERAGE = 102\n")
    assert (
        subprocess.check_output(command) == before != subprocess.check_output(command, cwd=tmp_path)
    )
