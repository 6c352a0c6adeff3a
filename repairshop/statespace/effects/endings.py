"""The state at time 0, and what the end of each clock does before the state settles."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.model.fields import MAX_COUNT
from repairshop.model.rules.rule import Rule
from repairshop.model.shop import Shop
from repairshop.statespace.clocks import LIVES, Clock, ClockName, Timer
from repairshop.statespace.effects.cohorts import DROPPED, fill_positions, pick
from repairshop.statespace.effects.firing import RETURNS, fire
from repairshop.statespace.effects.journal import Way, note, note_each
from repairshop.statespace.effects.paths import Paths, together
from repairshop.statespace.effects.settling import after_clock, chances, settle
from repairshop.statespace.effects.station import (
    MAY_REST,
    accepted,
    arrive,
    five_steps,
    just_failed,
    one_at_a_time,
)
from repairshop.statespace.orders import Orders, order_matters
from repairshop.statespace.states import States, roles, share_out, total, working

_STANDBY, _UNSWITCHED = "standbys before the failure", "standbys that fail to take over"


class Outcome(NamedTuple):
    """One thing that the end of a clock can do, and its chance in each state."""

    chance: Floats | float
    effect: Callable[[Paths], None]
    rule: Rule | None = None
    """The user's rule for that chance, if there is one."""


def outcomes(shop: Shop, states: States, clock: Clock) -> list[Outcome]:
    """What can follow the end of a clock. A failure may not be covered, and an event has cases."""
    kind, index = clock.name
    if kind is Timer.EVENT:
        event = shop.rules.events[index]
        if len(event.cases) == 1 and event.cases[0].chance.constant:
            return [Outcome(1.0, partial(fire, event=event, case=event.cases[0]))]
        ending, table = np.flatnonzero(clock.can_end), np.zeros((len(event.cases), len(states)))
        table[:, ending] = chances(shop, states.take(ending), event)
        return [
            Outcome(chance, partial(fire, event=event, case=case), case.chance)
            for case, chance in zip(event.cases, table, strict=True)
        ]
    ways: dict[Callable[[Paths, int], None], Floats | float] = {_EFFECTS[kind]: 1.0}
    if kind in LIVES and shop.coverage:
        last_machine = total(working(shop, states)) == 1
        covered = np.where(last_machine, 1.0, shop.coverage.probability)
        ways = {_EFFECTS[kind]: covered, _fail_uncovered: 1 - covered}
    return [Outcome(chance, partial(_of_type, way, index)) for way, chance in ways.items()]


def follow(paths: Paths, clock: ClockName, outcome: Outcome) -> Paths:
    """Where an outcome leads. A reboot puts off the settling until it ends."""
    shop = paths.shop
    outcome.effect(paths)
    if not shop.coverage or not (rebooting := paths.states.rebooting).any():
        sequels = shop.rules.sequels(clock.kind.name.lower(), clock.which) if shop.events else ()
        for event in sequels:
            paths = after_clock(paths, event)
        return settle(paths)
    if rebooting.all():
        return paths
    return together(
        [paths.take(np.flatnonzero(rebooting)), settle(paths.take(np.flatnonzero(~rebooting)))]
    )


def start(shop: Shop, orders: Orders | None = None) -> Paths:
    """Time 0: the crew rests, the machines that start failed arrive, and instant events fire."""
    if order_matters(shop):
        orders = orders or Orders(len(shop.machines))
    state = States.all_working(shop, orders)
    if calendar := shop.calendar:
        state.off_shift[:] = calendar.stretches[0].off
    paths = Paths(shop, state, np.zeros(1, np.int32), np.ones(1), {MAY_REST: 1})
    five_steps(paths)
    threshold = shop.n_policy.threshold if shop.n_policy else 0
    for machine_type, machines in enumerate(shop.machines):
        # They come one by one, but all are treated alike until the crew wakes, and all after.
        number = machines.failed_at_start
        early = min(number, max(threshold - int(state.backlog[0]), 0))
        for group in [1] * number if one_at_a_time(shop) else (early, number - early):
            arrive(paths, machine_type, group)
            five_steps(paths)
    return settle(paths)


def _of_type(effect: Callable[[Paths, int], None], machine_type: int, paths: Paths) -> None:
    effect(paths, machine_type)
    fill_positions(paths)


def _fail(paths: Paths, machine_type: int) -> None:
    arrive(paths, machine_type)
    paths.add("failure_rate", 1)


def _fail_in_position(paths: Paths, machine_type: int) -> None:
    """Standbys are tried, the most preferred first, until one takes over or none is left."""
    shop = paths.shop
    if not (shop.switching and shop.switching.failure):
        _fail(paths, machine_type)
        return
    tries = paths.run_of(shop.switching.failure, total(roles(shop, paths.states)[1]))
    _, standby = roles(shop, paths.states)
    for i, failing in enumerate(share_out(tries, standby)):
        paths[_UNSWITCHED, i], paths[_STANDBY, i] = failing, standby[i]
    _fail(paths, machine_type)
    for i in range(len(shop.machines)):
        pick(paths, ("standby", i), paths[_UNSWITCHED, i], paths.pop((_STANDBY, i)), None)
        arrive(paths, i, paths[_UNSWITCHED, i])
        paths.add("failure_rate", paths.pop((_UNSWITCHED, i)))


def _fail_uncovered(paths: Paths, machine_type: int) -> None:
    paths.states.in_reboot[machine_type] = 1  # nothing changes at the station
    note(paths, Way.REBOOT, machine_type)
    paths.add("failure_rate", 1)
    paths.add(just_failed(machine_type), 1)


def _end_reboot(paths: Paths, _: int) -> None:
    """The machine joins the queue, or the orbit even if a repairer is free."""
    states = paths.states
    for machine_type, rebooted in enumerate(states.in_reboot):
        states.add_waiting(machine_type, rebooted)
    note_each(paths, Way.REBOOTED, states.in_reboot)
    states.in_reboot[:] = states.shift_changed[:] = 0


def _change_shift(paths: Paths, _: int) -> None:
    """In a reboot, the events keep the clocks that the earlier shift gave them."""
    shop, states = paths.shop, paths.states
    states.off_shift = ~states.off_shift
    timed = (event for event in shop.rules.events if event.law)
    if any("off_shift" in (*event.when.uses, *event.clocks.uses) for event in timed):
        states.shift_changed ^= states.rebooting


def _retry(paths: Paths, machine_type: int) -> None:
    """The machine starts if a repairer accepts. Otherwise it keeps its place."""
    states = paths.states
    starting = accepted(paths.shop, states, 1)
    if states.orders:
        states.start_repairs(starting)
    else:
        states.waiting[machine_type] -= starting
        states.in_repair[machine_type] += starting
    each = paths.shop.retrial and paths.shop.retrial.discipline == "each"
    note(paths, Way.CALLER if each else Way.START, machine_type, starting)


def _end_repair(paths: Paths, machine_type: int) -> None:
    paths.states.in_repair[machine_type] -= 1
    note(paths, Way.REPAIRED, machine_type)
    paths["throughput"] = paths[RETURNS] = paths[MAY_REST] = 1


def _break_down(paths: Paths, _: int) -> None:
    shop = paths.shop
    paths.states.broken[:] = True
    paths.add("breakdown_rate", 1)
    if shop.breakdown and shop.breakdown.interrupted == "restart":
        for machine_type in range(len(shop.machines)):
            paths[DROPPED, ClockName(Timer.REPAIR, machine_type)] = MAX_COUNT  # all of them


def _end_recovery(paths: Paths, _: int) -> None:
    paths.states.broken[:] = paths.states.recovering[:] = False
    paths[MAY_REST] = 1


def _end_vacation(paths: Paths, _: int) -> None:
    """With `repeat`, a crew that finds the station empty leaves again."""
    vacation, states = paths.shop.vacation, paths.states
    states.on_vacation = (states.backlog == 0) & bool(vacation and vacation.repeat)


def _reopen(paths: Paths, _: int) -> None:
    paths.states.closed[:] = False


_EFFECTS: dict[Timer, Callable[[Paths, int], None]] = {
    Timer.REBOOT: _end_reboot,
    Timer.SHIFT: _change_shift,
    Timer.RECOVERY: _end_recovery,
    Timer.VACATION: _end_vacation,
    Timer.STARTUP: _reopen,
    Timer.REPAIR: _end_repair,
    Timer.RETRIAL: _retry,
    Timer.UPTIME: _break_down,
    Timer.STANDBY_LIFE: _fail,
    Timer.LIFE: _fail_in_position,
}
