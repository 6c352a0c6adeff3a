"""The times that SimPy gives to single failures and outages, in histories worked out on paper."""

import math

import pytest
from timelines import NEVER, fixed, once, shop_of, two_types

import repairshop as rs
from repairshop.model.measures.tails import random_time
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.base import Short

THREE = shop_of(3, life=fixed(10), repair=fixed(2))  # all fail at 10, and then at 22, 24 and 26


def times(model, of, start, end, most_events=1e4):
    found, _ = as_subject(model).durations(0, 0, (start, end), most_events, random_time(model, of))
    return sorted(found)


def total(model, within):
    return as_subject(model).outage_totals(Short(0, [within], 1e4), range(1))[0].item()


def test_a_time_counts_if_it_begins_in_the_span_however_late_it_ends():
    assert times(THREE, "wait_time", 0, 11) == [0, 2, 4]
    assert times(THREE, "down_time", 0, 11) == [2, 4, 6]
    assert times(THREE, "outage_length", 0, 11) == [6]
    assert times(THREE, "down_time", 11, 23) == [2]
    assert times(THREE, "outage_length", 11, 21) == []


def test_the_total_is_cut_at_its_end():
    assert [total(THREE, within) for within in (9, 10, 11, 20, 23)] == [0, 0, 1, 6, 7]


def test_to_start_failed_is_no_failure_and_no_outage_but_is_time_down():
    shop = shop_of(1, life=fixed(10), repair=fixed(2), failed_at_start=1)
    assert times(shop, "down_time", 0, 11) == times(shop, "outage_length", 0, 11) == []
    assert total(shop, 13) == 3


def test_a_wait_includes_the_reboot():
    coverage = rs.Coverage(probability=0, reboot=fixed(0.5))
    shop = two_types({"life": fixed(10), "repair": fixed(2)}, {}, coverage=coverage, required=1)
    assert times(shop, "wait_time", 0, 10.1) == times(shop, "outage_length", 0, 10.1) == [0.5]
    assert times(shop, "down_time_a", 0, 10.1) == [2.5]
    assert times(shop, "down_time_b", 0, 10.1) == []


def test_a_wait_includes_the_interruptions():
    urgent, slow = {"life": fixed(11), "repair": fixed(3)}, {"life": fixed(10), "repair": fixed(4)}
    shop = two_types(urgent, slow, repair=rs.Repair(order="preemptive"))
    assert times(shop, "wait_time_b", 0, 10.5) == [3]
    assert times(shop, "down_time", 0, 12) == [3, 7]


def test_a_renewal_ends_both_times_even_after_the_span():
    shop = shop_of(2, life=fixed(10), **once(13, renew={"waiting": 1, "in_repair": 1}))
    assert times(shop, "wait_time", 0, 11) == [0, 3]
    assert times(shop, "down_time", 0, 11) == [3, 3]


def test_each_machine_that_an_event_fails_counts():
    shop = shop_of(3, repair=fixed(1), **once(5, fail={"operating": 2}))
    assert times(shop, "down_time", 0, 9) == [1, 2]


def test_rules_alone_have_outages():
    flip = rs.Event(name="flip", time=fixed(3), speed="1 + x", set={"x": "1 - x"})
    rules = rs.Rules(variables={"x": 0}, events=[flip], up="x == 0")
    assert times(rules, "outage_length", 0, 8) == [1.5, 1.5]
    assert total(rules, 8) == 2


def test_a_stranded_machine_has_no_end():
    lost, busy = {"life": fixed(5), "repair": NEVER}, {"life": fixed(3), "repair": fixed(1)}
    shop = two_types(lost, busy, repair=rs.Repair(crew=2))
    assert times(shop, "down_time", 0, 6) == [1, math.inf]
    with pytest.raises(rs.TooLargeError, match="still not over"):
        times(shop, "outage_length", 0, 6, most_events=500)


@pytest.mark.parametrize("of", ["wait_time", "outage_length"])
def test_a_flood_of_events_is_refused(of):
    with pytest.raises(rs.TooLargeError, match="Raise max_events"):
        times(THREE, of, 0, 1e6, most_events=100)
