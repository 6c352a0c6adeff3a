"""The states of a shop that lie farthest apart. Pilot runs start there, to see if they meet."""

from typing import NamedTuple

import numpy as np

from repairshop.statespace.readings import variables
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Indices
from repairshop.statespace.traps import cautions, recurrent_states


class Survey(NamedTuple):
    """What a look at all the states of a shop shows."""

    notes: tuple[str, ...]
    extremes: dict[int, dict[str, int]]
    """By the number of each state, its state variables."""


def survey(space: StateSpace) -> Survey:
    """It refuses a trap on the way."""
    recurrent = recurrent_states(space)
    return Survey(cautions(space, recurrent), _extremes(space, recurrent))


def _extremes(space: StateSpace, recurrent: Indices) -> dict[int, dict[str, int]]:
    """Up to three states of the long run.

    They have the most machines failed, the fewest, and the user's variables farthest from their
    values at time 0. Each is in the shift of time 0, so that a run can start there.
    """
    shop, states = space.shop, space.states
    fitting = states.off_shift[recurrent] == states.off_shift[0]
    if not (numbers := recurrent[fitting & ~states.shift_changed[recurrent]]).size:
        return {}
    values = variables(shop, states.take(numbers))
    failed = values["failed"].astype(int) if shop.machines else np.zeros(len(numbers), int)
    distance = np.zeros(len(numbers))
    for name, first in shop.variables.items():
        gaps = np.abs(values[name].astype(float) - first)
        distance += gaps / max(gaps.max(), 1)
    rankings = (-distance, failed), (-distance, -failed), (failed, distance)  # the last key leads
    places = dict.fromkeys(int(np.lexsort(keys)[-1]) for keys in rankings)
    return {int(numbers[i]): {name: int(x[i]) for name, x in values.items()} for i in places}
