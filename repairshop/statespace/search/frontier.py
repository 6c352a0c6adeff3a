"""The breadth-first search for the states of a shop."""

from collections import deque
from collections.abc import Callable
from itertools import compress

import numpy as np

from repairshop.errors import TooLargeError
from repairshop.model.shop import Shop
from repairshop.statespace.effects.journal import Journal
from repairshop.statespace.moves import Moves, Stories, joined, moves_from
from repairshop.statespace.search.growth import growing
from repairshop.statespace.search.keys import Cramped, Packing, Register
from repairshop.statespace.search.scouting import scout
from repairshop.statespace.states import Flags, States
from repairshop.text import listing, shorten

_BATCH = 1 << 16  # states of one machine type whose moves are worked out together
_NARROW = 256  # a round with fewer states than this is mostly overhead
_PATIENCE = 6  # narrow rounds before each look ahead
_ROUND = 100  # states that take as long as the overhead of a round
_LOOKS, _LEAST_LOOKS = 1800, 250  # ahead, for each 5 million states allowed, before it gives up


class TooManyStatesError(TooLargeError):
    """The search gave up. `cause` is the part of the message that names variables, if any."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class GrowthError(TooManyStatesError):
    """The states never end."""


class Search:
    """Finds the states, a batch at a time. `firsts` are the numbers of those that it was given."""

    def __init__(
        self,
        shop: Shop,
        first: States,
        goes_on: Callable[[States], Flags | bool],
        max_states: int,
        journal: Journal | None = None,
    ) -> None:
        self._shop, self._goes_on, self._max_states = shop, goes_on, max_states
        self._packing = Packing(shop, first.orders, first.own.min(axis=1), first.own.max(axis=1))
        keys, self.firsts = np.unique(self._packing.pack(first), return_inverse=True)
        self._found, self.stories = Register(keys), Stories(journal)
        self._batch_size = _BATCH // max(len(shop.machines), 1)
        self._parts: list[Moves] = []
        self._narrow_rounds: deque[int] = deque(maxlen=_PATIENCE)  # the first state of each
        self._narrow_since, self._guesses = 0, _NARROW
        self._done = self._watched = 0

    def run(self, watch: Callable[[States], None] | None) -> tuple[States, Moves]:
        next_check, looks = self._max_states // 100, 0
        most_looks = max(_LOOKS // (len(self._shop.events) + 2), _LEAST_LOOKS)
        most_looks *= max(self._max_states // 5_000_000, 1)
        while self._done < len(self._found):
            try:
                if len(self._narrow_rounds) == _PATIENCE:
                    self._look_ahead()
                    if (looks := looks + 1) % most_looks == 0 and self._shop.variables:
                        self._check_creeping()
                if len(self._found) > self._max_states:
                    raise self._too_many()
                self._advance(watch)
            except Cramped as cramped:
                states, self._packing = self._packing.unpack(self._found.keys), cramped.wider
                self._found = Register(self._packing.pack(states))
                continue
            if self._shop.variables and self._done + _ROUND * len(self._parts) > next_check:
                next_check = 4 * (self._done + _ROUND * len(self._parts))
                self._check_growth()
        return self._packing.unpack(self._found.keys), joined(self._parts)

    def _advance(self, watch: Callable[[States], None] | None) -> None:
        found, packing, done = self._found, self._packing, self._done
        batch = packing.unpack(found.keys[done : done + self._batch_size])
        if watch and self._watched < len(found):
            just_these = self._watched == done and done + len(batch) == len(found)
            watch(batch if just_these else packing.unpack(found.keys[self._watched :]))
            self._watched = len(found)
        moves = moves_from(self._shop, batch, packing, self._goes_on(batch), self.stories)
        target = found.number(moves.target)
        self._parts.append(moves._replace(source=moves.source + done, target=target))
        self._done += len(batch)
        if len(batch) < _NARROW:
            self._narrow_rounds.append(done)
        else:
            self._narrow_rounds.clear()
            self._narrow_since = self._done

    def _look_ahead(self) -> None:
        found, first = self._found, self._narrow_rounds[0]
        known = len(found)
        if self._shop.variables:  # their pattern may take many rounds to recur
            first = min(first, max(self._narrow_since, known - _NARROW))
        latest = found.keys[first:]
        guesses = max(self._guesses, 4 * len(latest))  # fewer would only find the latest again
        found.number(scout(self._shop, self._packing, latest, guesses, self._goes_on))
        self._guesses = min(max(8 * (len(found) - known), _NARROW), self._batch_size)
        self._narrow_rounds.clear()

    def _check_growth(self) -> None:
        known = self._packing, self._found.keys, joined(self._parts)
        if names := growing(self._shop, *known, self._goes_on, int(self._max_states)):
            cause = _without_end(names)
            raise GrowthError(f"{self._limit} {cause} The simpy engine runs it as it is.", cause)

    def _check_creeping(self) -> None:
        """Growth that follows no pattern shows only in how long the search takes."""
        own = self._packing.unpack(self._found.keys).own
        wider = np.ptp(own, axis=1) > np.ptp(own[:, : len(self._found) // 2], axis=1)
        if names := list(compress(self._shop.variables, wider)):
            cause = _without_end(names)
            raise GrowthError(
                f"After {len(self._found):,} states the search still finds only a few at a time. "
                f"{cause} The simpy engine runs it as it is. If it does have an end, a higher "
                "max_states (--max-states) lets the search go on.",
                cause,
            )

    @property
    def _limit(self) -> str:
        return f"The shop has more than {self._max_states:,.0f} states, which is the limit."

    def _too_many(self) -> TooManyStatesError:
        widest = ""
        if self._shop.variables:
            own = self._packing.unpack(self._found.keys[:: len(self._found) // _BATCH + 1]).own
            row = int(np.ptp(own, axis=1).argmax())
            widest = (
                f" The variable with the widest range is {shorten([*self._shop.variables][row])}, "
                f"from about {own[row].min():,} to {own[row].max():,} so far."
            )
        return TooManyStatesError(
            f"{self._limit}{widest} Use simulate, which has no limit on states, or raise "
            "max_states (--max-states).",
            widest.lstrip(),
        )


def _without_end(names: list[str]) -> str:
    subject = "The variable {} seems" if len(names) == 1 else "The variables {} seem"
    return (
        f"{subject.format(listing(names))} to have no bound, or a very distant one. Cap that "
        "with a when or a min; to count firings, use the event's rate instead."
    )
