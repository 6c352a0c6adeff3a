"""What `sensitivity` returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from repairshop.results.base import Result
from repairshop.results.combined import Combined
from repairshop.results.kinds import Solution
from repairshop.results.tables import Row


class Slope(NamedTuple):
    """The elasticity is the derivative times the parameter, over the measure."""

    derivative: float
    elasticity: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity(Result[Slope]):
    """A `Slope` for each parameter and measure: `result["mu", "cost"].derivative`."""

    solution: Solution
    method: str
    one_sided: Mapping[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """At each kink or step, the derivatives to the left and to the right. NaN is a jump."""
    fitted: tuple[str, ...] = ()
    """The parameters whose derivatives come from fits, although `solution` is exact."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"one_sided": {}} | state)  # an older result has none

    def _rows(self) -> Iterator[Row]:
        for key, row in zip(self, super()._rows(), strict=True):
            left, right = self.one_sided.get(key, (None, None))
            yield row | {"left": left, "right": right} if self.one_sided else row

    @property
    def at(self) -> float | tuple[float, ...] | None:
        return self.solution.at

    @property
    def exact(self) -> bool:
        return self.solution.exact and not self.fitted

    @property
    def facts(self) -> dict[str, Any]:
        return {"method": self.method, "exact": self.exact}

    @property
    def summary(self) -> str:
        what = "" if isinstance(self.solution, Combined) else " of the steady state"
        for time in self.solution.question.given:
            what = f" at {self._moment(time)}"
        return (
            f"Derivatives{what}, by {self.method}. An elasticity is the change in percent for 1% "
            "more of the parameter."
        )
