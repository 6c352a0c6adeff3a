"""What `sweep` and `surrogate` return."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from repairshop.errors import OptionError
from repairshop.model.measures.quantities import quantity_named
from repairshop.results.base import Result
from repairshop.results.kinds import Value
from repairshop.results.tables import Row
from repairshop.text import counted, listing

COLUMNS = (
    *("measure", "time", "value", "low", "high", "error", "average", "average_error", "problem"),
    *("exact", "predicted", "use", "record"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep(Result[Value]):
    """`result["failed"]` is an array, with an axis for each parameter of `over`."""

    over: Mapping[str, tuple[float, ...]]
    columns: Mapping[str, Mapping[str, Value]]
    """Arrays like the entries for whatever else the engine gives, such as `low` and `high`."""
    problems: Mapping[tuple[float, ...], str]
    """For each design that has no answer, the reason."""
    engine: str
    seed: int | None

    @property
    def _heads(self) -> tuple[str, ...]:
        return "time", *self.over

    def _rows(self) -> Iterator[Row]:
        columns = {"value": self.entries, **self.columns}
        unaveraged = dict.fromkeys({"average", "average_error"} & columns.keys())
        blanks = {name: unaveraged if quantity_named(name) else {} for name in self}
        designs = itertools.product(*self.over.values())
        for place, design in zip(np.ndindex(*map(len, self.over.values())), designs, strict=True):
            why = self.problems.get(design, "")
            cells = ((m, [c[m][place].tolist() for c in columns.values()]) for m in self)
            for row in self.question.rows(cells, [*columns]):
                yield {
                    **dict(zip(self.over, design, strict=True)),
                    **row,
                    **blanks[str(row["measure"])],
                    **({"problem": why} if self.problems else {}),
                }

    @property
    def facts(self) -> dict[str, Any]:
        seed = {"exact": "error" not in self.columns} if self.seed is None else {"seed": self.seed}
        return {"engine": self.engine, "designs": math.prod(map(len, self.over.values())), **seed}

    @property
    def summary(self) -> str:
        how = f"95% intervals in {self.engine}, seed {self.seed}"
        if self.seed is None:
            how = "Approximate values" if "error" in self.columns else "Exact values"
        return f"{how}, for {counted(self.facts['designs'], 'design')}."


class Fitted(NamedTuple):
    exact: float
    predicted: float
    use: str
    """Either "training" or "test"."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Surrogate(Result[Fitted]):
    """A function of the `inputs`, by name. It has an entry for each training and test point."""

    inputs: tuple[str, ...]
    of: str
    rules: int
    training_rmse: float
    test_rmse: float
    spline_rmse: float
    """That of a cubic spline through the training points, on the same test."""
    centres: Value
    widths: Value
    """Of the Gaussian membership functions, with a row for each input."""
    function: Callable[[Any], Any]
    """From a row of inputs for each point."""

    def __call__(self, /, **inputs: ArrayLike) -> Value:
        """The prediction. Arrays broadcast. Outside the grid it is an extrapolation."""
        if inputs.keys() != {*self.inputs}:
            raise OptionError(f"The surrogate takes {listing(self.inputs)}, by name.")
        arrays = np.broadcast_arrays(*(np.asarray(inputs[name], float) for name in self.inputs))
        return self.function(np.transpose([x.ravel() for x in arrays])).reshape(arrays[0].shape)[()]

    @property
    def _heads(self) -> tuple[str, ...]:
        return self.inputs

    def _rows(self) -> Iterator[Row]:
        for point, fitted in self.items():
            place = point if len(self.inputs) > 1 else [point]
            yield dict(zip(self.inputs, place, strict=True)) | fitted._asdict()

    @property
    def facts(self) -> dict[str, Any]:
        return {
            key: getattr(self, key)
            for key in ("test_rmse", "spline_rmse", "training_rmse", "rules")
        }

    @property
    def summary(self) -> str:
        return (
            f"An approximation of {self.of} by {self.rules:,} fuzzy rules. Root mean square error: "
            f"{self.test_rmse:.2g} on the test points, where a spline has {self.spline_rmse:.2g}; "
            f"{self.training_rmse:.2g} on the training points."
        )
