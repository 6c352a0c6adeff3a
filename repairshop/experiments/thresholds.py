"""Telling when a parameter sits just where a rule jumps or bends, and so has no derivative."""

from collections.abc import Sequence

import numpy as np

from repairshop.analytic.chains.state_layout import Layout
from repairshop.errors import UnsupportedError
from repairshop.model.expressions import evaluate, names_in
from repairshop.model.model import Model, scope_of
from repairshop.statespace.readings import Readings


def is_at_threshold(layout: Layout, sides: Sequence[Model]) -> bool:
    """`sides` have one parameter a small step to either side, or to the one side that is valid."""
    model = layout.model
    moved = {n for near in sides for n, x in near.parameters.items() if x != model.parameters[n]}
    rules = [rule for rule in model.shop.rules if not moved.isdisjoint(rule.parameters)]
    if any(rule.type is not float for rule in rules):
        try:  # instant events also read states that are never settled
            for near in sides:
                layout.refilled(near)
        except UnsupportedError:
            return True
    averages = [text for text in model.averages.values() if not moved.isdisjoint(names_in(text))]
    texts = [*(rule.text for rule in rules), *averages]
    return len(sides) == 2 and any(_breaks(text, layout, sides) for text in texts)


def _breaks(text: str, layout: Layout, sides: Sequence[Model]) -> bool:
    """A smooth expression changes by nearly as much to one side as to the other."""
    readings = Readings(layout.model.shop, layout.space.states.take(layout.support))
    state = {name: readings[name] for name in {*names_in(text)} & {*readings}}
    below, above, centre = (
        evaluate(text, state | scope_of(model), strict=False) for model in (*sides, layout.model)
    )
    size = float(np.nan_to_num(abs(centre)).max()) or 1.0
    return bool((abs(above - 2 * centre + below) > 0.01 * abs(above - below) + 1e-6 * size).any())
