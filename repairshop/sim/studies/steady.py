"""The steady state: the choice of warm-up and horizon, and long replications in growing numbers."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from repairshop.checks import check_whole
from repairshop.errors import OptionError
from repairshop.jobs.workers import Kept, Workers
from repairshop.options import Options
from repairshop.results import Question
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.studies import periods, regimes, warmup
from repairshop.sim.studies.base import Looks, Study, ladder, round_up
from repairshop.sim.studies.replication import Plan, replicate
from repairshop.sim.subjects.base import Misgivings, Pace, Subject

MAX_REPLICATIONS = 100_000
STEP = 20
FEW = 5  # replications. Fewer cannot be left to tell their own spread.
EVENTS_EACH = 10_000  # enough for the mean of one replication to be close to normal
OVERHEAD = 500  # setting a run up and summing it costs about as much as this many events
_FOLDED_AT_ONCE = 500  # replications


class SteadyStudy(Study):
    ladder: list[int]

    def __init__(
        self, subject: Subject, question: Question, options: Options, workers: Workers, wary: bool
    ) -> None:
        """A `wary` study finds the warm-up that is needed even when the user has given one."""
        super().__init__(subject, question, options, workers)
        subject = self.subject
        self.pilots: Sequence[Tally] = ()
        if options.replications:
            check_whole("replications", options.replications, 2, MAX_REPLICATIONS)
        self.doubts = subject.check_steady_state()
        self.check_resolution("horizon", options.horizon)
        self.check_resolution("warmup", options.warmup, share=0.5)
        periods.check_horizon(subject, options, 1)

        pace = subject.scout(options.seed, options.max_events / 50, options.horizon or math.inf)
        if not options.horizon:
            periods.check_affordable(subject, options, pace, periods=2, runs=10)
        self.needed, self._found = options.warmup or 0.0, warmup.Settling(0.0)
        heeded = options.warmup is None or wary
        if heeded or subject.growth().unbounded:
            self._found = found = self._run_pilots(pace)
            if heeded:
                self.needed = max(found.time, self.regimes.warmup, pace.warmup)
            if heeded or found.growing:
                self.adrift = found.adrift
        self.pace, self._allowed = pace, periods.allowance(subject, options, pace)
        self._plan(float(options.horizon or self._choose_horizon(pace)))

    def _run_pilots(self, pace: Pace) -> warmup.Settling:
        """If those from an extreme do not come back, those from time 0 get all the time to go."""
        subject, options, workers = self.subject, self.options, self.workers
        settle = partial(
            warmup.needed_warmup, subject, options.seed, pace, options.max_events / 5, workers
        )
        found = settle()
        self.regimes = regimes.explore(subject, found.pilots, options, workers)
        if self.regimes.apart:
            found = settle(least=math.inf)
            if any(regimes.visits(pilot, self.regimes.apart) for pilot in found.pilots):
                self.regimes = regimes.explore(subject, found.pilots, options, workers)
        self.pilots = found.pilots
        return found

    def follow(self, leader: Study) -> None:
        """Both take the longer warm-up and horizon, and the fewer replications."""
        assert isinstance(leader, SteadyStudy)
        super().follow(leader)
        horizon, self.needed = max(self.horizon, leader.horizon), max(self.needed, leader.needed)
        leader.needed = self.needed
        self._plan(horizon)
        leader._plan(horizon)
        self.ladder = leader.ladder = min(self.ladder, leader.ladder, key=max)
        self._cut_warmup()
        leader._cut_warmup()
        dearest = max(self.events_each, leader.events_each)
        if dearest > self.options.max_events and not self.options.horizon:
            raise OptionError(
                f"The slower design needs runs to time {horizon:.6g}, in which the quicker one has "
                f"about {dearest:.2g} events. Give a horizon, or simulate each on its own."
            )

    def _plan(self, horizon: float) -> None:
        self.horizon = horizon
        self.events_each = horizon * self.pace.event_rate + self.subject.size + OVERHEAD
        self.ladder = self._choose_ladder()
        self.most_looks = len(self.ladder)
        self._cut_warmup()

    def _cut_warmup(self) -> None:
        """For the horizon and the ladder as they stand."""
        options, subject, horizon = self.options, self.subject, self.horizon
        ample = self.needed * warmup.margin(self.ladder[-1])
        automatic = min(max(ample, self.horizon / 20), self.horizon / 2)
        self.warmup = float(automatic if options.warmup is None else options.warmup)
        if subject.calendar:  # what is left over from whole periods is cut too
            observed = periods.whole_periods(subject, horizon - self.warmup)
            self.warmup = max(0.0, horizon - observed)
        self.unsettled = min(
            1.0, max(0.0, self.needed - self.warmup) / (self.horizon - self.warmup)
        )

    def looks(self) -> Looks:
        for runs in self.replicated(replicate, lambda: (self.subject.tally_shape, False)):
            tallies, over = zip(*runs, strict=True)
            sample = self.subject.sample(tallies, failures_over=all(over))
            sample.adrift = (*self.adrift, *self.misgivings.adrift)
            if not self.pilots and len(tallies) == self.ladder[0]:  # these runs stand in for them
                self.regimes = regimes.explore(self.subject, tallies, self.options, self.workers)
            if self.pilots and len(tallies) < FEW:
                length = sum(x.time for x in self.pilots) / sum(x.time for x in tallies)
                sample.borrow(self.subject.sample(self.pilots), length)
            self.regimes.mark(sample)
            yield sample

    def plan(self, subject: Subject, seed: int, most_events: float) -> Plan:
        """For replications like those of this study."""
        return Plan(subject, seed, self.warmup, self.horizon, most_events, self.pace.periodic)

    def _doubt(self) -> Misgivings:
        """A measure that never moved could be anything, if the runs end before a slow part acts."""
        pace, options = self.pace, self.options
        found = self.subject.rehearse(
            options.seed, self.warmup, self.horizon, options.max_events / 5
        )
        if found.rising and not self.pilots:  # a warm-up that is given does not make it settle
            self._found = self._run_pilots(pace)
            self.adrift = self._found.adrift if self._found.growing else ()
        if self._is_too_slow:
            warning = (
                f"The runs end at time {self.horizon:.3g}, but {pace.cause}. So the values shown "
                "may be only those of the start. Raise "
                f"{'the horizon' if options.horizon else 'max_events'}, or leave out what is "
                "quickest in the model."
            )
            return Misgivings(found.adrift + pace.still, (warning, *found.warnings))
        return found

    @property
    def _is_too_slow(self) -> bool:
        return self.pace.warmup > self.horizon

    def replicated(
        self,
        job: Callable[[Plan, int], tuple[Any, int]],
        shape: Callable[[], object],
        details: Sequence[object] = (),
        fold: Callable[[list[Any]], None] | None = None,
    ) -> Iterator[list[Any]]:
        """What `job` has made of all the replications so far, at each rung of the ladder.

        `shape` gives the shape of what it makes of one, for a checkpoint, and `details` tell it
        from other jobs of the topic. With a `fold`, they go to that a few at a time, and are gone.
        """
        plan = self.plan(self.subject, self.options.seed, self.most_events)
        self.misgivings = self._doubt()
        details = self.question.topic, *details, plan.warmup, plan.horizon
        kept = Kept(self.subject.job_name(plan.seed, *details), lambda: (shape(), 0))
        runs: list[Any] = []
        at_once = _FOLDED_AT_ONCE if fold else MAX_REPLICATIONS
        for before, count in pairwise([0, *self.ladder]):
            for first in range(before, count, at_once):
                done = self.workers.map(
                    partial(job, plan),
                    range(first, min(first + at_once, count)),
                    events_each=self.events_each * self.subject.cost,
                    doing="Replications",
                    kept=kept,
                )
                (fold or runs.extend)([run for run, _ in done])
                self.events += sum(events for _, events in done)
            self.replications = count
            yield runs
            if self.events > 2 * self._allowed and not self.leader:
                return

    @property
    def most_events(self) -> float:
        """Of one replication."""
        # A horizon that the study chose rests on the pilots, which a rare flood of events belies.
        most = math.inf if self.options.horizon else 2 * self.options.max_events
        # A low cap cannot shorten a period.
        return max(most, 10 * self.events_each) if self.subject.calendar else most

    @property
    def effort(self) -> float:
        return self.events + OVERHEAD * self.replications

    def warnings(self) -> list[str]:
        growth = self._found.growing, self._found.rising
        found = [warmup.drift_warning(self.adrift, *growth)] if self.adrift else []
        found += [*self.regimes.warnings, *self.pace.warnings]
        unsettled = self.unsettled and not (self.regimes.apart or self._is_too_slow)
        return [*found, self._unsettled_warning()] if unsettled else found

    def _unsettled_warning(self) -> str:
        if self.needed == math.inf:
            return (
                "The model had not settled by the end of the pilot runs, so the estimates may "
                "still bear the mark of the start. Raise max_events."
            )
        cure = "max_events" if self.options.horizon is None else "the horizon"
        why = f", since {self.pace.cause}," * bool(self.needed == self.pace.warmup)
        return (
            f"The model needs a warm-up of about {self.needed:.3g}{why} and had {self.warmup:.3g}, "
            "so the estimates may still bear the mark of the start. "
            f"Raise {cure if self.options.warmup is None else 'the warm-up'}."
        )

    @property
    def _runs_away(self) -> bool:
        """Whether the whole model seems to have no steady state, so that long runs are wasted."""
        return bool(self._found.growing) and self.needed == math.inf

    def _choose_horizon(self, pace: Pace) -> float:
        """Ten warm-ups and many events, if the cap leaves room for ten replications of that."""
        subject, given = self.subject, self.options.warmup or 0.0
        wanted, affordable = max(10 * given, pace.length), math.inf
        if pace.event_rate:  # otherwise nothing ever happens
            per_event = 1 / pace.event_rate
            affordable = max(self.options.max_events / 10 * per_event, 2 * given)
            is_hopeless = self._runs_away or self.regimes.apart or pace.warmup > affordable
            needed = 0.0 if is_hopeless else self.needed
            many_events = EVENTS_EACH * (1 / periods.telling_rate(subject, pace))
            wanted = max(wanted, 10 * needed, many_events)
        horizon = min(round_up(wanted), affordable, subject.longest_horizon)
        if subject.calendar:
            return given + periods.whole_periods(subject, horizon - given, least=2)
        return horizon

    def _choose_ladder(self) -> list[int]:
        """The numbers of replications at which the study may stop, fixed before any is run."""
        if self.options.replications:
            return [int(self.options.replications)]
        most = min(int(self._allowed / self.events_each), MAX_REPLICATIONS)
        if most < 2 and (self.options.horizon or self.options.warmup):
            raise OptionError(
                f"One replication to time {self.horizon:.6g} takes about {self.events_each:.2g} "
                f"events, so max_events, {self.options.max_events:,.0f}, leaves no room for two. "
                "Shorten it, raise max_events, or give the number of replications."
            )
        return ladder(STEP, min(most, STEP) if self._runs_away else most)
