"""Model files, beside their meaning in plain numbers. The defaults are those of docs/model.md."""

import json

import pytest

import repairshop as rs
from repairshop.model.base import Part
from repairshop.model.files.dependence import Dependence
from repairshop.model.files.loading import from_bytes

PLANT = """
unit = "hours"
[parameters]
rate = "1 / life"
life = "2 * base"
base = "1 day"
spares = 2
[system]
operating = "7 - spares"
[[machines]]
name = "main"
count = "4 + spares"
life = { rate = "rate" }
[[machines]]
name = "old"
count = 1
life = { dist = "erlang", phases = "spares", mean = "base" }
standby_life = { mean = "1 week" }
repair = { mean = "30 min" }
failed_at_start = 1
[repair]
time = { dist = "uniform", low = 0, high = "base / 4" }
[rush]
above = 0
speed = 1.5
[retrial]
time = { mean = 2 }
[n_policy]
threshold = "spares"
[vacation]
duration = { mean = 3 }
[breakdown]
uptime = { mean = 4 }
recovery = { rate = 4 }
[f_policy]
capacity = 1
reopen_at = 0
startup = { mean = 5 }
[coverage]
probability = 1
reboot = { mean = 6 }
[switching]
failure = 0
[shifts]
period = "base"
on = [[8, 17]]
[variables]
stock = "-spares"
ready = true
"""

SECTIONS = {
    "repair": {"time": 3, "crew": 1, "order": "fcfs", "on_duty": None},
    "rush": {"above": 0, "speed": 1.5},
    "retrial": {"time": 2, "discipline": "each"},
    "n_policy": {"threshold": 2},
    "vacation": {"duration": 3, "speed": 0, "repeat": True},
    "breakdown": {"uptime": 4, "recovery": 0.25, "speed": 0, "threshold": 0}
    | {"while_idle": False, "interrupted": "resume"},
    "f_policy": {"capacity": 1, "reopen_at": 0, "startup": 5, "speed": 1}
    | {"uptime_speed": 1, "recovery_speed": 1, "recovery_threshold": None},
    "coverage": {"probability": 1, "reboot": 6},
    "switching": {"failure": 0},
    "shifts": {"period": 24, "on": ((8, 17),), "days": None, "hours": None, "speed": 0},
}


@pytest.fixture(scope="module")
def plant():
    return from_bytes(PLANT.encode(), "plant.toml")


def plainly(part):
    """Every key, with its mean in the place of a law."""
    return {key: x.mean if isinstance(x, Part) else x for key, x in part}


@pytest.mark.parametrize("section", SECTIONS)
def test_each_key_of_a_section_and_each_default(plant, section):
    assert plainly(getattr(plant.shop, section)) == SECTIONS[section]


def test_the_machines_and_the_system(plant):
    shop = plant.shop
    assert dict(plant.parameters) == {"rate": 1 / 48, "life": 48, "base": 24, "spares": 2}
    keys = "name", "count", "life", "standby_life", "repair", "failed_at_start"
    assert [tuple(map(plainly(machines).get, keys)) for machines in shop.machines] == [
        ("main", 6, 48, None, None, 0),
        ("old", 1, 24, 168, 0.5, 1),
    ]
    assert [shop.repair_time(i).mean for i in (0, 1)] == [3, 0.5]
    assert dict(shop.variables) == {"stock": -2, "ready": 1}
    for changes, numbers in [
        ({}, (7, 5, 5)),
        ({"required": 0}, (7, 5, 0)),
        ({"operating": None}, (7, 7, 7)),
    ]:
        other = shop.replace(**changes)
        assert (other.size, other.positions, other.needed) == numbers


def test_an_override_reaches_all_that_depends_on_it(plant):
    changed = plant.with_parameters(base="2 days").with_parameters(spares=3)
    assert dict(changed.parameters) == {"rate": 1 / 96, "life": 96, "base": 48, "spares": 3}
    shop, (main, old) = changed.shop, changed.shop.machines
    assert (main.count, main.life.mean, old.life.phases, old.life.mean) == (7, 96, 3, 48)
    assert (shop.positions, shop.repair.time.high, shop.calendar.period) == (4, 12, 48)
    cut = plant.with_parameters(life=10).with_parameters(base=30)
    assert cut.shop.machines[0].life.mean == 10


def test_the_numbers_that_a_parameter_moves(plant):
    dependence = Dependence(plant, ["base"])
    assert dependence.fields == {
        ("machines", 0, "life", "rate"): "rate",
        ("machines", 1, "life", "mean"): "base",
        ("repair", "time", "high"): "base / 4",
        ("shifts", "period"): "base",
    }
    assert dependence.parameters({"base": [0, 5]})["rate"] == pytest.approx(
        [float("nan"), 0.1], nan_ok=True
    )
    assert dependence.with_field(("machines", 1, "life", "mean"), 9).shop.machines[1].life.mean == 9


@pytest.mark.parametrize("form", ["json", "csv", "txt"])
def test_an_override_on_the_command_line_and_the_model_in_its_result(run, tmp_path, form):
    """One machine that lives for 36 hours, and is repaired in 4."""
    (tmp_path / "one.toml").write_text(
        'unit = "hours"\n[parameters]\nT = 1\nr = 1\n[[machines]]\ncount = 1\n'
        'life = { mean = "T" }\n[repair]\ntime = { rate = "r" }\n'
    )
    command = "solve", "one.toml", "--set", "T=1.5 days", "--set", "r=0.25"
    [row] = (
        x for x in run(*command, "--format", "json").json["rows"] if "availability" in x.values()
    )
    assert row["value"] == pytest.approx(0.9)
    assert run(*command, "--out", f"result.{form}").status == 0
    assert dict(rs.load(f"result.{form}").parameters) == {"T": 36, "r": 0.25}


def test_a_saved_model_keeps_the_order_of_its_formulas():
    model = {"machines": [{"count": 1, "life": {"rate": 1}}], "repair": {"crew": 0}}
    model["formulas"] = {"a": "2 * b", "b": "3"}
    record = {"format": 1, "model": model, "order": {"formulas": ["b", "a"]}}
    assert list(from_bytes(json.dumps(record).encode(), "result.json").formulas) == ["b", "a"]
