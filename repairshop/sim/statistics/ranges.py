"""How far each time average can range: in any state at all, and in states near those seen."""

from typing import NamedTuple

import numpy as np

from repairshop.model.expressions import is_condition, names_in
from repairshop.model.measures.built_in import FLAGS, YIELDING, flag_names
from repairshop.model.model import Model, state_measures
from repairshop.model.shop import Shop, changing_calendar
from repairshop.sim.conventions.clock_traits import failures_at_once
from repairshop.sim.statistics.probes import Box
from repairshop.sim.statistics.reach import Reach, reach

PROBES = 4000


class Range(NamedTuple):
    """The bounds of a measure, and how much it could differ in an episode that was not seen."""

    low: float
    high: float
    near: float
    """In one that strays a little beyond the states that were seen."""
    far: float
    """In one of a kind that was hardly seen, which could lead anywhere."""


def ranges(model: Model, seen: Box, known: Box | None = None) -> dict[str, Range]:
    """The range of every measure that is a time average, given the extremes that were seen.

    `known` has the state variables that chance has no part in.
    """
    nearby, limits = boxes(model.shop, seen)
    if known:
        nearby, limits = nearby | known, Reach(*(box | known for box in limits))
    anywhere, near, found = limits.far, _extremes(model, nearby, seen), {}
    widest = _extremes(model, limits.widest, seen) if anywhere != limits.bounds else {}
    for name, (low, high) in _extremes(model, anywhere, seen).items():
        low, high = min(low, near[name][0]), max(high, near[name][1])
        found[name] = Range(low, high, (near[name][1] - near[name][0]) or high - low, high - low)
        text = model.averages.get(name, "0")
        if low == high and any(len({*anywhere.get(used, ())}) > 1 for used in names_in(text)):
            # No probe changed this average, but a state that none of them hit might.
            found[name] = Range(0, 1, 1, 1) if is_condition(text) else Range(-np.inf, np.inf, 1, 1)
        elif name in widest:  # what goes on growing with a variable has no bound either
            least, most = widest[name]
            ends = -np.inf if least < low else low, np.inf if most > high else high
            found[name] = Range(*ends, *found[name][2:])
    return found


def boxes(shop: Shop, seen: Box) -> tuple[Box, Reach]:
    """The states a little beyond those seen, and how far the states can go from there."""
    limits = reach(shop.rules, _limits(shop) | {name: seen[name] for name in shop.variables})
    nearby, leap = {}, round(failures_at_once(shop))
    for name, (low, high) in limits.far.items():
        least, most = seen[name]
        if name in YIELDING and name not in shop.variables:  # an average may have taken its name
            least, most = low, high
        margin = max(leap, (most - least) // 2)
        nearby[name] = max(low, least - margin), min(high, most + margin)
        if name in shop.variables:
            ends = *nearby[name], *limits.step[name]
            nearby[name] = min(ends), max(ends)
    return nearby, limits


def _limits(shop: Shop) -> Box:
    """The least and the most that each built-in state variable can be."""
    if not shop.machines:
        return {"up": (0, 1)} if shop.has_up else {}

    def counts(suffix: str, count: int, standbys: int) -> Box:
        return {
            f"failed{suffix}": (0, count),
            f"waiting{suffix}": (0, count),
            f"in_repair{suffix}": (0, min(count, shop.repair.crew)),
            f"operating{suffix}": (0, min(count, shop.positions)),
            f"standby{suffix}": (0, min(count, max(0, standbys))),
        }

    box, so_far = counts("", shop.size, shop.size - shop.positions), 0
    for machines in shop.machines if len(shop.machines) > 1 else ():
        so_far += machines.count
        box |= counts(f"_{machines.name}", machines.count, so_far - shop.positions)
    box["up"] = (0 if shop.needed or shop.coverage or shop.up is not None else 1, 1)
    box |= {flag: (0, 1 if getattr(shop, FLAGS[flag]) else 0) for flag in flag_names(shop)}
    return box | ({"off_shift": (0, 0)} if shop.shifts and not changing_calendar(shop) else {})


def _extremes(model: Model, box: Box, seen: Box) -> Box:
    """The extremes of each time average, over the states seen and a fixed scatter in a box."""
    rng, probes = np.random.default_rng(0), {}
    for name, (low, high) in box.items():
        # A third of the points fall below the box and a third above, so corners are well covered.
        width = high - low + 1
        probes[name] = np.floor(rng.uniform(low - width, high + 1 + width, PROBES)).clip(low, high)
    return {
        name: (
            float(np.fmin.reduce(values, initial=seen[name][0])),
            float(np.fmax.reduce(values, initial=seen[name][1])),
        )
        for name, values in state_measures(model, probes, strict=False).items()
    }
