"""Watching a plant run. The observer reads the plant between events, and never changes it."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import chain

import numpy as np

from repairshop.errors import NoSteadyStateError
from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import FLAGS, PER_FAILURE, variable_names
from repairshop.model.model import Model, state_measures
from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.clocks import Timer
from repairshop.sim.processes.plant import Plant
from repairshop.sim.statistics.tally import Tally

BATCH = 20_000  # events between two summings, which bounds the states that are held in memory

State = tuple[int, ...]


class Observer:
    """Runs one plant, a stretch of time after another, and tallies each stretch."""

    def __init__(self, model: Model, streams: Streams, most_work: float = math.inf) -> None:
        self.model = model
        self.plant = Plant(model.shop, streams, most_work)
        self.now = 0.0
        self.events = 0
        self._was_up = False  # to start down is no outage

    def watch(self, until: float, most_events: float = math.inf) -> Tally:
        """Run on to `until`. Stop short of it once the whole run has had `most_events`."""
        start = self.now
        tally = self._batch(until, most_events)
        while self.now < until and self.events < most_events:
            tally += self._batch(until, most_events)
        # A machine that is never repaired leaves no timestamps, but it was down all the time.
        for fleet in self.plant.floor.fleets:
            unserved = sum(machine.failed_at <= start for machine in fleet.waiting)
            unfinished = sum(machine.failed_at <= start for machine in fleet.in_repair)
            tally.totals["wait_time"] += unserved * tally.time
            tally.totals["down_time"] += (unserved + unfinished) * tally.time
        return tally

    @property
    def failures_are_over(self) -> bool:
        """Whether no machine is at the station, and none will ever fail in the role it has."""
        if self.plant.station.backlog or self.plant.rebooting or self.plant.station.closed:
            return False
        failures = (Ending.FAILURE, Ending.STANDBY_FAILURE)
        return not any(clock.timer.ending in failures for clock in self.plant.calendar.running())

    def check_not_trapped(self) -> None:
        check_not_trapped(self.plant)

    def _batch(self, until: float, most_events: float) -> Tally:
        plant, station, floor = self.plant, self.plant.station, self.plant.floor
        places = [p for f in floor.fleets for p in (f.waiting, f.in_repair, f.operating, f.standby)]
        may_be_vacant = plant.shop.positions - plant.shop.needed
        stays: defaultdict[State, float] = defaultdict(float)
        ended: defaultdict[Timer, int] = defaultdict(int)
        start, now, was_up = self.now, self.now, self._was_up
        outages, waits, waited, down, repair = 0, 0, 0.0, 0.0, Ending.REPAIR

        # Each clock is seen just before it ends, so the plant has been as it is now since the last.
        allowed = int(max(1, min(BATCH, most_events - self.events)))
        for count, clock in enumerate(chain(plant.calendar.advance(until), [None])):
            up = floor.vacancies <= may_be_vacant and not plant.rebooting
            outages += was_up and not up
            was_up = up
            state = (
                up,
                station.broken,
                station.dormant,
                station.on_vacation,
                station.closed,
                plant.rebooting,
                *map(len, places),
            )
            then = clock.due if clock else until
            stays[state] += then - now
            now = then
            if clock is None or count == allowed:
                break
            ended[clock.timer] += 1
            if clock.timer.ending is repair:
                machine = clock.owner
                waits += machine.started_in != machine.failed_in
                waited += machine.started_at - machine.failed_at
                down += now - machine.failed_at

        self.now, self._was_up = now, was_up
        tally = self._sum_over(stays, now - start)
        tally.ended = Counter({(timer.ending, timer.type_index): n for timer, n in ended.items()})
        self.events += tally.events
        tally.totals |= rate_counts(tally.count, outages)
        tally.totals |= {"wait_probability": waits, "wait_time": waited, "down_time": down}
        tally.weights = dict.fromkeys(PER_FAILURE, tally.totals["throughput"])
        return tally

    def _sum_over(self, stays: dict[State, float], time: float) -> Tally:
        """Integrate each time average over the states that lasted for any time."""
        lasting = {state: stay for state, stay in stays.items() if stay > 0}
        width = len(next(iter(stays)))
        columns = np.array([*lasting], dtype=float).reshape(-1, width).T
        variables = variables_of(self.model.shop, columns)
        values = state_measures(self.model, variables)
        weights = np.array([*lasting.values()])
        seen = variables | values
        return Tally(
            time=time,
            totals={name: float((column * weights).sum()) for name, column in values.items()},
            least={name: column.min(initial=math.inf) for name, column in seen.items()},
            most={name: column.max(initial=-math.inf) for name, column in seen.items()},
        )


def check_not_trapped(plant: Plant) -> None:
    """Refuse a plant that has machines to repair, and no clock that could change anything."""
    station = plant.station
    running = {clock.timer.ending for clock in plant.calendar.running()}
    if station.backlog and running <= (set() if station.accepts() else {Ending.RETRIAL}):
        raise NoSteadyStateError(
            "The shop has no steady state, because it has a trap. A run came to a backlog of "
            f"{station.backlog:,}, with nothing left that could finish a repair."
        )


def variables_of(shop: Shop, columns: Floats) -> dict[str, Floats]:
    """The state variables, from the flags and from the sizes of each type's four places."""
    flags, by_type = columns[: 1 + len(FLAGS)], []
    for machines, (waiting, in_repair, operating, standby) in zip(
        shop.machines, np.split(columns[len(flags) :], len(shop.machines)), strict=True
    ):
        failed = machines.count - operating - standby
        by_type.append([failed, waiting, in_repair, operating, standby])
    counts = [*np.sum(by_type, axis=0)]
    if len(by_type) > 1:
        counts += chain.from_iterable(by_type)
    return dict(zip(variable_names(shop), [*counts, *flags], strict=True))


def rate_counts(ended: Callable[[Ending], int], outages: int) -> dict[str, float]:
    """The events that each rate counts, given how many clocks of each kind have ended."""
    return {
        "failure_rate": ended(Ending.FAILURE) + ended(Ending.STANDBY_FAILURE),
        "throughput": ended(Ending.REPAIR),
        "breakdown_rate": ended(Ending.BREAKDOWN),
        "outage_rate": outages,
    }
