"""Traps, laws and sizes that the exact engine refuses, and what it then says."""

import tracemalloc

import numpy as np
import pytest

import repairshop as rs
from repairshop.analytic.steady.costs import LevelLimits
from repairshop.statespace.traps import check_steady_state

NEVER, UNIT = rs.Exponential(rate=0), rs.Exponential(rate=1)
FIXED = rs.Deterministic(mean=1)


def shop(count=3, life=UNIT, **sections):
    sections.setdefault("repair", rs.Repair(time=UNIT))
    return rs.Shop(machines=[rs.Machines(count=count, life=life)], **sections)


def mixed(types, count, **sections):
    machines = [rs.Machines(name=f"t{i}", count=count, life=UNIT) for i in range(types)]
    return rs.Shop(machines=machines, **({"repair": rs.Repair(time=UNIT)} | sections))


def check(plant):
    check_steady_state(plant, max_states=1000)


TRAPS = {
    "f-policy": (
        rs.load("f-policy").with_parameters(q2=3).shop,
        r"2 of 10 machines failed, the station broken and admission closed.*"
        r"backlog of 3 \(f_policy.recovery_threshold\)",
    ),
    "no crew": (shop(repair=rs.Repair(crew=0)), "repair.crew is 0"),
    "no crew, any law": (shop(10**6, FIXED, repair=rs.Repair(crew=0, time=FIXED)), "crew is 0"),
    "no crew, no failure": (shop(life=NEVER, repair=rs.Repair(crew=0)), "repair.crew is 0"),
    "never woken": (shop(n_policy=rs.NPolicy(threshold=4)), r"dormant.*4 \(n_policy.threshold\)"),
    "never woken, any law": (shop(life=FIXED, n_policy=rs.NPolicy(threshold=4)), "n_policy"),
    "closed before waking": (
        shop(
            n_policy=rs.NPolicy(threshold=3),
            f_policy=rs.FPolicy(capacity=2, reopen_at=0, startup=UNIT),
        ),
        "n_policy.threshold.*stays at 2.*f_policy.reopen_at",
    ),
    "never recovered": (
        shop(breakdown=rs.Breakdown(uptime=UNIT, recovery=UNIT, threshold=4)),
        r"4 \(breakdown.threshold\)",
    ),
    "recovery paused": (
        shop(
            breakdown=rs.Breakdown(uptime=UNIT, recovery=UNIT),
            f_policy=rs.FPolicy(capacity=2, reopen_at=0, startup=UNIT, recovery_speed=0),
        ),
        "f_policy.recovery_speed is 0",
    ),
    "endless repair": (shop(repair=rs.Repair(time=NEVER)), "rate of repair.time is 0"),
    "endless vacation": (shop(vacation=rs.Vacation(duration=NEVER)), "vacation.duration is 0"),
    "endless reboot": (
        shop(coverage=rs.Coverage(probability=0.5, reboot=NEVER)),
        "rebooting.*coverage.reboot is 0",
    ),
    "endless start-up": (
        shop(f_policy=rs.FPolicy(capacity=2, reopen_at=0, startup=NEVER)),
        "0 of 3 machines failed and admission closed.*f_policy.startup is 0",
    ),
    "failed at the start and left so": (
        rs.Shop(
            machines=[rs.Machines(count=2, life=NEVER, failed_at_start=1)],
            repair=rs.Repair(time=UNIT),
            n_policy=rs.NPolicy(threshold=2),
        ),
        "1 of 2 machines failed and the crew dormant",
    ),
}


@pytest.mark.parametrize("engine", [rs.solve, check])
@pytest.mark.parametrize(("plant", "description"), TRAPS.values(), ids=TRAPS)
def test_a_trap_is_described(engine, plant, description):
    with pytest.raises(rs.NoSteadyStateError, match=f"trap.*{description}"):
        engine(plant)


@pytest.mark.parametrize("engine", [rs.solve, check])
def test_several_fates_are_refused(engine):
    # Whichever machine first finds the repairer busy stays in the orbit for ever.
    with pytest.raises(rs.NoSteadyStateError, match=r"which of 2 separate.*retrial\.time is 0"):
        engine(mixed(2, 1, retrial=rs.Retrial(time=NEVER)))


def test_a_shop_whose_failures_die_out_has_no_trap():
    machines = [
        rs.Machines(name="main", count=1, life=NEVER, failed_at_start=1),
        rs.Machines(name="backup", count=1, life=UNIT),
    ]
    solution = rs.solve(rs.Shop(machines=machines, operating=1, repair=rs.Repair(time=UNIT)))
    assert (solution["operating_main"], solution["failed"]) == (1, 0)


def test_a_station_that_never_recovers_but_still_works_has_no_trap():
    lame = rs.solve(shop(breakdown=rs.Breakdown(uptime=UNIT, recovery=NEVER, speed=0.5)))
    slow = rs.solve(shop(repair=rs.Repair(time=rs.Exponential(rate=0.5))))
    assert lame["broken"] == 1
    assert lame["failed"] == pytest.approx(slow["failed"], rel=1e-13)


def with_every_law(odd_key):
    def law(key):
        return rs.Weibull(shape=2, mean=1) if key == odd_key else UNIT

    main = {key: law(f"machines[1].{key}") for key in ("life", "standby_life", "repair")}
    return rs.Shop(
        machines=[
            rs.Machines(name="a", count=2, **main),
            rs.Machines(name="b", count=1, life=UNIT),
        ],
        operating=1,
        repair=rs.Repair(time=law("repair.time")),
        retrial=rs.Retrial(time=law("retrial.time")),
        vacation=rs.Vacation(duration=law("vacation.duration")),
        breakdown=rs.Breakdown(uptime=law("breakdown.uptime"), recovery=law("breakdown.recovery")),
        f_policy=rs.FPolicy(capacity=3, reopen_at=1, startup=law("f_policy.startup")),
        coverage=rs.Coverage(probability=0.5, reboot=law("coverage.reboot")),
    )


@pytest.mark.parametrize("key", [k for k, _ in with_every_law(None).laws() if "[2]" not in k])
def test_no_law_is_ignored(key):
    """But for a reboot, which nothing interrupts: only its mean counts in the long run."""
    result = rs.solve(with_every_law(key), phases=3, versus_exponential=True)
    change = max(abs(row["change"]) for row in result.rows)
    assert change < 1e-12 if key == "coverage.reboot" else change > 1e-3
    assert key in result.notes[0]
    with pytest.raises(rs.UnsupportedError, match="not of phase type") as refusal:
        rs.solve(with_every_law(key), method="phase-type")
    assert str(refusal.value).startswith(key)


@pytest.mark.parametrize(
    "plant",
    [
        shop(life=rs.Weibull(shape=1, mean=1), repair=rs.Repair(time=rs.Erlang(phases=1, mean=1))),
        shop(coverage=rs.Coverage(probability=1, reboot=FIXED)),
        shop(f_policy=rs.FPolicy(capacity=4, reopen_at=0, startup=FIXED)),
    ],
    ids=["exponential by other names", "never rebooted", "never closed"],
)
def test_a_law_that_makes_no_difference_is_accepted(plant):
    assert rs.solve(plant)["failed"] == pytest.approx((3 + 2 * 6 + 3 * 6) / 16, rel=1e-13)


def test_a_formula_that_divides_by_zero_is_an_error_of_the_model():
    with pytest.raises(rs.ModelError, match=r"formulas\.ratio"):
        rs.solve(rs.Model(shop=shop(), formulas={"ratio": "1 / standby"}))


def test_rates_beyond_floating_point_are_an_error():
    huge = rs.Exponential(rate=1e299)
    with pytest.raises(rs.SolverError, match="residual"):
        rs.solve(shop(repair=rs.Repair(time=huge), rush=rs.Rush(above=1, speed=1e299)))


@pytest.mark.parametrize("limit", [0, -1, 2.5, float("nan"), True, "many", None, 10**30])
def test_a_bad_limit(limit):
    with pytest.raises(rs.OptionError, match="max_states"):
        rs.solve(shop(), max_states=limit)


def test_the_limit_on_states_is_exact():
    assert rs.solve(shop(count=999), max_states=np.int64(1000)).states == 1000
    check(shop(count=999))
    with pytest.raises(rs.TooLargeError, match=r"more than 1,000 states.*simulate"):
        rs.solve(shop(count=1000), max_states=1000)
    with pytest.raises(rs.TooLargeError):
        check(shop(count=1000))


@pytest.mark.parametrize(
    "plant",
    [
        mixed(2, 500_000),
        mixed(50, 20_000, repair=rs.Repair(time=UNIT, order="priority")),
        mixed(4, 1000, repair=rs.Repair(time=UNIT, order="priority")),
    ],
    ids=["orders", "many types", "four types"],
)
def test_wide_levels_are_refused_in_little_memory(plant):
    tracemalloc.start()
    try:
        with pytest.raises(rs.TooLargeError, match=r"same number failed.*simulate"):
            rs.solve(plant)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 300e6


def test_many_levels_of_middling_width_are_refused_only_past_a_million_states():
    limits = LevelLimits(5000, "Try less.")
    limits.add(np.arange(700).repeat(1500))
    with pytest.raises(rs.TooLargeError, match=r"1,500 or more.*Try less"):
        limits.add(np.arange(700, 1400).repeat(1500))
