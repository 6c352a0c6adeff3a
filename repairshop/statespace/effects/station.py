"""How machines arrive at the station, and the five steps that follow every event."""

from typing import Any

import numpy as np

from repairshop.errors import UnsupportedError
from repairshop.model.shop import Shop
from repairshop.statespace.clocks import crew_speed
from repairshop.statespace.effects.journal import Way, note, note_each
from repairshop.statespace.effects.paths import Paths
from repairshop.statespace.orders import Ints
from repairshop.statespace.readings import read
from repairshop.statespace.states import Flags, States, total

MAY_REST = "since the five steps last ran", "a machine has left the station or a recovery ended"


def just_failed(machine_type: int) -> tuple[str, int]:
    """The tally of the machines that have failed in this move, and are waiting."""
    return "just failed", machine_type


def recovery_threshold(shop: Shop, *, closed: bool) -> tuple[str, int]:
    """The key that sets the backlog at which a recovery starts, and its value."""
    if closed and shop.f_policy and shop.f_policy.recovery_threshold is not None:
        return "f_policy.recovery_threshold", shop.f_policy.recovery_threshold
    return "breakdown.threshold", shop.breakdown.threshold if shop.breakdown else 0


def accepted(shop: Shop, states: States, calling: Any) -> Ints:
    """How many of the waiting machines that are `calling` find a repairer.

    Repairers accept while they are free and on duty, and the crew is awake and can work.
    """
    busy = total(states.in_repair)
    free = min(shop.repair.crew, shop.size) - busy
    starting: Ints = np.minimum(free * _can_work(shop, states), calling, dtype=np.int32)
    if shop.repair.on_duty is None:
        return starting
    assert shop.rules.on_duty
    on_duty = read(shop.rules.on_duty, shop, states, starting > 0)
    return starting.clip(max=np.maximum(on_duty - busy, 0)).astype(np.int32)


def _can_work(shop: Shop, states: States) -> Flags:
    return ~states.dormant & (crew_speed(shop, states) > 0)


def one_at_a_time(shop: Shop) -> bool:
    """Whether one arrival or start can change how many repairers are on duty for the next."""
    rule = None if shop.repair.on_duty is None else shop.rules.on_duty
    return rule is not None and any(name not in shop.variables for name in rule.uses)


def arrive(paths: Paths, machine_type: int, count: Any = 1) -> None:
    """Machines fail and join the queue, or else the orbit unless they are accepted."""
    shop, states = paths.shop, paths.states
    left = np.full(len(states), count, np.int32)
    most = 1 if shop.retrial and one_at_a_time(shop) else shop.size
    while left.any():
        joining = np.minimum(left, most)
        left -= joining
        if shop.retrial:
            states.waiting[machine_type] += joining  # as `on_duty` sees them
            starting = accepted(shop, states, joining)
            states.waiting[machine_type] -= joining
            states.in_repair[machine_type] += starting
            note(paths, Way.ACCEPTED, machine_type, starting)
            joining -= starting
        states.add_waiting(machine_type, joining)
        note(paths, Way.JOIN, machine_type, joining)
        paths.add(just_failed(machine_type), joining)


def five_steps(paths: Paths) -> None:
    """The steps that follow every event, in their order."""
    shop, states, may_rest = paths.shop, paths.states, paths.pop(MAY_REST)
    if not shop.machines:
        return
    backlog = states.backlog
    if np.any(may_rest):
        _rest(shop, states, (may_rest > 0) & (backlog == 0) & ~states.broken)
    if shop.n_policy:
        states.dormant &= backlog < shop.n_policy.threshold
    if shop.f_policy:
        states.closed |= backlog >= shop.f_policy.capacity
    if shop.breakdown:
        _, while_open = recovery_threshold(shop, closed=False)
        _, while_closed = recovery_threshold(shop, closed=True)
        due = np.where(states.closed, backlog >= while_closed, backlog >= while_open)
        states.recovering |= states.broken & due
    if not shop.retrial:
        _start_queued(paths)
        while shop.repair.order == "preemptive" and _interrupt(paths):
            _start_queued(paths)


def _rest(shop: Shop, states: States, resting: Flags) -> None:
    if shop.n_policy:
        states.dormant |= resting
    if shop.vacation:
        states.on_vacation |= resting


def _start_queued(paths: Paths) -> None:
    shop, states = paths.shop, paths.states
    if one_at_a_time(shop):
        while (starting := accepted(shop, states, total(states.waiting) > 0)).any():
            note_each(paths, Way.START, states.start_repairs(starting))
    else:
        starting = accepted(shop, states, total(states.waiting))
        note_each(paths, Way.START, states.start_repairs(starting))
    _note_starts(paths)


def _interrupt(paths: Paths) -> bool:
    """The earliest type that waits takes a repairer from the latest in repair, if any can."""
    shop, states = paths.shop, paths.states
    types = np.arange(len(shop.machines))[:, None]
    first = np.where(states.waiting > 0, types, len(types)).min(axis=0)
    last = np.where(states.in_repair > 0, types, -1).max(axis=0)
    due = (first < last) & _can_work(shop, states)
    if shop.rules.on_duty:
        due &= total(states.in_repair) <= read(shop.rules.on_duty, shop, states, due)
    for i in np.unique(last[due]).tolist():
        if (law := shop.repair_time(i)) and law.constant_rate is None:
            raise UnsupportedError(
                f"Repairs of {shop.machines[i].name} can be interrupted, and their time is not "
                "exponential. Only the simpy engine can keep the work that each has left. For the "
                'others, make that time exponential, or set repair.order = "priority".'
            )
    change = due * ((types == first).astype(np.int32) - (types == last))
    states.in_repair += change
    states.waiting -= change
    note_each(paths, Way.GIVE_WAY, change < 0)
    note_each(paths, Way.START, change > 0)
    _note_starts(paths)
    return bool(due.any())


def _note_starts(paths: Paths) -> None:
    """Those that have just failed are the last of their type to start."""
    for machine_type, waiting in enumerate(paths.states.waiting):
        if (key := just_failed(machine_type)) in paths.tallies:
            paths[key] = np.minimum(paths[key], waiting)
