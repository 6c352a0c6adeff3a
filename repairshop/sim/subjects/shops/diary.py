"""What happens within one instant, in its order. A trace puts that into words."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from repairshop.model.rules.book import CaseRules, EventRules
from repairshop.model.shop import Shop
from repairshop.sim.processes.machine import Machine
from repairshop.sim.subjects.shops.ledger import Ledger

MOST_PASSAGES = 8  # in one instant; the last takes all further firings


@dataclass
class Passage:
    """The end of a clock or a firing, and all that follows until another event fires."""

    drawn: Counter[tuple[EventRules, CaseRules]] = field(default_factory=Counter)
    touched: dict[Machine, str] = field(default_factory=dict)
    """What a switch or the event did to each machine."""
    places: dict[Machine, str] = field(default_factory=dict)
    """Where all the machines are at its end."""


class Diary(Ledger):
    """The passages since the page was last turned."""

    def __init__(self, shop: Shop) -> None:
        super().__init__(shop)
        self.look: Callable[[], dict[Machine, str]] | None = None
        """Finds the places. The start is over before there is a plant to look at."""
        self._page = [Passage()]

    @property
    def has_firings(self) -> bool:
        return len(self._page) > 1

    def turn_page(self) -> list[Passage]:
        assert self.look
        page, self._page, places = self._page, [Passage()], self.look()
        for passage in page:
            passage.places = passage.places or places
        return page

    def fired(self, event: EventRules, case: CaseRules) -> None:
        last = self._page[-1]
        if (event, case) not in last.drawn and len(self._page) < MOST_PASSAGES:
            last.places = self.look() if self.look else {}
            self._page.append(Passage())
        self._page[-1].drawn[event, case] += 1

    def failed(self, machine: Machine) -> None:
        self._page[-1].touched[machine] = "fails"

    def failed_to_switch(self, machine: Machine) -> None:
        self._page[-1].touched[machine] = "fails to switch in"

    def renewed(self, machine: Machine, *, had_failed: bool) -> None:
        self._page[-1].touched[machine] = "is renewed"
