"""A model as the kernel sees it, and the measures of the states and moves that it reports."""

from functools import cached_property

import numpy as np

from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import rate_names, variable_names
from repairshop.model.model import Model, state_measures
from repairshop.model.shop import Shop
from repairshop.sim.compiled.tables import make_table, timed_laws
from repairshop.sim.conventions.firing_order import Ending
from repairshop.statespace.clocks import ClockName, Timer
from repairshop.statespace.effects.journal import PAGE, Way
from repairshop.statespace.graphs import reachable
from repairshop.statespace.moves import RETURNS, WAITS
from repairshop.statespace.readings import variables
from repairshop.statespace.search.frontier import GrowthError, TooManyStatesError
from repairshop.statespace.space import StateSpace, explore
from repairshop.statespace.states import Flags, Indices, total
from repairshop.statespace.timing import Timing

MAX_STATES = 2_000_000
MAX_CELLS = 50_000_000  # states times timed clocks
_MEMORY = 100  # fixed durations, over which rounding may pile up between two ties

_ENDINGS = dict(zip(sorted(Timer, key=lambda kind: kind is Timer.SHIFT), Ending, strict=True))


class Layout:
    """With `every_clock`, exponential clocks are timed too, so that each has its own stream.

    With `journal`, moves are of different kinds if they do different things to single machines.
    """

    def __init__(
        self, model: Model, *, until_outage: bool, every_clock: bool, journal: bool = False
    ) -> None:
        self.model, shop = model, model.shop
        self.space = space = _explore(shop, until_outage, journal)
        timing = Timing(space, np.arange(len(space)))
        self.laws = timed_laws(timing, every_clock=every_clock)
        if len(space) * len(self.laws) > MAX_CELLS:
            raise _too_large(f"{MAX_CELLS // len(self.laws):,} states with so many time laws")

        _, examples, kind = np.unique(
            2 * space.moves.story.astype(int) + space.outages,
            return_index=True,
            return_inverse=True,
        )
        self.table = table = make_table(timing, list(self.laws), kind)
        if until_outage and table.scheduled >= 0:  # a run in which nothing else can happen is over
            table.speed[_at_rest(timing), table.scheduled] = 0
        sources = [source_of(clock.name) for clock, _ in space.causes]
        self.sources = [sources[cause] for cause in space.cause[examples]]
        """The clock that makes each kind of move."""
        self.rates = rate_names(shop)
        self.counts = [*self.rates, *([WAITS, RETURNS] if shop.machines else [])]
        self.counted = np.zeros((len(examples), len(self.counts)), np.int64)
        """What each kind of move adds to each of `counts`."""
        for i, name in enumerate(self.counts):
            self.counted[:, i] = space.count(name)[examples]
        book = space.stories.journal
        self.pages = [book.pages[page] for page in space.count(PAGE)[examples]] if book else []
        """The steps of each kind of move."""
        self._may_go: dict[tuple[int, frozenset[Way]], Flags] = {}

        held = table.wanted.max(axis=0).astype(np.int64)
        self.most_held = held + np.where(table.partner < 0, 0, held[table.partner])
        """Of each timed clock, which is also drawn with each of its partner."""

        self.averaged = list(self.measures(np.zeros(0, int), only_averaged=True))
        self.names = list(dict.fromkeys([*self.averaged, *variable_names(shop)]))
        self._values = np.empty((len(space), len(self.names) + 1))  # no memory is taken until used
        self._known = np.zeros(len(space), bool)

    def measures(self, states: Indices, *, only_averaged: bool = False) -> dict[str, Floats]:
        """In some states, the measures that are time averages, and the state variables."""
        found = variables(self.model.shop, self.space.states.take(states))
        known = {name: column.astype(float) for name, column in found.items()}
        return ({} if only_averaged else known) | state_measures(self.model, known)

    def values(self, states: Indices) -> Floats:
        """A row for each: `names`, and last the failed machines that are not yet in repair.

        An average need not be defined where no run has been.
        """
        if (new := states[~self._known[states]]).size:
            found = self.measures(new)
            self._values[new, :-1] = np.transpose([found[name] for name in self.names])
            in_a_shop = bool(self.model.shop.machines)
            self._values[new, -1] = found["failed"] - found["in_repair"] if in_a_shop else 0
            self._known[new] = True
        return self._values[states]

    @cached_property
    def failures_are_over(self) -> Flags:
        """The states in which no machine has failed or ever will. Without machines, dead ends."""
        space, moves = self.space, self.space.moves
        if not space.shop.machines:
            return np.isin(np.arange(len(space)), moves.source, invert=True)
        troubled = total(space.states.failed) > 0
        troubled[moves.source[space.count("failure_rate") > 0]] = True
        calm = ~troubled[moves.source]  # a search of the other moves could find nothing new
        roots = np.flatnonzero(troubled)
        return ~reachable(moves.target[calm], moves.source[calm], len(space), roots)

    @cached_property
    def most_failed(self) -> Indices:
        """Of each type."""
        most: Indices = self.space.states.failed.max(axis=1)
        return most

    @cached_property
    def memory(self) -> float:
        """A time far beyond any fixed duration, even at the least speed of its clock."""
        speeds = self.table.speed
        slowest = speeds.min(axis=0, where=speeds > 0, initial=np.inf)
        laws = zip(self.laws.values(), slowest.tolist(), strict=True)
        longest = max((law.mean / speed for law, speed in laws if law.atomic), default=0.0)
        return _MEMORY * max(longest, self.table.period)

    @cached_property
    def may_come_up(self) -> Flags:
        """The states that are up, or lead to one that is."""
        return self._leading_to(np.flatnonzero(self.space.up))

    def may_go(self, machine_type: int, ways: frozenset[Way]) -> Flags:
        """The states after which a machine of a type may yet go one of these ways."""
        if (key := (machine_type, ways)) not in self._may_go:
            space = self.space
            assert space.stories.journal
            has = [
                any(step.machine_type == machine_type and step.way in ways for step in page)
                for page in space.stories.journal.pages
            ]
            sources = space.moves.source[np.array(has)[space.count(PAGE)]]
            self._may_go[key] = self._leading_to(np.unique(sources))
        return self._may_go[key]

    def _leading_to(self, states: Indices) -> Flags:
        moves = self.space.moves
        return reachable(moves.target, moves.source, len(self.space), states)


def source_of(name: ClockName) -> tuple[Ending, int]:
    """What streams and tallies call a clock."""
    return _ENDINGS[name.kind], int(name.which)


def _at_rest(timing: Timing) -> Flags:
    """The states from which the calendar alone moves on, and never to an outage."""
    stirring = ~timing.space.up
    stirring[timing.source[~timing.ends(ClockName(Timer.SHIFT))]] = True
    return ~reachable(timing.target, timing.source, len(stirring), np.flatnonzero(stirring))


def _explore(shop: Shop, until_outage: bool, journal: bool) -> StateSpace:
    """A refusal keeps what it says of the variables, but not its advice on the exact engine."""
    try:
        return explore(shop, max_states=MAX_STATES, until_outage=until_outage, journal=journal)
    except GrowthError as error:
        raise TooLargeError(
            f"The compiled engine cannot list the states of this model. {error.cause} "
            "The simpy engine runs it as it is."
        ) from None
    except TooManyStatesError as error:
        raise _too_large(f"{MAX_STATES:,} states", error.cause) from None


def _too_large(what: str, cause: str = "") -> TooLargeError:
    sentences = (
        f"The model has more than {what}, which is the limit of the compiled engine.",
        cause,
        "The simpy engine runs it, since that has no limit on states.",
    )
    return TooLargeError(" ".join(filter(None, sentences)))
