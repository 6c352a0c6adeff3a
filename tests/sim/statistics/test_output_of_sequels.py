"""What output analysis makes of events that come after a clock."""

import pytest

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.subjects.shops.observer import Observer
from repairshop.sim.subjects.shops.timescales import Timescales

FLIP = {"x": "1 - x"}


def model(after, change, **keys):
    shop = rs.Shop(
        machines=[rs.Machines(count=2, life=rs.Exponential(mean=10))],
        repair=rs.Repair(time=rs.Exponential(mean=1)),
        variables={"x": 0},
        events=[rs.Event(name="turn", after=after, set=change)],
        **keys,
    )
    return rs.Model(shop=shop)


def times_of(model, warmup=100, horizon=600):
    observer = Observer(model, Streams(0))
    observer.watch(warmup)
    return Timescales(model.shop, observer.watch(horizon))


def test_a_stock_that_stops_the_repairs_is_bounded_and_a_counter_is_not():
    assert not times_of(rs.load("spare-parts")).rules.unbounded
    assert times_of(model("repair", {"x": "x + 1"})).rules.passengers == {"x"}


@pytest.mark.parametrize(
    ("after", "keys", "wait"),
    [
        ("reboot", {"coverage": rs.Coverage(probability=1 - 1e-6, reboot={"mean": 1})}, 5e6),
        ("recovery", {"breakdown": rs.Breakdown(uptime={"mean": 1e6}, recovery={"mean": 1})}, 1e6),
        ("reboot", {"coverage": rs.Coverage(probability=1, reboot={"mean": 1})}, 1),
    ],
)
def test_the_way_back_waits_for_a_clock_that_was_never_seen(after, keys, wait):
    assert times_of(model(after, FLIP, **keys)).rare == pytest.approx(wait, rel=0.5)


@pytest.mark.parametrize("after", ["life", "repair"])
def test_a_shop_whose_clocks_have_stopped_is_at_rest(after):
    assert times_of(model(after, {"x": "x + 1"}, speeds={"life": "x < 3"})).is_at_rest
