"""Each recipe validates on both simulators.

The false-alarm rate is 1e-4 for each test, and below 1% for all of them.
"""

import pytest

import repairshop as rs
from repairshop.model.files.catalogue import GROUPS, RECIPES

pytestmark = pytest.mark.long
NAMES = [name for group in RECIPES.values() for name in group]


@pytest.fixture(autouse=True)
def few_false_alarms(monkeypatch):
    monkeypatch.setattr("repairshop.validation.budget.FALSE_ALARM", 1e-4)


def assert_agrees(name, engine, tolerance, failures):
    """A replication is long enough for this many failures. The cluster is its smallest."""
    model = rs.load(name).with_parameters(**({"N": 2} if name == "cluster" else {}))
    exact = rs.solve(model)
    horizon = failures / exact.get("failure_rate", 0.1)
    options = {"engine": engine, "tolerance": tolerance, "workers": 1, "max_events": 10**8}
    result = rs.validate(model, rng=1, horizon=horizon, **options)
    assert result.verdict == "agree", result
    assert list(result) == list(exact)
    assert not result.warnings


@pytest.mark.parametrize("name", [*NAMES, "reneging"])
def test_a_recipe_agrees_in_simpy(name):
    assert_agrees(name, "simpy", tolerance=0.5, failures=200)


@pytest.mark.parametrize("name", [*NAMES, *GROUPS["Several ideas at once"]])
def test_a_recipe_agrees_on_the_compiled_engine(name):
    assert_agrees(name, "compiled", tolerance=0.05, failures=10_000)
