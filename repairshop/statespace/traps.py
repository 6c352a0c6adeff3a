"""Whether a shop has one steady state, and if not, why not."""

from collections.abc import Container, Iterator
from contextlib import suppress

import numpy as np

from repairshop.errors import ModelError, NoSteadyStateError
from repairshop.model.rules.book import EventRules
from repairshop.model.shop import Shop
from repairshop.statespace.clocks import LIVES, Timer, clocks
from repairshop.statespace.effects.station import recovery_threshold
from repairshop.statespace.graphs import closed_classes
from repairshop.statespace.moves import RETURNS
from repairshop.statespace.orders import Ints
from repairshop.statespace.readings import read, variables
from repairshop.statespace.space import StateSpace, explore
from repairshop.statespace.states import Indices, States, total
from repairshop.text import counted, listing, show

_MODES = {
    "broken": "the station broken",
    "dormant": "the crew dormant",
    "on_vacation": "the crew on vacation",
    "closed": "admission closed",
    "rebooting": "the system rebooting",
}


def check_steady_state(shop: Shop, *, max_states: int) -> tuple[str, ...]:
    """Raise `NoSteadyStateError` unless the shop has one steady state, and give its `cautions`.

    Raises `TooLargeError` if there are more than `max_states` states to look through.
    """
    check_crew(shop)
    space = explore(shop, max_states=max_states)
    return cautions(space, recurrent_states(space))


def cautions(space: StateSpace, recurrent: Indices | None = None) -> tuple[str, ...]:
    """What is probably a slip in the user's events, given all the states that can be reached."""
    shop, found = space.shop, []
    for event in shop.rules.events if shop.events else ():
        if event.rate not in space.opening and not space.stories.counts(event.rate).any():
            found.append(f"The event {event.name} can never fire: {_why_never(space, event)}.")
    if not shop.machines and recurrent is not None and recurrent[0] not in space.moves.source:
        final = _situation(shop, space.states.take(recurrent))
        found.append(f"The model ends in a state in which nothing more happens, with {final}.")
    return tuple(found)


def _why_never(space: StateSpace, event: EventRules) -> str:
    when = f"its when, {show(event.when.given)},"
    if event.after:
        return f"no {event.after[0]} clock ever ends while {when} holds"
    if event.law is None:
        return f"{when} never holds, or an earlier instant event always undoes it"
    clock = next(clock for clock in space.clocks if clock.event == event.name)
    if clock.endless:
        return "its rate is 0"
    if clock.count.any():
        return f"its speed, {show(event.speed.given)}, is 0 wherever it has a clock"
    if read(event.when, space.shop, space.states, ~space.states.rebooting).any():
        return f"its clocks, {show(event.clocks.given)}, always comes to 0"
    return f"{when} holds in no settled state"


def check_crew(shop: Shop) -> None:
    """Refuse the one trap that needs no search."""
    renewed = any(case.renew for case in shop.rules.cases)
    if shop.machines and shop.repair.crew == 0 and not renewed:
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
    repairing = np.unique(classes[space.moves.source[space.count(RETURNS) > 0]])
    stalled = np.flatnonzero((classes >= 0) & ~np.isin(classes, repairing))
    states = space.states.take(stalled)
    in_need = total(states.failed) > 0
    if states.closed.any() and space.stories.counts("failure_rate").any():
        for clock in clocks(space.shop, states):
            if clock.name.kind in LIVES and not clock.endless:
                in_need |= states.closed & (clock.count > 0)  # it would fail, were admission open
    return stalled[in_need]


def _situation(shop: Shop, states: States) -> str:
    """What all these states have in common."""
    values = variables(shop, states)

    def span(name: str) -> str:
        fewest, most = values[name].min(), values[name].max()
        return f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"

    said = [f"{span('failed')} of {counted(shop.size, 'machine')} failed"] if shop.machines else []
    said += (words for flag, words in _MODES.items() if getattr(states, flag).all())
    return listing([*said, *(f"{name} = {span(name)}" for name in shop.variables)])


def _reasons(shop: Shop, trap: States) -> Iterator[str]:
    """Sentences that name the keys which hold the shop in a trap."""
    yield from _endless_clocks(shop, trap, harmless=(Timer.UPTIME, *LIVES))
    yield from _rules_at_fault(shop, trap)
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


def _rules_at_fault(shop: Shop, trap: States) -> Iterator[str]:
    """Sentences on the user's rules that stop the crew, or a clock that it waits for."""
    if not shop.has_rules:
        return
    if not shop.repair.crew:
        yield "There repair.crew is 0, and no event renews a failed machine."
    elif (rule := shop.rules.on_duty) and not trap.in_repair.any():
        with suppress(ModelError):  # it need not have a value where no repairer is asked
            if not read(rule, shop, trap, total(trap.waiting) > 0).any():
                yield f"There repair.on_duty, {show(rule.given)}, is 0."
    stopped = (c for c in clocks(shop, trap) if c.count.any() and not c.running.any())
    if keys := dict.fromkeys(rule.key for c in stopped if not c.event for rule in c.factors):
        yield f"The clocks of {listing(keys)} stand still there."


def _endless_clocks(shop: Shop, states: States, harmless: Container[Timer] = ()) -> Iterator[str]:
    """A sentence on the laws with a rate of 0 that these states wait for, if there are any."""
    keys = dict.fromkeys(
        clock.key
        for clock in clocks(shop, states)
        if clock.key and clock.endless and clock.name.kind not in harmless and clock.running.any()
    )
    if keys:
        yield f"The rate of {listing(keys)} is 0, which means never."
