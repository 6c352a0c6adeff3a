"""Shops with shifts, against closed forms and against matrix exponentials written out by hand."""

import math

import mpmath as mp
import numpy as np
import pytest

import repairshop as rs
from repairshop import Event, Exponential

WEEKDAYS = rs.Shifts(days="Mon-Fri", hours="08:00-17:00")
BOTH_WAYS = pytest.mark.parametrize("method", ["level-elimination", "sparse-lu"])


def pumps(count, operating, life, repair, shifts=WEEKDAYS, crew=1, **more):
    life, repair = (x if isinstance(x, rs.Erlang) else Exponential(mean=x) for x in (life, repair))
    machines, repair = [rs.Machines(count=count, life=life)], rs.Repair(time=repair, crew=crew)
    return rs.Shop(
        machines=machines, operating=operating, repair=repair, shifts=shifts, unit="hours", **more
    )


def stages(count, operating, life, repair, stretches, last=None):
    """For each stretch, exp(Q L) and its integral, on the numbers failed below `last`."""
    size = last or count + 1
    for length, speed in stretches:
        block = mp.zeros(2 * size)
        for n in range(size):
            up, down = mp.mpf(min(operating, count - n)) / life, mp.mpf(speed * (n > 0)) / repair
            block[n, n], block[n, size + n] = -up - down, 1
            if n + 1 < size:
                block[n, n + 1] = up
            if n:
                block[n, n - 1] = down
        whole = mp.expm(block * length)
        yield whole[:size, :size], whole[:size, size:]


def period_of(stages):
    whole, spent = 1, 0
    for end, integral in stages:
        whole, spent = whole * end, spent + whole * integral
    return whole, spent


CALENDARS = {
    "usual": (1000, 20, [(8, 0), (9, 1), (7, 0)]),
    "very reliable": (1e12, 2, [(8, 0), (9, 1), (7, 0)]),
    "a flicker": (1000, 20, [(1e-7, 1), (3e-7, 0.25)]),
    "an age": (100, 2, [(9e4, 1), (1e4, 0)]),
    "slow to settle": (1e9, 1e8, [(6, 1), (16, 0), (2, 1)]),
}


@BOTH_WAYS
@pytest.mark.parametrize("name", CALENDARS)
def test_the_long_run_and_mttf_have_ten_digits(name, method):
    life, repair, stretches = CALENDARS[name]
    edges = np.cumsum([0, *(length for length, _ in stretches)])
    on = [edges[k : k + 2] for k, (_, speed) in enumerate(stretches) if speed == 1]
    shifts = rs.Shifts(period=edges[-1], on=on, speed=min(speed for _, speed in stretches))
    shop = pumps(5, 2, life, repair, shifts)
    with mp.workdps(90):
        whole, spent = period_of(stages(5, 2, life, repair, stretches))
        system = (whole - mp.eye(6)).T
        system[0, :] = mp.ones(1, 6)
        shares = mp.lu_solve(system, mp.eye(6)[:, 0]).T * spent / edges[-1]
        whole, spent = period_of(stages(5, 2, life, repair, stretches, last=4))
        mttf = mp.lu_solve(mp.eye(4) - whole, spent * mp.ones(4, 1))[0]
    solution = rs.solve(shop, method=method)
    assert solution.exact
    assert solution["unavailability"] == pytest.approx(float(shares[4] + shares[5]), 1e-10, 0)
    assert solution["outage_rate"] == pytest.approx(float(2 * shares[3] / life), 1e-10, 0)
    assert solution["throughput"] == pytest.approx(solution["failure_rate"], 1e-10, 0)
    assert rs.reliability(shop, method=method)["mttf"] == pytest.approx(float(mttf), 1e-10)


def one_machine(times, life, repair):
    """The chance that it is down, with a fitter on weekdays, by the two-state formula."""
    down, found = 0.0, []
    for hour in range(int(max(times)) + 1):
        rate = 1 / life + (hour % 168 < 120 and 8 <= hour % 24 < 17) / repair
        limit = 1 / life / rate
        found += [
            limit + (down - limit) * math.exp(-rate * (t - hour)) for t in times if t // 1 == hour
        ]
        down = limit + (down - limit) * math.exp(-rate)
    return np.array(found)


@pytest.mark.parametrize("method", ["squaring", "uniformization", "runge-kutta", "implicit"])
def test_values_at_given_times(method):
    times = [0, 3.5, 8, 17, 17.25, 113, 168, 176, 1000.5]
    solution = rs.solve(pumps(3, 3, 50, 4, crew=3), at=times, method=method)
    assert solution["failed"] == pytest.approx(3 * one_machine(times, 50, 4), 1e-9)
    assert solution["off_shift"] == pytest.approx([1, 1, 0, 1, 1, 1, 1, 0, 1])
    assert solution.average["off_shift"][[3, 6]] == pytest.approx([8 / 17, 123 / 168])
    net = solution.average["failure_rate"] - solution.average["throughput"]
    assert net * times == pytest.approx(solution["failed"], abs=1e-8)


def test_a_distant_time_is_at_its_own_place_in_the_week():
    shop, week = pumps(1, 1, 50, 4), 168
    solution = rs.solve(shop, at=[1e9 * week + 8, 1e9 * week + 113])
    assert solution["failed"] == pytest.approx(one_machine([9 * week + 8, 9 * week + 113], 50, 4))
    assert solution.average["failed"] == pytest.approx(rs.solve(shop)["failed"], 1e-8)


def test_a_change_of_shift_is_not_missed_by_rounding():
    shop = pumps(1, 1, 50, 4).replace(unit="days")
    starts = [day + 8 / 24 for day in range(70) if day % 7 < 5]
    assert not rs.solve(shop, at=starts)["off_shift"].any()


def test_a_large_fleet_of_independent_machines():
    """With a repairer for each, the number failed is binomial at every time."""
    shop = pumps(60, 60, 400, 4, crew=60, required=35)
    solution, one = rs.solve(shop), rs.solve(pumps(1, 1, 400, 4))
    assert solution.states > 1500
    assert solution["failed"] == pytest.approx(60 * one["failed"], 1e-10)


@BOTH_WAYS
def test_phases_keep_their_work_over_the_weekend(method):
    """A pump that fails at once is always in repair, so 45 hours a week give 45 / 27 repairs."""
    solution = rs.solve(pumps(3, 3, 1e-3, rs.Erlang(phases=3, mean=27)), method=method)
    assert solution.method == "phase-type"
    assert solution["throughput"] == pytest.approx(45 / 27 / 168, 1e-6)


def test_the_life_of_a_lone_machine_owes_nothing_to_the_shifts():
    first = rs.reliability(pumps(1, 1, rs.Erlang(phases=2, mean=200), 4), at=[100, 1000])
    assert first["mttf"] == pytest.approx(200, 1e-12)
    assert first["reliability"] == pytest.approx([2 * math.exp(-1), 11 * math.exp(-10)], 1e-10)


def test_an_outage_at_the_end_of_a_shift():
    shop = pumps(1, 1, 10, 4, rs.Shifts(period=24, on=[[0, 9]]), up="operating and not off_shift")
    first = rs.reliability(shop, at=[8.99, 9])
    assert first["mttf"] == pytest.approx(10 * -math.expm1(-0.9))
    assert first["reliability"] == pytest.approx([math.exp(-0.899), 0])


def test_a_plant_that_stands_still_off_shift_is_the_plain_one_on_a_slower_clock():
    plain, shop = (
        pumps(3, 2, 72, 4, shifts=None),
        pumps(3, 2, 72, 4, speeds={"life": "not off_shift"}),
    )
    assert rs.solve(shop)["failed"] == pytest.approx(rs.solve(plain)["failed"], 1e-12)
    for method in ("squaring", "uniformization"):
        failed = rs.solve(shop, at=[5, 34], method=method)["failed"]
        assert failed == pytest.approx([0, rs.solve(plain, at=11)["failed"]], 1e-12)


DAYS = {
    "variables": {"day": 0, "home": 1},
    "events": [
        Event(name="arrive", when="home and not off_shift", set={"home": 0}),
        Event(
            name="leave",
            when="off_shift and not home",
            set={"home": 1, "day": "where(day < 4, day + 1, 0)"},
        ),
    ],
}


@BOTH_WAYS
def test_a_variable_that_counts_the_days_keeps_in_step_with_the_week(method):
    """It is 0 over the weekend. In any other alignment its mean would be higher."""
    shop = pumps(2, 2, 50, 4, **DAYS)
    solution = rs.solve(shop, method=method)
    assert solution["day"] == pytest.approx((1 + 2 + 3 + 4) * 24 / 168, 1e-10)
    assert solution["leave_rate"] == pytest.approx(5 / 168, 1e-10)


@pytest.mark.parametrize("method", ["squaring", "uniformization"])
def test_what_a_change_sets_off_counts_in_the_average_but_has_no_rate(method):
    solution = rs.solve(pumps(2, 2, 50, 4, **DAYS), at=[0, 16, 17, 1000], method=method)
    assert not solution["leave_rate"].any()
    assert solution.average["leave_rate"] == pytest.approx([0, 0, 1 / 17, 30 / 1000])


def test_an_alignment_that_chance_decides_is_refused():
    slip = Event(name="slip", time=Exponential(rate=1), when="new", set={"new": 0, "day": 0})
    shop = pumps(
        1, 1, 50, 4, variables=DAYS["variables"] | {"new": 1}, events=[*DAYS["events"], slip]
    )
    with pytest.raises(rs.NoSteadyStateError, match="keep in step with the shifts"):
        rs.solve(shop)


def test_a_measure_beyond_floating_point_is_warned_of():
    assert not rs.solve(pumps(12, 2, 1e12, 2)).warnings
    assert "lose their digits" in rs.solve(pumps(30, 2, 1e12, 2)).warnings[0]


def test_shifts_that_change_nothing():
    plain = rs.solve(pumps(4, 3, 50, 4, shifts=None))
    for shifts in (rs.Shifts(days="daily"), WEEKDAYS.replace(speed=1)):
        solution = rs.solve(pumps(4, 3, 50, 4, shifts))
        assert {name: solution[name] for name in plain} == pytest.approx(dict(plain), 1e-12)


def test_what_needs_one_generator_is_refused(tmp_path):
    with pytest.raises(rs.UnsupportedError, match="no single generator"):
        rs.export(pumps(2, 2, 50, 4), tmp_path)
    with pytest.raises(rs.UnsupportedError, match="cannot follow shifts"):
        rs.solve(pumps(2, 2, 50, 4), method="regenerative")
    with pytest.raises(rs.TooLargeError, match='Use the method "auto"'):
        rs.solve(pumps(2, 2, 50, 4), at=1e12, method="uniformization")


def test_a_fit_owns_up_to_the_step_at_the_end_of_a_shift():
    """A repair of 8.9 hours that starts with the shift ends that day. Half of a fit's do not."""
    shop = pumps(1, 1, 1e9, 1, rs.Shifts(period=24, on=[[0, 9]]))
    solution = rs.solve(shop.replace(repair=rs.Repair(time=rs.Deterministic(mean=8.9))), phases=48)
    down_time = 8.9 + (15 * 15 / 2 + 8.9 * 15) / 24
    assert 1 < abs(solution["down_time"] - down_time) <= solution.errors["down_time"]
    assert solution.warnings


def test_a_fixed_interval_that_can_lock_onto_the_week_is_not_fitted():
    visit = Event(name="visit", time=rs.Deterministic(mean=168), renew={"waiting": 1})
    with pytest.raises(rs.UnsupportedError, match="in step with the shifts"):
        rs.solve(pumps(2, 2, 50, 4, events=[visit]))


def test_derivatives_by_a_rate_and_by_the_end_of_a_shift(tmp_path):
    """A rare failure waits (24 - end)² / 48 on average."""
    (tmp_path / "plant.toml").write_text(
        "parameters = { end = 9.5, life = 1e9 }\n"
        "machines = [{ count = 1, life = { mean = 'life' } }]\n"
        "repair = { time = { mean = 1 } }\nshifts = { period = 24, on = [[0, 'end']] }\n"
    )
    slopes = rs.sensitivity(rs.load(tmp_path / "plant.toml"))
    assert slopes["end", "wait_time"].derivative == pytest.approx(-14.5 / 24, 1e-5)
    assert slopes["life", "failed"].elasticity == pytest.approx(-1, 1e-5)
