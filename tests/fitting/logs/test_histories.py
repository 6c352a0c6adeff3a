"""Lives and repairs from work orders, and gaps from ages."""

import numpy as np
import pytest

import repairshop as rs
from repairshop.fitting.logs.reading import read_log

JOBS = {"id": "asset", "start": "start", "end": "end"}
LIVES = JOBS | {"between": True, "until": 100}
ORDERS = """asset,start,end,type
B,50,55,fault
A,40,42,planned
A,10,14,fault
a,12,13,fault
A,14,20,fault
A,70,71,fault
B,90,,fault
B,50,55,fault
"""


def pairs(reading, group=""):
    data = reading.groups[group]
    return sorted(zip(data.times.tolist(), data.observed.tolist(), strict=True))


def test_one_export_gives_lives_and_repairs(read):
    lives = read(ORDERS, **LIVES, event="type", event_is="fault")
    assert pairs(lives) == [(20, False), (28, True), (29, False), (35, True)]
    assert "merged with it: rows 5, 6 and 9" in lives.notes[-1]
    repairs = read(ORDERS, **JOBS, until=100, by="type", group="fault")
    assert pairs(repairs) == [(1, True), (5, True), (10, False), (10, True)]
    assert lives.warnings == repairs.warnings == []


def test_without_until_the_last_gap_ends_at_the_latest_time(read):
    reading = read("asset,start,end\nA,1,2\nA,5,6\nB,3,10\n", **JOBS, between=True)
    assert pairs(reading) == [(3, True), (4, False)]
    assert "until 10" in reading.warnings[0]


@pytest.mark.parametrize("seed", range(10))
def test_random_jobs_against_a_timeline(seed):
    """Mark each hour in which a unit is down, and measure the runs."""
    rng = np.random.default_rng(seed)
    units, starts = rng.integers(4, size=40), rng.integers(1, 90, size=40)
    ends = starts + rng.integers(1, 8, size=40)
    lives, repairs = [], []
    for unit in set(units):
        line = ["u"] * 100
        for start, end in zip(starts[units == unit], ends[units == unit], strict=True):
            line[start:end] = "d" * (end - start)
        *closed, last = "".join(line).replace("d", " ").split()[1:]
        lives += [*((len(run), True) for run in closed), (len(last), False)]
        repairs += [(len(run), True) for run in "".join(line).replace("u", " ").split()]
    log = {"asset": units, "start": starts, "end": ends}
    assert pairs(read_log(rs.Log(log, **LIVES))) == sorted(lives)
    assert pairs(read_log(rs.Log(log, **JOBS))) == sorted(repairs)


@pytest.mark.parametrize(
    ("row", "kept"),
    [
        ("A,30,oops", [(10, True), (39, False), (95, False)]),
        ("A,oops,31", [(10, True), (39, False), (95, False)]),
        ("A,oops,oops", [(95, False)]),
    ],
)
def test_a_skipped_job_does_not_join_two_gaps(read, row, kept):
    text = f"asset,start,end\nA,1,2\nA,12,13\n{row}\nA,60,61\nB,4,5\n"
    reading = read(text, **LIVES, skip_bad_rows=True)
    assert pairs(reading) == kept
    assert "bad row may lie in them" in reading.warnings[0]


def test_a_skipped_job_does_not_set_the_close_of_the_log(read):
    text = "asset,start,end\nA,1,2\nB,900,7\nC,8,9\n"
    assert pairs(read(text, **JOBS, between=True, skip_bad_rows=True)) == [(7, False)]


def test_another_mode_renews_a_unit(read):
    text = "unit,age,mode\nA,30,seal\nA,10,shaft\nA,35,end\n"
    reading = read(text, id="unit", event="mode", event_is="seal")
    assert pairs(reading) == [(5, False), (10, False), (20, True)]
    assert "renews the unit: 1 row" in reading.notes[-1]


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (ORDERS, LIVES | {"by": "type"}, "ids occur in several groups"),
        (ORDERS, LIVES, "type looks like modes"),
        (ORDERS, JOBS | {"event": "type", "event_is": "planned", "skip_bad_rows": True}, "--group"),
        (ORDERS, {"start": "start", "end": "end"}, "To merge them, pass --id"),
        ("asset,start,end\nA,1,\nA,5,6\nB,1,2\n", LIVES, "give it an end: row 2"),
        ("asset,start,end\nA,0,3\nA,3,6\nA,6,9\n", JOBS, "leave out --id"),
        ("id,age\nA,3\nA,x\nA,9\n", {"id": 1, "skip_bad_rows": True}, "one long gap"),
    ],
)
def test_warnings(read, text, options, said):
    assert said in " ".join(read(text, **options).warnings)


def test_a_trend_is_found_in_the_group_that_has_one():
    shrinking, steady = 400 * 0.8 ** np.arange(16), np.tile([90, 10, 40, 160, 160, 40, 10, 90], 2)
    ages = np.concatenate([shrinking.cumsum(), steady.cumsum()])
    labels = {"asset": np.repeat(["A", "B"], 16), "site": np.repeat(["old", "new"], 16)}
    for columns, options in (
        ({"age": ages}, {"id": "asset"}),
        ({"start": ages, "end": ages + 1}, JOBS | {"between": True}),
    ):
        backwards = {name: x[::-1] for name, x in (labels | columns).items()}
        warnings = read_log(rs.Log(backwards, by="site", **options)).warnings
        assert [x[:4] for x in warnings if "trend" in x and "shrink" in x] == ["old:"]


def test_no_time_after_any_job_is_refused(read):
    with pytest.raises(rs.LogError, match="No unit has any time after a job"):
        read("asset,start,end\nA,1,2\n", **JOBS, between=True)
