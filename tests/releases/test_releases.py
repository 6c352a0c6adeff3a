"""What each release promised. Its folder was recorded with its own code, and never changes."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from interface import broken, describe

import repairshop as rs

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
PICKLES = {
    f"{release.name} {name}": data
    for release in RELEASES
    for name, data in pickle.loads(
        gzip.decompress((release / "specimens.pickle.gz").read_bytes())
    ).items()
}
numpy_2 = pytest.mark.skipif(
    np.__version__.startswith("1."), reason="NumPy 1 cannot read what NumPy 2 pickled"
)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_name_argument_command_or_flag_has_gone(release):
    promised = json.loads((release / "interface.json").read_text(encoding="utf-8"))
    assert broken(promised, describe()) == []


@pytest.mark.parametrize(
    ("key", "facts"),
    [
        ("repairshop.Watch", None),
        ("repairshop.Solution.to_frame", None),
        ("repairshop.simulate: horizon", None),
        ("repairshop.simulate: shift", ["by name", "required"]),
        ("repairshop.simulate: engine", ["by name", "defaults to compiled"]),
        ("repairshop.sweep: over", ["by name", "required"]),
        ("repairshop.Shop: retrial", ["by name", "required"]),
        ("repairshop trace", None),
        ("repairshop validate: --seed", None),
        ("repairshop validate: --batch-means", ["takes a value"]),
    ],
)
def test_the_guard_sees_each_kind_of_break(key, facts):
    new = (old := describe()) | {key: facts}
    assert broken(old, {name: x for name, x in new.items() if x is not None}) == [key]


@numpy_2
@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_loads_whole(name):
    value, then = pickle.loads(PICKLES[name])
    if isinstance(value, rs.Log):
        assert value.options == then
    elif isinstance(value, rs.Model | rs.Shop):
        now = rs.solve(value)
        assert {x: now[x] for x in then} == pytest.approx(then, rel=1e-6 if now.exact else 0.05)
    else:
        rows, facts = then
        np.testing.assert_equal([{x: row[x] for x in rows[0]} for row in value.rows], rows)
        np.testing.assert_equal({x: value.facts[x] for x in facts}, facts)
        assert value.summary in repr(value)


@numpy_2
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_what_was_pickled_still_works(release):
    model, surrogate, check = (
        pickle.loads(PICKLES[f"{release.name} {name}"])[0]
        for name in ("classic", "surrogate", "validate")
    )
    assert model.with_parameters(mu=4).shop.repair.time == rs.Exponential(rate=4)
    assert surrogate(mu=3) == pytest.approx(surrogate[3].predicted)
    assert check.summary in rs.report(check)
