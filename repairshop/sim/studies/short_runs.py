"""Studies of many runs from time 0, each of which gives one observation of each measure."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from repairshop.errors import OptionError
from repairshop.jobs.workers import Kept, Workers
from repairshop.options import MAX_REPLICATIONS, Options
from repairshop.results import Question
from repairshop.sim.statistics.sample import Sample
from repairshop.sim.studies.base import Looks, Study, ladder
from repairshop.sim.subjects.base import Short, Subject

MAX_TIMES = 1_000
OPENING = (2, 6, 20, 50)  # the first runs come a few at a time, in case they are dear
STEP = 100
BLOCKS, LARGEST_BLOCK = 50, 1_000  # the runs of one rung are shared out in so many blocks
OVERHEAD = 20  # events that a run is charged for being set up, beside the subject's size

T = TypeVar("T")


class ShortStudy(Study, Generic[T]):
    """Runs come in blocks, which depend on the numbers of the runs and not on the workers."""

    def __init__(
        self, subject: Subject, question: Question, options: Options, workers: Workers
    ) -> None:
        super().__init__(subject, question, options, workers)
        self.horizon = max(question.stops, default=0.0)
        self._check_options()
        if not subject.instant_kinds:
            raise OptionError(
                "The model has only means of recorded values, which need the long run. Leave out "
                "the times, or add a watch.state or a watch.up."
            )
        most_events = math.inf if options.replications else options.max_events / 10
        self.plan = Short(options.seed, question.stops, most_events)
        self.blocks: list[T] = []

        self.overhead = self.cost_each = OVERHEAD + subject.size + len(question.times) / 2
        most = min(int(options.max_events / self.overhead), MAX_REPLICATIONS)
        self.ladder = [int(options.replications)] if options.replications else ladder(STEP, most)
        self.most_looks = len(self.ladder)

    @abstractmethod
    def job(self) -> Callable[[range], tuple[T, int]]:
        """What makes a block of the runs with some numbers, and counts their events."""

    @abstractmethod
    def block_shape(self) -> object:
        """What a block that a checkpoint has kept must look like."""

    @abstractmethod
    def sample(self) -> Sample: ...

    def goes_on_to(self, count: int) -> bool:
        """Whether the study should have as many runs as this."""
        return count <= self.leader.replications if self.leader else self.affords(count)

    def follow(self, leader: Study) -> None:
        assert isinstance(leader, ShortStudy)
        super().follow(leader)
        self.ladder = leader.ladder

    @property
    def variant(self) -> tuple[object, ...]:
        """What can change in the job, in the course of the study."""
        return ()

    @property
    def effort(self) -> float:
        return self.events + self.overhead * self.replications

    def affords(self, count: int, share: float = 1.0) -> bool:
        """Whether that many runs would stay within a share of the cap."""
        more = self.cost_each * (count - self.replications)
        return (
            bool(self.options.replications) or self.effort + more <= share * self.options.max_events
        )

    def looks(self) -> Looks:
        for count in [*(n for n in OPENING if n < self.ladder[0]), *self.ladder]:
            if self.replications and not self.goes_on_to(count):
                break
            self._run_to(count)
            if count in self.ladder:
                yield self.sample()
        if self.replications not in self.ladder:  # this look takes the place of the first
            yield self.sample()

    def _run_to(self, count: int) -> None:
        more = count - self.replications
        size = min(math.ceil(more / BLOCKS), LARGEST_BLOCK)
        name = self.subject.job_name(
            self.plan.seed, self.question.topic, *self.variant, size, count
        )
        done = self.workers.map(
            partial(_block, self.job(), size, count),
            range(self.replications, count, size),
            events_each=3 * self.cost_each * size * self.subject.cost,  # starting takes a while
            doing="Replications",
            kept=Kept(name, lambda: (self.block_shape(), 0)),
        )
        self.blocks += [block for block, _ in done]
        events = sum(events for _, events in done)
        self.replications, self.events = count, self.events + events
        self.cost_each = self.overhead + events / more

    def _check_options(self) -> None:
        options = self.options
        if len(self.question.times) > MAX_TIMES:
            raise OptionError(f"at has more than {MAX_TIMES:,} times, the limit for a simulation.")
        if options.warmup:
            raise OptionError(
                f"warmup is {options.warmup:.6g}, but this question is about the run from time 0, "
                "so nothing can be cut. Leave it out."
            )
        if options.horizon and options.horizon < self.horizon:
            raise OptionError(
                f"horizon is {options.horizon:.6g}, which ends before time {self.horizon:.6g}. "
                "Leave it out, and each run goes as far as it needs to."
            )
        self.check_resolution("at", self.horizon)


def _block(job: Callable[[range], T], size: int, stop: int, first: int) -> T:
    return job(range(first, min(first + size, stop)))
