"""A plant that is read event by event. The steady state has a quicker reader, in `observer`."""

import math
from collections import Counter
from collections.abc import Iterator

from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import Ending, just_after
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.clocks import Clock
from repairshop.sim.processes.plant import Plant
from repairshop.sim.subjects.base import State
from repairshop.sim.subjects.shops.ledger import Ledger
from repairshop.sim.subjects.shops.prospects import check_not_trapped, is_idle


class ShopRun:
    """A `Run` of a shop."""

    def __init__(
        self,
        shop: Shop,
        streams: Streams,
        *,
        ordered: bool,
        most_work: float = math.inf,
        ledger: Ledger | None = None,
    ) -> None:
        self._ledger = ledger or Ledger(shop)
        self.plant = Plant(shop, streams, most_work, self._ledger)
        self._ledger.clear()  # what events did at time 0 is part of the start
        self.events = 0
        self.up = False  # to start down is no outage
        self.ending: Clock | None = None  # the clock whose end `changes` has just announced
        self._ordered = ordered
        self._own = self.plant.state.values() if self.plant.rules else ()
        self._ended: Counter[Ending] = Counter()
        self._outages = 0

    def changes(self, until: float) -> Iterator[float]:
        self.plant.calendar.goal = until
        for clock in self.plant.calendar.advance(just_after(until)):
            self._look()
            self.ending = clock
            yield min(clock.due, until)
            self.events += 1
            self._ended[clock.timer.ending] += 1
        self._look()

    def state(self) -> State:
        """The columns of `observer.variables_of`, and then two things that those leave out."""
        station, fleets = self.plant.station, self.plant.floor.fleets
        modes = station.broken, station.dormant, station.on_vacation, station.closed
        flags = *modes, self.plant.rebooting, station.off_shift
        counts = [len(p) for f in fleets for p in (f.waiting, f.in_repair, f.operating, f.standby)]
        order = tuple(fleets.index(m.fleet) for m in station.waiting) if self._ordered else ()
        return self.up, *flags, *counts, *self._own, station.recovering, order

    def counts(self) -> dict[str, float]:
        return self._ledger.rate_counts(self._ended.__getitem__, self._outages)

    def is_idle(self) -> bool:
        return is_idle(self.plant)

    def check_not_trapped(self) -> None:
        check_not_trapped(self.plant)

    def _look(self) -> None:
        up = self.plant.is_up()
        self._outages += self.up and not up
        self.up = up
