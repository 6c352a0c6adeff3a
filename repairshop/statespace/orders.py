"""The order in which machines of several types wait, as one number for each order."""

import numpy as np
from numpy.typing import NDArray

from repairshop.model.shop import Shop

Ints = NDArray[np.int32]

ORDER_ADVICE = (
    'The order of the waiting types multiplies the states, which repair.order = "priority" '
    'and retrial.discipline = "oldest_per_type" avoid.'
)

# Runs of (type, how many), oldest first. Three mains behind one backup are ((1, 1), (0, 3)).
Order = tuple[tuple[int, int], ...]


def order_matters(shop: Shop) -> bool:
    """Whether the sequence of the waiting types is part of the state."""
    oldest_first = (
        shop.retrial.discipline == "oldest" if shop.retrial else shop.repair.order == "fcfs"
    )
    return oldest_first and sum(machines.count > 0 for machines in shop.machines) > 1


class Orders:
    """Numbers each order when it is first met. Number 0 is that of nobody waiting."""

    def __init__(self, types: int) -> None:
        self._types = types
        self._orders: list[Order] = [()]
        self._numbers: dict[Order, int] = {(): 0}

    def __getitem__(self, number: int) -> Order:
        return self._orders[number]

    def oldest(self, numbers: Ints) -> Ints:
        """The type that has waited longest in each order, or -1 where nobody waits."""
        orders = map(self._orders.__getitem__, numbers.tolist())
        return np.array([order[0][0] if order else -1 for order in orders], np.int32)

    def joined(self, numbers: Ints, machine_type: int, newcomers: Ints) -> Ints:
        """The orders after some machines of one type have joined at the back."""
        numbers, changed = numbers.copy(), np.flatnonzero(newcomers)
        numbers[changed] = [
            self._number(_joined(self._orders[number], machine_type, count))
            for number, count in _pairs(numbers[changed], newcomers[changed])
        ]
        return numbers

    def served(self, numbers: Ints, leavers: Ints) -> tuple[Ints, Ints]:
        """The orders after some machines have left the front, and how many of each type left."""
        numbers, left = numbers.copy(), np.zeros((self._types, len(numbers)), np.int32)
        changed = np.flatnonzero(leavers)
        for state, (number, count) in zip(
            changed.tolist(), _pairs(numbers[changed], leavers[changed]), strict=True
        ):
            order = self._orders[number]
            while count:
                machine_type, run = order[0]
                taken = min(run, count)
                left[machine_type, state] += taken
                order = order[1:] if taken == run else ((machine_type, run - taken), *order[1:])
                count -= taken
            numbers[state] = self._number(order)
        return numbers, left

    def without(self, numbers: Ints, machine_type: int, leaving: NDArray[np.bool_]) -> Ints:
        """The orders after all the machines of one type have left, where they are `leaving`."""
        numbers = numbers.copy()
        for state in np.flatnonzero(leaving):
            rest: Order = ()
            for other, run in self._orders[numbers[state]]:
                rest = rest if other == machine_type else _joined(rest, other, run)
            numbers[state] = self._number(rest)
        return numbers

    def _number(self, order: Order) -> int:
        number = self._numbers.setdefault(order, len(self._orders))
        if number == len(self._orders):
            self._orders.append(order)
        return number


def _joined(order: Order, machine_type: int, count: int) -> Order:
    if order and order[-1][0] == machine_type:
        return (*order[:-1], (machine_type, order[-1][1] + count))
    return (*order, (machine_type, count))


def _pairs(first: Ints, second: Ints) -> "zip[tuple[int, int]]":
    return zip(first.tolist(), second.tolist(), strict=True)
