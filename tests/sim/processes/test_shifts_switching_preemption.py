"""Timelines worked by hand, for a crew that goes home, standbys that fail and urgent repairs."""

import pytest
from scipy.stats import binomtest, chisquare
from timelines import NEVER, course, fixed, once, shop_of, tally_of, times_of, two_types

import repairshop as rs
from repairshop.errors import NoSteadyStateError
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.subjects.shops.shop_run import ShopRun

DAYS = rs.Shifts(period=10, on=[[2, 6]])
ALWAYS = rs.Switching(failure=1)
PREEMPTIVE = rs.Repair(order="preemptive")


def repaired(shop, until=40):
    return times_of("is repaired", shop, until)


def one_failed(work, shifts=DAYS, **sections):
    return shop_of(1, repair=fixed(work), failed_at_start=1, shifts=shifts, **sections)


def test_a_repair_waits_for_the_shift_and_pauses_overnight():
    assert course(one_failed(5), 14, "off_shift", "waiting", "in_repair") == [
        (0, "start", 1, 1, 0),
        (2, "shift changes", 0, 0, 1),
        (6, "shift changes", 1, 0, 1),
        (12, "shift changes", 0, 0, 1),
        (13, "is repaired", 0, 0, 0),
    ]


@pytest.mark.parametrize(
    ("work", "shifts", "end"),
    [
        (4, DAYS, 12),  # it fills the shift, whose end comes first
        (6, DAYS.replace(speed=0.5), 8),
        (25, rs.Shifts(period=10, on=[[0, 10]]), 25),
        (5, rs.Shifts(period=10, on=[[0, 1], [8, 10]]), 19),
        (0.6, rs.Shifts(period=0.3, on=[[0.1, 0.3]]), 1),  # a tie but for rounding
    ],
)
def test_when_a_repair_ends(work, shifts, end):
    assert repaired(one_failed(work, shifts)) == [end]


def test_changes_of_shift_do_not_drift():
    shop = shop_of(1, shifts=rs.Shifts(period=0.1, on=[[0, 0.03]]))
    *_, last = ShopRun(shop, Streams(0), ordered=False).changes(1000.01)
    assert last == pytest.approx(1000, rel=3e-16, abs=0)


def test_the_uptime_stops_off_shift_and_a_recovery_only_if_told_to():
    wear = rs.Breakdown(uptime=fixed(5), recovery=fixed(4), while_idle=True)
    shop = shop_of(1, shifts=DAYS.replace(speed=1), breakdown=wear)
    assert times_of("station breaks down", shop, 20) == [13]
    assert times_of("station recovers", shop, 25) == [17]
    assert times_of("station recovers", shop.replace(speeds={"recovery": "not off_shift"}), 25) == [
        23
    ]


def test_retrials_go_on_off_shift_and_are_turned_away():
    shop = one_failed(1, retrial=rs.Retrial(time=fixed(1.5)))
    assert times_of("retries", shop, 10) == [1.5, 3]


@pytest.mark.parametrize("rules", [{}, {"variables": {"x": 0}}])
def test_the_shift_changes_during_a_reboot_and_the_steps_wait(rules):
    coverage = rs.Coverage(probability=0, reboot=fixed(2))
    shop = shop_of(
        3, fixed(1), fixed(9), failed_at_start=1, coverage=coverage, shifts=DAYS, **rules
    )
    run = ShopRun(shop, Streams(0), ordered=False)
    station = run.plant.station
    before = [(time, station.off_shift, station.busy) for time in run.changes(3)]
    assert before == [(1, True, 0), (2, True, 0), (3, False, 0), (3, False, 1)]


def test_a_reboot_ends_before_the_shift_does():
    coverage = rs.Coverage(probability=0, reboot=fixed(3))
    shop = shop_of(2, fixed(3), fixed(9), operating=1, coverage=coverage, shifts=DAYS)
    assert course(shop, 6, "in_repair")[-2:] == [(6, "reboot ends", 1), (6, "shift changes", 1)]


def test_an_instant_event_fires_on_a_change_of_shift():
    event = rs.Event(name="courier", when="off_shift and in_repair", renew={"in_repair": 1})
    tally = tally_of(one_failed(50, events=[event]), 10)
    assert [tally.totals[m] for m in ("courier_rate", "wait_time", "down_time")] == [1, 2, 6]


def test_a_variable_of_the_users_wins_over_the_flag():
    shop = one_failed(5, variables={"off_shift": 7}, speeds={"repair": "off_shift"})
    assert repaired(shop) == [round(2 + 5 / 7, 9)]
    assert tally_of(shop, 10).mean("off_shift") == 7


def test_a_calendar_does_not_hide_a_trap_and_a_night_is_none():
    for until in (3, 7):
        night, stuck = (
            ShopRun(one_failed(50, crew=crew), Streams(0), ordered=False) for crew in (1, 0)
        )
        list(night.changes(until)), list(stuck.changes(until))
        night.check_not_trapped()
        with pytest.raises(NoSteadyStateError):
            stuck.check_not_trapped()


def test_every_standby_can_fail_in_turn_and_each_arrives_before_the_next():
    orbit = rs.Retrial(time=fixed(1), discipline="oldest")
    shop = shop_of(4, fixed(1), fixed(5), operating=1, switching=ALWAYS, retrial=orbit)
    shop = shop.replace(repair=rs.Repair(time=fixed(5), crew=4, on_duty="4 * (standby > 0)"))
    assert course(shop, 2, "failed", "in_repair") == [
        (0, "start", 0, 0),
        (1, "fails", 4, 2),
        (2, "retries", 4, 2),
    ]
    assert [tally_of(shop, 2).totals[m] for m in ("failure_rate", "outage_rate")] == [4, 1]


def test_no_instant_event_comes_between_switching_failures():
    event = rs.Event(name="rescue", when="waiting == 1", renew={"waiting": 1})
    shop = shop_of(2000, fixed(1), operating=1, switching=ALWAYS, crew=0, events=[event])
    assert course(shop, 1, "failed")[-1] == (1, "fails", 2000)


@pytest.mark.parametrize(
    "cause",
    [
        {"life": fixed(1), "coverage": rs.Coverage(probability=0, reboot=fixed(0.5))},
        {"failed_at_start": 1, "variables": {"x": 0}},
        once(1, fail={"operating": 1}),
    ],
)
def test_other_standbys_come_in_without_fail(cause):
    shop = shop_of(3, operating=1, switching=ALWAYS, **cause)
    assert course(shop, 2, "failed")[-1][-1] == 1


def test_the_number_of_failed_switches_is_geometric():
    """The false-alarm rate is 0.1%."""
    shop = shop_of(3, fixed(1), operating=1, switching=rs.Switching(failure=0.4))
    failed = [course(shop, 1, "failed", seed=seed)[-1][-1] for seed in range(300)]
    assert chisquare([failed.count(n) for n in (1, 2, 3)], [180, 72, 48]).pvalue > 1e-3


def urgent(b=None, **sections):
    """The repair of `b` begins at 0 and needs 5. `a` fails at 2, and needs 4."""
    a, b = {"life": fixed(2), "repair": fixed(4)}, {"repair": fixed(5), **(b or {})}
    return two_types(a, {"failed_at_start": 1} | b, **{"repair": PREEMPTIVE} | sections)


def test_an_interrupted_repair_keeps_its_work_and_its_wait_counts():
    assert course(urgent(), 13, "in_repair_a", "waiting_b") == [
        (0, "start", 0, 0),
        (2, "fails", 1, 1),
        (6, "is repaired", 0, 0),
        (8, "fails", 1, 1),
        (12, "is repaired", 0, 0),
        (13, "is repaired", 0, 0),
    ]
    totals = tally_of(urgent(), 13.5).totals
    assert [totals[m] for m in ("wait_probability", "wait_time", "down_time")] == [0, 8, 21]


def test_the_interrupted_machine_goes_ahead_of_its_type():
    assert repaired(urgent({"count": 2, "failed_at_start": 2}), 13) == [6, 12, 13]


def test_an_interrupted_machine_can_be_renewed():
    totals = tally_of(urgent(**once(3, renew={"waiting_b": 1})), 4).totals
    assert [totals[m] for m in ("wait_probability", "wait_time", "down_time")] == [0, 1, 3]


def test_a_restart_leaves_the_work_of_an_interrupted_machine_alone():
    wear = rs.Breakdown(uptime=fixed(7), recovery=fixed(1), interrupted="restart")
    a, b = {"life": fixed(5), "repair": fixed(3)}, {"repair": fixed(6), "failed_at_start": 1}
    assert repaired(two_types(a, b, repair=PREEMPTIVE, breakdown=wear), 13) == [11, 12]


@pytest.mark.parametrize(
    ("sections", "first"),
    [
        ({"repair": PREEMPTIVE.replace(on_duty="failed_a == 0 or failed_b == 0")}, 5),
        ({"repair": PREEMPTIVE.replace(crew=2, on_duty=1)}, 6),
        ({"shifts": rs.Shifts(period=20, on=[[0, 1], [3, 20]])}, 7),
    ],
)
def test_an_interruption_needs_a_repairer_at_work(sections, first):
    assert repaired(urgent(**sections))[0] == first


def test_a_random_machine_of_the_latest_type_is_interrupted():
    """The false-alarm rate is 0.1%."""
    failed = {"life": NEVER, "repair": NEVER}
    machines = [
        rs.Machines(name="a", count=1, life=fixed(1), repair=NEVER),
        rs.Machines(name="b", count=1, failed_at_start=1, **failed),
        rs.Machines(name="c", count=2, failed_at_start=2, **failed),
    ]
    shop, victims = rs.Shop(machines=machines, repair=PREEMPTIVE.replace(crew=3)), []
    for seed in range(100):
        run = ShopRun(shop, Streams(seed), ordered=False)
        list(run.changes(1))
        victims += map(run.plant.machines.index, run.plant.station.waiting)
    assert sorted({*victims}) == [2, 3]
    assert binomtest(victims.count(2), 100).pvalue > 1e-3


def test_a_trace_tells_all_three():
    def told(shop, horizon):
        return [(x.event, x.mode, x.then) for x in rs.trace(shop, horizon=horizon).values()][1:]

    assert told(one_failed(5), 6) == [
        ("shift begins", "busy", "machine 1 goes into repair"),
        ("shift ends", "off shift", ""),
    ]
    [(_, _, then)] = told(shop_of(2, fixed(1), operating=1, switching=ALWAYS), 1)
    assert "machine 2 fails to switch in" in then
    first, second = told(urgent(), 6)
    assert "b 1 is interrupted" in first[2]
    assert "b 1 goes back into repair" in second[2]
