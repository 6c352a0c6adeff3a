"""What a state holds, and the state variables that follow from it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from repairshop.model.measures.built_in import FLAGS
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
}
"""The section of a shop without which each flag is never raised."""
FLAG_FIELDS = tuple(FLAG_SECTIONS)
FIELDS = (*COUNT_FIELDS, *FLAG_FIELDS, "order")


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
    order: Ints
    """The number, in `orders`, of the order in which the machines wait."""
    orders: Orders | None
    """None if the rules never ask which type came first."""

    @classmethod
    def all_working(cls, shop: Shop, orders: Orders | None, size: int = 1) -> Self:
        """`size` copies of the state with no machine failed and no flag raised."""
        fields: dict[str, Any] = {name: np.zeros(size, bool) for name in FLAG_FIELDS}
        fields |= {name: np.zeros((len(shop.machines), size), np.int32) for name in COUNT_FIELDS}
        return cls(**fields, order=np.zeros(size, np.int32), orders=orders)

    def __len__(self) -> int:
        return len(self.order)

    def take(self, which: Indices) -> Self:
        """A copy of some of the states."""
        fields = {name: getattr(self, name).take(which, axis=-1) for name in FIELDS}
        return type(self)(**fields, orders=self.orders)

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

    def start_repairs(self, number: Ints) -> None:
        """Take a `number` of machines into repair: the oldest if that is kept, else by type."""
        if self.orders:
            self.order, started = self.orders.served(self.order, number)
        else:
            started = share_out(number, self.waiting)
        self.waiting -= started
        self.in_repair += started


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
    return np.array([[machines.count] for machines in shop.machines], np.int32) - states.failed


def roles(shop: Shop, states: States) -> tuple[Ints, Ints]:
    """Operating and standby machines of each type. Positions go to the most preferred."""
    available = working(shop, states)
    operating = share_out(shop.positions, available)
    return operating, available - operating


def is_up(shop: Shop, states: States) -> Flags:
    """Enough machines operate, and the system is not rebooting."""
    operating, _ = roles(shop, states)
    return (total(operating) >= shop.needed) & ~states.rebooting


def variables(shop: Shop, states: States) -> dict[str, Ints | Flags]:
    """The value in each state of every name in `measures.variable_names`."""
    operating, standby = roles(shop, states)
    counts = {
        "failed": states.failed,
        "waiting": states.waiting,
        "in_repair": states.in_repair,
        "operating": operating,
        "standby": standby,
    }
    values: dict[str, Ints | Flags] = {name: total(rows) for name, rows in counts.items()}
    if len(shop.machines) > 1:
        for machine_type, machines in enumerate(shop.machines):
            values |= {f"{n}_{machines.name}": rows[machine_type] for n, rows in counts.items()}
    return values | {"up": is_up(shop, states)} | {flag: getattr(states, flag) for flag in FLAGS}


def order_of(states: States) -> list[tuple[int, ...]] | None:
    """For each state, the types of the waiting machines, oldest first. None if it is not kept."""
    if not (orders := states.orders):
        return None
    numbers = states.order.tolist()
    spelled = {n: tuple(t for t, run in orders[n] for _ in range(run)) for n in set(numbers)}
    return [spelled[n] for n in numbers]
