"""One marked machine, followed through moves by the steps that the journal has for them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from repairshop.statespace.effects.journal import Step, Way
from repairshop.statespace.effects.paths import Paths, check_paths, together

# Each of these tallies is 1 on the paths where the marked machine is so. It is `TIMED` while it
# has a clock from before the move whose law is not exponential, and `PLAIN` otherwise.
REBOOTING = "the marked machine", "is rebooting"
WAITING, IN_REPAIR = "waiting", "in_repair"
TIMED, PLAIN = "with its clock", "without one"
OWN = "the marked machine", "had the clock that made the move"

AHEAD = "machines that are ahead of it in the line", PLAIN
ALL, HOLDERS = "machines of its type", "those of them that are timed"


@dataclass(frozen=True)
class Replay:
    """Takes paths through the steps of one machine type. Without `in_order`, none is `AHEAD`."""

    in_order: bool

    def run(self, marked: Paths, unmarked: Paths, steps: Iterator[Step]) -> Paths:
        """Where the `marked` lead, and a new path for each machine that fails in the `unmarked`."""
        for step in steps:
            self._move(marked, step)
            marked = together([marked, *self._failures(unmarked, step)])
            for paths in (marked, unmarked):
                _count(paths, step)
        return marked

    def _move(self, paths: Paths, step: Step) -> None:
        match step.way:
            case Way.REBOOTED:
                joins = paths.pop(REBOOTING)
                paths.add((WAITING, PLAIN), joins)
                paths.add(AHEAD, joins * self._line(paths))
            case Way.START:
                _start(paths, paths[WAITING, PLAIN] * (paths[AHEAD] < step.number))
                paths[AHEAD] = np.maximum(paths[AHEAD] - step.number, 0)
            case Way.CALLER:
                _start(paths, paths[OWN])
            case Way.GIVE_WAY:
                paths.add(AHEAD, paths[WAITING, PLAIN])
                paths.pick(1, paths[IN_REPAIR, ALL], {(IN_REPAIR, PLAIN): (WAITING, PLAIN)})
            case Way.RENEW_WAITING:
                _renew(paths, WAITING, step, {AHEAD: None})
            case Way.RENEW_IN_REPAIR:
                _renew(paths, IN_REPAIR, step, {})

    def _failures(self, paths: Paths, step: Step) -> list[Paths]:
        if step.way not in (Way.REBOOT, Way.JOIN, Way.ACCEPTED):
            return []
        ranks = step.number if step.way is Way.JOIN and self.in_order else 1
        check_paths(ranks * len(paths))
        new = paths.take(np.arange(len(paths)).repeat(ranks))
        new.share = new.share * (step.number / ranks)
        if step.way is Way.JOIN:
            new[WAITING, PLAIN] = 1
            new[AHEAD] = self._line(new) + np.tile(np.arange(ranks), len(paths))
        else:
            new[REBOOTING if step.way is Way.REBOOT else (IN_REPAIR, PLAIN)] = 1
        return [new]

    def _line(self, paths: Paths) -> Any:
        """How many a newcomer finds `AHEAD`. The one that is timed, if any, is before those."""
        return (paths[WAITING, ALL] - paths[WAITING, HOLDERS]) * self.in_order


def _start(paths: Paths, starting: Any) -> None:
    paths.add((WAITING, PLAIN), -starting)
    paths.add((IN_REPAIR, PLAIN), starting)


def _renew(paths: Paths, place: str, step: Step, others: dict[Any, None]) -> None:
    timed = max(step.timed, 0)
    paths.pick(timed, paths[place, HOLDERS], {(place, TIMED): None})
    plain = paths[place, ALL] - paths[place, HOLDERS]
    paths.pick(step.number - timed, plain, {(place, PLAIN): None, **others})


_CHANGES = {  # in the numbers that wait, and that are in repair
    Way.REBOOT: (0, 0),
    Way.REBOOTED: (1, 0),
    Way.JOIN: (1, 0),
    Way.ACCEPTED: (0, 1),
    Way.START: (-1, 1),
    Way.CALLER: (-1, 1),
    Way.REPAIRED: (0, -1),
    Way.GIVE_WAY: (1, -1),
    Way.RENEW_WAITING: (-1, 0),
    Way.RENEW_IN_REPAIR: (0, -1),
}


def _count(paths: Paths, step: Step) -> None:
    for place, change in zip((WAITING, IN_REPAIR), _CHANGES[step.way], strict=True):
        paths.add((place, ALL), change * step.number)
        paths.add((place, HOLDERS), change * max(step.timed, 0))
