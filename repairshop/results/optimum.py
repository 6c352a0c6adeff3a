"""What `optimize` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from repairshop.model.measures.quantities import quantity_named
from repairshop.results.base import Result
from repairshop.results.kinds import Estimate, Table, Validation, Value, table_of, worst_verdict
from repairshop.results.tables import Row
from repairshop.text import counted, listing, shorten


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Optimum(Result[Any]):
    """`best` has the parameters. The entries are the measures there, as the engine gives them."""

    best: dict[str, float]
    goal: str
    objective: float
    objective_interval: tuple[float, float] | None = None
    errors: Mapping[str, Value] = field(default_factory=dict)
    evaluations: int
    method: str
    engine: str
    seed: int
    converged: bool = True
    checks: Mapping[str, Validation]
    """The cross-checks at the "start" and at the "optimum"."""
    history: tuple[tuple[int, float], ...]
    """The evaluations so far and the best objective, whenever that improved."""
    swarms: tuple[tuple[float, ...], ...]
    """For each repeat of the swarm, its best objective after each iteration."""

    @property
    def validation(self) -> str:
        """The worse verdict of the two checks, or "skipped"."""
        return worst_verdict(x.verdict for x in self.checks.values()) if self.checks else "skipped"

    def _rows(self) -> Iterator[Row]:
        for row in super()._rows():
            quantity = quantity_named(row["measure"])
            yield (
                row | {"time": None}
                if "time" in row and quantity and not quantity.needs_time
                else row
            )

    def _table(self) -> Table:
        if self.objective_interval:
            return self.entries.items(), Estimate._fields
        return table_of({"value": self.entries, "error": self.errors})

    @property
    def facts(self) -> dict[str, Any]:
        keys = (
            *("best", "objective", "objective_interval", "evaluations", "validation"),
            *("method", "engine", "seed", "converged"),
        )
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @property
    def summary(self) -> str:
        values = (f"{n} = {x:.6g} {self._units.get(n, '')}".strip() for n, x in self.best.items())
        design = listing(values, most=100)
        interval = (
            " ({:.6g} to {:.6g})".format(*self.objective_interval)
            if self.objective_interval
            else ""
        )
        return (
            f"Best: {design}, where {shorten(self.goal)} is {self.objective:.6g}{interval}. "
            f"From {counted(self.evaluations, 'evaluation')} by {self.method} on the "
            f"{self.engine} engine, seed {self.seed}. Cross-check: {self.validation}."
        )
