"""A shop's states and moves, laid out for the kernel."""

import math

import numpy as np

from repairshop.errors import TooLargeError, UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.model.laws import Exponential, Law
from repairshop.model.measures.built_in import variable_names
from repairshop.model.model import Model, state_measures
from repairshop.sim.compiled.kernel import Table
from repairshop.sim.conventions.firing_order import SAME_INSTANT, Ending, can_tie
from repairshop.statespace.clocks import LIVES, ClockName, Timer
from repairshop.statespace.events import Event
from repairshop.statespace.moves import causes
from repairshop.statespace.space import StateSpace, explore
from repairshop.statespace.states import Indices, is_up, total, variables
from repairshop.statespace.timing import Timing

MAX_STATES = 2_000_000
MAX_CELLS = 50_000_000  # states times timed clocks

RATES = ("failure_rate", "throughput", "breakdown_rate", "outage_rate")
ENDINGS = dict(zip(Timer, Ending, strict=False))  # both are in firing order
NOT_STARTED = "machines not yet in repair"

_NEVER = Exponential(rate=0)
_OUTAGE = 128  # beside the bits of an `Event`


class Layout:
    """With `every_clock`, exponential clocks are timed too, so that each has its own stream."""

    def __init__(self, model: Model, *, until_outage: bool, every_clock: bool) -> None:
        self.model, shop = model, model.shop
        try:
            self.space = space = explore(shop, max_states=MAX_STATES, until_outage=until_outage)
        except TooLargeError:
            raise _too_large(f"{MAX_STATES:,} states") from None
        timing = Timing(space, np.arange(len(space)))
        self.laws = _timed(timing, every_clock)
        """Of the timed clocks, in firing order."""
        if len(space) * len(self.laws) > MAX_CELLS:
            raise _too_large(f"{MAX_CELLS // len(self.laws):,} states with so many time laws")

        moves, up = space.moves, is_up(shop, space.states)
        happenings = moves.events | _OUTAGE * (up[moves.source] & ~up[moves.target])
        kinds, examples, kind = np.unique(
            256 * moves.cause.astype(int) + happenings, return_index=True, return_inverse=True
        )
        names = [clock.name for clock, _ in causes(shop, space.states)]
        self.endings = [
            (ENDINGS[names[k // 256].kind], names[k // 256].machine_type) for k in kinds
        ]
        bits = [Event.FAILURE, Event.REPAIR, Event.BREAKDOWN, _OUTAGE, Event.WAIT]
        self.counted = (kinds[:, None] & np.array(bits) > 0).astype(np.int64)
        """What each kind of move adds to each of `RATES`, and last to the waits."""

        timed = list(self.laws)
        column = np.array([timed.index(n) + 1 if n in timed else 0 for n in names])[moves.cause]
        stay, first, below, ranking = _choices(space, timed, column)
        speed, count = np.zeros((len(space), len(timed))), np.zeros((len(space), len(timed)), int)
        restarts = np.zeros((len(kinds), len(timed)), bool)
        for c, name in enumerate(timed):
            speed[:, c] = timing.speeds(name) if name in timing.clocks else 0
            count[:, c], restarts[:, c] = timing.counts(name), timing.restarts(name)[examples]
        self.table = Table(
            stay=stay,
            first=first,
            below=below,
            target=moves.target[ranking].astype(np.uint32),
            kind=kind[ranking].astype(np.uint16),
            speed=speed,
            wanted=count.astype(np.int32),
            partner=np.array([_partner(name, timed) for name in timed], np.int64),
            restarts=restarts,
            up=up,
            tie=SAME_INSTANT * can_tie(shop),
        )

        held = count.max(axis=0)
        self.most_held = held + np.where(self.table.partner < 0, 0, held[self.table.partner])
        """Of each timed clock. A life is drawn for the machines in both roles."""

        self.averaged = list(self.measures(np.zeros(0, int), only_averaged=True))
        self.names = list(dict.fromkeys([*self.averaged, *variable_names(shop), NOT_STARTED]))
        self._values = np.empty((len(space), len(self.names)))  # which takes no memory until used
        self._known = np.zeros(len(space), bool)

    def measures(self, states: Indices, *, only_averaged: bool = False) -> dict[str, Floats]:
        """In some states, the measures that are time averages, and the state variables."""
        found = variables(self.model.shop, self.space.states.take(states))
        known = {name: column.astype(float) for name, column in found.items()}
        return ({} if only_averaged else known) | state_measures(self.model, known)

    def values(self, states: Indices) -> Floats:
        """A row of `names` for each. An average need not be defined where no run has been."""
        if (new := states[~self._known[states]]).size:
            found = self.measures(new)
            found[NOT_STARTED] = found["failed"] - found["in_repair"]
            self._values[new] = np.transpose([found[name] for name in self.names])
            self._known[new] = True
        return self._values[states]

    def failures_are_over(self, state: int) -> bool:
        """Whether no machine has failed, and none can in the role it has."""
        states = self.space.states
        if total(states.failed[:, state]) or states.closed[state]:
            return False
        return not self.space.having(Event.FAILURE)[self.space.moves.source == state].any()


def _too_large(what: str) -> TooLargeError:
    return TooLargeError(
        f"The shop has more than {what}, which is the limit of the compiled engine. The simpy "
        "engine has no limit on states."
    )


def _timed(timing: Timing, every_clock: bool) -> dict[ClockName, Law]:
    """A machine with one life that wears is followed in both its roles."""
    laws = {n: c.law for n, c in timing.clocks.items() if every_clock or not c.law.constant_rate}
    for machine_type in {name.machine_type for name in laws if name.kind in LIVES}:
        for name in (ClockName(kind, machine_type) for kind in LIVES):
            laws[name] = timing.clocks[name].law if name in timing.clocks else _NEVER
    return dict(sorted(laws.items(), key=lambda item: (item[0].kind.value, item[0].machine_type)))


def _partner(name: ClockName, timed: list[ClockName]) -> int:
    if name.kind not in LIVES:
        return -1
    return timed.index(ClockName(LIVES[1 - LIVES.index(name.kind)], name.machine_type))


def _choices(
    space: StateSpace, timed: list[ClockName], column: Indices
) -> tuple[Floats, Indices, Floats, Indices]:
    """`stay`, `first` and `below` of a table, and the order of its moves: the likeliest first."""
    width = len(timed) + 1
    with np.errstate(over="ignore"):
        weights = space.weights(lambda c: 1.0 if c.name in timed else c.law.constant_rate or 0.0)
        choice = space.moves.source.astype(int) * width + column
        sums = np.bincount(choice, weights, len(space) * width)
    if not np.isfinite(sums).all():
        raise UnsupportedError("A rate is too large for floating point.")
    ranking = np.lexsort([-weights, choice])
    choice = choice[ranking]
    first = choice.searchsorted(np.arange(len(sums)))
    # Summed from the least likely, so that rounding does not swallow a rare move.
    shares, later = weights[ranking] / sums[choice], np.zeros(len(choice))
    depth = np.arange(len(choice)) - first[choice]
    for level in range(depth.max(initial=0), 0, -1):
        moves = np.flatnonzero(depth == level)
        later[moves - 1] = later[moves] + shares[moves]
    stay = np.divide(1, sums[::width], out=np.full(len(space), math.inf), where=sums[::width] > 0)
    return stay, first.reshape(-1, width).astype(np.uint32), 1 - later, ranking
