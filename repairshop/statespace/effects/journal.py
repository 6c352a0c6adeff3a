"""What each move does to single machines at the station, for those who follow one through it.

A state holds only counts. But the steps of a move, replayed in their order on a line of waiting
machines and a set in repair for each type, say which machine goes where. The journal is kept only
if `explore` is asked for it, since it tells apart moves that are otherwise alike.
"""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np

from repairshop.statespace.effects.paths import Paths

PAGE = "the page of the journal that has the steps of the move"
UNTIMED = -1


class Way(IntEnum):
    """Where some machines of one type go."""

    REBOOT = auto()
    """One fails, and starts a reboot."""
    REBOOTED = auto()
    """It joins the back of the line."""
    JOIN = auto()
    """They fail, and join the back of the line."""
    ACCEPTED = auto()
    """They fail, and their repairs start at once."""
    START = auto()
    """Those at the front of the line start their repairs."""
    CALLER = auto()
    """The one whose own retrial clock has just ended starts its repair."""
    REPAIRED = auto()
    """The one whose repair clock has just ended returns to work."""
    GIVE_WAY = auto()
    """One in repair, picked at random, goes to the front of the line."""
    RENEW_WAITING = auto()
    RENEW_IN_REPAIR = auto()
    """They are picked at random, and return to work."""


class Step(NamedTuple):
    way: Way
    machine_type: int
    number: int
    timed: int
    """Of those that are renewed, how many had a retrial or a repair clock that is older than the
    move and did not end in it. The move drops just those. It is `UNTIMED` if that time is
    exponential, or there is none, and then it makes no difference."""


class Journal:
    """Numbers each sequence of steps when it is first met. Page 0 has none."""

    def __init__(self) -> None:
        self.pages: list[tuple[Step, ...]] = [()]
        self._numbers: dict[tuple[int, Step], int] = {}

    def after(self, page: int, step: Step) -> int:
        """The page that has one more step, unless that moves no machine."""
        if not step.number:
            return page
        number = self._numbers.setdefault((page, step), len(self.pages))
        if number == len(self.pages):
            self.pages.append((*self.pages[page], step))
        return number


def note(paths: Paths, way: Way, machine_type: int, number: Any = 1, timed: Any = UNTIMED) -> None:
    """Add a step to each path. `number` and `timed` are arrays, or the same for all."""
    if (journal := paths.journal) is None or not (len(paths) and np.any(number)):
        return
    table = np.array(np.broadcast_arrays(paths[PAGE], number, timed, paths.source)[:3], np.int64)
    distinct, place = np.unique(table, axis=1, return_inverse=True)
    pages = [journal.after(p, Step(way, machine_type, n, k)) for p, n, k in distinct.T.tolist()]
    paths[PAGE] = np.array(pages, np.int32)[place.ravel()]


def note_each(paths: Paths, way: Way, numbers: Any) -> None:
    """The same for `numbers` with a row for each type."""
    if paths.journal is not None:
        for machine_type, row in enumerate(numbers):
            note(paths, way, machine_type, row)
