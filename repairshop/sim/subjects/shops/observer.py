"""Watching a plant run. The observer reads the plant between events, and never changes it."""

import math
from collections import Counter, defaultdict
from itertools import chain

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import FLAGS, PER_FAILURE, count_names, variable_names
from repairshop.model.model import Model, state_measures
from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.clocks import Timer
from repairshop.sim.processes.plant import Plant
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.subjects.shops import prospects
from repairshop.sim.subjects.shops.ledger import Ledger

BATCH = 20_000  # events between two summings, which bounds the states that are held in memory

State = tuple[int, ...]


class Observer:
    """Runs one plant, a stretch of time after another, and tallies each stretch."""

    def __init__(self, model: Model, streams: Streams, most_work: float = math.inf) -> None:
        self.model = model
        self._ledger = Ledger(model.shop)
        self.plant = Plant(model.shop, streams, most_work, self._ledger)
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
        return prospects.failures_are_over(self.plant)

    def check_not_trapped(self) -> None:
        prospects.check_not_trapped(self.plant)

    def _batch(self, until: float, most_events: float) -> Tally:
        plant, station, floor = self.plant, self.plant.station, self.plant.floor
        places = [p for f in floor.fleets for p in (f.waiting, f.in_repair, f.operating, f.standby)]
        may_be_vacant, own_up = plant.may_be_vacant, plant.shop.up is not None
        own = plant.state.values() if plant.rules else ()
        self._ledger.clear()  # what events did at time 0 is part of the start
        stays: defaultdict[State, float] = defaultdict(float)
        ended: defaultdict[Timer, int] = defaultdict(int)
        start, now, was_up = self.now, self.now, self._was_up
        outages, waits, waited, down, repair = 0, 0, 0.0, 0.0, Ending.REPAIR

        # Each clock is seen just before it ends, so the plant has been as it is now since the last.
        allowed = int(max(1, min(BATCH, most_events - self.events)))
        for count, clock in enumerate(chain(plant.calendar.advance(until), [None])):
            up = (
                plant.is_up()
                if own_up
                else floor.vacancies <= may_be_vacant and not plant.rebooting
            )
            outages += was_up and not up
            was_up = up
            state = (
                up,
                station.broken,
                station.dormant,
                station.on_vacation,
                station.closed,
                plant.rebooting,
                station.off_shift,
                *map(len, places),
                *own,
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
                waited += machine.waited
                down += now - machine.failed_at

        self.now, self._was_up = now, was_up
        tally = self._sum_over(stays, now - start)
        tally.ended = Counter({(timer.ending, timer.type_index): n for timer, n in ended.items()})
        self.events += tally.events
        tally.totals |= self._ledger.rate_counts(tally.count, outages)
        if floor.fleets:
            self._add_per_failure(tally, waits, waited, down)
        return tally

    def _add_per_failure(self, tally: Tally, *of_repairs: float) -> None:
        """Each failure counts when it is over, be that by a repair or by a renewal."""
        for name, total in zip(PER_FAILURE, of_repairs, strict=True):
            tally.totals[name] = total + self._ledger.per_failure[name]
            tally.weights[name] = tally.totals["throughput"] + self._ledger.renewals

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


def variables_of(shop: Shop, columns: Floats) -> dict[str, Floats]:
    """The state variables, from `up`, all `FLAGS`, each type's four places and the user's own."""
    flags = dict(zip(("up", *FLAGS), columns, strict=False))
    places, own = np.split(columns[len(flags) :], [4 * len(shop.machines)])
    by_type = []
    for i, machines in enumerate(shop.machines):
        waiting, in_repair, operating, standby = places[4 * i : 4 * i + 4]
        failed = machines.count - operating - standby
        by_type.append([failed, waiting, in_repair, operating, standby])
    counts = [*np.sum(by_type, axis=0)] if by_type else []
    if len(by_type) > 1:
        counts += chain.from_iterable(by_type)
    found = dict(zip(count_names(shop), counts, strict=True)) | flags
    found |= zip(shop.variables, own, strict=True)
    return {name: found[name] for name in variable_names(shop)}
