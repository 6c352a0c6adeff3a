"""What becomes of the clocks along each move. With exponential times, none of this matters."""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.statespace.clocks import Clock, ClockName
from repairshop.statespace.effects.cohorts import DROPPED, HANDED, followed
from repairshop.statespace.orders import Ints
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Flags, Indices


class Timing:
    """The clocks of some states that no move leaves, and the moves among those states.

    Of the clocks that a move does not end, some are `handed` to their partner and some `dropped`,
    all picked at random. The rest are `kept`, and any more in the next state are new.
    """

    def __init__(self, space: StateSpace, states: Indices) -> None:
        self.space, self.states = space, states
        self.moves: Indices = np.flatnonzero(np.isin(space.moves.source, states))
        """Their positions in `space.moves`. Every array over moves follows this one."""
        self.source, self.target = space.moves.source[self.moves], space.moves.target[self.moves]
        self._cause, self._followed = space.cause[self.moves], followed(space.shop)
        clocks = [clock for clock, _ in space.causes]
        self._names, self.every_clock = [c.name for c in clocks], {c.name: c for c in clocks}
        ending = {self._names[cause] for cause in np.unique(self._cause)}
        self.clocks = {name: clock for name, clock in self.every_clock.items() if name in ending}
        """Those that ever run. The laws of the others make no difference."""

    def __len__(self) -> int:
        """The number of states in the space."""
        return len(self.space)

    def weights(self, of_clock: Callable[[Clock], float]) -> Floats:
        """Those of `StateSpace.weights`."""
        return self.space.weights(of_clock)[self.moves]

    def ends(self, name: ClockName) -> Flags:
        """The moves that one of these clocks makes by ending."""
        return np.isin(self._cause, [i for i, other in enumerate(self._names) if other == name])

    def counts(self, name: ClockName) -> Ints:
        """How many there are in each state of the space. A cold standby has a life here too."""
        return self.every_clock[name].count.astype(np.int32)

    def speeds(self, name: ClockName) -> Floats:
        """Their speed in each state of the space."""
        return np.broadcast_to(self.every_clock[name].speed, len(self.space)).astype(float)

    def handed(self, name: ClockName) -> Ints:
        """How many pass to the partner in each move, because their machines change role."""
        if name.partner is None or name in self._followed:
            return self.space.count((HANDED, name))[self.moves]
        spare = self.left(name) - self.counts(name)[self.target]
        room = self.counts(name.partner)[self.target] - self.left(name.partner)
        handed: Ints = np.minimum(spare, room).clip(min=0)
        return handed

    def kept(self, name: ClockName) -> Ints:
        """How many go on through each move as they were."""
        gone = self.handed(name) + self.space.count((DROPPED, name))[self.moves]
        return np.minimum(self.left(name) - gone, self.counts(name)[self.target]).clip(min=0)

    def dropped(self, name: ClockName) -> Ints:
        """How many each move discards."""
        return self.left(name) - self.kept(name) - self.handed(name)

    def drawn(self, name: ClockName) -> Ints:
        """How many each move adds: new ones, and those that it takes over from the partner."""
        drawn: Ints = self.counts(name)[self.target] - self.kept(name)
        return drawn

    def left(self, name: ClockName) -> Ints:
        """How many there are in each move, but for one that makes it by ending."""
        left: Ints = self.counts(name)[self.source] - self.ends(name)
        return left

    def displaced(self, name: ClockName) -> bool:
        """Whether these are lives of machines that can return to standby, and so keep both."""
        return name.partner is not None and bool(self.handed(max(name, name.partner)).any())

    def runs_at_start(self, name: ClockName) -> bool:
        return bool(self.every_clock[name].running[: len(self.space.start)].any())

    def runs_alone(self, name: ClockName) -> bool:
        """Whether nothing else can happen while one of these runs."""
        running = self.clocks[name].running[self.source]
        alone = self.ends(name) & (self.counts(name)[self.source] == 1)
        return bool(alone[running].all())

    def set_going(self, name: ClockName) -> Ints:
        """How many of them each move starts or resumes."""
        running = self.counts(name) * self.clocks[name].running
        return running[self.target] - self.kept(name) * self.clocks[name].running[self.source]

    def together(self, names: Collection[ClockName]) -> Iterator[Clock]:
        """Those of the clocks that exist in some state beside another, or beside a twin."""
        counts = {name: self.counts(name)[self.states] for name in names}
        crowded = sum(counts.values()) > np.int32(1)
        return (self.clocks[name] for name in names if counts[name][crowded].any())
