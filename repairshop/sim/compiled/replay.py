"""Kernels that read a trail, and find in it the times of single machines and of outages.

Like the event loop they know no policy: the steps of each kind of move come as a table. Numba's
cache looks at this file alone, so all that they call is here.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from repairshop.jit import compiled

Array = NDArray[Any]

WORK, REBOOT, LINE, REPAIR = SPOTS = range(4)
"""Where a machine can be. A place is one of these for one type: `len(SPOTS) * type + spot`."""
FIRST, ENDED, RANDOM = range(3)
"""Which machines a step takes: those at the front, the one whose clock has ended, or any."""

STEP = np.dtype(
    [(name, np.int64) for name in ("source", "target", "which", "number", "timed")]
    + [(name, bool) for name in ("fails", "waits", "ahead", "ends")]
)
"""Some machines change place. They may fail by that, have waited until then, go ahead of the
others, and end the time that is asked for. `timed` of them are those whose clocks were dropped."""
PLACE = np.dtype(
    [(name, np.int64) for name in ("clock", "front", "size", "held", "dropped", "drawn")]
    + [(name, bool) for name in ("loose", "counts")]
)
"""A ring of machines. If `clock` is a marked one, the first `held` have such clocks, of which
`drawn` have had a serial so far. The next `dropped` have lost theirs in this move, and the one
after those is the one whose clock has ended. In a `loose` place the order means nothing."""
MACHINE = np.dtype(
    [(name, np.int64) for name in ("ticket", "slot", "serial", "next")]
    + [(name, float) for name in ("since", "since_low", "time")]
)
"""`ticket` is its position among the times found, or -1. `slot` is where its ring has it, and
`next` is another machine whose serial has the same last bits."""

FOUND, OPEN, BEGUN = range(3)
"""The places in `counts`: the tickets given, those still open, and whether counting has begun."""


class Floor(NamedTuple):
    """Where each machine is."""

    steps: Array
    first: Array
    """Those of each kind of move begin at `first[kind]`, and end where the next kind's begin."""
    place_of: Array
    """For each marked clock, the place of its machines."""
    places: Array
    rings: Array
    buckets: Array
    """For each place, and the last bits of a serial, a machine that has it or -1."""
    machines: Array
    now: Array
    """As the sum of two numbers, so that the difference of two late times keeps its digits."""
    only_waits: bool


@compiled
def follow_machines(
    floor: Floor,
    stays: Array,
    losses: Array,
    wanted: Array,
    rng: Generator,
    counting: bool,
    counts: Array,
    found: Array,
) -> int:
    """Replay a trail. If `counting`, each failure gets a ticket, for which `found` has room.

    After the counting it stops once no ticket is open. Returns how many stays it read.
    """
    steps, first, place_of, places, rings, buckets, machines, now, only_waits = floor
    high, low, loss, read, mask = now[0], now[1], 0, 0, rings.shape[1] - 1
    marked = np.flatnonzero(place_of >= 0)
    while read < len(stays) and (counting or counts[OPEN] or not counts[BEGUN]):
        stay = stays[read]
        for c in marked:  # the kernel gave serials to its new clocks in the same order
            p = place_of[c]
            place = places[p]
            place.dropped = 0
            while place.held < wanted[stay.state, c]:
                m = rings[p, (place.front + place.held) & mask]
                machines[m].serial, machines[m].next = place.drawn, buckets[p, place.drawn & mask]
                buckets[p, place.drawn & mask] = m
                place.held += 1
                place.drawn += 1
        later = high + stay.time
        part = later - high
        high, low = later, low + ((high - (later - part)) + (stay.time - part))
        while loss < len(losses) and losses[loss].stay == read:
            p = place_of[losses[loss].clock]
            place, m = places[p], _look_up(buckets, machines, p, losses[loss].serial)
            place.held -= 1
            place.dropped += losses[loss].dropped
            slot = (place.front + place.held) & mask
            other = rings[p, slot]
            rings[p, machines[m].slot], machines[other].slot = other, machines[m].slot
            rings[p, slot], machines[m].slot = m, slot
            loss += 1
        read += 1
        if stay.kind < 0:
            continue

        for s in range(first[stay.kind], first[stay.kind + 1]):
            step = steps[s]
            source, target = places[step.source], places[step.target]
            for i in range(step.number):
                position, among = source.held + source.dropped, 1
                if i < step.timed:
                    position, among = source.held, source.dropped
                    source.dropped -= 1
                elif step.which == RANDOM or (step.which == ENDED and source.clock < 0):
                    among = source.size - position
                if among > (step.timed if i < step.timed else step.number) - i:  # or else all go
                    position += int(rng.random() * among)

                p = step.source
                slot = (source.front + position) & mask
                m = rings[p, slot]
                source.size -= 1
                last = (source.front + source.size) & mask
                if not position:
                    source.front = (slot + 1) & mask
                else:
                    while slot != last:
                        behind = last if source.loose else (slot + 1) & mask
                        rings[p, slot] = rings[p, behind]
                        machines[rings[p, slot]].slot, slot = slot, behind

                if step.ahead:
                    slot = target.front = (target.front - 1) & mask
                else:
                    slot = (target.front + target.size) & mask
                target.size += 1
                machine = machines[m]
                rings[step.target, slot], machine.slot = m, slot

                if step.fails:
                    machine.time = 0.0
                    if counting and target.counts:
                        machine.ticket = counts[FOUND]
                        counts[FOUND] += 1
                        counts[OPEN] += 1
                elif step.waits or not only_waits:
                    machine.time += (high - machine.since) + (low - machine.since_low)
                machine.since, machine.since_low = high, low
                if step.ends and machine.ticket >= 0:
                    found[machine.ticket], machine.ticket = machine.time, -1
                    counts[OPEN] -= 1
    now[0], now[1] = high, low
    return read


@compiled
def _look_up(buckets: Array, machines: Array, p: int, serial: int) -> int:
    """The machine that has a clock, which it now loses."""
    bucket = serial & (buckets.shape[1] - 1)
    m, before = buckets[p, bucket], -1
    while machines[m].serial != serial:
        m, before = machines[m].next, m
    if before < 0:
        buckets[p, bucket] = machines[m].next
    else:
        machines[before].next = machines[m].next
    return m  # type: ignore[no-any-return]


@compiled
def follow_outages(
    stays: Array, up: Array, was_up: bool, counting: bool, counts: Array, found: Array
) -> int:
    """The same for outages. The last of those `found` grows while its ticket is open."""
    for read in range(len(stays)):
        if up[stays[read].state]:
            was_up, counts[OPEN] = True, 0
            if counts[BEGUN] and not counting:
                return read
            continue
        if was_up and counting:
            found[counts[FOUND]], counts[OPEN] = 0.0, 1
            counts[FOUND] += 1
        was_up = False
        if counts[OPEN]:
            found[counts[FOUND] - 1] += stays[read].time
    return len(stays)


@compiled
def add_outages(stays: Array, up: Array, instant: float, totals: Array, run: int) -> int:
    """Add the time down to the total of each run. Returns the run that is then under way.

    An outage that begins within an `instant` of the end of a run begins at its end.
    """
    for stay in stays:
        if not up[stay.state] and (stay.kind >= 0 or stay.time > instant):
            totals[run] += stay.time
        run += stay.kind < 0
    return run
