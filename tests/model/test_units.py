"""Durations in model files, against values worked out by hand."""

import math
import pickle

import pytest

import repairshop as rs
from repairshop.model.calendar.durations import as_parameter, in_unit
from repairshop.model.digest import digest
from repairshop.model.files.loading import from_bytes
from repairshop.model.model import document_of

FILE = """
{unit}
[parameters]
N = 3
x = {x}
{parameters}
[[machines]]
count = {count}
life = {life}
[repair]
time = {{ mean = 6 }}
{more}
"""


def model(unit="hours", x="1", count="2", life="{ mean = 100 }", parameters="", more=""):
    unit = f'unit = "{unit}"' if unit else ""
    return from_bytes(FILE.format(**locals()).encode(), "plant.toml")


def refusal(**parts):
    with pytest.raises(rs.ModelError) as caught:
        model(**parts)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("9 months", 6574.5),
        ("9 Months", 6574.5),
        ("9\u00a0MO", 6574.5),
        ("1 year", 8766),
        ("2wk", 336),
        ("0.1 hours", 0.1),
        ("1e3h", 1000),
        ("1800000 ms", 0.5),
        ("90 min", 1.5),
        ("min(90 min, 1 d)", 1.5),
        ("1 hour 30 minutes", 1.5),
        ("1h30min", 1.5),
        ("1d 2h 15min 900 s", 26.5),
        ("N days", 72),
        ("(N + 1) days", 96),
        ("(1 / 2) hour", 0.5),
        ("(10^3) hours", 1000),
        ("2 * 3 days - 4", 140),
        ("-1 day", -24),
        ("1 / (2 years)", 1 / 17532),
        ("3 / 1 day", 0.125),
        ("6 per day", 0.25),
        ("N Per 1000 h", 0.003),
        ("1 / 2 per hour", 0.5),
        ("N per N days", 1 / 24),
        ("1 year / 2 months", 6),
        ("1 day > 23 and 1 day < 25 hours", 1),
    ],
)
def test_a_duration_has_exactly_its_value(text, hours):
    assert model(x=f'"{text}"').parameters["x"] == hours


@pytest.mark.parametrize(
    ("text", "way_out"),
    [
        ("1 / 2 years", r'"1 / \(2 years\)" is a rate, and "\(1 / 2\) years" a duration'),
        ("1 / (N + 1) years", "two ways"),
        ("1 / 1 hour 30 minutes", "two ways"),
        ("3 / year", '"3 per year"'),
        ("3/h", '"3 per h"'),
        ("5 m", "minutes or months"),
        ("1h 30m", "minutes or months"),
        ("1h30", "Give each part its unit"),
        ("30 minutes 1 hour", "the largest first"),
        ("1 hour and 30 minutes", '"1 hour 30 minutes"'),
        ("10^3 hours", r"\(10\^3\) hours"),
        ("10^-3 hours", "brackets"),
        ("2 days^2", "brackets"),
        ("9 monhts", "Did you mean months"),
        ("2 per fortnight", "The units are .* and years"),
        ("2 per", "ends where a number"),
        ("2 N", r'To multiply, write "\* N"'),
        ("1e308 years", "too long"),
    ],
)
def test_what_could_surprise_is_refused(text, way_out):
    with pytest.raises(rs.ModelError, match=f"plant.toml: parameters.x is .*{way_out}"):
        model(x=f'"{text}"')


def test_names_like_units_keep_their_meaning():
    names = "h = 5\ndays = 7\nper = 2\nyear = 4\nmin = 1"
    for unit in ("hours", None):
        assert model(unit, '"h * days / per + 8 / year + min"', parameters=names).parameters[
            "x"
        ] == (17.5 + 2 + 1)
        assert "write * h" in refusal(unit=unit, x='"2 h"', parameters=names)
    assert model(x='"days days + 2 days"', parameters=names).parameters["x"] == 216


def test_the_unit_has_many_spellings_and_belongs_at_the_top():
    assert {model(unit).shop.unit for unit in ("Hour", "h", " HRS ")} == {"hours"}
    assert model("day", '"36 hours"').parameters["x"] == 1.5
    assert "Did you mean hours?" in refusal(unit="huors")
    assert "Choose from seconds" in refusal(unit="m")
    assert "Choose from seconds" in refusal(unit="ms")
    assert "above the first heading" in refusal(unit=None, parameters='unit = "hours"')


@pytest.mark.parametrize(
    "parts",
    [
        {"x": '"9 months"'},
        {"life": '{ mean = "9 months" }'},
        {"life": '{ rate = "N per year" }'},
        {"more": '[speeds]\nlife = "8 hours per day"'},
        {"more": '[formulas]\nlost = "1 year * unavailability"'},
    ],
)
def test_without_a_unit_a_duration_is_refused(parts):
    assert refusal(unit=None, **parts).endswith('Add unit = "hours", or another unit, at the top.')


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"count": '"2 days"'}, "count is .* a duration. It must be a number with no unit"),
        ({"count": '"N days"'}, "is a duration"),
        ({"life": '{ rate = "9 months" }'}, "is a duration. It must be a rate"),
        ({"life": '{ rate = "x" }', "x": '"9 months"'}, "is a duration. It must be a rate"),
        ({"life": '{ mean = "2 per year" }'}, "is a rate. It must be a duration"),
        ({"life": '{ mean = "x days" }', "x": '"2 days"'}, "a time to the power 2"),
        ({"life": '{ dist = "weibull", shape = "2 h", mean = 1 }'}, "shape is .* a duration"),
        ({"x": '"2 days + 3 per hour"'}, "parameters.x is .* mixes a duration with a rate"),
        ({"life": '{ mean = "max(x, 1 day)" }', "x": '"2 per day"'}, "mixes a duration with a"),
        ({"more": '[speeds]\nlife = "1 day - 1 per day"'}, "speeds.life is .* mixes"),
        ({"life": '"9 months"'}, 'Write { mean = "9 months" }'),
        ({"more": '[speeds]\nlife = "2 hours"'}, "speeds.life is .* a duration"),
        ({"life": '{ mean = "N", unit = "days" }'}, "takes plain numbers"),
        ({"life": '{ mean = 2, unit = "dyas" }'}, "life.unit is .* Did you mean days"),
    ],
)
def test_a_duration_in_the_wrong_place_is_refused(parts, words):
    with pytest.raises(rs.ModelError, match=words):
        model(**parts)


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ("rate = 0.5", 2),
        ('dist = "erlang", phases = 3, mean = 2', 2),
        ('dist = "uniform", low = 1, high = 2', 1.5),
        ('dist = "lognormal", mu = 0, sigma = 1', math.exp(0.5)),
        ('dist = "hyperexponential", probabilities = [0.5, 0.5], means = [1, 3]', 2),
        ('dist = "phase_type", initial = [1, 0], generator = [[-1, 1], [0, -2]]', 1.5),
        ('dist = "empirical", values = [1, 2, 6]', 3),
    ],
)
def test_a_law_may_have_its_own_unit(keys, days):
    for unit, size in (("hours", 24), (None, 1)):
        law = model(unit, life=f'{{ {keys}, unit = "days" }}').shop.machines[0].life
        assert law.mean == pytest.approx(size * days)


@pytest.mark.parametrize(
    ("keys", "in_hours"),
    [
        ('dist = "weibull", shape = 3, scale = 2', {"shape": 3, "scale": 48}),
        ('dist = "erlang", phases = 3, mean = 2', {"phases": 3, "mean": 48}),
        ('dist = "lognormal", mean = 2, cv = 3', {"mean": 48, "cv": 3}),
        ('dist = "lognormal", mu = 0, sigma = 3', {"mu": math.log(24), "sigma": 3}),
        ('dist = "inverse_gaussian", mean = 2, shape = 3', {"mean": 48, "shape": 72}),
    ],
)
def test_a_change_of_unit_keeps_the_spread_of_a_law(keys, in_hours):
    law = model(life=f'{{ {keys}, unit = "days" }}').shop.machines[0].life
    assert {key: getattr(law, key) for key in in_hours} == pytest.approx(in_hours)


@pytest.mark.parametrize(
    ("given", "days"), [("36 hours", 1.5), ("2 weeks", 14), (3, 3), ("3", "3"), ("auto", "auto")]
)
def test_an_option_is_read_in_the_unit_of_the_model(given, days):
    assert in_unit("at", given, "days") == days
    assert as_parameter(model("days"), "x", given) == days
    assert as_parameter(model("days").shop, "x", given) == days


def test_a_speed_may_be_a_rate_and_no_other_rule_may():
    [speed] = model(more='[speeds]\nlife = "6 per day"').shop.rules.speeds("life")
    assert speed.constant == 0.25
    assert "is a rate" in refusal(more='on_duty = "24 per day"')


def test_a_duration_is_no_value_for_a_parameter_that_is_a_rate():
    made = model(life='{ rate = "x" }')
    assert as_parameter(made, "x", "6 per day") == 0.25
    with pytest.raises(rs.ModelError, match="It must be a rate"):
        as_parameter(made, "x", "6 days")


EVERYWHERE = """
[speeds]
life = "8 hours per day"
[averages]
lost = "failed * 1 day"
[formulas]
yearly = "failure_rate * 1 year"
[optimize]
minimize = "x / 1 week"
subject_to = ["down_time <= 2 days"]
vary.x = { min = "1 day", max = "1 week" }
"""


def test_every_section_reads_durations_and_keeps_the_words():
    made = model(x='"50 h"', count="1", life='{ mean = "x" }', more=EVERYWHERE)
    made = made.with_parameters(x="2 days")
    solution = rs.solve(made)  # one machine: up for 3 * 48 hours, and down for 6
    assert solution["lost"] == pytest.approx(24 * 6 / 150)
    assert solution["yearly"] == pytest.approx(8766 / 150)
    assert (made.optimize.vary["x"].min, made.optimize.vary["x"].max) == (24, 168)
    assert document_of(made)["parameters"]["x"] == "2 days"
    assert list(made.parameters) == ["N", "x"]
    again = pickle.loads(pickle.dumps(made))
    assert again == made
    assert digest(again) == digest(made)
    assert rs.solve(again) == solution


def test_shifts_take_durations():
    shifts = '[shifts]\nperiod = "1 day"\non = [["8 h", "16 h 30 min"]]'
    assert model("minutes", more=shifts).shop.calendar.changes == (480, 990)


def test_in_python_the_shop_has_the_unit_and_a_part_says_so():
    with pytest.raises(rs.ModelError, match=r"6574\.5 for a shop in hours, or 273\.9375 for"):
        rs.Exponential(mean="9 months")
    shop = rs.Shop(
        machines=[rs.Machines(count=1, life=rs.Exponential(mean=1))],
        repair=rs.Repair(time=rs.Exponential(mean=1)),
        speeds={"life": "1 day / T"},
        unit="Hour",
    )
    made = rs.Model(shop=shop, parameters={"T": "1 day"}).with_parameters(T="3 days")
    assert rs.solve(made)["availability"] == pytest.approx(0.75)
    with pytest.raises(rs.ModelError, match="Add unit"):
        rs.solve(made.shop.replace(unit=None))
