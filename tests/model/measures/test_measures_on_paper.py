"""Every measure of small shops that are solved on paper. No statistics are needed."""

import math

import numpy as np
import pytest

import repairshop as rs
from repairshop.model.files.loading import from_bytes
from repairshop.model.measures.outcomes import as_outcomes, state_columns
from repairshop.model.measures.own import own_number, truth
from repairshop.model.model import formula_values, state_measures

UNIT = rs.Exponential(rate=1)

STATION = """
[parameters]
price = 7
[system]
operating = 3
required = 2
[[machines]]
count = 4
life = { rate = 1 }
[repair]
crew = 2
time = { rate = 3 }
[averages]
square = "failed^2"
paid = "price * up"
[formulas]
variance = "square - failed^2"
time_up = "availability / outage_rate"
worth = "price * time_up"
share_waited = "wait_time / down_time"
"""


def test_a_station_in_the_long_run():
    """With 0 to 4 failed, machines fail at 3, 3, 2, 1, 0 and return at 0, 3, 6, 6, 6.

    So the chances are 36, 36, 18, 6 and 1 in 97, and of 258 failures 36 + 6 find both repairers
    busy. They wait for one repair to end and for two, at 1/6 each: 48/6 in all.
    """
    in_97 = {
        "failed": 36 + 2 * 18 + 3 * 6 + 4,
        "waiting": 6 + 2,
        "in_repair": 36 + 2 * 25,
        "operating": 3 * 72 + 2 * 18 + 6,
        "standby": 36,
        "availability": 90,
        "unavailability": 7,
        "utilization": 43,
        "failure_rate": 258,
        "throughput": 258,
        "outage_rate": 36,
        "square": 36 + 4 * 18 + 9 * 6 + 16,
        "paid": 7 * 90,
    }
    expected = {name: x / 97 for name, x in in_97.items()} | {
        "wait_probability": 42 / 258,
        "wait_time": 8 / 258,
        "down_time": 8 / 258 + 1 / 3,
        "variance": 178 / 97 - (94 / 97) ** 2,
        "time_up": 2.5,
        "worth": 17.5,
        "share_waited": 8 / 94,
    }
    assert dict(rs.solve(from_bytes(STATION.encode(), "station"))) == pytest.approx(expected)


def test_a_station_like_clockwork():
    """Two machines live for 1, and one repairer takes 3.

    In each cycle of 3, the machine that has just returned runs for 1 and waits for 2.
    """
    shop = rs.Shop(
        machines=[rs.Machines(count=2, life=rs.Deterministic(mean=1))],
        repair=rs.Repair(time=rs.Deterministic(mean=3)),
        required=1,
    )
    model = rs.Model(
        shop=shop,
        averages={"square": "failed^2"},
        formulas={"outage": "unavailability / outage_rate"},
    )
    thirds = {"failed": 5, "waiting": 2, "in_repair": 3, "operating": 1, "standby": 0, "square": 9}
    thirds |= {"availability": 1, "unavailability": 2, "utilization": 3}
    thirds |= {"failure_rate": 1, "throughput": 1, "outage_rate": 1}
    expected = {name: x / 3 for name, x in thirds.items()}
    expected |= {"wait_probability": 1, "wait_time": 2, "down_time": 5, "outage": 2}
    seen = rs.simulate(model, warmup=7.5, horizon=37.5, replications=2, rng=1, workers=1)
    assert {name: x.value for name, x in seen.items()} == pytest.approx(expected)


def test_one_machine_over_time():
    """It fails at rate 1 and returns at 3, so it is down with the chance (1 - exp(-4 t)) / 4."""
    model = rs.Model(
        shop=rs.Shop(
            machines=[rs.Machines(count=1, life=UNIT)],
            repair=rs.Repair(time=rs.Exponential(rate=3)),
        ),
        formulas={"odds": "operating / failed", "late": "2 * wait_time", "later": "late", "k": "5"},
    )
    down, found = (1 - math.exp(-2)) / 4, rs.solve(model, at=[0, 0.5])
    assert found["unavailability"] == pytest.approx([0, down])
    assert found["odds"] == pytest.approx([math.nan, 1 / down - 1], nan_ok=True)
    assert found["k"].tolist() == [5, 5]
    assert not {"wait_time", "down_time", "wait_probability", "late", "later"} & set(found)


@pytest.mark.parametrize(
    "keys", [{"averages": {"x": "1 / failed"}}, {"formulas": {"x": "1 / standby"}}]
)
def test_a_measure_without_a_value_is_an_error_and_no_number(keys):
    model = rs.Model(shop=ONE, **keys)
    with pytest.raises(rs.ModelError, match="divides by zero"):
        rs.solve(model)
    known = {"failed": [0, 1], "standby": 0, "in_repair": [0, 1], "up": [1, 0]}
    values = state_measures if model.averages else formula_values
    with pytest.raises(rs.ModelError, match="divides by zero"):
        values(model, known)
    assert np.isnan(values(model, known, strict=False)["x"]).any()


def test_two_types_that_never_meet():
    """Each machine has a repairer, and is down for a share rate / (rate + 4) of the time."""
    machines = [
        rs.Machines(name="a", count=2, life=UNIT),
        rs.Machines(name="b", count=1, life=rs.Exponential(rate=4)),
    ]
    found = rs.solve(
        rs.Shop(machines=machines, repair=rs.Repair(time=rs.Exponential(rate=4), crew=3))
    )
    expected = {"failed_a": 0.4, "in_repair_b": 0.5, "operating_a": 1.6, "waiting_b": 0}
    expected |= {"failed": 0.9, "utilization": 0.3, "availability": 0.32, "down_time": 0.25}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_rules_alone():
    """A switch goes off at rate 1, and on at rate 4."""
    flip = rs.Event(name="flip", time=UNIT, speed="4 - 3 * on", set={"on": "1 - on"})
    rules = rs.Rules(variables={"on": 1}, events=[flip])
    assert dict(rs.solve(rules)) == pytest.approx({"on": 0.8, "flip_rate": 1.6})
    of_up = {"availability": 0.8, "unavailability": 0.2, "outage_rate": 0.8}
    found = rs.solve(rules.replace(up="on"))
    assert dict(found) == pytest.approx({"on": 0.8, "flip_rate": 1.6, **of_up})
    assert dict(rs.distribution(rules)) == pytest.approx({0: 0.2, 1: 0.8})


ONE = rs.Shop(machines=[rs.Machines(count=1, life=UNIT)], repair=rs.Repair(time=UNIT))
TWO = [rs.Machines(name=name, count=1, life=UNIT) for name in "ab"]
SECTIONS = {
    "breakdown": (rs.Breakdown(uptime=UNIT, recovery=UNIT), {"broken", "breakdown_rate"}),
    "n_policy": (rs.NPolicy(threshold=1), {"dormant"}),
    "vacation": (rs.Vacation(duration=UNIT), {"on_vacation"}),
    "f_policy": (rs.FPolicy(capacity=1, reopen_at=0, startup=UNIT), {"closed"}),
    "coverage": (rs.Coverage(probability=0.5, reboot=UNIT), {"rebooting"}),
    "shifts": (rs.Shifts(period=2, on=[[0, 1]]), {"off_shift"}),
    "repair": (rs.Repair(crew=0), {"utilization"}),
}


@pytest.mark.parametrize("key", SECTIONS)
def test_the_measures_that_come_and_go_with_a_section(key):
    section, names = SECTIONS[key]
    changed = rs.Model(shop=ONE.replace(**{key: section}))
    assert changed.measures.keys() ^ rs.Model(shop=ONE).measures.keys() == names


@pytest.mark.parametrize(
    ("keys", "columns"),
    [
        ({}, "failed waiting in_repair"),
        ({"breakdown": SECTIONS["breakdown"][0]}, "failed waiting in_repair broken recovering"),
        ({"machines": TWO}, "failed waiting_a in_repair_a waiting_b in_repair_b"),
        (
            {"machines": TWO, "coverage": SECTIONS["coverage"][0]},
            "failed failed_a waiting_a in_repair_a failed_b waiting_b in_repair_b rebooting",
        ),
    ],
)
def test_what_tells_states_apart(keys, columns):
    assert state_columns(ONE.replace(**keys), ordered=False) == [*columns.split(), "up"]


def test_rounding_splits_no_outcome_and_joins_no_whole_numbers():
    outcomes = as_outcomes(np.array([0.1 + 0.2, 0.3, 3, 1e15 + 1, 2.5]))
    assert repr(outcomes) == "[0.3, 0.3, 3, 1000000000000001, 2.5]"


def test_what_the_functions_of_a_user_give():
    numbers = [own_number(x) for x in (True, np.int8(3), "3", None)]
    assert numbers == pytest.approx([1, 3, math.nan, math.nan], nan_ok=True)
    assert (truth(0.0), truth(1.0)) == (False, True)
