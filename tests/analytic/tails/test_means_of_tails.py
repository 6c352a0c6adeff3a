"""On random shops, the area under each exact tail is the mean that `solve` gives."""

from functools import cache

import numpy as np
import pytest
from rules import random_plant, random_rules
from shops import SECTIONS, random_laws, random_shop, with_features

import repairshop as rs

NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
PERIOD, ON = 8.0, [[0, 4]]

DRAWS = {
    "plain": (random_shop, 12),
    "phases": (lambda rng: random_laws(rng, "phase-type"), 6),
    "rules": (random_rules, 6),
    "rules with phases": (lambda rng: random_rules(rng, "phase-type"), 3),
    "plant": (lambda rng: with_features(rng, random_shop(rng)).replace(shifts=None), 8),
    "shifts": (lambda rng: in_shifts(rng, random_plant(rng)), 3),
    "shifts with phases": (lambda rng: in_shifts(rng, random_laws(rng, "phase-type")), 1),
}
QUICK = ("plain", "phases", "plant")
CASES = [(kind, number) for kind, (_, count) in DRAWS.items() for number in range(count)]


def in_shifts(rng, shop):
    """Its tails then have kinks only at the multiples of 4."""
    repair = shop.repair.replace(order=shop.repair.order.replace("preemptive", "priority"))
    shifts = rs.Shifts(period=PERIOD, on=ON, speed=rng.choice([0, 0.4]))
    return shop.replace(shifts=shifts, repair=repair)


@cache
def solved(kind, number):
    """The first small shop of this seed in which every type fails and outages come and go."""
    rng = np.random.default_rng([18, [*DRAWS].index(kind), number])
    while True:
        shop = DRAWS[kind][0](rng)
        if not 0 < shop.size <= (3 if shop.has_rules or shop.shifts else 5):
            continue
        try:
            result = rs.solve(shop, max_states=40 if shop.shifts else 150)
        except (rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError):
            continue
        if result["outage_rate"] > 1e-3 and result["down_time"] < 10:
            stays_at_work = (result.get(f"operating_{x.name}", 1) for x in shop.machines)
            if all(stays_at_work):
                return shop, result


def area(shop, of, edges, **more):
    halves = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + halves * (NODES + 1)
    found = rs.tail(shop, of=of, beyond=x.ravel(), **more)
    assert found.exact
    return (halves * found[of].reshape(x.shape) @ WEIGHTS).sum()


def whole_area(shop, of):
    if not shop.shifts:
        return area(shop, of, np.append(0, np.geomspace(0.02, 3000, 30)))
    far = next(x for x in 2.0 ** np.arange(2, 12) if rs.tail(shop, of=of, beyond=x)[of] < 1e-11)
    return area(shop, of, np.union1d([0.25, 1, 2, 3, 5, 6], np.arange(0, far + 1, 4)))


@pytest.mark.long
def test_the_draws_have_every_section():
    shops = [solved(*case)[0] for case in CASES]
    for section in (*SECTIONS, "shifts", "switching", "events"):
        assert sum(bool(getattr(shop, section)) for shop in shops) >= 2, section
    assert {shop.repair.order for shop in shops} == {"fcfs", "priority", "preemptive"}
    assert len({shop.retrial.discipline for shop in shops if shop.retrial}) == 3


@pytest.mark.parametrize(
    ("kind", "number"),
    [pytest.param(*case, marks=[pytest.mark.long] * (case[0] not in QUICK)) for case in CASES],
)
def test_the_means_are_those_of_solve(kind, number):
    shop, means = solved(kind, number)
    for of in ("wait_time", "down_time"):
        assert whole_area(shop, of) == pytest.approx(means[of], rel=1e-8)
    length = means["unavailability"] / means["outage_rate"]
    assert whole_area(shop, "outage_length") == pytest.approx(length, rel=1e-8)
    if not shop.shifts:
        total = 3 * rs.solve(shop, at=3).average["unavailability"]
        assert area(shop, "outage_total", np.linspace(0, 3, 7), within=3) == pytest.approx(
            total, rel=1e-8
        )


@pytest.mark.parametrize("name", ["two-types", "preemption"])
def test_each_type_obeys_littles_law(name):
    """Its failures are as frequent as the one ratio that both of its times must have."""
    model = rs.load(name)
    means, rates = rs.solve(model), []
    for machines in model.shop.machines:
        down, wait = (whole_area(model.shop, f"{x}_time_{machines.name}") for x in ("down", "wait"))
        failed, in_repair = (means[f"{x}_{machines.name}"] for x in ("failed", "in_repair"))
        assert wait / down == pytest.approx(1 - in_repair / failed, rel=1e-8)
        rates.append(failed / down)
    assert sum(rates) == pytest.approx(means["failure_rate"], rel=1e-8)
