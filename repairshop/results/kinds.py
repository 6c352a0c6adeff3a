"""The three kinds of result: exact, simulated, and one against the other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from repairshop.model.expressions import Floats
from repairshop.results.base import Result, T
from repairshop.text import counted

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


class Difference(NamedTuple):
    """A measure of two shops, and the second less the first with its confidence interval."""

    first: Value
    second: Value
    value: Value
    low: Value
    high: Value


def worst_verdict(verdicts: Iterable[object]) -> Verdict:
    seen = set(verdicts)
    return (
        "disagree" if "disagree" in seen else "inconclusive" if "inconclusive" in seen else "agree"
    )


Table = tuple[Iterable[tuple[Any, Sequence[Any]]], Sequence[str]]


def table_of(columns: Mapping[str, Mapping[Any, Value]]) -> Table:
    """An empty column is left out."""
    columns = {name: column for name, column in columns.items() if column}
    return ((key, [c[key] for c in columns.values()]) for key in columns["value"]), [*columns]


def _changes(values: Mapping[Any, Value], others: Mapping[Any, Value]) -> dict[Any, Value]:
    with np.errstate(all="ignore"):
        return {
            key: np.where(
                x == values[key], 0, np.divide(x - values[key], abs(values[key]))
            ).tolist()
            for key, x in others.items()
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(Result[Value]):
    """What the exact engine returns: `solution["availability"]` is a float."""

    method: str
    """How the model's time laws were treated; or, if all are exponential, the solver."""
    solver: str
    states: int
    exact: bool
    residual: float
    average: Mapping[str, Value] = field(default_factory=dict)
    """After `solve` at given times, the average of each measure from time 0 to each."""
    errors: Mapping[Any, Value] = field(default_factory=dict)
    """Unless it is `exact`, an estimate of how far each entry may be from the truth.

    It is 0 for an exact `mttf` beside approximate values at times.
    """
    average_errors: Mapping[str, Value] = field(default_factory=dict)
    error_estimate: float | None = None
    """The largest of those as a share of its value, or in a distribution of 1. It stops at 1."""
    phases: Mapping[str, int] = field(default_factory=dict)
    """The order of the fit for each law that has one."""
    exponential: "Solution | None" = None
    """With `versus_exponential`, the result for exponential times of the same means."""

    def _columns(self) -> dict[str, Mapping[Any, Value]]:
        twin = self.exponential
        return {
            "value": self.entries,
            "error": self.errors,
            "exponential": twin or {},
            "change": _changes(self, twin or {}),
            "average": self.average,
            "average_error": self.average_errors,
            "exponential_average": twin.average if twin else {},
        }

    def _table(self) -> Table:
        return table_of(self._columns())

    @property
    def facts(self) -> dict[str, Any]:
        keys = ("method", "solver", "states", "exact", "error_estimate", "residual")
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @property
    def summary(self) -> str:
        what = "steady state" if self.at is None else "values over time"
        what = {"reliability": "first outage", "tail": "tail"}.get(self.question.topic, what)
        how = self.solver
        if self.method != how:
            how = f"the {self.method} method, with {how}"
        error = ""
        if (share := self.error_estimate) is not None:
            error = (
                f"error up to about {_share(share)}, " if share < 1 else "error of 100% or more, "
            )
        return (
            f"{'Exact' if self.exact else 'Approximate'} "
            f"{what}, from "
            f"{counted(self.states, 'state')} by {how} "
            f"({error}residual {self.residual:.1g})."
        )


def _share(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):,.12g}%"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Simulated(Result[T]):
    """A result that comes from replications."""

    engine: str
    seed: int
    replications: int
    batches: int | None = None
    """Into how many the one run was cut, with `batch_means`."""
    horizon: float
    """The length of one replication, its warm-up included; or of the longest, if they differ."""
    warmup: float
    events: int
    converged: bool
    """False if the run ended at its cap, short of what was asked for."""
    rare_method: str | None = None
    """How the measures of outages were estimated, if not by plain runs."""
    rare_gain: float | None = None
    """Plain runs would need at least so many times the events, for the same precision of those."""
    curve: tuple[Floats, Floats] | None = None
    """For a tail, some of the times that were seen, in rising order, and the share beyond each."""

    def _columns(self) -> dict[str, Mapping[Any, Value]]:
        entries: Mapping[Any, Any] = self.entries
        names = next(iter(entries.values()))._fields
        return {name: {key: x[i] for key, x in entries.items()} for i, name in enumerate(names)}

    def _table(self) -> Table:
        return table_of(self._columns())

    @property
    def facts(self) -> dict[str, Any]:
        keys = (
            "engine",
            "seed",
            "replications",
            "batches",
            "horizon",
            "warmup",
            "events",
            "converged",
            "rare_method",
            "rare_gain",
        )
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @property
    def summary(self) -> str:
        if self.question.topic == "reliability":
            span = f", the longest to time {self.horizon:.6g}"
        elif self.question.is_steady:
            span = f" to time {self.horizon:.6g}, after a warm-up of {self.warmup:.6g}"
        else:
            span = f" from time 0 to {self.horizon:.6g}"
        runs = (
            f"{self.batches} batches of one run"
            if self.batches
            else counted(self.replications, "replication")
        )
        return f"{runs}{span}: {counted(self.events, 'event')} in {self.engine}, seed {self.seed}."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(_Simulated[Estimate]):
    """What a simulator returns: `simulation["availability"]` has a `value`, `low` and `high`."""

    exponential: "Simulation | None" = None
    """With `versus_exponential`, the result for exponential times of the same means."""

    def _columns(self) -> dict[str, Mapping[Any, Value]]:
        own = super()._columns()
        if not self.exponential:
            return own
        twin = self.exponential._columns()
        return own | {
            "exponential": twin["value"],
            "exponential_low": twin["low"],
            "exponential_high": twin["high"],
            "change": _changes(own["value"], twin["value"]),
        }

    @property
    def summary(self) -> str:
        return f"95% intervals from {super().summary}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Differences(_Simulated[Difference]):
    """What `compare` returns: `differences["failed"].value` is the second less the first."""

    second: Any
    """The second model. `model` is the first."""

    @property
    def summary(self) -> str:
        return f"value is the second less the first. Paired 95% intervals from {super().summary}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Validation(_Simulated[Comparison]):
    """What `validate` returns: a comparison for each measure, and one `verdict` on them all."""

    tolerance: float
    reference: object = None
    """The model or chain that gave the exact values; None if they were given as numbers."""
    solution: Solution | None = None
    """What the exact engine made of it."""
    method: str | None = None
    """That of the solution; or "compiled", if that engine is the reference."""
    errors: Mapping[Any, Value] = field(default_factory=dict)
    """If the reference is not exact, the error that each verdict allows to it."""

    def _columns(self) -> dict[str, Mapping[Any, Value]]:
        own = super()._columns()
        return {"exact": own["exact"], "error": self.errors} | own

    @property
    def exact(self) -> bool:
        """False if the reference is an approximation or a simulation."""
        return not self.errors

    @property
    def error_estimate(self) -> float | None:
        return None if self.solution is None else self.solution.error_estimate

    @property
    def verdict(self) -> Verdict:
        """The worst verdict of any measure."""
        return worst_verdict(row["verdict"] for row in self.rows)

    @property
    def facts(self) -> dict[str, Any]:
        keys = ("verdict", "tolerance", "method", "exact", "error_estimate")
        return {key: x for key in keys if (x := getattr(self, key)) is not None} | super().facts

    @property
    def summary(self) -> str:
        verdicts = [row["verdict"] for row in self.rows]
        return (
            f"Verdict: {self.verdict} ({verdicts.count(self.verdict)} of {len(verdicts)} "
            f"{'measures' if len(verdicts) == len(self) else 'values'}). "
            f"Simultaneous 99% intervals from {super().summary}"
        )
