"""Reading the user's rules: their names, their messages, and their compiled expressions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import repairshop as rs
from repairshop.model.digest import digest
from repairshop.model.expressions import evaluate
from repairshop.model.expressions.grammar import COMPARISONS
from repairshop.model.files.loading import from_bytes
from repairshop.model.rules.rule import Rule, Scope, Values

UNIT = rs.Exponential(rate=1)
SHOP = "[[machines]]\ncount = 3\nlife = { rate = 1 }\n[repair]\ntime = { rate = 2 }\n"
TYPES = SHOP.replace("count", 'name = "a"\ncount') + (
    '[[machines]]\nname = "b"\ncount = 1\nlife = { rate = 1 }\n'
)
STORM = "[variables]\nstorm = 0\n"
EVENT = '[[events]]\nname = "turn"\ntime = { rate = 1 }\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            SHOP + "[speeds]\nlives = 2",
            "speeds.lives is 2, but there is no such key. Did you mean life?",
        ),
        (SHOP + STORM + '[speeds]\nlife = "strom"', "unknown name strom. Did you mean storm?"),
        (SHOP + "[speeds]\nlife = -1", "speeds.life is -1. It must be 0 or more."),
        (SHOP + "[speeds]\nvacation = 2", "no such clock without [vacation]"),
        (SHOP + "[speeds]\nstandby_life = 2", "without machines.standby_life"),
        (TYPES + "[speeds]\nlife_c = 2", "speeds.life_c is 2, but there is no such key"),
        (
            SHOP + "on_duty = 2",
            "repair.on_duty is 2. It must be a whole number from 0 to 1, the crew",
        ),
        (SHOP + '[system]\nup = "up"', 'system.up is "up", but it cannot use up itself'),
        (
            SHOP + '[system]\nup = "failed < 2"\nrequired = 1',
            'system.up is "failed < 2", and required',
        ),
        (SHOP + "[variables]\nfailed = 0", "variables.failed is 0, but that name hides a built-in"),
        (SHOP + "[variables]\nx = 0.5", "variables.x is 0.5. It must be a whole number"),
        (SHOP + STORM + "[parameters]\nstorm = 1", "that name hides one of the variables"),
        (SHOP + EVENT + "[parameters]\nturn_rate = 1", "hides the rate of the event turn"),
        (SHOP + EVENT.replace("turn", "failure"), "failure_rate would hide a built-in measure"),
        (SHOP + EVENT * 2, 'events[2].name is "turn", but turn_rate would hide the rate of an'),
        (SHOP + EVENT.replace("turn", "a b"), 'events[1].name is "a b"'),
        (SHOP + EVENT.replace("[[events]]", "[events]"), "headed [[events]], in double brackets"),
        (SHOP + '[[events]]\nname = "a"', "events[1] needs a time, or a condition in when"),
        (SHOP + '[[events]]\nname = "a"\nwhen = 1\nclocks = 2', "instant, and has no clocks"),
        (SHOP + EVENT + 'when = "failed = 1"', "Compare with ==."),
        (SHOP + EVENT + "clock = 2", "Did you mean clocks?"),
        (SHOP + EVENT + "when = \"__import__('os')\"", "there is no such function"),
        (SHOP + STORM + EVENT + "set = { strom = 1 }", "events[1].set.strom is 1, but that is not"),
        (SHOP + EVENT + "set = { failed = 1 }", "Machines are moved by fail and renew."),
        (SHOP + EVENT + "fail = { waiting = 1 }", "events[1].fail.waiting is 1, but there is no"),
        (TYPES + EVENT + "fail = { operating = 1 }", "Did you mean operating_"),
        (SHOP + EVENT + "cases = [{ chance = 0.5 }]", "cases has chances that sum to 0.5"),
        (SHOP + EVENT + "cases = [{ chance = 2 }]", "events[1].cases[1].chance is 2. It must be a"),
        (SHOP + EVENT + "cases = [{ chance = 1 }]\nfail = { standby = 1 }", "both cases and fail"),
        (SHOP + STORM + EVENT.replace("1", '"storm"'), "A time cannot depend on the state"),
        (SHOP + STORM + EVENT + 'when = "storm && up"', "Join conditions with the words and"),
        (SHOP + EVENT + "fail = 2", "a table of names and values (in Python, a dict)"),
        (STORM + EVENT + "fail = { operating = 1 }", "needs machines, and this model has none"),
        (STORM + EVENT + 'when = "up"', "unknown name up"),
        (STORM + EVENT + "[repair]\ncrew = 1", "repair is part of a shop"),
        (STORM, "events is missing. A model without machines needs at least one."),
        (SHOP + "".join(EVENT.replace("turn", f"e{i}") for i in range(101)), "The limit is 100."),
        (SHOP + "[variables]\n" + "".join(f"x{i} = 0\n" for i in range(101)), "The limit is 100."),
    ],
    ids=range(38),
)
def test_a_slip_is_named(text, message):
    with pytest.raises(rs.ModelError, match=r"^plant\.toml: ") as caught:
        from_bytes(text.encode(), "plant.toml")
    assert message in str(caught.value)


def test_the_user_may_take_a_name_that_the_model_does_not_use():
    text = SHOP + "[variables]\nbroken = 1\n" + EVENT.replace("turn", "breakdown")
    solution = rs.solve(from_bytes(f'{text}[averages]\nb = "2 * broken"'.encode(), "mine"))
    assert [solution[x] for x in ("broken", "b", "breakdown_rate")] == pytest.approx([1, 2, 1])
    text = "[variables]\nfailed = 3\nwait_time = 2\n" + EVENT.replace("turn", "outage")
    alone = from_bytes(f'{text}[formulas]\nf = "failed * wait_time"'.encode(), "mine")
    expected = {"failed": 3, "wait_time": 2, "outage_rate": 1, "f": 6}
    assert dict(rs.solve(alone)) == dict(rs.solve(alone, at=1)) == pytest.approx(expected)


def test_rules_in_python_read_the_parameters_of_their_model():
    rules = rs.Rules(variables={"x": 0}, events=[rs.Event(name="tick", time=UNIT, speed="k")])
    with pytest.raises(rs.ModelError, match=r"events\[1\].speed .* unknown name k"):
        rs.solve(rules)
    model = rs.Model(shop=rules, parameters={"k": 2})
    other = model.with_parameters(k=5)
    copies = model, other, other.shop, other.shop.replace(up=1), pickle.loads(pickle.dumps(other))
    assert [rs.solve(x)["tick_rate"] for x in copies] == [2, 5, 5, 5, 5]
    assert model.shop != other.shop
    assert digest(model.shop) != digest(other.shop)


def test_a_flag_may_start_as_true():
    text = "[variables]\nok = true\n" + EVENT
    assert rs.solve(from_bytes(text.encode(), "mine"))["ok"] == 1


def test_python_gets_its_own_advice():
    with pytest.raises(rs.ModelError, match="Write it as an expression"):
        rs.Event(name="a", when=lambda state: True)
    with pytest.raises(rs.ModelError, match=r"Rules.machines .* no such key"):
        rs.Rules(machines=[])


def _joined(operands):
    symbol = st.sampled_from([*"+-*/^", *COMPARISONS, "and", "or"])
    function = st.sampled_from(["abs", "sqrt", "exp", "log", "not", "-"])
    return st.one_of(
        st.builds("({} {} {})".format, operands, symbol, operands),
        st.builds("({} {} ({}) {} {})".format, operands, symbol, operands, symbol, operands),
        st.builds("({}({}))".format, function, operands),
        st.builds(
            "{}({}, {}, {})".format, st.sampled_from(["min", "max", "where"]), *[operands] * 3
        ),
    )


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.recursive(st.sampled_from(["x", "flag", "p", "0", "2", "0.5"]), _joined, max_leaves=8))
def test_a_compiled_expression_means_what_evaluate_says(text):
    states = {"x": np.int32([-2, 0, 1, 3]), "flag": np.array([True, False, True, False])}
    scope = Scope({"p": 1.5}, states, ["x"])
    rule = Rule(f"{text} + 0 * x", Values("finite", float), scope, "key")
    expected = evaluate(rule.text, {"p": 1.5, **states}, strict=False)
    for i, value in enumerate(expected):
        one = {name: column[i].item() for name, column in states.items()}
        if np.isnan(value):
            with pytest.raises(rs.ModelError, match=f"x = {one['x']}"):
                rule.at(one)
        else:
            assert rule.at(one) == pytest.approx(value, rel=1e-12)
    defined = ~np.isnan(expected)
    some = {name: column[defined] for name, column in states.items()}
    assert rule.over(some, defined.sum()) == pytest.approx(expected[defined], rel=1e-12)
    if not defined.all():
        with pytest.raises(rs.ModelError, match="key is"):
            rule.over(states, 4)
