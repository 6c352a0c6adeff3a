"""Whether a shop has one steady state, and if not, why not."""

from collections.abc import Container, Iterator

import numpy as np

from repairshop.errors import NoSteadyStateError
from repairshop.model.shop import Shop
from repairshop.statespace.clocks import LIVES, Timer, clocks
from repairshop.statespace.events import Event, recovery_threshold
from repairshop.statespace.graphs import closed_classes
from repairshop.statespace.orders import Ints
from repairshop.statespace.space import StateSpace, explore
from repairshop.statespace.states import Indices, States, total, variables
from repairshop.text import counted, listing

_MODES = {
    "broken": "the station broken",
    "dormant": "the crew dormant",
    "on_vacation": "the crew on vacation",
    "closed": "admission closed",
    "rebooting": "the system rebooting",
}


def check_steady_state(shop: Shop, *, max_states: int) -> None:
    """Raise `NoSteadyStateError` unless the shop has one steady state. Any time law will do.

    Raises `TooLargeError` if there are more than `max_states` states to look through.
    """
    check_crew(shop)
    recurrent_states(explore(shop, max_states=max_states))


def check_crew(shop: Shop) -> None:
    """Refuse the one trap that needs no search."""
    if shop.repair.crew == 0:
        raise NoSteadyStateError(
            "The shop has no steady state, because it has a trap: repair.crew is 0, so a failed "
            "machine is never repaired. Give it a crew of 1 or more, or ask for values at given "
            "times (--at) or for its reliability."
        )


def recurrent_states(space: StateSpace) -> Indices:
    """The states in which the shop spends the long run. Refuses a trap, or a choice of fates."""
    classes = closed_classes(space.moves.source, space.moves.target, len(space))
    if (trapped := _trapped(space, classes)).size:
        trap = space.states.take(np.flatnonzero(classes == classes[trapped[0]]))
        raise NoSteadyStateError(
            "The shop has no steady state, because it has a trap: no repair ever finishes once it "
            f"has {_situation(space.shop, trap)}. {' '.join(_reasons(space.shop, trap))}"
        )
    if classes.max() > 0:
        fates = [space.states.take(np.flatnonzero(classes == number)) for number in (0, 1)]
        message = (
            f"The shop has no single steady state: chance decides in which of {classes.max() + 1} "
            f"separate sets of states it ends up. One has {_situation(space.shop, fates[0])}; "
            f"another has {_situation(space.shop, fates[1])}."
        )
        raise NoSteadyStateError(" ".join([message, *_endless_clocks(space.shop, space.states)]))
    return np.flatnonzero(classes == 0)


def _trapped(space: StateSpace, classes: Ints) -> Indices:
    """The states of closed classes without repairs, but for those that have no need of any."""
    repairing = np.unique(classes[space.moves.source[space.having(Event.REPAIR)]])
    stalled = np.flatnonzero((classes >= 0) & ~np.isin(classes, repairing))
    states = space.states.take(stalled)
    in_need = total(states.failed) > 0
    if space.having(Event.FAILURE).any():
        for clock in clocks(space.shop, states):
            if clock.kind in LIVES and not clock.endless:
                in_need |= clock.count > 0  # it would fail, were its clock not paused for good
    return stalled[in_need]


def _situation(shop: Shop, states: States) -> str:
    """What all these states have in common."""
    values = variables(shop, states)
    fewest, most = values["failed"].min(), values["failed"].max()
    failed = f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"
    machines = f"{failed} of {counted(shop.size, 'machine')} failed"
    return listing([machines, *(words for flag, words in _MODES.items() if values[flag].all())])


def _reasons(shop: Shop, trap: States) -> Iterator[str]:
    """Sentences that name the keys which hold the shop in a trap."""
    yield from _endless_clocks(shop, trap, harmless=(Timer.UPTIME, *LIVES))
    if trap.rebooting.all():
        return
    backlog, closed = int(trap.backlog.max()), bool(trap.closed.all())
    awaited = []
    if shop.n_policy and trap.dormant.all():
        awaited.append(("The crew wakes", "n_policy.threshold", shop.n_policy.threshold))
    if trap.broken.all() and not trap.recovering.any():
        awaited.append(("The recovery starts", *recovery_threshold(shop, closed=closed)))
    for what, key, threshold in awaited:
        yield f"{what} only at a backlog of {threshold:,} ({key}), but it stays at {backlog:,}."
    if shop.f_policy and closed:
        if trap.recovering.all() and shop.f_policy.recovery_speed == 0:
            yield "The recovery is paused while admission is closed (f_policy.recovery_speed is 0)."
        yield (
            "No machine fails while admission is closed, and the start-up that reopens it needs "
            + ("an unbroken station and " if shop.breakdown else "")
            + f"a backlog of at most {shop.f_policy.reopen_at:,} (f_policy.reopen_at)."
        )
    elif awaited:
        yield "No machine is left that can fail."


def _endless_clocks(shop: Shop, states: States, harmless: Container[Timer] = ()) -> Iterator[str]:
    """A sentence on the laws with a rate of 0 that these states wait for, if there are any."""
    keys = dict.fromkeys(
        clock.key
        for clock in clocks(shop, states)
        if clock.endless and clock.kind not in harmless and clock.running.any()
    )
    if keys:
        yield f"The rate of {listing(keys)} is 0, which means never."
