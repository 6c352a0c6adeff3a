"""Pareto fronts against listing every design, and against a chain worked out by hand."""

import itertools
import pickle
import tomllib

import numpy as np
import pytest
from matplotlib.figure import Figure
from spare_shop import COST, SPARES, TEXT, UNCHECKED, rate_for, unavailability

import repairshop as rs
from repairshop.experiments import gate
from repairshop.model.model import from_document

GRID = {"S": range(3), "c": range(1, 3), "mu": {1, 2.5}}
TWO = {"minimize": [COST, "unavailability"], "vary": {"S": range(3)}}


@pytest.fixture(scope="module")
def every_design():
    designs = [dict(zip(GRID, x, strict=True)) for x in itertools.product(*GRID.values())]
    return [x | dict(rs.solve(SPARES.with_parameters(**x))) for x in designs]


@pytest.mark.parametrize(
    "seed", [0, 1, 2, 3, *(pytest.param(x, marks=pytest.mark.long) for x in range(4, 24))]
)
def test_a_front_over_integers_is_what_listing_gives(seed, every_design):
    """Small whole prices make ties, and so does an objective that is capped."""
    rng = np.random.default_rng(seed)
    a, b, k = rng.integers(1, 3, 3).tolist()
    goals = [
        (
            f"{a} * S + {b} * c + {2 * k} * mu",
            -1,
            lambda m: a * m["S"] + b * m["c"] + 2 * k * m["mu"],
        ),
        ("min(availability, 0.6)", 1, lambda m: min(m["availability"], 0.6))
        if seed % 2
        else ("availability", 1, lambda m: m["availability"]),
        ("wait_time", -1, lambda m: m["wait_time"]),
    ][: 2 + (seed % 3 == 2)]
    limit = float(np.quantile([m["failed"] for m in every_design], rng.uniform(0.6, 0.99)))
    rules = [f"failed <= {limit!r}", "S != 1 or c == 2"] * (seed > 1)
    feasible = [
        m
        for m in every_design
        if not rules or (m["failed"] <= limit and (m["S"], m["c"]) != (1, 1))
    ]
    merits = np.array([[sign * read(m) for _, sign, read in goals] for m in feasible])
    expected = [
        m
        for m, own in zip(feasible, merits, strict=True)
        if not any((other >= own).all() and (other > own).any() for other in merits)
    ]
    front = rs.optimize(
        SPARES,
        minimize=[text for text, sign, _ in goals if sign < 0],
        maximize=goals[1][0],
        subject_to=rules,
        vary=GRID,
        **UNCHECKED,
    )
    rows = [{n: m[n] for n in GRID} | {text: read(m) for text, _, read in goals} for m in expected]
    assert len(rows) > 1
    assert sorted(sorted(x.items()) for x in front.rows) == sorted(sorted(x.items()) for x in rows)
    assert front.complete
    assert (np.diff(front.objectives[goals[0][0]]) >= 0).all()


def test_designs_that_tie_all_stay_even_if_rounding_parts_them():
    """0.1 * 3 is not 0.3 in floats."""
    vary = {"S": {0, 3}, "c": {1, 2}}
    goals = {"minimize": "0.1 * S + 0.3 * (c - 1)", "maximize": "S + 3 * c"}
    front = rs.optimize(SPARES, vary=vary, **goals, **UNCHECKED)
    assert sorted(tuple(x.values()) for x in front.designs) == [(0, 1), (0, 2), (3, 1), (3, 2)]


def test_each_point_over_reals_is_the_cheapest_for_its_unavailability():
    vary = {"S": range(3, 6), "mu": (1, 10)}
    front = rs.optimize(SPARES, **TWO | {"vary": vary}, points=6, **UNCHECKED)
    assert (len(front.designs), front.complete) == (6, False)
    assert (front.designs[0], front.designs[-1]) == ({"S": 3, "mu": 1}, {"S": 5, "mu": 10})
    for design, cost, down in zip(front.designs, *front.objectives.values(), strict=True):
        assert down == pytest.approx(unavailability(*design.values()), rel=1e-10)
        rates = {s: rate_for(s, down) for s in vary["S"]}
        least = min(2 * s + 5 * max(mu, 1) for s, mu in rates.items() if mu < 10 + 1e-9)
        assert cost == pytest.approx(least, rel=1e-7)
    assert np.diff(np.log10(front["unavailability"])).min() > -2  # of nearly six decades


def test_a_concave_front_and_an_objective_that_is_flat():
    """No weighted sum finds the inside of this one. Only the second objective settles lam."""
    goals, vary = ["mu", "lam - mu ** 2"], {"mu": (1, 2), "lam": (0.1, 1)}
    front = rs.optimize(SPARES, minimize=goals, vary=vary, points=3, **UNCHECKED)
    assert [x["lam"] for x in front.designs] == pytest.approx([0.1] * 3)
    assert np.diff([x["mu"] for x in front.designs]) == pytest.approx([0.5] * 2, abs=0.13)


@pytest.mark.long
def test_a_front_on_an_equality():
    options = {"subject_to": "availability == 0.99", "vary": {"S": range(3, 6), "mu": (1, 10)}}
    front = rs.optimize(SPARES, minimize=["S", "mu"], **options, **UNCHECKED)
    assert front.rows == [pytest.approx({"S": s, "mu": rate_for(s, 0.01)}) for s in (3, 4, 5)]


@pytest.mark.long
def test_three_objectives_over_reals():
    """The designs that no other beats lie in the triangle of the three centres."""
    centres = [(1, 1), (3, 1), (1, 3)]
    goals = [f"(mu - {a}) ** 2 + (lam - {b}) ** 2" for a, b in centres]
    vary = {"mu": (0.5, 4), "lam": (0.5, 4)}
    front = rs.optimize(SPARES, minimize=goals, vary=vary, points=6, **UNCHECKED)
    mu, lam = np.array([[*x.values()] for x in front.designs]).T
    assert len(mu) == 6
    assert min(mu.min() - 1, lam.min() - 1, 4 - (mu + lam).max()) > -1e-4
    assert rs.plot.front(front, Figure().subplots()).figure.axes[1].get_ylabel().startswith("(mu")


def test_a_file_and_functions_give_the_same_front():
    section = '[optimize]\nminimize = ["S"]\nmaximize = "availability"\nvary.S.choices = [2, 0]'
    front = rs.optimize(from_document(tomllib.loads(TEXT + section)), **UNCHECKED)
    assert front.goals == {"S": "minimize", "availability": "maximize"}
    assert front["availability"] == pytest.approx([1 - unavailability(s, 2) for s in (0, 2)])
    assert pickle.loads(pickle.dumps(front)).rows == front.rows
    goals = [lambda m: m["S"], lambda m: -m["availability"]]
    other = rs.optimize(SPARES, minimize=goals, vary={"S": {0, 2}}, **UNCHECKED)
    assert (other.designs, [*other.goals]) == (front.designs, ["objective 1", "objective 2"])


@pytest.mark.long
def test_the_gate_checks_the_start_and_both_ends(monkeypatch):
    """Seeded. A false alarm in one of its five sound checks has a chance below 5%."""
    seen = []

    def quick(model, rng, **options):
        seen.append(model.parameters["S"])
        wrong = {"mu": 9} if len(seen) > 5 else None
        return rs.validate(model, rng=rng, perturb=wrong, engine="compiled", **options)

    monkeypatch.setattr(gate, "validate", quick)
    options = TWO | {"rng": 1, "workers": 1}
    assert rs.optimize(SPARES.with_parameters(S=1), **options).validation == "agree"
    assert seen == [1, 0, 2]
    with pytest.raises(rs.DisagreementError, match="at the end with the best unavailability"):
        rs.optimize(SPARES, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "simpy"}, "A front needs the exact engine"),
        ({"method": "pso"}, "which has one objective"),
        ({"particles": 5}, "particles is for the swarm"),
        ({"points": 5}, "the whole front is found"),
        ({"points": 5, "minimize": "mu"}, "there is one objective"),
        ({"points": 1, "vary": {"mu": (1, 2)}}, "points is 1"),
        ({"maximize": COST}, "is an objective twice"),
        ({"minimize": []}, "one of minimize and maximize"),
        ({"minimize": ["S", "faild"]}, "Did you mean failed"),
        ({"vary": {"S": range(1000), "c": range(1, 1000)}}, "There are 999,000"),
        ({"subject_to": "availability > 0.999"}, "The nearest has S = 2"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_what_a_front_refuses(options, message):
    with pytest.raises(rs.RepairShopError, match=message):
        rs.optimize(SPARES, **TWO | options, **UNCHECKED)


def test_the_plot_has_each_design_on_a_fitting_scale():
    front = rs.optimize(SPARES, **TWO | {"vary": {"S": {0, 4, 9}}}, **UNCHECKED)
    ax = rs.plot.front(front, Figure().subplots())
    assert ax.lines[-1].get_xydata().T.tolist() == [x.tolist() for x in front.objectives.values()]
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert {x.get_text() for x in ax.texts} == {"S = 0", "S = 4", "S = 9"}


def test_designs_with_the_same_measures_all_stay():
    """With one machine, a second repairer changes nothing."""
    model, vary = rs.load("classic").with_parameters(M=1), {"c": range(1, 3), "mu": {1, 2}}
    front = rs.optimize(model, minimize=["mu", "failed"], vary=vary, **UNCHECKED)
    assert front.rows == [
        pytest.approx({"c": c, "mu": mu, "failed": 0.15 / (0.15 + mu)})
        for mu in (1, 2)
        for c in (1, 2)
    ]
