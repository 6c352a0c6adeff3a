"""What a stretch of a run adds up to. Output analysis sees a run only through this."""

from collections import Counter
from dataclasses import dataclass, field, replace

from repairshop.jobs.encoding import saved_as
from repairshop.sim.conventions.firing_order import Ending

OFTEN = 100  # what was seen this many times shows in the spread between replications


@saved_as("tally")
@dataclass
class Tally:
    """Every measure but a formula is a total over a weight. Tallies can be added."""

    time: float
    totals: dict[str, float]
    """Of each measure: its integral over time, its count of events, or its sum over repairs."""
    least: dict[str, float]
    most: dict[str, float]
    """The extremes of each state variable and time average."""
    ended: Counter[tuple[Ending, int]] = field(default_factory=Counter)
    """How many clocks ended, by what they timed and by the type of machine."""
    weights: dict[str, float] = field(default_factory=dict)
    """For a measure that is not a mean over time, how many values its total has."""
    changes: Counter[str] = field(default_factory=Counter)
    """How often each state variable of a user's own model changed."""

    @property
    def extremes(self) -> dict[str, tuple[float, float]]:
        return {name: (least, self.most[name]) for name, least in self.least.items()}

    @property
    def events(self) -> int:
        return self.ended.total()

    def count(self, ending: Ending) -> int:
        """How many clocks of one kind ended, over all types."""
        return sum(n for (kind, _), n in self.ended.items() if kind == ending)

    def weight(self, measure: str) -> float:
        """What the total of a measure is divided by."""
        return self.weights.get(measure, self.time)

    def mean(self, measure: str) -> float:
        """The measure over this stretch, or 0 where it is undefined."""
        weight = self.weight(measure)
        return self.totals[measure] / weight if weight else 0.0

    def scaled(self, factor: float) -> "Tally":
        """What a stretch that is so many times as long would hold, at the same rates."""
        return replace(
            self,
            time=factor * self.time,
            totals={name: factor * total for name, total in self.totals.items()},
            ended=Counter({key: round(factor * n) for key, n in self.ended.items()}),
            weights={name: factor * weight for name, weight in self.weights.items()},
            changes=Counter({name: round(factor * n) for name, n in self.changes.items()}),
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            time=self.time + other.time,
            totals={name: total + other.totals[name] for name, total in self.totals.items()},
            least={name: min(least, other.least[name]) for name, least in self.least.items()},
            most={name: max(most, other.most[name]) for name, most in self.most.items()},
            ended=self.ended + other.ended,
            weights={name: weight + other.weights[name] for name, weight in self.weights.items()},
            changes=self.changes + other.changes,
        )
