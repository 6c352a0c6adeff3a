"""A chart that the SimPy processes draw for themselves, by trying each clock in each state.

A process cannot be copied. So the chart remembers a route to each state, and a copy of a run is
a new plant that is led along that route, and then given the ages of the original's clocks.
"""

import copy
import heapq
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Collection, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from repairshop.model.expressions import Floats
from repairshop.model.shop import Shop, changing_calendar
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import CHART, Streams
from repairshop.sim.processes.clocks import Clock
from repairshop.sim.processes.plant import NEVER
from repairshop.sim.processes.puppet import Luck, Puppet
from repairshop.sim.rare.chart import Chart, Crowd, Kind
from repairshop.sim.rare.race import STAYS
from repairshop.statespace.orders import order_matters
from repairshop.statespace.states import Indices

_FIRST_STATES, _MOST_STATES = 250, 64_000  # whose moves are listed in the search for outages
_MOST_OUTCOMES = 32  # of one event. The choices within the least likely are left to chance.
_MOST_MACHINES = 60_000  # in all the plants that are kept at one time
_NEARBY = 40  # states, among which an idle plant is looked for
_SETTING_UP = 10  # events that a new plant is charged for, beside its machines
_LIVES = {Ending.FAILURE: Ending.STANDBY_FAILURE, Ending.STANDBY_FAILURE: Ending.FAILURE}
_NOWHERE = -1


class _Way(NamedTuple):
    """One event that leads to a state. From `_NOWHERE` it is the start."""

    source: int
    kind: int
    luck: Luck


class PlantChart(Chart):
    free_runs = 1

    def __init__(self, shop: Shop, unread: Collection[str], *, until_outage: bool) -> None:
        """`unread` are the variables that nothing depends on, and that tell no states apart."""
        self._shop, self._until_outage, self._ordered = shop, until_outage, order_matters(shop)
        self._read = [name for name in shop.variables if name not in unread]
        self._idle: dict[int, list[Puppet]] = defaultdict(list)
        self._dice(Streams(0, (CHART,)).generator())
        plant = Puppet(shop, Luck(), self._uniform)
        self._preemptive = range(len(shop.machines) if plant.station.preemptive else 0)
        super().__init__(self._kinds(plant), changing_calendar(shop))
        self.most_runs = max(20, _MOST_MACHINES // (shop.size + 100))

        self._numbers: dict[Hashable, int] = {}
        self._ways: list[list[_Way]] = []
        """For each state, the way by which it was found, and then a few others."""
        self._choices: list[tuple[int, ...]] = []
        self._new: list[tuple[bool, list[int], list[float]]] = []
        self.up, self.first, self.degree = np.zeros(0, bool), np.zeros(0, int), np.zeros(0, int)
        self.count, self.speed = (np.zeros((0, len(self.kinds)), t) for t in (int, float))
        self.kind, self.target, self.share = np.zeros(1, int), np.zeros(1, int), np.zeros(1)
        self._choices.append(())  # move 0 fills short rows
        _, chances, starts = zip(*self._outcomes(_NOWHERE, 0), strict=True)
        self.starts, self.chances = np.array(starts), np.divide(chances, sum(chances))
        self._file_new_states()
        self._budget = _FIRST_STATES

    def _kinds(self, plant: Puppet) -> list[Kind]:
        """Those of the timers, and then one that never runs for each type's interrupted repairs."""
        sources = [(timer.ending, timer.type_index) for timer in plant.timers]
        kinds = [
            Kind(
                (ending, which),
                None if ending is Ending.SHIFT else plant.laws[timer] or NEVER,
                sources.index((_LIVES[ending], which)) if ending in _LIVES else None,
            )
            for timer, (ending, which) in zip(plant.timers, sources, strict=True)
        ]
        return [*kinds, *(kinds[sources.index((Ending.REPAIR, i))] for i in self._preemptive)]

    def own_copy(self) -> "PlantChart":
        other = copy.copy(self)
        other._numbers, other._choices = dict(self._numbers), list(self._choices)
        other._ways, other._new = [list(ways) for ways in self._ways], []
        other.first, other.degree = self.first.copy(), self.degree.copy()
        other._dice(Streams(0, (CHART,)).generator())
        return other

    def __getstate__(self) -> dict[str, Any]:
        """Plants stay behind."""
        return vars(self) | {"_idle": defaultdict(list), "_draws": None, "_rng": None}

    def _dice(self, rng: Generator) -> None:
        self._rng = rng
        self._draws = itertools.chain.from_iterable(
            rng.random(256).tolist() for _ in itertools.count()
        )

    def _uniform(self) -> float:
        found: float = next(self._draws)
        return found

    # Making moves

    def move(self, crowd: Crowd, moves: Indices, clocks: Indices, rng: Generator) -> None:
        """Each is an event of a real plant, which is given the run's ages and gives them back."""
        if rng is not self._rng:
            self._dice(rng)
        self._thin_out(crowd.state)
        state, aged = crowd.state.copy(), [kind for kind in self.aged if kind != self.bell]
        rows = np.flatnonzero(moves != STAYS)
        parts = rows, state[rows], moves[rows], self.kind[moves[rows]], clocks[rows]
        for row, source, move, kind, clock in zip(*(x.tolist() for x in parts), strict=True):
            plant = self._plant_in(source)
            for each in aged:
                self._write(plant, each, crowd.ages[each][row])
            ending = next(itertools.islice(self._clocks(plant, kind), clock, None))
            plant.end(ending, Luck(self._choices[move]))
            state[row] = self._park(plant, source, kind)
            for each in aged:
                self._read_ages(plant, each, crowd, row)
        crowd.state = state
        self._file_new_states()

    def _clocks(self, plant: Puppet, kind: int) -> Collection[Clock]:
        if kind < len(plant.timers):
            return plant.timers[kind].clocks
        return plant.interrupted(kind - len(plant.timers))

    def _write(self, plant: Puppet, kind: int, ages: Floats) -> None:
        clocks = self._clocks(plant, kind)
        for clock, age in zip(clocks, ages[: len(clocks), 0].tolist(), strict=True):
            clock.work = age
        if self.kinds[kind].partner is not None:
            for clock, age in zip(clocks, ages[: len(clocks), 1].tolist(), strict=True):
                clock.owner.other_life = age

    def _read_ages(self, plant: Puppet, kind: int, crowd: Crowd, row: int) -> None:
        if clocks := self._clocks(plant, kind):
            ages = crowd.make_room(kind, len(clocks))[row, : len(clocks)]
            ages[:, 0] = [clock.work for clock in clocks]
            if self.kinds[kind].partner is not None:
                ages[:, 1] = [clock.owner.other_life for clock in clocks]

    # Plants

    def _plant_in(self, state: int) -> Puppet:
        """An idle one, or else one that is led there from the nearest state that has one."""
        if idle := self._idle.get(state):
            return idle.pop()
        route = self._route_to(state)
        if route[-1].source == _NOWHERE:
            plant = Puppet(self._shop, route.pop().luck, self._uniform)
            self.events += self._shop.size + _SETTING_UP
        else:
            plant = self._idle[route[-1].source].pop()
        for _, kind, luck in reversed(route):
            plant.end(next(iter(self._clocks(plant, kind))), luck)
        self.events += len(route)
        if self._numbers.get(self._key(plant)) != state:
            raise AssertionError("A plant that was led along a known route came to another state.")
        return plant

    def _route_to(self, state: int) -> list[_Way]:
        """Backwards, from a near state with an idle plant, or else along the ways first found."""
        routes, tried = deque([(state, list[_Way]())]), {state, _NOWHERE}
        while routes and len(tried) < _NEARBY:
            place, route = routes.popleft()
            for way in self._ways[place]:
                if self._idle.get(way.source):
                    return [*route, way]
                if way.source not in tried:
                    tried.add(way.source)
                    routes.append((way.source, [*route, way]))
        route = [self._ways[state][0]]
        while (place := route[-1].source) != _NOWHERE and not self._idle.get(place):
            route.append(self._ways[place][0])
        return route

    def _thin_out(self, states: Indices) -> None:
        """Let go of plants that have come to where no run is."""
        if sum(map(len, self._idle.values())) > 2 * self.most_runs:
            wanted = np.bincount(states, minlength=len(self._ways)).tolist()
            kept = {x: plants[: wanted[x]] for x, plants in self._idle.items() if wanted[x]}
            self._idle = defaultdict(list, kept)

    def _key(self, plant: Puppet) -> Hashable:
        """All that the future depends on, but for the ages of the clocks."""
        station, fleets = plant.station, plant.floor.fleets
        return (
            *(station.broken, station.recovering, station.dormant, station.on_vacation),
            *(station.closed, station.off_shift, plant.rebooting),
            *[len(timer.clocks) for timer in plant.timers],
            *[len(fleet.waiting) for fleet in fleets],
            *[len(plant.interrupted(i)) for i in self._preemptive],
            *[plant.state[name] for name in self._read],
            *[x.fleet.repairs.type_index for x in (station.waiting if self._ordered else ())],
        )

    def _park(self, plant: Puppet, source: int, kind: int) -> int:
        """The number of the state to which an event has just brought a plant."""
        state = self._numbers.setdefault(self._key(plant), len(self._ways))
        if state == len(self._ways):
            self._ways.append([])
            counts = [len(self._clocks(plant, each)) for each in range(len(self.kinds))]
            speeds = [x.speed * bool(x.clocks) for x in plant.timers] + [0.0] * len(
                self._preemptive
            )
            self._new.append((plant.is_up(), counts, speeds))
        ways = self._ways[state]
        if len(ways) < 6 and all(way.source != source for way in ways):
            ways.append(_Way(source, kind, plant.luck))
        self._idle[state].append(plant)
        return state

    def _file_new_states(self) -> None:
        if self._new:
            up, count, speed = map(np.array, zip(*self._new, strict=True))
            self.up, self.first = np.append(self.up, up), np.append(self.first, 0 * up)
            self.degree = np.append(self.degree, np.where(up | (not self._until_outage), -1, 0))
            self.count = np.vstack([self.count, count.reshape(len(up), -1).astype(int)])
            self.speed = np.vstack([self.speed, speed.reshape(len(up), -1)])
            self._new = []

    # Finding moves

    def list_moves(self, states: Indices) -> None:
        found: list[tuple[int, tuple[int, ...], float, int]] = []
        for state in np.unique(states[self.degree[states] < 0]).tolist():
            running = self.count[state] * self.speed[state] / self.means
            moves = [
                (kind, *outcome)
                for kind in np.flatnonzero(running).tolist()
                for outcome in self._outcomes(state, kind)
            ]
            self.first[state], self.degree[state] = len(self.kind) + len(found), len(moves)
            found += moves
        if found:
            kinds, choices, shares, targets = zip(*found, strict=True)
            self.kind, self.target = np.append(self.kind, kinds), np.append(self.target, targets)
            self.share = np.append(self.share, shares)
            self._choices += choices
            self._file_new_states()

    def _outcomes(self, state: int, kind: int) -> Iterator[tuple[tuple[int, ...], float, int]]:
        """The choices of each way in which an event can turn out, its chance, and its state."""
        open_ones: list[tuple[float, tuple[int, ...]]] = [(-1.0, ())]
        found = 0
        while open_ones:
            chance, choices = heapq.heappop(open_ones)
            if state == _NOWHERE:
                plant = Puppet(self._shop, Luck(choices), self._uniform)
            else:
                plant = self._plant_in(state)
                plant.end(next(iter(self._clocks(plant, kind))), Luck(choices))
            self.events += 1
            for i, odds in list(enumerate(plant.odds))[len(choices) :]:
                if found + len(open_ones) >= _MOST_OUTCOMES and state != _NOWHERE:
                    break
                made = plant.luck.choices[i]
                for other in (j for j, x in enumerate(odds) if x and j != made):
                    heapq.heappush(open_ones, (chance * odds[other], (*choices, other)))
                chance, choices = chance * odds[made], (*choices, made)
            found += 1
            yield choices, -chance, self._park(plant, state, kind)

    def widen(self, home: Indices, most_events: float) -> bool:
        """By Dijkstra's method, on the chances of the moves with exponential times."""
        if self._budget > _MOST_STATES or self.events > most_events:
            return False
        best = dict.fromkeys([*home.tolist(), *self.starts.tolist()], 0.0)
        queue, left = [(0.0, state) for state in sorted(best)], self._budget
        while queue and left > 0 and self.events <= most_events:
            batch: list[tuple[float, int]] = []  # the arrays grow once for all of these
            while queue and len(batch) < 1 + len(best) // 200:
                distance, state = heapq.heappop(queue)
                batch += [(distance, state)] * (distance == best[state])
            states = np.array([state for _, state in batch], int)
            left -= int((self.degree[states] < 0).sum())
            self._thin_out(states)
            for (distance, _), ways in zip(batch, self._distances(states), strict=True):
                for target, step in ways:
                    if distance + step < best.get(target, math.inf):
                        best[target] = distance + step
                        heapq.heappush(queue, (distance + step, target))
        self._budget *= 2
        return left < self._budget // 2

    def _distances(self, states: Indices) -> Iterator[Iterator[tuple[int, float]]]:
        """For each state, the target of each move and -log of its chance."""
        moves, shares = self.moves_of(states)
        rates = self.count[states] * self.speed[states] / self.means
        flows = shares * np.take_along_axis(rates, self.kind[moves], axis=1)
        for targets, row in zip(self.target[moves].tolist(), flows.tolist(), strict=True):
            yield ((y, math.log(sum(row) / x)) for y, x in zip(targets, row, strict=True) if x)
