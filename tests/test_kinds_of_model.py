"""The manual's table of which function takes which kind of model, cell by cell.

Every model is the one machine of `plant`. A simulated value is allowed at least four of its
standard errors, and a validation has a false-alarm rate of 1%.
"""

import math
import re
from functools import partial
from pathlib import Path

import plant
import pytest

import repairshop as rs
from repairshop.model.files.loading import from_bytes

MODELS = {
    "A model file": from_bytes(
        b"[parameters]\nlam = 1\nmu = 2\n[[machines]]\ncount = 1\nlife = { rate = 'lam' }\n"
        b"[repair]\ntime = { rate = 'mu' }",
        "plant",
    ),
    "A function that makes a shop": plant.shop,
    "A `Chain`": plant.CHAIN,
    "A function that makes a `Chain`": plant.chain,
    "A SimPy function": plant.script,
}
RUNS = {"rng": 1, "workers": 1, "horizon": 400, "warmup": 20}
CHECK = RUNS | {"tolerance": 0.2}


def is_script(model):
    return model is plant.script


def runs(model):
    return RUNS | {"replications": 10} if is_script(model) else {}


def value(entry):
    return getattr(entry, "value", entry)


def paired(model):
    """What has one engine only is checked against the other way to write it."""
    if model in (plant.CHAIN, plant.chain):
        return {"against": plant.script}
    return {"against": plant.chain} if is_script(model) else {}


def faster(model):
    if isinstance(model, rs.Model):
        return model.with_parameters(mu=4)
    return partial(model, mu=4) if callable(model) else model


def optimize(model):
    goal = {"vary": {"mu": range(1, 9, 1)}, "minimize": "100 * unavailability + 4 * mu"}
    options = RUNS | {"precision": 0.02} if is_script(model) else {"rng": 1}
    return rs.optimize(model, validate=False, **goal, **options).objective / 36


def calibrate(model):
    quick = CHECK | {"replications": 10, "horizon": 100}
    return rs.calibrate(model, trials=3, **paired(model), **quick).trials / 3


def export(model):
    rs.export(model, "chain")
    return len(Path("chain/states.csv").read_text().splitlines()) / 3


def report(model):
    page = rs.report(rs.validate(model, **paired(model), **CHECK))
    return "agree" in page and ("def machine():" in page) == bool(paired(model))


def posterior(model):
    result = rs.posterior(model, prior={"mu": (4e6, 1e6)}, draws=100, rng=1, workers=1)
    return result["availability"].value / 0.8


# Each gives 1 if the answer is right.
ASK = {
    "solve": lambda m: rs.solve(m)["availability"] * 1.5,
    "simulate": lambda m: rs.simulate(m, **RUNS)["availability"].value * 1.5,
    "reliability": lambda m: value(
        rs.reliability(m, **({"rng": 1, "replications": 4000} if is_script(m) else {}))["mttf"]
    ),
    "distribution": lambda m: value(rs.distribution(m, of="failed", **runs(m))[0]) * 1.5,
    "tail": lambda m: (
        value(rs.tail(m, of="outage_length", beyond=0.25, **runs(m))["outage_length"])
        * math.exp(0.5)
    ),
    "validate": lambda m: rs.validate(m, **paired(m), **CHECK).verdict == "agree",
    "calibrate": calibrate,
    "report": report,
    "compare": lambda m: rs.compare(m, faster(m), **RUNS)["availability"].second / 0.8,
    "optimize": optimize,
    "sweep": lambda m: rs.sweep(m, {"mu": [2, 4]}, **runs(m))["availability"][1] / 0.8,
    "sensitivity": lambda m: rs.sensitivity(m)["mu", "availability"].derivative * 9,
    "surrogate": lambda m: (
        rs.surrogate(m, {"mu": range(1, 8)}, of="availability", memberships=2)(mu=4) / 0.8
    ),
    "posterior": posterior,
    "trace": lambda m: rs.trace(m, events=3, rng=1)[3].up == 0,
    "diagram": lambda m: rs.diagram(m)["1", "0"].rate / 2,
    "export": export,
}


def cells():
    page = (Path(__file__).parents[1] / "docs" / "own-model.md").read_text(encoding="utf-8")
    table = page.partition("## Which function takes which model")[2].split("\n\n")[1]
    (_, *kinds), _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
    for names, *said in rows:
        for name in re.findall(r"`(\w+)`", names):
            yield from zip([name] * len(kinds), kinds, said, strict=True)


def test_the_table_is_whole():
    assert {(name, kind) for name, kind, _ in cells()} == {(x, y) for x in ASK for y in MODELS}


@pytest.mark.parametrize(("name", "kind", "said"), list(cells()))
def test_a_cell(name, kind, said, tmp_path, monkeypatch):
    """A cell that says no has the words of the way out, which the refusal must have too."""
    monkeypatch.chdir(tmp_path)
    if said.startswith("yes"):
        assert ASK[name](MODELS[kind]) == pytest.approx(1, abs=0.07)
        assert ("against" in said) == (
            name in ("validate", "calibrate", "report") and bool(paired(MODELS[kind]))
        )
    else:
        with pytest.raises(rs.UnsupportedError, match=said.removeprefix("no: ").strip("`")):
            ASK[name](MODELS[kind])
