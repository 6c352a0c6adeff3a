"""What `trace` returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from repairshop.results.base import Result
from repairshop.results.tables import Row
from repairshop.text import counted


class Step(NamedTuple):
    """One event, the state after it, and what `then` followed in the same instant."""

    time: float
    machine: str
    event: str
    failed: int
    waiting: int
    in_repair: int
    up: int
    mode: str
    then: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Trace(Result[Step]):
    """A `Step` for each event, by its number. Number 0 is the start."""

    lanes: Mapping[str, Sequence[tuple[float, str]]]
    """For each machine, the times at which it took up something new, and what that was."""
    horizon: float
    seed: int

    def _rows(self) -> Iterator[Row]:
        return (step._asdict() for step in self.values())

    @property
    def facts(self) -> dict[str, Any]:
        return {"seed": self.seed, "horizon": self.horizon, "events": len(self) - 1}

    @property
    def summary(self) -> str:
        return (
            f"{counted(len(self) - 1, 'event')} of one SimPy run, to time {self.horizon:.6g}, "
            f"seed {self.seed}. Each row has the state after its event."
        )
