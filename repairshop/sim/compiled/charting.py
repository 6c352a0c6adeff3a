"""The table of states as a chart, on which runs are steered toward rare outages."""

import numpy as np
from numpy.random import Generator

from repairshop.model.shop import changing_calendar
from repairshop.sim.compiled.layout import source_of
from repairshop.sim.rare.chart import Chart, Crowd, Kind
from repairshop.sim.rare.race import STAYS
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Indices
from repairshop.statespace.timing import Timing


class TableChart(Chart):
    """All states are known from the first. A move is made in many runs at once, by NumPy."""

    def __init__(self, space: StateSpace) -> None:
        size, timing = len(space), Timing(space, np.arange(len(space)))
        clocks = {clock.name: clock for clock, _ in space.causes}
        names = sorted({*timing.clocks, *(x.partner for x in timing.clocks if x.partner)})
        place = {name: i for i, name in enumerate(names)}
        kinds = [
            Kind(
                source_of(name),
                None if clocks[name].calendar else clocks[name].law,
                place[name.partner] if name.partner else None,
            )
            for name in names
        ]
        super().__init__(kinds, changing_calendar(space.shop))
        self.up = space.up.astype(bool)
        self.count = np.reshape([timing.counts(name) for name in names], (-1, size)).T
        speeds = [timing.speeds(name) * (name in timing.clocks) for name in names]
        self.speed = np.reshape(speeds, (-1, size)).T

        order = np.argsort(space.moves.source, kind="stable")
        source, causes = space.moves.source[order], [x.name for x, _ in space.causes]
        self.degree = np.bincount(source, minlength=size)
        self.first = np.cumsum(self.degree) - self.degree
        self.kind = np.array([place.get(name, 0) for name in causes], int)[space.cause[order]]
        self.target = space.moves.target[order].astype(int)
        running = (self.count * self.speed)[source, self.kind]
        self.share = space.weights(lambda _: 1.0)[order] / running
        self.starts, self.chances = np.arange(len(space.start)), space.start / space.start.sum()
        self._handed = {i: timing.handed(names[i])[order] for i in self.aged}
        self._dropped = {i: timing.dropped(names[i])[order] for i in self.aged}

    def move(self, crowd: Crowd, moves: Indices, clocks: Indices, rng: Generator) -> None:
        """Clocks that change role, or are discarded, are picked at random. The rest are new."""
        goes = moves != STAYS
        held = self.count[crowd.state]
        crowd.state = np.where(goes, self.target[moves], crowd.state)
        wanted, passing = self.count[crowd.state], []

        def take_out(kind: int, rows: Indices, places: Indices | None = None) -> np.ndarray:
            if places is None:
                places = (rng.random(len(rows)) * held[rows, kind]).astype(int)
            held[rows, kind] -= 1
            ages = crowd.ages[kind]
            taken: np.ndarray = ages[rows, places]
            ages[rows, places] = ages[rows, held[rows, kind]]
            return taken

        for kind in self.aged:
            ended = np.flatnonzero(goes & (self.kind[moves] == kind))
            take_out(kind, ended, clocks[ended])
            handed, dropped = self._handed[kind][moves] * goes, self._dropped[kind][moves] * goes
            for i in range(handed.max(initial=0)):
                rows = np.flatnonzero(handed > i)
                passing.append((self.kinds[kind].partner, rows, take_out(kind, rows)))
            dropped = np.where(wiped := dropped == held[:, kind], 0, dropped)
            held[wiped, kind] = 0
            for i in range(dropped.max(initial=0)):
                take_out(kind, np.flatnonzero(dropped > i))
        for kind in self.aged:
            ages = crowd.make_room(kind, wanted[:, kind].max(initial=0))
            ages[np.arange(ages.shape[1]) >= held[:, kind, None]] = 0
        for partner, rows, ages in passing:
            assert partner is not None
            crowd.ages[partner][rows, held[rows, partner]] = ages[:, ::-1]
            held[rows, partner] += 1
