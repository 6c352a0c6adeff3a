"""Signals between processes. They act at once, where SimPy's own would wait their turn."""

from collections.abc import Callable
from typing import Self

import simpy

from repairshop.sim.processes.clocks import Clock


class Cue(simpy.Event):
    """A signal that can be given again and again. Whoever waits for it acts at once."""

    _ok = True
    _value: simpy.Interrupt | None = None
    condition: Callable[[], object]

    def give(self) -> None:
        """Resume the processes that are waiting."""
        waiting, self.callbacks = self.callbacks, []
        for resume in waiting:
            resume(self)

    def when(self, condition: Callable[[], object]) -> Self:
        """Ask for the cue to be given after the first event that leaves `condition` true."""
        self.condition = condition
        return self


def interrupt(process: simpy.Process, kind: type[simpy.Interrupt] = simpy.Interrupt) -> None:
    """Raise an interrupt in a process, which must be alone in what it waits for.

    If that is a clock, the clock is discarded.
    """
    awaited, signal = process.target, Cue(process.env)
    if isinstance(awaited, Clock):
        awaited.discard()
    signal._ok, signal._value = False, kind(None)
    signal.callbacks, awaited.callbacks = awaited.callbacks, []
    signal.give()
