"""Events that come after a clock, on timelines worked out by hand."""

import pytest
from timelines import NEVER, course, fixed, once, shop_of, tally_of, two_types

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.subjects.shops.shop_run import ShopRun


def noting(after, value="n + 1", **keys):
    event = rs.Event(name="note", after=after, set={"n": value}, **keys)
    return {"variables": {"n": 0}, "events": [event]}


def test_it_fires_with_the_machine_back_and_before_the_next_repair():
    seen = noting("repair", "100 * operating + 10 * waiting + in_repair")
    shop = shop_of(3, repair=fixed(1), failed_at_start=3, **seen)
    assert course(shop, 2, "n", "in_repair") == [
        (0, "start", 0, 1),
        (1, "is repaired", 120, 1),
        (2, "is repaired", 210, 1),
    ]


def test_each_has_one_turn_in_the_order_of_the_file_and_before_instant_events():
    def digit(name, value, **keys):
        return rs.Event(name=name, set={"n": f"10 * n + {value}"}, **keys)

    events = [
        digit("instant", 9, when="n > 0 and n < 100"),
        digit("early", 1, after="repair", when="n > 0"),
        digit("first", 2, after="repair"),
        digit("second", 3, after="repair", when="n > 0"),
    ]
    shop = shop_of(1, repair=fixed(1), failed_at_start=1, variables={"n": 0}, events=events)
    assert course(shop, 9, "n")[-1] == (1, "is repaired", 239)


def test_a_life_is_followed_once_and_after_the_standbys_that_fail_to_switch():
    keys = {"operating": 1, "switching": rs.Switching(failure=1)}
    shop = shop_of(3, fixed(1), **keys, **noting("life", "n + waiting"))
    assert course(shop, 9, "n")[1:] == [(1, "fails", 3)]


@pytest.mark.parametrize(("after", "n"), [("life", 0), ("standby_life", 0), ("reboot", 1)])
@pytest.mark.parametrize("lives", [(fixed(1), NEVER), (NEVER, fixed(1))])
def test_only_its_reboot_follows_an_uncovered_failure(after, n, lives):
    keys = {"standby_life": lives[1], "coverage": rs.Coverage(probability=0, reboot=fixed(2))}
    shop = shop_of(2, lives[0], operating=1, **keys, **noting(after, "n + 1"))
    assert [x[2] for x in course(shop, 3.5, "n")] == [0, 0, n]


def test_a_type_has_its_own():
    a, b = ({"repair": fixed(time), "failed_at_start": 1} for time in (1, 2))
    assert [x[2] for x in course(two_types(a, b, **noting("repair_b")), 9, "n")] == [0, 0, 1]


@pytest.mark.parametrize(
    ("after", "effect"),
    [("repair", {"renew": {"in_repair": 1}}), ("life", {"fail": {"operating": 1}})],
)
def test_what_an_event_does_sets_off_nothing(after, effect):
    shop = shop_of(2, failed_at_start=1, **once(1, rs.Event(name="note", after=after), **effect))
    totals = tally_of(shop, 2).totals
    assert (totals["once_rate"], totals["note_rate"]) == (1, 0)


def test_calls_that_are_turned_away_count_and_can_be_the_way_out_of_a_trap():
    leave = rs.Event(name="leave", after="retrial", when="n == 2", renew={"waiting": 1})
    keys = noting("retrial")
    keys["events"].append(leave)
    shop = shop_of(1, crew=0, failed_at_start=1, retrial=rs.Retrial(time=fixed(1)), **keys)
    assert course(shop, 9, "failed")[1:] == [(1, "retries", 1), (2, "retries", 0)]
    ShopRun(shop, Streams(0), ordered=False).check_not_trapped()


def test_an_event_after_a_repair_is_no_way_out_of_a_trap():
    keys = noting("repair", "1")
    keys["events"].append(rs.Event(name="tick", time=fixed(1)))
    shop = shop_of(1, repair=fixed(1), failed_at_start=1, on_duty="n", **keys)
    with pytest.raises(rs.NoSteadyStateError):
        ShopRun(shop, Streams(0), ordered=False).check_not_trapped()
