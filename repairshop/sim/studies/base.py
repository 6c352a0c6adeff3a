"""What all studies share: they run more and more replications, until the intervals are narrow."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from typing import Any

from repairshop.errors import OptionError
from repairshop.jobs.workers import Workers
from repairshop.options import Options
from repairshop.results import Estimate, Question
from repairshop.sim.statistics.sample import Key, Sample
from repairshop.sim.studies.cap import within_cap
from repairshop.sim.studies.rare import RareOutages
from repairshop.sim.studies.regimes import Regimes
from repairshop.sim.subjects.base import Misgivings, Subject

GROWTH = 1.25
_LOOKS = 15  # at steered runs, unless a validation has shared its false alarms among fewer

Looks = Generator[Sample, None, None]


class Study(ABC):
    """Plans the replications that answer a question, and runs them for as long as is needed."""

    most_looks: int
    """How often the study can look at its intervals, which is fixed before it starts."""
    replications = events = 0
    horizon = warmup = 0.0
    unsettled = 0.0
    """The share of the observed time that comes before the warm-up that is needed."""
    doubts: tuple[str, ...] = ()
    adrift: tuple[str, ...] = ()
    """The measures that were seen not to settle."""
    misgivings = Misgivings()
    regimes = Regimes()
    batches: int | None = None
    leader: "Study | None" = None
    wary = False
    """Whether it serves a validation, which takes nothing on trust."""
    needed = 0.0
    """The warm-up that the steady state needs."""

    def __init__(
        self, subject: Subject, question: Question, options: Options, workers: Workers
    ) -> None:
        self.subject, self.question = within_cap(subject, question, options), question
        self.options, self.workers = options, workers
        self.wide: list[Key] = []
        """The measures that were short of their precision at the latest look."""
        self.rare = RareOutages(self.subject, question, options, workers)

    @abstractmethod
    def looks(self) -> Looks:
        """All the replications so far, at each point where the study may stop."""

    def run(self, too_wide: Callable[[Sample], list[Key]]) -> Sample:
        """Go on until no measure is `too_wide`, or to the cap."""
        with closing(self.looks()) as looks:  # one long run may still be under way
            plain = next(looks)
            while True:
                self.wide = too_wide(sample := self.amended(plain))
                grown, others = self.pursue(sample) if self.wide else (False, [])
                if others and (later := next(looks, None)):
                    plain = later
                elif not grown:
                    return sample

    def amended(self, sample: Sample) -> Sample:
        """A sample of plain runs, with steered ones for the outages if those are too rare."""
        rare = self.rare
        looks = self.most_looks if self.wary else max(self.most_looks, _LOOKS)
        rare.consider(sample, self.effort, self.needed, looks, wary=self.wary)
        insists = self.wary or self.options.rare == "on"
        serves = rare.is_on and not (rare.refused or self.question.times)
        sample.strict = bool(rare.aims) and (insists or serves)
        return rare.amended(sample)

    def pursue(self, sample: Sample) -> tuple[bool, list[Key]]:
        """Whether more steered runs could be made for what is wide, and what needs plain ones."""
        return self.rare.serve(sample, self.wide)

    @property
    def effort(self) -> float:
        """The work of the plain runs so far, in events."""
        return self.events

    def warnings(self) -> list[str]:
        """Why the numbers may be less than was asked for, other than a want of precision."""
        return []

    def follow(self, leader: "Study") -> None:
        """From now on, run the same replications as a study of the same kind, just after it."""
        self.leader = leader

    @property
    def fixed(self) -> bool:
        """Whether the user said how much to run, and so asked for no precision."""
        return self.options.replications is not None

    @property
    def converged(self) -> bool:
        doubted = self.adrift or self.regimes.warnings or self.misgivings.warnings
        return not (self.wide or doubted) or self.fixed

    def cure(self) -> str:
        """What would let the study run for longer."""
        return f"Raise max_events from {self.options.max_events:,.0f}"

    def report(self, sample: Sample, precision: float) -> dict[str, Any]:
        """The fields of every simulated result."""
        warnings = [*self.workers.warnings, *self.subject.warnings, *self.warnings()]
        warnings += [*self.misgivings.warnings, *self.rare.warnings]
        if self.question.is_steady or self.question.topic == "reliability":
            warnings += self.subject.tail_warnings
        short = [key for key in self.wide if not self.rare.gave_up(key)]
        if blind := [key for key in self.wide if key in self.rare.refused and key not in short]:
            warnings.append(
                f"No outage was seen, so {self.question.describe(blind)} has only a bound."
            )
        if short and not self.fixed:
            warnings.append(
                f"The run stopped at its cap before {self.question.describe(short)} reached a "
                f"precision of {100 * precision:g}%. {self.cure()}, or ask for less precision."
            )
        return {
            "question": self.question,
            "engine": self.options.engine,
            "seed": self.options.seed,
            "replications": self.replications,
            "batches": self.batches,
            "horizon": self.horizon,
            "warmup": self.warmup,
            "events": self.events + self.rare.events,
            "converged": self.converged,
            "notes": (
                *sample.notes(self.question),
                *self.rare.notes,
                *self.regimes.notes,
                *self.doubts,
                *self.subject.notes,
            ),
            "warnings": tuple(dict.fromkeys(warnings)),
            **self.rare.facts,
        }

    def check_resolution(self, name: str, time: float | None, share: float = 1.0) -> None:
        longest = share * self.subject.longest_horizon
        if time and time > longest:
            raise OptionError(
                f"{name} is {time:.6g}, so late that the quickest clock of this shop would be lost "
                f"in rounding. It must be at most {longest:.3g}."
            )


def ladder(step: int, most: int) -> list[int]:
    """Numbers of replications up to `most`. Each adds a `step`, or more once GROWTH gives more."""
    rungs = [max(2, min(step, most))]
    while rungs[-1] < most:
        rungs.append(min(max(rungs[-1] + step, 2 * round(GROWTH * rungs[-1] / 2)), most))
    return rungs


def too_wide(
    sample: Sample, estimates: Mapping[Key, Estimate], precision: float, sizes: Mapping[Key, float]
) -> list[Key]:
    """The `sizes` whose half-width is more than `precision` times that size, or their floor."""
    floors = sample.floors()
    return [
        key
        for key, (value, low, high) in estimates.items()
        if key in sizes
        and not (high - low) / 2 <= precision * max(abs(sizes[key]), floors[key]) < math.inf
        and not (math.isinf(low) and low == high)
        and not (sample.adrift and (key in sample.adrift or high - low == math.inf))
        and not (math.isnan(value) and sample.settled)  # more runs would not give it a value
    ]


def round_up(time: float) -> float:
    """Up to two significant digits."""
    if time == math.inf:
        return time
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return float(f"{math.ceil(time / unit) * unit:.2g}")
