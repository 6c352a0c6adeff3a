"""The three kinds of result: exact, simulated, and one against the other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from repairshop.results.base import Result, T

Verdict = Literal["agree", "disagree", "inconclusive"]

Value: TypeAlias = Any
"""A float; or, if `at` was a list of times, an array with a float for each."""


class Estimate(NamedTuple):
    """A simulated value and its confidence interval. NaN is an undefined value."""

    value: Value
    low: Value
    high: Value


class Comparison(NamedTuple):
    """An exact value, the simulated one with its interval, and whether they agree."""

    exact: Value
    value: Value
    low: Value
    high: Value
    verdict: Any
    """A `Verdict`, or an array of them."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Result[Value]):
    """What the exact engine returns: `solution["availability"]` is a float."""

    method: str
    states: int
    exact: bool
    residual: float
    average: Mapping[str, Value] = field(default_factory=dict)
    """After `solve` at given times, the average of each measure from time 0 to each."""

    def _table(self) -> tuple[Iterable[tuple[Any, Sequence[Any]]], Sequence[str]]:
        if self.average:
            return ((m, (x, self.average[m])) for m, x in self.items()), ("value", "average")
        return ((key, (value,)) for key, value in self.items()), ("value",)

    @property
    def facts(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("method", "states", "exact", "residual")}

    @property
    def summary(self) -> str:
        what = "steady state" if self.at is None else "values over time"
        return (
            f"{'Exact' if self.exact else 'Approximate'} "
            f"{'first outage' if self.question.topic == 'reliability' else what}, from "
            f"{self.states:,} state{'s' * (self.states > 1)} by {self.method} "
            f"(residual {self.residual:.1g})."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Simulated(Result[T]):
    """A result that comes from replications."""

    engine: str
    seed: int
    replications: int
    horizon: float
    """The length of one replication, its warm-up included; or of the longest, if they differ."""
    warmup: float
    events: int
    converged: bool
    """False if the run ended at its cap, short of what was asked for."""

    def _table(self) -> tuple[Iterable[tuple[Any, Sequence[Any]]], Sequence[str]]:
        entries: Mapping[Any, Any] = self.entries
        return entries.items(), next(iter(entries.values()))._fields

    @property
    def facts(self) -> dict[str, Any]:
        keys = ("engine", "seed", "replications", "horizon", "warmup", "events", "converged")
        return {key: getattr(self, key) for key in keys}

    @property
    def summary(self) -> str:
        if self.question.topic == "reliability":
            span = f", the longest to time {self.horizon:.6g}"
        elif self.at is None:
            span = f" to time {self.horizon:.6g}, after a warm-up of {self.warmup:.6g}"
        else:
            span = f" from time 0 to {self.horizon:.6g}"
        return (
            f"{self.replications:,} replications{span}: "
            f"{self.events:,} events in {self.engine}, seed {self.seed}."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(_Simulated[Estimate]):
    """What a simulator returns: `simulation["availability"]` has a `value`, `low` and `high`."""

    @property
    def summary(self) -> str:
        return f"95% intervals from {super().summary}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Validation(_Simulated[Comparison]):
    """What `validate` returns: a comparison for each measure, and one `verdict` on them all."""

    tolerance: float
    reference: object = None
    """The model or chain that gave the exact values; None if they were given as numbers."""

    @property
    def verdict(self) -> Verdict:
        """The worst verdict of any measure."""
        verdicts = {row["verdict"] for row in self.rows}
        if "disagree" in verdicts:
            return "disagree"
        return "inconclusive" if "inconclusive" in verdicts else "agree"

    @property
    def facts(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "tolerance": self.tolerance, **super().facts}

    @property
    def summary(self) -> str:
        verdicts = [row["verdict"] for row in self.rows]
        return (
            f"Verdict: {self.verdict} ({verdicts.count(self.verdict)} of {len(verdicts)} "
            f"{'measures' if len(verdicts) == len(self) else 'values'}). "
            f"Simultaneous 99% intervals from {super().summary}"
        )
