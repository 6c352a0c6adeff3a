"""Batches, derivatives, optima and posteriors of models with the user's rules."""

import math
import re
import tomllib

import numpy as np
import pytest
from rules import random_rules
from scipy import optimize, stats

import repairshop as rs
from repairshop.analytic.chains.rate_batch import Batch
from repairshop.model.model import from_document

VALVE = """
system.up = "sound"
variables.sound = 1
parameters = { wear = 0.01, checks = 0.2, found = 0.9 }
formulas.cost = "20 * inspection_rate + 100 * unavailability"

[[events]]
name = "fault"
time = { rate = "wear" }
when = "sound"
set = { sound = 0 }

[[events]]
name = "inspection"
time = { rate = "checks" }
cases = [{ chance = "found", set = { sound = 1 } }, { chance = "1 - found" }]
"""


def valve(old="", new=""):
    return from_document(tomllib.loads(VALVE.replace(old, new)))


def with_parameters_in_its_rules(seed):
    """Random rules, with `s` in speeds and `q` in chances, in ways that are not linear."""
    shop = random_rules(np.random.default_rng([31, seed]))

    def changed(event):
        cases = [x.replace(chance=re.sub(r"0\.[23]", "q^2", x.chance)) for x in event.cases or ()]
        speed = {"speed": f"({event.speed or 1})^s * s"} if event.time else {}
        return event.replace(**speed, **({"cases": cases} if cases else {}))

    changes = {"events": list(map(changed, shop.events))}
    if shop.speeds:
        changes["speeds"] = {clock: f"({text})^s" for clock, text in shop.speeds.items()}
    return rs.Model(shop=shop.replace(**changes), parameters={"s": 1.1, "q": 0.5})


@pytest.mark.long
def test_batches_and_the_adjoint_follow_random_rules():
    values = {"s": np.array([0.6, 1.7]), "q": np.array([0.2, 0.7])}
    batched = 0
    for seed in range(10):
        model = with_parameters_in_its_rules(seed)
        try:
            rs.solve(model, max_states=400)
        except (rs.TooLargeError, rs.NoSteadyStateError):
            continue
        slopes = rs.sensitivity(model)
        assert slopes.method == "adjoint"
        for name, x in model.parameters.items():
            low, high = (rs.solve(model.with_parameters(**{name: x + h})) for h in (-1e-5, 1e-5))
            expected = {m: (high[m] - low[m]) / 2e-5 for m in low if math.isfinite(low[m])}
            found = {m: slopes[name, m].derivative for m in expected}
            assert found == pytest.approx(expected, rel=1e-5, abs=1e-7), (seed, name)
        try:
            found, sound = Batch(model, values, 400).measures(values)
        except rs.UnsupportedError:  # as when a parameter is in the chance of an instant event
            continue
        assert sound.all()
        for i in range(2):
            one = rs.solve(model.with_parameters(**{n: x[i] for n, x in values.items()}))
            expected = pytest.approx(dict(one), rel=1e-10, abs=1e-14, nan_ok=True)
            assert {m: found[m][i] for m in one} == expected, seed
        batched += 1
    assert batched >= 4


def test_a_batch_disowns_points_at_which_a_rule_is_out_of_range_or_a_move_is_gone():
    values = {"found": np.array([0.5, 1.2, 0, -0.1])}
    found, sound = Batch(valve(), values, 10).measures(values)
    assert sound.tolist() == [True, False, False, False]
    assert found["unavailability"][0] == pytest.approx(0.01 / 0.11)


@pytest.mark.parametrize(
    ("old", "new"),
    [('when = "sound"', 'when = "sound > 1 - found"'), ("sound = 1\n", 'sound = "found > 0.5"\n')],
)
def test_a_parameter_that_can_change_the_states_is_not_batched(old, new):
    with pytest.raises(rs.UnsupportedError):
        Batch(valve(old, new), ["found"], 10)


def test_derivatives_of_rules_alone_by_hand():
    slopes, total = rs.sensitivity(valve(), of="unavailability"), 0.01 + 0.2 * 0.9
    expected = {"wear": 0.18, "checks": -0.01 * 0.9, "found": -0.01 * 0.2}
    for name, top in expected.items():
        assert slopes[name, "unavailability"].derivative == pytest.approx(top / total**2, rel=1e-8)
    assert slopes.method == "adjoint"


def test_a_threshold_has_no_derivative():
    vacations = rs.sensitivity(rs.load("own-vacations"))
    assert {name for name, _ in vacations} == {"theta"}
    with pytest.raises(rs.OptionError, match="no derivative by N"):
        rs.sensitivity(rs.load("triadic"), by="N")


def test_a_measure_that_jumps_at_the_end_of_a_range_has_no_derivative():
    """With any chance above 0 it is night half of the time, and with none it never is."""
    cases = [rs.Case(chance="p", set={"night": "1 - night"}), rs.Case(chance="1 - p")]
    turn = rs.Event(name="turn", time=rs.Exponential(rate=1), speed="1 + p", cases=cases)
    model = rs.Model(shop=rs.Rules(variables={"night": 0}, events=[turn]), parameters={"p": 0})
    slopes = rs.sensitivity(model)
    assert math.isnan(slopes["p", "night"].derivative)
    assert slopes["p", "turn_rate"].derivative == pytest.approx(1)
    assert "no derivative of night by p" in " ".join(slopes.notes)


def test_the_best_rate_of_inspection_by_hand():
    """20 r + 1 / (0.01 + 0.9 r) is least where (0.01 + 0.9 r)² = 0.9 / 20."""
    best = rs.optimize(valve(), minimize="cost", vary={"checks": (0.01, 2)}, validate=False, rng=1)
    assert best.best["checks"] == pytest.approx((math.sqrt(0.045) - 0.01) / 0.9, rel=1e-5)


def test_the_best_fixed_interval_by_hand():
    """Every inspection finds the fault, so a cycle is up for (1 - exp(-0.01 T)) / 0.01."""
    model = valve('{ rate = "checks" }', '{ dist = "deterministic", mean = "checks" }')
    model = model.with_parameters(found=1)
    best = rs.optimize(model, minimize="cost", vary={"checks": (1, 50)}, validate=False, rng=1)
    known = optimize.minimize_scalar(
        lambda t: 20 / t + 100 * (1 + math.expm1(-0.01 * t) / (0.01 * t)), bounds=(1, 50)
    )
    assert (best.best["checks"], best.objective) == pytest.approx((known.x, known.fun), rel=1e-4)


def test_thresholds_of_instant_events_are_optimized_as_whole_numbers():
    model, cost = rs.load("triadic"), "failed + 2 * called + 5 * call_rate"
    vary = {"N": range(1, 4), "M": range(4, 8)}
    best = rs.optimize(model, minimize=cost, vary=vary, validate=False, rng=1)
    grid = rs.sweep(model, vary, workers=1)
    assert best.objective == pytest.approx(
        (grid["failed"] + 2 * grid["called"] + 5 * grid["call_rate"]).min()
    )


def test_the_rates_of_events_have_a_beta_posterior():
    """With equal gamma rates, wear / (wear + checks) is beta. The margin is 5 standard errors."""
    result = rs.posterior(
        valve().with_parameters(found=1),
        {"wear": [40, 60], "checks": [5, 5, 10]},
        prior={"wear": (2, 100), "checks": (17, 180)},
        rng=1,
    )
    assert result["unavailability"].value == pytest.approx(stats.beta(4, 20).mean(), abs=0.006)
    wear, checks = result.samples["wear"], result.samples["checks"]
    assert result.samples["fault_rate"] == pytest.approx(wear * checks / (wear + checks))
