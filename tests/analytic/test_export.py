"""The exported files, read back by other code and solved by dense linear algebra."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import mmread
from scipy.linalg import null_space

import repairshop as rs

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text())


def steady(generator):
    [vector] = null_space(generator.T).T
    return vector / vector.sum()


def lines(path):
    return [line.split() for line in path.read_text().splitlines()]


@pytest.mark.parametrize("entry", [e for e in REFERENCE if "states" in e], ids=lambda e: e["model"])
def test_both_formats_give_the_reference_values(entry, tmp_path):
    rs.export(rs.load(entry["model"]), tmp_path, reward="throughput")
    generator, states = (
        mmread(tmp_path / "generator.mtx").toarray(),
        pd.read_csv(tmp_path / "states.csv"),
    )
    assert list(states["index"]) == list(range(entry["states"]))
    p, expected = steady(generator), entry["steady"]
    for name in ("failed", "availability", "failure_rate", "outage_rate"):
        assert p @ states[name] == pytest.approx(expected[name], rel=1e-8)

    kind, *moves = lines(tmp_path / "chain.tra")
    pairs = [(int(i), int(j)) for i, j, _ in moves]
    assert (kind, pairs) == (["ctmc"], sorted(set(pairs)))  # Storm needs them so
    rates = np.zeros_like(generator)
    rates[tuple(zip(*pairs, strict=True))] = [float(rate) for *_, rate in moves]
    assert (rates == generator.clip(min=0)).all()
    start, names, end, *labelled = lines(tmp_path / "chain.lab")
    assert (start, names[:3], end) == (["#DECLARATION"], ["init", "up", "down"], ["#END"])
    assert [line[0] for line in labelled if "init" in line] == ["0"]
    up = [int(line[0]) for line in labelled if "up" in line]
    assert p[up].sum() == pytest.approx(expected["availability"], rel=1e-8)
    assert p @ np.loadtxt(tmp_path / "chain.rew")[:, 1] == pytest.approx(expected["throughput"])


def test_an_absorbing_state_gets_a_loop_for_storm_alone(tmp_path):
    machines = [rs.Machines(count=1, life=rs.Exponential(rate=0.1))]
    rs.export(rs.Shop(machines=machines, repair=rs.Repair(crew=0)), tmp_path)
    assert (tmp_path / "chain.tra").read_text() == "ctmc\n0 1 0.1\n1 1 1.0\n"
    assert mmread(tmp_path / "generator.mtx").toarray().tolist() == [[-0.1, 0.1], [0, 0]]


def test_each_format_writes_its_own_files(tmp_path):
    def names(form):
        return {path.name for path in rs.export(rs.load("classic"), tmp_path / form, format=form)}

    assert names("matrix-market") == {"generator.mtx", "states.csv"}
    assert names("storm") == {"chain.tra", "chain.lab", "chain.rew", "states.csv"}


def test_a_users_states_and_names_stay_text(tmp_path):
    class Sly(str):
        __repr__ = str.__str__

    chain = rs.Chain(start=Sly("=1+1"), moves=lambda _: {"a;=b": 1}, measures={"index": len})
    rs.export(chain, tmp_path)
    states = pd.read_csv(tmp_path / "states.csv").to_dict("list")
    assert states == {"index": [0, 1], "state": ["'=1+1", r"'a\x3b=b'"], "index_": [4, 4]}


def test_a_refusal_leaves_everything_as_it_was(tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "chain.rew").mkdir()
    model = rs.Model(shop=rs.load("classic").shop, averages={"loss": "-failed"})
    for out, options, message in [
        ("file", {}, "a folder is needed"),
        (".", {}, "it is a folder"),
        ("new", {"reward": "loss"}, "no negative reward"),
        ("new", {"reward": "faild"}, "Did you mean failed"),
        ("new", {"format": "strom"}, "Did you mean storm"),
    ]:
        with pytest.raises(rs.OptionError, match=message):
            rs.export(model, tmp_path / out, **options)
    assert {path.name for path in tmp_path.iterdir()} == {"file", "chain.rew"}


def test_phases_are_exported_with_the_chances_at_time_0(tmp_path):
    life = rs.Hyperexponential(probabilities=[0.25, 0.75], means=[1, 5])
    repair = rs.Repair(time=rs.Erlang(phases=3, mean=1))
    shop = rs.Shop(machines=[rs.Machines(count=2, life=life)], repair=repair)
    rs.export(shop, tmp_path)
    states = pd.read_csv(tmp_path / "states.csv")
    p = steady(mmread(tmp_path / "generator.mtx").toarray())
    assert p @ states["failed"] == pytest.approx(rs.solve(shop)["failed"], rel=1e-10)
    first = states[states["initial"] > 0].set_index("machines[1].life")["initial"]
    assert first.to_dict() == pytest.approx({"2 0": 1 / 16, "1 1": 6 / 16, "0 2": 9 / 16})
    finishing = states[states["throughput"] > 0]
    assert set(finishing["repair.time"]) == {"0 0 1"}
    assert not states.duplicated(["failed", "machines[1].life", "repair.time"]).any()
    assert sum("init" in line for line in lines(tmp_path / "chain.lab")[3:]) == 3


def test_a_general_law_is_no_chain_to_export(tmp_path):
    with pytest.raises(rs.UnsupportedError, match=r"repair\.time is not of phase type"):
        rs.export(rs.load("lognormal-repair"), tmp_path)
    assert not list(tmp_path.iterdir())
