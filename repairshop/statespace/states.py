"""What a state holds, and the roles of the machines that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from repairshop.model.shop import Shop
from repairshop.statespace.orders import Ints, Orders

Flags = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

COUNT_FIELDS = ("waiting", "in_repair", "in_reboot")
FLAG_SECTIONS = {
    "broken": "breakdown",
    "recovering": "breakdown",
    "dormant": "n_policy",
    "on_vacation": "vacation",
    "closed": "f_policy",
    "off_shift": "shifts",
    "shift_changed": "shifts",
}
"""The section of a shop without which each flag is never raised."""
FLAG_FIELDS = tuple(FLAG_SECTIONS)
FIELDS = (*COUNT_FIELDS, *FLAG_FIELDS, "own", "order")


@dataclass(eq=False)
class States:
    """Many states at once, so that a rule is a few operations on arrays.

    The last axis of every array runs over the states. A count has a row for each machine type.
    """

    waiting: Ints
    """Machines in the queue or the orbit."""
    in_repair: Ints
    in_reboot: Ints
    """The machine whose failure was not covered, while the reboot lasts."""
    broken: Flags
    recovering: Flags
    """The station is broken, and its recovery has started."""
    dormant: Flags
    on_vacation: Flags
    closed: Flags
    off_shift: Flags
    shift_changed: Flags
    """The shift is not what it was when this reboot began. It is kept only if events ask."""
    own: Ints
    """The user's variables, with a row for each."""
    order: Ints
    """The number, in `orders`, of the order in which the machines wait."""
    orders: Orders | None
    """None if the rules never ask which type came first."""

    @classmethod
    def all_working(cls, shop: Shop, orders: Orders | None, size: int = 1) -> Self:
        """`size` copies of the state with nothing failed or raised, and the variables at first."""
        fields: dict[str, Any] = {name: np.zeros(size, bool) for name in FLAG_FIELDS}
        fields |= {name: np.zeros((len(shop.machines), size), np.int32) for name in COUNT_FIELDS}
        own = np.array([*shop.variables.values()], np.int32)[:, None].repeat(size, axis=1)
        return cls(**fields, own=own, order=np.zeros(size, np.int32), orders=orders)

    def __len__(self) -> int:
        return len(self.order)

    def take(self, which: Indices) -> Self:
        """A copy of some of the states."""
        fields = {name: getattr(self, name).take(which, axis=-1) for name in FIELDS}
        return type(self)(**fields, orders=self.orders)

    def followed_by(self, others: Sequence[Self]) -> Self:
        """These states and then the others, as one."""
        fields = {
            name: np.concatenate([getattr(part, name) for part in (self, *others)], axis=-1)
            for name in FIELDS
        }
        return type(self)(**fields, orders=self.orders)

    def table(self) -> Ints:
        """All that they hold, with a row for each number and a column for each state."""
        return np.vstack([getattr(self, name) for name in FIELDS])

    @property
    def failed(self) -> Ints:
        """Failed machines of each type."""
        return self.waiting + self.in_repair + self.in_reboot

    @property
    def backlog(self) -> Ints:
        """Machines at the station, of all types."""
        return total(self.waiting + self.in_repair)

    @property
    def rebooting(self) -> Flags:
        return total(self.in_reboot) > 0

    def add_waiting(self, machine_type: int, newcomers: Ints) -> None:
        """Put machines of one type at the back of the queue, or in the orbit."""
        self.waiting[machine_type] += newcomers
        if self.orders:
            self.order = self.orders.joined(self.order, machine_type, newcomers)

    def start_repairs(self, number: Ints) -> Ints:
        """Take a `number` of machines into repair: the oldest if that is kept, else by type.

        Returns how many of each type.
        """
        if self.orders:
            self.order, started = self.orders.served(self.order, number)
        else:
            started = share_out(number, self.waiting)
        self.waiting -= started
        self.in_repair += started
        return started


def total(counts: Ints) -> Ints:
    """The sum over the machine types."""
    summed: Ints = counts.sum(axis=0, dtype=np.int32)
    return summed


def share_out(places: Ints | int, candidates: Ints) -> Ints:
    """How many candidates of each type get one of the places, when earlier types go first."""
    placed = np.empty_like(candidates)
    for machine_type, row in enumerate(candidates):
        placed[machine_type] = np.minimum(row, places)
        places = places - placed[machine_type]
    return placed


def working(shop: Shop, states: States) -> Ints:
    """Machines of each type that operate or are on standby."""
    counts = np.array([machines.count for machines in shop.machines], np.int32)
    return counts[:, None] - states.failed


def roles(shop: Shop, states: States) -> tuple[Ints, Ints]:
    """Operating and standby machines of each type. Positions go to the most preferred."""
    available = working(shop, states)
    operating = share_out(shop.positions, available)
    return operating, available - operating


def fingerprints(table: NDArray[Any]) -> NDArray[np.int64]:
    """One number for each column. It is linear, and differs between columns all but surely."""
    weights = np.random.default_rng(0).integers(2**63, size=(len(table), 1))
    prints: NDArray[np.int64] = (table * weights).sum(axis=0)
    return prints


def order_of(states: States) -> list[tuple[int, ...]] | None:
    """For each state, the types of the waiting machines, oldest first. None if it is not kept."""
    if not (orders := states.orders):
        return None
    numbers = states.order.tolist()
    spelled = {n: tuple(t for t, run in orders[n] for _ in range(run)) for n in set(numbers)}
    return [spelled[n] for n in numbers]
