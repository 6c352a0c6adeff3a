"""What a firing does to machines, what is left to chance, and how all that is measured."""

import math
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from timelines import NEVER, course, fixed, once, shop_of, tally_of, times_of, two_types

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.plant import Plant
from repairshop.sim.subjects.shops import observer
from repairshop.sim.subjects.shops.observer import Observer
from repairshop.sim.subjects.shops.shop_run import ShopRun
from repairshop.sim.subjects.shops.simpy_shop import SimpyShop

UNCOVERED = rs.Coverage(probability=0, reboot=fixed(2))
PER_FAILURE = ("wait_probability", "wait_time", "down_time")


def watched(shop, until):
    watcher = Observer(rs.Model(shop=shop), Streams(0))
    watcher.watch(until)
    return watcher


# fail and renew


def test_machines_are_all_picked_before_any_moves_and_too_many_means_all():
    shop = shop_of(5, operating=2, **once(1, fail={"operating": 9, "standby": 1}))
    assert course(shop, 2, "failed", "operating")[-1] == (1, "once", 3, 2)


def test_no_machine_is_picked_twice_and_fail_picks_first():
    shop = shop_of(3, life=fixed(2), **once(1, fail={"operating": 2}, renew={"operating": 2}))
    assert course(shop, 9, "failed")[1:] == [(1, "once", 2), (3, "fails", 3)]


def test_a_renewed_machine_is_not_among_those_that_fail():
    shop = shop_of(3, failed_at_start=2, **once(1, fail={"operating": 3}, renew={"waiting": 3}))
    assert course(shop, 2, "operating", "waiting", "in_repair")[-1] == (1, "once", 1, 1, 1)


def test_failures_by_an_event_are_covered_and_pass_closed_admission():
    policy = rs.FPolicy(capacity=1, reopen_at=0, startup=NEVER)
    keys = {"failed_at_start": 1, "f_policy": policy, "coverage": UNCOVERED}
    shop = shop_of(5, **keys, **once(1, fail={"operating": 2}))
    assert course(shop, 9, "closed", "waiting", "rebooting")[1:] == [(1, "once", 1, 2, 0)]
    assert tally_of(shop, 9).totals["failure_rate"] == 2


def test_machines_fail_in_the_order_of_the_types():
    effects = once(1, fail={"operating_b": 1, "standby_a": 1, "operating_a": 1})
    assert course(two_types({}, {}, **effects), 2, "in_repair_a", "waiting_b")[-1][2:] == (1, 1)


def test_set_applies_and_the_renewed_return_before_the_others_arrive_one_by_one():
    shop = shop_of(
        4,
        failed_at_start=1,
        crew=3,
        on_duty="where(done, 3 * (failed < 3), 1)",
        retrial=rs.Retrial(time=NEVER),
        **once(1, fail={"operating": 3}, renew={"in_repair": 1}),
    )
    assert course(shop, 2, "in_repair", "waiting")[-1] == (1, "once", 2, 1)


def test_no_step_comes_between_the_failures_of_one_firing():
    keys = {"n_policy": rs.NPolicy(threshold=1), "retrial": rs.Retrial(time=NEVER)}
    shop = shop_of(2, **keys, **once(1, fail={"operating": 2}))
    assert course(shop, 2, "waiting", "dormant")[-1] == (1, "once", 2, 0)


def test_a_machine_renewed_at_work_keeps_its_role_and_draws_both_lives():
    effects = once(2, renew={"standby_b": 1})
    # b operates from 0 to 1 and from 6 on, and stands by in between.
    a = {"life": fixed(5), "repair": fixed(1), "failed_at_start": 1}
    shop = two_types(a, {"life": fixed(1.5)}, operating=1, **effects)
    assert course(shop, 7.9, "operating_b")[2:] == [
        (2, "once", 0),
        (6, "fails", 1),
        (7, "is repaired", 0),
    ]
    warm = shop_of(2, operating=1, standby_life=fixed(3), **once(2, renew={"standby": 1}))
    assert times_of("fails on standby", warm, 9) == [5]


def test_renewed_machines_return_in_the_order_of_the_types():
    """Had b come first, it would have taken the position for a moment."""
    keys = {"failed_at_start": 1}
    shop = two_types(keys, keys, operating=1, **once(1, renew={"waiting_b": 1, "in_repair_a": 1}))
    order = []

    class Spy(observer.Ledger):
        def renewed(self, machine, *, had_failed):
            order.append(
                (machine.plant.machines.index(machine), machine.plant.state["operating_b"])
            )

    list(Plant(shop, Streams(0), witness=Spy(shop)).calendar.advance(2))
    assert order == [(0, 0), (1, 0)]


def test_a_renewal_ends_the_wait_and_the_down_time_and_is_no_repair():
    shop = shop_of(
        2, life=fixed(4), repair=fixed(9), **once(7, renew={"waiting": 1, "in_repair": 1})
    )
    tally = tally_of(shop, 10.5)
    assert [tally.mean(name) for name in PER_FAILURE] == [0.5, 1.5, 3]
    assert (tally.totals["throughput"], tally.totals["failed"]) == (0, 6)
    assert times_of("is repaired", shop, 19) == []  # the repair that began at 4 is gone


@pytest.mark.parametrize(
    ("sections", "measures"), [({}, [0, 0, 0]), ({"coverage": UNCOVERED}, [1, 2, 2])]
)
def test_a_machine_that_is_renewed_before_the_state_settles_has_not_waited(sections, measures):
    swap = rs.Event(name="swap", when="waiting", renew={"waiting": 1})
    tally = tally_of(shop_of(2, life=fixed(1), operating=1, events=[swap], **sections), 3.5)
    assert tally.weights["down_time"] == tally.totals["swap_rate"] == tally.totals["failure_rate"]
    assert tally.weights["down_time"] == (1 if sections else 3)
    assert [tally.mean(name) for name in PER_FAILURE] == measures


@pytest.mark.parametrize(
    ("discipline", "renewed", "call"),
    [("oldest", "a", 4), ("oldest", "b", 3), ("oldest_per_type", "a", 3), ("each", "a", 3)],
)
def test_renewal_in_an_orbit_discards_only_the_clock_of_that_machine(discipline, renewed, call):
    shop = two_types(
        {"failed_at_start": 1},
        {"failed_at_start": 1},
        repair=rs.Repair(crew=0),
        retrial=rs.Retrial(time=fixed(3), discipline=discipline),
        **once(1, renew={f"waiting_{renewed}": 1}),
    )
    assert times_of("retries", shop, 5) == [call]


# Chance. Each test has a false-alarm rate of 1e-4.


def test_cases_are_drawn_by_their_chances_and_one_with_none_is_not_evaluated():
    chances = {"a": 0.2, "b": "0.3 + 0 * a", "c": 0.5}
    cases = [rs.Case(chance=chance, set={x: f"{x} + 1"}) for x, chance in chances.items()]
    cases.insert(1, rs.Case(chance="0 * a", set={"a": "1 / (a - a)"}))
    event = rs.Event(name="roll", time=fixed(1), cases=cases)
    rules = rs.Rules(variables=dict.fromkeys(chances, 0), events=[event])
    counts = course(rules, 2000.5, *chances)[-1][2:]
    assert stats.chisquare(counts, [400, 600, 1000]).pvalue > 1e-4


def test_the_clock_that_is_discarded_is_any_of_them():
    """Clocks start at 0, 1 and 2, and two of them go at 3."""
    tick = rs.Event(name="tick", time=fixed(1), when="x < 3", set={"x": "x + 1"})
    job = rs.Event(name="job", time=fixed(10), clocks="where(x < 3, x + 1, 1)")
    rules = rs.Rules(variables={"x": 0}, events=[tick, job])
    ends = Counter(times_of("job", rules, 13, seed)[0] for seed in range(150))
    assert stats.chisquare([ends[10], ends[11], ends[12]], [50] * 3).pvalue > 1e-4


@pytest.mark.parametrize(
    ("key", "place"), [("fail", "operating"), ("renew", "waiting"), ("renew", "in_repair")]
)
def test_the_machines_that_are_picked_are_any_of_them(key, place):
    keys = {"failed_at_start": 3 * (key == "renew"), "crew": 3 * (place == "in_repair")}
    shop, left = shop_of(3, **keys, **once(1, **{key: {place: 2}})), []
    for seed in range(120):
        plant = Plant(shop, Streams(seed))
        list(plant.calendar.advance(2))
        [machine] = getattr(plant.floor.fleets[0], place)
        left.append(plant.machines.index(machine))
    assert stats.chisquare(np.bincount(left, minlength=3)).pvalue > 1e-4


def assert_means(shop, length, exact):
    """By the means of 20 stretches, each many times as long as the model remembers."""
    watcher = watched(shop, length)
    tallies = [watcher.watch(watcher.now + length) for _ in range(20)]
    for name, value in exact.items():
        means = [tally.mean(name) for tally in tallies]
        assert stats.ttest_1samp(means, value).pvalue > 1e-4 / len(exact), name


def test_a_machine_that_only_a_periodic_inspection_renews():
    inspection = rs.Event(name="inspection", time=fixed(1), renew={"waiting": 1})
    shop = shop_of(1, life=rs.Exponential(rate=1), crew=0, events=[inspection])
    fails = 1 - math.exp(-1)
    exact = {"availability": fails, "failure_rate": fails, "down_time": (1 - fails) / fails}
    assert_means(shop, 300, exact)


def test_erlangs_loss_formula_holds_for_clocks_of_any_law():
    def arrival(name, when, **effects):
        return rs.Event(name=name, time=rs.Exponential(rate=2), when=when, **effects)

    service = rs.Event(name="end", time=rs.Weibull(shape=3, mean=1), clocks="n", set={"n": "n - 1"})
    events = [arrival("call", "n < 2", set={"n": "n + 1"}), arrival("loss", "n == 2"), service]
    rules = rs.Rules(variables={"n": 0}, events=events, up="n < 2")
    assert_means(
        rules, 150, {"unavailability": 0.4, "n": 1.2, "loss_rate": 0.8, "outage_rate": 0.8}
    )


def test_rules_that_change_nothing_leave_a_run_as_it_was():
    plain = rs.load("f-policy").shop
    ruled = plain.replace(
        speeds={"life": "1 + 0 * failed", "repair": 1},
        repair=plain.repair.replace(on_duty=plain.repair.crew),
        events=[rs.Event(name="idle", time=rs.Exponential(rate=1), clocks="failed")],
    )
    before, after = tally_of(plain, 200).totals, tally_of(ruled, 200).totals
    assert after.pop("idle_rate") > 20
    assert after == pytest.approx(before, rel=1e-9)


# Reading a run


def test_both_readers_count_the_same_and_the_size_of_a_batch_changes_nothing(monkeypatch):
    model = rs.load("storms")
    whole = Observer(model, Streams(1)).watch(2000)
    run = ShopRun(model.shop, Streams(1), ordered=False)
    list(run.changes(2000))
    assert run.counts().items() <= whole.totals.items()
    assert min(run.counts()[f"{name}_rate"] for name in ("lightning", "relief", "outage")) > 0
    monkeypatch.setattr(observer, "BATCH", 7)
    assert Observer(model, Streams(1)).watch(2000).totals == pytest.approx(whole.totals)


def test_the_users_names_win():
    event = rs.Event(name="breakdown", time=fixed(1), set={"dormant": "dormant + 1"})
    tally = tally_of(shop_of(1, variables={"dormant": 5}, events=[event]), 2.5)
    assert (tally.totals["dormant"], tally.totals["breakdown_rate"]) == (5 + 6 + 3.5, 2)
    event = rs.Event(name="failure", time=fixed(1), set={"failed": "failed - 1"})
    tally = tally_of(rs.Rules(variables={"failed": 0}, events=[event]), 2.5)
    assert (tally.totals, tally.weights) == ({"failed": -2, "failure_rate": 2}, {})


def test_a_table_of_states_has_the_variables():
    event = rs.Event(name="tick", time=fixed(1), set={"order": "order + 1"})
    subject = SimpyShop(
        rs.Model(shop=rs.Rules(variables={"order": 3}, events=[event], up="order<4"))
    )
    stays, _ = subject.stays(0, 0, (0, 1.5), math.inf, detailed=True)
    assert subject.state_table([*stays]) == {"order": [3, 4], "up": [1, 0]}


def test_memory_does_not_grow_with_a_variable_or_with_discarded_clocks(monkeypatch):
    monkeypatch.setattr(observer, "BATCH", 100)
    tick = rs.Event(name="tick", time=fixed(1), set={"x": "x + 1", "on": "1 - on"})
    job = rs.Event(name="job", time=fixed(1e9), when="on")
    rules, peaks = rs.Rules(variables={"x": 0, "on": 0}, events=[tick, job]), []
    for horizon in (500, 500, 5000):  # the first run fills caches
        tracemalloc.start()
        assert tally_of(rules, horizon).most["x"] == horizon - 1
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (rs.Event(name="drain", when="x", set={"x": "x - 1"}), "Instant events fired"),
        (rs.Event(name="many", time=fixed(9), clocks="x"), "moves its clocks one by one"),
    ],
)
def test_work_that_the_count_of_events_hides_is_capped(event, message):
    fill = rs.Event(name="fill", time=fixed(1), set={"x": "2000 - x"})
    plant = Plant(rs.Rules(variables={"x": 0}, events=[fill, event]), Streams(0), most_work=1000)
    with pytest.raises(rs.TooLargeError, match=message):
        list(plant.calendar.advance(100))


def flip(**effects):
    event = rs.Event(name="flip", time=fixed(1), set={"x": "1 - x"}, **effects)
    return {"variables": {"x": 0}, "events": [event]}


@pytest.mark.parametrize(
    ("sections", "trapped"),
    [
        ({"crew": 0, **flip()}, True),
        ({"crew": 0, **flip(renew={"operating": 1})}, True),
        ({"crew": 0, **flip(renew={"waiting": 1})}, False),
        ({"crew": 0, **flip(renew={"waiting": 1}, when="x")}, True),
        ({"on_duty": "x", **flip()}, False),
        ({"on_duty": "up", "up": "x", **flip()}, False),
        ({"on_duty": "failed > 5", "retrial": rs.Retrial(time=fixed(1)), **flip()}, True),
        ({"speeds": {"repair": "x"}, **flip()}, False),
        ({"n_policy": rs.NPolicy(threshold=2), **flip(fail={"operating": 1})}, False),
        ({"speeds": {"reboot": 0}, "coverage": UNCOVERED, "life": fixed(0.1)}, True),
    ],
)
def test_events_that_can_free_a_machine_are_no_trap(sections, trapped):
    watcher = watched(shop_of(3, repair=fixed(1), failed_at_start=1, **sections), 0.5)
    if trapped:
        with pytest.raises(rs.NoSteadyStateError, match="trap"):
            watcher.check_not_trapped()
    else:
        watcher.check_not_trapped()
        later = watcher.watch(9)
        assert later.weights["down_time"] > 0


@pytest.mark.parametrize(
    ("shop", "over"),
    [
        (shop_of(1, **flip()), True),
        (shop_of(1, **flip(fail={"operating": 1})), False),
        (shop_of(1, **flip(fail={"operating": 1}, when="x")), True),
        (shop_of(1, life=fixed(1), speeds={"life": "x"}, **flip()), False),
        (shop_of(1, life=fixed(1), speeds={"life": 0}, **flip()), True),
        (rs.Rules(**flip()), False),
        (rs.Rules(**flip(when="x")), True),
    ],
)
def test_failures_are_over_only_if_no_event_can_bring_one(shop, over):
    assert watched(shop, 0.5).failures_are_over is over
