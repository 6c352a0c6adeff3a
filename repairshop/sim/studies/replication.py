"""One steady-state replication: the job that a worker is given."""

from typing import NamedTuple

from repairshop.sim.conventions.streams import REPLICATION
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.subjects.base import Subject, flood


class Plan(NamedTuple):
    """What all the replications of a study have in common."""

    subject: Subject
    seed: int
    warmup: float
    horizon: float
    most_events: float


def replicate(plan: Plan, number: int) -> tuple[tuple[Tally, bool], int]:
    """The tally after the warm-up and whether failures are over; and the events in all."""
    observer = plan.subject.observer(plan.seed, (REPLICATION, number))
    observer.watch(plan.warmup, plan.most_events)
    tally = observer.watch(plan.horizon, plan.most_events)
    observer.check_not_trapped()
    if observer.now < plan.horizon:
        raise flood(observer.events, observer.now)
    return (tally, observer.failures_are_over), observer.events
