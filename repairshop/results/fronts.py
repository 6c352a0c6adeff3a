"""What `optimize` returns for more than one objective."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from repairshop.results.base import Result
from repairshop.results.kinds import Validation, Value, worst_verdict
from repairshop.results.tables import Row
from repairshop.text import counted, listing, shorten


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Front(Result[Value]):
    """The Pareto front. `result["failed"]` is an array, with a value for each of the `designs`."""

    designs: tuple[dict[str, float], ...]
    """The parameters of each, from the best in the first objective to the worst."""
    goals: Mapping[str, str]
    """For each objective, "minimize" or "maximize"."""
    objectives: Mapping[str, Value]
    """For each objective, an array like the entries."""
    errors: Mapping[str, Value] = field(default_factory=dict)
    """Of the measures that are approximate."""
    complete: bool
    """Whether every design was tried. If reals vary, the designs are a sample of the front."""
    evaluations: int
    method: str
    engine: str
    seed: int
    checks: Mapping[str, Validation]
    """The cross-checks at the "start", and at the best design for each objective."""

    @property
    def validation(self) -> str:
        """The worst verdict of the checks, or "skipped"."""
        return worst_verdict(x.verdict for x in self.checks.values()) if self.checks else "skipped"

    @property
    def _heads(self) -> tuple[str, ...]:
        return *self.designs[0], *self.goals

    def _rows(self) -> Iterator[Row]:
        for i, design in enumerate(self.designs):
            goals = {name: float(x[i]) for name, x in self.objectives.items() if name not in design}
            yield {**design, **goals}

    @property
    def facts(self) -> dict[str, Any]:
        keys = "goals", "complete", "evaluations", "validation", "method", "engine", "seed"
        return {key: getattr(self, key) for key in keys}

    @property
    def summary(self) -> str:
        aims = listing(
            f"{'low' if sense == 'minimize' else 'high'} {shorten(goal)}"
            for goal, sense in self.goals.items()
        )
        what = "The whole Pareto front" if self.complete else "A sample of the Pareto front"
        return (
            f"{what} for {aims}: {counted(len(self.designs), 'design')}. "
            f"From {counted(self.evaluations, 'evaluation')} by {self.method} on the "
            f"{self.engine} engine, seed {self.seed}. Cross-check: {self.validation}."
        )
