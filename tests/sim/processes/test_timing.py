"""The rules of the clocks, on shops whose histories can be worked out with a pencil."""

import numpy as np
import pytest
from scipy import stats
from timelines import NEVER, fixed, shop_of

import repairshop as rs
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.plant import Plant
from repairshop.sim.subjects.shops.observer import Observer


def history(shop, until, seed=0):
    clocks = Plant(shop, Streams(seed)).calendar.advance(until)
    return [(round(clock.due, 9), clock.timer.ending, clock.timer.type_index) for clock in clocks]


def times_of(ending, shop, until, type_index=0):
    return [time for time, *what in history(shop, until) if what == [ending, type_index]]


@pytest.mark.parametrize(
    ("interrupted", "speed", "end"), [("resume", 0, 12), ("restart", 0, 16), ("resume", 0.5, 11)]
)
def test_a_repair_of_10_with_the_station_down_from_4_to_6(interrupted, speed, end):
    breakdown = rs.Breakdown(
        uptime=fixed(4), recovery=fixed(2), interrupted=interrupted, speed=speed
    )
    shop = shop_of(1, NEVER, fixed(10), failed_at_start=1, breakdown=breakdown)
    plant, ended = Plant(shop, Streams(0)), []
    for clock in plant.calendar.advance(100):
        ended.append((clock.due, clock.timer.ending))
        if clock.timer.ending is Ending.BREAKDOWN:
            clock.timer.draw = lambda: np.inf  # there is only this one breakdown
    assert ended == [(4, Ending.BREAKDOWN), (6, Ending.RECOVERY), (end, Ending.REPAIR)]


def test_a_repair_leaves_the_lives_of_the_others_alone():
    shop = shop_of(2, fixed(10), fixed(3), failed_at_start=1)
    assert times_of(Ending.FAILURE, shop, 27) == [10, 13, 23, 26]


def main_and_backup(main_life, backup_life, **backup):
    main = rs.Machines(name="main", count=1, life=main_life)
    spare = rs.Machines(name="backup", count=1, life=backup_life, **backup)
    return rs.Shop(machines=[main, spare], operating=1, repair=rs.Repair(time=fixed(1), crew=2))


def test_a_displaced_backup_keeps_the_wear_of_both_its_lives():
    # The backup operates from 4 to 5, from 9 to 10 and from 14 to 15.
    assert times_of(Ending.FAILURE, main_and_backup(fixed(4), fixed(2.5)), 15, 1) == [14.5]
    warm = main_and_backup(fixed(4), NEVER, standby_life=fixed(9))
    assert times_of(Ending.STANDBY_FAILURE, warm, 15, 1) == [11]


def test_a_displaced_backup_works_for_one_weibull_life_in_all():
    """Drawn afresh at each promotion, it would almost never fail. False alarms: 1e-4."""
    shop = main_and_backup(fixed(1), rs.Weibull(shape=4, scale=6))
    worked = []
    for seed in range(200):
        first = next(time for time, _, kind in history(shop, 30, seed) if kind == 1)
        worked.append(first // 2 + first % 2 - 1)  # it operates in the second half of each cycle
    assert stats.kstest(worked, stats.weibull_min(4, scale=6).cdf).pvalue > 1e-4


def test_the_standby_that_is_promoted_is_any_of_them():
    """The false-alarm rate is 1e-4."""
    shop, chosen = shop_of(4, fixed(1), NEVER, operating=1), []
    for seed in range(300):
        plant = Plant(shop, Streams(seed))
        list(plant.calendar.advance(0.5))
        fleet = plant.floor.fleets[0]
        standbys = list(fleet.standby)
        list(plant.calendar.advance(1.5))
        chosen.append(standbys.index(fleet.operating[0]))
    assert stats.chisquare(np.bincount(chosen, minlength=3)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("life", "repair", "sections"),
    [
        (1, 1, {}),
        (0.3, 0.1 + 0.2, {}),  # the repair is longer, by rounding alone
        (0.7, 0.7 * 3, {"rush": rs.Rush(above=0, speed=3)}),
    ],
)
def test_a_repair_that_ends_as_the_last_machine_fails_prevents_the_outage(life, repair, sections):
    shop = shop_of(2, fixed(life), fixed(repair), operating=1, **sections)
    tally = Observer(rs.Model(shop=shop), Streams(0)).watch(5000.05)
    assert tally.totals["failure_rate"] == int(5000.05 / life)
    assert tally.totals["outage_rate"] == tally.totals["unavailability"] == 0


def test_ties_end_in_the_stated_order_and_lose_no_machine():
    shop = rs.Shop(
        machines=[
            rs.Machines(name="a", count=2, life=fixed(0.3), failed_at_start=1),
            rs.Machines(name="b", count=3, life=fixed(0.1 * 3), standby_life=fixed(0.3)),
        ],
        operating=3,
        repair=rs.Repair(time=fixed(0.3)),
        breakdown=rs.Breakdown(uptime=fixed(0.1 + 0.2), recovery=fixed(0.3), while_idle=True),
    )
    events = history(shop, 300)
    assert [what for time, *what in events if time == 0.3] == [
        [Ending.REPAIR, 0],
        [Ending.BREAKDOWN, 0],
        [Ending.STANDBY_FAILURE, 1],
        [Ending.FAILURE, 0],
        [Ending.FAILURE, 1],
        [Ending.FAILURE, 1],
    ]
    assert [time for time, *_ in events] == sorted(time for time, *_ in events)
    assert events == history(shop, 300)
    tally = Observer(rs.Model(shop=shop), Streams(0)).watch(300)
    places = ("waiting", "in_repair", "operating", "standby")
    assert sum(map(tally.mean, places)) == pytest.approx(5, rel=1e-12)


@pytest.mark.parametrize(
    ("sections", "first_repair"),
    [
        ({}, 11),
        ({"retrial": rs.Retrial(time=fixed(0.75))}, 11),
        ({"vacation": rs.Vacation(duration=fixed(6))}, 13),
        ({"vacation": rs.Vacation(duration=fixed(6), repeat=False)}, 11),
        ({"vacation": rs.Vacation(duration=fixed(11), speed=0.25)}, 11.75),
        ({"coverage": rs.Coverage(probability=0, reboot=fixed(2))}, 13),
        ({"breakdown": rs.Breakdown(uptime=fixed(9), recovery=fixed(3), while_idle=True)}, 13),
        ({"n_policy": rs.NPolicy(threshold=2)}, 21),
        # In an orbit, it calls at 10.75, 11.5, 12.25 and so on.
        ({"vacation": rs.Vacation(duration=fixed(12)), "retrial": ...}, 13.25),
        ({"n_policy": rs.NPolicy(threshold=2), "retrial": ...}, 21.5),
        ({"coverage": rs.Coverage(probability=0, reboot=fixed(2)), "retrial": ...}, 13.75),
        (
            {
                "breakdown": rs.Breakdown(uptime=fixed(9), recovery=fixed(3), while_idle=True),
                "retrial": ...,
            },
            13.25,
        ),
    ],
)
def test_no_repair_starts_early(sections, first_repair):
    """A machine fails at 10, its cold spare would fail at 20, and a repair takes 1."""
    if sections.get("retrial") is ...:
        sections = sections | {"retrial": rs.Retrial(time=fixed(0.75))}
    shop = shop_of(2, fixed(10), fixed(1), operating=1, **sections)
    assert times_of(Ending.REPAIR, shop, 22)[0] == first_repair


def test_a_reboot_pauses_every_other_clock_and_the_last_failure_is_covered():
    coverage = rs.Coverage(probability=0, reboot=fixed(2))
    shop = shop_of(3, fixed(1), fixed(5), operating=1, failed_at_start=1, coverage=coverage)
    endings = [(time, ending.name) for time, ending, _ in history(shop, 7.5)]
    assert endings == [(1, "FAILURE"), (3, "REBOOT"), (4, "FAILURE"), (7, "REPAIR")]


def test_closed_admission_pauses_lives_until_the_start_up_has_run():
    policy = rs.FPolicy(capacity=2, reopen_at=1, startup=fixed(3), speed=2)
    shop = shop_of(3, fixed(1), fixed(4), failed_at_start=2, f_policy=policy)
    endings = [(time, ending.name) for time, ending, _ in history(shop, 6.5)]
    assert endings[:4] == [(2, "REPAIR"), (4, "REPAIR"), (5, "STARTUP"), (6, "FAILURE")]


def test_admission_closes_before_a_recovery_can_start():
    """The second failure would start the recovery, but closing raises its threshold first."""
    breakdown = rs.Breakdown(uptime=fixed(1), recovery=fixed(1), threshold=2, while_idle=True)
    policy = rs.FPolicy(capacity=2, reopen_at=1, startup=fixed(1), recovery_threshold=3)
    shop = shop_of(3, fixed(2), fixed(1), operating=1, breakdown=breakdown, f_policy=policy)
    endings = [(time, ending.name) for time, ending, _ in history(shop, 99)]
    assert endings == [(1, "BREAKDOWN"), (2, "FAILURE"), (4, "FAILURE")]


def test_the_oldest_starts_its_retrial_clock_on_becoming_the_oldest():
    def repairs(discipline):
        retrial = rs.Retrial(time=fixed(2), discipline=discipline)
        shop = shop_of(3, NEVER, fixed(2.5), failed_at_start=3, retrial=retrial)
        return times_of(Ending.REPAIR, shop, 99), len(times_of(Ending.RETRIAL, shop, 99))

    assert repairs("oldest") == ([2.5, 6.5, 10.5], 4)
    assert repairs("each") == ([2.5, 6.5, 10.5], 6)


def test_a_state_that_spans_the_warm_up_counts_only_after_it():
    # It works from 0 to 10, is repaired from 10 to 14, and works again.
    observer = Observer(rs.Model(shop=shop_of(1, fixed(10), fixed(4))), Streams(0))
    observer.watch(11)
    tally = observer.watch(21)
    assert tally.mean("unavailability") == pytest.approx(0.3)
    assert (tally.totals["outage_rate"], tally.totals["throughput"]) == (0, 1)
    assert tally.mean("down_time") == 4


def test_each_source_of_randomness_has_its_own_stream():
    def first_failures(repair):
        shop = shop_of(50, rs.Exponential(rate=1), repair)
        return times_of(Ending.FAILURE, shop, 0.5)

    slow = [rs.Uniform(low=1, high=2), rs.Empirical(values=[1, 2, 3]), fixed(1)]
    assert len({tuple(first_failures(repair)) for repair in slow}) == 1
    assert len(first_failures(slow[0])) > 5


def test_the_calendar_does_not_grow_however_often_clocks_are_moved():
    coverage = rs.Coverage(probability=0, reboot=fixed(0.01))
    shop = shop_of(9, fixed(1), fixed(0.1), operating=1, standby_life=fixed(1e6), coverage=coverage)
    calendar = Plant(shop, Streams(0)).calendar
    sizes = [len(calendar._queue) + len(calendar._instants) for _ in calendar.advance(3000)]
    assert len(sizes) > 5000
    assert max(sizes) < 1000
