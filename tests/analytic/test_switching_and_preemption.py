"""Switching failures and preemption on counts, against closed forms."""

import pytest

import repairshop as rs
from repairshop import Exponential


def standbys(count, q, life=1.0, repair=None, **more):
    machines = [rs.Machines(count=count + 1, life=Exponential(mean=life))]
    repair = repair or rs.Repair(crew=0)
    switching = rs.Switching(failure=q)
    return rs.Shop(machines=machines, operating=1, repair=repair, switching=switching, **more)


@pytest.mark.parametrize(("count", "q"), [(1, 0), (3, 0.3), (3, 1), (4, 1e-200), (400, 0.1)])
def test_without_repair_each_standby_that_switches_adds_a_life(count, q):
    assert rs.reliability(standbys(count, q))["mttf"] == pytest.approx(1 + count * (1 - q), 1e-12)


@pytest.mark.parametrize("engine", ["exact", "compiled"])
def test_a_standby_that_switches_has_a_whole_life(engine):
    shop = standbys(3, 0.4)
    shop = shop.replace(machines=[rs.Machines(count=4, life=rs.Erlang(phases=3, mean=1))])
    if engine == "exact":
        assert rs.reliability(shop)["mttf"] == pytest.approx(2.8, 1e-12)
    else:  # four standard errors, for a false alarm in 1 of 15,000
        mttf = rs.reliability(shop, engine=engine, replications=10_000, rng=1, workers=1)["mttf"]
        assert mttf.value == pytest.approx(2.8, abs=4 * (2.8 / 3 + 0.72) ** 0.5 / 100)


def test_a_reboot_brings_a_standby_in_without_fail():
    coverage = rs.Coverage(probability=0, reboot=Exponential(mean=0.1))
    shop = standbys(2, 0.9, repair=rs.Repair(time=Exponential(mean=1)), coverage=coverage)
    assert dict(rs.solve(shop)) == pytest.approx(dict(rs.solve(shop.replace(switching=None))))


def test_the_derivative_by_the_chance_of_a_switching_failure(tmp_path):
    """With one standby and equal rates, the three states weigh 1, 1 and 1 + q."""
    (tmp_path / "pair.toml").write_text(
        "parameters = { q = 0.25 }\nmachines = [{ count = 2, life = { mean = 1 } }]\n"
        "system = { operating = 1 }\nrepair = { time = { mean = 1 } }\n"
        "switching = { failure = 'q' }"
    )
    slope = rs.sensitivity(rs.load(tmp_path / "pair.toml"))["q", "availability"].derivative
    assert slope == pytest.approx(-2 / 3.25**2, 1e-7)


def two_types(urgent, other, crew=2):
    machines = [
        rs.Machines(name="a", count=3, life=Exponential(mean=6), repair=urgent),
        rs.Machines(name="b", count=2, life=Exponential(mean=3), repair=other),
    ]
    return rs.Shop(machines=machines, repair=rs.Repair(crew=crew, order="preemptive"))


@pytest.mark.parametrize(
    ("urgent", "crew"),
    [(Exponential(mean=2), 2), (rs.Erlang(phases=3, mean=2), 2), (rs.Deterministic(mean=2), 1)],
)
def test_the_first_type_never_notices_the_others(urgent, crew):
    shop = two_types(urgent, Exponential(mean=4), crew)
    solution, alone = rs.solve(shop), rs.solve(shop.replace(machines=shop.machines[:1]))
    assert solution.exact
    assert solution["failed_a"] == pytest.approx(alone["failed"], 1e-10)


def test_work_that_would_have_to_be_kept_is_refused_only_if_it_is_ever_interrupted():
    shop = two_types(Exponential(mean=2), rs.Erlang(phases=2, mean=4))
    for ask in (rs.solve, lambda shop: rs.simulate(shop, engine="compiled")):
        with pytest.raises(rs.UnsupportedError, match=r"Repairs of b .* simpy engine"):
            ask(shop)
    roomy = rs.solve(shop.replace(repair=shop.repair.replace(crew=5)))
    assert roomy["failed_b"] == pytest.approx(2 * 4 / 7)
