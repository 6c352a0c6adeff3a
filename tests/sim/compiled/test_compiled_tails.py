"""The times of single machines and of outages in the compiled engine.

Each statistical test has a false-alarm rate of 1e-4 over all its cases.
"""

import math
import signal
import time

import numpy as np
import pytest
from rules import random_plant, with_rules
from scipy import stats
from shops import random_laws

import repairshop as rs
from repairshop.model.measures.tails import random_time
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.base import Short

pytestmark = pytest.mark.long

ALPHA = 1e-4
CLASSIC = rs.load("classic")


def fixed(time):
    return rs.Deterministic(mean=time)


def rate(value):
    return rs.Exponential(rate=value)


def plant(count, life, repair, crew=1, failed_at_start=0, **sections):
    machines = rs.Machines(count=count, life=life, failed_at_start=failed_at_start)
    return rs.Shop(machines=[machines], repair=rs.Repair(time=repair, crew=crew), **sections)


def durations(model, name, span):
    subject = as_subject(model, "compiled")
    return subject.durations(1, 0, span, math.inf, random_time(model, name))[0]


def assert_means(model, name, horizon, of, expected, alpha, within=0.01, paired=False):
    """`of` has a row for each time. Its means over 40 runs are `expected`, and tell that well."""
    subject, which = as_subject(model, "compiled", paired=paired), random_time(model, name)
    span = horizon / 20, horizon
    runs = [subject.durations(1, number, span, math.inf, which)[0] for number in range(40)]
    sizes = np.array([len(run) for run in runs])
    sums = np.array([np.atleast_1d(of(run).sum(axis=0)) for run in runs])
    means = sums.sum(axis=0) / sizes.sum()
    errors = stats.sem(sums - sizes[:, None] * means) / sizes.mean()
    margin = stats.t.isf(alpha / 2 / len(means), len(runs) - 1) * errors
    assert (abs(means - expected) <= margin + 1e-9).all(), (name, means, expected, margin)
    assert (margin <= within).all()


def assert_tail(model, name, horizon, values, expected, alpha, **keys):
    assert_means(model, name, horizon, lambda x: x[:, None] > values, expected, alpha, **keys)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(("name", "own"), [("wait_time", 0), ("down_time", 1)])
def test_a_failure_in_classic_finds_the_shop_with_one_machine_fewer(name, own, paired):
    found = np.arange(15)
    chances = np.array([math.perm(14, k) * (0.15 / 3) ** k for k in found])
    values = np.array([0, 0.3, 1, 3])
    stages = stats.poisson.cdf(found[:, None] + own - 1, 3 * values)
    expected = chances @ stages / chances.sum()
    assert_tail(CLASSIC, name, 1e4, values, expected, ALPHA / 4, paired=paired)


def test_an_outage_of_a_pair_lasts_for_what_is_left_of_a_fixed_repair():
    """The other machine fails during a repair of 2, at a time that is a truncated exponential."""
    shop, values = plant(2, rate(0.5), fixed(2), required=1), np.array([0.2, 1, 1.8])
    expected = np.expm1(-0.5 * (2 - values)) / np.expm1(-0.5 * 2)
    assert_tail(shop, "outage_length", 2e4, values, expected, ALPHA)


@pytest.mark.parametrize(("paired", "runs"), [(False, 20_000), (True, 300)])
def test_the_total_outage_of_one_machine_follows_takacs(paired, runs):
    """It exceeds x if more failures come in the time T - x than repairs end in the time x."""
    subject = as_subject(plant(1, rate(0.2), rate(1)), "compiled", paired=paired)
    totals, _ = subject.outage_totals(Short(1, [10.0], math.inf), range(runs))
    for value in 1e-9, 0.5, 2, 4:
        chance = stats.skellam.sf(0, 0.2 * (10 - value), value)
        assert stats.binomtest(int((totals > value).sum()), runs, chance).pvalue > ALPHA / 8


def test_totals_of_fixed_times_are_those_of_the_calendar():
    """It is down for 0.1 in every 0.3, and an outage begins at the very end of the first period."""
    subject = as_subject(plant(1, fixed(0.2), fixed(0.1)), "compiled")
    for until, total in (0.2, 0), (0.25, 0.05), (0.8, 0.2), (15_000.1, 5000):
        totals, _ = subject.outage_totals(Short(1, [until], math.inf), range(3))
        assert totals.tolist() == pytest.approx([total] * 3, rel=1e-11, abs=0)
    with pytest.raises(rs.OptionError, match="max_events"):
        subject.outage_totals(Short(1, [100.0], 50), range(3))


WORN = rs.Weibull(shape=2, mean=1)


@pytest.mark.parametrize("life", [rate(1), WORN])
def test_a_fixed_repair_keeps_its_digits_late_in_a_run_that_is_never_idle(life):
    times = durations(plant(30, life, fixed(2 / 3), crew=30), "down_time", (2e4, 3e4))
    assert len(times) > 100_000
    assert abs(times / (2 / 3) - 1).max() < 1e-12


def test_an_outage_that_the_calendar_makes_keeps_its_digits():
    shifts = rs.Shifts(period=0.7, on=[[0.1, 0.5]])
    shop = plant(2, rate(1), rate(3), shifts=shifts, up="not off_shift")
    times = durations(shop, "outage_length", (70_000, 77_000))
    assert len(times) == 10_000
    assert abs(times / 0.3 - 1).max() < 1e-12


def test_the_span_chooses_failures_by_their_start_and_sees_them_end():
    """One is in repair until 3. Two fail at 1, and are repaired until 6 and 9. The first fails
    again at 4, and is repaired from 9 to 12, which is the eighth event."""
    once = rs.Event(name="once", time=fixed(1), when="not x", set={"x": 1}, fail={"operating": 2})
    keys = {"failed_at_start": 1, "variables": {"x": 0}, "events": [once]}
    shop = plant(3, fixed(1), fixed(3), speeds={"life": "x"}, **keys)
    assert durations(shop, "wait_time", (0, 4)) == pytest.approx([2, 5], rel=1e-14, abs=0)
    assert durations(shop, "down_time", (0, 4.5)) == pytest.approx([5, 8, 8], rel=1e-14, abs=0)
    subject, of = as_subject(shop, "compiled"), random_time(shop, "down_time")
    times, events = subject.durations(1, 0, (4, 5), 8, of)
    assert times == pytest.approx([8], rel=1e-14, abs=0)
    assert events == 8  # one at 1, four repairs, failures at 4, 7 and 10
    with pytest.raises(rs.TooLargeError, match="max_events"):
        subject.durations(1, 0, (4, 5), 7, of)


def test_of_retrial_clocks_that_tie_the_first_to_have_started_calls_first():
    """Machines fail at 1, 2, ... 6 while the clocks are paused, and all call at 11, 12, ...

    The first is in repair until 10.5. A repair then ends between any two rounds of calls.
    """
    tick = rs.Event(
        name="tick",
        time=fixed(1),
        when="n < 10",
        set={"n": "n + 1"},
        fail={"operating": "n < 6"},
    )
    keys = {"variables": {"n": 0}, "events": [tick], "retrial": rs.Retrial(time=fixed(1))}
    shop = plant(6, rate(0), fixed(0.5), speeds={"retrial": "n == 10", "repair": "n == 10"}, **keys)
    assert durations(shop, "wait_time", (0, 20)).tolist() == [0, 9, 9, 9, 9, 9]


def test_an_outage_between_tied_clocks_has_the_length_0():
    down = rs.Event(name="down", time=fixed(0.3), set={"x": 1})
    back = rs.Event(name="back", time=fixed(0.1), set={"x": 0})
    model = rs.Rules(variables={"x": 0}, events=[down, back], up="not x")
    assert durations(model, "outage_length", (0, 3000.1)).tolist() == [0] * 10_000


def test_a_time_that_can_never_end_is_infinite():
    still = plant(2, fixed(1), rate(0))
    stir = rs.Event(name="stir", time=rate(1), set={"x": "1 - x"})
    for shop in still, still.replace(variables={"x": 0}, events=[stir]):
        assert durations(shop, "wait_time", (0, 2)).tolist() == [0, math.inf]
        assert durations(shop, "down_time", (0, 2)).tolist() == [math.inf] * 2
        assert durations(shop, "outage_length", (0, 2)).tolist() == [math.inf]
    stranding = plant(3, rate(1), fixed(1), retrial=rs.Retrial(time=rate(0)))
    times = durations(stranding, "down_time", (0, 200))
    assert np.isinf(times).sum() == 2
    assert times[np.isfinite(times)] == pytest.approx(1)


def test_ctrl_c_stops_a_run():
    if not hasattr(signal, "setitimer"):
        pytest.skip("There is no timer to send the signal.")
    durations(CLASSIC, "down_time", (0, 1))
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        start = time.process_time()
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            durations(CLASSIC, "down_time", (1e8, 1e8))
        assert time.process_time() - start < 1
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


SHOPS = 6


def random_case(number):
    """The exact solution of a shop with laws of phase type, and mostly with events."""
    rng = np.random.default_rng([18, number])
    while True:
        shop = random_plant(rng, "phase-type") if number % 2 else random_laws(rng, "phase-type")
        if shop.size > 3 or len(shop.machines) > 2 or shop.shifts:
            continue  # it would take long to solve
        try:
            exact = rs.solve(shop if number % 2 else with_rules(rng, shop), max_states=1500)
            as_subject(exact.model, "compiled").check_steady_state()
        except (rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError):
            continue
        if exact["failure_rate"] > 0.05 and exact["down_time"] < 30:
            return exact


@pytest.mark.parametrize("number", range(SHOPS))
def test_the_means_are_those_of_little(number):
    exact = random_case(number)
    means = {name: exact[name] for name in ("wait_time", "down_time")}
    if exact["outage_rate"] > 0.02:
        means["outage_length"] = exact["unavailability"] / exact["outage_rate"]
    for name, mean in means.items():
        within = 0.1 * max(mean, exact["down_time"])
        horizon = 500 * max(exact["down_time"], mean, 1 / exact["failure_rate"])
        assert_means(exact.model, name, horizon, np.asarray, mean, ALPHA / SHOPS / 3, within)


STEADY = rs.Erlang(phases=4, mean=1)
UNEVEN = rs.Hyperexponential(probabilities=[0.8, 0.2], means=[0.2, 4.2])


def renewing(value=0.5, **places):
    return [rs.Event(name="swap", time=rate(value), renew=places)]


IDENTITIES = {
    "repairers": plant(4, rate(1), STEADY, crew=3),
    "renewed repairs": plant(4, rate(1), UNEVEN, crew=3, events=renewing(in_repair=2)),
    "callers": plant(4, rate(1), rate(3), retrial=rs.Retrial(time=UNEVEN)),
    "renewed callers": plant(
        4, rate(1), rate(3), retrial=rs.Retrial(time=UNEVEN), events=renewing(1, waiting=1)
    ),
    "renewed after a call": plant(
        4,
        rate(1),
        rate(1),
        retrial=rs.Retrial(time=STEADY),
        events=[rs.Event(name="quit", after="retrial", renew={"waiting": 1})],
    ),
    "renewed oldest": plant(
        5,
        rate(1),
        rate(2),
        retrial=rs.Retrial(time=STEADY, discipline="oldest"),
        events=renewing(1, waiting=2),
    ),
    "restarts": plant(
        4,
        rate(1),
        STEADY,
        crew=3,
        breakdown=rs.Breakdown(uptime=rate(0.7), recovery=rate(3), interrupted="restart"),
        events=[rs.Event(name="scrap", after="uptime", renew={"in_repair": 1})],
    ),
    "batches and reboots": plant(
        5,
        rate(0.3),
        UNEVEN,
        crew=2,
        coverage=rs.Coverage(probability=0.5, reboot=rate(2)),
        events=[rs.Event(name="shock", time=rate(0.3), fail={"operating": 3})],
    ),
    "shifts": plant(3, rate(1), STEADY, crew=2, shifts=rs.Shifts(period=2, on=[[0.5, 2]])),
    "preemption": rs.Shop(
        machines=[rs.Machines(name=name, count=3, life=rate(0.4)) for name in "ab"],
        repair=rs.Repair(time=rate(1), crew=2, order="preemptive"),
    ),
}


@pytest.mark.parametrize("case", IDENTITIES)
def test_where_it_matters_which_machine_goes_the_tail_is_the_exact_one(case):
    shop, values = IDENTITIES[case], np.array([0, 0.4, 1, 2, 4])
    name = "wait_time_b" if case == "preemption" else "wait_time" if shop.retrial else "down_time"
    exact = rs.tail(shop, of=name, beyond=values.tolist())[name]
    common = (exact > 0.003) | (exact == 0)  # so that the means are about normal
    assert_tail(shop, name, 12_000, values[common], exact[common], ALPHA / len(IDENTITIES))
