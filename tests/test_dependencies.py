"""What `pyproject.toml` asks for. `make test-oldest` runs the tests on its lower bounds."""

import os
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
EXTRAS = PROJECT["optional-dependencies"]
NEEDS = [Requirement(text) for text in PROJECT["dependencies"] + EXTRAS["lab"] + EXTRAS["cluster"]]


@pytest.mark.parametrize(
    ("system", "machine", "has_wheels"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)],
)
def test_only_intel_macs_are_held_to_an_older_numba(system, machine, has_wheels):
    where = {"sys_platform": system, "platform_machine": machine}
    needs = [x for x in NEEDS if x.name == "numba" and (not x.marker or x.marker.evaluate(where))]
    assert all("0.62.1" in need.specifier for need in needs)
    assert all("0.63.0" in need.specifier for need in needs) == has_wheels


@pytest.mark.skipif("REPAIRSHOP_OLDEST" not in os.environ, reason="is for make test-oldest")
def test_each_lower_bound_can_be_installed_with_all_the_others():
    bounds = {x.name: y.version for x in NEEDS for y in x.specifier if y.operator == ">="}
    assert bounds.keys() == {need.name for need in NEEDS}
    assert {x: version(x) for x, y in bounds.items() if Version(version(x)) != Version(y)} == {}
