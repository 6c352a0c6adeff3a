"""How long things take in a shop: the times that output analysis has to respect."""

import math

from repairshop.model.laws import Law
from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import SAME_INSTANT, Ending, can_tie
from repairshop.sim.statistics.tally import OFTEN, Tally
from repairshop.sim.subjects.shops.ageing import lives_to_forget, starts_worn, variation


def usual_episode(shop: Shop, seen: Tally) -> float:
    """About how long a disturbance lasts: the time from a failure to the end of its repair."""
    repairs = (shop.repair_time(i) for i in range(len(shop.machines)))
    return max(seen.mean("down_time"), _longest(*repairs) / _crew_speeds(shop)[0])


def rare_episode(shop: Shop, seen: Tally) -> float:
    """The longest mean of the disturbances that were seldom or never seen; 0 if there is none."""
    between_failures = 1 / rate if (rate := seen.mean("failure_rate")) else 0.0
    episodes = {}
    for i, machines in enumerate(shop.machines):
        if machines.count:
            episodes[Ending.REPAIR, i] = _longest(shop.repair_time(i)) / _crew_speeds(shop)[0]
            episodes[Ending.RETRIAL, i] = _longest(shop.retrial.time) if shop.retrial else 0.0
    closure = shop.f_policy
    if shop.coverage:
        episodes[Ending.REBOOT, 0] = _longest(shop.coverage.reboot)
    if shop.vacation:
        episodes[Ending.VACATION, 0] = _longest(shop.vacation.duration) + between_failures
    if closure:
        episodes[Ending.STARTUP, 0] = _longest(closure.startup)
    if shop.breakdown:
        speed = min(1, closure.recovery_speed or 1) if closure else 1
        waiting = min(shop.breakdown.threshold, shop.size) * between_failures
        episodes[Ending.RECOVERY, 0] = waiting + _longest(shop.breakdown.recovery) / speed
    return max((time for key, time in episodes.items() if seen.ended[key] < OFTEN), default=0.0)


def wearing_time(shop: Shop, seen: Tally) -> float:
    """The longest that a new machine or station takes to wear out, where newness matters.

    The ages at the start are soon forgotten by an exponential life, but by another
    law only after its clock has run for a few means, and some clocks seldom run.
    """
    clocks: list[tuple[Law, float, bool]] = []  # with the share of time it runs, and if in step
    for i, machines in enumerate(shop.machines):
        operating = f"operating_{machines.name}" if len(shop.machines) > 1 else "operating"
        share = seen.mean(operating) / max(machines.count, 1)
        clocks.append((machines.life, share, not starts_worn(shop, i, machines.life)))
    if wear := shop.breakdown:
        clocks.append(
            (wear.uptime, 1 if wear.while_idle else min(1, seen.mean("in_repair")), False)
        )
    times = (
        law.mean / share * lives_to_forget(law, in_step=in_step)
        for law, share, in_step in clocks
        if share and law.constant_rate is None
    )
    return max(times, default=0.0)


def shortest_time(shop: Shop) -> float:
    """The mean of the quickest clock, or 1 if no clock ever ends."""
    means = [law.mean for _, law in shop.laws() if law.mean < math.inf]
    return min(means, default=1.0) / _crew_speeds(shop)[1]


def longest_horizon(shop: Shop) -> float:
    """Beyond this time, floating point no longer tells the quickest clock's end from its start."""
    return min(shortest_time(shop) * (1e-3 / SAME_INSTANT if can_tie(shop) else 1e14), 1e300)


def _longest(*laws: Law | None) -> float:
    """The longest mean; or for a wide law, the mean of what is left of it at a random moment."""
    finite = (law for law in laws if law and law.mean < math.inf)
    return max((law.mean * max(1, (1 + variation(law) ** 2) / 2) for law in finite), default=0.0)


def _crew_speeds(shop: Shop) -> tuple[float, float]:
    """The slowest speed above 0, and the fastest."""
    modes = (shop.rush, shop.breakdown, shop.vacation, shop.f_policy)
    speeds = [mode.speed for mode in modes if mode and mode.speed]
    return math.prod(min(s, 1) for s in speeds), math.prod(max(s, 1) for s in speeds)
