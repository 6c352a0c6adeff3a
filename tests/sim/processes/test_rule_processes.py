"""The user's rules, on models whose histories can be worked out with a pencil."""

import pytest
from timelines import NEVER, course, fixed, once, shop_of, tally_of, times_of, two_types

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.plant import Plant

UNCOVERED = rs.Coverage(probability=0, reboot=fixed(2))
UNDEFINED = "1 / (x - x)"  # an error in any state in which it is evaluated


def tick(every=1, **keys):
    return rs.Event(name="tick", time=fixed(every), set={"x": "x + 1"}, **keys)


# Speeds


@pytest.mark.parametrize(
    ("clock", "words", "sections", "end"),
    [
        ("life", "fails", {"life": fixed(4)}, 2.5),
        ("standby_life", "fails on standby", {"standby_life": fixed(4), "operating": 1}, 2.5),
        ("repair", "is repaired", {"repair": fixed(4), "failed_at_start": 1}, 2.5),
        ("retrial", "retries", {"retrial": rs.Retrial(time=fixed(4)), "failed_at_start": 2}, 2.5),
        ("vacation", "vacation ends", {"vacation": rs.Vacation(duration=fixed(4))}, 2.5),
        (
            "uptime",
            "station breaks down",
            {"breakdown": rs.Breakdown(uptime=fixed(4), recovery=NEVER, while_idle=True)},
            2.5,
        ),
        (
            "recovery",
            "station recovers",
            {"breakdown": rs.Breakdown(uptime=fixed(0.5), recovery=fixed(4), while_idle=True)},
            2.75,
        ),
        (
            "startup",
            "start-up ends",
            {
                "f_policy": rs.FPolicy(capacity=1, reopen_at=0, startup=fixed(4)),
                "repair": fixed(0.5),
                "failed_at_start": 1,
            },
            2.75,
        ),
        ("reboot", "reboot ends", {"life": fixed(1.5), "coverage": UNCOVERED}, 2.5),
    ],
)
def test_each_clock_doubles_its_speed_at_time_1(clock, words, sections, end):
    shop = shop_of(2, speeds={clock: "1 + done"}, **once(1), **sections)
    assert times_of(words, shop, 3)[0] == end


def test_both_factors_of_a_type_apply_and_so_do_the_modes():
    shop = two_types(
        {"life": fixed(12), "repair": fixed(6)},
        {"life": fixed(12)},
        speeds={"life": 2, "life_a": 3, "repair_a": 3},
        rush=rs.Rush(above=0, speed=4),
    )
    assert times_of("fails", shop, 6.1) == [2, 4.5, 6]  # the repairs of a take 6 / (3 * 4)


def test_a_repairer_accepts_at_a_speed_of_0_and_the_work_waits():
    shop = shop_of(1, repair=fixed(2), failed_at_start=1, speeds={"repair": "done"}, **once(3))
    assert course(shop, 9, "in_repair") == [(0, "start", 1), (3, "once", 1), (5, "is repaired", 0)]


@pytest.mark.parametrize(
    "sections",
    [
        {"speeds": {"standby_life": UNDEFINED}, "standby_life": fixed(1)},  # there is no such clock
        {"speeds": {"life": UNDEFINED}},  # it cannot end
        {  # another rule pauses it
            "speeds": {"uptime": UNDEFINED},
            "breakdown": rs.Breakdown(uptime=fixed(1), recovery=fixed(1)),
        },
        {"on_duty": UNDEFINED},  # no machine waits
        {"on_duty": "1 / (1 - in_repair)", "failed_at_start": 2},  # no repairer is free
        {"on_duty": UNDEFINED, "failed_at_start": 1, "n_policy": rs.NPolicy(threshold=2)},
        {"events": [tick(when="x", clocks=UNDEFINED)]},
        {"events": [tick(clocks="x", speed=UNDEFINED)]},
        {"events": [rs.Event(name="never", time=NEVER, speed=UNDEFINED)]},
        {"events": [rs.Event(name="late", time=fixed(9), set={"x": UNDEFINED})]},
    ],
)
def test_a_rule_is_evaluated_only_where_it_is_needed(sections):
    assert course(shop_of(2, variables={"x": 0}, **sections), 5) == [(0, "start")]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"speeds": {"life": "1.5 - x"}, "life": fixed(9)}, r"x = 2 .*speeds\.life .*-0\.5"),
        ({"on_duty": "2 * x", "failed_at_start": 2}, r"x = 1 .*repair\.on_duty .*to 2"),
        ({"up": "1 / (2 - x)"}, r"x = 2 .*system\.up .*divides by zero"),
        ({"events": [tick(clocks="1 - x / 2")]}, r"x = 1 .*events\[1\]\.clocks .*0\.5"),
        (
            {"events": [tick(), rs.Event(name="bad", when="x == 2", set={"x": "x / 3"})]},
            r"x = 2 .*events\[2\]\.set\.x",
        ),
    ],
)
def test_a_value_out_of_range_names_the_key_and_the_state(sections, message):
    with pytest.raises(rs.ModelError, match=message):
        course(shop_of(2, **{"variables": {"x": 0}, "events": [tick()]} | sections), 5)


# on_duty and up


def test_on_duty_is_read_before_each_start_with_the_machine_waiting():
    shop = shop_of(4, crew=4, on_duty="where(waiting > 1, 4, 0)", failed_at_start=4)
    assert course(shop, 1, "in_repair", "waiting") == [(0, "start", 3, 1)]


def test_repairs_go_on_when_on_duty_falls():
    shop = shop_of(3, repair=fixed(2), crew=2, on_duty="2 - 2 * done", failed_at_start=3, **once(1))
    assert times_of("is repaired", shop, 9) == [2, 2]
    assert tally_of(shop, 4).mean("utilization") == 0.5


def test_on_duty_governs_arrivals_and_retrials():
    retrial = rs.Retrial(time=fixed(2))
    shop = shop_of(1, life=fixed(1), repair=fixed(1), on_duty="done", retrial=retrial, **once(4))
    assert times_of("retries", shop, 8.5) == [3, 5]
    assert times_of("is repaired", shop, 8.5) == [6, 8]


def test_machines_that_start_failed_count_as_working_until_they_arrive():
    keys = {"crew": 3, "failed_at_start": 3, "operating": 2, "retrial": rs.Retrial(time=NEVER)}
    shop = shop_of(4, on_duty="3 * (failed == 2 and operating == 2 and standby == 0)", **keys)
    assert course(shop, 1, "in_repair", "waiting") == [(0, "start", 1, 2)]


def test_up_takes_the_place_of_required_but_a_reboot_is_down():
    shop = shop_of(3, life=fixed(1), operating=1, up="1 / (1 - rebooting)", coverage=UNCOVERED)
    assert [up for *_, up in course(shop, 9, "up")] == [1, 0, 1, 0, 1, 1]


def test_rules_read_each_count_and_flag():
    counts = ("failed", "waiting", "in_repair", "operating", "standby")
    shop = two_types(
        {"count": 4, "failed_at_start": 3},
        {"count": 9, "failed_at_start": 2},
        operating=3,
        up="operating_b == 2",
        vacation=rs.Vacation(duration=NEVER, speed=1),
        variables={"dormant": 7},
    )
    state = Plant(shop, Streams(0)).state
    assert [state[name] for name in counts] == [5, 4, 1, 3, 5]
    assert [state[f"{name}_a"] for name in counts] == [3, 2, 1, 1, 0]
    assert [state[f"{name}_b"] for name in counts] == [2, 2, 0, 2, 5]
    flags = ("up", "on_vacation", "broken", "closed", "rebooting", "dormant")
    assert [state[name] for name in flags] == [1, 1, 0, 0, 0, 7]


# The clocks of an event


def test_all_values_of_a_firing_are_those_of_the_state_before_it():
    swap = rs.Event(name="swap", time=fixed(1), set={"x": "y", "y": "x"}, fail={"operating": "x"})
    shop = shop_of(9, variables={"x": 1, "y": 3}, events=[swap])
    assert course(shop, 2.5, "x", "y", "failed")[1:] == [(1, "swap", 3, 1, 1), (2, "swap", 1, 3, 4)]


@pytest.mark.parametrize(("key", "end"), [("when", 7), ("clocks", 7), ("speed", 5)])
def test_a_clock_that_is_off_from_2_to_4_keeps_its_progress_only_at_speed_0(key, end):
    job = rs.Event(name="job", time=fixed(3), **{key: "x != 1"})
    assert times_of("job", rs.Rules(variables={"x": 0}, events=[tick(2), job]), 7.5) == [end]


def test_new_clocks_are_drawn_and_the_old_ones_run_on():
    job = rs.Event(name="job", time=fixed(2.5), clocks="min(x + 1, 2)")
    assert times_of("job", rs.Rules(variables={"x": 0}, events=[tick(), job]), 7) == [
        2.5,
        3.5,
        5,
        6,
    ]


def test_only_settled_states_count_for_clocks_and_outages():
    undo = rs.Event(name="undo", when="x", set={"x": 0})
    job = rs.Event(name="job", time=fixed(2.5), when="not x")
    rules = rs.Rules(variables={"x": 0}, events=[tick(), undo, job], up="1 / (1 - x)")
    assert times_of("job", rules, 3) == [2.5]
    tally = tally_of(rules, 3.5)
    assert (tally.totals["undo_rate"], tally.totals["outage_rate"], tally.most["x"]) == (3, 0, 0)


def test_events_that_tie_come_after_the_shop_in_the_order_of_the_file():
    events = [rs.Event(name="z", time=fixed(0.1 + 0.2)), rs.Event(name="a", time=fixed(0.3))]
    shop = shop_of(1, life=fixed(0.1 * 3), events=events)
    assert [words for _, words in course(shop, 0.4)] == ["start", "fails", "z", "a"]


def test_an_event_loses_its_clock_to_an_earlier_one_of_the_same_instant():
    late = rs.Event(name="late", time=fixed(1), when="x == 0")
    assert not times_of("late", rs.Rules(variables={"x": 0}, events=[tick(), late]), 3)


def test_among_the_clocks_of_one_event_the_first_to_start_fires_first():
    job = rs.Event(name="job", time=fixed(2), clocks="1 + (x > 0)", speed="(x > 1) * x")
    plant = Plant(rs.Rules(variables={"x": 0}, events=[tick(), job]), Streams(0))
    list(plant.calendar.advance(2.5))
    [timer] = {clock.timer for clock in plant.calendar.running() if clock.timer.words == "job"}
    started = [*timer.clocks]
    ended = [clock for clock in plant.calendar.advance(3.1) if clock.timer.words == "job"]
    assert ended == started
    assert [clock.due for clock in ended] == [3, 3]


# Settling


def test_the_first_instant_event_in_the_file_that_is_due_always_fires():
    def writes(digit, when, to):
        changes = {"x": to, "log": f"10 * log + {digit}"}
        return rs.Event(name=f"e{digit}", when=when, set=changes)

    events = [writes(1, "x == 1", 2), writes(2, "x < 2", 1), writes(3, "x < 3", 3)]
    rules = rs.Rules(variables={"x": 0, "log": 0}, events=events)
    assert course(rules, 1, "log") == [(0, "start", 213)]


@pytest.mark.parametrize(
    ("sections", "seen"), [({}, 21), ({"retrial": rs.Retrial(time=NEVER)}, 10)]
)
def test_instant_events_see_an_arrival_waiting_only_without_an_orbit(sections, seen):
    events = [
        rs.Event(name="waits", when="waiting and x == 0", set={"x": 11}),
        rs.Event(name="started", when="in_repair and not y", set={"x": "x + 10", "y": 1}),
    ]
    shop = shop_of(1, life=fixed(1), variables={"x": 0, "y": 0}, events=events, **sections)
    assert course(shop, 2, "x")[-1] == (1, "fails", seen)


def test_the_five_steps_follow_again_after_a_second_round_of_instant_events():
    call = rs.Event(name="call", when="in_repair == x and x < 3", set={"x": "x + 1"})
    shop = shop_of(4, crew=4, on_duty="x", failed_at_start=4, variables={"x": 1}, events=[call])
    assert course(shop, 1, "in_repair", "x") == [(0, "start", 3, 3)]


def test_at_time_0_the_five_steps_come_first_and_firings_count_in_no_rate():
    event = rs.Event(name="blow", when="in_repair == 1 and failed == 1", fail={"operating": 1})
    early = rs.Event(name="early", when="in_repair == 0", renew={"waiting": 1})
    tally = tally_of(shop_of(3, failed_at_start=1, events=[early, event], up="failed < 2"), 1)
    assert (tally.mean("failed"), tally.mean("availability")) == (2, 0)
    assert not any(tally.totals[f"{x}_rate"] for x in ("blow", "failure", "outage"))


@pytest.mark.parametrize("through_the_steps", [False, True])
def test_instant_events_that_never_stop_are_named(through_the_steps):
    place = "in_repair" if through_the_steps else "waiting"
    events = [
        rs.Event(name="prelude", when="not x", set={"x": 1}),
        rs.Event(name="ping", when="operating", fail={"operating": 1}),
        rs.Event(name="pong", when=place, renew={place: 1}),
    ]
    with pytest.raises(rs.ModelError, match=r"10,000 times in a row.*: p[io]ng and p[io]ng\."):
        course(shop_of(1, variables={"x": 0}, events=events), 1)


def test_10000_instant_firings_in_a_row_are_allowed():
    def count_to(n):
        event = rs.Event(name="count", when=f"x < {n}", set={"x": "x + 1"})
        return course(rs.Rules(variables={"x": 0}, events=[event]), 1, "x")

    assert count_to(10_000) == [(0, "start", 10_000)]
    with pytest.raises(rs.ModelError, match="count"):
        count_to(10_001)


# Resting


@pytest.mark.parametrize(
    ("renew", "rests"), [({"in_repair": 1}, 1), ({"operating": 1}, 0), ({}, 0)]
)
def test_the_crew_rests_when_a_renewal_empties_the_station(renew, rests):
    vacation = rs.Vacation(duration=fixed(1), repeat=False)
    keys = {"failed_at_start": renew.get("in_repair", 0), "vacation": vacation}
    shop = shop_of(1, **keys, **once(2, renew=renew))
    assert course(shop, 2.5, "on_vacation")[-1] == (2, "once", rests)


def test_the_crew_does_not_rest_if_an_instant_event_refills_the_station():
    again = rs.Event(name="again", when="failed == 0", fail={"operating": 1})
    keys = {"failed_at_start": 2, "n_policy": rs.NPolicy(threshold=2), "events": [again]}
    assert times_of("is repaired", shop_of(2, repair=fixed(1), **keys), 4.5) == [1, 2, 3, 4]


def test_the_crew_rests_if_an_instant_event_empties_the_station_after_a_repair():
    clear = rs.Event(name="clear", when="waiting == 1 and not in_repair", renew={"waiting": 1})
    keys = {"failed_at_start": 2, "n_policy": rs.NPolicy(threshold=2), "events": [clear]}
    shop = shop_of(2, repair=fixed(1), **keys)
    assert course(shop, 2, "dormant") == [(0, "start", 0), (1, "is repaired", 1)]


def test_a_broken_station_does_not_rest_until_it_has_recovered():
    breakdown = rs.Breakdown(uptime=fixed(1), recovery=fixed(2))
    keys = {"failed_at_start": 1, "n_policy": rs.NPolicy(threshold=1), "breakdown": breakdown}
    shop = shop_of(1, **keys, **once(2, renew={"in_repair": 1}))
    assert course(shop, 9, "dormant")[2:] == [(2, "once", 0), (3, "station recovers", 1)]


def test_a_crew_back_from_vacation_leaves_again_before_any_instant_event():
    back = rs.Event(name="back", when="not on_vacation and not x", set={"x": 1})
    shop = shop_of(1, vacation=rs.Vacation(duration=fixed(1)), variables={"x": 0}, events=[back])
    assert course(shop, 1.5, "x")[-1] == (1, "vacation ends", 0)


# Reboots


def test_a_reboot_pauses_events_and_puts_off_the_instant_ones():
    events = [
        rs.Event(name="job", time=fixed(1.5), when="not rebooting"),
        rs.Event(name="during", time=fixed(0.1), when="rebooting", speed=UNDEFINED),
        rs.Event(name="notice", when="failed > x", set={"x": "failed"}),
    ]
    shop = shop_of(
        2, life=fixed(1), operating=1, coverage=UNCOVERED, variables={"x": 0}, events=events
    )
    assert course(shop, 3.9, "x")[1:] == [(1, "fails", 0), (3, "reboot ends", 1), (3.5, "job", 1)]


def test_a_reboot_puts_off_the_five_steps():
    keys = {"operating": 1, "failed_at_start": 1, "coverage": UNCOVERED, "on_duty": "failed > 1"}
    shop = shop_of(3, life=fixed(1), **keys)
    assert course(shop, 3.5, "in_repair")[1:] == [(1, "fails", 0), (3, "reboot ends", 1)]
