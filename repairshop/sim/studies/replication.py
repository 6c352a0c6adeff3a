"""One steady-state replication: the job that a worker is given."""

from typing import NamedTuple

from repairshop.sim.conventions.streams import REPLICATION, WINDOW, Streams
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.studies.periods import edge, whole_periods
from repairshop.sim.subjects.base import Subject, flood


class Plan(NamedTuple):
    """What all the replications of a study have in common."""

    subject: Subject
    seed: int
    warmup: float
    horizon: float
    most_events: float
    periodic: bool = False
    """Whether a run showed a regular cycle, which the subject does not know of."""

    def window(self, number: int) -> tuple[float, float]:
        """The time over which one replication is observed.

        A regular cycle would be at the same point at the ends of every window, and bias
        them all alike. So each then has its window at a random place, a fifth shorter.
        With shifts, it is whole periods long in either case.
        """
        subject, span = self.subject, self.horizon - self.warmup
        if not (subject.periodic or self.periodic):
            return edge(subject, self.warmup), edge(subject, self.horizon)
        rng = Streams(self.seed, (WINDOW, number)).generator()
        room, place = span / 5, float(rng.random(3).mean())
        if subject.calendar:
            room = max(0.0, span - whole_periods(subject, span - room))
        start, end = self.warmup + room * place, self.horizon - room * (1 - place)
        return edge(subject, start), edge(subject, end)


def replicate(plan: Plan, number: int) -> tuple[tuple[Tally, bool], int]:
    """The tally after the warm-up and whether failures are over; and the events in all."""
    start, end = plan.window(number)
    with plan.subject.observing(plan.seed, (REPLICATION, number)) as observer:
        observer.watch(start, plan.most_events)
        tally = observer.watch(end, plan.most_events)
        observer.check_not_trapped()
    if observer.now < end:
        raise flood(observer.events, observer.now)
    return (tally, observer.failures_are_over), observer.events
