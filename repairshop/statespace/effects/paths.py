"""Moves that are under way. Where chance has a say in one, it splits into several paths."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.special import gammaln

from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.model.shop import Shop
from repairshop.statespace.orders import Ints
from repairshop.statespace.states import Indices, States

if TYPE_CHECKING:
    from repairshop.statespace.effects.journal import Journal

MOST_PATHS = 10_000_000

_LEAST = 1e-300  # a smaller chance counts as 0
_NUMBER, _AMONG = ("number", "to pick"), ("number", "to pick from")


@dataclass(eq=False)
class Paths:
    """Many at once. `paths[key]` is a tally, such as of the failures so far, and starts at 0.

    A rule that keeps an array across a split must keep it as a tally, so that it splits too.
    A tally whose key is a string is counted in the end, and one whose key is a tuple is not.
    """

    shop: Shop
    states: States
    source: Ints
    share: Floats
    """The chance of each path, given the clock and the outcome with which it began."""
    tallies: dict[Hashable, Any] = field(default_factory=dict)
    """Each is an array, or one number for all the paths."""
    journal: "Journal | None" = None

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, key: Hashable) -> Any:
        return self.tallies.get(key, 0)

    def __setitem__(self, key: Hashable, value: Any) -> None:
        self.tallies[key] = value

    def add(self, key: Hashable, amount: Any) -> None:
        self[key] = self[key] + amount

    def pop(self, key: Hashable) -> Any:
        return self.tallies.pop(key, 0)

    def take(self, which: Indices) -> Self:
        """A copy of some of the paths."""
        tallies = {key: x[which] if np.ndim(x) else x for key, x in self.tallies.items()}
        states, source, share = self.states.take(which), self.source[which], self.share[which]
        return type(self)(self.shop, states, source, share, tallies, self.journal)

    def pick(self, number: Any, among: Any, marks: Mapping[Hashable, Hashable]) -> None:
        """Pick a `number` of machines at random from `among` so many.

        Each key of `marks` tallies some of those machines. The ones that are picked move to the
        tally that the key leads to, unless that is None.
        """
        self[_NUMBER], self[_AMONG] = number, among
        for mark, new in marks.items():
            if np.any(self[mark]) and np.any(self[_NUMBER]):
                picked = self._split(self[_NUMBER], self[_AMONG], self[mark])
                self.add(_AMONG, -self[mark])
                self.add(_NUMBER, -picked)
                self.add(mark, -picked)
                if new is not None:
                    self.add(new, picked)
        self.pop(_NUMBER), self.pop(_AMONG)

    def _split(self, *counts: Any) -> Indices:
        """One path for each number of marked machines in the pick, which is hypergeometric."""
        number, among, marked, _ = np.broadcast_arrays(*counts, self.source)
        fewest: Indices = np.maximum(number - (among - marked), 0)
        ways = np.minimum(number, marked) - fewest + 1
        if (ways == 1).all():
            return fewest
        old, firsts, k = _branches(ways)
        k += fewest[old]
        n, m, rest = number[old], marked[old], (among - marked)[old]
        logs = -(
            gammaln(k + 1) + gammaln(m - k + 1) + gammaln(n - k + 1) + gammaln(rest - n + k + 1)
        )
        weights = np.exp(logs - np.maximum.reduceat(logs, firsts)[old])
        weights /= np.add.reduceat(weights, firsts)[old]
        return self._branch(old, k, weights)

    def run_of(self, chance: float, most: Ints) -> Ints:
        """One path for each number of mishaps in a row, up to `most`. Each has this `chance`."""
        if chance == 1:
            return most
        longest = int(math.log(_LEAST) / math.log(chance))
        old, _, k = _branches(np.minimum(most, longest) + 1)
        weights = chance**k * np.where(k < most[old], 1 - chance, 1)
        return self._branch(old, k, weights).astype(np.int32)

    def _branch(self, old: Indices, k: Indices, weights: Floats) -> Indices:
        """Become copies of the `old` paths, with these chances. Returns the `k` of each."""
        possible = weights > 0
        vars(self).update(vars(self.take(old[possible])))
        self.share *= weights[possible]
        return k.compress(possible)

    def merged(self, ignoring: Sequence[Hashable] = ()) -> Self:
        """With the paths that have come to the same as one, so that their number stays small."""
        arrays = (x for key, x in self.tallies.items() if np.ndim(x) and key not in ignoring)
        table = np.vstack([self.states.table(), *arrays, self.source])
        ranking = np.lexsort(table)
        firsts = np.flatnonzero(np.append(True, np.diff(table[:, ranking]).any(axis=0)))
        distinct = self.take(ranking[firsts])
        distinct.share = np.add.reduceat(self.share[ranking], firsts)
        return distinct


def _branches(ways: Indices) -> tuple[Indices, Indices, Indices]:
    """For each branch its path, for each path its first branch, and each branch's place in it."""
    check_paths(ways.sum())
    old, places = spread(ways)
    return old, ways.cumsum() - ways, places


def spread(sizes: Indices) -> tuple[Indices, Indices]:
    """For so many items of each group, the group of each and its place in it."""
    group = np.arange(len(sizes)).repeat(sizes)
    return group, np.arange(len(group)) - (sizes.cumsum() - sizes)[group]


def together(parts: Sequence[Paths]) -> Paths:
    """Several sets of paths as one. At least one must be given, and may be empty."""
    first, *others = parts = [part for part in parts if len(part)] or parts[:1]
    if not others:
        return first
    check_paths(sum(map(len, parts)))
    keys = dict.fromkeys(key for part in parts for key in part.tallies)
    return Paths(
        first.shop,
        first.states.followed_by([part.states for part in others]),
        np.concatenate([part.source for part in parts]),
        np.concatenate([part.share for part in parts]),
        {k: np.concatenate([np.broadcast_to(p[k], len(p)) for p in parts]) for k in keys},
        first.journal,
    )


def check_paths(count: int) -> None:
    if count > MOST_PATHS:
        raise TooLargeError(
            f"The model's events or switching failures can play out in more than {MOST_PATHS:,} "
            "ways, which is the limit. Use simulate with the simpy engine, which has no such limit."
        )
