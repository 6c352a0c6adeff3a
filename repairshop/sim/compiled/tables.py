"""The arrays that the kernel reads, made from the clocks and moves of a state space."""

import math

import numpy as np

from repairshop.errors import UnsupportedError
from repairshop.model.expressions import Floats
from repairshop.model.laws import Law
from repairshop.sim.compiled.kernel import Table
from repairshop.sim.conventions.firing_order import SAME_INSTANT, can_tie
from repairshop.statespace.clocks import NEVER, ClockName
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Indices
from repairshop.statespace.timing import Timing


def timed_laws(timing: Timing, *, every_clock: bool) -> dict[ClockName, Law]:
    """The clocks whose work has to be followed, in firing order. Each brings its partner."""
    running = timing.clocks
    timed = [clock for clock in running.values() if every_clock or not clock.law.constant_rate]
    names = {clock.name for clock in timed} | {clock.partner for clock in timed if clock.partner}
    return {name: running[name].law if name in running else NEVER for name in sorted(names)}


def make_table(timing: Timing, timed: list[ClockName], kind: Indices) -> Table:
    """`timing` covers all the states, and `kind` has a number for each move."""
    space = timing.space
    place = {name: c for c, name in enumerate(timed)}
    column = np.array([place.get(clock.name, -1) + 1 for clock, _ in space.causes], int)
    stay, first, below, ranking = _choices(space, timed, column[space.cause])
    change, handed, dropped = _changes(timing, timed)
    shape = len(space), len(timed)
    speed, wanted = np.zeros(shape), np.zeros(shape, np.int32)
    for name, c in place.items():
        speed[:, c] = timing.speeds(name) if name in timing.clocks else 0
        wanted[:, c] = timing.counts(name)
    start = np.cumsum(space.start)
    scheduled, calendar = next(
        ((place[name], x.calendar) for name, x in timing.clocks.items() if x.calendar), (-1, None)
    )
    return Table(
        stay=stay,
        first=first,
        below=below,
        target=space.moves.target[ranking].astype(np.uint32),
        kind=kind[ranking].astype(np.uint32),
        change=change[ranking],
        handed=handed,
        dropped=dropped,
        speed=speed,
        wanted=wanted,
        partner=np.array([place[name.partner] if name.partner else -1 for name in timed], np.int64),
        start=start / start[-1],
        up=space.up.astype(bool),
        tie=SAME_INSTANT * can_tie(space.shop),
        scheduled=scheduled,
        turns=np.array(calendar.changes if calendar else (), float),
        period=float(calendar.period) if calendar else 0.0,
    )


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


def _changes(timing: Timing, timed: list[ClockName]) -> tuple[Indices, Indices, Indices]:
    """`change`, `handed` and `dropped` of a table. Moves that do the same share a row."""
    change, rows = np.zeros(len(timing.moves), np.uint32), np.zeros((2, 1, len(timed)), np.int32)
    for c, name in enumerate(timed):
        for way, numbers in enumerate((timing.handed(name), timing.dropped(name))):
            moves = np.flatnonzero(numbers)
            pairs = change[moves].astype(np.int64) << 32 | numbers[moves]
            pairs, place = np.unique(pairs, return_inverse=True)
            new = rows[:, pairs >> 32]
            new[way, :, c] = pairs & 0xFFFFFFFF
            change[moves] = rows.shape[1] + place
            rows = np.concatenate([rows, new], axis=1)
    return change, rows[0].copy(), rows[1].copy()
