"""What the rule book hands to the engines, beside the same in plain numbers."""

import numpy as np
import pytest

import repairshop as rs
from repairshop.model.files.loading import from_bytes

FILE = """
[parameters]
k = 3
[system]
up = "x"
[[machines]]
name = "a"
count = 2
life = { rate = 1 }
[[machines]]
name = "b"
count = 2
life = { rate = 1 }
standby_life = { rate = 1 }
[repair]
crew = 2
time = { rate = 1 }
on_duty = "min(x, 2)"
[speeds]
life = "k * x"
life_b = 0.5
standby_life_b = 0
repair_a = 7
[variables]
x = 0

[[events]]
name = "plain"
time = { mean = 4 }

[[events]]
name = "full"
time = { dist = "deterministic", mean = 5 }
when = "x != 1"
clocks = "0.1 * 3 * 10 * failed"
speed = "x / 4"
cases = [
    { chance = "x / 5", set = { x = "x - k" }, fail = { operating_b = "x", standby_a = 0 } },
    { chance = "1 - x / 5", renew = { waiting_a = 2, in_repair_b = "k" } },
]

[[events]]
name = "instant"
when = "x > 9"
set = { x = false }

[[events]]
name = "after_any"
after = "repair"

[[events]]
name = "after_b"
after = "repair_b"
"""
STATES = {"x": np.int32([0, 1, 5]), "failed": np.int32([2, 0, 1])}
EACH = [{"x": 0, "failed": 2}, {"x": 1, "failed": 0}, {"x": 5, "failed": 1}]


@pytest.fixture(scope="module")
def book():
    return from_bytes(FILE.encode(), "plant.toml").shop.rules


def values(rule):
    """As SimPy reads them, which must be as the rules on counts do, and of the same type."""
    one_by_one = [rule.at(state) for state in EACH]
    assert repr(rule.over(STATES, 3).tolist()) == repr(one_by_one)
    assert rule.over({name: x[:0] for name, x in STATES.items()}, 0).size == 0
    return one_by_one


def table(rules):
    return {key: values(rule) for key, rule in rules.items()}


def test_the_speeds_of_each_clock_and_type(book):
    def factors(*clock):
        return [values(rule) for rule in book.speeds(*clock)]

    assert factors("life") == factors("life", 0) == [[0, 3, 15]]
    assert factors("life", 1) == [[0, 3, 15], [0.5] * 3]
    assert (factors("standby_life", 0), factors("standby_life", 1)) == ([], [[0] * 3])
    assert (factors("repair"), factors("repair", 1)) == ([[7] * 3], [])


def test_the_rules_of_the_shop(book):
    assert (values(book.up), values(book.on_duty)) == ([False, True, True], [0, 1, 2])
    assert book.uses == {"x", "failed"}
    [note] = book.notes
    assert note.startswith("The clocks of full belong to the event")


def test_an_event_with_every_default(book):
    event = book.events[0]
    [case] = event.cases
    assert (event.key, event.rate, event.law.mean) == ("events[1]", "plain_rate", 4)
    assert [x.constant for x in (event.when, event.clocks, event.speed, case.chance)] == [1] * 4
    assert case.set == case.fail == case.renew == {}


def test_an_event_with_every_key(book):
    event = book.events[1]
    assert values(event.when) == [True, False, True]
    assert (values(event.clocks), values(event.speed)) == ([6, 0, 3], [0, 0.25, 1.25])
    assert [event.chances_at(state) for state in EACH] == [[0, 1], [0.2, 0.8], [1, 0]]
    assert event.chances_over(STATES, 3).tolist() == [[0, 0.2, 1], [1, 0.8, 0]]
    first, second = event.cases
    assert table(first.set) == {"x": [-3, -2, 2]}
    assert table(first.fail) == {("operating", 1): [0, 1, 5], ("standby", 0): [0] * 3}
    assert table(second.renew) == {("waiting", 0): [2] * 3, ("in_repair", 1): [3] * 3}
    assert first.renew == second.fail == second.set == {}


def test_what_sets_each_event_off(book):
    assert [x.name for x in book.events if x.by_condition] == ["instant"]
    assert table(book.events[2].cases[0].set) == {"x": [0] * 3}
    after = [book.sequels(*clock) for clock in [("repair",), ("repair", 1), ("life", 1)]]
    assert [[x.name for x in xs] for xs in after] == [["after_any"], ["after_any", "after_b"], []]


def test_with_one_type_a_pick_is_of_that_type():
    life = rs.Exponential(rate=1)
    shop = rs.Shop(
        machines=[rs.Machines(count=2, life=life)],
        repair=rs.Repair(crew=0),
        events=[rs.Event(name="shock", time=life, fail={"operating": 2}, clocks=0)],
    )
    assert table(shop.rules.cases[0].fail) == {("operating", 0): [2] * 3}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"clocks": "x / 2"}, "x = 1, .* comes to 0.5"),
        ({"speed": "1 - x"}, "x = 5, .* comes to -4"),
        ({"cases": [rs.Case(chance="1 + (x > 0) / 200")]}, "x = 1, .* comes to 1.005"),
        ({"cases": [rs.Case(chance="x != 1")]}, "x = 1, .* sum to 0"),
    ],
)
def test_a_value_out_of_range_is_never_rounded_into_it(keys, message):
    written = rs.Event(name="tick", time=rs.Exponential(rate=1), **keys)
    [event] = rs.Rules(variables={"x": 0}, events=[written]).rules.events
    with pytest.raises(rs.ModelError, match=message):
        event.clocks.over(STATES, 3), event.speed.over(STATES, 3), event.chances_over(STATES, 3)
    with pytest.raises(rs.ModelError, match=message):
        [(event.clocks.at(x), event.speed.at(x), event.chances_at(x)) for x in EACH]
