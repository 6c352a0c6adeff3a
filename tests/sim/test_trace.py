"""A trace against a run worked out by hand, and against the rules of a shop."""

from collections import Counter

import matplotlib.pyplot as plt
import pytest

import repairshop as rs

FIXED = rs.Shop(
    machines=[rs.Machines(count=2, life=rs.Deterministic(mean=2))],
    operating=1,
    repair=rs.Repair(time=rs.Deterministic(mean=3)),
)


def test_a_run_with_fixed_times():
    result = rs.trace(FIXED, horizon=7.5, rng=1)
    assert [step[:7] for step in result.values()] == [
        (0, "", "start", 0, 0, 0, 1),
        (2, "machine 1", "fails", 1, 0, 1, 1),
        (4, "machine 2", "fails", 2, 1, 1, 0),
        (5, "machine 1", "is repaired", 1, 0, 1, 1),
        (7, "machine 1", "fails", 2, 1, 1, 0),
    ]
    assert result[2].then == "it joins the queue and the system is down"
    assert result.lanes["machine 2"] == [
        (0, "standby"),
        (2, "operating"),
        (4, "waiting"),
        (5, "in repair"),
    ]
    assert list(result.to_frame()["time"]) == [0, 2, 4, 5, 7]


@pytest.mark.parametrize("name", rs.examples())
def test_the_lanes_add_up_to_the_counts(name):
    result = rs.trace(rs.load(name), events=300, rng=1)
    assert len(result) == 301
    for step in result.values():
        now = Counter([x for t, x in lane if t <= step.time][-1] for lane in result.lanes.values())
        assert now["in repair"] == step.in_repair
        assert now["waiting"] + now["in orbit"] == step.waiting
        assert step.failed == step.waiting + step.in_repair + now["rebooting"]
    assert result == rs.trace(rs.load(name), events=300, rng=1)
    ax = rs.plot.trace(result)
    names = [*result.lanes, *["station"] * bool(result.lanes), *result.firings]
    assert [x.get_text() for x in ax.child_axes[0].get_yticklabels()] == names
    paths = [*["failed"] * bool(result.lanes), *result.variables]
    assert [panel.get_ylabel() for panel in ax.child_axes[1:]] == paths
    plt.close(ax.figure)


def test_a_shop_that_comes_to_rest_says_so():
    result = rs.trace(FIXED.replace(repair=rs.Repair(crew=0)), rng=1)
    assert [step.time for step in result.values()] == [0, 2, 4]
    assert result.notes == ("Nothing more can happen in this shop.",)


@pytest.mark.parametrize("options", [{"horizon": 0}, {"events": 0}, {"events": 1e9}])
def test_refusals(options):
    with pytest.raises(rs.OptionError, match=next(iter(options))):
        rs.trace(FIXED, **options)
