"""Intervals for shops with shifts and switches, against values that can be worked out by hand."""

import math

import pytest
from scipy.stats import binomtest

import repairshop as rs
from repairshop.errors import OptionError, TooLargeError
from repairshop.jobs.workers import Workers
from repairshop.options import Options
from repairshop.results import Question
from repairshop.sim.studies import study_of
from repairshop.sim.studies.replication import Plan
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.shops.timescales import Timescales

ONE = {"rng": 1, "workers": 1}
NEVER = rs.Exponential(rate=0)
NIGHTS = {
    "variables": {"night": 0},
    "events": [
        rs.Event(name="dusk", when="off_shift and not night", set={"night": 1}),
        rs.Event(name="dawn", when="night and not off_shift", set={"night": 0}),
    ],
}


def lone_machine(period=10.0, life=5.0, **sections):
    """Its repairs have a mean of 1, and it has a crew for the first 40% of each period."""
    return rs.Shop(
        machines=[rs.Machines(count=1, life=rs.Exponential(rate=1 / life))],
        repair=rs.Repair(time=rs.Exponential(mean=1)),
        shifts=rs.Shifts(period=period, on=[[0, 0.4 * period]]),
        **sections,
    )


def availability(period, life=5.0):
    """It relaxes to 1 / (1 + rate) on shift, and to 0 off shift."""
    rate, on, off = 1 / life, 0.4 * period, 0.6 * period
    limit, day, night = 1 / (1 + rate), math.exp(-(1 + rate) * on), math.exp(-rate * off)
    dusk = limit * (1 - day) / (1 - day * night)
    by_day = limit * on + (dusk * night - limit) * (1 - day) / (1 + rate)
    return (by_day + dusk * (1 - night) / rate) / period


def is_near(exact, estimate):
    """Within twice the 95% interval, which fails by chance less than once in 1,000."""
    value, low, high = estimate
    return 2 * low - value <= exact <= 2 * high - value


def test_a_horizon_that_is_no_whole_number_of_periods_brings_no_bias():
    """From 10 to 34, only half of the time is off shift. The false-alarm rate is below 0.1%."""
    result = rs.simulate(lone_machine(), horizon=34, warmup=10, replications=100, **ONE)
    assert result.warmup == 14
    assert result["off_shift"] == (0.6, 0.6, 0.6)
    assert is_near(availability(10), result["availability"])


@pytest.mark.parametrize(
    ("period", "options"),
    [
        (2, {"max_events": 30_000}),
        (300, {"max_events": 30_000}),
        (10, {"batch_means": True, "horizon": 7_777}),
    ],
)
def test_short_and_long_periods_and_batch_means(period, options):
    """The false-alarm rate is below 0.1% each."""
    result = rs.simulate(lone_machine(period), **options, **ONE)
    assert result["off_shift"].low == result["off_shift"].high == pytest.approx(0.6, abs=1e-15)
    assert is_near(availability(period), result["availability"])


@pytest.mark.parametrize("sections", [{}, NIGHTS])
def test_every_window_is_whole_periods(sections):
    plan = Plan(as_subject(lone_machine(0.7, **sections)), 1, 7.0, 42.0, math.inf)
    for start, end in map(plan.window, range(5)):
        assert 7 < start < end < 42.000001
        assert end - start == pytest.approx(28 if sections else 35)


@pytest.mark.parametrize("options", [{"replications": 3, "horizon": 30}, {"batch_means": True}])
def test_what_a_change_sets_off_is_counted_once_a_period(options):
    shop = lone_machine(0.7, **NIGHTS)
    result = rs.simulate(shop, **{"horizon": 300, "max_events": 10_000} | options, **ONE)
    for name, exact in {"dawn_rate": 1 / 0.7, "dusk_rate": 1 / 0.7, "night": 0.6}.items():
        assert result[name].value == pytest.approx(exact, rel=1e-9)
        assert result[name].low <= exact <= result[name].high


def test_a_value_at_a_change_is_the_one_just_after_it():
    shop = lone_machine(0.1, **NIGHTS)
    result = rs.simulate(shop, at=[0.04, 0.3, 0.34], replications=2, **ONE)
    assert [x.tolist() for x in result["off_shift"]] == [[1, 0, 1]] * 3
    assert result["dusk_rate"].value == pytest.approx([1 / 0.04, 3 / 0.3, 4 / 0.34])


@pytest.mark.parametrize(
    ("options", "way_out"),
    [
        ({"horizon": 15, "warmup": 6}, "Raise it to 16 or more"),
        ({"horizon": 3_000, "batch_means": True}, "4000 or more, or leave out batch_means"),
    ],
)
def test_a_horizon_with_too_few_periods_is_refused(options, way_out):
    with pytest.raises(OptionError, match=way_out):
        rs.simulate(lone_machine(), **options, **ONE)


def test_a_period_that_no_run_could_cover_is_refused():
    with pytest.raises(TooLargeError, match="repeat only every 1e"):
        rs.simulate(lone_machine(1e9), max_events=10_000, **ONE)


def test_a_ticking_calendar_does_not_hide_that_mttf_is_infinite():
    pair = rs.Machines(count=2, life=NEVER, failed_at_start=1)
    shop = lone_machine().replace(machines=[pair], required=1)
    result = rs.reliability(shop, engine="simpy", replications=3, **ONE)
    assert result["mttf"].low == math.inf


def test_an_idle_shop_can_still_go_down_with_its_crew():
    shop = lone_machine(life=math.inf, up="not off_shift")
    assert rs.reliability(shop, engine="simpy", replications=3, **ONE)["mttf"].value == 4


def test_a_repair_that_no_break_has_caught_is_allowed_for():
    """Few of these repairs last past the end of a shift, but each then stands still for 600."""
    subject = as_subject(lone_machine(1000, life=100))
    seen = subject.observer(1, (0, 0)).watch(50_000)
    assert Timescales(subject.shop, seen).rare > 600


def test_a_failure_that_was_not_seen_may_take_every_standby():
    """Most trials see no failure. The test fails by chance less than once in 1,000."""
    machines = rs.Machines(count=30, life=rs.Exponential(rate=1))
    shop = rs.Shop(
        operating=1,
        machines=[machines],
        repair=rs.Repair(crew=0),
        switching=rs.Switching(failure=1),
    )
    exact, runs = 30 * -math.expm1(-0.05), []
    for seed in range(8):
        runs.append(rs.simulate(shop, at=0.05, replications=10, rng=seed, workers=1))
    for name, value in {"failed": exact, "failure_rate": exact / 0.05}.items():
        hits = sum(bool(run[name].low <= value <= run[name].high) for run in runs)
        assert binomtest(hits, len(runs), 0.95, alternative="less").pvalue > 5e-4


def test_two_designs_are_each_observed_over_whole_periods_of_their_own():
    options, periods = Options(seed=1, engine="compiled", horizon=2000), (7.0, 30.0)
    subjects = [as_subject(lone_machine(period), "compiled", paired=True) for period in periods]
    first, second = (study_of(x, Question(), options, Workers(1)) for x in subjects)
    second.follow(first)
    for study, period in zip((first, second), periods, strict=True):
        count = (study.horizon - study.warmup) / period
        assert count == pytest.approx(round(count))
