"""`solve` at given times, and exact reliability, against independent values and closed forms."""

import json
import math
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import stats

import repairshop as rs

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text())
METHODS = ["auto", "runge-kutta", "uniformization"]


def k_of_n(count, required, life, repair=None, crew=1, failed_at_start=0, **system):
    machines = rs.Machines(
        count=count, life=rs.Exponential(rate=life), failed_at_start=failed_at_start
    )
    station = (
        rs.Repair(time=rs.Exponential(rate=repair), crew=crew) if repair else rs.Repair(crew=0)
    )
    return rs.Shop(machines=[machines], required=required, repair=station, **system)


def close(value, tolerance=1e-8):
    return pytest.approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("entry", [e for e in REFERENCE if "at" in e], ids=lambda e: e["model"])
def test_reference_values_at_given_times(entry, method):
    model = rs.load(entry["model"]).with_parameters(**entry.get("set", {}))
    solution = rs.solve(model, at=[float(time) for time in entry["at"]], method=method)
    assert method in ("auto", solution.method)
    for k, values in enumerate(entry["at"].values()):
        assert {name: solution[name][k] for name in values} == close(values)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("entry", [e for e in REFERENCE if "mttf" in e], ids=lambda e: e["model"])
def test_reference_reliability(entry, method):
    [(time, reliability)] = entry["reliability"].items()
    result = rs.reliability(rs.load(entry["model"]), at=float(time), method=method)
    assert (result["mttf"], result["reliability"]) == close((entry["mttf"], reliability))
    assert result["unreliability"] == pytest.approx(1 - reliability, abs=1e-10)


def test_seven_machines_with_three_cold_spares():
    shop = k_of_n(10, 7, life=1, repair=8, operating=7)
    assert rs.reliability(shop)["mttf"] == pytest.approx(1.647647, abs=5e-7)


def test_three_of_five_disks_with_no_repair():
    shop = k_of_n(5, 3, life=0.01)
    result = rs.reliability(shop, at=[10, 100])
    assert result["mttf"] == pytest.approx(78.333, abs=5e-4)
    assert result["reliability"] == close(stats.binom.sf(2, 5, np.exp([-0.1, -1])))
    with pytest.raises(rs.NoSteadyStateError, match=r"repair\.crew is 0"):
        rs.solve(shop)


@pytest.mark.parametrize("method", METHODS)
def test_one_of_two_disks_with_two_repairers(method):
    result = rs.reliability(k_of_n(2, 1, life=0.05, repair=365, crew=2), at=1, method=method)
    assert result["unreliability"] == pytest.approx(1.365541e-05, abs=5e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("time", [0.02, 0.3, 40])
def test_tiny_unreliability_of_a_shop_against_mpmath(time, method):
    life, repair = 1e-4, 5
    with mpmath.workdps(60):
        q = mpmath.zeros(4)
        for failed in range(3):
            q[failed, failed + 1] = (3 - failed) * mpmath.mpf(life)
            if failed:
                q[failed, failed - 1] = repair
            q[failed, failed] = -sum(q[failed, :])
        expected = float(mpmath.expm(q * time)[0, 3])
    assert expected < 1e-10
    result = rs.reliability(k_of_n(3, 1, life, repair), at=time, method=method)
    assert result["unreliability"] == close(expected, 1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("failed_at_start", [0, 3])
def test_independent_machines_and_their_averages(failed_at_start, method):
    shop = k_of_n(4, 4, life=0.3, repair=1.2, crew=4, failed_at_start=failed_at_start)
    t = np.array([0.4, 3.0, 25.0])
    gap, limit = failed_at_start - 0.8, 0.8
    solution = rs.solve(shop, at=t, method=method)
    assert solution["failed"] == close(limit + gap * np.exp(-1.5 * t))
    average = limit - gap * np.expm1(-1.5 * t) / (1.5 * t)
    assert solution.average["failed"] == close(average)
    assert solution["throughput"] == close(1.2 * solution["failed"])
    assert solution.average["failure_rate"] == close(0.3 * (4 - average))


def test_a_stiff_shop_by_default():
    """Uniformization alone would need 1e10 steps."""
    solution = rs.solve(k_of_n(10, 10, life=1e-4, repair=1e4, crew=10), at=[1e-4, 1e5])
    down = -1e-4 / (1e4 + 1e-4) * np.expm1(-(1e4 + 1e-4) * np.array([1e-4, 1e5]))
    assert solution["unavailability"] == close(-np.expm1(10 * np.log1p(-down)))
    with pytest.raises(rs.TooLargeError, match="uniformization"):
        rs.solve(k_of_n(10, 10, 1e-4, 1e4, crew=10), at=1e5, method="uniformization")


def test_failures_less_repairs_are_the_machines_failed_even_in_a_trap():
    solution = rs.solve(rs.load("f-policy").with_parameters(q2=3), at=300)
    net = solution.average["failure_rate"] - solution.average["throughput"]
    assert 300 * net == close(solution["failed"], 1e-7)


def test_one_time_gives_numbers_and_a_list_gives_arrays_in_its_order():
    model = rs.load("classic")
    one, several = rs.solve(model, at=2), rs.solve(model, at=[5, 2, 0, 2])
    assert type(one["failed"]) is type(one.average["failed"]) is float
    assert several["failed"][1:] == pytest.approx([one["failed"], 0, one["failed"]], rel=1e-12)
    assert several.average["availability"][2] == 1
    assert [row["time"] for row in several.rows[:4]] == [5, 2, 0, 2]
    assert list(several.to_frame()) == ["measure", "time", "value", "average"]
    assert pickle.loads(pickle.dumps(several)) == several != rs.solve(model, at=[5, 2, 0, 1])


def test_formulas_at_given_times():
    formulas = {
        "slow": "2 * wait_time",
        "slower": "slow + 1",
        "stay": "failed / throughput",
        "c": "7",
    }
    solution = rs.solve(rs.Model(shop=rs.load("classic").shop, formulas=formulas), at=[0, 2])
    assert not {"slow", "slower", "wait_time", "wait_probability", "down_time"} & {*solution}
    assert solution["c"].tolist() == [7, 7]
    assert math.isnan(solution["stay"][0])
    assert "stay (at time 0)" in solution.notes[0]
    averages = solution.average
    assert averages["stay"][1] == close(averages["failed"][1] / averages["throughput"][1])


def test_a_formula_that_fails_by_underflow_does_not_cost_the_other_measures():
    shop = k_of_n(300, 300, life=1, repair=1)
    solution = rs.solve(rs.Model(shop=shop, formulas={"cost": "1 / availability"}))
    assert solution["failed"] == close(299)
    assert math.isnan(solution["cost"])
    assert "too small for floating point" in solution.warnings[0]


def test_a_system_that_never_goes_down():
    result = rs.reliability(k_of_n(3, 0, life=1, repair=1), at=50)
    assert dict(result) == {"mttf": math.inf, "reliability": close(1), "unreliability": 0}


def test_a_trap_that_keeps_the_system_up_makes_mttf_infinite():
    closure = rs.FPolicy(capacity=1, reopen_at=0, startup=rs.Exponential(rate=0))
    covered = rs.Coverage(probability=0.7, reboot=rs.Exponential(rate=1))
    result = rs.reliability(k_of_n(3, 1, 1, 1, f_policy=closure, coverage=covered), at=100)
    assert dict(result) == {
        "mttf": math.inf,
        "reliability": close(0.7),
        "unreliability": close(0.3),
    }


def test_a_system_that_starts_down():
    result = rs.reliability(k_of_n(3, 2, life=1, repair=1, failed_at_start=2), at=0)
    assert dict(result) == {"mttf": 0, "reliability": 0, "unreliability": 1}


def test_reliability_needs_only_the_states_before_an_outage():
    result = rs.reliability(k_of_n(1_000_000, 1_000_000, life=1e-6, repair=1), max_states=10)
    assert (result["mttf"], result.states) == (close(1), 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": -1}, "at is -1"),
        ({"at": math.inf}, "leave it out"),
        ({"at": [1, math.nan]}, "at is nan"),
        ({"at": "2"}, 'at is "2"'),
        ({"at": True}, "at is true"),
        ({"at": [[1, 2]]}, "at is a list"),
        ({"at": []}, "from 1 to 10,000"),
        ({"at": iter(int, 1)}, "from 1 to 10,000"),
        ({"at": 1, "method": "uniformisation"}, "Did you mean uniformization"),
        ({"at": 1, "method": "sparse-lu"}, "for the long run"),
        ({"method": "runge-kutta"}, "needs times"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.solve(rs.load("classic"), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rng": 1}, "The seed is an option of a simulation"),
        ({"engine": "simpy", "method": "auto"}, "method is an option of the exact engine"),
        ({"engine": "exakt"}, "Did you mean exact"),
    ],
)
def test_no_engine_ignores_an_option(options, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.reliability(rs.load("classic"), **options)


def test_the_distribution_of_failed_is_binomial_for_independent_machines():
    shop = k_of_n(6, 6, life=0.3, repair=1.2, crew=6)
    steady, timed = rs.distribution(shop), rs.distribution(shop, at=[1, 0])
    assert list(steady) == list(timed) == list(range(7))
    assert list(steady.values()) == close(stats.binom.pmf(range(7), 6, 0.2))
    at_one, at_zero = np.transpose(list(timed.values()))
    assert at_one == close(stats.binom.pmf(range(7), 6, -0.2 * math.expm1(-1.5)))
    assert at_zero.tolist() == [1, 0, 0, 0, 0, 0, 0]
    assert list(timed.to_frame()) == ["failed", "time", "probability"]


@pytest.mark.parametrize("entry", [e for e in REFERENCE if "states" in e], ids=lambda e: e["model"])
def test_the_table_of_states_has_the_reference_means(entry):
    frame = rs.distribution(rs.load(entry["model"]), of="state").to_frame()
    assert len(frame) == entry["states"]
    means = frame.drop(columns="probability").rename(columns={"up": "availability"})
    for name in means.columns.intersection([*entry["steady"]]):
        assert frame["probability"] @ means[name] == close(entry["steady"][name], 1e-9)


def test_a_distribution_of_something_else():
    model = rs.load("imperfect-coverage")
    assert rs.distribution(model, of="up")[0] == close(rs.solve(model)["unavailability"])
    with pytest.raises(rs.OptionError, match="Did you mean waiting"):
        rs.distribution(model, of="waitng")
    with pytest.raises(rs.OptionError, match="no function of the state"):
        rs.distribution(model, of="cost")
