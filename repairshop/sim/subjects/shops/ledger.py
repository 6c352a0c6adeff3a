"""The counts behind the rates, and what switches and the user's events add to them."""

from collections.abc import Callable

from repairshop.model.measures.built_in import PER_FAILURE
from repairshop.model.rules.book import CaseRules, EventRules
from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.processes.events import Witness
from repairshop.sim.processes.machine import Machine


class Ledger(Witness):
    """What switches and the user's events have done since it was last cleared."""

    def __init__(self, shop: Shop) -> None:
        self._shop = shop
        self._rates = [event.rate for event in shop.rules.events] if shop.events else []
        self.clear()

    def clear(self) -> None:
        self.firings = dict.fromkeys(self._rates, 0)
        self.failures = 0
        self.renewals = 0
        """Of failed machines, whose per-failure measures are summed in `per_failure`."""
        self.per_failure = dict.fromkeys(PER_FAILURE, 0.0)

    def fired(self, event: EventRules, case: CaseRules) -> None:
        self.firings[event.rate] += 1

    def failed(self, machine: Machine) -> None:
        self.failures += 1

    def failed_to_switch(self, machine: Machine) -> None:
        self.failures += 1

    def renewed(self, machine: Machine, *, had_failed: bool) -> None:
        if had_failed:
            self.renewals += 1
            sums = self.per_failure
            sums["wait_probability"] += machine.started_in != machine.failed_in
            sums["wait_time"] += machine.waited
            sums["down_time"] += machine.plant.calendar.now - machine.failed_at

    def rate_counts(self, ended: Callable[[Ending], int], outages: int) -> dict[str, float]:
        """The events that each rate counts, given how many clocks of each kind have ended."""
        counts: dict[str, float] = {}
        if self._shop.machines:
            failures = ended(Ending.FAILURE) + ended(Ending.STANDBY_FAILURE) + self.failures
            counts["failure_rate"] = failures
            counts["throughput"] = ended(Ending.REPAIR)
            counts["breakdown_rate"] = ended(Ending.BREAKDOWN)
        if self._shop.has_up:
            counts["outage_rate"] = outages
        return counts | self.firings
