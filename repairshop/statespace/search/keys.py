"""States packed into keys, and a register that numbers keys in the order of their discovery."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from repairshop.model.fields import MAX_COUNT
from repairshop.model.shop import Shop
from repairshop.statespace.orders import Ints, Orders
from repairshop.statespace.states import FLAG_SECTIONS, States

Keys = NDArray[Any]
"""One sortable item for each state: an integer, or a string of bytes if that is too small."""

_WORD = 63  # the bits of an int64 that are free of its sign


class Cramped(Exception):
    """A variable has left the range that a packing gives it. `wider` is one that has room."""

    def __init__(self, wider: "Packing") -> None:
        self.wider = wider


class Packing:
    """Gives each number of a state as many bits as it can need in this shop.

    Nothing bounds the user's variables, so each has a range from `low` to `high`, which grows.
    """

    def __init__(
        self, shop: Shop, orders: Orders | None, low: Any = None, high: Any = None
    ) -> None:
        self._shop, self._orders = shop, orders
        first = np.array([*shop.variables.values()], np.int64)
        self._low = np.minimum(first, 0 if low is None else low)
        spans = (np.maximum(first, 1 if high is None else high) - self._low).tolist()
        self._high = self._low + np.array([2 ** x.bit_length() - 1 for x in spans], np.int64)
        counts = [machines.count for machines in shop.machines]
        largest = {
            "waiting": counts,
            "in_repair": [min(count, shop.repair.crew) for count in counts],
            "in_reboot": [1 if shop.coverage else 0 for _ in counts],
            "order": [2**31 - 1 if orders else 0],
            **{flag: [1 if getattr(shop, part) else 0] for flag, part in FLAG_SECTIONS.items()},
            "own": spans,
        }
        self._slots: list[tuple[str, int, int, int, int]] = []
        word = shift = 0
        for field, rows in largest.items():
            for row, bits in enumerate(map(int.bit_length, rows)):
                if shift + bits > _WORD:
                    word, shift = word + 1, 0
                if bits:
                    self._slots.append((field, row, word, shift, bits))
                shift += bits
        self._words = word + 1
        self._dtype = np.dtype(f"V{8 * self._words}" if word else np.int64)
        self.no_keys: Keys = np.empty(0, self._dtype)

    @classmethod
    def roomy(cls, shop: Shop, orders: Orders | None) -> "Packing":
        """One that has room for any state, at the price of long keys."""
        return cls(shop, orders, -MAX_COUNT, MAX_COUNT)

    def pack(self, states: States) -> Keys:
        if states.own.size:
            self._check_room(states.own.min(axis=1), states.own.max(axis=1))
        words = np.zeros((self._words, len(states)), np.int64)
        for field, row, word, shift, _ in self._slots:
            values = _row(states, field, row)
            if field == "own" and self._low[row]:
                values = values.astype(np.int64) - self._low[row]
            words[word] |= np.left_shift(values, shift, dtype=np.int64)
        return np.ascontiguousarray(words.T).view(self._dtype).ravel()

    def unpack(self, keys: Keys) -> States:
        words = keys.view(np.int64).reshape(len(keys), self._words)
        states = States.all_working(self._shop, self._orders, len(keys))
        for field, row, word, shift, bits in self._slots:
            values = (words[:, word] >> shift) & ((1 << bits) - 1)
            _row(states, field, row)[:] = values + self._low[row] if field == "own" else values
        return states

    def _check_room(self, least: Ints, most: Ints) -> None:
        under, over = least < self._low, most > self._high
        if under.any() or over.any():
            low = np.where(under, least - (self._high - least), self._low).clip(min=-MAX_COUNT)
            high = np.where(over, most + (most - self._low), self._high).clip(max=MAX_COUNT)
            raise Cramped(Packing(self._shop, self._orders, low, high))


def _row(states: States, field: str, row: int) -> NDArray[Any]:
    values: NDArray[Any] = getattr(states, field)
    return values[row] if values.ndim > 1 else values


class Register:
    """Numbers keys from 0, many at a time, in far less memory than a `dict` needs.

    The keys are kept in a few sorted runs, each at most a quarter as long as the one before.
    """

    def __init__(self, first: Keys) -> None:
        """The `first` keys must differ, and are numbered in their order."""
        self._keys, self._size = first.copy(), len(first)
        ranking = first.argsort().astype(np.int32)
        self._runs: list[tuple[Keys, Ints]] = [(first[ranking], ranking)]

    def __len__(self) -> int:
        return self._size

    @property
    def keys(self) -> Keys:
        """Every key, at the position of its number."""
        return self._keys[: self._size]

    def number(self, keys: Keys) -> Ints:
        """The number of each key. A key that is new gets the next one."""
        distinct, position = np.unique(keys, return_inverse=True)
        numbers = np.full(len(distinct), -1, np.int32)
        for run, run_numbers in self._runs:
            where, found = locate(distinct, run)
            numbers[found] = run_numbers[where[found]]
        if (new := np.flatnonzero(numbers < 0)).size:
            numbers[new] = np.arange(self._size, self._size + new.size)
            self._add(distinct[new], numbers[new])
        return numbers[position]

    def _add(self, keys: Keys, numbers: Ints) -> None:
        end = self._size + len(keys)
        if end > len(self._keys):
            self._keys = np.concatenate([self.keys, np.empty(end, keys.dtype)])
        self._keys[self._size : end], self._size = keys, end
        while self._runs and len(self._runs[-1][0]) < 4 * len(keys):
            run, run_numbers = self._runs.pop()
            keys, numbers = np.concatenate([run, keys]), np.concatenate([run_numbers, numbers])
            ranking = keys.argsort(kind="stable")  # linear, on two sorted halves
            keys, numbers = keys[ranking], numbers[ranking]
        self._runs.append((keys, numbers))


def locate(keys: Keys, ordered: Keys) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Where each key would be in a sorted array that is not empty, and whether it is there."""
    where = np.minimum(ordered.searchsorted(keys), len(ordered) - 1)
    return where, ordered[where] == keys
