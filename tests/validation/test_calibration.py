"""Whole studies, repeated. Each statistical test has a false-alarm rate of at most 1e-3."""

import pytest
from samples import sample_of
from scipy import stats

import repairshop as rs
from repairshop.sim.statistics import sample

pytestmark = pytest.mark.long

CLASSIC = rs.load("classic")
QUICK = {"rng": 1, "workers": 1}
SMALL = {"replications": 5, "horizon": 1000, "warmup": 50}


def assert_calibrated(result):
    moving = [row for row in result.rows if row["measure"] != "standby"]
    for row in moving:
        hits = round(row["coverage"] * result.trials)
        test = stats.binomtest(hits, result.trials, 0.95, alternative="less")
        assert test.pvalue > 5e-4 / len(moving), row
    assert min(row["coverage"] for row in moving) < 1
    alarms = round(result.false_alarm_rate * result.trials)
    assert stats.binomtest(alarms, result.trials, 0.01, alternative="greater").pvalue > 5e-4


@pytest.mark.parametrize(
    "name", ["two-rates", "working-breakdowns", "two-types", "imperfect-coverage", "f-policy"]
)
def test_the_published_models_with_default_settings(name):
    result = rs.calibrate(rs.load(name), trials=8, **QUICK)
    assert (result.engine, result.inconclusive_rate, result.power) == ("compiled", 0, None)
    assert_calibrated(result)


@pytest.mark.parametrize(
    "options",
    [
        SMALL,
        {"batch_means": True, "horizon": 10_000},
        {"at": 2, "replications": 50},
        {"reliability": True, "at": 0.5, "replications": 50},
    ],
    ids=str,
)
def test_other_studies(options):
    assert_calibrated(rs.calibrate(CLASSIC, trials=40, **options, **QUICK))


def test_an_outage_that_is_seen_a_few_times_gets_no_needless_width():
    """A dozen outages in all. The allowance for those never seen would make it too wide."""
    model, hits = rs.load("two-rates"), 0
    exact = rs.solve(model)["unavailability"]
    for seed in range(150):
        seen = sample_of(model, runs=10, horizon=1000, seed=seed, engine="compiled")
        _, low, high = seen.intervals(dict.fromkeys(model.measures, 0.2))["unavailability"]
        hits += low <= exact <= high
    assert stats.binomtest(hits, 150, 0.8).pvalue > 1e-3


def test_it_finds_intervals_that_are_too_narrow(monkeypatch):
    monkeypatch.setattr(sample, "t_quantile", lambda *_: 0.7)
    result = rs.calibrate(CLASSIC, trials=30, **SMALL, **QUICK)
    assert result["failed"].low < result["failed"].coverage < result["failed"].high < 0.9
    assert result.false_alarm_rate > 0.5
    assert ["below 95%" in result.warnings[0], "above 1%" in result.warnings[1]] == [True, True]


def test_the_power_rises_with_the_error():
    results = [rs.calibrate(CLASSIC, trials=8, perturb={"mu": mu}, **QUICK) for mu in (3.001, 3.3)]
    assert (results[0].power < 0.4, results[1].power) == (True, 1)
    assert results[0] == results[1]


def test_a_function_is_calibrated_in_simpy_against_known_values():
    def lamp(env, rng, watch):
        life = env.timeout(rng.exponential(2))
        watch.up(lambda: not life.processed)

    options = {"reliability": True, "against": {"mttf": 2}, "replications": 40}
    result = rs.calibrate(lamp, trials=60, **options, **QUICK)
    assert result.engine == "simpy"
    assert_calibrated(result)


@pytest.mark.parametrize("trials", [0, 2.5, "9"])
def test_a_wrong_number_of_trials(trials):
    with pytest.raises(rs.OptionError, match="trials"):
        rs.calibrate(CLASSIC, trials=trials)
