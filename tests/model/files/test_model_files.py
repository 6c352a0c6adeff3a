"""Reading model files: what is accepted, and what is said about the rest."""

import pickle
import re

import numpy as np
import pytest

import repairshop as rs
from repairshop.model.model import document_of

PLANT = """\
title = "A plant"
# Größe: 5 °C
[parameters]
M = 4
lambda = 0.1
mu = "10 * lambda"

[[machines]]
count = "M"
life = { rate = "lambda" }

[repair]
time = { rate = "mu" }
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "plant.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rs.load(path)

    return load


def test_a_file_gives_the_same_shop_as_python(load):
    machines = rs.Machines(count=4, life=rs.Exponential(rate=0.1))
    repair = rs.Repair(time=rs.Exponential(rate=1))
    assert load(PLANT).shop == rs.Shop(machines=[machines], repair=repair)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_every_editor_saves_the_same_model(load, encoding, line_end):
    assert load(PLANT.replace("\n", line_end).encode(encoding)) == load(PLANT)


@pytest.mark.parametrize("space", "\u00a0\u202f\u2009\u2003\u3000\u200b\ufeff")
@pytest.mark.parametrize(
    ("old", "new"), [(" = ", " =@"), (" = ", "@= "), ("\n", "@\n@"), ("{ ", "{@"), ("]\n", "@]\n")]
)
def test_a_pasted_space_is_read_as_it_looks(load, space, old, new):
    text = PLANT.replace("M = 4", "M = 4\nλ = 2").replace("]]\n", "]] \n")
    pasted = load(text.replace(old, new.replace("@", space)))
    assert document_of(pasted) == document_of(load(text))


def test_a_pasted_space_stays_in_a_title_and_joins_no_digits(load):
    text = re.sub("title = .*", "", PLANT)
    assert load('title = "a\u00a0b"\n' + text).title == "a\u00a0b"
    with pytest.raises(rs.ModelError, match="not valid TOML"):
        load(PLANT.replace("M = 4", "M = 4\u202f000"))


def test_a_legacy_code_page_outside_comments_is_not_guessed_at(load):
    with pytest.raises(rs.ModelError, match="line 1 has text that is not UTF-8"):
        load(PLANT.replace("A plant", "Größe").encode("cp1252"))


def test_a_hash_inside_a_string_is_no_comment(load):
    assert load(PLANT.replace("A plant", 'Line \\"#2')).title == 'Line "#2'


def test_a_greek_name_needs_no_quotes(load):
    model = load(PLANT.replace("lambda", "λ")).with_parameters(λ=0.5)
    assert model.shop.repair.time.rate == 5


def test_a_greek_name_may_have_quotes_and_a_greek_value_needs_them(load):
    assert load(PLANT.replace("M = 4", 'M = 4\n"λ" = 2')).parameters["λ"] == 2
    with pytest.raises(rs.ModelError, match="not valid TOML"):
        load(PLANT.replace('"A plant"', "λ"))


def test_a_count_may_be_off_by_rounding(load):
    assert load(PLANT.replace('"M"', '"0.1 * 3 * 10"')).shop.size == 3


def test_changing_parameters_leaves_the_original_alone(load):
    model = load(PLANT)
    changed = model.with_parameters(M=np.int64(6), **{"lambda": "M / 2"})
    assert (changed.shop.size, changed.parameters["mu"]) == (6, 30)
    assert model.with_parameters(M=np.array(5.0)).shop.size == 5
    assert (model.shop.size, model.parameters["mu"]) == (4, 1)
    with pytest.raises(rs.ModelError, match=r"no parameter m\. Did you mean M\?"):
        model.with_parameters(m=2)


@pytest.mark.parametrize("name", rs.examples())
def test_a_model_is_immutable_and_can_be_pickled(name):
    model = rs.load(name)
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model
    assert hash(copy.shop) == hash(model.shop)
    with pytest.raises(AttributeError, match="immutable"):
        model.shop.operating = 1
    with pytest.raises(TypeError):
        model.parameters["M"] = 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '{ rate = "lambda" }',
            "500",
            "machines[1].life is 500, which could be a rate or a mean. "
            "Write { mean = 500 } or { rate = 500 }.",
        ),
        ("life =", "lief =", "machines[1].lief is a table, but there is no such key. Did you mean"),
        ("[repair]", "[repairs]", "Did you mean repair?"),
        ('"M"', "2.5", "machines[1].count is 2.5. It must be a whole number"),
        ('"M"', '"M / 3"', 'count is "M / 3", which comes to 1.33333333333'),
        ('"M"', "-1", "count is -1"),
        ('"M"', "0", "It must be 1 to 1,000,000"),
        ('"M"', "2000000", "It must be 1 to 1,000,000"),
        ('"M"', "9" * 5000, "too many digits"),
        ('"M"', '"m"', "unknown name m. Did you mean M?"),
        ("0.1", "nan", "parameters.lambda is nan. It must be a finite number."),
        ("0.1", "-0.1", 'rate is "lambda", which comes to -0.1. It must be 0 or more.'),
        ("0.1", '"1 / (M - 4)"', 'parameters.lambda is "1 / (M - 4)", which divides by zero.'),
        ("0.1", '"mu"', "depends on itself"),
        ("M = 4", "M = 4\nfailed = 1", "parameters.failed is 1, but that name hides a built-in"),
        ("M = 4", "M = 4\nM = 5", "not valid TOML"),
        ("[[machines]]", "[machines]", "in double brackets"),
        ('rate = "mu"', 'dist = "weibul", shape = 2, mean = 1', "Did you mean weibull?"),
        ('rate = "mu"', 'dist = "gamma", shape = 2, rate = 1', "only the exponential takes"),
        ('rate = "mu"', "shape = 2, mean = 1", "has shape but no dist"),
        ('time = { rate = "mu" }', "", "repair.time is missing"),
        ("title", "format = 2\ntitle", "format is 2, but only 1 is known"),
        ("title", "a" + ".a" * 5000 + " = 1\ntitle", "more than 20 parts"),
        ("title", "a = " + "[" * 5000 + "]" * 5000 + "\ntitle", "nested too deeply"),
        ("", "[system]\noperating = 5", "system.operating is 5, more than the 4"),
        ("", "[system]\noperating = 2\nrequired = 3", "system.required is 3"),
        ("", 'order = "lifo"', 'It must be "fcfs", "priority" or "preemptive"'),
        ("", 'order = "priority"\n[retrial]\ntime = { rate = 1 }', "no queue to order"),
        ("", "[rush]\nabove = 1\nspeed = 0", "rush.speed is 0"),
        ("", "[coverage]\nprobability = 1.1\nreboot = { rate = 1 }", "a probability"),
        ("", "[f_policy]\ncapacity = 2\nreopen_at = 2\nstartup = { rate = 1 }", "below the cap"),
        ("", "[[machines]]\ncount = 1\nlife = { rate = 1 }", "each needs a name"),
        ("", '[averages]\nx = "availability"', "unknown name availability"),
        ("", '[averages]\nup = "1"', "hides a built-in measure"),
        ("", '[formulas]\nx = "y"\ny = "1"', "Only earlier formulas"),
        ("", '[formulas]\nx = "failed / (M - 4)"', "divides by zero"),
        ("", '[formulas]\n"=cmd" = "1"', "a name has only letters"),
        ("", '[optimize]\nminimize = "failed"\nvary.N = { min = 0, max = 1 }', "not a parameter"),
        ("", "#" * 2_000_000, "larger than 2,000,000 bytes"),
        ("", "\0", "not a text file"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_gets_one_message_that_names_it(load, old, new, message):
    with pytest.raises(rs.ModelError, match=r"plant\.toml: .*" + re.escape(message)) as caught:
        load(PLANT.replace(old, new) if old else PLANT + new)
    assert "\n" not in str(caught.value)


def test_a_wrong_name_gets_the_nearest(tmp_path):
    with pytest.raises(rs.ModelError, match="Did you mean two-rates"):
        rs.load("two_rates")
    with pytest.raises(rs.ModelError, match="cannot be read"):
        rs.load(tmp_path)


def test_the_measures_of_an_absent_section_are_zero_in_expressions(load):
    added = '[averages]\na = "1 + broken"\n[formulas]\nb = "a + closed + breakdown_rate"'
    solution = rs.solve(load(PLANT + added))
    assert solution["b"] == pytest.approx(1)
    assert not {"broken", "closed", "breakdown_rate"} & set(solution)
