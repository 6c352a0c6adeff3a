"""What becomes of the clocks along each move. With exponential times, none of this matters."""

from collections.abc import Collection, Iterator

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.statespace.clocks import LIVES, Clock, ClockName, Timer, clocks
from repairshop.statespace.events import Event
from repairshop.statespace.moves import causes
from repairshop.statespace.orders import Ints
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Flags, Indices, roles


class Timing:
    """The clocks of some states that no move leaves, and the moves among those states."""

    def __init__(self, space: StateSpace, states: Indices) -> None:
        self.space, self.states = space, states
        self.moves: Indices = np.flatnonzero(np.isin(space.moves.source, states))
        """Their positions in `space.moves`. Every array over moves follows this one."""
        self.source, self.target = space.moves.source[self.moves], space.moves.target[self.moves]
        self._cause = space.moves.cause[self.moves]
        self._names = [clock.name for clock, _ in causes(space.shop, space.states)]
        self._restarts = space.having(Event.RESTART)[self.moves]
        ending = {self._names[cause] for cause in np.unique(self._cause)}
        self.clocks = {c.name: c for c in clocks(space.shop, space.states) if c.name in ending}
        """Those that ever run. The laws of the others make no difference."""

    def ends(self, name: ClockName) -> Flags:
        """The moves that one of these clocks makes by ending."""
        return np.isin(self._cause, [i for i, other in enumerate(self._names) if other == name])

    def restarts(self, name: ClockName) -> Flags:
        """The moves that draw all of these clocks afresh."""
        return self._restarts & (name.kind is Timer.REPAIR)

    def counts(self, name: ClockName) -> Ints:
        """How many there are in each state of the space. A cold standby has a life here too."""
        if name.kind in LIVES:
            operating, standby = roles(self.space.shop, self.space.states)
            counts: Ints = (operating if name.kind is Timer.LIFE else standby)[name.machine_type]
            return counts
        return self.clocks[name].count.astype(np.int32)

    def speeds(self, name: ClockName) -> Floats:
        """Their speed in each state of the space."""
        return np.broadcast_to(self.clocks[name].speed, len(self.space)).astype(float)

    def kept(self, name: ClockName) -> Ints:
        """How many go on through each move. Any more in the next state are new to it."""
        counts = self.counts(name)
        left = np.minimum(counts[self.source] - self.ends(name), counts[self.target])
        return np.where(self.restarts(name), 0, left)

    def displaced(self, machine_type: int) -> bool:
        """Whether a machine of this type can return to standby, and so must keep both lives."""
        life = ClockName(Timer.LIFE, machine_type)
        return bool((self.kept(life) < self.counts(life)[self.source] - self.ends(life)).any())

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
