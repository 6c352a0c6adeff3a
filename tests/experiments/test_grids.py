"""Sweeps and surrogates."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import repairshop as rs
from repairshop.experiments.anfis import train

CLASSIC = rs.load("classic")
ONE = CLASSIC.with_parameters(M=1)


def test_a_grid_over_time_has_an_axis_for_each():
    result = rs.sweep(ONE, {"mu": [1, 2, 4], "lambda": [0.5, 1]}, at=[0.3, 2])
    mu, rate, time = np.meshgrid([1, 2, 4], [0.5, 1], [0.3, 2], indexing="ij")
    assert result["failed"] == pytest.approx(rate / (rate + mu) * -np.expm1(-(rate + mu) * time))
    assert list(result.rows[0]) == ["mu", "lambda", "measure", "time", "value", "average"]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_each_simulated_design_is_what_simulate_gives(engine):
    options = {"engine": engine, "rng": 1, "replications": 3, "horizon": 100}
    result = rs.sweep(CLASSIC, {"c": [1, 2]}, of="failed", **options)
    found = [result["failed"][1], *(result.columns[end]["failed"][1] for end in ("low", "high"))]
    assert found == list(rs.simulate(CLASSIC.with_parameters(c=2), **options)["failed"])


def test_a_failed_design_loses_nothing_else():
    result = rs.sweep(CLASSIC, {"c": [0, 1, 1.5]}, of="failed")
    assert result["failed"] == pytest.approx(
        [np.nan, rs.solve(CLASSIC)["failed"], np.nan], nan_ok=True
    )
    problems = [row["problem"] for row in result.rows]
    assert ["trap" in problems[0], problems[1], "whole" in problems[2]] == [True, "", True]


def test_it_resumes_and_runs_anywhere(tmp_path):
    made = []

    def plant(crew):
        made.append(crew)
        return CLASSIC.shop.replace(repair=CLASSIC.shop.repair.replace(crew=crew))

    over, work = {"crew": range(6)}, tmp_path / "work.jsonl"
    whole = rs.sweep(plant, over, at=[1, 2], checkpoint=tmp_path)
    work.write_text("".join(work.read_text().splitlines(keepends=True)[:4]))
    made.clear()
    assert rs.sweep(plant, over, at=[1, 2], checkpoint=tmp_path) == whole
    assert made == [0, 4, 5]  # the first is only made, to see that it is still the same
    with ThreadPoolExecutor(2) as pool:
        assert rs.sweep(plant, over, at=[1, 2], executor=pool) == whole
    with pytest.raises(rs.OptionError, match="other settings"):
        rs.sweep(plant, {"crew": range(7)}, at=[1, 2], checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        ({"mu": []}, {}, "list of numbers"),
        ({"m": [1]}, {}, "no parameter m"),
        ({"c": [0]}, {}, "No design of the grid"),
        ({"c": [1]}, {"of": "faild"}, "Did you mean"),
        ({"c": [1]}, {"rng": 1}, "seed is no option"),
        ({"c": range(2000), "mu": range(2000)}, {}, "limit"),
    ],
)
def test_a_wrong_sweep(over, options, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.sweep(CLASSIC, over, **options)


def test_a_surrogate_is_tested_where_it_was_not_trained():
    result = rs.surrogate(ONE, {"mu": np.linspace(0.5, 5, 19)}, of="failed")
    frame = result.to_frame()
    test = frame[frame["use"] == "test"]
    assert test["mu"].tolist() == np.linspace(0.625, 4.875, 18).tolist()
    errors = result(mu=test["mu"]) - 0.15 / (0.15 + test["mu"])
    assert result.test_rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert max(result.test_rmse, result.spline_rmse) < 5e-4
    assert result.centres.shape == (1, 5)
    untrained = rs.surrogate(ONE, {"mu": np.linspace(0.5, 5, 19)}, of="failed", epochs=0)
    assert result.training_rmse < untrained.training_rmse / 2


def test_time_and_counts_are_inputs_too():
    result = rs.surrogate(
        CLASSIC, {"M": range(5, 18)}, of="failed", at=np.linspace(0, 4, 9), epochs=20
    )
    assert (result.inputs, result.rules) == (("M", "time"), 25)
    assert {row["M"] for row in result.rows if row["use"] == "test"} == {6, 8, 10, 12, 14, 16}
    exact = rs.solve(CLASSIC.with_parameters(M=12), at=2.2)["failed"]
    assert abs(result(M=12, time=2.2) - exact) < 3 * result.test_rmse < 0.1 * exact
    assert rs.surrogate(CLASSIC, of="failed", at=np.linspace(0, 4, 15)).test_rmse < 0.01


def test_the_gradient_of_the_hybrid_rule():
    points = np.random.default_rng(1).random((60, 2))
    values = np.sin(5 * points[:, 0]) * points[:, 1] ** 2
    system = train(points, values, 3, 0)

    def error(step):
        shift = step * np.eye(1, 6, 4).reshape(2, 3)
        moved = (
            system._replace(centres=system.centres + shift),
            system._replace(widths=system.widths * np.exp(shift)),
        )
        return np.array([np.sum((each(points) - values) ** 2) / 2 for each in moved])

    assert system.gradient(points, values)[:, 1, 1] == pytest.approx(
        (error(1e-6) - error(-1e-6)) / 2e-6, rel=1e-5
    )
