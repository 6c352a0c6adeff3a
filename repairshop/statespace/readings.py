"""The state variables of many states, and the values of the user's rules in them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairshop.model.measures.built_in import COUNTS, FLAGS, variable_names
from repairshop.model.rules.rule import Rule
from repairshop.model.shop import Shop
from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Flags, States, roles, total

ROLES = ("operating", "standby")


class Readings(Mapping[str, NDArray[Any]]):
    """Works out a state variable only when it is asked for, since a rule reads few."""

    def __init__(self, shop: Shop, states: States) -> None:
        self._shop, self._states = shop, states
        self._own = dict(zip(shop.variables, states.own, strict=True))

    def __iter__(self) -> Iterator[str]:
        return iter(variable_names(self._shop))

    def __len__(self) -> int:
        return len(variable_names(self._shop))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self._own:
            own: Ints = self._own[name]
            return own
        if name == "up":
            return is_up(self._shop, self._states)
        if name in FLAGS:
            flag: Flags = getattr(self._states, name)
            return flag
        if name in COUNTS:
            return total(self.by_type(name))
        count, machine_type = self._of_one_type[name]
        row: Ints = self.by_type(count)[machine_type]
        return row

    def by_type(self, count: str) -> Ints:
        """One of `COUNTS`, with a row for each type."""
        rows: Ints = self._roles[count] if count in ROLES else getattr(self._states, count)
        return rows

    @cached_property
    def _roles(self) -> dict[str, Ints]:
        return dict(zip(ROLES, roles(self._shop, self._states), strict=True))

    @cached_property
    def _of_one_type(self) -> dict[str, tuple[str, int]]:
        types = enumerate(self._shop.machines)
        return {f"{count}_{machines.name}": (count, i) for i, machines in types for count in COUNTS}


def variables(shop: Shop, states: States) -> dict[str, Ints | Flags]:
    """The value in each state of every name in `built_in.variable_names`."""
    return dict(Readings(shop, states))


def read(rule: Rule, shop: Shop, states: States, needed: Flags | bool = True) -> NDArray[Any]:
    """A rule's value in the states that need it, and 0 in the others."""
    if np.all(needed):
        return rule.over(Readings(shop, states), len(states))
    which = np.flatnonzero(needed)
    found = rule.over(Readings(shop, states.take(which)) if rule.uses else {}, len(which))
    values = np.zeros(len(states), found.dtype)
    values[which] = found
    return values


def is_up(shop: Shop, states: States) -> Flags:
    """The user's condition holds, or enough machines operate; and the system is not rebooting."""
    if shop.up is not None:
        assert shop.rules.up
        return read(shop.rules.up, shop, states, ~states.rebooting)
    operating, _ = roles(shop, states)
    return (total(operating) >= shop.needed) & ~states.rebooting
