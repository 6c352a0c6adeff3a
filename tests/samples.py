"""Short simulations for tests, with a false-alarm rate far below that of the product's reports."""

import math
from itertools import pairwise

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.studies.replication import Plan, replicate
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.shops.shop_run import ShopRun
from repairshop.sim.subjects.shops.simpy_shop import SimpyShop
from repairshop.statespace.readings import variables


def sample_of(model, *, runs, horizon, seed=1, engine="simpy"):
    """Replications with a tenth of the horizon as warm-up."""
    plan = Plan(as_subject(model, engine), seed, horizon / 10, horizon, float("inf"))
    tallies, over = zip(*(replicate(plan, i)[0] for i in range(runs)), strict=True)
    return plan.subject.sample(tallies, failures_over=all(over))


def misses(sample, theory, *, alpha=1e-4, within=None):
    """The values that lie outside their intervals, or whose half-width is not `within` a share.

    If the simulator is right, the chance that any lies outside is at most `alpha`.
    """
    intervals = sample.intervals(dict.fromkeys(sample.values, alpha / len(theory)))
    return {
        name: (value, intervals[name])
        for name, value in theory.items()
        if value < intervals[name].low - 1e-9
        or value > intervals[name].high + 1e-9
        or (within and not (intervals[name].high - intervals[name].low) / 2 <= within * value)
    }


def steps_along(space, seed):
    """Run a shop in SimPy, see that each step is a move of its state space, and count them."""
    shop = space.shop
    columns = variables(shop, space.states)
    states = list(zip(*columns.values(), strict=True))
    moves = {(states[a], states[b]) for a, b in zip(*space.moves[:2], strict=True)}

    run = ShopRun(shop, Streams(seed), ordered=False)
    seen = SimpyShop(rs.Model(shop=shop)).measures([run.state() for _ in run.changes(60)])
    path = list(zip(*(seen[name] for name in columns), strict=True))
    assert path[0] in states[: len(space.start)], shop
    assert set(pairwise(path)) <= moves, shop
    return len(path)


def assert_within_errors(sample, exact, *, alpha):
    """Each value that is defined lies in its interval, give or take its own error."""
    defined = {name: value for name, value in exact.items() if not math.isnan(value)}
    for name, (value, interval) in misses(sample, defined, alpha=alpha).items():
        error = exact.errors.get(name, 0)  # only an approximation has one
        assert interval.low - error <= value <= interval.high + error, (name, exact.model)
