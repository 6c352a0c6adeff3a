"""Paired comparisons and batch means. Each statistical test has a false-alarm rate near 1e-3."""

import pytest
from scipy import stats

import repairshop as rs

CLASSIC = rs.load("classic")
FASTER = CLASSIC.with_parameters(mu=3.1)
COMPILED = {"engine": "compiled", "workers": 1}


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    "question", [{"replications": 10, "horizon": 1000}, {"at": 3, "replications": 600}], ids=str
)
def test_pairing_narrows_the_interval_of_a_difference(engine, question):
    options = {"rng": 1, "workers": 1, "engine": engine, **question}
    row, alone = rs.compare(CLASSIC, FASTER, **options)["failed"], rs.simulate(CLASSIC, **options)
    first, second = (rs.solve(m, at=question.get("at"))["failed"] for m in (CLASSIC, FASTER))
    assert row.value == row.second - row.first
    assert abs(row.value - (second - first)) < row.high - row.low
    assert row.high - row.low < 0.8 * (alone["failed"].high - alone["failed"].low)


@pytest.mark.long
def test_paired_intervals_cover_the_exact_differences():
    first = rs.load("imperfect-coverage")
    second, names = first.with_parameters(S=6), ("failed", "unavailability", "cost")
    exact = {name: rs.solve(second)[name] - rs.solve(first)[name] for name in names}
    options = {"replications": 8, "horizon": 3000, "warmup": 100, **COMPILED}
    results = [rs.compare(first, second, rng=seed, **options) for seed in range(50)]
    for name, value in exact.items():
        hits = sum(result[name].low <= value <= result[name].high for result in results)
        assert stats.binomtest(hits, 50, 0.95, alternative="less").pvalue > 1e-3 / 3
    assert all(result["unavailability"].high < 0 for result in results)


def test_a_difference_that_was_never_seen_is_not_0_plus_or_minus_0():
    rare = CLASSIC.shop.replace(rush=rs.Rush(above=14, speed=2))
    row = rs.compare(CLASSIC, rare, rng=1, replications=5, horizon=200, **COMPILED)["failed"]
    assert row.low < row.value == 0 < row.high


def test_both_designs_get_the_longer_warm_up_and_only_shared_measures():
    slow = rs.load("f-policy")
    result = rs.compare(CLASSIC, slow, rng=1, replications=2, **COMPILED)
    turned = rs.compare(slow, CLASSIC, rng=1, replications=2, **COMPILED)
    assert (result.horizon, result.warmup) == (turned.horizon, turned.warmup)
    assert result["failed"].value == -turned["failed"].value
    assert "closed" not in result
    assert any("only one design" in note and "closed" in note for note in result.notes)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_batch_means_warm_up_once(engine):
    result = rs.simulate(CLASSIC, batch_means=True, rng=1, engine=engine)
    assert (result.replications, result.batches, result.converged) == (1, 20, True)
    assert result.warmup == result.horizon / 20
    value, low, high = result["failed"]
    assert abs(value - rs.solve(CLASSIC)["failed"]) < high - low < 0.1 * value


def test_a_slow_start_is_cut_from_the_long_run():
    """Two thousand machines take some hundred time units to fill the station."""
    slow = CLASSIC.with_parameters(M=2000, mu=10, **{"lambda": 0.01})
    result = rs.simulate(slow, batch_means=True, rng=1, **COMPILED)
    value, low, high = result["failed"]
    assert result.converged
    assert abs(value - 1000) < high - low < 20


def test_batches_that_are_too_short_give_a_warning_and_no_verdict():
    options = {"batch_means": True, "horizon": 20, "rng": 1, **COMPILED}
    result = rs.simulate(CLASSIC, **options)
    assert not result.converged
    assert "Raise the horizon" in result.warnings[0]
    assert rs.validate(CLASSIC, **options).verdict == "inconclusive"


@pytest.mark.parametrize(
    "other",
    [{"at": 2}, {"replications": 5}, {"horizon": 9, "precision": 0.1}, {"checkpoint": "unused"}],
    ids=str,
)
def test_what_does_not_go_with_batch_means(other):
    with pytest.raises(rs.OptionError, match="batch_means"):
        rs.simulate(CLASSIC, batch_means=True, **other)


def test_a_refusal_names_the_design_or_the_time_scale():
    stiff = CLASSIC.with_parameters(mu=1e6, **{"lambda": 1e-7})
    with pytest.raises(rs.NoSteadyStateError, match="second design"):
        rs.compare(CLASSIC, CLASSIC.with_parameters(c=0), **COMPILED)
    with pytest.raises(rs.OptionError, match="slower design needs"):
        rs.compare(CLASSIC, stiff, **COMPILED)
    assert (
        "use replications" in rs.simulate(stiff, batch_means=True, rng=1, **COMPILED).warnings[-1]
    )
